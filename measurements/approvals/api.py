"""Proposals, and the routes that all evidence shares, since any of them may answer with a proposal."""

from typing import Any, ClassVar

from drf_spectacular.utils import OpenApiExample, OpenApiResponse, extend_schema, extend_schema_view
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.approvals import services
from measurements.approvals.lists import ProposalListing
from measurements.approvals.models import Decision, Proposal
from measurements.approvals.superseding import APPROVABLE, Outcome
from measurements.text import PROSE_LENGTH
from measurements.web.api.serializers import ReasonSerializer, SiteTime, Strict
from measurements.web.api.views import RecordViewSet


class DecisionSerializer(serializers.ModelSerializer[Decision]):
    recorded_by = serializers.CharField()

    class Meta:
        model = Decision
        fields = ("approved", "outcome", "reason", "recorded_by", "recorded_at")


class ProposalSerializer(serializers.ModelSerializer[Proposal]):
    site = serializers.CharField()
    state = serializers.ChoiceField(["waiting", "approved", "rejected"])
    recorded_by = serializers.CharField()
    recorded_at = SiteTime()
    decision = DecisionSerializer(source="verdict", allow_null=True)

    class Meta:
        model = Proposal
        fields = (
            *("id", "site", "kind", "target", "title", "draft", "reason"),
            *("recorded_by", "recorded_at", "state", "decision"),
        )


class ApprovalSerializer(Strict):
    reason = serializers.CharField(max_length=PROSE_LENGTH, required=False, allow_blank=True)


class ProposalViewSet(RecordViewSet):
    """Corrections and voidings at sites that require a second person's approval."""

    serializer_class = ProposalSerializer
    filterset_class = ProposalListing
    # It depends on what the proposal is about, so the service asks.
    duty = None

    @extend_schema(request=ApprovalSerializer)
    @action(["POST"], detail=True)
    def approve(self, request: Request, pk: str) -> Response:
        proposal = self.get_object()
        return self.answer(
            services.approve(actor=self.actor, proposal=proposal, **self.sent(ApprovalSerializer))
        )

    @extend_schema(request=ReasonSerializer)
    @action(["POST"], detail=True)
    def reject(self, request: Request, pk: str) -> Response:
        proposal = self.get_object()
        return self.answer(
            services.reject(actor=self.actor, proposal=proposal, **self.sent(ReasonSerializer))
        )


class EvidenceViewSet(RecordViewSet):
    """Calls the services that `APPROVABLE` names for `kind`."""

    kind: ClassVar[str]

    def draft(self, sent: dict[str, Any]) -> Any:
        return APPROVABLE[self.kind].draft(**sent)

    def create(self, request: Request) -> Response:
        """Record one. To correct one, send the whole new one with `supersedes` and `reason`."""
        sent = self.sent()
        site = sent.pop("site")
        return self.outcome(APPROVABLE[self.kind].record(actor=self.actor, site=site, draft=self.draft(sent)))

    @action(["POST"], detail=True)
    def void(self, request: Request, pk: str) -> Response:
        """Supersede it with a voiding. It stays on the record, but no longer counts."""
        target = self.get_object()
        return self.outcome(
            APPROVABLE[self.kind].void(actor=self.actor, target=target, **self.sent(ReasonSerializer))
        )

    def outcome(self, outcome: Outcome[Any]) -> Response:
        if isinstance(outcome.row, Proposal):
            return Response(ProposalSerializer(outcome.row).data, status.HTTP_202_ACCEPTED)
        return self.answer(outcome.row, status.HTTP_201_CREATED if outcome.created else status.HTTP_200_OK)


def evidence_schema(serializer: Any, **examples: Any) -> Any:
    """Documents the answers of an `EvidenceViewSet`, with request bodies by name."""
    responses = {
        201: OpenApiResponse(serializer, "Recorded."),
        200: OpenApiResponse(serializer, "The same was recorded before."),
        202: OpenApiResponse(ProposalSerializer, "It waits for a second person's approval."),
    }
    shown = [
        OpenApiExample(name.replace("_", " "), body, request_only=True) for name, body in examples.items()
    ]
    return extend_schema_view(
        create=extend_schema(responses=responses, examples=shown),
        void=extend_schema(request=ReasonSerializer, responses=responses),
    )


ROUTES = {"proposals": ProposalViewSet}
