"""A site's findings as the ledger now stands, and managers' answers to them."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from threading import Lock
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, Duty, within_sites
from measurements.inspection.at_stake.finding import unanswered, with_answers
from measurements.inspection.at_stake.listing import Finding
from measurements.inspection.models import Answer
from measurements.inspection.review.site_records import SiteRecords
from measurements.ledger import registers, wording
from measurements.ledger.appending import EVENT, log, logged
from measurements.ledger.copying import collector_paused
from measurements.ledger.models import Entry
from measurements.ledger.records import UNREADABLE
from measurements.ledger.tree import current_size
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sites.lists import site_filter
from measurements.sites.models import Site
from measurements.sites.services import find_site
from measurements.stock.bookkeeping.terms import written
from measurements.web import figures
from measurements.web.cells import link_to
from measurements.web.listing import SITE, Column, Listing, plain

wording.EVENTS["answer.recorded"] = _("A finding was answered: %(message)s")

_LISTS_KEPT = 4
_kept: dict[tuple[object, ...], list[Finding]] = {}
_keeping = Lock()


@dataclass(frozen=True)
class Reviewed:
    site: Site
    first_day: date
    last_day: date
    findings: list[Finding]


class Answered(NamedTuple):
    row: Answer
    created: bool
    """False where the same had been said before."""


def site_findings(
    *, actor: Actor, site: str, first_day: date | None = None, last_day: date | None = None
) -> Reviewed:
    """By default for the month before `last_day`'s and its own, up to today."""
    place = find_site(actor, site)
    last_day = last_day or max(place.today(), first_day or date.min)
    first_day = first_day or date.fromordinal(max(last_day.replace(day=1).toordinal() - 1, 1)).replace(day=1)
    if last_day < first_day:
        raise Refused(Fault("last_day", str(_("A period cannot end before it starts."))))
    return Reviewed(place, first_day, last_day, findings_at(place, current_size(), first_day, last_day))


def findings_at(site: Site, size: int, first_day: date, last_day: date) -> list[Finding]:
    """When the ledger had this size."""
    records = SiteRecords(site, size)
    # Turning a page or answering changes no finding, so neither waits for them all again.
    key = (first_day, last_day, site.today(), *_newest_entries(site, size))
    if (found := _kept.get(key)) is None:
        try:
            with collector_paused():
                found = unanswered(records, first_day, last_day, timezone.now())
        except UNREADABLE as error:
            message = _("The findings cannot be worked out, because a record is damaged. Verify the records.")
            raise Conflict(Fault("", str(message))) from error
        with _keeping:
            _kept[key] = found
            for old in list(_kept)[:-_LISTS_KEPT]:
                del _kept[old]
    return with_answers(found, records)


def _newest_entries(site: Site, size: int) -> list[bytes]:
    """The hashes of the last that can bear on the site's findings."""
    own = Q(site=site.code) & ~Q(kind__in=[EVENT, Answer.ledger_kind])
    entries = Entry.objects.filter(index__lt=size).order_by("-index").values_list("hashes", flat=True)
    products = Q(action__in=["product.created", "product.changed"])
    return [bytes(entries.filter(which).first() or b"") for which in (own, products)]


def listed_finding(reviewed: Reviewed, finding: str) -> Finding:
    if found := next((each for each in reviewed.findings if each.id == finding), None):
        return found
    message = _("There is no such finding from %(first)s to %(last)s.")
    raise Refused(Fault("finding", message % {"first": reviewed.first_day, "last": reviewed.last_day}))


def answer_finding(
    *,
    actor: Actor,
    site: str,
    finding: str,
    text: str,
    first_day: date | None = None,
    last_day: date | None = None,
    amount: Decimal | None = None,
) -> Answered:
    """The days are those for which it was listed. Any `amount` must still be what is at stake."""
    place = find_site(actor, site, Duty.MANAGE)
    reviewed = site_findings(actor=actor, site=site, first_day=first_day, last_day=last_day)
    found = listed_finding(reviewed, finding)
    if amount is not None and amount != found.amount:
        message = _("This finding has changed since you read it: %(message)s")
        raise Conflict(Fault("amount", message % {"message": found.message}))
    said = {
        "finding": found.id,
        "amount": written(found.amount),
        "text": text.strip(),
        "recorded_by_id": actor.pk,
    }
    row = Answer(site=place, first_day=reviewed.first_day, last_day=reviewed.last_day, **said)
    row.code, row.message, row.unit, row.recorded_at = (
        found.code,
        str(found.message),
        found.unit,
        timezone.now(),
    )
    refuse_any(registers.field_faults(row))
    with logged():
        registers.locked(place)
        if repeated := place.answers.filter(**said).first():
            return Answered(repeated, created=False)
        row.save(force_insert=True)
        log(row, "recorded", actor=actor, reason=row.text)
    return Answered(row, created=True)


class AnswerListing(Listing):
    searched = ("finding", "message", "text")
    columns = (
        Column(_("Answer"), link_to),
        SITE,
        plain(_("Finding"), "message"),
        Column(_("At stake"), lambda row: figures.stock(row.amount, row.unit), numeric=True),
        plain(_("From"), "first_day"),
        plain(_("To"), "last_day"),
        plain(_("Text"), "text"),
        plain(_("By"), "recorded_by.username"),
        Column(_("Recorded"), lambda row: row.site.local(row.recorded_at)),
    )

    site = site_filter()

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return within_sites(Answer.objects.select_related("site", "recorded_by"), actor)
