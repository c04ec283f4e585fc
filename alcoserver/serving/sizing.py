"""How many processes suit this machine."""

import os
import sys
from argparse import ArgumentTypeError

# With more, the processes' connections would outgrow a stock PostgreSQL's hundred.
_MOST_CORES = 6


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(usable, _MOST_CORES)


def process_count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError("must be a whole number, 1 or more")
    return int(text)
