"""Reading the account: a statement for any days."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from calculations.catalogue import FAMILIES
from measurements.access import Actor
from measurements.parties.services import names_of
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.sites.services import find_at_site, find_site
from measurements.stock.book import following
from measurements.stock.book.sums import draw_up, owed_by_stores
from measurements.stock.bookkeeping.pools import Pooled
from measurements.stock.bookkeeping.statement import across_the_boundary
from measurements.stock.models import Closing, Posting
from measurements.stock.models.derived import BETWEEN_OWNERS
from measurements.text import NAME_LENGTH, text_fault
from measurements.vessels.models import Product, Vessel
from measurements.vessels.services import find_product


@dataclass(frozen=True)
class Account:
    site: Site
    first_day: date
    last_day: date
    filters: dict[str, str]
    """Those of `product`, `duty_status`, `vessel` and `owner` by which it was narrowed."""
    statement: dict[str, Any]
    closing: Closing | None
    """Where these are exactly the days of a closed period."""
    closed_until: date | None


def account(
    *,
    actor: Actor,
    site: str,
    first_day: date | None = None,
    last_day: date | None = None,
    product: str = "",
    duty_status: str = "",
    vessel: str = "",
    owner: str = "",
) -> Account:
    """By default, from the start of the open period, or else of the month, to today."""
    place = find_site(actor, site)
    filters = {"product": product, "duty_status": duty_status, "vessel": vessel, "owner": owner}
    filters = {name: value for name, value in filters.items() if value}
    postings = _narrowed(place, product, duty_status, vessel, owner)
    last_day = last_day or max(place.today(), first_day or date.min)
    first_day = first_day or start_of_period(place, last_day)
    if last_day < first_day:
        raise Refused(Fault("last_day", _("A period cannot end before it starts.")))
    with following.current(place) as book:
        closing = place.closings.filter(first_day=first_day, last_day=last_day).first()
        if closing is not None and not filters:
            drawn = with_boundary(closing.statement)
        elif not filters:
            drawn = draw_up(place, first_day, last_day, book.ledger_size)
        else:
            size = closing.ledger_size if closing else book.ledger_size
            # A store owes as a whole, so no vessel and no owner has a part in that.
            pooled = Pooled() if vessel or owner else owed_by_stores(place, first_day, last_day, size)
            charges = [
                each
                for each in pooled.charges
                if product in ("", each.product) and duty_status in ("", each.duty_status)
            ]
            # No owner's account is filed. A sale that was entered late must stand before what the buyer took.
            dated_by = "day" if owner else "booked_on"
            drawn = draw_up(
                place,
                first_day,
                last_day,
                size,
                postings,
                pooled=pooled._replace(charges=charges),
                dated_by=dated_by,
            )
    return Account(place, first_day, last_day, filters, drawn, closing, book.closed_until)


def filed_account(closing: Closing) -> Account:
    days = closing.first_day, closing.last_day
    return Account(closing.site, *days, {}, with_boundary(closing.statement), closing, closing.last_day)


def with_boundary(filed: dict[str, Any]) -> dict[str, Any]:
    """A statement of format 1 lacks these figures, but its causes give them."""
    return filed | {
        key: [across_the_boundary(line) | line for line in filed[key]] for key in ("lines", "totals")
    }


def start_of_period(site: Site, day: date) -> date:
    closed = site.closings.filter(last_day__lt=day).order_by("-last_day").values_list("last_day", flat=True)
    return next((date.fromordinal(last.toordinal() + 1) for last in closed[:1]), day.replace(day=1))


def _narrowed(site: Site, product: str, duty_status: str, vessel: str, owner: str) -> QuerySet[Posting]:
    if message := text_fault(owner, NAME_LENGTH):
        raise Refused(Fault("owner", message))
    postings = Posting.objects.filter(site=site)
    postings = postings.filter(owned_by(owner)) if owner else postings.exclude(BETWEEN_OWNERS)
    if product:
        postings = postings.filter(product=find_product(product).code)
    if duty_status:
        postings = postings.filter(duty_status=duty_status)
    return postings.filter(holding__vessel=find_at_site(Vessel, site, vessel)) if vessel else postings


def owned_by(owner: str) -> Q:
    """The postings of a party, by any of its names. The index is of names in capitals."""
    return Q(*(Q(owner__iexact=name, owner=name) for name in names_of(owner)), _connector=Q.OR)


def product_units() -> dict[str, str]:
    return {
        code: FAMILIES[family].stock.unit for code, family in Product.objects.values_list("code", "family")
    }
