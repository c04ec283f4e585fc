from collections.abc import Iterable
from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from calculations.catalogue import QUANTITIES
from measurements.gauging.drafts import MOST_READINGS, ReadingDraft
from measurements.gauging.models import Gauging, Reading, Result
from measurements.web.api.serializers import (
    Code,
    Digits,
    EvidenceSerializer,
    Properties,
    Reference,
    SiteTime,
    Strict,
)


def _figures(help_text: str) -> serializers.DictField:
    return serializers.DictField(child=serializers.CharField(), help_text=help_text)


@extend_schema_field({"type": "string", "enum": list(QUANTITIES)})
class QuantityName(Code):
    """The engine refuses an unknown one, and lists those that it knows."""


class ReadingSerializer(Strict):
    quantity = QuantityName()
    value = Digits(help_text="A decimal string, with the digits that were read.")
    unit = Code(required=False, help_text="Default: the quantity's first unit.")
    instrument = Code(required=False, allow_null=True, allow_blank=True)


def reading_drafts(sent: Iterable[dict[str, Any]]) -> list[ReadingDraft]:
    """From what `ReadingSerializer` made of each."""
    return [ReadingDraft(**each | {"instrument": each.get("instrument") or ""}) for each in sent]


class FlagSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    message = serializers.CharField()


class UncertaintySerializer(serializers.Serializer[Any]):
    coverage_factor = serializers.CharField(required=False)
    expanded = serializers.DictField(
        child=serializers.CharField(), required=False, help_text="By value, in its unit."
    )
    sources = serializers.ListField(child=serializers.CharField(), required=False)
    shares = serializers.DictField(
        child=serializers.ListField(child=serializers.CharField()),
        required=False,
        help_text="By value, each source's per cent of the variance.",
    )
    missing = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Inputs for which no uncertainty is stated."
    )


@extend_schema_field(UncertaintySerializer)
class Uncertainty(serializers.JSONField):
    pass


class CalculationSerializer(serializers.ModelSerializer[Result]):
    standard = serializers.SerializerMethodField()
    values = _figures("Six decimals, in the units that `GET catalogue/` names.")
    declared = _figures("Rounded by the site's rules.")
    series = serializers.ListField(child=_figures(""), help_text="A row for each step of a profile.")
    uncertainty = Uncertainty()
    flags = FlagSerializer(many=True)
    inputs = serializers.JSONField(help_text="All else that the engine was given.")

    class Meta:
        model = Result
        fields: tuple[str, ...] = (
            *("status", "method", "method_version", "standard"),
            *("values", "declared", "series", "uncertainty", "flags", "inputs"),
        )

    def get_standard(self, result: Result) -> str:
        return result.declaration.standard if result.method_version else ""


class ResultSerializer(CalculationSerializer):
    class Meta(CalculationSerializer.Meta):
        fields = ("id", *CalculationSerializer.Meta.fields, "computed_at", "supersedes", "reason")


def _is_a_date(text: Any) -> bool:
    try:
        return bool(date.fromisoformat(text.strip()))
    except (AttributeError, ValueError):
        return False


class GaugingSerializer(EvidenceSerializer):
    reference = Code(required=False, help_text="Unique in the site. Required, except in a correction.")
    vessel = Code()
    product = Code()
    taken_at = SiteTime()
    readings = ReadingSerializer(many=True, max_length=MOST_READINGS)  # type: ignore[call-arg]
    options = Properties()
    result = ResultSerializer(
        read_only=True, allow_null=True, help_text="Null until a worker has computed it."
    )

    def to_internal_value(self, data: Any) -> Any:
        sent = super().to_internal_value(data)
        return {**sent, "date_only": _is_a_date(data.get("taken_at"))}

    class Meta:
        model = Gauging
        fields = (
            *(
                "id",
                "site",
                "reference",
                "vessel",
                "product",
                "taken_at",
                "day",
                "date_only",
                "purpose",
                "method",
                "options",
            ),
            *("readings", "witness", "seals", "note", *EvidenceSerializer.SIGNATURE, "result"),
        )
        read_only_fields = ("day", "date_only")
        extra_kwargs = {
            "purpose": {"required": False},
            "method": {
                "required": False,
                "help_text": "Default: the one that the product and readings imply.",
            },
        }


class CorrectedReadingSerializer(serializers.Serializer[Reading]):
    quantity = serializers.CharField(source="reading.quantity")
    value = serializers.CharField(source="reading.value")
    unit = serializers.CharField(source="reading.unit")
    instrument = serializers.CharField(source="reading.instrument", allow_null=True)
    calibration = serializers.IntegerField(source="calibration.pk", allow_null=True)
    certificate = serializers.CharField(source="calibration.certificate", allow_null=True)
    correction = serializers.CharField(allow_blank=True)
    corrected = serializers.CharField(allow_blank=True)


class StepSerializer(serializers.Serializer[Any]):
    label = serializers.CharField()  # type: ignore[assignment]
    value = serializers.CharField()
    unit = serializers.CharField(allow_blank=True)
    formula = serializers.CharField(allow_blank=True)
    source = serializers.CharField(allow_blank=True)  # type: ignore[assignment]


class WorkingSerializer(serializers.Serializer[Any]):
    readings = CorrectedReadingSerializer(many=True)
    capacity_table = serializers.IntegerField(source="capacity_table.pk", allow_null=True)
    steps = StepSerializer(many=True)


class ResultPageSerializer(serializers.Serializer[Any]):
    next = serializers.URLField(allow_null=True)
    previous = serializers.URLField(allow_null=True)
    results = ResultSerializer(many=True)


class OtherGaugingSerializer(serializers.Serializer[Any]):
    other = Reference(help_text="The id of the other laboratory's gauging.")


class ComparisonSerializer(serializers.Serializer[Any]):
    """Figures are in kg/m³ at 20 °C."""

    method = serializers.CharField()
    first = serializers.CharField()
    second = serializers.CharField()
    difference = serializers.CharField()
    limit = serializers.CharField()
    verdict = serializers.ChoiceField(["agree", "disagree"])
