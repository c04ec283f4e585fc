from collections.abc import Mapping
from typing import Any

from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.access import Duty, may
from measurements.approvals.api import EvidenceViewSet, evidence_schema
from measurements.text import NAME_LENGTH, PROSE_LENGTH
from measurements.vessels import lists, places, services
from measurements.vessels.models import CapacityTable, Product, Vessel
from measurements.web.api.serializers import (
    Code,
    Digits,
    EvidenceSerializer,
    Properties,
    RegisterSerializer,
    Strict,
)
from measurements.web.api.views import RegisterViewSet, SiteRegisterViewSet

MOST_ROWS = 50_000


class ProductSerializer(RegisterSerializer):
    properties = Properties()

    class Meta:
        model = Product
        fields = ("code", "name", "family", "excise_code", "cn_code", "properties", "retired_on", "reason")


class VesselSerializer(RegisterSerializer):
    site = Code()
    properties = Properties()
    locations = serializers.ListField(
        child=serializers.DictField(child=serializers.CharField(allow_blank=True)),
        read_only=True,
        help_text="Once it has been moved, each `location` and the day `from` which it stood there.",
    )

    class Meta:
        model = Vessel
        fields = (
            "site",
            "code",
            "name",
            "kind",
            "material",
            "location",
            "cask_type",
            "locations",
            "properties",
            "retired_on",
            "reason",
        )


class VesselMoveSerializer(Strict):
    site = Code()
    vessels = serializers.ListField(child=Code(), min_length=1, max_length=places.MOST_MOVED)
    location = serializers.CharField(max_length=NAME_LENGTH, allow_blank=True)
    day = serializers.DateField(required=False, help_text="Default: today.")
    reason = serializers.CharField(max_length=PROSE_LENGTH, required=False)


class CapacityTableSummarySerializer(EvidenceSerializer):
    vessel = Code()
    properties = Properties()

    class Meta:
        model = CapacityTable
        fields: tuple[str, ...] = (
            *("id", "site", "vessel", "certificate", "measures", "valid_from", "valid_until"),
            *("properties", "note", *EvidenceSerializer.SIGNATURE),
        )


class CapacityTableSerializer(CapacityTableSummarySerializer):
    rows = serializers.ListField(
        child=serializers.ListField(child=Digits(), min_length=2, max_length=2),
        max_length=MOST_ROWS,
        help_text="Pairs of level in mm and volume in litres, by rising level.",
    )

    class Meta(CapacityTableSummarySerializer.Meta):
        fields = (*CapacityTableSummarySerializer.Meta.fields, "rows")


_PRODUCT = {"code": "NMS", "name": "New make spirit", "family": "spirit"}
_VESSEL = {"site": "W1", "code": "V1", "kind": "tank", "material": "steel"}
_MOVE = {"site": "W1", "vessels": ["V1"], "location": "R2-01", "day": "2026-03-02"}
_TABLE = {
    "site": "W1",
    "vessel": "V1",
    "certificate": "K-26-004",
    "valid_from": "2026-01-01",
    "rows": [["0", "0"], ["1000", "4908.7"], ["2000", "9817.5"]],
}


@extend_schema_view(create=extend_schema(examples=[OpenApiExample("A spirit", _PRODUCT, request_only=True)]))
class ProductViewSet(RegisterViewSet):
    """What vessels hold. Products are shared by all sites."""

    serializer_class = ProductSerializer
    filterset_class = lists.ProductListing
    fixed = ("code", "family")

    def add(self, **details: Any) -> Product:
        return services.create_product(actor=self.actor, **details)

    def change(self, row: Product, **changes: Any) -> Product:
        return services.change_product(actor=self.actor, product=row, **changes)


@extend_schema_view(create=extend_schema(examples=[OpenApiExample("A tank", _VESSEL, request_only=True)]))
class VesselViewSet(SiteRegisterViewSet):
    """Tanks, casks and whatever else is gauged."""

    serializer_class = VesselSerializer
    filterset_class = lists.VesselListing
    fixed = ("site", "code")

    @property
    def duty(self) -> Duty:  # type: ignore[override]
        """An operator may add and move casks. The service says which requests are that."""
        return Duty.GAUGE if may(self.actor, Duty.GAUGE) and self._of_casks() else Duty.CALIBRATE

    def _of_casks(self) -> bool:
        if self.action == "move":
            return True
        sent = self.request.data if self.action in ("create", "partial_update") else None
        return isinstance(sent, Mapping) and (sent.get("kind") == Vessel.Kind.CASK or "location" in sent)

    @extend_schema(
        request=VesselMoveSerializer,
        responses=VesselSerializer(many=True),
        examples=[OpenApiExample("To a rack", _MOVE, request_only=True)],
        filters=False,
    )
    @action(["POST"], detail=False, pagination_class=None)
    def move(self, request: Request) -> Response:
        """Put vessels at a location from a day on, all of them or none."""
        moved = places.move_vessels(actor=self.actor, **self.sent(VesselMoveSerializer))
        return Response(VesselSerializer(moved, many=True).data)

    def add(self, **details: Any) -> Vessel:
        return services.create_vessel(actor=self.actor, **details)

    def change(self, row: Vessel, **changes: Any) -> Vessel:
        return services.change_vessel(actor=self.actor, vessel=row, **changes)


@evidence_schema(CapacityTableSerializer, A_table_of_dips=_TABLE)
class CapacityTableViewSet(EvidenceViewSet):
    """What a vessel holds at each dip or ullage. The list leaves out the rows."""

    serializer_class = CapacityTableSerializer
    filterset_class = lists.CapacityTableListing
    duty = Duty.CALIBRATE
    kind = CapacityTable.ledger_kind

    def get_serializer_class(self) -> Any:
        return CapacityTableSummarySerializer if self.action == "list" else CapacityTableSerializer


ROUTES = {"products": ProductViewSet, "vessels": VesselViewSet, "capacity-tables": CapacityTableViewSet}
