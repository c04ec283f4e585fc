"""A file and a profile from the command line, alike for every command that reads a sheet."""

import json
import sys
import tempfile
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path
from typing import IO, Any

from . import limits
from .profiles import CHOICES, Profile
from .refusals import Refusal, SheetError

_HELP = {
    "sheet": "the worksheet to read",
    "encoding": "the text's encoding, such as cp1250",
    "separator": "what separates the cells",
    "decimal_mark": "settles a number such as 1,250",
    "abv": "whether a column headed ABV is an alcoholometer's reading or the true strength",
    "gallon": "which gallon a bare gal is",
    "rows": "read only the rows with a value in a column, such as Rep=Mean or Type!=Calibration",
    "date_order": "settles a date such as 03/04/2026",
    "time_zone": "the zone or offset of the file's clock, such as UTC or +01:00",
    "repeated_hour": "settles a time that occurs twice, when the clocks go back",
}
_ABOUT_DATES = ("date_order", "time_zone", "repeated_hour")


def flag(option: str) -> str:
    """How the command line spells a profile's option, for `Remark.describe`."""
    return {"columns": "--column"}.get(option) or f"--{option.replace('_', '-')}"


def open_file(name: str, stack: ExitStack) -> IO[bytes]:
    """The named file, or standard input for `-`. Raises `SheetError`."""
    try:
        stream = sys.stdin.buffer if name == "-" else stack.enter_context(Path(name).open("rb"))  # noqa: SIM115
        if stream.seekable():
            return stream
        # The reader goes through a file more than once, which a pipe cannot do.
        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        while copy.tell() <= limits.FILE_BYTES and (chunk := stream.read(limits.MB)):
            copy.write(chunk)
    except OSError as error:
        raise SheetError(Refusal(f"{name} cannot be read: {error.strerror}.")) from None
    return copy


def pair(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not (name and equals):
        raise ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name.strip(), value.strip()


def add_profile_arguments(parser: ArgumentParser, *, dates: bool = True) -> None:
    group = parser.add_argument_group("reading the file")
    group.add_argument("--profile", type=Path, metavar="FILE", help="an import profile in JSON")
    for option, metavar, text in (
        ("columns", "THEIRS=OURS", "map a heading to one of ours, or to nothing to ignore it"),
        ("fixed", "HEADING=VALUE", "the value for every row that gives none"),
    ):
        group.add_argument(flag(option), dest=option, action="append", type=pair, metavar=metavar, help=text)
    for option, text in _HELP.items():
        if dates or option not in _ABOUT_DATES:
            group.add_argument(flag(option), choices=CHOICES.get(option), help=text)


def profile_from_arguments(options: Mapping[str, Any]) -> Profile:
    """What the command line says wins over the profile's file. Raises `SheetError`."""
    profile = Profile()
    if path := options.get("profile"):
        try:
            profile = Profile.from_data(json.loads(Path(path).read_bytes()))
        except OSError as error:
            raise SheetError(Refusal(f"The profile {path} cannot be read: {error.strerror}.")) from None
        except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
            raise SheetError(Refusal(f"The profile {path} is not JSON: {error}.")) from None
    given = {option.name: options[option.name] for option in fields(Profile) if options.get(option.name)}
    for name in ("columns", "fixed"):
        given[name] = {**getattr(profile, name), **dict(given.get(name, ()))}
    return replace(profile, **given)
