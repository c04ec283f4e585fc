from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty, require_all_sites
from measurements.home.setting_up.forms import PresetForm, SetUpForm
from measurements.home.setting_up.presets import COUNTRIES, TRADES
from measurements.sheets.models import Import, Kind
from measurements.web.cells import Link
from measurements.web.pages import answered, bound, page
from measurements.web.record_admin import list_url
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page

_TITLE = _("Set up a site")

MENU.append(
    MenuItem(
        Section.ADMINISTRATION,
        15,
        _TITLE,
        "add_business",
        "set_up",
        Duty.MANAGE,
        lambda actor: actor.site_codes is None,
    )
)


@admin_page("set-up/", "set_up")
def set_up_page(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    require_all_sites(actor, Duty.MANAGE)
    preset = PresetForm(request.GET or None, actor=actor)
    if not preset.is_valid():
        return page(request, "home/welcome.html", _TITLE, form=preset)
    country, trade = COUNTRIES[preset.cleaned_data["country"]], TRADES[preset.cleaned_data["trade"]]
    form = bound(request, SetUpForm, country=country, trade=trade)
    if site := answered(form):
        done = _("%(site)s is set up. Now bring your stock on, or go to Home if you start with none.")
        messages.success(request, done % {"site": site.name})
        return HttpResponseRedirect(
            list_url(Import, "add", kind=Kind.STOCK, site=site.code, product=trade.in_casks)
        )
    return page(
        request,
        "web/form.html",
        _TITLE,
        form=form,
        back=Link(f"{country.label} · {trade.label}", reverse("admin:set_up")),
        lead=_("Take the tick off what you do not have. Whatever you leave out can be added later."),
        submit=_("Set up"),
    )
