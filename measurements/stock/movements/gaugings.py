"""Whether gaugings fit the movement that they value: asked of a new movement, and of a corrected gauging."""

from collections import Counter
from collections.abc import Iterator, Mapping

from django.utils.translation import gettext as _

from measurements.refusals import Fault
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.events import sides
from measurements.stock.bookkeeping.facts import Facts, Gauged
from measurements.stock.bookkeeping.terms import Record
from measurements.stock.bookkeeping.valuing import value
from measurements.stock.movements.drafts import ENDS


def misfits(movement: Record, gauged: Mapping[str, Gauged], facts: Facts) -> list[Fault]:
    side_of = dict(sides(movement))
    at_both_ends = {leg["vessel"] for leg in movement["sources"]} & {
        leg["vessel"] for leg in movement["destinations"]
    }
    faults = list(_repeats(movement))
    for end in ENDS:
        for position, leg in enumerate(movement[end]):
            path, in_place = f"{end}[{position}]", leg["vessel"] in at_both_ends
            all_of_it = bool(leg["emptied"] and leg.get("book")) or (leg["gauging"] and not leg["emptied"])
            if in_place and (movement["kind"] == terms.TRANSFER or not all_of_it):
                message = _(
                    "%(vessel)s is at both ends. Only what is reduced, blended or denatured where it stands "
                    "can be, with one gauging of all of it at each end."
                )
                faults.append(Fault(f"{path}.vessel", message % leg))
            for role in terms.ROLES:
                if leg[role]:
                    gauging = gauged[leg[role]]
                    whole = in_place or role != "gauging" or gauging.is_count
                    message = (
                        _unusable(gauging)
                        or (whole and _elsewhere(gauging, leg["vessel"]))
                        or _untimely(gauging, movement, side_of[leg[role]])
                        or _other_product(gauging, movement, end, role, facts)
                    )
                    faults += [Fault(f"{path}.{role}", message)] if message else []
            if leg["before"] and gauged[leg["before"]].at > gauged[leg["after"]].at:
                faults.append(Fault(f"{path}.after", _("%(after)s was taken before %(before)s.") % leg))
    return faults or list(_quantity_faults(movement, gauged))


def gauged_moment(legs: Record, gauged: Mapping[str, Gauged]) -> str:
    """When a movement took place by its gaugings alone. Empty if it has none."""
    before, after = ([gauged[name].at for name, side in sides(legs) if side == each] for each in (-1, 1))
    return max([*before, min(after, default="")])


def left_behind(movement: Record, was: Gauged, gauged: Mapping[str, Gauged]) -> Iterator[Fault]:
    """Where a movement has its vessel or time from a gauging that `was` otherwise before its correction."""
    reference = was.source.reference
    names = {"movement": movement["reference"], "reference": reference, "vessel": was.vessel}
    vessels = {leg["vessel"] for end in ENDS for leg in movement[end] if leg["gauging"] == reference}
    if was.vessel in vessels and gauged[reference].vessel != was.vessel:
        yield Fault(
            "", _("%(movement)s has its vessel from %(reference)s, and would stay in %(vessel)s.") % names
        )
    earlier = gauged_moment(movement, {**gauged, reference: was})
    if earlier == movement["moved_at"] != gauged_moment(movement, gauged):
        yield Fault(
            "", _("%(movement)s has its time from %(reference)s, and would stay at the old time.") % names
        )


def _repeats(movement: Record) -> Iterator[Fault]:
    for end in ENDS:
        for vessel, times in Counter(leg["vessel"] for leg in movement[end]).items():
            if times > 1:
                yield Fault(end, _("%(name)s is named twice.") % {"name": vessel})
    for reference, times in Counter(reference for reference, _side in sides(movement)).items():
        if times > 1:
            yield Fault("", _("%(name)s is named twice.") % {"name": reference})


def _unusable(gauging: Gauged) -> str:
    names = {"reference": gauging.source.reference}
    if gauging.voided:
        return _("The gauging %(reference)s is void.") % names
    if gauging.quantity is None:
        return (
            _("The gauging %(reference)s gives no quantity: it needs a volume, a level or a weight.") % names
        )
    return ""


def _elsewhere(gauging: Gauged, vessel: str) -> str:
    if gauging.vessel == vessel:
        return ""
    names = {"reference": gauging.source.reference, "gauged": gauging.vessel, "vessel": vessel}
    return _("%(reference)s tells the contents of %(gauged)s, not of %(vessel)s.") % names


def _untimely(gauging: Gauged, movement: Record, side: int) -> str:
    """A count on the wrong side of its movement would take the same stock off the book twice."""
    names = {"reference": gauging.source.reference}
    if gauging.is_count and side < 0 and gauging.at > movement["moved_at"]:
        return (
            _("%(reference)s sets the book before the movement, so the movement cannot be earlier.") % names
        )
    if gauging.is_count and side > 0 and gauging.at < movement["moved_at"]:
        return _("%(reference)s sets the book after the movement, so the movement cannot be later.") % names
    return ""


def _other_product(gauging: Gauged, movement: Record, end: str, role: str, facts: Facts) -> str:
    if gauging.empty:
        return ""
    names = {"reference": gauging.source.reference, "gauged": gauging.product, "moved": movement["product"]}
    may_differ = movement["kind"] in terms.PROCESSES and (end == "sources" or role == "before")
    same_unit = facts.stock_figure(gauging.product) == facts.stock_figure(movement["product"])
    if gauging.product == movement["product"] or (may_differ and same_unit):
        return ""
    return _("%(reference)s is a gauging of %(gauged)s, but the movement is of %(moved)s.") % names


def _quantity_faults(movement: Record, gauged: Mapping[str, Gauged]) -> Iterator[Fault]:
    valued = value(movement, gauged)
    for end in ENDS:
        for position, (leg, worth) in enumerate(zip(movement[end], getattr(valued, end), strict=False)):
            if worth.valued and not worth.quantity:
                message = (
                    _("By its gaugings nothing left %(vessel)s.")
                    if end == "sources"
                    else _("By its gaugings nothing came into %(vessel)s.")
                )
                yield Fault(f"{end}[{position}].{'gauging' if leg['gauging'] else 'after'}", message % leg)
