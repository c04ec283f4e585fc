from typing import Any

from drf_spectacular import openapi
from drf_spectacular.utils import OpenApiResponse, extend_schema_serializer
from rest_framework import serializers

from measurements.web.api.errors import ErrorSerializer
from measurements.web.spreadsheets import FORMATS

_ERRORS = {
    "400": "The input was refused. Nothing was stored.",
    "401": "No valid token or login.",
    "403": "The role or the site does not allow it.",
    "404": "There is no such record among those that the user may see.",
    "503": "The database did not answer.",
}
_WRITE_ERRORS = {
    "409": "The input contradicts what is on the record.",
    "413": "The body is too large.",
    "415": "The body's media type is not accepted.",
}


@extend_schema_serializer(many=False)
class AcceptedSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    url = serializers.CharField(help_text="Of the download, which tells its progress and leads to the file.")


ACCEPTED = OpenApiResponse(
    AcceptedSerializer, "With the header `Prefer: respond-async`: a worker makes the file."
)


class AutoSchema(openapi.AutoSchema):
    """Adds to every operation the errors that it can answer, and to every list its exports."""

    def _get_response_bodies(self, direction: Any = "response") -> Any:
        responses = super()._get_response_bodies(direction)
        errors = _ERRORS if self.method == "GET" else _ERRORS | _WRITE_ERRORS
        answers = {status: OpenApiResponse(ErrorSerializer, text) for status, text in errors.items()}
        if getattr(self.view, "action", "") == "list" and hasattr(self.view, "filterset_class"):
            file = {"schema": {"type": "string", "format": "binary"}}
            responses["200"]["content"].update({media.partition(";")[0]: file for media in FORMATS.values()})
            answers |= {"202": ACCEPTED, "409": OpenApiResponse(ErrorSerializer, "Too many downloads wait.")}
        for status, answer in answers.items():
            responses.setdefault(status, self._get_response_for_code(answer, status, ["application/json"]))  # type: ignore[no-untyped-call]
        return responses
