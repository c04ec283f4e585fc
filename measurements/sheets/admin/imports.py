from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import admin, messages
from django.http import (
    Http404,
    HttpRequest,
    HttpResponse,
    HttpResponseBase,
    HttpResponseRedirect,
    JsonResponse,
)
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty, may, require
from measurements.refusals import Conflict, Fault, Refused
from measurements.sheets import storage
from measurements.sheets.admin import comparison, previews
from measurements.sheets.blanks import blank_response, blanks
from measurements.sheets.forms.certificates import CertificateForm
from measurements.sheets.forms.options import CheckAgainForm
from measurements.sheets.forms.uploads import UploadForm
from measurements.sheets.importing import originals, reporting, running, services
from measurements.sheets.lists import ImportListing
from measurements.sheets.models import Import, ImportProfile, Kind, duty_for
from measurements.sheets.options import overlaid
from measurements.stock.lists.cells import page_url
from measurements.web.cells import Link, admin_url, link_to
from measurements.web.exporting import asked_format
from measurements.web.forms import ServiceForm
from measurements.web.listing import Column, Table
from measurements.web.pages import PAGE_SIZE, answered, bound, form_page, page
from measurements.web.paging import page_of
from measurements.web.record_admin import Action, Facts, RecordAdmin, list_url
from measurements.web.site import Section, actor_of, admin_page

_FIRST_DIFFERENCES = 10
_TITLES = {
    Kind.GAUGINGS.value: _("Import gaugings"),
    Kind.VESSELS.value: _("Import vessels"),
    Kind.INSTRUMENTS.value: _("Import instruments"),
    Kind.CAPACITY_TABLE.value: _("Import a capacity table"),
    Kind.CALIBRATION.value: _("Import a calibration"),
    Kind.STOCK.value: _("Import opening stock"),
}


def _blank_tables(kinds: Iterable[str]) -> list[Table]:
    def links(blank: Any) -> list[Link]:
        url = reverse("admin:blank_sheet", args=[blank.name])
        return [Link(name.upper(), f"{url}?export={name}") for name in ("xlsx", "csv")]

    columns = [Column(_("For"), lambda blank: blank.label), Column(_("Download"), links)]
    found = blanks().values()
    return [
        Table(
            _("Blank sheets: %(kind)s") % {"kind": Kind(kind).label},
            columns,
            [b for b in found if b.kind == kind],
        )
        for kind in kinds
    ]


@admin_page("blank-sheets/", "blank_sheets")
def blank_sheets_page(request: HttpRequest) -> HttpResponse:
    return page(request, "sheets/blanks.html", _("Blank sheets"), tables=_blank_tables(Kind.values))


@admin_page("blank-sheets/<str:name>/", "blank_sheet")
def blank_sheet(request: HttpRequest, name: str) -> HttpResponseBase:
    return blank_response(name, asked_format(request, "csv"))


@admin.register(Import)
class ImportAdmin(RecordAdmin):
    listing = ImportListing
    menu = (Section.GAUGING, 20, "upload_file")

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {
            **super().routes(),
            "add": ("add/", self.add_page),
            "progress": ("<int:pk>/progress/", self.progress),
            "original": ("<int:pk>/original/", self.original),
            "refused": ("<int:pk>/refused/", self.refused),
            "comparison": ("<int:pk>/comparison/", self.comparison_page),
        }

    def list_buttons(self, request: HttpRequest) -> Iterable[Action]:
        yield Action(_("Blank sheets"), reverse("admin:blank_sheets"))
        for kind, title in reversed(_TITLES.items()):
            yield Action(title, list_url(Import, "add", kind=kind), duty_for(kind), kind == Kind.GAUGINGS)

    def add_page(self, request: HttpRequest) -> HttpResponse:
        kind = request.GET.get("kind", Kind.GAUGINGS)
        if kind not in _TITLES:
            raise Http404
        require(actor_of(request), duty_for(kind))
        form = bound(request, UploadForm, kind=kind)
        form.initial.update(
            {name: request.GET[name] for name in request.GET if name in form.fields and name != "file"}
        )
        return form_page(
            request,
            form,
            _TITLES[kind],
            template="sheets/upload.html",
            back=self._list_link(),
            lead=_("You will see what was understood before anything is recorded."),
            submit=_("Preview"),
            tables=_blank_tables([kind]),
        )

    def progress(self, request: HttpRequest, pk: int) -> HttpResponse:
        job = self.row(request, pk)
        return JsonResponse({"state": job.state, "done": job.done, "rows": job.rows})

    def original(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        job = self.row(request, pk)
        return storage.served(job.name, job.size, originals.content(job))

    def refused(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        return reporting.handed_back(self.row(request, pk), asked_format(request, "csv"))

    def comparison_page(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        job = self.row(request, pk)
        if "export" in request.GET:
            return reporting.compared(job, asked_format(request))
        rows = page_of(job.differing.all(), ["line", "id"], request.GET.get("cursor", ""), PAGE_SIZE)
        return page(
            request,
            "sheets/comparison.html",
            _("Comparison of %(name)s") % {"name": job},
            row=job,
            back=link_to(job),
            comparison=comparison.summary(job),
            differences=comparison.differences(rows.rows),
            page=rows,
        )

    def facts(self, row: Import) -> Facts:
        about = [(_("Vessel"), row.vessel), (_("Instrument"), row.instrument)]
        about.append((_("Recorded as"), row.attachment and row.attachment.owner))  # type: ignore[arg-type]
        listed = [column for column in self.listing.columns[1:] if not column.numeric]
        return [
            *((column.label, column.value(row)) for column in listed),
            *((label, link_to(other)) for label, other in about if other),
            ("SHA-256", row.sha256),
        ]

    def buttons(self, request: HttpRequest, row: Import) -> Iterable[Action]:
        yield Action(_("Download the original"), admin_url(row, "original", row.pk))
        if row.kind == Kind.STOCK and row.recorded:
            yield Action(_("See the stock"), page_url("stock_holdings", site=row.site.code), primary=True)
        if row.kind == Kind.GAUGINGS and not row.is_busy:
            yield Action(_("Save as a profile"), list_url(ImportProfile, "add", sample=row.pk), Duty.GAUGE)

    def record_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        job, actor = self.row(request, pk), actor_of(request)
        forms: dict[str, ServiceForm] = {}
        step = request.POST.get("step", "") if request.method == "POST" else None
        if step is not None:
            require(actor, job.duty)
        for name, form_class in (("check", CheckAgainForm), ("confirm", CertificateForm)):
            if name == "check" or job.is_certificate:
                forms[name] = form_class(request.POST if step == name else None, actor=actor, job=job)
        if step is not None and (onward := self._take(request, job, step, forms.get(step))):
            return HttpResponseRedirect(onward)
        refused = page_of(
            job.remarked.filter(refused=True), ["line", "id"], request.GET.get("cursor", ""), PAGE_SIZE
        )
        differing = page_of(job.differing.all(), ["line", "id"], "", _FIRST_DIFFERENCES)
        warnings = job.understood.get("warnings", [])
        asked = {question["column"] for question in job.preview.get("questions", ())}
        return page(
            request,
            "sheets/import.html",
            _("Import of %(name)s") % {"name": job},
            row=job,
            back=self._list_link(),
            actions=self._allowed(request, job, self.buttons(request, job)),
            facts=self.facts(job),
            may_act=may(actor, job.duty),
            forms=forms,
            summary=reporting.summary(job),
            in_batches=not running.is_one_transaction(job),
            faults=[previews.worded(fault) for fault in job.faults],
            notices=[
                previews.worded(notice, notice=True)
                for notice in job.understood.get("notices", ())
                if notice not in warnings
            ],
            warnings=[previews.worded(each, notice=True) for each in warnings if each["column"] not in asked],
            questions=comparison.questions(job),
            comparison=comparison.summary(job),
            differences=comparison.differences(differing.rows),
            more_differences=bool(differing.next),
            flags=previews.flags(job),
            settings=previews.settings(job),
            headings=previews.columns(job),
            refusals=previews.remarks(_("Refused rows"), refused.rows),
            page=refused,
            passed=previews.passed_over(job, PAGE_SIZE),
            tables=list(previews.figures(job)),
        )

    def _take(self, request: HttpRequest, job: Import, step: str, form: ServiceForm | None) -> str | None:
        """Do what a button asks. Gives where to go next, or nothing to show a form's faults."""
        actor = actor_of(request)
        try:
            seen = request.POST.get("turn") == str(job.turn)
            decides = step == "answer" or (
                step in ("record", "good", "confirm") and job.state == Import.State.CHECKED
            )
            if decides and not seen:
                raise Conflict(
                    Fault("", gettext("The file was checked again since you saw it. Look once more."))
                )
            if form is not None:
                return answered(form)  # type: ignore[no-any-return]
            if step == "answer" and (answer := comparison.answer_of(job, request.POST.get("answer", ""))):
                job = services.check_again(actor=actor, job=job, options=overlaid(job.options, answer))
                services.carry_on(job)
            elif step in ("record", "good") and comparison.questions(job):
                raise Refused(Fault("", gettext("First choose what each heading in question holds.")))
            elif step in ("record", "good"):
                services.carry_on(services.record(actor=actor, job=job, good_rows_only=step == "good"))
            elif step == "stop":
                services.stop(actor=actor, job=job)
            elif step == "discard":
                services.discard(actor=actor, job=job)
                return self._list_link().url
        except Refused as refusal:
            messages.error(request, str(refusal))
        return link_to(job).url
