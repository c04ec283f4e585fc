from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

from django.contrib import admin
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import METHODS, QUANTITIES
from measurements.access import Duty, may
from measurements.language import translated
from measurements.refusals import Fault, Refused
from measurements.sites.uses import methods_of
from measurements.visits import conclusion, services
from measurements.visits.count_sheet import count_sheet
from measurements.visits.forms import SpotCheckForm, VisitForm
from measurements.visits.lists import SpotCheckListing, VisitListing
from measurements.visits.models import SpotCheck, Visit
from measurements.web import exporting, figures
from measurements.web.cells import Badge, Figure, Link, admin_url, link_to, record_url
from measurements.web.listing import Column, Table
from measurements.web.pages import bound, form_page
from measurements.web.record_admin import Action, EvidenceAdmin, Facts, RecordAdmin
from measurements.web.site import Section, actor_of

_VERDICTS = {
    conclusion.WAITING: Badge(_("To check")),
    conclusion.AGREES: Badge(_("Agrees"), "good"),
    conclusion.SHORT: Badge(_("Short"), "bad"),
    conclusion.OVER: Badge(_("Over"), "warn"),
}


def _check_url(visit: Visit, vessel: str, **more: str) -> str:
    return f"{admin_url(visit, 'check', visit.pk)}?{urlencode({'vessel': vessel, **more})}"


@admin.register(Visit)
class VisitAdmin(RecordAdmin):
    listing = VisitListing
    menu = (Section.INSPECTION, 15, "fact_check")
    duty = Duty.VISIT
    form_class = VisitForm
    record_template = "visits/visit.html"

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {
            **super().routes(),
            "check": ("<int:pk>/check/", self.check_page),
            "sheet": ("<int:pk>/count-sheet/", self.sheet),
        }

    def facts(self, row: Visit) -> Facts:
        terms = ("seed", "draws", "vessels", "confidence", "evaporation", "uncertainty")
        stated = [(Visit._meta.get_field(name).verbose_name, getattr(row, name)) for name in terms]  # type: ignore[union-attr]
        drawn = [(_("Ledger entries"), row.ledger_size), (_("Hash of the list of books"), row.books_sha256)]
        return [*super().facts(row), *stated, *drawn]

    def buttons(self, request: HttpRequest, row: Visit) -> Iterable[Action]:
        sheet = admin_url(row, "sheet", row.pk)
        yield Action(_("Count sheet"), sheet)
        yield Action("XLSX", f"{sheet}?{exporting.PARAMETER}=xlsx")

    def record_context(self, request: HttpRequest, row: Visit) -> dict[str, Any]:
        found, visits = services.conclude(row), may(actor_of(request), Duty.VISIT)
        places = dict(
            row.site.vessels.filter(code__in=[each.vessel for each in found.vessels]).values_list(
                "code", "location"
            )
        )

        def amount(figure: Decimal | None) -> Figure | None:
            return None if figure is None else figures.stock(figure, row.unit)

        def opened(each: conclusion.Compared) -> Any:
            if each.spot_check:
                return Link(each.vessel, record_url(SpotCheck, each.spot_check))
            return Link(each.vessel, _check_url(row, each.vessel)) if visits else each.vessel

        columns = [
            Column(_("Vessel"), opened),
            Column(_("Location"), lambda each: places[each.vessel]),
            Column(_("Verdict"), lambda each: _VERDICTS[each.verdict]),
            Column(_("Book"), lambda each: amount(each.book), numeric=True),
            Column(_("Expected evaporation"), lambda each: amount(each.evaporated), numeric=True),
            Column(_("Found"), lambda each: amount(each.found), numeric=True),
            Column(_("Difference"), lambda each: amount(each.difference), numeric=True),
            Column(
                _("Uncertainty"),
                lambda each: (u := amount(each.uncertainty)) and figures.uncertainty(u),
                numeric=True,
            ),
        ]
        vessels = sorted(
            found.vessels, key=lambda each: (bool(each.spot_check), places[each.vessel], each.vessel)
        )
        return {
            "conclusion": found,
            "total": amount(Decimal(row.total)),
            "bounds": [
                amount(found.short_at_most),
                amount(found.over_at_most),
                amount(found.likely_difference),
            ],
            "sample": [
                Table(_("The sample"), [each for each in columns if any(map(each.value, vessels))], vessels)
            ],
        }

    def sheet(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        return count_sheet(
            actor_of(request), self.row(request, pk), request.GET.get(exporting.PARAMETER, "pdf")
        )

    def check_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        visit = self.row_to_change(request, pk)
        codes = [each["vessel"] for each in visit.sample]
        if (vessel := request.GET.get("vessel", codes[0])) not in codes:
            raise Refused(Fault("vessel", str(_("This vessel is not in the visit's sample."))))
        checks = visit.checks.order_by("id")
        like = checks.filter(vessel__code=vessel).last() or checks.filter(absent=False).last()
        family = visit.site.holdings.filter(key=vessel).values_list("unit", flat=True).first()
        methods = [
            m for m in methods_of(visit.site) if m.family and (m.family == "spirit") == (family == "L")
        ]
        method = (
            METHODS.get(request.GET.get("method") or (like.method if like else ""))
            or [*methods, *METHODS.values()][0]
        )
        return form_page(
            request,
            bound(request, SpotCheckForm, visit=visit, vessel=vessel, method=method, like=like),
            _("Regauge %(vessel)s") % {"vessel": vessel},
            template="visits/check.html",
            back=link_to(visit, self.title_of(visit)),
            method_label=translated(method.label),
            methods=[
                Link(translated(m.label), _check_url(visit, vessel, method=m.name))
                for m in methods
                if m != method
            ],
        )


@admin.register(SpotCheck)
class SpotCheckAdmin(RecordAdmin):
    listing = SpotCheckListing
    entries, signature = EvidenceAdmin.entries, EvidenceAdmin.signature

    def facts(self, row: SpotCheck) -> Facts:
        read = [
            (
                QUANTITIES[each["quantity"]].label,
                [Figure(each["value"], each["unit"]), each["instrument"] or ""],
            )
            for each in row.readings
        ]
        absent = [(_("Readings"), _("It could not be found, or was empty."))] * row.absent
        return [*super().facts(row), *read, *absent, (_("Note"), row.note), *self.signature(row)]  # type: ignore[misc]

    def buttons(self, request: HttpRequest, row: SpotCheck) -> Iterable[Action]:
        if row.successor is None:
            yield Action(_("Correct"), _check_url(row.visit, row.vessel.code), Duty.VISIT)
