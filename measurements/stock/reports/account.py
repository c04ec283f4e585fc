"""Reading the account: a statement for any days."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from calculations.catalogue import FAMILIES
from measurements.access import Actor
from measurements.refusals import Fault, Refused
from measurements.sites.models import Site
from measurements.sites.services import find_at_site, find_site
from measurements.stock.book import following
from measurements.stock.book.sums import draw_up
from measurements.stock.models import Closing, Posting
from measurements.vessels.models import Product, Vessel
from measurements.vessels.services import find_product


@dataclass(frozen=True)
class Account:
    site: Site
    first_day: date
    last_day: date
    filters: dict[str, str]
    """Those of `product`, `duty_status` and `vessel` by which it was narrowed."""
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
) -> Account:
    """By default, from the start of the open period, or else of the month, to today."""
    place = find_site(actor, site)
    filters = {"product": product, "duty_status": duty_status, "vessel": vessel}
    filters = {name: value for name, value in filters.items() if value}
    postings = _narrowed(place, product, duty_status, vessel)
    last_day = last_day or max(place.today(), first_day or date.min)
    first_day = first_day or start_of_period(place, last_day)
    if last_day < first_day:
        raise Refused(Fault("last_day", _("A period cannot end before it starts.")))
    with following.current(place) as book:
        closing = place.closings.filter(first_day=first_day, last_day=last_day).first()
        if closing is not None and not filters:
            drawn = closing.statement
        else:
            size = closing.ledger_size if closing else book.ledger_size
            drawn = draw_up(place, first_day, last_day, size, postings)
    return Account(place, first_day, last_day, filters, drawn, closing, book.closed_until)


def filed_account(closing: Closing) -> Account:
    days = closing.first_day, closing.last_day
    return Account(closing.site, *days, {}, closing.statement, closing, closing.last_day)


def start_of_period(site: Site, day: date) -> date:
    closed = site.closings.filter(last_day__lt=day).order_by("-last_day").values_list("last_day", flat=True)
    return next((date.fromordinal(last.toordinal() + 1) for last in closed[:1]), day.replace(day=1))


def _narrowed(site: Site, product: str, duty_status: str, vessel: str) -> QuerySet[Posting]:
    postings = Posting.objects.filter(site=site)
    if product:
        postings = postings.filter(product=find_product(product).code)
    if duty_status:
        postings = postings.filter(duty_status=duty_status)
    return postings.filter(holding__vessel=find_at_site(Vessel, site, vessel)) if vessel else postings


def product_units() -> dict[str, str]:
    return {
        code: FAMILIES[family].stock.unit for code, family in Product.objects.values_list("code", "family")
    }
