"""The timeline, its exceptions, what was known on a day, and the ledger's entries as they are stored."""

from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.gauging.models import Gauging
from measurements.gauging.serializers import ReadingSerializer, ResultSerializer
from measurements.inspection.api.integrity import InclusionSerializer, SizeSerializer, asked_sizes
from measurements.inspection.review.exceptions import ExceptionListing, Kind
from measurements.inspection.review.known import SINCE, AsKnownListing, result_then, what_came_next
from measurements.inspection.review.timeline import FeedListing, TimelineListing
from measurements.ledger import tree
from measurements.ledger.merkle import leaf_hash
from measurements.ledger.models import Entry
from measurements.refusals import Fault, Refused
from measurements.web.api.serializers import SiteTime
from measurements.web.api.views import ListViewSet, RecordViewSet


class Stated(serializers.DateTimeField):
    """Keeps the offset of the site."""

    def enforce_timezone(self, value: Any) -> Any:
        return value


class Bytes(serializers.CharField):
    def to_representation(self, value: Any) -> str:
        return bytes(value).decode(errors="replace")


class ChangeSerializer(serializers.Serializer[Any]):
    field = serializers.CharField()
    before = serializers.CharField(allow_blank=True)
    after = serializers.CharField(allow_blank=True)


class TimelineSerializer(serializers.ModelSerializer[Entry]):
    time = Stated(source="local_time")
    user = serializers.CharField(source="actor", allow_blank=True, help_text="Empty for the server itself.")
    summary = serializers.CharField(source="told.sentence")
    reason = serializers.CharField(source="told.reason", allow_blank=True)
    changes = ChangeSerializer(source="told.changes", many=True)

    class Meta:
        model = Entry
        fields: tuple[str, ...] = (
            *("index", "time", "site", "user", "action", "kind", "record_id", "day"),
            *("summary", "reason", "changes"),
        )


class ExceptionSerializer(TimelineSerializer):
    exceptions = serializers.ListField(child=serializers.ChoiceField(Kind.choices))
    remarks = serializers.ListField(child=serializers.CharField())

    class Meta(TimelineSerializer.Meta):
        fields = (*TimelineSerializer.Meta.fields, "exceptions", "remarks")


class EntrySerializer(serializers.ModelSerializer[Entry]):
    envelope = Bytes(help_text="JSON text. Its UTF-8 bytes are the leaf of the tree.")
    body = Bytes(help_text="JSON text. The envelope holds the SHA-256 of its UTF-8 bytes.")

    class Meta:
        model = Entry
        fields = ("index", "envelope", "body")


class AsKnownSerializer(serializers.ModelSerializer[Gauging]):
    site = serializers.CharField()
    vessel = serializers.CharField()
    product = serializers.CharField()
    taken_at = SiteTime()
    recorded_at = SiteTime()
    readings = ReadingSerializer(many=True)
    result = serializers.SerializerMethodField(help_text="The one that it had then, if any.")
    since = serializers.SerializerMethodField(help_text="What became of it next; null if its figures stand.")

    class Meta:
        model = Gauging
        fields = (
            *("id", "site", "reference", "vessel", "product", "taken_at", "day", "purpose", "method"),
            *("readings", "recorded_at", "result", "since"),
        )

    @extend_schema_field(ResultSerializer(allow_null=True))
    def get_result(self, gauging: Gauging) -> Any:
        result = result_then(gauging)
        return result and self._results.to_representation(result)

    @cached_property
    def _results(self) -> ResultSerializer:
        """One for the whole page: building its fields costs more than using them."""
        return ResultSerializer()

    @extend_schema_field(serializers.ChoiceField(list(SINCE), allow_null=True))
    def get_since(self, gauging: Gauging) -> str | None:
        return what_came_next(gauging)


_CORRECTION = {
    "index": 14,
    "time": "2026-03-03T08:10:00+01:00",
    "site": "W1",
    "user": "operator",
    "action": "gauging.corrected",
    "kind": "gauging",
    "record_id": 2,
    "day": "2026-03-02",
    "summary": "Gauging G-1 (V1) was corrected",
    "reason": "Misread",
    "changes": [{"field": "apparent strength", "before": "41.3 %vol (A1)", "after": "42.3 %vol (A1)"}],
}


@extend_schema_view(list=extend_schema(examples=[OpenApiExample("A correction", _CORRECTION)]))
class TimelineViewSet(RecordViewSet):
    """Everything that happened at the user's sites, in plain words, newest first."""

    serializer_class = TimelineSerializer
    filterset_class = TimelineListing
    lookup_field = "index"


class ExceptionViewSet(RecordViewSet):
    """Corrections, voidings, late entries, and results that were flagged, failed or recalculated."""

    serializer_class = ExceptionSerializer
    filterset_class = ExceptionListing
    lookup_field = "index"


class AsKnownViewSet(ListViewSet):
    """The gaugings that stood at the end of the day `known_on`, each with the result that it had then."""

    serializer_class = AsKnownSerializer
    filterset_class = AsKnownListing


class EntryViewSet(RecordViewSet):
    """The ledger's exact bytes, oldest first. To follow it, ask again with `index_from` past the last."""

    serializer_class = EntrySerializer
    filterset_class = FeedListing
    lookup_field = "index"

    @extend_schema(parameters=[SizeSerializer], responses=InclusionSerializer)
    @action(["GET"], detail=True)
    def proof(self, request: Request, index: str) -> Response:
        """The RFC 6962 inclusion proof of this entry in the tree of `size` entries."""
        entry, size = self.get_object(), asked_sizes(SizeSerializer, request)["size"]
        if not 0 <= entry.index < size:
            message = _("A tree of %(size)d entries does not hold entry %(index)d.")
            raise Refused(Fault("size", message % {"size": size, "index": entry.index}))
        proof = {
            "index": entry.index,
            "size": size,
            "leaf_hash": leaf_hash(bytes(entry.envelope)),
            "root": tree.root_at(size),
            "proof": tree.inclusion_proof(entry.index, size),
        }
        return Response(InclusionSerializer(proof).data)


ROUTES = {
    "timeline": TimelineViewSet,
    "exceptions": ExceptionViewSet,
    "as-known": AsKnownViewSet,
    "entries": EntryViewSet,
}
