from typing import Any

from drf_spectacular import openapi
from drf_spectacular.utils import OpenApiResponse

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


class AutoSchema(openapi.AutoSchema):
    """Adds to every operation the errors that it can answer, and to every list its exports."""

    def _get_response_bodies(self, direction: Any = "response") -> Any:
        responses = super()._get_response_bodies(direction)
        if getattr(self.view, "action", "") == "list" and hasattr(self.view, "filterset_class"):
            file = {"schema": {"type": "string", "format": "binary"}}
            responses["200"]["content"].update({media.partition(";")[0]: file for media in FORMATS.values()})
        for status, description in (_ERRORS if self.method == "GET" else _ERRORS | _WRITE_ERRORS).items():
            error = OpenApiResponse(ErrorSerializer, description)
            responses.setdefault(status, self._get_response_for_code(error, status, ["application/json"]))  # type: ignore[no-untyped-call]
        return responses
