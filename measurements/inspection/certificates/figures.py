"""The part of a certificate that leads from the readings to the declared figures."""

import re
from collections.abc import Collection, Sequence
from itertools import zip_longest
from typing import Any

from django.utils.translation import gettext as _

from calculations.catalogue import INSTRUMENT_KINDS
from calculations.results import Step
from measurements.gauging.models import Result
from measurements.gauging.working import CorrectedReading, Working, working_of
from measurements.web import figures
from measurements.web.cells import Figure, unit_sign
from measurements.web.pdf import Document

_LATER_STEP = re.compile(r"Step (?!1\b)[0-9]+")
_LONGEST_COLUMN = 8
_LONGEST_WORKING = 28


def add(document: Document, result: Result) -> None:
    working = working_of(result)
    _add_result(document, result)
    _add_readings(document, result, working.readings)
    _add_instruments(document, working)
    _add_working(document, working.steps)


def _table(
    document: Document,
    headings: list[str],
    rows: Sequence[Sequence[Any]],
    *,
    numeric: Collection[int] = (),
    most: int = _LONGEST_COLUMN,
) -> None:
    """With more than `most` rows, it is folded into two halves, side by side."""
    if len(rows) > most:
        half, count = (len(rows) + 1) // 2, len(headings)
        pairs = zip_longest(rows[:half], rows[half:], fillvalue=[None] * count)
        rows = [(*left, None, *right) for left, right in pairs]
        headings, numeric = [*headings, "", *headings], {*numeric, *(n + count + 1 for n in numeric)}
    document.table(headings, rows, numeric=numeric, tight=True)


def _uncertainty(expanded: str, unit: str) -> Figure:
    return Figure(figures.readable(figures.uncertainty(Figure(f"± {expanded}"))), unit)


def _add_result(document: Document, result: Result) -> None:
    document.heading(_("Result"))
    if result.values:
        expanded = result.uncertainty.get("expanded", {})
        _table(
            document,
            [_("Figure"), _("Calculated"), _("Uncertainty (k=2)"), _("Declared")],
            [
                (
                    value.label,
                    Figure(result.values[value.name], value.unit),
                    _uncertainty(expanded[value.name], value.unit) if value.name in expanded else None,
                    Figure(result.declared[value.name], value.unit)
                    if value.name in result.declared
                    else None,
                )
                for value in result.declaration.values
                if value.name in result.values
            ],
            numeric={1, 2, 3},
        )
    if result.method_version:
        basis = _("%(standard)s · method %(name)s, version %(version)d · rounding rules %(rules)s.") % {
            "standard": result.declaration.standard,
            "name": result.method,
            "version": result.method_version,
            "rules": result.inputs["rules"]["name"],
        }
        if missing := result.uncertainty.get("missing"):
            lacking = _("The uncertainty is incomplete. None is stated for: %(parts)s.")
            basis += " " + lacking % {"parts": ", ".join(missing)}
        document.paragraph(basis, small=True)
    if result.flags:
        failed = result.status == Result.Status.FAILED
        messages = " ".join(dict.fromkeys(_first_of_each_kind(result.flags)))
        state = _("No figure can be declared.") if failed else _("Flagged.")
        document.paragraph(f"{state} {messages}", tone="bad" if failed else "warn")


def _first_of_each_kind(flags: Sequence[dict[str, str]]) -> list[str]:
    """A series can raise one flag at every step."""
    messages = []
    for code in dict.fromkeys(flag["code"] for flag in flags):
        alike = [flag["message"] for flag in flags if flag["code"] == code]
        messages += alike[:4]
        if len(alike) > 4:
            messages.append(_("There are %(count)d more like these.") % {"count": len(alike) - 4})
    return messages


def _add_readings(document: Document, result: Result, readings: Sequence[CorrectedReading]) -> None:
    by_label: dict[str, list[CorrectedReading]] = {}
    for each in readings:
        by_label.setdefault(each.label, []).append(each)
    longest = len(result.series) or _LONGEST_COLUMN
    series = {label: column for label, column in by_label.items() if len(column) >= longest}
    if single := [each for each in readings if each.label not in series]:
        document.heading(_("Readings"))
        _table(
            document,
            [_("Quantity"), _("Instrument"), _("As read"), _("Correction"), _("Corrected")],
            [
                (
                    each.label,
                    each.reading.instrument,
                    *(
                        value and Figure(value, each.reading.unit)
                        for value in (each.reading.value, each.correction, each.corrected)
                    ),
                )
                for each in single
            ],
            numeric={2, 3, 4},
        )
    if series:
        _add_series(document, result, series)


def _add_series(document: Document, result: Result, series: dict[str, list[CorrectedReading]]) -> None:
    """Each point's readings beside its results."""
    columns: list[tuple[str, list[Any]]] = []
    for label, readings in series.items():
        sources = [
            f"{unit_sign(each.reading.unit)} {each.reading.instrument or ''}".strip() for each in readings
        ]
        values = [each.reading.value for each in readings]
        if len(set(sources)) == 1:
            columns.append((_("%(label)s as read, %(unit)s") % {"label": label, "unit": sources[0]}, values))
        else:
            figures = [" ".join(pair) for pair in zip(values, sources, strict=True)]
            columns.append((_("%(label)s as read") % {"label": label}, figures))
    for value in result.declaration.series if result.series else ():
        columns.append(
            (f"{value.label}, {unit_sign(value.unit)}", [row.get(value.name) for row in result.series])
        )
    count = max(len(cells) for _heading, cells in columns)
    document.heading(_("Series"))
    document.table(
        [_("Point"), *(heading for heading, _cells in columns)],
        zip_longest(range(count), *(cells for _heading, cells in columns)),
        numeric=range(len(columns) + 1),
        tight=True,
    )


def _add_instruments(document: Document, working: Working) -> None:
    rows: list[Sequence[Any]] = []
    used = {each.reading.instrument: each.calibration for each in working.readings}
    for instrument, calibration in used.items():
        if instrument is not None:
            named = (instrument.code, INSTRUMENT_KINDS[instrument.kind].label, instrument.serial_number)
            if calibration is None:
                rows.append((*named, _("None"), None, None))
            else:
                certificate = " · ".join(filter(None, (calibration.certificate, calibration.laboratory)))
                rows.append((*named, certificate, calibration.valid_from, calibration.valid_until))
    if (table := working.capacity_table) is not None:
        rows.append(
            (table.vessel, _("Capacity table"), None, table.certificate, table.valid_from, table.valid_until)
        )
    if rows:
        document.heading(_("Instruments and certificates"))
        _table(
            document,
            [_("Code"), _("Kind"), _("Serial number"), _("Certificate"), _("Valid from"), _("Valid until")],
            rows,
        )


def _add_working(document: Document, steps: Sequence[Step]) -> None:
    shown = [step for step in steps if not _LATER_STEP.match(step.label)]
    if not shown:
        return
    sources = list(dict.fromkeys(step.source for step in shown if step.source))

    def told(step: Step) -> str:
        cited = f" [{sources.index(step.source) + 1}]" if step.source else ""
        return ": ".join(filter(None, (step.label, step.formula))) + cited

    document.heading(_("Working"))
    rows = [(told(step), Figure(step.value, step.unit)) for step in shown]
    _table(document, [_("Step"), _("Value")], rows, numeric={1}, most=_LONGEST_WORKING)
    notes = [f"[{number}] {source}" for number, source in enumerate(sources, 1)]
    if len(shown) < len(steps):
        notes.append(_("Each later step of the series is worked as the first is, from the point before it."))
    if notes:
        document.paragraph("  ".join(notes), small=True)
