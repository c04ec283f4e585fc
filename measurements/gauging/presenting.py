"""The tables of a gauging's page."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext_lazy as _

from calculations.catalogue import QUANTITIES
from calculations.declarations import Value
from calculations.wording import mid_sentence
from measurements.gauging.lists import headline
from measurements.gauging.models import Gauging, Result
from measurements.gauging.working import CorrectedReading, Working, working_of
from measurements.language import translated
from measurements.web import figures
from measurements.web.cells import Figure, Link, link_to, state_badge
from measurements.web.listing import Column, Table, plain


def _in_its_unit(name: str) -> Any:
    return lambda each: getattr(each, name) and Figure(getattr(each, name), each.reading.unit)


_READINGS = (
    plain(_("Quantity"), "label"),
    Column(_("As read"), lambda each: Figure(each.reading.value, each.reading.unit), numeric=True),
    Column(_("Instrument"), lambda each: each.reading.instrument and link_to(each.reading.instrument)),
    Column(
        _("Certificate"),
        lambda each: each.calibration and link_to(each.calibration, each.calibration.certificate),
    ),
    Column(_("Correction"), _in_its_unit("correction"), numeric=True),
    Column(_("Corrected"), _in_its_unit("corrected"), numeric=True),
)
_STEPS = (
    plain(_("Step"), "label"),
    Column(_("Value"), lambda step: Figure(translated(step.value), step.unit), numeric=True),
    plain(_("How"), "formula"),
    plain(_("Source"), "source"),
)


def tables(gauging: Gauging, result: Result | None, working: Working | None) -> Iterator[Table]:
    if gauging.voided:
        return
    readings = working.readings if working else [CorrectedReading(each) for each in gauging.readings.all()]
    if readings:
        yield Table(_("Readings"), _READINGS, readings)
    if result is None or working is None:
        return
    if result.values:
        yield _values(result)
    if result.series:
        yield Table(
            _("Profile"), [_series_column(value) for value in result.declaration.series], result.series
        )
    if working.steps:
        yield Table(_("Working"), _STEPS, working.steps)
    if result.uncertainty.get("sources"):
        yield _budget(result, working)
    if len(results := sorted(gauging.results.all(), key=lambda each: -each.pk)) > 1:
        yield _results(gauging, results)


def page_context(gauging: Gauging, result: Result | None) -> dict[str, Any]:
    working = working_of(result) if result else None
    context: dict[str, Any] = {
        "result": result,
        "headline": headline(result),
        "capacity_table": working and working.capacity_table,
        "tables": list(tables(gauging, result, working)),
    }
    if result and working:
        context["flags"] = [working.translated(flag["message"]) for flag in result.flags]
        context["unstated"] = [
            translated(mid_sentence(QUANTITIES[name].label))
            if name in QUANTITIES
            else working.translated(name)
            for name in result.uncertainty.get("missing", ())
        ]
    return context


def _values(result: Result) -> Table:
    expanded = result.uncertainty.get("expanded", {})

    def calculated(value: Value) -> Figure:
        figure = figures.calculated(result.values[value.name], value)
        return figures.as_certain_as(figure, expanded.get(value.name, "0"))

    def declared(value: Value) -> Figure | None:
        amount = result.declared.get(value.name)
        return amount and figures.exact(figures.calculated(amount, value))

    def uncertainty(value: Value) -> Figure | None:
        amount = expanded.get(value.name)
        return amount and figures.uncertainty(figures.calculated(f"± {amount}", value))

    columns = [
        plain(_("Figure"), "label"),
        Column(_("Calculated"), calculated, numeric=True),
        Column(_("Declared"), declared, numeric=True),
        Column(_("Expanded uncertainty (k = 2)"), uncertainty, numeric=True),
    ]
    return Table(
        _("Result"), columns, [value for value in result.declaration.values if value.name in result.values]
    )


def _series_column(value: Value) -> Column:
    return Column(
        value.label,
        lambda row: row.get(value.name) and figures.calculated(row[value.name], value),
        numeric=True,
    )


def _budget(result: Result, working: Working) -> Table:
    sources = [working.translated(source) for source in result.uncertainty["sources"]]
    shares = result.uncertainty["shares"]

    def share(position: int) -> Any:
        return lambda value: Figure(shares[value.name][position], "%")

    def largest(value: Value) -> str:
        percentages = [float(percentage) for percentage in shares[value.name]]
        return sources[percentages.index(max(percentages))] if any(percentages) else ""

    columns = [
        plain(_("Figure"), "label"),
        *(Column(source, share(position), numeric=True) for position, source in enumerate(sources)),
        Column(_("Largest"), largest),
    ]
    values = [value for value in result.declaration.values if value.name in shares]
    return Table(_("Where the uncertainty comes from"), columns, values)


def _results(gauging: Gauging, results: list[Result]) -> Table:
    columns = [
        Column(_("Computed"), lambda r: Link(gauging.site.local(r.computed_at), f"?result={r.pk}")),
        Column(_("Figures"), lambda r: [figure for _label, figure in headline(r)]),
        Column(_("Status"), lambda r: state_badge(r.status if r is results[0] else "superseded")),
        plain(_("Reason"), "reason"),
    ]
    return Table(_("Every result of this gauging"), columns, results)
