"""Refusing an upload by the length that it declares, before any of it is read or stored.

Django never reads past that length, and reads nothing of a body that declares none.
"""

from collections.abc import Callable, Mapping
from typing import IO, Any

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext as _
from rest_framework.parsers import MultiPartParser

from measurements.refusals import Fault, Refused
from measurements.web.api.parsing import TooLarge

MOST_FILE_BYTES = 200 * 1024 * 1024


def _too_large(request: HttpRequest, most_for_files: int) -> bool:
    length = request.META.get("CONTENT_LENGTH") or "0"
    most = most_for_files + settings.DATA_UPLOAD_MAX_MEMORY_SIZE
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
                return render(request, "web/refused.html", {"refusal": Refused(Fault("", cause))}, status=413)
        return get_response(request)

    return limited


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
