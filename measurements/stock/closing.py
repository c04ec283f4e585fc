"""Closing a period."""

from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty
from measurements.gauging.results import compute_pending
from measurements.ledger import registers
from measurements.ledger.appending import hold_the_head, log, logged
from measurements.ledger.checkpoints import sign_checkpoint
from measurements.ledger.models import Checkpoint, Entry
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sites.models import Site
from measurements.sites.services import find_site
from measurements.stock.book import following, sums
from measurements.stock.bookkeeping import terms
from measurements.stock.models import Book, Closing, Posting
from measurements.vessels.models import Product


class Closed(NamedTuple):
    row: Closing
    created: bool
    """False where the same period had been closed before."""


def close_period(
    *, actor: Actor, site: str, last_day: date, first_day: date | None = None, note: str = ""
) -> Closed:
    """File the statement of the open period up to `last_day`, and sign a checkpoint that covers it.

    Call it outside any transaction. A site's first period starts on `first_day`, by default the first of
    the month; each later one starts where the last ended.
    """
    place = find_site(actor, site, Duty.MANAGE)
    if last_day >= place.today():
        message = _("A period can be closed once its last day is over. At this site it is now %(today)s.")
        raise Refused(Fault("last_day", message % {"today": place.today()}))
    compute_pending()
    # What would stop the signing must stop the closing, which cannot be undone.
    sign_checkpoint()
    with logged(), following.current(place) as book:
        closing = place.closings.filter(last_day=last_day).first()
        repeated = closing is not None and first_day in (None, closing.first_day)
        if closing is None or not repeated:
            closing = next_closing(place, first_day, last_day)
            closing.note, closing.ledger_size = note, book.ledger_size
            closing.recorded_at, closing.recorded_by_id = timezone.now(), actor.pk
            refuse_any(registers.field_faults(closing))
            _draw_up(closing, book)
            closing.save(force_insert=True)
            log(closing, "closed", actor=actor)
    sign_checkpoint()
    return Closed(closing, created=not repeated)


def _draw_up(closing: Closing, book: Book) -> None:
    """Give it the statement of every entry before its own.

    Gaugings and results arrive without the book's lock, so only the ledger's head keeps them out. Every
    site's writers wait for that, so the work is done before it is taken, and again only if it was overtaken.
    """

    def statement() -> dict[str, Any]:
        _require_results(closing.site, closing.last_day)
        return sums.draw_up(closing.site, closing.first_day, closing.last_day, book.ledger_size)

    closing.statement = statement()
    closing.ledger_size = hold_the_head()
    arrived = Entry.objects.filter(index__gte=book.ledger_size)
    if arrived.filter(Q(site=closing.site.code) | Q(kind=Product.ledger_kind)).exists():
        following.follow(book)
        closing.statement = statement()


def next_closing(site: Site, first_day: date | None, last_day: date) -> Closing:
    """Unsaved, with the days of the period that would be closed."""
    previous = site.closings.order_by("-last_day").first()
    if previous is not None:
        start = previous.last_day + timedelta(1)
        if last_day < start or first_day not in (None, start):
            message = _("The account is closed up to %(day)s, so the open period starts on the day after.")
            field = "last_day" if last_day < start else "first_day"
            raise Conflict(Fault(field, message % {"day": previous.last_day}))
        first_day = start
    first_day = first_day or last_day.replace(day=1)
    if last_day < first_day:
        raise Refused(Fault("last_day", _("A period cannot end before it starts.")))
    return Closing(site=site, first_day=first_day, last_day=last_day, previous=previous)


def _require_results(site: Site, last_day: date) -> None:
    waiting = Posting.objects.filter(site=site, booked_on__lte=last_day, exceptions__contains=terms.PENDING)
    if references := sorted(set(waiting.values_list("reference", flat=True)[:5])):
        message = _("These wait for a gauging's result, so the period cannot be closed yet: %(references)s.")
        raise Conflict(Fault("", message % {"references": ", ".join(references)}))


def checkpoint_of(closing: Closing) -> Checkpoint | None:
    """The first that covers it."""
    entry = Entry.objects.filter(kind=Closing.ledger_kind, record_id=closing.pk).values("index")[:1]
    return Checkpoint.objects.filter(size__gt=entry).order_by("size", "id").first()
