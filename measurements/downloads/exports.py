"""A list's export as a download. The worker asks the same view, so the two files cannot differ."""

from collections.abc import Mapping
from typing import IO, Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.urls import resolve
from django.utils.http import parse_header_parameters
from django.utils.translation import gettext as _

from measurements.downloads import offering, services
from measurements.refusals import Fault, Refused
from measurements.sites.models import User
from measurements.web.site import actor_of

KIND = "export"
MANY_ROWS = 20_000
"""About five seconds' work."""


def offer(request: HttpRequest, rows: QuerySet[Any], title: str) -> HttpResponseBase | None:
    if not offering.is_wanted(request, rows.order_by()[MANY_ROWS:].exists):
        return None
    query = request.GET.copy()
    query.pop(offering.PARAMETER, None)
    asked = {"path": request.path_info, "query": query.urlencode()}
    download = services.ask_for(actor=actor_of(request), kind=KIND, title=title, asked=asked)
    return offering.accepted(request, download)


def make(user: User, asked: Mapping[str, Any], output: IO[bytes]) -> tuple[str, str]:
    request = HttpRequest()
    request.method, request.user = "GET", user
    request.path = request.path_info = asked["path"]
    request.GET = QueryDict(asked["query"])
    found = request.resolver_match = resolve(request.path_info)
    response = found.func(request, *found.args, **found.kwargs)
    if not response.streaming:
        refusal = getattr(response, "data", {}).get("detail", _("This list can no longer be exported."))
        raise Refused(Fault("", refusal))
    output.writelines(response.streaming_content)
    return parse_header_parameters(response["Content-Disposition"])[1]["filename"], response["Content-Type"]
