"""Every benchmark, or those named: python -m benchmarks [NAME…] [--size N]…

A module with `measure(warehouse)` shares one loaded warehouse of each size with the others. One with only
`main()` runs in a process of its own. Exits 1 if any target is missed.
"""

import ast
import subprocess
import sys
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path

from benchmarks.memory import peaks

SIZES = (100_000, 1_000_000)
# By default 0. Those that add to the warehouse come after those that only read it.
ORDER = {"sheets": 4, "jobs": 5, "recording": -1, "recalculation": 1, "serving": 2, "pages": 3}


def modules_defining(function: str) -> list[str]:
    """Read without importing, since some modules load Django or a large library."""
    names = [
        path.stem
        for path in Path(__file__).parent.glob("[a-z]*.py")
        if any(getattr(node, "name", "") == function for node in ast.parse(path.read_bytes()).body)
    ]
    return sorted(names, key=lambda name: (ORDER.get(name, 0), name))


def run_sharing(names: list[str], size: int) -> list[str]:
    """Returns the benchmarks that missed a target."""
    missed = []
    print(f"\n== {size:,} gaugings", flush=True)
    with import_module("benchmarks.warehouse").loaded(size) as warehouse:
        for name in names:
            print(f"\n== {name}, {size:,} gaugings", flush=True)
            with peaks() as memory:
                met = import_module(f"benchmarks.{name}").measure(warehouse)
            if not (met and memory.met):
                missed.append(f"{name} at {size:,}")
    return missed


def main() -> int:
    known = modules_defining("main")
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"Default: all of {', '.join(known)}.")
    parser.add_argument(
        "--size", type=int, action="append", metavar="N", help="Gaugings. Default: 100000, then 1000000."
    )
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    if min(options.size or SIZES) < 1000:
        parser.error("a size must be at least 1000")
    chosen = [name for name in known if name in (options.names or known)]
    sharing = [name for name in modules_defining("measure") if name in chosen]

    missed = []
    for name in chosen:
        if name not in sharing:
            print(f"\n== {name}", flush=True)
            sized = ["--size", str(max(options.size))] if options.size and name == "stock" else []
            if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *sized]).returncode:
                missed.append(name)
    for size in (options.size or SIZES) if sharing else ():
        missed += run_sharing(sharing, size)
    print(f"\nMissed a target: {'; '.join(missed)}" if missed else "\nEvery target was met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
