"""The tables of an import's page."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import METHODS
from calculations.declarations import Property
from measurements.language import translated
from measurements.sheets.admin import stock_preview
from measurements.sheets.admin.comparison import own_figures
from measurements.sheets.importing.registers import FIELDS
from measurements.sheets.importing.reporting import described
from measurements.sheets.models import Import, Kind, RemarkedRow
from measurements.sheets.options import LABELS
from measurements.sheets.reading.fields import Field
from measurements.sites.models import Site
from measurements.web.cells import Badge, Figure
from measurements.web.figures import calculated, exact, in_words
from measurements.web.listing import Column, Table
from measurements.web.record_admin import Facts

_OPTION_LABELS = {**LABELS, "columns": _("Columns"), "fixed": _("Fixed values")}
_TABLE_ENDS = 25

Row = Mapping[str, Any]


def _key(label: Any, name: str, *, numeric: bool = False) -> Column:
    return Column(label, lambda row: row.get(name), numeric)


def worded(remark: Row, *, notice: bool = False) -> str:
    return capfirst(described(remark, lambda name: f"“{_OPTION_LABELS.get(name, name)}”", notice=notice))


def settings(job: Import) -> Facts:
    fixed = [
        (_("Fixed: %(name)s") % {"name": name}, value) for name, value in job.options.get("fixed", {}).items()
    ]
    return [*((LABELS[name], value) for name, value in job.understood.get("settings", {}).items()), *fixed]


def columns(job: Import) -> list[dict[str, str]]:
    return [] if job.state == Import.State.UNREADABLE else job.understood.get("columns", [])


def remarks(title: Any, rows: Sequence[RemarkedRow]) -> Table:
    listed = [
        {
            **remark,
            "label": row.label and Badge(row.label),
            "cause": worded({**remark, "line": None, "column": ""}),
        }
        for row in rows
        for remark in row.remarks
    ]
    shown = [
        _key(_("Line"), "line"),
        _key(_("Row"), "label"),
        _key(_("Column"), "column"),
        _key(_("Cause"), "cause"),
    ]
    return Table(title, shown, listed)


def passed_over(job: Import, most: int) -> Table:
    rows = list(job.remarked.filter(refused=False).order_by("line", "id")[:most])
    some = _("Passed over: the first %(shown)d of %(all)d") % {"shown": len(rows), "all": job.passed_over}
    return remarks(some if len(rows) < job.passed_over else _("Passed over"), rows)


def flags(job: Import) -> str:
    counts = job.preview.get("flags", {})
    return ", ".join(f"{code.replace('_', ' ')} ({count})" for code, count in counts.items())


def figures(job: Import) -> Iterator[Table]:
    preview = job.preview
    if job.kind == Kind.STOCK:
        yield from stock_preview.tables(preview)
    elif sample := preview.get("sample"):
        title = (
            _("The new rows")
            if len(sample) >= job.new
            else _("The first %(count)d new rows") % {"count": len(sample)}
        )
        own = (
            _gauging_columns(job.site, compared="comparison" in preview)
            if job.kind == Kind.GAUGINGS
            else [
                _register_column(field)
                for field in FIELDS[job.kind]
                if any(field.name in row for row in sample)
            ]
        )
        yield Table(title, [_key(_("Line"), "line"), *own], sample)
    elif job.instrument is not None and "points" in preview:
        declared = job.instrument.declaration.point_columns
        yield Table(
            _("Points"), [_point_column(each, preview["unit"]) for each in declared], preview["points"]
        )
        if found := preview.get("as_found"):
            columns = [_point_column(each, found["unit"]) for each in declared]
            yield Table(_("As found, before the adjustment"), columns, found["points"])
    elif rows := preview.get("rows"):
        level = _("Dip") if preview["measures"] == "dip" else _("Ullage")
        pair = [
            Column(level, lambda row: Figure(row[0], "mm"), numeric=True),
            Column(_("Volume"), lambda row: Figure(row[1], "L"), numeric=True),
        ]
        if len(rows) <= 2 * _TABLE_ENDS:
            yield Table(_("Rows"), pair, rows)
        else:
            yield Table(_("The first %(count)d rows") % {"count": _TABLE_ENDS}, pair, rows[:_TABLE_ENDS])
            yield Table(_("The last %(count)d rows") % {"count": _TABLE_ENDS}, pair, rows[-_TABLE_ENDS:])


def _register_column(field: Field) -> Column:
    def cell(row: Row) -> Any:
        value = row.get(field.name)
        return (
            Figure(value, field.units[0])
            if value and len(field.units) == 1
            else field.choices.get(value or "", value)
        )

    return Column(capfirst(field.name.replace("_", " ")), cell)


def _point_column(declared: Property, unit: str) -> Column:
    name = declared.name
    return Column(
        declared.label, lambda row: row.get(name) and Figure(row[name], declared.unit or unit), numeric=True
    )


def _headline(row: Row) -> list[Badge]:
    method = METHODS[row["method"]]
    known = {value.name: value for value in method.values}
    values = row["values"] | row["declared"]
    return [
        Badge(f"{translated(known[name].label)}: {in_words(exact(calculated(values[name], known[name])))}")
        for name in method.headline
        if name in values
    ]


def _gauging_columns(site: Site, *, compared: bool) -> list[Column]:
    return [
        _key(_("Reference"), "reference"),
        Column(_("Taken"), lambda row: site.local(datetime.fromisoformat(row["taken_at"]))),
        _key(_("Vessel"), "vessel"),
        _key(_("Product"), "product"),
        Column(
            _("Readings"), lambda row: [Figure(each["value"], each["unit"]) for each in row["readings"][:12]]
        ),
        Column(_("Figures"), _headline),
        *([Column(_("The sheet's own"), own_figures)] if compared else []),
        Column(
            _("Flags"),
            lambda row: [
                Badge(code.replace("_", " "), "warn")
                for code in dict.fromkeys(f["code"] for f in row["flags"])
            ],
        ),
    ]
