"""The routes that answer with a file."""

from typing import Any

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework import serializers
from rest_framework.request import Request

from measurements.access import Duty
from measurements.gauging.lists import GaugingListing
from measurements.inspection.certificates.issuing import issue_certificate
from measurements.inspection.packs.download import pack_or_download
from measurements.inspection.packs.layout import FORMAT
from measurements.web.api.errors import ErrorSerializer
from measurements.web.api.schema import ACCEPTED
from measurements.web.api.serializers import Code, Strict, validated
from measurements.web.api.views import FileViewSet
from measurements.web.pdf import pdf_response
from measurements.web.site import actor_of


class GaugingCertificateViewSet(FileViewSet):
    duty = None
    lookup_value_regex = "[0-9]{1,18}"

    @extend_schema(
        parameters=[OpenApiParameter("id", int, OpenApiParameter.PATH, description="The gauging's id.")],
        responses={
            (200, "application/pdf"): OpenApiTypes.BINARY,
            409: OpenApiResponse(ErrorSerializer, "The gauging has no result yet."),
        },
    )
    def retrieve(self, request: Request, pk: str) -> HttpResponse:
        """A gauging on one page: readings, instruments, working, figures and its place in the ledger."""
        gauging = get_object_or_404(GaugingListing.visible(actor_of(request)), pk=pk)
        return pdf_response(*issue_certificate(actor=actor_of(request), gauging=gauging))


class PackSerializer(Strict):
    site = Code(allow_null=True, help_text="Null for all sites: the whole ledger, with nothing withheld.")
    format = serializers.IntegerField(
        min_value=1,
        max_value=FORMAT,
        default=FORMAT,
        help_text="Of the pack. 1 proves less, and is for programs that read no other.",
    )

    def get_fields(self) -> dict[str, Any]:
        period = {"from": "The first day.", "to": "The last day."}
        return super().get_fields() | {
            name: serializers.DateField(help_text=text) for name, text in period.items()
        }


class PackViewSet(FileViewSet):
    duty = Duty.INSPECT

    @extend_schema(
        request=PackSerializer,
        responses={(200, "application/zip"): OpenApiTypes.BINARY, 202: ACCEPTED},
        examples=[
            OpenApiExample(
                "A month", {"site": "W1", "from": "2026-03-01", "to": "2026-03-31"}, request_only=True
            )
        ],
    )
    def create(self, request: Request) -> HttpResponseBase:
        """An inspection pack, which `verify_pack` checks. It signs a checkpoint, and the export is logged."""
        sent = validated(PackSerializer, request)
        return pack_or_download(request, sent["site"], sent["from"], sent["to"], sent["format"])


ROUTES = {"gauging-certificates": GaugingCertificateViewSet, "packs": PackViewSet}
