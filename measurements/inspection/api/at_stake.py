"""The findings, and managers' answers to them."""

from typing import Any

from drf_spectacular.utils import (
    OpenApiExample,
    OpenApiResponse,
    extend_schema,
    extend_schema_field,
    extend_schema_serializer,
)
from rest_framework import serializers, status, viewsets
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from measurements.inspection.at_stake.codes import TITLES
from measurements.inspection.at_stake.listing import LITRES, Finding
from measurements.inspection.models import Answer
from measurements.inspection.review.answers import AnswerListing, answer_finding, site_findings
from measurements.stock.api.fields import Amount
from measurements.text import PROSE_LENGTH
from measurements.web.api.paging import KeysetPagination
from measurements.web.api.serializers import Code, SiteTime, Strict, StrictModel
from measurements.web.api.views import RecordViewSet
from measurements.web.site import actor_of

_ANSWER = {
    "site": "W1",
    "finding": "5c1f0b7e2a9d4c36",
    "first_day": "2026-03-01",
    "last_day": "2026-03-31",
    "text": "The cask leaked at the head, and was reported on 9 March.",
}


class StakeIn(Amount):
    def __init__(self, *, litres: bool, **kwargs: Any) -> None:
        super().__init__(allow_null=True, **kwargs)
        self._litres = litres

    def get_attribute(self, finding: Finding) -> Any:
        return finding.amount if (finding.unit == LITRES) == self._litres else None


class FindingEvidenceSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(
        help_text="As on the ledger: `gauging`, `movement`, `calibration` and so on."
    )
    id = serializers.IntegerField()
    title = serializers.CharField()
    entry = serializers.IntegerField(help_text="Its index under `entries/`, and in a pack.")


class FindingAnswerSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    text = serializers.CharField()
    amount = Amount(help_text="What was at stake when it was given.")
    changed = serializers.BooleanField(help_text="Whether that differs from what is at stake now.")
    recorded_by = serializers.CharField()
    recorded_at = serializers.DateTimeField()


class FindingAtStakeSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(help_text="It stays the same when the litres change.")
    code = serializers.ChoiceField(list(TITLES))
    message = serializers.CharField()
    pure_alcohol = StakeIn(litres=True, help_text="The litres at stake. Null for other families than spirit.")
    mass = StakeIn(litres=False, help_text="The kilograms at stake, for those.")
    first_day, last_day = serializers.DateField(), serializers.DateField()
    evidence = FindingEvidenceSerializer(many=True)
    unlisted = serializers.IntegerField(help_text="How many more records bear on it.")
    answered = serializers.BooleanField(source="is_answered", help_text="For what is at stake now.")
    answers = serializers.SerializerMethodField()

    @extend_schema_field(FindingAnswerSerializer(many=True))
    def get_answers(self, finding: Finding) -> Any:
        answers = [{**each, "changed": finding.has_changed_since(each)} for each in finding.answers]
        return FindingAnswerSerializer(answers, many=True).data


@extend_schema_serializer(many=False)
class FindingsSerializer(serializers.Serializer[Any]):
    site = serializers.CharField()
    first_day, last_day = serializers.DateField(), serializers.DateField()
    count = serializers.IntegerField()
    next, previous = (serializers.URLField(allow_null=True) for _ in range(2))
    results = FindingAtStakeSerializer(many=True)


class FindingsQuerySerializer(Strict):
    site = Code()
    first_day = serializers.DateField(required=False, help_text="Default: the start of the month before.")
    last_day = serializers.DateField(required=False, help_text="Default: today.")
    code = serializers.ChoiceField(list(TITLES), required=False)
    page_size = serializers.IntegerField(
        min_value=1, max_value=KeysetPagination.max_page_size, default=KeysetPagination.page_size
    )
    cursor = serializers.IntegerField(min_value=0, default=0, help_text="As `next` gives it.")


class FindingViewSet(viewsets.ViewSet):
    duty = None

    @extend_schema(parameters=[FindingsQuerySerializer], responses=FindingsSerializer)
    def list(self, request: Request) -> Response:
        """Where to look, largest first: litres of pure alcohol, and then kilograms."""
        query = FindingsQuerySerializer(data={k: v for k, v in request.query_params.items() if k != "format"})
        query.is_valid(raise_exception=True)
        asked = dict(query.validated_data)
        code, size, start = asked.pop("code", None), asked.pop("page_size"), asked.pop("cursor")
        reviewed = site_findings(actor=actor_of(request), **asked)
        found = [each for each in reviewed.findings if code in (None, each.code)]
        address = request.build_absolute_uri()
        listed = {
            "count": len(found),
            "next": replace_query_param(address, "cursor", start + size)
            if start + size < len(found)
            else None,
            "previous": replace_query_param(address, "cursor", max(start - size, 0)) if start else None,
            "results": found[start : start + size],
        }
        return Response(FindingsSerializer(vars(reviewed) | listed).data)


class AnswerSerializer(StrictModel):
    site = Code()
    first_day = serializers.DateField(required=False, help_text="As the findings were asked for.")
    last_day = serializers.DateField(required=False)
    text = serializers.CharField(max_length=PROSE_LENGTH)
    amount = serializers.DecimalField(
        30, 3, required=False, help_text="What is at stake. If it is sent and has changed, the answer is 409."
    )
    recorded_at = SiteTime(read_only=True)
    recorded_by = serializers.CharField(read_only=True)

    class Meta:
        model = Answer
        fields = (
            *("id", "site", "finding", "first_day", "last_day", "text"),
            *("code", "message", "amount", "unit", "recorded_at", "recorded_by"),
        )
        read_only_fields = ("code", "message", "unit")


class AnswerViewSet(RecordViewSet):
    """What managers said to findings. An answer removes no finding, and cannot itself be changed."""

    serializer_class = AnswerSerializer
    filterset_class = AnswerListing

    @extend_schema(
        responses={
            201: OpenApiResponse(AnswerSerializer, "Recorded."),
            200: OpenApiResponse(AnswerSerializer, "The same was recorded before."),
        },
        examples=[OpenApiExample("An answer", _ANSWER, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        row, created = answer_finding(actor=self.actor, **self.sent())
        return self.answer(row, status.HTTP_201_CREATED if created else status.HTTP_200_OK)


ROUTES = {"findings": FindingViewSet, "answers": AnswerViewSet}
