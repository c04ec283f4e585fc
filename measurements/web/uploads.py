"""Refusing an upload by the length that it declares, before any of it is read or stored.

Django never reads past that length. A body that declares none is read as far as the limit, and no further.
"""

from collections.abc import Callable, Mapping
from typing import IO, Any

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from rest_framework.parsers import MultiPartParser

from measurements.refusals import Fault, Refused
from measurements.web.api.errors import refusal_response
from measurements.web.api.parsing import TooLarge
from measurements.web.chunked import ChunkedBody, is_chunked

MOST_FILE_BYTES = 200 * 1024 * 1024

_CHUNKED = "alcoserver.chunked_body"


def _too_large(request: HttpRequest, most_for_files: int) -> bool:
    most = most_for_files + settings.DATA_UPLOAD_MAX_MEMORY_SIZE
    if _CHUNKED in request.META:
        request.META[_CHUNKED].receive(most + 1)
    length = request.META.get("CONTENT_LENGTH") or "0"
    return length.isascii() and length.isdigit() and (len(length) > 18 or int(length) > most)


def _cause(most: int) -> str:
    return _("A file may have at most %(most)d MB.") % {"most": most >> 20}


def limit_uploads(
    get_response: Callable[[HttpRequest], HttpResponseBase],
) -> Callable[[HttpRequest], HttpResponseBase]:
    """For the admin, where the check against forged requests would parse the body even before a login."""

    def limited(request: HttpRequest) -> HttpResponseBase:
        if _too_large(request, 0) and not request.path.startswith("/api/"):
            known = request.user.is_authenticated
            if not known or _too_large(request, MOST_FILE_BYTES):
                cause = _cause(MOST_FILE_BYTES) if known else _("Log in before you send a file.")
                return refusal_response(request, Refused(Fault("", cause)), 413)
        return get_response(request)

    def with_its_body(request: HttpRequest) -> HttpResponseBase:
        if not is_chunked(request):
            return limited(request)
        with ChunkedBody(request) as request.META[_CHUNKED]:
            try:
                return limited(request)
            except Refused as refusal:
                return refusal_response(request, refusal)

    return with_its_body


class UploadParser(MultiPartParser):
    """The API's routes read a body only once they know the user."""

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        assert parser_context is not None
        most = getattr(parser_context["view"], "most_file_bytes", MOST_FILE_BYTES)
        if _too_large(parser_context["request"], most):
            raise TooLarge(_cause(most))
        return super().parse(stream, media_type, parser_context)
