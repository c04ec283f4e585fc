"""One id for each request, shared by its log lines, its ledger entries and its answer."""

import logging
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse

current: ContextVar[str] = ContextVar("request_id", default="")


@contextmanager
def known_as(request_id: str) -> Iterator[None]:
    token = current.set(request_id)
    try:
        yield
    finally:
        current.reset(token)


def middleware(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def with_request_id(request: HttpRequest) -> HttpResponse:
        # Never taken from a header: it goes on the ledger, where a client must not choose it.
        request.META["REQUEST_ID"] = secrets.token_hex(8)
        with known_as(request.META["REQUEST_ID"]):
            response = get_response(request)
        response["X-Request-ID"] = request.META["REQUEST_ID"]
        return response

    return with_request_id


class LogFilter(logging.Filter):
    def filter(self, record: logging.LogRecord) -> bool:
        # Django logs a refused request after the middleware has returned, and passes the request along.
        meta = getattr(getattr(record, "request", None), "META", {})
        record.request_id = current.get() or meta.get("REQUEST_ID", "-")
        if record.exc_info and isinstance(record.exc_info[1], PermissionDenied):
            # A refusal is no failure: its line says enough.
            record.exc_info = None
        return True
