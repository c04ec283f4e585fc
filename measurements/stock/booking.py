"""Booking a gauging that is not in the account yet: which gaugings seem to go with it, and at which end."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import cached_property

from django.db.models import Q
from django.utils.translation import gettext as _

from calculations.catalogue import FAMILIES
from measurements.gauging.lists import during
from measurements.gauging.models import Gauging
from measurements.refusals import Fault, Refused
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.terms import IMPLIED_KINDS
from measurements.stock.models import Step
from measurements.stock.movements import shape
from measurements.stock.movements.drafts import ENDS, LegDraft
from measurements.stock.unbooked import unbooked
from measurements.vessels.models import Vessel
from measurements.web import figures
from measurements.web.cells import Figure

SOURCES, DESTINATIONS = ENDS
_MOST_COMPANIONS = 500
_NEARLY_ALL = Decimal("0.9")
_IN_PLACE = (terms.REDUCTION, terms.DENATURING)
_FILLED = (Vessel.Kind.CASK, Vessel.Kind.DRUM, Vessel.Kind.IBC)
_LEVELS = ("dip", "ullage")


def quantity_of(gauging: Gauging) -> Figure | None:
    """None until it has a result."""
    stock = FAMILIES[gauging.product.family].stock
    declared = gauging.result.declared.get(stock.name) if gauging.result else None
    return None if declared is None else figures.stock(declared, stock.unit)


def _in_time(gaugings: Iterable[Gauging]) -> list[Gauging]:
    return sorted(gaugings, key=lambda gauging: (gauging.taken_at, gauging.pk))


class Booking:
    """What the records suggest for one gauging. It only suggests: the movement's service judges."""

    def __init__(self, gauging: Gauging) -> None:
        self.gauging, self.kind = gauging, IMPLIED_KINDS[gauging.purpose]
        wanted = (shape.WITH_SOURCES, shape.WITH_DESTINATIONS)
        self.ends = [end for end, kinds in zip(ENDS, wanted, strict=True) if self.kind in kinds]

    @property
    def reference(self) -> str:
        """The same for a second tap, and another once an earlier booking was voided."""
        stem = f"B-{self.gauging.pk}"
        earlier = self.gauging.site.movements.filter(gaugings__contains=[self.gauging.reference])
        withdrawn = earlier.filter(superseded_by__isnull=False).count()
        return f"{stem}-{withdrawn + 1}" if withdrawn else stem

    @property
    def all_is_known(self) -> bool:
        """A level tells all that a vessel holds, which is what came only if it was empty."""
        return self.kind in terms.INWARD and not (self._by_level and (self._held > 0 or self._twins))

    @property
    def is_a_whole_cask(self) -> bool:
        """Whether a cask seems to have left, so that what its book still holds is a loss."""
        quantity = quantity_of(self.gauging)
        leaves = self.kind == terms.DISPATCH and self.gauging.vessel.kind == Vessel.Kind.CASK
        return leaves and quantity is not None and Decimal(quantity.value) >= _NEARLY_ALL * self._held

    def offered(self, end: str) -> list[Gauging]:
        """The gaugings that could stand at this end."""
        found = [self.gauging, *self._companions, *self._earlier]
        if self.gauging.purpose == Gauging.Purpose.FILLING and any(g.vessel.kind in _FILLED for g in found):
            found = [each for each in found if (each.vessel.kind in _FILLED) == (end == DESTINATIONS)]
        return _in_time(found)

    def suggested(self, end: str) -> list[Gauging]:
        gauging = self.gauging
        same_day = [each for each in self._companions if each.day == gauging.day]
        own = _in_time([gauging, *self._twins[:1]]) if self._by_level else [gauging]
        if self.kind in _IN_PLACE and self._twins:
            return [_in_time([gauging, self._twins[0]])[ENDS.index(end)]]
        if len(self.ends) == 1:
            return own
        if gauging.purpose == Gauging.Purpose.FILLING and self.offered(SOURCES) != self.offered(DESTINATIONS):
            run = [gauging, *(each for each in same_day if each.product_id == gauging.product_id)]
            return [each for each in self.offered(end) if each in run]
        if end == self._own_end(own):
            return own
        others = [each for each in same_day if each.vessel_id != gauging.vessel_id]
        return others if len({each.vessel_id for each in others}) == 1 else []

    def legs(self, end: str, chosen: Sequence[Gauging], *, emptied: bool = False) -> list[LegDraft]:
        """Two gaugings of one vessel are its contents before and after."""
        by_vessel = defaultdict(list)
        for gauging in _in_time(chosen):
            by_vessel[gauging.vessel.code].append(gauging.reference)
        message = _("Tick one gauging of %(vessel)s, or two: before and after.")
        if crowded := [vessel for vessel, references in by_vessel.items() if references[2:]]:
            raise Refused(Fault(end, message % {"vessel": crowded[0]}))
        return [
            LegDraft(before=first, after=then[0], emptied=emptied)
            if then
            else LegDraft("", first, emptied=emptied)
            for first, *then in by_vessel.values()
        ]

    def _own_end(self, own: Sequence[Gauging]) -> str:
        amounts = [Decimal(figure.value) for figure in map(quantity_of, own) if figure]
        if amounts[1:]:
            return SOURCES if amounts[0] > amounts[1] else DESTINATIONS
        filled = self.gauging.purpose == Gauging.Purpose.FILLING and self.gauging.vessel.kind in _FILLED
        return SOURCES if self._held > 0 and not filled else DESTINATIONS

    @cached_property
    def _held(self) -> Decimal:
        gauging = self.gauging
        earlier = Step.objects.filter(site=gauging.site_id, key=gauging.vessel.code, at__lte=gauging.taken_at)
        return earlier.order_by("-steps").values_list("balance", flat=True).first() or terms.ZERO

    @cached_property
    def _by_level(self) -> bool:
        return any(reading.quantity in _LEVELS for reading in self.gauging.readings.all())

    @cached_property
    def _companions(self) -> list[Gauging]:
        """Those of the same kind that wait too, from the day before to the day after."""
        gauging, day = self.gauging, timedelta(1)
        purposes = [purpose for purpose, kind in IMPLIED_KINDS.items() if kind == self.kind]
        days = (gauging.day - day, gauging.day + day)
        near = gauging.site.gaugings.filter(during("taken_at", *days), day__range=days, purpose__in=purposes)
        found = unbooked(near.exclude(pk=gauging.pk)).select_related("site", "vessel", "product")
        return list(found.prefetch_related("results").order_by("taken_at", "pk")[:_MOST_COMPANIONS])

    @cached_property
    def _twins(self) -> list[Gauging]:
        """The companions of the same vessel, the nearest in time first."""
        own = [each for each in self._companions if each.vessel_id == self.gauging.vessel_id]
        return sorted(own, key=lambda each: abs(each.taken_at - self.gauging.taken_at))

    @cached_property
    def _earlier(self) -> list[Gauging]:
        """The vessel's previous gauging, whatever it was for, where that may be its contents before."""
        gauging = self.gauging
        if not self._by_level and self.kind not in _IN_PLACE:
            return []
        before = Q(taken_at__lt=gauging.taken_at) | Q(taken_at=gauging.taken_at, pk__lt=gauging.pk)
        found = (
            Gauging.objects.standing().filter(before, vessel=gauging.vessel_id).order_by("-taken_at", "-pk")
        )
        return [each for each in found[:1] if each not in self._companions and quantity_of(each)]
