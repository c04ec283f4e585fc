"""Keeping schedules, and starting their runs when they are due."""

from contextlib import suppress
from datetime import date, datetime
from typing import Unpack

from django.db.models import Exists, OuterRef
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, require
from measurements.ledger import registers
from measurements.ledger.appending import logged
from measurements.recalculation import scopes, states
from measurements.recalculation.models import Run, Schedule
from measurements.refusals import Conflict
from measurements.sites.models import Site
from measurements.sites.services import find_site

NIGHTLY, NIGHTLY_CRON = "nightly", "30 2 * * *"


class ScheduleDetails(scopes.ScopeDetails, total=False):
    cron: str
    apply: bool
    retired_on: date | None


def create_schedule(*, actor: Actor, site: str, code: str, **details: Unpack[ScheduleDetails]) -> Schedule:
    place = find_site(actor, site, Duty.MANAGE)
    schedule = Schedule(site=place, code=code, served_until=timezone.now(), **scopes.resolved(place, details))
    return registers.create(schedule, actor=actor, faults=scopes.faults(schedule))


def change_schedule(
    *, actor: Actor, schedule: Schedule, reason: str, **details: Unpack[ScheduleDetails]
) -> Schedule:
    require(actor, Duty.MANAGE, schedule.site_id)
    changes = scopes.resolved(schedule.site, details)
    with logged():
        schedule = registers.locked(schedule)
        # Times that passed under another expression, or in retirement, were not missed.
        if changes.get("cron", schedule.cron) != schedule.cron or schedule.next_due is None:
            changes["served_until"] = max(timezone.now(), schedule.served_until)
        return registers.change(schedule, changes, actor=actor, reason=reason, faults=scopes.faults)


def give_each_site_its_nightly() -> None:
    """A manager who wants none retires it, and then it does not come back."""
    has_one = Exists(Schedule.objects.filter(site=OuterRef("pk"), code=NIGHTLY))
    for site in Site.objects.filter(~has_one).order_by("pk"):
        schedule = Schedule(site=site, code=NIGHTLY, cron=NIGHTLY_CRON, served_until=timezone.now())
        with suppress(Conflict):  # another sweep came first
            registers.create(schedule, actor=None)


def start_due(now: datetime) -> list[Run]:
    """Start one run for each schedule that is due, however many of its times were missed.

    A schedule whose last run is still under way stays due until that has ended.
    """
    started = []
    for seen in Schedule.objects.select_related("site").order_by("pk"):
        if not _is_due(seen, now):
            continue
        with logged():
            schedule = registers.locked(seen)
            if not _is_due(schedule, now) or schedule.runs.filter(state__in=Run.ACTIVE).exists():
                continue
            run = Run(
                schedule=schedule,
                due_at=schedule.next_due,
                reason=_("The schedule “%(code)s” was due.") % {"code": schedule.code},
                **{name: getattr(schedule, name) for name in ("site", "apply", *scopes.FIELDS)},
            )
            started.append(states.begin(run, None))
            schedule.served_until = now
            schedule.save(update_fields=["served_until"])
    return started


def _is_due(schedule: Schedule, now: datetime) -> bool:
    due = schedule.next_due
    return due is not None and due.timestamp() <= now.timestamp()
