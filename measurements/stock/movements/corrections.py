"""Guarding movements and the book against the correction or voiding of a gauging that they rest on.

The book also answers here when a vessel is to be retired.
"""

from dataclasses import replace
from datetime import date
from typing import Any

from django.dispatch import receiver
from django.utils.translation import gettext as _

from measurements.approvals import superseding
from measurements.gauging.models import Gauging
from measurements.ledger.records import Record
from measurements.refusals import Conflict, Fault
from measurements.sites.models import Site
from measurements.stock.book import following, trial
from measurements.stock.book.changes import Touched
from measurements.stock.book.loading import Loader
from measurements.stock.models import Movement, Step
from measurements.stock.movements import checks
from measurements.stock.movements.gaugings import left_behind, misfits
from measurements.vessels.models import Vessel
from measurements.vessels.services import asking_the_book


@receiver(superseding.storing, sender=Gauging)
def _guard_movements(row: Gauging, judged: bool = False, fitted: bool = False, **signal: Any) -> None:
    """A gauging may be corrected under its movements only so far as it still fits them, and the book."""
    if judged and fitted:
        return
    site = row.site
    book = following.lock(site)
    valued = site.movements.filter(gaugings__contains=[row.reference]).standing()
    if movements := Movement.records(valued):
        _require_fit(row, movements)
    if judged or checks.has_a_manager(row):
        return
    touched = Touched()
    touched.by_gaugings(site, {row.pk}, set())
    if touched:
        following.follow(book)
        checks.judge(site, touched, row)


def _require_fit(row: Gauging, movements: list[Record]) -> None:
    names = {"gauging": row.reference, "movements": ", ".join(each["reference"] for each in movements)}
    if row.voided:
        message = _("%(gauging)s values the movement %(movements)s. Void or correct the movement first.")
        raise Conflict(Fault("", message % names))
    facts = trial.with_trial_results(Loader(row.site).behind(movements))
    gauged = facts.gauged()
    was = replace(facts, gaugings=[g for g in facts.gaugings if g["id"] != row.pk]).gauged()[row.reference]
    faults = [
        fault
        for movement in movements
        for fault in misfits(movement, gauged, facts) or left_behind(movement, was, gauged)
    ]
    if faults:
        message = _(
            "%(gauging)s would no longer fit the movement %(movements)s. Correct the movement first; "
            "or void it, correct the gauging, and then correct the voided movement."
        )
        raise Conflict(Fault("", message % names), *(Fault("", fault.message) for fault in faults))


@receiver(asking_the_book, sender=Vessel)
def _holds_stock(vessel_id: int, day: date, or_later: bool, **signal: Any) -> bool:
    vessel = Vessel.objects.get(pk=vessel_id)
    following.catch_up(Site.objects.filter(pk=vessel.site_id))
    since = Step.objects.filter(site=vessel.site_id, key=vessel.code, until__gte=day)
    return (since if or_later else since.filter(day__lt=day)).exclude(balance=0).exists()
