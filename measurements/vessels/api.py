from typing import Any

from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import serializers

from measurements.access import Duty
from measurements.approvals.api import EvidenceViewSet, evidence_schema
from measurements.vessels import lists, services
from measurements.vessels.models import CapacityTable, Product, Vessel
from measurements.web.api.serializers import Code, Digits, EvidenceSerializer, Properties, RegisterSerializer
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

    class Meta:
        model = Vessel
        fields = (
            "site",
            "code",
            "name",
            "kind",
            "material",
            "location",
            "properties",
            "retired_on",
            "reason",
        )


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
    duty = Duty.CALIBRATE
    fixed = ("site", "code")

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
