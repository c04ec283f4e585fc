from typing import Any

from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import serializers, viewsets
from rest_framework.generics import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.access import Duty
from measurements.approvals.api import EvidenceViewSet, evidence_schema
from measurements.instruments import drift, lists, services
from measurements.instruments.models import Calibration, Instrument
from measurements.web.api.serializers import Code, EvidenceSerializer, Properties, RegisterSerializer
from measurements.web.api.views import SiteRegisterViewSet
from measurements.web.site import actor_of

MOST_POINTS = 200


class InstrumentSerializer(RegisterSerializer):
    site = Code()
    properties = Properties()
    calibrated_until = serializers.DateField(read_only=True, allow_null=True)

    class Meta:
        model = Instrument
        fields = (
            *("site", "code", "kind", "serial_number", "name", "properties"),
            *("calibrated_until", "retired_on", "reason"),
        )


class CalibrationSerializer(EvidenceSerializer):
    instrument = Code()
    unit = Code(required=False, help_text="Default: the first unit of the instrument's kind.")
    points = serializers.ListField(
        child=Properties(),
        max_length=MOST_POINTS,
        help_text="For most kinds `indication`, `correction` and, optionally, the expanded `uncertainty`.",
    )
    properties = Properties()

    class Meta:
        model = Calibration
        fields = (
            *("id", "site", "instrument", "certificate", "laboratory", "unit", "valid_from", "valid_until"),
            *("points", "properties", "note", *EvidenceSerializer.SIGNATURE),
        )


class TrendSerializer(serializers.Serializer[Any]):
    indication = serializers.CharField()
    correction = serializers.CharField(help_text="By the newest certificate.")
    yearly = serializers.CharField(help_text="The change of the correction in a year.")
    yearly_low = serializers.CharField(help_text="With `yearly_high`, the 90 % confidence interval of that.")
    yearly_high = serializers.CharField()
    leaves_on = serializers.DateField(allow_null=True)


class DriftSerializer(serializers.Serializer[Any]):
    verdict = serializers.CharField(help_text=f"One of: {', '.join(drift.TONES)}.")
    message = serializers.CharField()
    certificates = serializers.IntegerField(help_text="The days of calibration that were compared.")
    unit = serializers.CharField()
    leaves_on = serializers.DateField(allow_null=True, help_text="When it is likely to leave its tolerance.")
    trends = TrendSerializer(many=True)


_INSTRUMENT = {"site": "W1", "code": "A1", "kind": "alcoholometer", "serial_number": "1041"}
_CALIBRATION = {
    "site": "W1",
    "instrument": "A1",
    "certificate": "C-26-001",
    "unit": "%vol",
    "valid_from": "2026-01-01",
    "valid_until": "2026-12-31",
    "points": [
        {"indication": "40.0", "correction": "-0.10", "uncertainty": "0.05"},
        {"indication": "50.0", "correction": "0.10", "uncertainty": "0.05"},
    ],
}


@extend_schema_view(
    create=extend_schema(examples=[OpenApiExample("An instrument", _INSTRUMENT, request_only=True)])
)
class InstrumentViewSet(SiteRegisterViewSet):
    """Whatever a reading is taken from."""

    serializer_class = InstrumentSerializer
    filterset_class = lists.InstrumentListing
    duty = Duty.CALIBRATE
    fixed = ("site", "code", "kind")

    def add(self, **details: Any) -> Instrument:
        return services.create_instrument(actor=self.actor, **details)

    def change(self, row: Instrument, **changes: Any) -> Instrument:
        return services.change_instrument(actor=self.actor, instrument=row, **changes)


class DriftViewSet(viewsets.ViewSet):
    """At an address of its own, since an instrument's code may itself end in `/drift`."""

    filterset_class = lists.InstrumentListing
    lookup_pattern = SiteRegisterViewSet.lookup_pattern
    duty = None

    @extend_schema(responses=DriftSerializer)
    def retrieve(self, request: Request, site: str, code: str) -> Response:
        """The trend of an instrument's certificates, and when it is likely to leave its `tolerance`."""
        instruments = self.filterset_class.visible(actor_of(request))
        instrument = get_object_or_404(instruments, site__code=site, code=code)
        return Response(DriftSerializer(drift.outlook_of(instrument)).data)


@evidence_schema(CalibrationSerializer, A_certificate=_CALIBRATION)
class CalibrationViewSet(EvidenceViewSet):
    """Instruments' certificates. True value = indication + correction."""

    serializer_class = CalibrationSerializer
    filterset_class = lists.CalibrationListing
    duty = Duty.CALIBRATE
    kind = Calibration.ledger_kind


ROUTES = {"instruments": InstrumentViewSet, "calibrations": CalibrationViewSet, "drift": DriftViewSet}
