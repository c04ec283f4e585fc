"""The second step: the vessels that a job names, and what their books held just before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor
from measurements.gauging.drafts import ReadingDraft
from measurements.gauging.models import Gauging
from measurements.jobs.carrying import last_tares
from measurements.jobs.drafts import JobDraft, VesselDraft
from measurements.jobs.kinds import Kind
from measurements.jobs.models import Job
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sites.clock import past_moment
from measurements.sites.models import Site
from measurements.sites.services import not_at_site
from measurements.stock.book import trial
from measurements.stock.bookkeeping.postings import State
from measurements.stock.models import Holding, Step
from measurements.vessels.models import Vessel
from measurements.vessels.services import VesselDetails, create_vessels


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
        first = self.earlier.versions()[0].recorded_at if self.earlier else None
        found = trial.states_before(self.site, {key: self.moments[key] for key in booked}, self.own, first)
        return {code: found.get(code) or State() for code in self.moments}

    @cached_property
    def tares(self) -> dict[str, ReadingDraft]:
        """Each vessel's last."""
        gaugings = Gauging.objects.standing().exclude(reference__in=self.own)
        gaugings = gaugings.filter(vessel__in=self.vessels.values(), taken_at__lte=max(self.moments.values()))
        found = last_tares(gaugings)
        return {code: found[vessel.pk] for code, vessel in self.vessels.items() if vessel.pk in found}

    def add_vessels(self, actor: Actor) -> None:
        """Add those that are new, and refuse a code that is unknown, or taken."""
        refuse_any(
            Fault(f"{path}.vessel", not_at_site(Vessel, self.site, each.vessel))
            for _end, path, each in self.draft.named()
            if not each.new and each.vessel not in self.vessels
        )
        if taken := list(self._taken()):
            raise Conflict(*taken)
        new = [(path, each) for _end, path, each in self.draft.named() if each.new]
        new = [(path, each) for path, each in new if each.vessel not in self.vessels]
        details = {each.vessel: self._details(each) for _path, each in new}
        try:
            added = create_vessels(actor=actor, site=self.site.code, vessels=details)
        except Conflict:
            raise
        except Refused as refusal:
            placed = ((*fault.field.split(".", 1), fault.message) for fault in refusal.faults)
            raise Refused(
                *(Fault(f"{new[int(n)][0]}.new.{name}", text) for n, name, text in placed)
            ) from None
        self.vessels.update((vessel.code, vessel) for vessel in added)

    def _taken(self) -> Iterator[Fault]:
        """One that never held anything will do, such as a cask of a filling that was voided."""
        message = _("There is a %(vessel)s already, which has been used. Give the new one another number.")
        new = {each.vessel for each in self.draft.destinations if each.new}
        its_own = (
            {each["vessel"] for each in self.earlier.destinations if each["new"]} if self.earlier else ()
        )
        # A filling that waited for a signal is dated before another that has taken its numbers.
        steps = Step.objects.filter(
            site=self.site, key__in=new.intersection(self.vessels).difference(its_own)
        )
        used = set(steps.exclude(product="").exclude(reference__in=self.own).values_list("key", flat=True))
        for _end, path, each in self.draft.named():
            if each.new and (each.vessel in used or self.states[each.vessel].product):
                yield Fault(f"{path}.vessel", message % {"vessel": each.vessel})

    def _details(self, named: VesselDraft) -> VesselDetails:
        new = named.new
        assert new is not None
        return VesselDetails(
            kind=new.kind,
            material=new.material,
            cask_type=new.cask_type,
            location=new.location or self.draft.location,
            properties={"capacity": new.capacity} if new.capacity else {},
        )
