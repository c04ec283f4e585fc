from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, OpenApiResponse, PolymorphicProxySerializer, extend_schema
from rest_framework import status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.access import Duty, may, require
from measurements.refusals import Conflict, Fault
from measurements.sheets import storage
from measurements.sheets.api import import_serializers as shapes
from measurements.sheets.api.files import FILE, FORMAT, SPREADSHEET
from measurements.sheets.importing import originals, reporting, services
from measurements.sheets.lists import ImportListing
from measurements.sheets.models import Import
from measurements.web.api.paging import KeysetPagination
from measurements.web.api.parsing import ExactJSONParser
from measurements.web.api.views import RecordViewSet
from measurements.web.exporting import asked_format
from measurements.web.uploads import UploadParser

_LATER = OpenApiResponse(shapes.ImportSerializer, "A worker goes on with it. Poll its `state`.")
_UPLOAD = {"site": "W1", "file": "@stocktake.xlsx", "options": {"date_order": "day-first"}}
_CALIBRATION = {"certificate": "C-26-001", "valid_from": "2026-01-01", "valid_until": "2026-12-31"}
_DETAILS = [shapes.RecordSerializer, shapes.CertificateDetailsSerializer, shapes.CalibrationDetailsSerializer]


class ByLine(KeysetPagination):
    order = ("line", "id")


class ImportViewSet(RecordViewSet):
    """Files on their way to the record: upload one, read its preview, then `record` it."""

    serializer_class = shapes.ImportSerializer
    filterset_class = ImportListing
    parser_classes = (ExactJSONParser, UploadParser)
    # It depends on the kind of file, so the service asks.
    duty = None

    def get_serializer_class(self) -> Any:
        return shapes.ImportSummarySerializer if self.action == "list" else shapes.ImportSerializer

    def _job(self) -> Import:
        job: Import = self.get_object()
        require(self.actor, job.duty)
        return job

    def _carried_on(self, job: Import, code: int = status.HTTP_200_OK) -> Response:
        response = self.answer(services.carry_on(job), code)
        if response.data["state"] in Import.BUSY:
            response.status_code = status.HTTP_202_ACCEPTED
        return response

    @extend_schema(
        request={UploadParser.media_type: shapes.UploadSerializer},
        responses={201: shapes.ImportSerializer, 202: _LATER},
        examples=[OpenApiExample("A sheet", _UPLOAD, request_only=True, media_type=UploadParser.media_type)],
    )
    def create(self, request: Request) -> Response:
        """Upload a file and check it. Nothing is recorded yet."""
        if not may(self.actor, Duty.CALIBRATE):
            # Before the body is read.
            require(self.actor, Duty.GAUGE)
        sent = self.sent(shapes.UploadSerializer)
        file = sent.pop("file")
        job = services.upload(actor=self.actor, name=file.name, stream=file, **sent)
        return self._carried_on(job, status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        """Discard a file from which nothing was recorded."""
        services.discard(actor=self.actor, job=self._job())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(
        request={"application/json": shapes.CheckSerializer},
        responses={200: shapes.ImportSerializer, 202: _LATER},
        examples=[
            OpenApiExample("A decimal comma", {"options": {"decimal_mark": "comma"}}, request_only=True)
        ],
    )
    @action(["POST"], detail=True)
    def check(self, request: Request, pk: str) -> Response:
        """Check it again. Where rows were recorded from it, the answer may be a new import."""
        job = self._job()
        options = self.sent(shapes.CheckSerializer).get("options", job.options)
        return self._carried_on(services.check_again(actor=self.actor, job=job, options=options))

    @extend_schema(
        request={"application/json": PolymorphicProxySerializer("ImportDetails", _DETAILS, None)},
        responses={200: shapes.ImportSerializer, 202: _LATER},
        examples=[
            OpenApiExample("All or nothing", {"good_rows_only": False}, request_only=True),
            OpenApiExample("A calibration", _CALIBRATION, request_only=True),
        ],
    )
    @action(["POST"], detail=True)
    def record(self, request: Request, pk: str) -> Response:
        """Record what was previewed. A capacity table or a calibration needs its certificate's details."""
        job = self._job()
        if job.is_certificate:
            shape = (
                shapes.CalibrationDetailsSerializer if job.instrument else shapes.CertificateDetailsSerializer
            )
            return self.answer(
                services.record_certificate(actor=self.actor, job=job, details=self.sent(shape))
            )
        response = self._carried_on(
            services.record(actor=self.actor, job=job, **self.sent(shapes.RecordSerializer))
        )
        if response.data["state"] not in (*Import.BUSY, Import.State.RECORDED):
            causes = [fault["cause"] for fault in response.data["faults"]] or [_("The work was stopped.")]
            raise Conflict(*(Fault("", cause) for cause in causes))
        return response

    @extend_schema(request=None)
    @action(["POST"], detail=True)
    def stop(self, request: Request, pk: str) -> Response:
        """End the work after its current batch. What is recorded stays so."""
        return self.answer(services.stop(actor=self.actor, job=self._job()))

    @extend_schema(responses=shapes.RemarkedRowSerializer(many=True), filters=False)
    @action(["GET"], detail=True, pagination_class=ByLine)
    def rows(self, request: Request, pk: str) -> Response:
        """Every row that was refused or passed over, with its line, column and cause."""
        rows = self.get_object().remarked.defer("cells")
        return self.get_paginated_response(
            shapes.RemarkedRowSerializer(self.paginate_queryset(rows), many=True).data
        )

    @extend_schema(responses=shapes.DifferingRowSerializer(many=True), filters=False)
    @action(["GET"], detail=True, pagination_class=ByLine)
    def differences(self, request: Request, pk: str) -> Response:
        """Every row in which the sheet's own figure is not what its readings give."""
        rows = self.paginate_queryset(self.get_object().differing.all())
        return self.get_paginated_response(shapes.DifferingRowSerializer(rows, many=True).data)

    @extend_schema(responses=SPREADSHEET, parameters=[FORMAT])
    @action(["GET"], detail=True)
    def refused(self, request: Request, pk: str) -> Any:
        """The refused rows with their causes, as a file to mend and import."""
        return reporting.handed_back(self.get_object(), asked_format(request, "csv"))

    @extend_schema(responses=FILE)
    @action(["GET"], detail=True)
    def original(self, request: Request, pk: str) -> Any:
        """The file as it was uploaded."""
        job = self.get_object()
        return storage.served(job.name, job.size, originals.content(job))
