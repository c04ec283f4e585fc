"""The account, its closed periods and its allowances."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty, may
from measurements.parties.models import Party
from measurements.sites.lists import visible_sites
from measurements.sites.models import Site
from measurements.stock.admin.forms import AccountForm, AllowanceForm, ClosingForm
from measurements.stock.lists.cells import page_url
from measurements.stock.lists.recorded import AllowanceListing, ClosingListing
from measurements.stock.models import Allowance, Closing, Movement
from measurements.stock.reports import files, tables
from measurements.stock.reports.account import Account, filed_account
from measurements.web.cells import link_to
from measurements.web.exporting import PARAMETER
from measurements.web.forms import ServiceForm
from measurements.web.pages import answered, page
from measurements.web.record_admin import Action, Facts, RecordAdmin, RegisterAdmin, list_url, offers
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page

MENU.append(MenuItem(Section.STOCK, 10, _("Account"), "account_balance", "stock_account"))


def _asking_for(account: Account) -> dict[str, Any]:
    days = {"first_day": account.first_day, "last_day": account.last_day}
    return {"site": account.site.code, **days, **account.filters}


def _downloads(account: Account) -> Iterable[Action]:
    for file_format in files.FORMATS:
        yield Action(
            file_format.upper(), page_url("stock_account", **_asking_for(account), export=file_format)
        )


@admin_page("stock/account/", "stock_account")
def account_page(request: HttpRequest) -> HttpResponseBase:
    actor = actor_of(request)
    first_site = visible_sites(actor).values_list("code", flat=True).first()
    form = AccountForm({"site": first_site, **request.GET.dict()}, actor=actor)
    account: Account | None = answered(form)
    if account is None:
        return page(request, "stock/account.html", _("Account"), form=form)
    if request.GET.get(PARAMETER) in files.FORMATS:
        return files.statement_file(actor, account, request.GET[PARAMETER])
    actions = list(_downloads(account))
    held = {"site": account.site.code, "day": account.last_day, **account.filters}
    actions.append(Action(_("Closing stock"), page_url("stock_holdings", **held)))
    if account.closing is not None:
        actions.append(Action(_("Closed period"), link_to(account.closing).url))
    elif (
        may(actor, Duty.MANAGE)
        and (account.closed_until or date.min) < account.last_day < account.site.today()
    ):
        start = {} if account.closed_until else {"first_day": account.first_day}
        url = list_url(Closing, "add", site=account.site.code, last_day=account.last_day, **start)
        actions.append(Action(_("Close the period"), url, primary=True))
    return page(
        request,
        "stock/account.html",
        _("Account"),
        form=AccountForm(_asking_for(account), actor=actor),
        actions=actions,
        asked=" · ".join(
            [account.site.code, f"{account.first_day} – {account.last_day}", *account.filters.values()]
        ),
        facts=tables.facts(account),
        **_statement(account),
    )


def _statement(account: Account) -> dict[str, Any]:
    return {
        "headlines": tables.headline(account),
        "warnings": tables.warnings(account),
        "tables": tables.for_reading(account),
        "explanation": tables.explanation(),
    }


@admin.register(Closing)
class ClosingAdmin(RecordAdmin):
    listing = ClosingListing
    menu = (Section.STOCK, 60, "lock")
    form_class = ClosingForm
    record_template = "stock/closing.html"

    def _add_title(self) -> str:
        return str(_("Close a period"))

    def adding(self, request: HttpRequest, form: ServiceForm, **context: Any) -> HttpResponse:
        lead = _(
            "Closing files the statement for good and signs a checkpoint. Whatever changes in the period "
            "afterwards appears as an adjustment in the next."
        )
        return super().adding(request, form, lead=lead, submit=_("Close the period"))

    def facts(self, row: Closing) -> Facts:
        return tables.facts(filed_account(row))

    def buttons(self, request: HttpRequest, row: Closing) -> Iterable[Action]:
        return _downloads(filed_account(row))

    def record_context(self, request: HttpRequest, row: Closing) -> dict[str, Any]:
        return _statement(filed_account(row))


@admin.register(Allowance)
class AllowanceAdmin(RegisterAdmin):
    listing = AllowanceListing
    menu = (Section.STOCK, 70, "percent")
    form_class = AllowanceForm


@offers(Site)
def _account_of_site(request: HttpRequest, site: Site | None) -> Iterable[Action]:
    if site is not None:
        yield Action(_("Account"), page_url("stock_account", site=site.code))


@offers(Party)
def _stock_of_party(request: HttpRequest, party: Party | None) -> Iterable[Action]:
    if party is not None:
        yield Action(_("Their stock"), page_url("stock_holdings", owner=party.code))
        yield Action(_("Their account"), page_url("stock_account", owner=party.code))
        yield Action(_("Sent or received"), list_url(Movement, party=party.code))
