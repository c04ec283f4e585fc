from types import SimpleNamespace
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, OpenApiResponse, extend_schema
from rest_framework import exceptions, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.access import Duty
from measurements.approvals.api import EvidenceViewSet, evidence_schema
from measurements.approvals.superseding import Outcome
from measurements.gauging import comparing, recording, serializers
from measurements.gauging.drafts import GaugingDraft
from measurements.gauging.lists import GaugingListing
from measurements.gauging.models import Gauging, Result
from measurements.gauging.replay import figures
from measurements.gauging.working import working_of
from measurements.web.api.serializers import shared, validated
from measurements.web.site import actor_of

_GAUGING = {
    "site": "W1",
    "reference": "G-1",
    "vessel": "V1",
    "product": "NMS",
    "taken_at": "2026-03-02T09:30:00+01:00",
    "purpose": "stocktake",
    "readings": [
        {"quantity": "apparent_strength", "value": "41.3", "unit": "%vol", "instrument": "A1"},
        {"quantity": "sample_temperature", "value": "12.5", "unit": "degC", "instrument": "T1"},
        {"quantity": "volume", "value": "1000", "unit": "L"},
    ],
}
_CORRECTION = {**_GAUGING, "purpose": "regauge", "supersedes": 1, "reason": "It was a regauge."}


def gauging_draft(sent: dict[str, Any]) -> GaugingDraft:
    readings = serializers.reading_drafts(sent["readings"])
    return GaugingDraft(**{"reference": "", **sent, "readings": readings})


@evidence_schema(serializers.GaugingSerializer, A_gauging=_GAUGING, A_correction=_CORRECTION)
class GaugingViewSet(EvidenceViewSet):
    """What was read from a vessel, and what the engine made of it. Sending one twice records it once."""

    serializer_class = serializers.GaugingSerializer
    filterset_class = GaugingListing
    duty = Duty.GAUGE
    kind = Gauging.ledger_kind

    def draft(self, sent: dict[str, Any]) -> GaugingDraft:
        return gauging_draft(sent)

    def outcome(self, outcome: Outcome[Any]) -> Response:
        """Reading a new gauging back, with all its links, would take a quarter of the request."""
        if not isinstance(outcome, recording.JustRecorded):
            return super().outcome(outcome)
        own = {
            name: getattr(outcome.row, name) for name in ("site", "taken_at", "recorded_at", "supersedes_id")
        }
        shown = SimpleNamespace(**outcome.record | own, state="current", successor=None, result=None)
        return Response(shared(self.serializer_class).to_representation(shown), status.HTTP_201_CREATED)

    @extend_schema(responses=serializers.ResultPageSerializer, filters=False)
    @action(["GET"], detail=True)
    def results(self, request: Request, pk: str) -> Response:
        """Every result that the gauging has had, the current one first, on one page."""
        results = sorted(self.get_object().results.all(), key=lambda result: -result.pk)
        return Response(
            serializers.ResultPageSerializer({"next": None, "previous": None, "results": results}).data
        )

    @extend_schema(responses=serializers.WorkingSerializer)
    @action(["GET"], detail=True)
    def working(self, request: Request, pk: str) -> Response:
        """Each correction with its certificate, and each step to the current result."""
        result = self.get_object().result
        if result is None:
            raise exceptions.NotFound(_("This gauging has no result."))
        return Response(serializers.WorkingSerializer(working_of(result)).data)

    @extend_schema(
        parameters=[serializers.OtherGaugingSerializer], responses=serializers.ComparisonSerializer
    )
    @action(["GET"], detail=True)
    def compare(self, request: Request, pk: str) -> Response:
        """Whether two laboratories' densities of one sample agree within GOST 3900-85's reproducibility."""
        gauging, asked = self.get_object(), serializers.OtherGaugingSerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        other = self.get_queryset().filter(pk=asked.validated_data["other"]).first()
        return Response(serializers.ComparisonSerializer(comparing.compare(gauging, other)).data)


class CalculationViewSet(viewsets.ViewSet):
    duty = None

    @extend_schema(
        request=serializers.GaugingSerializer,
        responses={
            200: serializers.CalculationSerializer,
            201: OpenApiResponse(
                serializers.CalculationSerializer,
                "Never sent. It stays for clients made from an older schema.",
            ),
        },
        examples=[OpenApiExample("A gauging", _GAUGING, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        """The result that a gauging would get, with the site's certificates and rules. Stores nothing."""
        sent = validated(serializers.GaugingSerializer, request)
        site = sent.pop("site")
        trial = recording.try_gauging(actor=actor_of(request), site=site, draft=gauging_draft(sent))
        assert trial.result is not None
        return Response(
            serializers.CalculationSerializer(Result(**figures(trial.result), inputs=trial.inputs)).data
        )


ROUTES = {"gaugings": GaugingViewSet, "calculations": CalculationViewSet}
