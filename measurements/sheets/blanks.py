"""Blank sheets to fill in. Their headings come from the same declarations as the reader's."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.http import Http404, StreamingHttpResponse
from django.utils.translation import gettext as _

from calculations.catalogue import INSTRUMENT_KINDS, METHODS, QUANTITIES
from calculations.declarations import Method
from measurements.language import in_english
from measurements.sheets.importing.registers import FIELDS
from measurements.sheets.models import Kind
from measurements.web.spreadsheets import Sheet, spreadsheet_response

_MOST_REPEATS = 10


@dataclass(frozen=True)
class Blank:
    name: str
    kind: str
    label: Any
    headings: list[str]


def _heading(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def _gauging_headings(method: Method) -> Iterator[str]:
    yield from ("reference", "taken_at", "vessel", "product", "purpose")
    for slot in method.slots:
        quantity = QUANTITIES[slot.quantity]
        repeats = range(1, min(slot.most, _MOST_REPEATS) + 1)
        for name in [f"{quantity.name}_{n}" for n in repeats] if slot.most > 1 else [quantity.name]:
            yield _heading(name, quantity.units[0])
        if quantity.instrument_kinds:
            yield f"{quantity.name}_instrument"
    yield from (_heading(option.name, option.unit) for option in method.options)
    yield from ("method", "witness", "seals", "note")


def blanks() -> dict[str, Blank]:
    found = [
        Blank(f"gaugings-{name}", Kind.GAUGINGS, method.label, list(_gauging_headings(method)))
        for name, method in METHODS.items()
    ]
    for kind, fields in FIELDS.items():
        headings = [_heading(field.name, field.units[0] if len(field.units) == 1 else "") for field in fields]
        found.append(Blank(str(kind), kind, Kind(kind).label, headings))
    found += [
        Blank(f"capacity_table-{measures}", Kind.CAPACITY_TABLE, label, [f"{measures} [mm]", "volume [L]"])
        for measures, label in (("dip", _("By dip")), ("ullage", _("By ullage")))
    ]
    for name, instrument in INSTRUMENT_KINDS.items():
        unit = instrument.calibration_units[0] if instrument.corrects else ""
        headings = [_heading(column.name, column.unit or unit) for column in instrument.point_columns]
        found.append(Blank(f"calibration-{name}", Kind.CALIBRATION, instrument.label, headings))
    return {blank.name: blank for blank in found}


@in_english()
def blank_response(name: str, file_format: str) -> StreamingHttpResponse:
    blank = blanks().get(name)
    if blank is None:
        raise Http404
    return spreadsheet_response(name, file_format, Sheet(Kind(blank.kind).label, blank.headings, []))
