from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import (
    OpenApiExample,
    OpenApiParameter,
    OpenApiResponse,
    extend_schema,
    extend_schema_serializer,
)
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.access import Duty
from measurements.instruments.lists import CalibrationListing
from measurements.refusals import Fault, Refused
from measurements.sheets import attachments, storage
from measurements.sheets.blanks import blank_response, blanks
from measurements.sheets.lists import AttachmentListing
from measurements.sheets.models import Attachment, Kind
from measurements.vessels.lists import CapacityTableListing
from measurements.web.api.serializers import Reference, SiteTime, Strict
from measurements.web.api.views import FileViewSet, RecordViewSet
from measurements.web.exporting import PARAMETER, asked_format
from measurements.web.spreadsheets import FORMATS
from measurements.web.uploads import UploadParser

FILE = {(200, "application/octet-stream"): OpenApiTypes.BINARY}
SPREADSHEET = {(200, media_type): OpenApiTypes.BINARY for media_type in FORMATS.values()}
FORMAT = OpenApiParameter(PARAMETER, enum=list(FORMATS), default="csv", description="The kind of file.")

_OWNERS = {"calibration": CalibrationListing, "capacity_table": CapacityTableListing}


class AttachmentSerializer(serializers.ModelSerializer[Attachment]):
    site = serializers.CharField()
    recorded_at = SiteTime()
    recorded_by = serializers.CharField()

    class Meta:
        model = Attachment
        fields = ("id", "site", *_OWNERS, "name", "sha256", "size", "recorded_at", "recorded_by")


class AttachSerializer(Strict):
    file = serializers.FileField(help_text=f"A PDF of at most {attachments.MOST_BYTES >> 20} MB.")
    calibration = Reference(required=False)
    capacity_table = Reference(required=False)


class AttachmentViewSet(RecordViewSet):
    """The documents of calibrations and capacity tables."""

    serializer_class = AttachmentSerializer
    filterset_class = AttachmentListing
    parser_classes = (UploadParser,)
    most_file_bytes = attachments.MOST_BYTES
    duty = Duty.CALIBRATE

    @extend_schema(
        request=AttachSerializer,
        responses={
            201: AttachmentSerializer,
            200: OpenApiResponse(AttachmentSerializer, "It was attached before."),
        },
        examples=[
            OpenApiExample(
                "A PDF",
                {"calibration": 1, "file": "@C-26-001.pdf"},
                request_only=True,
                media_type=UploadParser.media_type,
            )
        ],
    )
    def create(self, request: Request) -> Response:
        """Attach a PDF to one calibration or one capacity table."""
        sent = self.sent(AttachSerializer)
        file = sent.pop("file")
        if len(sent) != 1:
            raise Refused(Fault("", _("Give either calibration or capacity_table.")))
        ((field, pk),) = sent.items()
        owner = _OWNERS[field].visible(self.actor).filter(pk=pk).first()
        if owner is None:
            raise Refused(Fault(field, _("There is none with the id %(id)d at your sites.") % {"id": pk}))
        attachment, created = attachments.attach_pdf(
            actor=self.actor, owner=owner, name=file.name, stream=file
        )
        return self.answer(attachment, status.HTTP_201_CREATED if created else status.HTTP_200_OK)

    @extend_schema(responses=FILE)
    @action(["GET"], detail=True)
    def download(self, request: Request, pk: str) -> Any:
        """The file itself."""
        file = self.get_object()
        return storage.served(file.name, file.size, storage.content(file.sha256))


class BlankSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    kind = serializers.ChoiceField(Kind.choices)
    label = serializers.CharField()  # type: ignore[assignment]
    headings = serializers.ListField(child=serializers.CharField())


@extend_schema_serializer(many=False)
class BlankPageSerializer(serializers.Serializer[Any]):
    next = serializers.CharField(allow_null=True)
    previous = serializers.CharField(allow_null=True)
    results = BlankSerializer(many=True)


class BlankViewSet(FileViewSet):
    """Blank sheets to fill in and import."""

    lookup_field = "name"

    @extend_schema(responses=BlankPageSerializer, operation_id="templates_list")
    def list(self, request: Request) -> Response:
        return Response(
            BlankPageSerializer({"next": None, "previous": None, "results": blanks().values()}).data
        )

    @extend_schema(responses=SPREADSHEET, parameters=[FORMAT, OpenApiParameter("name", str, "path")])
    def retrieve(self, request: Request, name: str) -> Any:
        return blank_response(name, asked_format(request, "csv"))
