"""A file whose age tells a container's health check whether a process with no port still does its work."""

from argparse import ArgumentParser
from contextlib import suppress
from pathlib import Path
from typing import Any

from celery.utils.dispatch import Signal

from alcoserver.environment import StartupError


def add_heartbeat_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--heartbeat",
        type=Path,
        metavar="FILE",
        help="Touch FILE every few seconds while the broker answers.",
    )


def beat_on(signal: Signal, file: Path | None) -> None:
    if file is None:
        return
    try:
        # One from an earlier run must not vouch for this one.
        file.touch()
        file.unlink()
    except OSError as error:
        raise StartupError(f"Cannot write {file}: {error.strerror}.") from None

    def touch(**details: Any) -> None:
        # On a full disk the check fails, but the work goes on.
        with suppress(OSError):
            file.touch()

    signal.connect(touch, weak=False)
