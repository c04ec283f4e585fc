from typing import Any

from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.approvals.api import ApprovalSerializer
from measurements.gauging.serializers import FlagSerializer
from measurements.recalculation import causes, lists, runs, schedules, scopes, states
from measurements.recalculation.models import Difference, Run, Schedule
from measurements.web.api.serializers import Code, ReasonSerializer, RegisterSerializer, SiteTime, StrictModel
from measurements.web.api.views import RecordViewSet, SiteRegisterViewSet


class MaybeSiteTime(SiteTime):
    def get_attribute(self, instance: Any) -> Any:
        return getattr(instance, str(self.source)) and super().get_attribute(instance)


class ScopeSerializer(StrictModel):
    site = Code()
    instrument = Code(required=False, allow_null=True, allow_blank=True)
    vessel = Code(required=False, allow_null=True, allow_blank=True)
    product = Code(required=False, allow_null=True, allow_blank=True)


class TotalsSerializer(serializers.Serializer[Any]):
    examined = serializers.IntegerField()
    changed = serializers.IntegerField()
    failed = serializers.IntegerField(help_text="Of the changed, those that can no longer be calculated.")
    skipped = serializers.IntegerField(help_text="Corrected, voided or recalculated meanwhile.")
    unforeseen = serializers.IntegerField(help_text="On applying, those that differed from the report.")
    pure_alcohol_before = serializers.CharField(help_text="Declared litres, of the changed gaugings.")
    pure_alcohol_after = serializers.CharField()
    pure_alcohol_change = serializers.CharField()
    mass_before = serializers.CharField(help_text="Kilograms, of those that are accounted by mass.")
    mass_after = serializers.CharField()
    mass_change = serializers.CharField()


class ProgressSerializer(serializers.Serializer[Any]):
    done = serializers.IntegerField()
    size = serializers.IntegerField(allow_null=True, help_text="Null until a worker has taken the stage up.")


class RunSerializer(ScopeSerializer):
    started_at = SiteTime(read_only=True)
    started_by = serializers.CharField(read_only=True, allow_null=True)
    schedule = serializers.CharField(read_only=True, allow_null=True)
    due_at = MaybeSiteTime(read_only=True, allow_null=True)
    state_since = SiteTime(read_only=True)
    progress = serializers.SerializerMethodField(help_text="Of the stage that is under way, in gaugings.")
    report = TotalsSerializer(read_only=True, allow_null=True)
    applied = TotalsSerializer(read_only=True, allow_null=True)
    applied_by = serializers.CharField(read_only=True, allow_null=True)

    class Meta:
        model = Run
        fields = (
            *("id", "site", *scopes.FIELDS, "spans", "reason", "apply", "started_at", "started_by"),
            *("schedule", "due_at", "calibration", "capacity_table", "state", "state_since", "progress"),
            *("report", "applied", "applied_by", "error"),
        )
        read_only_fields = ("spans", "calibration", "capacity_table", "state", "error")

    @extend_schema_field(ProgressSerializer(allow_null=True))
    def get_progress(self, run: Any) -> dict[str, Any] | None:
        return {"done": run.done, "size": run.size} if run.is_active else None


class LiveProgressSerializer(ProgressSerializer):
    state = serializers.ChoiceField(Run.State.choices)
    totals = TotalsSerializer(help_text="So far, or of the last stage once the run has ended.")


class CauseSerializer(serializers.Serializer[Any]):
    code = serializers.ChoiceField(list(causes.LABELS))
    subject = serializers.CharField(allow_blank=True, help_text="The instrument or property concerned.")
    before = serializers.CharField(allow_blank=True)
    after = serializers.CharField(allow_blank=True)


class FiguresSerializer(serializers.Serializer[Any]):
    result = serializers.IntegerField(allow_null=True, help_text="Null for what is only reported.")
    status = serializers.CharField()
    values = serializers.DictField(child=serializers.CharField())
    declared = serializers.DictField(child=serializers.CharField())
    expanded_uncertainty = serializers.DictField(child=serializers.CharField())
    flags = FlagSerializer(many=True)


class DifferenceSerializer(serializers.ModelSerializer[Difference]):
    recalculation = serializers.IntegerField(source="run_id")
    reference = serializers.CharField(source="gauging.reference")
    vessel = serializers.CharField(source="gauging.vessel")
    day = serializers.DateField(source="gauging.day")
    causes = CauseSerializer(many=True)
    change = serializers.CharField(allow_blank=True)
    old = serializers.SerializerMethodField()
    new = serializers.SerializerMethodField()

    class Meta:
        model = Difference
        fields = (
            *("id", "recalculation", "stage", "gauging", "reference", "vessel", "day", "causes"),
            *("stock", "before", "after", "change", "old", "new"),
        )

    @extend_schema_field(FiguresSerializer)
    def get_old(self, difference: Difference) -> dict[str, Any]:
        old = difference.old_result
        shown = {name: getattr(old, name) for name in ("status", "values", "declared", "flags")}
        return {"result": old.pk, **shown, "expanded_uncertainty": old.uncertainty.get("expanded", {})}

    @extend_schema_field(FiguresSerializer)
    def get_new(self, difference: Difference) -> dict[str, Any]:
        return {"result": difference.new_result_id, "status": difference.status, **difference.figures}


class ScheduleSerializer(ScopeSerializer, RegisterSerializer):
    next_due = MaybeSiteTime(read_only=True, allow_null=True)

    class Meta:
        model = Schedule
        fields = ("site", "code", "cron", "apply", *scopes.FIELDS, "next_due", "retired_on", "reason")


def _example(title: str, **body: Any) -> list[OpenApiExample]:
    return [OpenApiExample(title, body, request_only=True)]


class RunViewSet(RecordViewSet):
    """Computing stored gaugings again. A run first reports, and changes nothing until it is applied."""

    serializer_class = RunSerializer
    filterset_class = lists.RunListing

    @extend_schema(
        responses={201: RunSerializer},
        examples=_example(
            "A thermometer's year", site="W1", instrument="T1", day_from="2026-01-01", reason="T1 reads high."
        ),
    )
    def create(self, request: Request) -> Response:
        """Start a report. Workers make it; ask for the run until its state is no longer `reporting`."""
        return self.answer(runs.start_run(actor=self.actor, **self.sent()), status.HTTP_201_CREATED)

    @extend_schema(responses=LiveProgressSerializer)
    @action(["GET"], detail=True)
    def progress(self, request: Request, pk: str) -> Response:
        """How far the run has got, with its totals so far."""
        run = self.get_object()
        totals = states.tally_of(run).plain() if run.is_active else run.applied or run.report
        done = totals["examined"] + totals["skipped"]
        return Response({"state": run.state, "done": done, "size": run.size, "totals": totals})

    @extend_schema(request=ApprovalSerializer, examples=_example("Apply", reason="Agreed with the officer."))
    @action(["POST"], detail=True)
    def apply(self, request: Request, pk: str) -> Response:
        """Add a superseding result for each reported gauging that still differs."""
        return self._act(runs.apply_run, ApprovalSerializer)

    @extend_schema(request=ApprovalSerializer, examples=_example("Cancel", reason="The wrong dates."))
    @action(["POST"], detail=True)
    def cancel(self, request: Request, pk: str) -> Response:
        """Stop a run. Results that it has applied stay, and its totals count them."""
        return self._act(runs.cancel_run, ApprovalSerializer)

    @extend_schema(
        request=ReasonSerializer, examples=_example("Dismiss", reason="The certificate is disputed.")
    )
    @action(["POST"], detail=True)
    def dismiss(self, request: Request, pk: str) -> Response:
        """Decide against applying a report, or take note of a failure."""
        return self._act(runs.dismiss_run, ReasonSerializer)

    def _act(self, service: Any, body: Any) -> Response:
        return self.answer(service(actor=self.actor, run=self.get_object(), **self.sent(body)))


class DifferenceViewSet(RecordViewSet):
    """Each gauging that a recalculation reported or applied, with old and new figures and the causes."""

    serializer_class = DifferenceSerializer
    filterset_class = lists.DifferenceListing


@extend_schema_view(
    create=extend_schema(examples=_example("Sunday mornings", site="W1", code="weekly", cron="0 5 * * SUN"))
)
class ScheduleViewSet(SiteRegisterViewSet):
    """Recalculations that start by themselves, by a cron expression on the site's clock."""

    serializer_class = ScheduleSerializer
    filterset_class = lists.ScheduleListing
    fixed = ("site", "code")

    def add(self, **details: Any) -> Schedule:
        return schedules.create_schedule(actor=self.actor, **details)

    def change(self, row: Schedule, **changes: Any) -> Schedule:
        return schedules.change_schedule(actor=self.actor, schedule=row, **changes)


ROUTES = {"recalculations": RunViewSet, "differences": DifferenceViewSet, "schedules": ScheduleViewSet}
