"""The stock on the home page."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.sites.lists import visible_sites
from measurements.sites.models import Site
from measurements.stock import labels
from measurements.stock.book import following
from measurements.stock.bookkeeping.terms import written
from measurements.stock.lists.holdings import CaskListing
from measurements.stock.models import Holding
from measurements.stock.reports.overview import Stock, book_stock, losses_by_month
from measurements.web import figures
from measurements.web.cells import Link
from measurements.web.charts import Chart, Series
from measurements.web.listing import Column, Table, plain

_TOTALS = {"L": _("Pure alcohol in stock"), "kg": _("Other stock, by mass")}
_CHARTED_SITES = 4


def _quantity(stock: Stock) -> Link:
    query = urlencode({"site": stock.site, "product": stock.product, "duty_status": stock.duty_status})
    return Link(
        figures.stock(written(stock.quantity), stock.unit), f"{reverse('admin:stock_holdings')}?{query}"
    )


_COLUMNS = (
    plain(_("Site"), "site"),
    plain(_("Product"), "product"),
    Column(_("Duty status"), lambda stock: labels.DUTY_STATUSES[stock.duty_status]),
    Column(_("Book stock"), _quantity, numeric=True),
)


def overview(actor: Actor) -> dict[str, Any]:
    is_current = following.catch_up_if_quick(visible_sites(actor))
    stocks = book_stock(actor)
    totals: dict[str, Decimal] = defaultdict(Decimal, L=Decimal(0))
    for stock in stocks:
        totals[stock.unit] += stock.quantity
    return {
        "stock_is_current": is_current,
        "totals": [(_TOTALS[unit], figures.stock(written(total), unit)) for unit, total in totals.items()],
        "stock": Table(_("Stock"), _COLUMNS, stocks),
    }


def leaks(actor: Actor, most: int) -> tuple[Table, str]:
    """As the sweep last marked them: the list of casks would wait for the book."""
    marked = Holding.objects.filter(neighbours_loss__isnull=False).select_related("site", "vessel")
    first = CaskListing.first(within_sites(marked, actor), most)
    table = Table(_("Casks that may leak"), CaskListing.columns[:8], first)
    return table, f"{reverse('admin:stock_casks')}?possible_leak=true"


def charts(actor: Actor) -> list[Chart]:
    return [chart for site in visible_sites(actor)[:_CHARTED_SITES] for chart in _losses(site)]


def _losses(site: Site) -> Iterator[Chart]:
    today = site.today()
    months = losses_by_month(site, today.replace(year=today.year - 1, day=1), today)
    if spirit := [month for month in months if month.unit == "L"]:
        series = [
            Series(label, [(f"{month.month:%Y-%m}", getattr(month, name)) for month in spirit], "bars")
            for name, label in (
                ("allowance", _("Allowance")),
                ("losses", _("Losses")),
                ("chargeable", _("Chargeable")),
            )
        ]
        yield Chart(_("Losses against allowance at %(site)s") % {"site": site}, str(figures.LPA), series)
