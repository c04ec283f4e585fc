"""What a vessel's page leads with: what it holds, the jobs that suit it, and its story."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from measurements.home.story import Story
from measurements.jobs.links import job_links
from measurements.parties.services import parties_named
from measurements.sites.models import Site
from measurements.stock.book import following
from measurements.stock.lists import holdings
from measurements.stock.models import Holding
from measurements.vessels.models import Product, Vessel
from measurements.web import figures
from measurements.web.cells import link_to
from measurements.web.record_admin import Facts, Front, fronts
from measurements.web.site import actor_of

_LENGTHS = {"": 25, "long": 200, "longest": 2000}
"""Of the story, by what the address asks for. The lists of gaugings and movements have the rest."""


@fronts(Vessel)
def _front(request: HttpRequest, vessel: Vessel) -> Iterator[Front]:
    is_current = following.catch_up_if_quick(Site.objects.filter(pk=vessel.site_id))
    holding = (
        Holding.objects.select_related("site", "vessel").exclude(balance=0).filter(vessel=vessel).first()
    )
    most = _LENGTHS.get(request.GET.get("story", ""), _LENGTHS[""])
    context = {
        "is_current": is_current,
        "product": holding and Product.objects.get(code=holding.product),
        "tiles": holding and _stated(_tiles(holding)),
        "held": _stated(_particulars(holding) if holding else [(_("Location"), vessel.location)]),
        "remarks": holding and holdings.remarks_on(holding),
        "jobs": []
        if vessel.is_retired(vessel.site.today()) and not holding
        else job_links(actor_of(request), vessel),
        "story": Story(vessel, most),
        "longer": next((name for name, length in _LENGTHS.items() if length > most), ""),
    }
    yield Front("home/vessel.html", context)


def _stated(facts: Facts) -> Facts:
    return [(label, value) for label, value in facts if value]


def _tiles(holding: Holding) -> Facts:
    is_spirit = holding.unit == "L"
    return [
        (_("Pure alcohol") if is_spirit else _("Mass"), figures.stock(holding.balance, holding.unit)),
        *((column.label, column.value(holding)) for column in holdings.MEASURES),
    ]


def _particulars(holding: Holding) -> Facts:
    owner: Any = parties_named([holding.owner]).get(holding.owner)
    return [
        (_("Owner"), link_to(owner, owner.name) if owner else holding.owner),
        *((column.label, column.value(holding)) for column in holdings.CONTENTS),
    ]
