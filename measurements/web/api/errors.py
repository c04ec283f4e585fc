"""The one shape of every error that the API answers."""

import logging
from collections.abc import Iterator, Sequence
from typing import Any

from django.core.exceptions import PermissionDenied, RequestDataTooBig
from django.db import OperationalError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views import defaults
from rest_framework import exceptions, serializers, views
from rest_framework.response import Response

from measurements.refusals import Conflict, Fault, Refused
from measurements.web.api.parsing import TooLarge

logger = logging.getLogger(__name__)


class FaultSerializer(serializers.Serializer[Any]):
    field = serializers.CharField(allow_blank=True, help_text="A path into the request: `readings[0].value`.")
    message = serializers.CharField()


class ErrorSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(help_text="For programs: `invalid`, `conflict`, `permission_denied`, …")
    detail = serializers.CharField(help_text="For people: every cause in one line.")
    faults = FaultSerializer(many=True)


def _body(code: str, detail: str, faults: Sequence[Fault] = ()) -> dict[str, Any]:
    listed = [{"field": fault.field, "message": str(fault.message)} for fault in faults]
    return {"code": code, "detail": detail, "faults": listed}


def faults_of(detail: Any, path: str = "") -> Iterator[Fault]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            step = f"[{key}]" if isinstance(key, int) else "" if key == "non_field_errors" else f".{key}"
            yield from faults_of(inner, (path + step).lstrip("."))
    elif isinstance(detail, list):
        for position, inner in enumerate(detail):
            yield from faults_of(inner, path if isinstance(inner, str) else f"{path}[{position}]")
    else:
        yield Fault(path, str(detail))


def handle(error: Exception, context: Any) -> Response | None:
    if isinstance(error, exceptions.ValidationError):
        error = Refused(*faults_of(error.detail))
    if isinstance(error, Refused):
        code, status = ("conflict", 409) if isinstance(error, Conflict) else ("invalid", 400)
        return Response(_body(code, str(error), error.faults), status)
    if isinstance(error, OperationalError):
        logger.error("The database did not answer: %s", error)
        detail = _("The database did not answer. It is safe to send the same request again.")
        return Response(_body("unavailable", detail), 503, headers={"Retry-After": "5"})
    if isinstance(error, Http404):
        error = exceptions.NotFound()
    elif isinstance(error, PermissionDenied):
        error = exceptions.PermissionDenied(str(error) or None)
    elif isinstance(error, RequestDataTooBig):
        error = TooLarge(str(error))
    response = views.exception_handler(error, context)
    if response is not None and isinstance(error, exceptions.APIException):
        response.data = _body(str(error.get_codes()), str(error.detail))
    return response


def refusal_response(request: HttpRequest, refusal: Refused, status: int = 400) -> HttpResponse:
    """For what is refused outside any form or route of the API."""
    if request.path.startswith("/api/"):
        return JsonResponse(_body("invalid", str(refusal), refusal.faults), status=status)
    return render(request, "web/refused.html", {"refusal": refusal}, status=status)


def forgery_suspected(request: HttpRequest, reason: str = "") -> HttpResponse:
    """Django's own page does not say that the usual cause is a proxy that hides the address."""
    opened, seen = request.headers.get("Origin", "null"), f"{request.scheme}://{request.get_host()}"
    if opened in ("null", seen):
        cause = _("The form is out of date, or the browser keeps no cookies. Open the page again.")
    else:
        cause = _(
            "The form came from %(opened)s, but this server was addressed as %(seen)s. If both are "
            "Alcoserver, the proxy in front of it must pass on the Host and X-Forwarded-Proto headers, and "
            "be named in ALCOSERVER_TRUSTED_PROXIES."
        ) % {"opened": opened[:200], "seen": seen}
    return refusal_response(request, Refused(Fault("", cause)), 403)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse(
            _body("invalid", _("The request's host, size or encoding is not accepted.")), status=400
        )
    return defaults.bad_request(request, exception)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse(_body("not_found", _("There is no such route.")), status=404)
    return defaults.page_not_found(request, exception)


def server_error(request: HttpRequest) -> HttpResponse:
    if request.path.startswith("/api/"):
        detail = _("The server failed. Its log names the cause, under the id in the X-Request-ID header.")
        return JsonResponse(_body("server_error", detail), status=500)
    return defaults.server_error(request)
