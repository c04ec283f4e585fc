"""The lists that follow from the records: stock, casks, postings and what is still to gauge."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db.models import Sum
from django.http import HttpRequest, HttpResponseBase
from django.template.response import TemplateResponse
from django.utils.translation import gettext_lazy as _

from measurements.stock.bookkeeping.terms import ZERO
from measurements.stock.lists.cells import figure, page_url
from measurements.stock.lists.holdings import CaskListing, HoldingListing
from measurements.stock.lists.postings import PostingListing
from measurements.stock.lists.stocktake import CasesToCountListing, StocktakeListing, cases_to_count
from measurements.stock.models import Holding, Posting
from measurements.stock.reports import files
from measurements.stock.reports.account import product_units
from measurements.stock.reports.count_sheets import count_sheet
from measurements.web import exporting
from measurements.web.listing import Listing, Table
from measurements.web.pages import filtered, list_context, page
from measurements.web.record_admin import Action, offered
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page

COUNT_SHEET = "count_sheet"

MENU.extend(
    [
        MenuItem(Section.STOCK, 15, _("In stock"), "inventory_2", "stock_holdings"),
        MenuItem(Section.STOCK, 30, _("Casks"), "oil_barrel", "stock_casks"),
        MenuItem(Section.STOCK, 40, _("Stocktake"), "checklist", "stock_stocktake"),
        MenuItem(Section.STOCK, 50, _("Postings"), "receipt_long", "stock_postings"),
    ]
)


def _list_page(request: HttpRequest, listing: type[Listing], title: Any, **context: Any) -> HttpResponseBase:
    if exporting.PARAMETER in request.GET:
        return exporting.export(request, listing)
    return page(
        request, "stock/list.html", title, exportable=True, **{**list_context(request, listing), **context}
    )


def _totals(
    request: HttpRequest, listing: type[Listing], labels: dict[str, Any]
) -> Iterator[tuple[Any, Any]]:
    """The sums of these columns over all that match, so that the list can be tied to a figure."""
    filters = filtered(request, listing)
    if exporting.PARAMETER in request.GET or not filters.is_valid():
        return
    rows = list(
        filters.qs.prefetch_related(None)
        .values_list("product")
        .annotate(*(Sum(name) for name in labels))
        .order_by()
    )
    units = product_units()
    for position, label in enumerate(labels.values(), 1):
        for unit in sorted({units[row[0]] for row in rows}):
            total = sum((row[position] for row in rows if units[row[0]] == unit), ZERO)
            if total or position == 1:
                yield label, figure(total, unit)


def _in_words(filters: Listing) -> Iterator[str]:
    for name, value in filters.form.cleaned_data.items() if filters.is_valid() else ():
        if value not in (None, ""):
            field = filters.form.fields[name]
            choices = {True: _("Yes"), False: _("No"), **dict(getattr(field, "choices", ()))}
            yield f"{field.label}: {choices.get(value, value)}"


@admin_page("stock/holdings/", "stock_holdings")
def holdings_page(request: HttpRequest) -> HttpResponseBase:
    facts = list(_totals(request, HoldingListing, {"balance": _("Book stock of all that match")}))
    lead = _("Spirits are in litres of pure alcohol.")
    actions = offered(request, Holding)
    return _list_page(request, HoldingListing, _("In stock"), facts=facts, lead=lead, actions=actions)


@admin_page("stock/postings/", "stock_postings")
def postings_page(request: HttpRequest) -> HttpResponseBase:
    sums = {"amount": _("Sum of all that match"), "allowance": _("Allowance"), "chargeable": _("Chargeable")}
    if "totals" in request.GET:
        # Adding up reads every posting that matches, so the page asks for it after showing its rows.
        return TemplateResponse(
            request, "web/facts.html", {"facts": list(_totals(request, PostingListing, sums))}
        )
    # Whoever comes from a statement wants the rows, so the filters are told in a line and stay folded.
    told = " · ".join(_in_words(PostingListing(request.GET, queryset=Posting.objects.none())))
    return _list_page(
        request, PostingListing, _("Postings"), summed=request.GET.get("site"), lead=told, narrowed=False
    )


@admin_page("stock/casks/", "stock_casks")
def casks_page(request: HttpRequest) -> HttpResponseBase:
    leaks = Action(_("Possible leaks"), page_url("stock_casks", possible_leak="true"))
    lead = _("In litres of pure alcohol. The loss a year is in per cent of the original.")
    return _list_page(
        request, CaskListing, _("Casks"), actions=[leaks, *offered(request, Holding)], lead=lead
    )


def _count_sheets(request: HttpRequest) -> Iterable[Action]:
    asked = {name: value for name, value in request.GET.items() if name in StocktakeListing.base_filters}
    for file_format in files.FORMATS:
        url = page_url("stock_stocktake", **asked, **{COUNT_SHEET: file_format})
        yield Action(_("Count sheet, %(format)s") % {"format": file_format.upper()}, url)


@admin_page("stock/stocktake/", "stock_stocktake")
def stocktake_page(request: HttpRequest) -> HttpResponseBase:
    filters = filtered(request, StocktakeListing)
    if not filters.is_valid():
        return _list_page(request, StocktakeListing, _("Stocktake"))
    cased = list(cases_to_count(actor_of(request), request.GET))
    if COUNT_SHEET in request.GET:
        return count_sheet(actor_of(request), filters.qs, request.GET[COUNT_SHEET], cased)
    left = filters.qs.count()
    return _list_page(
        request,
        StocktakeListing,
        _("Stocktake"),
        facts=[(_("Vessels still to gauge"), left), (_("Kinds of cased goods still to count"), len(cased))],
        tables=[Table(_("Cased goods"), CasesToCountListing.columns, cased)] if cased else [],
        actions=list(_count_sheets(request)) if left or cased else [],
    )
