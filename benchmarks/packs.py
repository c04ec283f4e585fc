"""Exporting and verifying an inspection pack of the whole warehouse. The target is flat memory."""

import subprocess
import sys
import time

from benchmarks.warehouse import FIRST_DAY, LAST_DAY, Warehouse, alone


def measure(warehouse: Warehouse) -> bool:
    pack = warehouse.folder / "pack.zip"
    period = ("--site", "W1", "--from", FIRST_DAY, "--to", LAST_DAY)
    for arguments in (("export_pack", *period, "--user", "manager", "--output", pack), ("verify_pack", pack)):
        start = time.perf_counter()
        command = [sys.executable, "-m", "alcoserver.cli", *map(str, arguments)]
        if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
            return False
        seconds = time.perf_counter() - start
        print(
            f"       {arguments[0]}: {seconds:.1f} s, {warehouse.size / seconds:,.0f} gaugings a second, "
            f"{seconds / warehouse.seconds:.2f} times as long as recording them"
        )
    print(f"       the pack has {pack.stat().st_size / 1e6:.1f} MB")
    pack.unlink()
    return True


def main() -> int:
    return alone(measure)


if __name__ == "__main__":
    sys.exit(main())
