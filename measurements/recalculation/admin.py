from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import METHODS
from measurements.access import Duty
from measurements.gauging.models import Gauging
from measurements.instruments.models import Instrument
from measurements.language import translated
from measurements.ledger.models import Entry
from measurements.recalculation import causes, cron, describing, runs, scopes, states
from measurements.recalculation.forms import RunForm, ScheduleForm
from measurements.recalculation.lists import DifferenceListing, RunListing, ScheduleListing, state_of
from measurements.recalculation.models import Difference, Run, Schedule, Stage
from measurements.recalculation.service import service_state
from measurements.vessels.models import Vessel
from measurements.web import figures
from measurements.web.cells import admin_url, link_to, state_badge
from measurements.web.forms import ServiceForm
from measurements.web.listing import Column, Table
from measurements.web.record_admin import Action, Facts, RecordAdmin, RegisterAdmin, list_url, offers
from measurements.web.site import Section, actor_of

SHOWN = 25


def _same_scope(scope: Run | Schedule) -> str:
    given = {name: value for name in ("site", *scopes.FIELDS) if (value := getattr(scope, name))}
    return list_url(Run, "add", **given)


@admin.register(Run)
class RunAdmin(RecordAdmin):
    listing = RunListing
    menu = (Section.GAUGING, 32, "published_with_changes")
    form_class = RunForm
    record_template = "recalculation/run.html"

    def routes(self) -> dict[str, tuple[str, Callable[..., Any]]]:
        return {
            **super().routes(),
            "progress": ("<int:pk>/progress/", self.progress),
            "apply": ("<int:pk>/apply/", self.apply_page),
            "cancel": ("<int:pk>/cancel/", self.cancel_page),
            "dismiss": ("<int:pk>/dismiss/", self.dismiss_page),
        }

    def adding(self, request: HttpRequest, form: ServiceForm, **context: Any) -> HttpResponse:
        return super().adding(request, form, submit=_("Start"), **context)

    def facts(self, row: Run) -> Facts:
        origin = row.schedule or row.calibration or row.capacity_table
        facts = [
            (_("State"), state_of(row) if not row.is_active else None),
            (_("Site"), link_to(row.site)),
            (_("Scope"), describing.scope_in_words(row)),
            (_("Instrument"), row.instrument and link_to(row.instrument)),
            (_("Vessel"), row.vessel and link_to(row.vessel)),
            (_("Reason"), row.reason),
            (_("Started"), row.site.local(row.started_at)),
            (_("Started by"), link_to(origin) if origin else row.started_by),
            (_("Due"), row.due_at and row.site.local(row.due_at)),
            (_("Applied by"), row.applied_by),
        ]
        return [(label, value) for label, value in facts if value]

    def buttons(self, request: HttpRequest, row: Run) -> Iterable[Action]:
        if row.state == Run.State.WAITING:
            yield Action(_("Apply"), admin_url(row, "apply", row.pk), self.duty, primary=True)
        if row.state in (Run.State.WAITING, Run.State.FAILED):
            yield Action(_("Dismiss"), admin_url(row, "dismiss", row.pk), self.duty)
        if row.is_active:
            yield Action(_("Cancel"), admin_url(row, "cancel", row.pk), self.duty)
        else:
            yield Action(_("Report again"), _same_scope(row), self.duty)

    def record_context(self, request: HttpRequest, row: Run) -> dict[str, Any]:
        context = {
            "stages": [
                (title, describing.totals_facts(totals)) for title, totals in describing.stages_of(row)
            ],
            "totals": row.applied or row.report,
        }
        if row.is_active:
            return context | self._progress_context(row)
        differences = DifferenceListing.visible(actor_of(request)).filter(run=row, stage=row.stage)
        first = list(differences.order_by("gauging_id")[:SHOWN])
        gauging, _run, _stage, *others = DifferenceListing.columns
        title = _("Differences applied") if row.stage == Stage.APPLIED else _("Differences")
        return context | {
            "tables": [Table(title, [gauging, *others], first)] if first else [],
            "all_differences": list_url(Difference, recalculation=row.pk, stage=row.stage),
        }

    def _progress_context(self, run: Run) -> dict[str, Any]:
        service = service_state()
        return {
            "so_far": describing.totals_facts(states.tally_of(run).plain()),
            "problems": [] if service.workers["batches"] else service.problems,
        }

    def progress(self, request: HttpRequest, pk: int) -> HttpResponse:
        """Asked by the page of a run that is under way."""
        run = self.row(request, pk)
        return render(request, "recalculation/progress.html", {"row": run, **self._progress_context(run)})

    def apply_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        lead = _(
            "Each reported gauging is computed once more, and gets a new result if it still differs. "
            "Its earlier results stay on the record."
        )
        return self._ask(request, pk, runs.apply_run, _("Apply recalculation %(name)s"), lead, _("Apply"))

    def cancel_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        lead = _("It stops at once. Any results that it has applied by then stay, and its totals count them.")
        return self._ask(request, pk, runs.cancel_run, _("Cancel recalculation %(name)s"), lead, _("Stop it"))

    def dismiss_page(self, request: HttpRequest, pk: int) -> HttpResponse:
        lead = _("No result changes. A later report will show any difference again.")
        title = _("Dismiss recalculation %(name)s")
        return self._ask(request, pk, runs.dismiss_run, title, lead, _("Dismiss"), required=True)

    def _ask(
        self,
        request: HttpRequest,
        pk: int,
        service: Any,
        title: Any,
        lead: Any,
        submit: Any,
        *,
        required: bool = False,
    ) -> HttpResponse:
        run = self.row_to_change(request, pk)

        def act(**given: Any) -> str:
            return link_to(service(run=run, **given)).url

        shown = {"lead": lead, "submit": submit, "tiles": run.report and describing.totals_facts(run.report)}
        template = "recalculation/deciding.html"
        return self.reason_page(request, run, act, title, template=template, required=required, **shown)


@admin.register(Difference)
class DifferenceAdmin(RecordAdmin):
    listing = DifferenceListing
    record_template = "recalculation/difference.html"

    def facts(self, row: Difference) -> Facts:
        return [(_("Gauging"), link_to(row.gauging)), *super().facts(row)[:-1]]

    def entries(self, row: Difference) -> QuerySet[Entry]:
        results = [pk for pk in (row.old_result_id, row.new_result_id) if pk]
        return Entry.objects.filter(kind=row.old_result.ledger_kind, record_id__in=results)

    def record_context(self, request: HttpRequest, row: Difference) -> dict[str, Any]:
        old, new = row.old_result, row.figures
        lines: list[tuple[Any, Any, Any]] = [(_("Status"), state_badge(old.status), state_badge(row.status))]
        for wording, before, after in (
            (_("%(figure)s, declared"), old.declared, new["declared"]),
            ("%(figure)s", old.values, new["values"]),
            (
                _("%(figure)s, expanded uncertainty"),
                old.uncertainty.get("expanded", {}),
                new["expanded_uncertainty"],
            ),
        ):
            for value in METHODS[row.gauging.method].values:
                pair = [
                    side.get(value.name) and figures.exact(figures.calculated(side[value.name], value))
                    for side in (before, after)
                ]
                if any(pair):
                    lines.append((wording % {"figure": translated(value.label)}, pair[0], pair[1]))
        flags = [[flag["message"] for flag in side] for side in (old.flags, new["flags"])]
        columns = [
            Column(_("Figure"), lambda line: line[0]),
            Column(_("Before"), lambda line: line[1]),
            Column(_("After"), lambda line: line[2]),
        ]
        return {
            "causes": [causes.in_words(cause) for cause in row.causes],
            "tables": [Table(_("Old and new figures"), columns, [*lines, (_("Flags"), *flags)])],
        }


@admin.register(Schedule)
class ScheduleAdmin(RegisterAdmin):
    listing = ScheduleListing
    menu = (Section.GAUGING, 33, "schedule")
    form_class = ScheduleForm

    def facts(self, row: Schedule) -> Facts:
        return [(_("When"), f"{cron.in_words(row.cron)} ({row.site.time_zone})"), *super().facts(row)]

    def buttons(self, request: HttpRequest, row: Schedule) -> Iterable[Action]:
        yield Action(_("Report now"), _same_scope(row), self.duty)
        yield from super().buttons(request, row)

    def record_context(self, request: HttpRequest, row: Schedule) -> dict[str, Any]:
        latest = RunListing.visible(actor_of(request)).filter(schedule=row).order_by("-pk")[:SHOWN]
        number, state, started, _site, _reason, *others = RunListing.columns
        return {"tables": [Table(_("Latest runs"), [number, state, started, *others], latest)]}


@offers(Instrument)
@offers(Vessel)
def _recalculate_its_gaugings(request: HttpRequest, row: Instrument | Vessel | None) -> Iterable[Action]:
    if row is not None:
        query = {"site": row.site.code, row.ledger_kind: row.code}
        yield Action(_("Recalculate"), list_url(Run, "add", **query), Duty.MANAGE)


@offers(Gauging)
def _recalculate_those_listed(request: HttpRequest, gauging: Gauging | None) -> Iterable[Action]:
    if gauging is None:
        query = {name: request.GET[name] for name in ("site", *scopes.FIELDS) if request.GET.get(name)}
        yield Action(_("Recalculate"), list_url(Run, "add", **query), Duty.MANAGE)
