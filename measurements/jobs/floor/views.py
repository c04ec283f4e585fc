"""A job's page, and the two addresses that its script calls."""

from collections.abc import Iterable, Iterator
from typing import Any

import orjson
from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from rest_framework import exceptions

from measurements.access import Actor, Duty, may, require
from measurements.jobs import services
from measurements.jobs.drafts import ENDS
from measurements.jobs.floor import choices, measuring
from measurements.jobs.floor.wording import worded
from measurements.jobs.kinds import COMMON_FIELDS, KINDS, Goods, Kind
from measurements.jobs.links import page_url
from measurements.jobs.models import Job
from measurements.jobs.serializers import JobSerializer, draft_of, listed
from measurements.jobs.titles import title
from measurements.refusals import Conflict, Fault, Refused, refuse_any
from measurements.sites.lists import visible_sites
from measurements.sites.models import Site
from measurements.sites.services import find_site
from measurements.stock import labels
from measurements.stock.book import following
from measurements.stock.bookkeeping import terms
from measurements.stock.movements.checks import Unconfirmed
from measurements.stock.movements.drafts import MOST_LEGS
from measurements.text import CODE_LENGTH, NAME_LENGTH, text_fault
from measurements.web.api.errors import faults_of
from measurements.web.api.serializers import shared
from measurements.web.cells import Link, link_to
from measurements.web.forms import AMOUNT_UNITS, typed_number
from measurements.web.pages import page
from measurements.web.site import actor_of

_FIELDS: dict[str, dict[str, Any]] = {
    "product": {"label": gettext_lazy("Product"), "type": "product"},
    "lot": {"label": gettext_lazy("Lot")},
    "owner": {"label": gettext_lazy("Owner"), "list": "parties"},
    "duty_status": {"label": gettext_lazy("Duty status"), "type": "select", "choices": labels.DUTY_STATUSES},
    "location": {"label": gettext_lazy("Rack or place"), "list": "locations"},
    "document": {"label": gettext_lazy("Document"), "help": gettext_lazy("Such as an invoice or an e-AD.")},
    "party": {"label": gettext_lazy("To whom"), "list": "parties"},
    "carrier": {"label": gettext_lazy("Carrier"), "list": "parties"},
    "dispatched_to": {"label": gettext_lazy("It goes"), "type": "radio", "choices": labels.DISPATCHED_TO},
    "advised": {"label": gettext_lazy("Advised (LPA, or kg of other liquids)"), "type": "number"},
    "target": {"label": gettext_lazy("Target strength (% vol)"), "type": "number"},
    "at": {
        "label": gettext_lazy("When"),
        "type": "time",
        "help": gettext_lazy("Empty means now."),
    },
    "witness": {"label": gettext_lazy("Witness")},
    "seals": {"label": gettext_lazy("Seal numbers")},
    "note": {"label": gettext_lazy("Note"), "type": "prose"},
    "override": {
        "label": gettext_lazy("Why the book is overridden"),
        "type": "prose",
        "help": gettext_lazy("Only to take more than the book holds, or to mix owners."),
    },
    "reason": {
        "label": gettext_lazy("Reason"),
        "help": gettext_lazy("It goes on the record, with your name."),
    },
}
_OWN_LABELS = {("receive", "party"): gettext_lazy("From whom"), ("sell", "owner"): gettext_lazy("Buyer")}
_FIGURES = frozenset({"value", "advised", "target", "capacity", "size", "strength", "quantity", "original"})


def offer_at(site: Site, named: Iterable[str] = ()) -> dict[str, Any]:
    """The costly part of a page's setup, which is the same for every kind."""
    following.catch_up_if_quick(Site.objects.filter(pk=site.pk))
    vessels, complete = choices.first_vessels(site, named)
    return {
        "columns": choices.Row._fields,
        "vessels": vessels,
        "complete": complete,
        **measuring.offered(site),
    }


def job_page(
    request: HttpRequest, kind: Kind, corrects: Job | None = None, *, offer: dict[str, Any] | None = None
) -> HttpResponse:
    actor = actor_of(request)
    require(actor, Duty.GAUGE)
    sites = [corrects.site] if corrects else list(visible_sites(actor).filter(retired_on=None))
    if not sites:
        return page(request, "web/base.html", kind.label, lead=_("There is no site yet. Add one first."))
    site = corrects.site if corrects else _site(request, actor, sites)
    chosen = [code for end in kind.ends for code in _codes(request.GET.getlist(end.name))]
    offer = offer or offer_at(site, corrects.codes if corrects else chosen)
    asks = [*kind.asks, *["reason"] * bool(corrects)]
    also = [name for name in ("at", *kind.also, *COMMON_FIELDS) if name not in asks]
    also += ["override"] if kind.movement and may(actor, Duty.MANAGE) else []
    setup = {
        "site": site.code,
        "zone": site.time_zone,
        "kind": {
            name: getattr(kind, name) for name in ("code", "label", "goods", "needs", "offline", "sights")
        }
        | {"readsOnce": kind.reads_once, "carries": kind.carries_strength, "counts": kind.counts}
        | {"moves": bool(kind.movement)},
        "ends": [vars(end) for end in _ends(kind, corrects)],
        "names": [*asks, *also],
        "newCasks": choices.new_casks(site) if any(end.adds for end in kind.ends) else None,
        "packs": choices.packs(site) if kind.goods is Goods.MAKES else [],
        "goods": choices.cased_goods(site) if kind.goods in (Goods.TAKES, Goods.COUNTS) else [],
        "corrects": corrects and _as_sent(corrects),
        "lookUp": reverse("admin:jobs_job_vessels"),
        **offer,
    }
    return page(
        request,
        "jobs/floor.html",
        _("Correct: %(name)s") % {"name": title(corrects)} if corrects else kind.label,
        back=link_to(corrects, title(corrects)) if corrects else None,
        kind=kind,
        setup=setup,
        asks=[_field(kind, name) for name in asks],
        also=[_field(kind, name) for name in also],
        products=choices.products(site),
        parties=choices.parties(),
        other_sites=[Link(each.name, page_url(kind.code, site=each.code)) for each in sites if each != site],
        site=site,
    )


def _site(request: HttpRequest, actor: Actor, sites: list[Site]) -> Site:
    if asked := request.GET.get("site"):
        return find_site(actor, asked)
    return usual_site(actor, sites)


def usual_site(actor: Actor, sites: list[Site]) -> Site:
    recent = Job.objects.order_by("-id").values("pk")[:500]
    own = Job.objects.filter(pk__in=recent, recorded_by=actor.pk, site__in=sites).order_by("-id").first()
    return own.site if own else sites[0]


def _ends(kind: Kind, corrects: Job | None) -> tuple[Any, ...]:
    into_another_vat = corrects is not None and kind.movement == terms.REDUCTION and corrects.sources
    return KINDS["transfer"].ends if into_another_vat else kind.ends


def _field(kind: Kind, name: str) -> dict[str, Any]:
    field = {"name": name, "needed": name in (*kind.needs, "reason"), **_FIELDS[name]}
    return field | ({"label": _OWN_LABELS[kind.code, name]} if (kind.code, name) in _OWN_LABELS else {})


def _codes(asked: list[str]) -> list[str]:
    return [code for code in asked[:MOST_LEGS] if code and not text_fault(code, CODE_LENGTH)]


def _as_sent(job: Job) -> dict[str, Any]:
    sent = shared(JobSerializer).to_representation(job)
    return {name: value for name, value in sent.items() if name not in ("parts", "warnings")}


def look_up(request: HttpRequest) -> HttpResponse:
    """The vessels whose code or location starts with a `text`, and those from `first` to `last`."""
    site = find_site(actor_of(request), request.GET.get("site", ""))
    text, first, last = (request.GET.get(name, "") for name in ("text", "first", "last"))
    refuse_any(Fault("", fault) for each in (text, first, last) if (fault := text_fault(each, NAME_LENGTH)))
    rows = choices.vessels(site, Q(code__in=[text, text.upper()]) | Q(code__range=(first, last)))
    rows += choices.vessels(site, Q(code__istartswith=text) | Q(location__istartswith=text)) if text else []
    return JsonResponse({"vessels": rows})


def send(request: HttpRequest) -> HttpResponse:
    """Takes a job as the API does, and answers in the page's words. A GET tells the server's time."""
    actor = actor_of(request)
    require(actor, Duty.GAUGE)
    if request.method != "POST":
        return _answer("ready", user=actor.pk)
    if request.headers.get("X-Entered-By") != str(actor.pk):
        return _answer("other_user", 403)
    try:
        return _carried_out(request, actor, _sent(request))
    except Unconfirmed as refusal:
        return _answer("unconfirmed", 409, warnings=listed(refusal.warnings))
    except Refused as refusal:
        return _refused(refusal.faults, 409 if isinstance(refusal, Conflict) else 400)
    except PermissionDenied as denial:
        return _refused([Fault("", str(denial))], 403)


def _carried_out(request: HttpRequest, actor: Actor, sent: dict[str, Any]) -> HttpResponse:
    asked = {"actor": actor, "site": sent["site"], "draft": draft_of(sent)}
    if sent.get("dry_run"):
        try:
            trial = services.try_job(**asked)
        except Refused as refusal:
            # What is half typed is no error, and should not fill the log with them.
            return _refused(refusal.faults, 200)
        return _answer("tried", figures=worded(trial.figures), warnings=listed(trial.warnings))
    row = services.record_job(**asked).row
    if "X-Queued" not in request.headers:
        if isinstance(row, Job):
            messages.success(
                request,
                _("It is on the record, and in the account.")
                if row.references("movement")
                else _("It is on the record."),
            )
        else:
            messages.warning(request, _("Nothing changes until a second person approves this."))
    return _answer("saved", url=link_to(row).url, title=title(row) if isinstance(row, Job) else str(row))


def _refused(faults: Iterable[Fault], status: int) -> HttpResponse:
    return _answer("refused", status, faults=[{"field": f.field, "message": str(f.message)} for f in faults])


def _answer(outcome: str, status: int = 200, **details: Any) -> HttpResponse:
    return JsonResponse(
        {"outcome": outcome, "now": int(timezone.now().timestamp() * 1000), **details}, status=status
    )


def _sent(request: HttpRequest) -> dict[str, Any]:
    try:
        body = orjson.loads(request.body)
    except orjson.JSONDecodeError:
        raise Refused(Fault("", _("The page sent something that cannot be read. Open it again."))) from None
    refuse_any(list(_read_figures(body, "")))
    try:
        return dict(shared(JobSerializer).run_validation(body))
    except exceptions.ValidationError as error:
        raise Refused(*faults_of(error.detail)) from None


def _read_figures(part: Any, path: str) -> Iterator[Fault]:
    """Turn figures that were typed with a comma into decimal strings, where they stand."""
    if isinstance(part, list):
        for position, each in enumerate(part):
            yield from _read_figures(each, f"{path}[{position}]")
    elif isinstance(part, dict):
        for name, value in part.items():
            inner = f"{path}.{name}".lstrip(".")
            if name in _FIGURES and isinstance(value, str):
                is_amount = str(part.get("unit", "L")) in AMOUNT_UNITS | {"mL"} and name not in (
                    "strength",
                    "target",
                )
                try:
                    part[name] = typed_number(value, may_be_thousands=is_amount)
                except forms.ValidationError as error:
                    yield Fault(inner, error.messages[0])
            elif name in (*ENDS, "readings", "before", "cases", "new", "declared"):
                yield from _read_figures(value, inner)
