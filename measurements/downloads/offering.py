"""When a request gets a download in place of its file, and how it is told so.

The released addresses answer with the file however long it takes. Only a caller who asks gets a download:
a program by a header, and a page's link or form by a parameter, which counts if the file is a large one.
"""

import re
from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase, HttpResponseRedirect, JsonResponse
from django.urls import reverse

from measurements.downloads.models import Download
from measurements.web.cells import link_to

PARAMETER = "later"


def is_wanted(request: HttpRequest, is_large: Callable[[], bool]) -> bool:
    if _by_a_program(request):
        # RFC 7240.
        return "respond-async" in re.split(r"\s*[,;]\s*", request.headers.get("Prefer", "").lower())
    return (PARAMETER in request.GET or PARAMETER in request.POST) and is_large()


def accepted(request: HttpRequest, download: Download) -> HttpResponseBase:
    if not _by_a_program(request):
        return HttpResponseRedirect(link_to(download).url)
    url = request.build_absolute_uri(reverse("downloads-detail", args=[download.pk]))
    headers = {"Location": url, "Preference-Applied": "respond-async"}
    return JsonResponse({"id": download.pk, "url": url}, status=202, headers=headers)


def _by_a_program(request: HttpRequest) -> bool:
    return request.path.startswith("/api/")
