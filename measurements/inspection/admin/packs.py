"""The page that exports an inspection pack, and the button that leads to it from a site."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty, require, within_sites
from measurements.inspection.packs.download import pack_or_download, pack_response
from measurements.inspection.packs.exporting import usual_period
from measurements.sites.models import Site
from measurements.web.forms import DayField, ServiceForm
from measurements.web.pages import answered, bound, page
from measurements.web.record_admin import Action, offers
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page

_TITLE = _("Inspection pack")
# No site's code can hold a slash.
_ALL_SITES = "/all"

MENU.append(MenuItem(Section.INSPECTION, 40, _TITLE, "folder_zip", "inspection_pack", Duty.INSPECT))


class PackForm(ServiceForm):
    def __init__(self, *args: Any, proposed: Any, request: HttpRequest | None = None, **kwargs: Any) -> None:
        """Given the `request`, it leaves a large pack to a worker."""
        super().__init__(*args, **kwargs)
        self.request = request
        sites = list(within_sites(Site.objects.order_by("code"), self.actor, "pk"))
        choices: list[tuple[str, Any]] = [(site.code, f"{site.code} · {site.name}") for site in sites]
        if self.actor.site_codes is None:
            choices.append((_ALL_SITES, _("All sites: the whole ledger, with nothing withheld")))
        self.fields.update(
            {
                "site": forms.ChoiceField(label=_("Site"), choices=choices),
                "from": DayField(label=_("First day")),
                "to": DayField(label=_("Last day")),
            }
        )
        today = max((site.today() for site in sites), default=timezone.now().date())
        self.initial.update(zip(("from", "to"), usual_period(today), strict=True))
        self.initial.update({name: proposed[name] for name in self.fields if name in proposed})

    def save(self) -> HttpResponseBase:
        site, first_day, last_day = (self.cleaned_data[name] for name in ("site", "from", "to"))
        site = None if site == _ALL_SITES else site
        if self.request is None:
            return pack_response(actor=self.actor, site=site, first_day=first_day, last_day=last_day)
        return pack_or_download(self.request, site, first_day, last_day)


@admin_page("inspection/pack/", "inspection_pack")
def pack_page(request: HttpRequest) -> HttpResponseBase:
    require(actor_of(request), Duty.INSPECT)
    form = bound(request, PackForm, proposed=request.GET, request=request)
    pack: HttpResponseBase | None = answered(form)
    return pack or page(request, "inspection/pack.html", _TITLE, form=form, submit=_("Download the pack"))


@offers(Site)
def _pack_button(request: HttpRequest, site: Site | None) -> Iterable[Action]:
    if site is not None:
        yield Action(
            _TITLE, f"{reverse('admin:inspection_pack')}?{urlencode({'site': site.code})}", Duty.INSPECT
        )
