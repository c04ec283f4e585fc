from typing import Any

from drf_spectacular.utils import (
    OpenApiExample,
    OpenApiResponse,
    PolymorphicProxySerializer,
    extend_schema,
    extend_schema_view,
)
from rest_framework import status
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.access import Duty
from measurements.approvals.api import EvidenceViewSet, ProposalSerializer, evidence_schema
from measurements.jobs import figures, services
from measurements.jobs.lists import JobListing
from measurements.jobs.models import Job
from measurements.jobs.serializers import (
    JobSerializer,
    JobWithFiguresSerializer,
    TrialSerializer,
    WarningSerializer,
    draft_of,
    listed,
)
from measurements.sites.models import Site
from measurements.stock.book import following
from measurements.stock.movements.checks import Unconfirmed
from measurements.web.api.errors import ErrorSerializer
from measurements.web.api.serializers import shared


class UnconfirmedSerializer(ErrorSerializer):
    warnings = WarningSerializer(
        many=True, required=False, help_text="Send it again with their codes as `confirmed`."
    )


_PRODUCTION = {
    "site": "W1",
    "reference": "J-1",
    "kind": "produce",
    "at": "2026-03-02T09:30:00+01:00",
    "product": "NMS",
    "lot": "26-044",
    "into": [
        {
            "vessel": "V1",
            "readings": [
                {"quantity": "apparent_strength", "value": "68.4", "instrument": "A1"},
                {"quantity": "sample_temperature", "value": "14.5", "instrument": "T1"},
                {"quantity": "volume", "value": "1000"},
            ],
        }
    ],
}
_FILLING = {
    "site": "W1",
    "reference": "J-2",
    "kind": "fill",
    "from": [{"vessel": "V1"}],
    "readings": _PRODUCTION["into"][0]["readings"][:2],  # type: ignore[index]
    "into": [
        {
            "vessel": "C1",
            "new": {"kind": "cask", "material": "wood"},
            "readings": [
                {"quantity": "gross_weight", "value": "226.4"},
                {"quantity": "tare_weight", "value": "48.2"},
            ],
        }
    ],
}
_AGAIN_OR_TRIED = PolymorphicProxySerializer("JobOrTrial", [JobWithFiguresSerializer, TrialSerializer], None)


@extend_schema_view(
    create=extend_schema(
        request=JobSerializer,
        responses={
            201: OpenApiResponse(JobWithFiguresSerializer, "Recorded."),
            200: OpenApiResponse(_AGAIN_OR_TRIED, "The same was recorded before, or this was a dry run."),
            202: OpenApiResponse(ProposalSerializer, "It waits for a second person's approval."),
            409: OpenApiResponse(UnconfirmedSerializer, "It needs confirming, or the book cannot bear it."),
        },
        examples=[
            OpenApiExample("A production run", _PRODUCTION, request_only=True),
            OpenApiExample("Filling a new cask", _FILLING, request_only=True),
        ],
    )
)
@evidence_schema(JobWithFiguresSerializer)
class JobViewSet(EvidenceViewSet):
    """One piece of work, with its new casks, gaugings and movements. Sending it twice records it once."""

    serializer_class = JobSerializer
    filterset_class = JobListing
    duty = Duty.GAUGE
    kind = Job.ledger_kind

    def get_serializer_class(self) -> Any:
        return JobSerializer if self.action == "list" else JobWithFiguresSerializer

    def create(self, request: Request) -> Response:
        """Record one. To correct one, send the whole new one with `supersedes` and `reason`."""
        sent = self.sent(JobSerializer)
        asked = {"actor": self.actor, "site": sent["site"], "draft": draft_of(sent)}
        if not sent.get("dry_run"):
            return self.outcome(services.record_job(**asked))
        trial = services.try_job(**asked)
        return Response(
            shared(TrialSerializer).to_representation({**vars(trial), "warnings": listed(trial.warnings)})
        )

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return self.answer(self.get_object())

    def answer(self, row: Any, code: int = status.HTTP_200_OK) -> Response:
        following.catch_up(Site.objects.filter(pk=row.site_id))
        job = self.get_queryset().get(pk=row.pk)
        job.figures = figures.as_booked(job)
        return Response(shared(JobWithFiguresSerializer).to_representation(job), code)

    def handle_exception(self, exc: Exception) -> Response:
        response = super().handle_exception(exc)
        if isinstance(exc, Unconfirmed):
            response.data["warnings"] = listed(exc.warnings)
        return response


ROUTES = {"jobs": JobViewSet}
