from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import METHODS
from measurements.access import Duty, require
from measurements.gauging import charts, entry, labels, presenting, recording, titles  # noqa: F401  (some add to pages)
from measurements.gauging.comparing import ComparisonForm
from measurements.gauging.forms import GaugingForm
from measurements.gauging.lists import GaugingListing, status
from measurements.gauging.models import Gauging, Result
from measurements.gauging.working import evidence_of
from measurements.instruments.models import Instrument
from measurements.ledger.models import Entry
from measurements.ledger.records import Recorded
from measurements.vessels.models import Vessel
from measurements.web.cells import admin_url, link_to
from measurements.web.pages import answered, page
from measurements.web.record_admin import (
    Action,
    EvidenceAdmin,
    Facts,
    list_url,
    offers,
    property_facts,
)
from measurements.web.site import MENU, MenuItem, Section, actor_of

MENU.append(MenuItem(Section.GAUGING, 0, _("New gauging"), "add_circle", "gauging_gauging_add", Duty.GAUGE))


@admin.register(Gauging)
class GaugingAdmin(EvidenceAdmin):
    listing = GaugingListing
    menu = (Section.GAUGING, 10, "science")
    duty = Duty.GAUGE
    form_class = GaugingForm
    void_service = recording.void_gauging
    record_template = "gauging/record.html"

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {
            **super().routes(),
            "computed": ("<int:pk>/computed/", self.computed),
            "compare": ("<int:pk>/compare/", self.compare_page),
        }

    def name_of(self, row: Gauging) -> str:
        return titles.title_of(row)

    title_of = name_of

    def buttons(self, request: HttpRequest, row: Gauging) -> Iterable[Action]:
        yield from super().buttons(request, row)
        if row.result is not None and "reproducibility" in row.result.values:
            yield Action(_("Compare with another laboratory"), admin_url(row, "compare", row.pk))

    def compare_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        row = self.row(request, pk)
        form = ComparisonForm(request.GET or None, actor=actor_of(request), gauging=row)
        return page(
            request,
            "gauging/comparison.html",
            _("Compare: %(name)s") % {"name": self.name_of(row)},
            form=form,
            method="get",
            submit=_("Compare"),
            back=link_to(row, self.name_of(row)),
            lead=_("Whether two densities of one sample agree within the reproducibility of GOST 3900-85."),
            comparison=answered(form),
        )

    def add_page(self, request: HttpRequest) -> HttpResponse:
        require(actor_of(request), self.duty)
        return entry.new_gauging_page(request)

    def correct_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        return entry.correction_page(request, self.row_to_change(request, pk))

    def computed(self, request: HttpRequest, pk: int) -> HttpResponse:
        """Asked by the page of a gauging that waits for its result."""
        return JsonResponse({"computed": self.row(request, pk).result is not None})

    def facts(self, row: Gauging) -> Facts:
        method = METHODS[row.method]
        noted = [(_("Witness"), row.witness), (_("Seal numbers"), row.seals), (_("Note"), row.note)]
        return [
            (_("Status"), status(row)),
            (_("Taken"), row.site.local(row.taken_at)),
            (_("Site"), link_to(row.site)),
            (_("Vessel"), link_to(row.vessel)),
            (_("Product"), link_to(row.product, f"{row.product.code} · {row.product.name}")),
            (_("Purpose"), row.get_purpose_display()),
            (_("Method"), method.label),
            *property_facts([option for option in method.options if option.name in row.options], row.options),
            *((label, text) for label, text in noted if text),
            (_("Reference"), row.reference),
            *self.signature(row),
        ]

    def entries(self, row: Gauging) -> QuerySet[Entry]:
        versions = [each.pk for each in row.versions()]
        results = list(Result.objects.filter(gauging__in=versions).values_list("pk", flat=True))
        return Entry.objects.filter(
            Q(kind=Gauging.ledger_kind, record_id__in=versions)
            | Q(kind=Result.ledger_kind, record_id__in=results)
        )

    def shown_records(self, row: Gauging) -> list[Recorded]:
        return [row, *evidence_of(row.results.all())]

    def record_context(self, request: HttpRequest, row: Gauging) -> dict[str, Any]:
        asked = (result for result in row.results.all() if str(result.pk) == request.GET.get("result"))
        return presenting.page_context(row, next(asked, row.result))


@offers(Vessel)
def _gauge_vessel(request: HttpRequest, vessel: Vessel | None) -> Iterable[Action]:
    if vessel is not None:
        query = {"site": vessel.site.code, "vessel": vessel.code}
        yield Action(_("Gaugings"), list_url(Gauging, **query))
        yield Action(_("New gauging"), list_url(Gauging, "add", **query), Duty.GAUGE)


@offers(Instrument)
def _gaugings_with_instrument(request: HttpRequest, instrument: Instrument | None) -> Iterable[Action]:
    if instrument is not None:
        yield Action(_("Gaugings"), list_url(Gauging, site=instrument.site.code, instrument=instrument.code))
