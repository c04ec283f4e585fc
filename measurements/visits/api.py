from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.access import Duty
from measurements.gauging.drafts import MOST_READINGS
from measurements.gauging.serializers import ReadingSerializer, reading_drafts
from measurements.stock.api.fields import Amount
from measurements.stock.reports.files import FORMATS
from measurements.visits import conclusion, services
from measurements.visits.count_sheet import count_sheet
from measurements.visits.lists import SpotCheckListing, VisitListing
from measurements.visits.models import SpotCheck, Visit
from measurements.web import exporting
from measurements.web.api.serializers import (
    Code,
    Digits,
    EvidenceSerializer,
    Properties,
    Reference,
    SiteTime,
    StrictModel,
)
from measurements.web.api.views import RecordViewSet


class DrawnSerializer(serializers.Serializer[Any]):
    vessel = serializers.CharField()
    book = serializers.CharField(help_text="When it was drawn.")
    draws = serializers.IntegerField(help_text="How many of the draws fell on it.")


class VisitSerializer(StrictModel):
    site = Code()
    draws = serializers.IntegerField(default=services.USUAL["draws"])
    confidence = Digits(default=services.USUAL["confidence"], help_text="In per cent.")
    evaporation = Digits(default=services.USUAL["evaporation"], help_text="From wood, in per cent a year.")
    uncertainty = Digits(default=services.USUAL["uncertainty"], help_text="Of your own gauging, in per cent.")
    sample = DrawnSerializer(many=True, read_only=True)
    recorded_at, recorded_by = SiteTime(read_only=True), serializers.CharField(read_only=True)

    class Meta:
        model = Visit
        read_only_fields = ("day", "ledger_size", "unit", "total", "vessels", "books_sha256")
        fields = (
            *("id", "site", "seed", "draws", "confidence", "evaporation", "uncertainty"),
            *(*read_only_fields, "sample", "recorded_at", "recorded_by"),
        )


class ComparedVesselSerializer(serializers.Serializer[Any]):
    vessel = serializers.CharField()
    draws = serializers.IntegerField()
    verdict = serializers.ChoiceField(
        [conclusion.WAITING, conclusion.AGREES, conclusion.SHORT, conclusion.OVER]
    )
    spot_check = serializers.IntegerField(allow_null=True)
    book, evaporated, found, difference, uncertainty = (Amount(allow_null=True) for _ in range(5))


class ConclusionSerializer(serializers.Serializer[Any]):
    waiting = serializers.IntegerField(
        help_text="Vessels still to check. The bounds count them as wholly misstated."
    )
    short_at_most, over_at_most = Amount(), Amount()
    likely_difference = Amount(allow_null=True)
    vessels = ComparedVesselSerializer(many=True)


class SpotCheckSerializer(EvidenceSerializer):
    site = Code(read_only=True)
    visit = Reference()
    vessel = Code()
    taken_at = SiteTime(required=False, help_text="Default: now.")
    absent = serializers.BooleanField(required=False, help_text="It could not be found, or held nothing.")
    options = Properties()
    readings = serializers.ListField(child=ReadingSerializer(), required=False, max_length=MOST_READINGS)
    supersedes = Reference(read_only=True, allow_null=True)

    class Meta:
        model = SpotCheck
        read_only_fields = ("found", "found_uncertainty", "book", "book_uncertainty", "days_in_wood")
        fields = (
            *("id", "site", "visit", "vessel", "taken_at", "absent", "method", "options", "readings", "note"),
            *(*read_only_fields, *EvidenceSerializer.SIGNATURE),
        )


class VisitViewSet(RecordViewSet):
    """An inspector's sample of vessels, weighted by litres and drawn from a seed of their own."""

    serializer_class = VisitSerializer
    filterset_class = VisitListing
    duty = Duty.VISIT

    @extend_schema(responses={201: VisitSerializer, 200: VisitSerializer})
    def create(self, request: Request) -> Response:
        outcome = services.draw_sample(actor=self.actor, **self.sent())
        return self.answer(outcome.row, status.HTTP_201_CREATED if outcome.created else status.HTTP_200_OK)

    @extend_schema(responses=ConclusionSerializer)
    @action(["GET"], detail=True)
    def result(self, request: Request, pk: str) -> Response:
        """Each vessel beside the book, and how much of the whole stock is misstated at most."""
        return Response(ConclusionSerializer(services.conclude(self.get_object())).data)

    @extend_schema(
        parameters=[OpenApiParameter(exporting.PARAMETER, enum=list(FORMATS), default="pdf")],
        responses={(200, media): OpenApiTypes.BINARY for media in FORMATS.values()},
    )
    @action(["GET"], detail=True, url_path="count-sheet", url_name="count-sheet")
    def count_sheet(self, request: Request, pk: str) -> HttpResponseBase:
        return count_sheet(
            self.actor, self.get_object(), request.query_params.get(exporting.PARAMETER, "pdf")
        )


class SpotCheckViewSet(RecordViewSet):
    """An inspector's regauges. To correct one, send the same vessel again with a `reason`."""

    serializer_class = SpotCheckSerializer
    filterset_class = SpotCheckListing
    duty = Duty.VISIT

    @extend_schema(responses={201: SpotCheckSerializer, 200: SpotCheckSerializer})
    def create(self, request: Request) -> Response:
        sent = self.sent()
        visit = get_object_or_404(VisitListing.visible(self.actor), pk=sent.pop("visit"))
        readings = reading_drafts(sent.pop("readings", ()))
        outcome = services.check_vessel(
            actor=self.actor, visit=visit, draft=services.SpotCheckDraft(readings=readings, **sent)
        )
        return self.answer(outcome.row, status.HTTP_201_CREATED if outcome.created else status.HTTP_200_OK)


ROUTES = {"visits": VisitViewSet, "spot-checks": SpotCheckViewSet}
