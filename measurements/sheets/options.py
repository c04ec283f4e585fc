"""The options of an import or a profile, as plain data: a reader's `Profile`, and the units of a table."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from django.utils.translation import gettext_lazy as _

from measurements.refusals import Fault, Refused, refuse_any
from measurements.sheets.models import Kind
from measurements.sheets.reading import profiles
from measurements.sheets.reading.capacity import TABLE_OPTIONS
from measurements.sheets.reading.refusals import SheetError
from measurements.text import NAME_LENGTH, text_fault

Options = Mapping[str, Any]

MOST_PAIRS = 200
MAPPINGS = ("columns", "fixed")
LABELS = {
    "sheet": _("Worksheet"),
    "encoding": _("Encoding"),
    "separator": _("Separator"),
    "decimal_mark": _("Decimal mark"),
    "date_order": _("Order of a date"),
    "time_zone": _("Time zone"),
    "repeated_hour": _("A time that occurred twice"),
    "abv": _("A column headed ABV"),
    "as_of": _("Stock as of"),
    "gallon": _("A gallon is"),
    "rows": _("Rows to read"),
    "measures": _("The levels are"),
    "level_unit": _("Unit of the levels"),
    "volume_unit": _("Unit of the volumes"),
    "unit": _("Unit of the points"),
    "table": _("Table of a digital certificate"),
}
CHOICES = {
    **profiles.CHOICES,
    **TABLE_OPTIONS,
}
_OF_ANY_FILE = ("sheet", "encoding", "separator", "decimal_mark")
SETTINGS: dict[str, tuple[str, ...]] = {
    Kind.GAUGINGS: (*_OF_ANY_FILE, "date_order", "time_zone", "repeated_hour", "abv", "gallon", "rows"),
    Kind.VESSELS: (*_OF_ANY_FILE, "date_order", "gallon", "rows"),
    Kind.INSTRUMENTS: (*_OF_ANY_FILE, "date_order", "rows"),
    Kind.STOCK: (*_OF_ANY_FILE, "as_of", "date_order", "gallon", "rows"),
    Kind.CAPACITY_TABLE: (*_OF_ANY_FILE, *TABLE_OPTIONS, "gallon"),
    Kind.CALIBRATION: (*_OF_ANY_FILE, "unit", "table", "gallon", "rows"),
}
"""The options of each kind of file, besides `MAPPINGS`."""


def checked(kind: str, options: Options) -> dict[str, Any]:
    """The options that say something. Refuses any that could be neither stored nor used."""
    given = {name: value for name, value in options.items() if value}
    refuse_any(Fault(name, message) for name in given for message in _faults(kind, name, given[name]))
    for name, value in given.items():
        try:
            profile_of({name: value})
        except SheetError as error:
            raise Refused(Fault(name, str(error))) from error
    return given


def _faults(kind: str, name: str, value: Any) -> Iterator[str]:
    if name not in (*MAPPINGS, *SETTINGS[kind]):
        yield str(_("This option does not apply to this kind of file."))
    elif name in MAPPINGS and not (isinstance(value, Mapping) and len(value) <= MOST_PAIRS):
        yield _("Give an object of at most %(most)d headings.") % {"most": MOST_PAIRS}
    elif name in CHOICES and value not in CHOICES[name]:
        yield _("Give one of: %(choices)s.") % {"choices": ", ".join(CHOICES[name])}
    else:
        for text in (*value, *value.values()) if name in MAPPINGS else (value,):
            if not isinstance(text, str):
                yield str(_("Give each value as text."))
            elif message := text_fault(text, NAME_LENGTH):
                yield message


def overlaid(base: Options, given: Options) -> dict[str, Any]:
    """`given` wins, heading by heading."""
    return {**base, **given, **{name: {**base.get(name, {}), **given.get(name, {})} for name in MAPPINGS}}


def profile_of(options: Options) -> profiles.Profile:
    names = {option.name for option in fields(profiles.Profile)}
    return profiles.Profile(**{name: value for name, value in options.items() if name in names})


def as_columns(options: Options) -> dict[str, Any]:
    """The options as a row on the ledger holds them."""
    return {
        **{name: sorted(map(list, options.get(name, {}).items())) for name in MAPPINGS},
        "settings": {name: value for name, value in options.items() if name not in MAPPINGS},
    }
