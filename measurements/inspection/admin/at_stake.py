"""The findings, and managers' answers to them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import groupby
from operator import attrgetter
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty, may, require
from measurements.inspection.at_stake.codes import TITLES
from measurements.inspection.at_stake.listing import Evidence, Finding
from measurements.inspection.models import Answer
from measurements.inspection.review.answers import (
    AnswerListing,
    Reviewed,
    answer_finding,
    listed_finding,
    site_findings,
)
from measurements.language import in_english, translated_choices
from measurements.ledger.records import recorded_models
from measurements.refusals import Refused
from measurements.sites.forms import site_field
from measurements.sites.lists import visible_sites
from measurements.stock.lists.cells import page_url
from measurements.web import exporting, figures, spreadsheets
from measurements.web.cells import Link, record_url
from measurements.web.forms import DayField, ProseField, ServiceForm
from measurements.web.listing import Column, plain
from measurements.web.pages import PAGE_SIZE, answered, bound, form_page, page
from measurements.web.pdf import file_name
from measurements.web.record_admin import Action, RecordAdmin, list_url
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page

MENU.append(MenuItem(Section.INSPECTION, 0, _("Findings"), "troubleshoot", "findings"))

_EXPORTED = (
    plain(_("Finding"), "id"),
    plain(_("Code"), "code"),
    Column(_("At stake"), lambda each: figures.stock(each.amount, each.unit), numeric=True),
    plain(_("From"), "first_day"),
    plain(_("To"), "last_day"),
    Column(_("What happened"), lambda each: str(each.sentence)),
    Column(
        _("Evidence"), lambda each: "; ".join(f"{e.kind} {e.title} (entry {e.entry})" for e in each.evidence)
    ),
    Column(_("Answers"), lambda each: "; ".join(f"{a['recorded_by']}: {a['text']}" for a in each.answers)),
    plain(_("Answered for these litres"), "is_answered"),
)


class DaysForm(ServiceForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        kinds = [("", _("All")), *translated_choices(TITLES).items()]
        self.fields.update(
            site=site_field(self.actor),
            first_day=DayField(label=_("From"), required=False),
            last_day=DayField(label=_("To"), required=False),
            code=forms.ChoiceField(label=_("Kind"), choices=kinds, required=False),
        )

    def save(self) -> Reviewed:
        return site_findings(actor=self.actor, **self.values("site", "first_day", "last_day"))


def _asking_for(reviewed: Reviewed) -> dict[str, Any]:
    return {"site": reviewed.site.code, "first_day": reviewed.first_day, "last_day": reviewed.last_day}


def _days_form(request: HttpRequest) -> DaysForm:
    first_site = visible_sites(actor_of(request)).values_list("code", flat=True).first()
    return DaysForm({"site": first_site, **request.GET.dict()}, actor=actor_of(request))


@admin_page("findings/", "findings")
def findings_page(request: HttpRequest) -> HttpResponseBase:
    actor, form = actor_of(request), _days_form(request)
    reviewed: Reviewed | None = answered(form)
    if reviewed is None:
        return page(request, "inspection/findings.html", _("Findings"), form=form)
    asked, code = _asking_for(reviewed), form.cleaned_data["code"]
    found = [each for each in reviewed.findings if code in ("", each.code)]
    if (file_format := request.GET.get(exporting.PARAMETER, "")) in spreadsheets.FORMATS:
        return _exported(request, reviewed, found, file_format)
    shown = Paginator(found, PAGE_SIZE).get_page(request.GET.get("page"))
    counts = Counter(each.code for each in reviewed.findings)
    return page(
        request,
        "inspection/findings.html",
        _("Findings"),
        lead=_(
            "Where to look, largest first. A finding is not a fault, and the same litres may be in several."
        ),
        form=DaysForm({**asked, "code": code}, actor=actor),
        asked=f"{reviewed.site.code} · {reviewed.first_day} – {reviewed.last_day}",
        actions=[
            *(
                Action(f.upper(), page_url("findings", **asked, code=code, export=f))
                for f in spreadsheets.FORMATS
            ),
            Action(_("Answers"), list_url(Answer, site=reviewed.site.code)),
        ],
        kinds=[(each, TITLES[each], count) for each, count in counts.items()],
        code=code,
        count=len(reviewed.findings),
        shown=shown,
        findings=[_shown(reviewed, each, may(actor, Duty.MANAGE)) for each in shown],
    )


@in_english()
def _exported(
    request: HttpRequest, reviewed: Reviewed, found: list[Finding], file_format: str
) -> HttpResponseBase:
    days = {"first_day": str(reviewed.first_day), "last_day": str(reviewed.last_day)}
    spreadsheets.log_export(actor_of(request), "findings", file_format, site=reviewed.site.code, filters=days)
    name = file_name("findings", reviewed.site.code, *days.values(), suffix="")
    return spreadsheets.spreadsheet_response(
        name, file_format, spreadsheets.sheet_of("Findings", _EXPORTED, found)
    )


def _shown(reviewed: Reviewed, finding: Finding, may_answer: bool = False) -> dict[str, Any]:
    return {
        "finding": finding,
        "stake": figures.stock(finding.amount, finding.unit),
        "evidence": list(_links(finding.evidence)),
        "answers": [
            {
                **each,
                "time": Link(
                    reviewed.site.local(datetime.fromisoformat(each["recorded_at"])),
                    record_url(Answer, each["id"]),
                ),
                "changed": finding.has_changed_since(each),
            }
            for each in finding.answers
        ],
        "answer_url": may_answer and list_url(Answer, "add", **_asking_for(reviewed), finding=finding.id),
    }


def _links(evidence: Iterable[Evidence]) -> Iterator[Link]:
    """Of several of one kind, only the first says what it is."""
    for kind, alike in groupby(evidence, attrgetter("kind")):
        model = recorded_models()[kind]
        for number, each in enumerate(alike):
            text = each.title if number else f"{capfirst(model._meta.verbose_name)} {each.title}"
            yield Link(text, record_url(model, each.id))


class AnswerForm(ServiceForm):
    text = ProseField(
        label=_("Answer"), help_text=_("It goes on the record, with your name. The finding stays.")
    )
    amount = forms.DecimalField(widget=forms.HiddenInput)

    def __init__(self, *args: Any, reviewed: Reviewed, finding: Finding, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._asked, self._finding = _asking_for(reviewed), finding
        self.initial["amount"] = finding.amount

    def show(self, refusal: Refused) -> None:
        super().show(refusal)
        # The page now shows the present litres, so saving again answers those.
        self.data = {**self.data.dict(), "amount": self._finding.amount}  # type: ignore[attr-defined]

    def save(self) -> str:
        answer_finding(actor=self.actor, finding=self._finding.id, **self._asked, **self.cleaned_data)
        return f"{page_url('findings', **self._asked)}#{self._finding.id}"


@admin.register(Answer)
class AnswerAdmin(RecordAdmin):
    listing = AnswerListing
    form_class = AnswerForm

    def list_buttons(self, request: HttpRequest) -> Iterable[Action]:
        yield Action(_("Findings"), page_url("findings"))

    def buttons(self, request: HttpRequest, row: Answer) -> Iterable[Action]:
        days = {"first_day": row.first_day, "last_day": row.last_day}
        url = page_url("findings", site=row.site.code, **days, code=row.code)
        yield Action(_("The finding as it now stands"), f"{url}#{row.finding}")

    def add_page(self, request: HttpRequest) -> HttpResponse:
        require(actor_of(request), self.duty)
        reviewed: Reviewed | None = answered(_days_form(request)) if "finding" in request.GET else None
        if reviewed is None:
            messages.info(request, _("Choose the finding that you want to answer."))
            return HttpResponseRedirect(page_url("findings"))
        back = page_url("findings", **_asking_for(reviewed))
        try:
            finding = listed_finding(reviewed, request.GET["finding"])
        except Refused as refusal:
            messages.warning(request, refusal.faults[0].message)
            return HttpResponseRedirect(back)
        return form_page(
            request,
            bound(request, AnswerForm, reviewed=reviewed, finding=finding),
            _("Answer a finding"),
            template="inspection/answer.html",
            back=Link(_("Findings"), back),
            each=_shown(reviewed, finding),
        )
