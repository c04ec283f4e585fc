"""What a phone keeps for when it has no signal: its service worker, and the pages that the worker fetches."""

import hashlib
import json
from functools import cache
from importlib.metadata import version
from pathlib import Path

from django.contrib.staticfiles import finders
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.template.response import TemplateResponse
from django.templatetags.static import static
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, may, require
from measurements.jobs.floor import views
from measurements.jobs.kinds import KINDS
from measurements.jobs.links import page_url
from measurements.ledger.models import Entry
from measurements.sites.lists import visible_sites
from measurements.sites.models import Site
from measurements.sites.services import find_site
from measurements.web.pages import page
from measurements.web.site import actor_of

_KINDS = [kind for kind in KINDS.values() if kind.offline]
_SCRIPTS = ("jobs/signal.js", "jobs/worker.js")


def worker(request: HttpRequest) -> HttpResponse:
    """A service worker serves only the addresses below its own, so it cannot be a static file."""
    routes = {"home": "index", "login": "login", "logout": "logout", "job": "jobs_job_add"}
    routes |= {"jobs": "jobs_job_changelist", "kept": "jobs_job_kept"}
    setup = {name: reverse(f"admin:{route}") for name, route in routes.items()}
    setup |= {"static": static(""), "probe": static("web/icon.svg"), "release": _release()}
    setup["nothingKept"] = render_to_string("jobs/nothing_kept.html")
    script = (
        f"const setup = {json.dumps(setup)};\nimportScripts(...{json.dumps([*map(static, _SCRIPTS)])});\n"
    )
    return HttpResponse(script, content_type="text/javascript; charset=utf-8")


def kept(request: HttpRequest) -> HttpResponse:
    """The start page, and a stamp for each site that changes with its records. With a `site`, its pages."""
    actor = actor_of(request)
    whose = {"user": str(actor.pk), "release": _release()}
    if code := request.GET.get("site"):
        require(actor, Duty.GAUGE)
        offer = views.offer_at(find_site(actor, code))
        pages = {kind.code: _copy(views.job_page(request, kind, offer=offer)) for kind in _KINDS}
        return JsonResponse(whose | {"pages": pages})
    sites = list(visible_sites(actor).filter(retired_on=None)) if may(actor, Duty.GAUGE) else []
    return JsonResponse(
        {
            **whose,
            "start": _copy(_start_page(request, sites)),
            "stamps": {site.code: _stamp(actor, site) for site in sites},
            "usual": views.usual_site(actor, sites).code if sites else "",
        }
    )


def _start_page(request: HttpRequest, sites: list[Site]) -> HttpResponse:
    jobs = [(site, [(kind, page_url(kind.code, site=site.code)) for kind in _KINDS]) for site in sites]
    return page(request, "jobs/no_signal.html", _("No signal"), jobs=jobs)


def _copy(response: HttpResponse) -> str:
    """It leaves the user's messages to the page that they are waiting for."""
    assert isinstance(response, TemplateResponse)
    response.context_data = {**(response.context_data or {}), "messages": (), "is_kept": True}
    return response.rendered_content


def _stamp(actor: Actor, site: Site) -> str:
    """With the day, since what all sites share, such as products, is no part of a site's records."""
    latest = Entry.objects.filter(site=site.code).order_by("-index").values_list("index", flat=True).first()
    return f"{latest} {actor.role} {timezone.now().date()}"


@cache
def _release() -> str:
    """Changes with the scripts and styles, whose addresses do not."""
    digest = hashlib.sha256(f"{version('alcoserver')} {version('django-unfold')}".encode())
    for folder in ("jobs", "web"):
        for path in sorted(Path(str(finders.find(folder))).rglob("*.*")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
