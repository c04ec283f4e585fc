from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from measurements.access import Duty, require
from measurements.gauging.labels import labels_of
from measurements.gauging.models import Gauging
from measurements.jobs import figures, services, showing
from measurements.jobs.floor import keeping, views
from measurements.jobs.kinds import KINDS
from measurements.jobs.links import job_links, job_of, page_url
from measurements.jobs.lists import JobListing
from measurements.jobs.models import Job
from measurements.jobs.titles import title
from measurements.jobs.writing import latest_versions
from measurements.sites.models import Site
from measurements.stock.book import following
from measurements.stock.models import Movement
from measurements.stock.papers.offers import papers_of
from measurements.web.cells import admin_url, link_to
from measurements.web.pages import page
from measurements.web.record_admin import Action, EvidenceAdmin, Facts, offers
from measurements.web.site import ON_EVERY_PAGE, Section, actor_of, admin_page

_MOST_IN_AN_ADDRESS = 100

ON_EVERY_PAGE.append("jobs/queue.html")
admin_page("worker.js", "service_worker", before_login=True)(keeping.worker)


@admin.register(Job)
class JobAdmin(EvidenceAdmin):
    listing = JobListing
    menu = (Section.GAUGING, -5, "task_alt")
    duty = Duty.GAUGE
    record_template = "jobs/job.html"
    list_template = "jobs/list.html"

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {
            **super().routes(),
            "add": ("add/", self.add_page),
            "kept": ("kept/", keeping.kept),
            "labels": ("<int:pk>/labels/", self.labels_page),
            "send": ("send/", views.send),
            "vessels": ("vessels/", views.look_up),
        }

    def name_of(self, row: Job) -> str:
        return title(row)

    title_of = name_of

    def list_page(self, request: HttpRequest) -> HttpResponseBase:
        response = super().list_page(request)
        if context := getattr(response, "context_data", None):
            context["jobs"] = job_links(actor_of(request))
        return response

    def add_page(self, request: HttpRequest) -> HttpResponse:
        require(actor_of(request), self.duty)
        if kind := KINDS.get(request.GET.get("kind", "")):
            return views.job_page(request, kind)
        return page(request, "jobs/choosing.html", _("New job"), jobs=job_links(actor_of(request)))

    def correct_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        job = self.row_to_change(request, pk)
        return views.job_page(request, KINDS[job.kind], corrects=job)

    def void_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        job = self.row_to_change(request, pk)
        lead = [str(_("All that it recorded stays on the record, but no longer counts."))]
        if request.method != "POST" and (
            troubles := services.try_voiding(actor=actor_of(request), target=job)
        ):
            lead += [str(_("Later records rest on it:")), *(fault.message for fault in troubles[:3])]
        act = partial(services.void_job, target=job)
        return self.reason_page(request, job, act, _("Void: %(name)s"), lead=" ".join(lead), submit=_("Void"))

    def facts(self, row: Job) -> Facts:
        return [*showing.facts(row), *self.signature(row)]

    def labels_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        job = self.row(request, pk)
        return labels_of(request, job.site.vessels.filter(code__in=_new_vessels(job)))

    def buttons(self, request: HttpRequest, row: Job) -> Iterable[Action]:
        if row.state == "current":
            if new := len(_new_vessels(row)):
                label = ngettext("Print %(count)d label", "Print %(count)d labels", new) % {"count": new}
                yield Action(label, admin_url(row, "labels", row.pk), primary=True)
            movements = [each for each in latest_versions(row).values() if isinstance(each, Movement)]
            papers = {paper.label: paper.url for each in reversed(movements) for paper in papers_of(each)}
            yield from (Action(label, url, primary=not new) for label, url in papers.items())
            if (
                row.kind in ("fill", "receive")
                and 0 < row.casks == len(row.destinations) <= _MOST_IN_AN_ADDRESS
            ):
                casks = [each["vessel"] for each in row.destinations]
                yield Action(
                    _("Move these casks"), page_url("move", site=row.site.code, vessels=casks), self.duty
                )
        yield from super().buttons(request, row)
        if row.state == "current":
            yield Action(_("Another"), page_url(row.kind, site=row.site.code), self.duty)

    def record_context(self, request: HttpRequest, row: Job) -> dict[str, Any]:
        following.catch_up(Site.objects.filter(pk=row.site_id))
        return showing.context(row, figures.as_booked(row))


def _new_vessels(job: Job) -> list[str]:
    return [each["vessel"] for each in job.destinations if each["new"]]


def _its_job(request: HttpRequest, row: Gauging | Movement | None) -> Iterable[Action]:
    if row is not None and (job := job_of(row)):
        yield Action(_("Job: %(title)s") % {"title": title(job)}, link_to(job).url, primary=True)


offers(Gauging)(_its_job)
offers(Movement)(_its_job)
