from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from measurements.downloads import services
from measurements.downloads.lists import DownloadListing
from measurements.downloads.models import Download, State
from measurements.web.api.errors import ErrorSerializer
from measurements.web.api.serializers import StrictModel
from measurements.web.api.views import RecordViewSet


class DownloadSerializer(StrictModel):
    file = serializers.SerializerMethodField(help_text="Where to fetch it. Null until it is ready.")

    class Meta:
        model = Download
        fields = read_only_fields = (
            *("id", "title", "state", "stage", "done", "total", "error"),
            *("name", "size", "file", "requested_at", "kept_until"),
        )

    def get_file(self, download: Download) -> str | None:
        ready = download.state == State.READY
        return reverse("downloads-file", [download.pk], request=self.context["request"]) if ready else None


class DownloadViewSet(RecordViewSet):
    """Your own packs and exports that were asked for with the header `Prefer: respond-async`."""

    serializer_class = DownloadSerializer
    filterset_class = DownloadListing
    duty = None

    @extend_schema(
        responses={
            (200, "*/*"): OpenApiTypes.BINARY,
            409: OpenApiResponse(ErrorSerializer, "It is not ready, or has failed."),
        }
    )
    @action(["GET"], detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        """The file itself."""
        return services.file_response(self.get_object())

    def destroy(self, request: Request, pk: str) -> Response:
        """Stop making it, or clear it away before its day is over."""
        services.remove(self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)


ROUTES = {"downloads": DownloadViewSet}
