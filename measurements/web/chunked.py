"""A request's body that states no length, as .NET's client sends one. Django would take it for empty."""

from tempfile import SpooledTemporaryFile

from django.core.handlers.wsgi import LimitedStream
from django.http import HttpRequest
from django.utils.translation import gettext as _
from gunicorn.http.errors import ParseException

from measurements.refusals import Fault, Refused

_PIECE = 64 * 1024
_IN_MEMORY = 1024 * 1024


def is_chunked(request: HttpRequest) -> bool:
    """The server takes the chunks apart, and says with `input_terminated` that it will mark their end."""
    return "chunked" in request.headers.get("Transfer-Encoding", "").lower() and bool(
        request.META.get("wsgi.input_terminated")
    )


class ChunkedBody(SpooledTemporaryFile[bytes]):
    """Takes in only as much as the sender is known to be allowed, and gives the request that length."""

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(_IN_MEMORY)
        self._request, self._length = request, 0

    def receive(self, most: int) -> None:
        """Up to `most` bytes in all. It may be called again with more, until something reads the request."""
        self.seek(self._length)
        while self._length < most and (piece := self._next(min(_PIECE, most - self._length))):
            self._length += self.write(piece)
        self.seek(0)
        self._request.META["CONTENT_LENGTH"] = str(self._length)
        self._request._stream = LimitedStream(self, self._length)  # type: ignore[assignment,arg-type]

    def _next(self, size: int) -> bytes:
        try:
            return bytes(self._request.META["wsgi.input"].read(size))
        except (OSError, ParseException):
            raise Refused(Fault("", _("The body broke off, or its chunks are malformed."))) from None
