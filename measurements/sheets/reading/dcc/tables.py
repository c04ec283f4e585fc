"""Finding a digital certificate's tables of results, however its laboratory nests them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from xml.etree.ElementTree import Element

from ..corrections import HEADINGS
from ..lexicon import heading_key
from .si import Figure, series_in

_ROLES = {
    **dict.fromkeys(("measuredvalue", "indicationvalue", "indicatedvalue", "indication"), "indication"),
    **dict.fromkeys(("referencevalue", "referencetemperature"), "reference"),
    **dict.fromkeys(("nominalvalue", "calibrationvalue"), "nominal"),
    **dict.fromkeys(("measurementerror", "indicationerror", "errorofindication", "deviation"), "error"),
    **dict.fromkeys(("relativemeasurementerror", "relativeerror"), "error"),
    **dict.fromkeys(("correction", "correctionvalue", "measurementcorrection"), "correction"),
    **dict.fromkeys(("uncertainty", "measurementuncertainty", "expandeduncertainty"), "uncertainty"),
    **dict.fromkeys(("expandedmeasurementuncertainty", "relativeuncertainty"), "uncertainty"),
    **dict.fromkeys(("standarduncertainty", "standardmeasurementuncertainty"), "standard_uncertainty"),
    "coveragefactor": "coverage",
}
"""By a `refType` without its prefix, such as `basic_`."""
_NAMES = {heading_key(name): role for role, names in HEADINGS.items() for name in (role, *names)} | {
    heading_key(name): "standard_uncertainty" for name in ("standard uncertainty", "Standardmessunsicherheit")
}
_NOT_A_RESULT = re.compile(r"limit|max|min\b|toleran|grenz|permissible|standard deviation", re.IGNORECASE)
_FOUND = re.compile(
    r"as.?found|before.?(adjust|repair)|vor (der )?(justage|justierung|reparatur)", re.IGNORECASE
)
_LEFT = re.compile(
    r"as.?left|after.?(adjust|repair)|nach (der )?(justage|justierung|reparatur)", re.IGNORECASE
)
_OF_UNCERTAINTY = ("uncertainty", "standard_uncertainty", "coverage")


@dataclass(frozen=True, slots=True)
class Quantity:
    role: str
    element: Element
    before: bool
    """Whether it is from before an adjustment or a repair."""
    named: str = ""
    """Its name, where only that shows its role."""

    def series(self) -> list[list[Figure]]:
        relative = "relative" in self.element.get("refType", "").lower()
        return [[one._replace(relative=relative) for one in series] for series in series_in(self.element)]


@dataclass(slots=True)
class Table:
    title: str
    item: str
    before: bool
    parts: list[list[Quantity]] = field(default_factory=list)
    """One, or one for each point."""

    @property
    def marks_its_indications(self) -> bool:
        return any(one.role == "indication" and not one.named for part in self.parts for one in part)

    @property
    def is_single_points(self) -> bool:
        placed = (one for part in self.parts for one in part if one.role not in _OF_UNCERTAINTY)
        return all(len(series) == 1 for one in placed for series in one.series())


def tables_in(root: Element, *, by_name: bool) -> list[Table]:
    """With `by_name`, a title such as "As found" also marks results as from before an adjustment."""
    return [
        table
        for measurement in root.iterfind(".//measurementResult")
        for table in _joined(_Search(measurement, by_name).tables)
    ]


def _joined(tables: list[Table]) -> Iterator[Table]:
    """Some laboratories write a list for each point."""
    ordered = sorted(tables, key=lambda table: table.before)
    for (*_, single), group in groupby(ordered, lambda one: (one.before, one.item, one.is_single_points)):
        alike = list(group)
        yield from (
            [replace(alike[0], parts=[part for one in alike for part in one.parts])] if single else alike
        )


class _Search:
    def __init__(self, measurement: Element, by_name: bool) -> None:
        self.tables: list[Table] = []
        self._by_name = by_name
        left = self._gather(measurement, Table("", "", before=False), "")
        if not self.tables and any(one.role == "indication" for one in left):
            # Too little to use, but enough to say what is missing.
            self.tables.append(Table("", "", left[0].before, [left]))

    def _gather(self, holder: Element, outer: Table, role: str) -> list[Quantity]:
        """Note the tables within, and give the quantities that are in none yet."""
        here = Table(
            next(_names(holder), "") or outer.title,
            holder.get("refId") or outer.item,
            self._is_before(holder, outer.before),
        )
        first, loose = len(self.tables), list[Quantity]()
        for child in holder:
            if child.tag == "quantity":
                loose += self._quantities(child, here.before, role)
            elif child.tag in ("results", "result", "data", "list"):
                loose += self._gather(child, here, _marked_role(child) or role)
        if len({one.role for one in loose if one.role not in _OF_UNCERTAINTY}) > 1:
            self.tables += _split(loose, here)
            loose = []
        elif shared := [one for one in loose if one.role in _OF_UNCERTAINTY]:
            # An uncertainty that is stated once, beside the tables.
            for part in (part for table in self.tables[first:] for part in table.parts):
                part += [] if any(one.role in _OF_UNCERTAINTY for one in part) else shared
        for condition in holder.iterfind("influenceConditions/influenceCondition"):
            if _status(condition).startswith("before"):
                self._gather(condition, replace(here, before=True), "")
        return loose

    def _is_before(self, holder: Element, inherited: bool) -> bool:
        # A condition's status either heads results of its own, or describes those of its holder.
        conditions = holder.iterfind("influenceConditions/influenceCondition")
        statuses = [
            status
            for condition in conditions
            if (status := _status(condition)).startswith("after") or not _has_results(condition)
        ]
        if any(status.startswith("after") for status in statuses):
            return False
        if any(status.startswith("before") for status in statuses):
            return True
        words = " ".join((holder.get("refType", ""), *_names(holder))) if self._by_name else ""
        return inherited or bool(_FOUND.search(words) and not _LEFT.search(words))

    def _quantities(self, element: Element, before: bool, outer_role: str) -> Iterator[Quantity]:
        role, named = _marked_role(element) or outer_role, ""
        if not role and not element.get("refType"):
            role, named = next(
                ((role, name) for name in _names(element) if (role := _role_of(name))), ("", "")
            )
        if role:
            before = self._is_before(element, before)
            yield Quantity(role, element, before, named)
            for inner in element.iterfind("measurementMetaData/metaData/data//quantity"):
                if role != "reference" and (own := _marked_role(inner)) in _OF_UNCERTAINTY:
                    yield Quantity(own, inner, before)


def _split(quantities: list[Quantity], place: Table) -> Iterator[Table]:
    """One list may hold the errors from before and after an adjustment, beside the same reference values."""
    final = [one for one in quantities if not one.before]
    found = [one for one in quantities if one.before]
    own = {one.role for one in found}
    if found:
        shared = [one for one in final if one.role in {"reference", "nominal", *_OF_UNCERTAINTY} - own]
        yield replace(place, before=True, parts=[found + shared])
    if final and (not found or any(one.role in ("indication", "error", "correction") for one in final)):
        yield replace(place, before=False, parts=[final])


def _status(condition: Element) -> str:
    return condition.findtext("status", "").strip().lower()


def _has_results(condition: Element) -> bool:
    return len({role for one in condition.iterfind("data//quantity") if (role := _marked_role(one))}) > 1


def _names(element: Element) -> Iterator[str]:
    contents = sorted(element.iterfind("name/content"), key=lambda content: content.get("lang") != "en")
    return (name for content in contents if (name := " ".join((content.text or "")[:200].split())))


def _marked_role(element: Element) -> str:
    marks = f"{element.get('refType', '')} {element.get('id', '')}".lower().split()
    return next((_ROLES[key] for mark in marks if (key := mark.rpartition("_")[2]) in _ROLES), "")


def _role_of(name: str) -> str:
    """By its first words, as in "Reference value of the bath"."""
    words = [] if _NOT_A_RESULT.search(name) else name.split()[:5]
    keys = (heading_key(" ".join(words[:count])) for count in range(len(words), 0, -1))
    return next((_NAMES[key] for key in keys if key in _NAMES), "")
