"""The account, its closed periods and its allowances."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, Duty, may
from measurements.parties.models import Party
from measurements.sites.lists import visible_sites
from measurements.sites.models import Site
from measurements.stock.admin.forms import AccountForm, AllowanceForm, ClosingForm, PeriodForm
from measurements.stock.checklist import Checklist
from measurements.stock.lists.cells import figure, page_url
from measurements.stock.lists.recorded import AllowanceListing, ClosingListing
from measurements.stock.models import Allowance, Closing, Movement
from measurements.stock.reports import files, tables
from measurements.stock.reports.account import Account, filed_account
from measurements.web.cells import link_to
from measurements.web.exporting import PARAMETER
from measurements.web.forms import ServiceForm
from measurements.web.pages import answered, form_page, page
from measurements.web.record_admin import Action, Facts, RecordAdmin, RegisterAdmin, list_url, offers
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page

MENU.append(MenuItem(Section.STOCK, 10, _("Account"), "account_balance", "stock_account"))


def _asking_for(account: Account) -> dict[str, Any]:
    days = {"first_day": account.first_day, "last_day": account.last_day}
    return {"site": account.site.code, **days, **account.filters}


def _in_a_line(account: Account) -> str:
    return " · ".join(
        [account.site.code, f"{account.first_day} – {account.last_day}", *account.filters.values()]
    )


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
    held = {"site": account.site.code, "day": account.last_day, **account.filters}
    actions = [Action(_("Closing stock"), page_url("stock_holdings", **held))]
    if set(account.filters) == {"owner"} and account.last_day <= account.site.today():
        actions.append(
            Action(_("Owner's statement"), page_url("stock_owner_statement", **_asking_for(account)))
        )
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
        asked=_in_a_line(account),
        files=list(_downloads(account)),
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


def _due(actor: Actor, typed: dict[str, Any]) -> dict[str, Any]:
    """By default the first month that is still open, or with none closed the last that is over."""
    sites = visible_sites(actor)
    site = next((each for each in sites if typed["site"] in ("", each.code)), None)
    if site is None or typed["last_day"]:
        return {**typed, "site": typed["site"] or (site and site.code)}
    closed = site.closings.order_by("last_day").values_list("last_day", flat=True).last()
    following_month = ((closed + timedelta(1)).replace(day=28) + timedelta(4)) if closed else site.today()
    return {**typed, "site": site.code, "last_day": following_month.replace(day=1) - timedelta(1)}


def _before_closing(found: Checklist) -> dict[str, Any]:
    drawn = found.account
    return {
        "asked": _in_a_line(drawn),
        "actions": [Action(_("The whole statement"), page_url("stock_account", **_asking_for(drawn)))],
        "headlines": tables.headline(drawn),
        "tables": tables.for_reading(drawn)[:1],
        "checks": [
            (check, [figure(amount, unit) for unit, amount in check.amounts.items()])
            for check in found.checks
        ],
        "is_clear": found.is_clear,
        "can_close": drawn.last_day < drawn.site.today(),
        "submit": _("Close the period") if found.is_clear else _("Close the period all the same"),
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
        """The statement and the checklist come first, and the button that closes stands beneath them."""
        actor = actor_of(request)
        typed = {
            name: (request.POST or request.GET).get(name, "") for name in ("site", "first_day", "last_day")
        }
        period = PeriodForm(_due(actor, typed), actor=actor)
        found: Checklist | None = answered(period)
        if found is not None:
            drawn = found.account
            form.initial.update(
                site=drawn.site.code,
                first_day=drawn.first_day.isoformat(),
                last_day=drawn.last_day.isoformat(),
            )
            context |= _before_closing(found)
        back, title = self._list_link(), self._add_title()
        return form_page(
            request, form, title, template="stock/close.html", back=back, period=period, **context
        )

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
