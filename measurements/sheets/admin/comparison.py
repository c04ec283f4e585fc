"""A sheet's own results beside ours, and both meanings of a doubtful heading, for an import's page."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import METHODS
from measurements.sheets.models import DifferingRow, Import
from measurements.sheets.reading import rawest
from measurements.web.cells import Badge, Figure
from measurements.web.figures import calculated, exact
from measurements.web.listing import Column, Table

Row = Mapping[str, Any]

_MEANINGS = {
    "apparent_strength": (
        _("An alcoholometer's reading"),
        _("It is corrected for the sample's temperature."),
    ),
    "strength": (_("The true strength"), _("From an analyser, a laboratory or the tables, at 20 °C.")),
    "apparent_density": (
        _("A hydrometer's density"),
        _("Read from a glass stem, at the sample's temperature."),
    ),
    "density_in_air": (_("A meter's density in air"), _("Meter makers call it the apparent density.")),
    "usgal": (_("US gallons"), _("Each is 3.785 L.")),
    "impgal": (_("Imperial gallons"), _("Each is 4.546 L.")),
}
_UNUSED = {
    rawest.NO_TEMPERATURE: _("It needs a sample temperature."),
    rawest.NO_TABLE: _("The vessel has no capacity table for it."),
    rawest.NO_PARTNER: _("The other reading of its pair is missing."),
    rawest.NOUGHT: _("It is 0."),
    rawest.OTHER_METHOD: _("The row's method does not take it."),
}


def questions(job: Import) -> list[dict[str, Any]]:
    if job.state not in (Import.State.CHECKED, Import.State.UNREADABLE):
        return []
    return [
        {
            "column": question["column"],
            "answers": [
                {
                    "value": f"{number}-{place}",
                    "label": _MEANINGS[answer["meaning"]][0],
                    "help": _MEANINGS[answer["meaning"]][1],
                    "rows": [(row, _figures(row)) for row in answer["sample"]],
                }
                for place, answer in enumerate(question["answers"])
            ],
        }
        for number, question in enumerate(job.preview.get("questions", ()))
    ]


def answer_of(job: Import, value: str) -> Row | None:
    """The options that a button of `questions` stands for."""
    for number, question in enumerate(job.preview.get("questions", ())):
        for place, answer in enumerate(question["answers"]):
            if value == f"{number}-{place}":
                return dict(answer["options"])
    return None


def _figures(row: Row) -> list[tuple[str, Figure]]:
    if "method" not in row:
        return []
    method, values = METHODS[row["method"]], row["values"] | row["declared"]
    known = {value.name: value for value in method.values}
    shown = [name for name in method.headline if name in values][:2]
    return [(known[name].label, exact(calculated(values[name], known[name]))) for name in shown]


@dataclass(frozen=True)
class Summary:
    verdict: str
    agrees: bool
    columns: list[dict[str, Any]]
    notes: list[str]


def summary(job: Import) -> Summary | None:
    compared = job.preview.get("comparison")
    if not compared or job.state in (Import.State.UNREADABLE, *Import.BUSY):
        return None
    rows, differing = compared["rows"], compared["differing"]
    if differing:
        verdict = ngettext(
            "The sheet differs from its own readings in %(differing)s of %(rows)s row.",
            "The sheet differs from its own readings in %(differing)s of %(rows)s rows.",
            rows,
        )
    elif rows:
        verdict = ngettext(
            "The sheet agrees with its own readings in its %(rows)s row.",
            "The sheet agrees with its own readings in all %(rows)s rows.",
            rows,
        )
    else:
        verdict = gettext("None of the sheet's own figures could be compared.")
    counts = {"differing": f"{differing:,}", "rows": f"{rows:,}"}
    columns = [_tile(each) for each in compared["columns"]]
    return Summary(verdict % counts, bool(rows) and not differing, columns, list(_notes(compared)))


def _tile(column: Row) -> dict[str, Any]:
    figures = {
        name: Figure(column[name], column["unit"])
        for name in ("largest", "total_theirs", "total_ours")
        if column.get(name) and column["compared"]
    }
    return {**column, **figures, "agreeing": column["compared"] - column["differing"]}


def _notes(compared: Row) -> Iterator[str]:
    for each in compared["unused"]:
        message = ngettext(
            "“%(column)s” was not used in %(rows)s row. %(cause)s",
            "“%(column)s” was not used in %(rows)s rows. %(cause)s",
            each["rows"],
        )
        yield message % {**each, "cause": _UNUSED.get(each["cause"], each["cause"])}
    if count := compared["provisional"]:
        message = ngettext(
            "%(count)s row cannot be recorded yet. It was calculated as in steel, with no certificates.",
            "%(count)s rows cannot be recorded yet. They were calculated as in steel, with no certificates.",
            count,
        )
        yield message % {"count": f"{count:,}"}


def differences(rows: Sequence[DifferingRow]) -> Table:
    def figure(label: Any, name: str) -> Column:
        return Column(label, lambda each: Figure(each[name], each["unit"]), numeric=True)

    columns = [
        Column(_("Line"), lambda each: each["row"].line),
        Column(_("Row"), lambda each: each["row"].label),
        Column(_("Column"), lambda each: each["column"]),
        figure(_("The sheet has"), "theirs"),
        figure(_("Its readings give"), "ours"),
        figure(_("Difference"), "difference"),
        Column(_("Readings"), lambda each: [Figure(r["value"], r["unit"]) for r in each["row"].readings]),
    ]
    return Table(
        _("Rows that differ"), columns, [{**each, "row": row} for row in rows for each in row.figures]
    )


def own_figures(row: Row) -> list[Badge]:
    return [
        Badge(
            f"{each['column']}: {Figure(each['theirs'], each['unit'])} {'✓' if each['agrees'] else '≠'}",
            "good" if each["agrees"] else "warn",
        )
        for each in row.get("own", ())
    ]
