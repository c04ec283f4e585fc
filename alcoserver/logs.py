"""The access log, and the request id in the lines of the tasks that a request woke."""

import logging
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

from celery import current_task, signals
from django.http import HttpRequest, HttpResponse
from django.utils.functional import SimpleLazyObject

from measurements import request_id

logger = logging.getLogger("alcoserver.access")

View = Callable[[HttpRequest], HttpResponse]


def access_log(get_response: View) -> View:
    """No query, header or body is logged: any of them may hold a secret."""

    def logged(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = get_response(request)
        # A health check every few seconds would bury the rest.
        if logger.isEnabledFor(logging.INFO) and (request.path, response.status_code) != ("/health/", 200):
            logger.info(
                "%s %s %d %.0f ms user=%s from=%s",
                quote(request.method or "-"),
                quote(request.path)[:500],
                response.status_code,
                (time.perf_counter() - started) * 1000,
                _user_name(request),
                request.META.get("REMOTE_ADDR") or "-",
            )
        return response

    return logged


def _user_name(request: HttpRequest) -> str:
    user = getattr(request, "user", None)
    if type(user) is SimpleLazyObject:
        # Only if the view has looked the user up: the log must cost no query, and work without a database.
        user = getattr(request, "_cached_user", None)
    return getattr(user, "username", "") or "-"


@signals.before_task_publish.connect
def _pass_the_request_id_on(headers: dict[str, Any], **signal: Any) -> None:
    if found := request_id.current.get() or _id_of_waking_request():
        headers["request_id"] = found


def _id_of_waking_request() -> str:
    return getattr(current_task.request, "request_id", "") if current_task else ""


class RequestIdFilter(request_id.LogFilter):
    """A task's id stays out of `request_id.current`, and so off the ledger: it does others' work too."""

    def filter(self, record: logging.LogRecord) -> bool:
        super().filter(record)
        if found := _id_of_waking_request():
            record.request_id = found
        return True
