from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_serializer
from rest_framework import serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.stock import labels
from measurements.stock.api.fields import Amount
from measurements.stock.bookkeeping.terms import written
from measurements.stock.bookkeeping.valuing import SEPARATOR
from measurements.stock.reports.trace import Lot, Moved, Trace, trace
from measurements.web.api.serializers import Code, Strict
from measurements.web.site import actor_of


class TracedSerializer(serializers.Serializer[Any]):
    quantity = Amount(help_text="In the stock's unit.")
    pure_alcohol = Amount(allow_null=True, help_text="The same, for spirits.")


class LotSerializer(TracedSerializer):
    lot = serializers.CharField(allow_blank=True)
    share = serializers.CharField(help_text="From 0 to 1.")


class OriginSerializer(TracedSerializer):
    movement = serializers.CharField(allow_null=True, help_text="Its reference. Null if a count found it.")
    kind = serializers.ChoiceField(list(labels.KINDS), allow_null=True)
    day = serializers.DateField(allow_null=True)
    lot = serializers.CharField(allow_blank=True)


class PassageSerializer(TracedSerializer):
    movement = serializers.CharField(help_text="Its reference.")
    kind = serializers.ChoiceField(list(labels.KINDS))
    day = serializers.DateField()
    sources = serializers.ListField(child=serializers.CharField(), help_text="Vessels, without cased goods.")
    destinations = serializers.ListField(child=serializers.CharField())
    dispatched_to, party, document = (serializers.CharField(allow_blank=True) for _ in range(3))


class StillHeldSerializer(TracedSerializer):
    vessel = serializers.CharField(allow_null=True, help_text="Null for cased goods.")
    product, lot, owner = (serializers.CharField(allow_blank=True) for _ in range(3))


@extend_schema_serializer(many=False)
class TraceSerializer(serializers.Serializer[Any]):
    site = serializers.CharField()
    forward = serializers.BooleanField()
    unit = serializers.CharField()
    results = LotSerializer(many=True, help_text="The lots in what is traced, the largest first.")
    origins = OriginSerializer(many=True, help_text="The production runs, receipts and opening stock in it.")
    movements = PassageSerializer(many=True, help_text="In order of time, with how much of it each moved.")
    stock = StillHeldSerializer(many=True, help_text="Of a trace forward: where some of it still is.")
    complete = serializers.BooleanField(help_text="False where the `movements` back were too many to list.")


class TraceQuerySerializer(Strict):
    site = Code()
    vessel = Code(required=False, help_text="Back from what it holds.")
    day = serializers.DateField(required=False, help_text="With `vessel`: at that day's end.")
    movement = Code(required=False, help_text="A reference: forward if it came from outside, or else back.")
    lot = Code(required=False, help_text="Forward.")


def _traced(quantity: Decimal, unit: str) -> dict[str, str | None]:
    return {"quantity": written(quantity), "pure_alcohol": written(quantity) if unit == "L" else None}


def shown_lots(lots: Iterable[Lot], unit: str) -> list[dict[str, Any]]:
    return [{"lot": each.lot, "share": f"{each.share:.6f}", **_traced(each.quantity, unit)} for each in lots]


def _naming(movement: Moved | None) -> dict[str, Any]:
    names = {"movement": "reference", "kind": "kind", "day": "day"}
    return {name: getattr(movement, own, None) for name, own in names.items()}


def _vessels(end: Mapping[str, Decimal]) -> list[str]:
    return [key for key in end if SEPARATOR not in key]


def _shown(found: Trace) -> dict[str, Any]:
    unit = found.unit
    return {
        "site": found.site.code,
        "forward": found.forward,
        "unit": unit,
        "results": shown_lots(found.lots, unit),
        "origins": [
            {**_naming(o.movement), "lot": o.lot, **_traced(o.quantity, unit)} for o in found.origins
        ],
        "movements": [
            {**_naming(movement), "sources": _vessels(sources), "destinations": _vessels(destinations)}
            | {name: getattr(movement, name) for name in ("dispatched_to", "party", "document")}
            | _traced(quantity, unit)
            for movement, sources, destinations, quantity in found.passages
        ],
        "stock": [
            {"vessel": holding.vessel and holding.vessel.code, **_traced(quantity, unit)}
            | {name: getattr(holding, name) for name in ("product", "lot", "owner")}
            for holding, quantity in found.held
        ],
        "complete": found.complete,
    }


class TraceViewSet(viewsets.ViewSet):
    duty = None

    @extend_schema(parameters=[TraceQuerySerializer], responses=TraceSerializer)
    def list(self, request: Request) -> Response:
        """Where stock came from, or where it went. Give one of `vessel`, `movement` and `lot`."""
        asked = TraceQuerySerializer(data=request.query_params.dict())
        asked.is_valid(raise_exception=True)
        return Response(_shown(trace(actor=actor_of(request), **asked.validated_data)))
