from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema, inline_serializer
from rest_framework import exceptions, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from calculations.alcohol import blending, conversions
from calculations.alcohol.tables import TABLES, Built
from measurements.calculator import catalogue, tables
from measurements.calculator.refusing import as_refusal
from measurements.web.api.serializers import Digits, Strict, validated

Handler = TypeVar("Handler", bound=Callable[..., Any])


class ConversionSerializer(Strict):
    value = Digits()
    scale = serializers.ChoiceField(list(conversions.SCALES))
    temperature = Digits(required=False, help_text="°C. Default: 20.")


class DilutionSerializer(Strict):
    strength = Digits(help_text="True, % vol.")
    target_strength = Digits()
    volume = Digits(required=False, help_text="Litres of spirit, at its temperature.")
    target_volume = Digits(required=False, help_text="Instead: the litres to make, at 20 °C.")
    temperature = Digits(required=False)
    water_temperature = Digits(required=False)


class ComponentSerializer(Strict):
    volume = Digits(help_text="Litres at its temperature.")
    strength = Digits(help_text="True, % vol. Water has 0.")
    temperature = Digits(required=False)


class BlendSerializer(Strict):
    components = serializers.ListField(child=ComponentSerializer(), max_length=1000)


def _calculator(
    request: Any, answer: str, figures: Iterable[str], example: dict[str, Any]
) -> Callable[[Handler], Handler]:
    fields: dict[str, Any] = {name: serializers.CharField(required=False) for name in figures}
    return extend_schema(
        request=request,
        responses=inline_serializer(answer, fields),
        examples=[OpenApiExample("Example", example, request_only=True)],
    )


def csv_download(built: Built) -> HttpResponse:
    name = f'attachment; filename="oiml-r22-table-{built.table.name}.csv"'
    return HttpResponse(
        tables.as_csv(built), "text/csv; charset=utf-8", headers={"Content-Disposition": name}
    )


class CalculatorViewSet(viewsets.ViewSet):
    duty = None

    @_calculator(ConversionSerializer, "Converted", conversions.SCALES, {"value": "80", "scale": "us_proof"})
    @action(["POST"], detail=False)
    def convert(self, request: Request) -> Response:
        """One strength on every scale. US proof is by the OIML formula, not the legal tables of 27 CFR 30."""
        with as_refusal():
            return Response(conversions.convert(**validated(ConversionSerializer, request)))

    @_calculator(
        DilutionSerializer,
        "Diluted",
        blending.FIGURES,
        {"strength": "70", "target_strength": "60", "target_volume": "53"},
    )
    @action(["POST"], detail=False)
    def dilute(self, request: Request) -> Response:
        """The spirit and water that make a weaker strength, allowing for contraction."""
        with as_refusal():
            return Response(blending.dilute(**validated(DilutionSerializer, request)))

    @_calculator(
        BlendSerializer,
        "Blended",
        blending.FIGURES,
        {"components": [{"volume": "100", "strength": "63.5"}, {"volume": "50", "strength": "0"}]},
    )
    @action(["POST"], detail=False)
    def blend(self, request: Request) -> Response:
        """What several liquids make together."""
        components = [
            blending.Component(**each) for each in validated(BlendSerializer, request)["components"]
        ]
        with as_refusal():
            return Response(blending.blend(components))


class TableViewSet(viewsets.ViewSet):
    lookup_field = "name"

    @extend_schema(
        parameters=[
            OpenApiParameter("name", location=OpenApiParameter.PATH, enum=list(TABLES)),
            *(OpenApiParameter(part) for part in tables.RANGE),
        ],
        responses={(200, "text/csv"): OpenApiTypes.STR},
    )
    def retrieve(self, request: Request, name: str) -> HttpResponse:
        """An alcoholometric table of OIML R 22, over the book's range or a chosen one."""
        if name not in TABLES:
            raise exceptions.NotFound(f"The tables are {', '.join(TABLES)}.")
        with as_refusal(tables.field_of):
            return csv_download(tables.build(name, request.query_params))


class CatalogueViewSet(viewsets.ViewSet):
    @extend_schema(responses={200: OpenApiTypes.OBJECT})
    def list(self, request: Request) -> Response:
        """Every method, quantity, instrument kind, family and set of rules, with what each declares."""
        return Response(catalogue.as_data())


ROUTES = {"calculator": CalculatorViewSet, "tables": TableViewSet, "catalogue": CatalogueViewSet}
