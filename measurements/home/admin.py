"""What stands now, and what waits for somebody."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, Duty, Role, may
from measurements.approvals.lists import ProposalListing
from measurements.gauging.lists import GaugingListing
from measurements.home import (  # noqa: F401 - some add pages
    first_steps,
    hubs,
    mail,
    search,
    stock,
    vessel_page,
    vouching,
)
from measurements.home.conditions import conditions
from measurements.home.setting_up import page as set_up  # noqa: F401 - it adds its page
from measurements.home.setting_up.forms import PresetForm
from measurements.inspection.packs.exporting import usual_period
from measurements.inspection.watching import last_verification, signing_failure
from measurements.instruments.lists import DUE_SOON_DAYS, InstrumentListing
from measurements.jobs.links import job_links
from measurements.jobs.lists import JobListing
from measurements.jobs.models import Job
from measurements.recalculation.lists import RunListing
from measurements.recalculation.runs import waiting_runs
from measurements.recalculation.service import service_state
from measurements.sites.lists import visible_sites
from measurements.sites.models import Site
from measurements.visits.models import Visit
from measurements.web.cells import admin_url
from measurements.web.listing import Listing, Table
from measurements.web.pages import page
from measurements.web.record_admin import Action, list_url
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page

_BRIEF = 5
_ROWS = _BRIEF + 1
_FLAGGED_DAYS = 30

MENU.append(MenuItem(Section.GAUGING, -10, _("Home"), "home", "index"))


@admin_page("", "index")
def home_page(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    sites = list(visible_sites(actor))
    service, verification = service_state(), last_verification()
    context: dict[str, Any] = {"service": service, "signing_failure": signing_failure()}
    context |= {"conditions": conditions(), "manages": may(actor, Duty.MANAGE)}
    if not sites:
        form = PresetForm(actor=actor) if context["manages"] and actor.site_codes is None else None
        return page(request, "home/welcome.html", _("Welcome"), form=form, **context)
    context["lead"] = " · ".join(site.name for site in sites[:_ROWS])
    if actor.role == Role.OPERATOR:
        return page(request, "home/floor.html", _("Home"), **context, **_floor(actor))
    if may(actor, Duty.INSPECT):
        context["packs"] = [(site, *usual_period(site.today())) for site in sites[:_ROWS]]
    context |= stock.overview(actor)
    return page(
        request,
        "home/home.html",
        _("Home"),
        actions=list(_actions(actor)),
        steps=[step for step in first_steps.remaining(actor) if step.url and not step.done],
        verification=verification,
        verified_at=verification and verification.finished_at and sites[0].local(verification.finished_at),
        waiting=_briefly(_waiting(actor, sites[0])),
        **context,
    )


@admin_page("losses/", "losses")
def losses_part(request: HttpRequest) -> HttpResponse:
    """Fetched once the home page is shown, since it adds up a year of postings."""
    return TemplateResponse(request, "web/charts.html", {"charts": stock.charts(actor_of(request))})


def _floor(actor: Actor) -> dict[str, Any]:
    latest = JobListing.first(JobListing.visible(actor).standing(), _BRIEF)  # type: ignore[attr-defined]
    return {
        "jobs": job_links(actor),
        "waiting": _briefly([_approvals(actor)]),
        "latest": Table(_("Latest jobs"), JobListing.columns[:2], latest),
    }


def _briefly(waiting: Iterable[tuple[Table, str]]) -> list[tuple[Table, str, bool]]:
    """Those that have rows, each with whether it has more than it shows."""
    found = ((table, url, list(table.items)) for table, url in waiting)
    return [
        (replace(table, items=rows[:_BRIEF]), url, len(rows) > _BRIEF) for table, url, rows in found if rows
    ]


def _approvals(actor: Actor) -> tuple[Table, str]:
    return _table(_("Corrections that wait for approval"), ProposalListing, actor, state="waiting")


def _actions(actor: Actor) -> Iterator[Action]:
    if may(actor, Duty.GAUGE):
        yield Action(_("New job"), admin_url(Job, "add"), primary=True)
    if may(actor, Duty.VISIT):
        yield Action(_("New visit"), admin_url(Visit, "add"), primary=True)
    yield Action(_("Account"), reverse("admin:stock_account"))
    yield Action(_("Findings"), reverse("admin:findings"))


def _table(title: Any, listing: type[Listing], actor: Actor, **filters: Any) -> tuple[Table, str]:
    """The first rows of a list, and the address of all of them."""
    rows = listing(filters, queryset=listing.visible(actor)).qs
    return Table(title, listing.columns, listing.first(rows, _ROWS)), list_url(rows.model, **filters)


def _waiting(actor: Actor, site: Site) -> Iterator[tuple[Table, str]]:
    runs = waiting_runs(actor)
    # Without the time, so that the litres fit on a laptop's screen.
    number, state, _started, *others = RunListing.columns
    table = Table(_("Recalculations that wait"), [number, state, *others], list(runs[:_ROWS]))
    yield table, list_url(runs.model)
    yield _approvals(actor)
    yield stock.leaks(actor, _ROWS)
    due_by = site.today() + timedelta(DUE_SOON_DAYS)
    yield _table(_("Calibrations falling due"), InstrumentListing, actor, due_by=due_by)
    yield _table(_("Failed gaugings"), GaugingListing, actor, status="failed")
    title = _("Flagged gaugings of the last %(days)d days") % {"days": _FLAGGED_DAYS}
    yield _table(
        title, GaugingListing, actor, status="flagged", day_from=site.today() - timedelta(_FLAGGED_DAYS)
    )
