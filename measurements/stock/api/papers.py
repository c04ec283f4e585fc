"""The papers, as PDF."""

from typing import Any, ClassVar

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request

from measurements.stock.lists.recorded import MovementListing
from measurements.stock.papers import movements
from measurements.stock.papers.casks import print_certificates
from measurements.stock.papers.owners import print_statement
from measurements.text import NAME_LENGTH
from measurements.web.api.serializers import Code, Strict
from measurements.web.api.views import FileViewSet
from measurements.web.pdf import pdf_response
from measurements.web.site import actor_of

_PDF = {(200, "application/pdf"): OpenApiTypes.BINARY}


class _MovementPaperViewSet(FileViewSet):
    duty = None
    lookup_value_regex = "[0-9]{1,18}"
    filterset_class = MovementListing
    paper: ClassVar[movements.MovementPaper]

    @extend_schema(
        parameters=[OpenApiParameter("id", int, OpenApiParameter.PATH, description="The movement's id.")],
        responses=_PDF,
    )
    def retrieve(self, request: Request, pk: str) -> HttpResponse:
        movement = get_object_or_404(self.filterset_class.visible(actor_of(request)), pk=pk)
        return pdf_response(
            *movements.print_paper(actor=actor_of(request), movement=movement, paper=self.paper)
        )


class DispatchNoteViewSet(_MovementPaperViewSet):
    """For the carrier and the consignee of a dispatch: the parties, the goods and places to sign."""

    paper = movements.DISPATCH_NOTE


class DeliveryOrderViewSet(_MovementPaperViewSet):
    """For a sale in the warehouse, which is a reclassification to a new owner."""

    paper = movements.DELIVERY_ORDER


class FillingListViewSet(_MovementPaperViewSet):
    """Each cask that a movement filled, with its weights, strength and litres."""

    paper = movements.FILLING_LIST


class CertificateQuerySerializer(Strict):
    site = Code()
    vessel = Code(required=False, help_text="One cask.")
    owner = serializers.CharField(required=False, max_length=NAME_LENGTH, help_text="Or all of this owner's.")
    day = serializers.DateField(required=False, help_text="As they stood at its end. Default: now.")


class OwnerQuerySerializer(Strict):
    site = Code()
    owner = serializers.CharField(max_length=NAME_LENGTH, help_text="A party's code, or text.")
    first_day = serializers.DateField(required=False, help_text="Default: the start of the period or month.")
    last_day = serializers.DateField(required=False, help_text="Default: today.")


def _asked(serializer: type[Strict], request: Request) -> dict[str, Any]:
    asked = serializer(data=request.query_params.dict())
    asked.is_valid(raise_exception=True)
    return {"actor": actor_of(request), **asked.validated_data}


class CaskCertificateViewSet(FileViewSet):
    duty = None

    @extend_schema(parameters=[CertificateQuerySerializer], responses=_PDF)
    def list(self, request: Request) -> HttpResponse:
        """A page for each cask: its owner, filling, age, strength, litres and place."""
        return pdf_response(*print_certificates(**_asked(CertificateQuerySerializer, request)))


class OwnerStatementViewSet(FileViewSet):
    duty = None

    @extend_schema(parameters=[OwnerQuerySerializer], responses=_PDF)
    def list(self, request: Request) -> HttpResponse:
        """An owner's account for a period, and their casks, bulk stock and cased goods at its end."""
        return pdf_response(*print_statement(**_asked(OwnerQuerySerializer, request)))
