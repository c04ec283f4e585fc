"""All that happened to one vessel, newest first and in words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.utils.translation import gettext as _

from measurements.gauging import titles as gauging_titles
from measurements.gauging.lists import headline
from measurements.gauging.models import Gauging
from measurements.jobs import titles as job_titles
from measurements.jobs.models import Job
from measurements.jobs.writing import GAUGING, MOVE, MOVEMENT
from measurements.parties.services import parties_named
from measurements.stock import titles
from measurements.stock.models import Movement, Step
from measurements.vessels.models import Vessel
from measurements.vessels.places import EVER
from measurements.web import figures
from measurements.web.cells import Badge, Figure, link_to, state_badge

_STEPS_OF_ONE = 3
"""At most, in one vessel: a count, and stock going out and coming back in."""


@dataclass
class Happening:
    when: date
    """With the time of day, where that is known."""
    what: Any
    details: list[Any] = field(default_factory=list)
    badge: Badge | None = None
    steps: list[tuple[Step | None, Step]] = field(default_factory=list)
    """What it did to the book, in order: each step with the one before."""

    @property
    def change(self) -> Figure | None:
        total = sum((new.balance - (old.balance if old else 0) for old, new in self.steps), Decimal(0))
        return figures.stock(f"{total:+f}", self.steps[-1][1].unit) if total else None

    @property
    def balance(self) -> Figure | None:
        return figures.stock(self.steps[-1][1].balance, self.steps[-1][1].unit) if self.steps else None


class Story:
    def __init__(self, vessel: Vessel, most: int) -> None:
        self.vessel, self.site, self.most = vessel, vessel.site, most
        self._all: list[Happening] = []
        self._by_record: dict[tuple[str, str], Happening] = {}
        self._moves: set[tuple[str, str]] = set()
        self._jobs()
        self._movements()
        self._gaugings()
        self._book()
        self._all += self._stays()
        self._all.sort(key=self._order, reverse=True)

    @property
    def happenings(self) -> list[Happening]:
        return self._all[: self.most]

    @property
    def has_earlier(self) -> bool:
        return len(self._all) > self.most

    def _order(self, each: Happening) -> tuple[datetime, int]:
        moment = (
            each.when
            if isinstance(each.when, datetime)
            else datetime.combine(each.when, time.max, self.site.zone)
        )
        return moment, each.steps[-1][1].steps if each.steps else 0

    def _add(self, row: Any, when: datetime, title: str, *details: Any) -> Happening:
        badge = state_badge("voided") if row.voided else Badge(_("Corrected")) if row.supersedes_id else None
        shown = [each for each in details if each]
        self._all.append(happening := Happening(self.site.local(when), link_to(row, title), shown, badge))
        return happening

    def _jobs(self) -> None:
        """A job stands for the records that it wrote."""
        rows = Job.objects.latest_versions().filter(site=self.site, codes__contains=[self.vessel.code])
        for job in rows.order_by("-at", "-id")[: self.most + 1]:
            moved = [part for part in job.parts_of(MOVE) if part["vessel"] == self.vessel.code]
            places = [_("To %(location)s") % part for part in moved]
            happening = self._add(job, job.at, job_titles.title(job), job.party, job.document, *places)
            if not job.voided:
                self._moves.update((part["day"], part["location"]) for part in moved)
            for kind in (GAUGING, MOVEMENT):
                self._by_record.update({(kind, each): happening for each in job.references(kind)})

    def _movements(self) -> None:
        rows = Movement.objects.latest_versions().filter(site=self.site, vessels__contains=[self.vessel.code])
        latest = list(
            rows.order_by("-moved_at", "-id").values_list("pk", flat=True)[: _STEPS_OF_ONE * (self.most + 1)]
        )
        for movement in titles.with_casks(Movement.objects.filter(pk__in=latest)).order_by("-id"):
            key = (MOVEMENT, movement.reference)
            if key not in self._by_record:
                title = titles.title_of(movement)
                self._by_record[key] = self._add(
                    movement, movement.moved_at, title, movement.party, movement.document
                )
            if not movement.voided:
                for reference in movement.gaugings:
                    self._by_record.setdefault((GAUGING, reference), self._by_record[key])
                self._all += self._declared_filling(movement)

    def _declared_filling(self, movement: Movement) -> Iterator[Happening]:
        for leg in movement.destinations:
            declared = leg.get("declared", {})
            if leg["vessel"] == self.vessel.code and "filled_on" in declared:
                original = [figures.alcohol(declared["original"])] if "original" in declared else []
                yield Happening(
                    date.fromisoformat(declared["filled_on"]), _("Filled, by its papers"), [*original]
                )

    def _gaugings(self) -> None:
        rows = Gauging.objects.latest_versions().filter(vessel=self.vessel).order_by("-taken_at", "-id")
        latest = rows.values_list("pk", "reference")[: _STEPS_OF_ONE * (self.most + 1)]
        alone = [pk for pk, reference in latest if (GAUGING, reference) not in self._by_record]
        for gauging in (
            Gauging.objects.filter(pk__in=alone[: self.most + 1]).prefetch_related("results").order_by("-id")
        ):
            gauging.vessel = self.vessel
            found = (figure for _label, figure in headline(gauging.result))
            happening = self._add(gauging, gauging.taken_at, gauging_titles.title_of(gauging), *found)
            self._by_record[GAUGING, gauging.reference] = happening

    def _book(self) -> None:
        rows = Step.objects.filter(site=self.site, key=self.vessel.code).defer("flow", "contents")
        wanted = _STEPS_OF_ONE * (self.most + 1) + 1
        steps: list[Any] = list(rows.order_by("-steps")[:wanted])[::-1]
        owners = parties_named({step.owner for step in steps})
        if len(steps) < wanted:
            steps.insert(0, None)
        for old, new in pairwise(steps):
            happening = self._by_record.get((MOVEMENT if new.movement_id else GAUGING, new.reference))
            if happening is None:
                continue
            happening.steps.append((old, new))
            if new.balance and new.owner and new.owner != (old and old.owner):
                name = owners[new.owner].name if new.owner in owners else new.owner
                happening.details.append(_("Owner: %(name)s") % {"name": name})

    def _stays(self) -> Iterator[Happening]:
        for before, stay in pairwise(self.vessel.locations):
            if (
                stay["from"] != EVER
                and stay["location"] != before["location"]
                and (stay["from"], stay["location"]) not in self._moves
            ):
                left = [_("From %(location)s") % before] if before["location"] else []
                what = _("Moved to %(location)s") % stay if stay["location"] else _("Taken from its place")
                yield Happening(date.fromisoformat(stay["from"]), what, [*left])
