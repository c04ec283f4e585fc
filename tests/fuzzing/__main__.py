"""A long run, guided by coverage: `python -m tests.fuzzing SECONDS [TARGET ...]`. It needs atheris.

It goes on after a crash, and prints each different one once, with the file in which it left the input.
"""

import os
import random
import sys
import tempfile
import time
import traceback
from pathlib import Path

import atheris
import django

from tests.fuzzing.mutations import mutated

_SLOW_SECONDS = 3


def main():
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tests.settings")
    with atheris.instrument_imports(include=["measurements.sheets.reading", "measurements.inspection.packs"]):
        django.setup()
        from tests.fuzzing.targets import targets

        cases = [case for name in sys.argv[2:] or targets() for case in targets()[name]]
        for case in cases:
            case.read(case.seed)
    folder, seen = Path(tempfile.mkdtemp(prefix="fuzzing-")), set()
    (folder / "corpus").mkdir()
    # An input's first byte says which reader it is for.
    for number, case in enumerate(cases):
        (folder / "corpus" / str(number)).write_bytes(bytes([number]) + case.seed)

    def report(place, data, what):
        if place not in seen:
            seen.add(place)
            (folder / f"crash-{len(seen)}").write_bytes(data[1:])
            print(f"{folder}/crash-{len(seen)}, of case {data[0]}:\n{what}", flush=True)

    def run(data):
        if data and data[0] < len(cases):
            start = time.process_time()
            try:
                cases[data[0]].read(data[1:])
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                report((place.filename, place.lineno), data, traceback.format_exc(limit=-5))
            if (spent := time.process_time() - start) > _SLOW_SECONDS:
                report(data[0], data, f"It took {spent:.0f} s.")

    def mutate(data, most, seed):
        plain = seed % 4 == 0 and len(data) > 1
        return (
            data[:1] + (atheris.Mutate(data[1:], most) if plain else mutated(data[1:], random.Random(seed)))
        )[:most]

    flags = [f"-max_total_time={sys.argv[1]}", "-max_len=200000", "-verbosity=0", "-print_final_stats=1"]
    atheris.Setup(
        [sys.argv[0], str(folder / "corpus"), f"-artifact_prefix={folder}/", *flags],
        run,
        custom_mutator=mutate,
    )
    atheris.Fuzz()


main()
