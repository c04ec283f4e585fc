"""That each movement is one the server could have recorded. The book takes a movement's word for all this."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from calculations.rounding import RULES
from measurements.inspection.packs.findings import Findings
from measurements.inspection.packs.layout import Record
from measurements.inspection.packs.shelf import MALFORMED, Shelf
from measurements.stock import labels
from measurements.stock.bookkeeping import terms
from measurements.stock.movements.shape import WITH_DECLARED, WITH_DESTINATIONS, WITH_SOURCES

_ROUNDINGS = [{key: rules["pure_alcohol"][key] for key in ("mode", "places")} for rules in RULES.values()]


def check_movements(shelf: Shelf, findings: Findings) -> None:
    for movement in shelf.of_kind("movement"):
        record = movement.record
        for reference in record["gaugings"]:
            if not shelf.has("gauging", record["site"], reference):
                message = _("%(entry)s depends on gauging %(reference)s, which was left out.")
                findings.fault(message, entry=movement, reference=reference)
        try:
            wrong = list(_wrong_keys(record))
        except MALFORMED:
            findings.fault(_("%(entry)s is malformed."), entry=movement)
            continue
        if wrong:
            message = _("%(entry)s is not a movement that the server would record: look at its %(keys)s.")
            findings.fault(message, entry=movement, keys=", ".join(dict.fromkeys(wrong)))


def _wrong_keys(movement: Record) -> Iterator[str]:
    kind, legs = movement["kind"], [*movement["sources"], *movement["destinations"]]
    if kind not in labels.KINDS:
        yield "kind"
    if movement["dispatched_to"] not in (labels.DISPATCHED_TO if kind == terms.DISPATCH else [""]):
        yield "dispatched_to"
    for end, kinds in (("sources", WITH_SOURCES), ("destinations", WITH_DESTINATIONS)):
        if movement[end] and kind not in kinds:
            yield end
    if set(movement["gaugings"]) != {leg[role] for leg in legs for role in terms.ROLES if leg[role]}:
        yield "gaugings"
    for leg in legs:
        if leg.get("declared") and kind not in WITH_DECLARED:
            yield "declared"
        yield from (key for key in ("declared", "book") if _negative((leg.get(key) or {}).get("quantity")))
    if cases := movement["cases"]:
        counts = cases["cases"], cases["bottles"], cases.get("loose", 0)
        if (
            any(type(count) is not int for count in counts)
            or any(map(_negative, (*counts, cases["size"], cases["strength"])))
            or cases["rounding"] not in _ROUNDINGS
        ):
            yield "cases"


def _negative(figure: str | int | None) -> bool:
    return Decimal(figure or 0) < 0
