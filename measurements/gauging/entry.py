"""The pages on which a gauging is typed in."""

from dataclasses import dataclass
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.response import TemplateResponse
from django.utils.html import format_html
from django.utils.translation import gettext as _

from calculations.catalogue import METHODS
from calculations.declarations import Method
from measurements.access import Actor
from measurements.gauging import plausibility, recording
from measurements.gauging.forms import GaugingForm
from measurements.gauging.lists import METHOD_GROUPS, GaugingListing, headline
from measurements.gauging.models import Gauging, Result
from measurements.gauging.replay import figures
from measurements.gauging.titles import title_of
from measurements.refusals import Refused
from measurements.sites.lists import visible_sites
from measurements.sites.models import Site
from measurements.sites.services import find_site
from measurements.sites.uses import methods_of
from measurements.text import CODE_LENGTH, text_fault
from measurements.web.cells import link_to
from measurements.web.pages import answered, bound, form_page, page
from measurements.web.record_admin import list_url
from measurements.web.site import actor_of

_SUGGESTED_VESSELS = 1000
_RECENT_GAUGINGS = 500


@dataclass(frozen=True)
class Setting:
    """Where and how a gauging is made: what the address says, and otherwise what was done last."""

    site: Site
    method: Method
    like: list[Gauging]
    product: str = ""


def new_gauging_page(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    sites = list(visible_sites(actor))
    if not sites:
        return page(
            request, "web/base.html", _("New gauging"), lead=_("There is no site yet. Add one first.")
        )
    setting = _setting(request, actor, sites)
    form = bound(request, GaugingForm, site=setting.site, method=setting.method, like=setting.like)
    proposed = {"product": setting.product} if setting.product else {}
    form.initial.update(
        proposed
        | {name: request.GET[name] for name in ("vessel", "product", "purpose") if name in request.GET}
    )
    return _entry_page(request, form, _("New gauging at %(site)s") % {"site": setting.site}, sites=sites)


def correction_page(request: HttpRequest, gauging: Gauging) -> HttpResponse:
    method = METHODS.get(_asked(request, "method"), METHODS[gauging.method])
    form = bound(request, GaugingForm, site=gauging.site, method=method, corrects=gauging)
    lead = _("The earlier version stays on the record, beside this one.")
    name = title_of(gauging)
    return _entry_page(
        request, form, _("Correct: %(name)s") % {"name": name}, back=link_to(gauging, name), lead=lead
    )


def _asked(request: HttpRequest, name: str) -> str:
    """A posted form says which site and method it was made for; the user's last may have changed since."""
    value = request.POST.get(name) or request.GET.get(name, "")
    return "" if text_fault(value, CODE_LENGTH) else value


def _setting(request: HttpRequest, actor: Actor, sites: list[Site]) -> Setting:
    gaugings = GaugingListing.visible(actor).filter(voided=False)
    # Only among the newest, so that a user who has never gauged does not cost a read of them all.
    own = gaugings.filter(
        recorded_by=actor.pk, pk__in=Gauging.objects.order_by("-id")[:_RECENT_GAUGINGS].values("pk")
    )
    last = own.order_by("-id").first()
    # Another site may have a vessel of the same code, so a site that was asked for is never replaced.
    asked = request.POST.get("site") or request.GET.get("site")
    site = find_site(actor, asked) if asked else last.site if last else sites[0]
    last = last if last and last.site_id == site.pk else None
    in_vessel = gaugings.filter(site=site, vessel__code=_asked(request, "vessel")).standing()
    before = in_vessel.order_by("-taken_at").first() if _asked(request, "vessel") else None
    models = [g for g in (last, before) if g and g.method != "empty"]
    if before:
        models = [g for g in models if METHODS[g.method].allows(before.product.family)]
    used = methods_of(site)
    models = [g for g in models if METHODS[g.method] in used]
    method = METHODS.get(_asked(request, "method")) or (METHODS[models[0].method] if models else used[0])
    like = [g for g in models if g.method == method.name]
    like = like or list(own.filter(site=site, method=method.name).order_by("-id")[:1])
    return Setting(site, method, like, before.product.code if before else "")


def _entry_page(request: HttpRequest, form: GaugingForm, title: str, **context: Any) -> HttpResponse:
    if "preview" in request.POST:
        return _preview(request, form)
    if "next" in request.POST and form.corrects is None and (outcome := answered(form)):
        return _on_to_the_next(request, outcome.evidence)
    offered = [*methods_of(form.site), form.method]
    vessels = form.site.vessels.filter(retired_on=None).order_by("code").values_list("code", flat=True)
    return form_page(
        request,
        form,
        title,
        template="gauging/entry.html",
        methods=[
            (label, choices)
            for name, label in METHOD_GROUPS.items()
            if (choices := [m for m in METHODS.values() if m.family == name and m in offered])
        ],
        vessels=vessels[:_SUGGESTED_VESSELS],
        **context,
    )


def _on_to_the_next(request: HttpRequest, gauging: Gauging) -> HttpResponse:
    link = link_to(gauging, title_of(gauging))
    messages.success(
        request, format_html('{} <a class="a-link" href="{}">{}</a>', _("Recorded:"), link.url, link.text)
    )
    return HttpResponseRedirect(list_url(Gauging, "add", site=gauging.site.code, method=gauging.method))


def _preview(request: HttpRequest, form: GaugingForm) -> HttpResponse:
    """The figures that the form would give as it stands, or what is still wrong with it."""
    if "reason" in form.fields:
        form.fields["reason"].required = False
    context: dict[str, Any] = {}
    if form.is_valid():
        try:
            trial = recording.try_gauging(actor=form.actor, site=form.site.code, draft=form.draft())
            assert trial.result is not None
            warnings = [flag["message"] for flag in trial.result.flags] + plausibility.jumps(trial)
            context = {"headline": headline(Result(**figures(trial.result))), "warnings": warnings}
        except Refused as refusal:
            context = {"problems": [fault.message for fault in refusal.faults]}
    else:
        context = {"problems": [f"{field.label}: {error}" for field in form for error in field.errors]}
    return TemplateResponse(request, "gauging/preview.html", context)
