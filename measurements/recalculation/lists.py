from typing import Any

import django_filters
from django import forms
from django.db.models import OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, within_sites
from measurements.gauging.models import Gauging, Result
from measurements.recalculation import causes
from measurements.recalculation.describing import change_in, scope_in_words, stocks_in
from measurements.recalculation.models import Chunk, Difference, Run, Schedule, Stage
from measurements.recalculation.tally import STOCKS, signed
from measurements.sites.lists import site_filter
from measurements.web import figures
from measurements.web.cells import Badge, Figure, choice_of, link_to, state_badge
from measurements.web.listing import RETIRED, SITE, Column, Listing, RegisterListing, chosen, linked, plain

_SCOPE = ("site", "instrument", "vessel", "product")
_TONES = {"unchanged": "good", "applied": "good", "waiting": "warn", "failed": "bad"}


class IdFilter(django_filters.NumberFilter):
    field_class: Any = forms.IntegerField


def state_of(run: Any) -> Badge:
    text = choice_of(run, "state")
    if run.is_active and run.size:
        text = f"{text} {100 * run.done // run.size} %"
    return Badge(text, _TONES.get(run.state, "plain"))


def _count(name: str) -> Any:
    return lambda run: (run.applied or run.report or {}).get(name)


def _change(run: Run) -> list[Figure]:
    totals = run.applied or run.report
    return [change_in(totals, stock) for stock in stocks_in(totals)] if totals and totals["changed"] else []


class RunListing(Listing):
    searched = ("reason",)
    columns = (
        Column(_("Number"), link_to),
        Column(_("State"), state_of),
        Column(_("Started"), lambda run: run.site.local(run.started_at)),
        SITE,
        plain(_("Reason"), "reason"),
        Column(_("Examined"), lambda run: run.report and run.report["examined"], numeric=True),
        Column(_("Changed"), _count("changed"), numeric=True),
        Column(_("Failed"), _count("failed"), numeric=True),
        Column(_("Pure alcohol or mass"), _change, numeric=True),
    )

    site = site_filter()
    state = django_filters.ChoiceFilter(label=_("State"), choices=Run.State.choices)
    schedule = django_filters.CharFilter("schedule__code", label=_("Schedule"))
    instrument = django_filters.CharFilter("instrument__code", label=_("Instrument"))
    vessel = django_filters.CharFilter("vessel__code", label=_("Vessel"))

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        done = Chunk.objects.filter(run=OuterRef("pk"), done_at__isnull=False).values("run")
        rows = Run.objects.select_related(*_SCOPE, "schedule", "started_by", "applied_by").annotate(
            done=Coalesce(Subquery(done.annotate(gaugings=Sum("size")).values("gaugings")), 0)
        )
        return within_sites(rows, actor)


def _amount(name: str) -> Any:
    def figure(difference: Difference) -> Figure | None:
        amount = getattr(difference, name)
        if not amount:
            return None
        return figures.stock(signed(amount) if name == "change" else amount, STOCKS[difference.stock])

    return figure


class DifferenceListing(Listing):
    ordering = ("run_id", "stage", "gauging_id")
    columns = (
        Column(_("Gauging"), link_to),
        linked(_("Recalculation"), "run"),
        chosen(_("Stage"), "stage"),
        plain(_("Day"), "gauging.day"),
        linked(_("Vessel"), "gauging.vessel"),
        Column(_("Before"), _amount("before"), numeric=True),
        Column(_("After"), _amount("after"), numeric=True),
        Column(_("Change"), _amount("change"), numeric=True),
        Column(_("New status"), lambda difference: state_badge(difference.status)),
        Column(_("Cause"), lambda difference: "; ".join(map(causes.in_words, difference.causes))),
    )

    search = django_filters.CharFilter(
        label=_("Search"), method="by_words", max_length=200, help_text=_("A gauging's reference")
    )
    recalculation = IdFilter("run_id", label=_("Recalculation"))
    stage = django_filters.ChoiceFilter(label=_("Stage"), choices=Stage.choices)
    status = django_filters.ChoiceFilter(label=_("New status"), choices=Result.Status.choices)

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        # Prefetched, so that the database picks the page from one index before it joins anything.
        rows = Difference.objects.prefetch_related("run__site", "gauging__vessel", "old_result")
        return (
            rows if actor.site_codes is None else rows.filter(run__in=within_sites(Run.objects.all(), actor))
        )

    def by_words(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        return rows.filter(
            gauging__in=list(Gauging.objects.filter(reference__iexact=text).values_list("pk", flat=True))
        )


class ScheduleListing(RegisterListing):
    searched = ("code",)
    columns = (
        Column(_("Code"), link_to),
        SITE,
        plain(_("Cron expression"), "cron"),
        Column(_("Scope"), scope_in_words),
        Column(_("Does"), lambda schedule: _("Report and apply") if schedule.apply else _("Report")),
        plain(_("Next due"), "next_due"),
        RETIRED,
    )

    site = site_filter()

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return within_sites(Schedule.objects.select_related(*_SCOPE), actor)
