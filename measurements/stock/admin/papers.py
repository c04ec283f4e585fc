"""The buttons that print papers, on the pages of movements, casks and parties."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from measurements.access import within_sites
from measurements.parties.models import Party
from measurements.sites.forms import site_field
from measurements.sites.lists import visible_sites
from measurements.sites.models import Site
from measurements.stock.admin.forms import party_field
from measurements.stock.book import following
from measurements.stock.lists.cells import page_url
from measurements.stock.lists.holdings import OWNERS_CASKS, HoldingListing
from measurements.stock.lists.recorded import MovementListing
from measurements.stock.models import Holding, Movement, Step
from measurements.stock.papers.casks import print_certificates
from measurements.stock.papers.movements import PAPERS, MovementPaper, print_paper
from measurements.stock.papers.offers import papers_of
from measurements.stock.papers.owners import print_statement
from measurements.stock.papers.stationery import Paper
from measurements.text import CODE_LENGTH
from measurements.vessels.models import Vessel
from measurements.web.cells import Link
from measurements.web.forms import DayField, ServiceForm
from measurements.web.listing import Column, Table
from measurements.web.pages import answered, page
from measurements.web.pdf import pdf_response
from measurements.web.record_admin import Action, offers, tables
from measurements.web.site import actor_of, admin_page

_CASKS_SHOWN = 50


def _movement_paper(request: HttpRequest, pk: int, paper: MovementPaper) -> HttpResponse:
    movement = get_object_or_404(MovementListing.visible(actor_of(request)), pk=pk)
    return pdf_response(*print_paper(actor=actor_of(request), movement=movement, paper=paper))


for _paper in PAPERS:
    admin_page(f"stock/movement/<int:pk>/{_paper.name.replace('_', '-')}/", f"stock_movement_{_paper.name}")(
        partial(_movement_paper, paper=_paper)
    )


class _CertificateForm(ServiceForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.update(
            site=site_field(self.actor),
            vessel=forms.CharField(label=_("Cask"), max_length=CODE_LENGTH, required=False),
            owner=party_field(_("Owner")),
            day=DayField(label=_("As it stood on"), required=False),
        )

    def save(self) -> Paper:
        return print_certificates(actor=self.actor, **self.cleaned_data)


class _StatementForm(ServiceForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.update(
            site=site_field(self.actor),
            owner=party_field(_("Owner")),
            first_day=DayField(label=_("From"), required=False),
            last_day=DayField(label=_("To"), required=False),
        )
        self.fields["owner"].required = True

    def save(self) -> Paper:
        return print_statement(actor=self.actor, **self.cleaned_data)


def _printed(request: HttpRequest, form_class: Callable[..., ServiceForm], title: Any) -> HttpResponse:
    """The paper that the address asks for, or else a form that says what stands in its way."""
    form = form_class(request.GET or None, actor=actor_of(request))
    if form.is_bound and (paper := answered(form)) is not None:
        return pdf_response(*paper)
    return page(request, "web/form.html", title, form=form, method="get", submit=_("Print"))


@admin_page("stock/cask-certificate/", "stock_cask_certificate")
def certificate_page(request: HttpRequest) -> HttpResponse:
    return _printed(request, _CertificateForm, _("Cask certificate"))


@admin_page("stock/owner-statement/", "stock_owner_statement")
def statement_page(request: HttpRequest) -> HttpResponse:
    return _printed(request, _StatementForm, _("Owner's statement"))


@offers(Movement)
def _papers_of_movement(request: HttpRequest, movement: Movement | None) -> Iterator[Action]:
    for label, url in papers_of(movement) if movement else ():
        yield Action(label, url, primary=True)


def _certificate_url(site: Site, cask: str) -> str:
    return page_url("stock_cask_certificate", site=site.code, vessel=cask)


@offers(Vessel)
def _certificate_of_cask(request: HttpRequest, vessel: Vessel | None) -> Iterator[Action]:
    if vessel and vessel.kind == Vessel.Kind.CASK and Holding.objects.filter(vessel=vessel, balance__gt=0):
        yield Action(_("Cask certificate"), _certificate_url(vessel.site, vessel.code))


def _casks_of(request: HttpRequest, party: Party) -> Any:
    following.catch_up_if_quick(visible_sites(actor_of(request)))
    held = Holding.objects.filter(owner__in=party.names, vessel__kind=Vessel.Kind.CASK, balance__gt=0)
    return HoldingListing.among(held, actor_of(request))


@offers(Party)
def _papers_of_owner(request: HttpRequest, party: Party | None) -> Iterator[Action]:
    """For each site at which they have, or have had, stock."""
    if party is None:
        return
    casks = _casks_of(request, party)
    ever = within_sites(Step.objects.filter(owner__in=party.names), actor_of(request))
    sites = [site for site in visible_sites(actor_of(request)) if ever.filter(site=site).exists()]
    for site in sites:
        asked, at = {"site": site.code, "owner": party.code}, f", {site.code}" if sites[1:] else ""
        yield Action(f"{_('Statement')}{at}", page_url("stock_owner_statement", **asked), primary=True)
        if casks.filter(site=site).exists():
            yield Action(f"{_('Cask certificates')}{at}", page_url("stock_cask_certificate", **asked))


@tables(Party)
def _casks_of_owner(request: HttpRequest, party: Party) -> Iterator[Table]:
    casks = _casks_of(request, party)
    if not (count := casks.count()):
        return
    title = _("Their casks") if count <= _CASKS_SHOWN else _("The first %(shown)d of their %(count)d casks")
    certificate = Column(
        _("Paper"), lambda cask: Link(_("Certificate"), _certificate_url(cask.site, cask.key))
    )
    columns = (OWNERS_CASKS[0], certificate, *OWNERS_CASKS[1:])
    yield Table(
        title % {"shown": _CASKS_SHOWN, "count": count}, columns, HoldingListing.first(casks, _CASKS_SHOWN)
    )
