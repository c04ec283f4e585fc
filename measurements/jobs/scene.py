"""The second step: the vessels that a job names, and what their books held just before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor
from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.models import Gauging, Reading
from measurements.jobs.drafts import JobDraft, VesselDraft
from measurements.jobs.kinds import Kind
from measurements.jobs.models import Job
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sites.clock import past_moment
from measurements.sites.models import Site
from measurements.sites.services import not_at_site
from measurements.stock.book import trial
from measurements.stock.bookkeeping.postings import State
from measurements.stock.models import Holding
from measurements.vessels.models import Vessel
from measurements.vessels.services import create_vessel

TARE = "tare_weight"


@dataclass
class Scene:
    """Hold the book's lock."""

    site: Site
    kind: Kind
    draft: JobDraft
    earlier: Job | None
    """The version that the draft corrects."""

    @cached_property
    def at(self) -> datetime:
        now = timezone.now()
        stated = self.draft.at or (self.earlier.at if self.earlier else now)
        return past_moment("at", stated, self.site.zone, now)

    @cached_property
    def moments(self) -> dict[str, datetime]:
        now = timezone.now()
        return {
            each.vessel: past_moment(f"{path}.at", each.at, self.site.zone, now) if each.at else self.at
            for _end, path, each in self.draft.named()
        }

    @cached_property
    def vessels(self) -> dict[str, Vessel]:
        return {vessel.code: vessel for vessel in self.site.vessels.filter(code__in=list(self.moments))}

    @cached_property
    def own(self) -> list[str]:
        """The references of what its earlier version wrote."""
        return (
            [*self.earlier.references("gauging"), *self.earlier.references("movement")]
            if self.earlier
            else []
        )

    @cached_property
    def states(self) -> dict[str, State]:
        booked = Holding.objects.filter(site=self.site, key__in=list(self.moments)).values_list(
            "key", flat=True
        )
        found = trial.states_before(self.site, {key: self.moments[key] for key in booked}, self.own)
        return {code: found.get(code) or State() for code in self.moments}

    @cached_property
    def tares(self) -> dict[str, ReadingDraft]:
        """Each vessel's last."""
        gaugings = Gauging.objects.standing().exclude(reference__in=self.own)
        gaugings = gaugings.filter(vessel__in=self.vessels.values(), taken_at__lte=max(self.moments.values()))
        rows = Reading.objects.filter(gauging__in=gaugings, quantity=TARE).order_by(
            "gauging__taken_at", "gauging"
        )
        return {
            code: ReadingDraft(TARE, value, unit, instrument or "")
            for code, value, unit, instrument in rows.values_list(
                "gauging__vessel__code", "value", "unit", "instrument__code"
            )
        }

    def add_vessels(self, actor: Actor) -> None:
        """Add those that are new, and refuse a code that is unknown, or taken."""
        refuse_any(
            Fault(f"{path}.vessel", not_at_site(Vessel, self.site, each.vessel))
            for _end, path, each in self.draft.named()
            if not each.new and each.vessel not in self.vessels
        )
        if taken := list(self._taken()):
            raise Conflict(*taken)
        for _end, path, each in self.draft.named():
            if each.vessel not in self.vessels:
                try:
                    self.vessels[each.vessel] = self._added(actor, each)
                except Refused as refusal:
                    faults = (Fault(f"{path}.new.{fault.field}", fault.message) for fault in refusal.faults)
                    raise type(refusal)(*faults) from None

    def _taken(self) -> Iterator[Fault]:
        """One that never held anything will do, such as a cask of a filling that was voided."""
        message = _("There is a %(vessel)s already, which has been used. Give the new one another number.")
        for _end, path, each in self.draft.named():
            if each.new and self.states[each.vessel].product:
                yield Fault(f"{path}.vessel", message % {"vessel": each.vessel})

    def _added(self, actor: Actor, named: VesselDraft) -> Vessel:
        new = named.new
        assert new is not None
        return create_vessel(
            actor=actor,
            site=self.site.code,
            code=named.vessel,
            kind=new.kind,
            material=new.material,
            cask_type=new.cask_type,
            location=new.location or self.draft.location,
            properties={"capacity": new.capacity} if new.capacity else {},
        )
