from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor
from measurements.calculator import forms, tables
from measurements.calculator.api import csv_download
from measurements.language import translated
from measurements.sites.lists import visible_sites
from measurements.sites.uses import families_of
from measurements.web.pages import answered, page
from measurements.web.record_admin import Action
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page

_CALCULATORS: dict[str, tuple[Any, Any]] = {
    "convert": (_("Convert"), forms.ConversionForm),
    "dilute": (_("Dilute"), forms.DilutionForm),
    "blend": (_("Blend"), forms.BlendForm),
}
_PRINTED_COLUMNS = 11


def _has_spirits(actor: Actor) -> bool:
    return any(family.name == "spirit" for family in families_of(*visible_sites(actor)))


MENU.append(MenuItem(Section.GAUGING, 40, _("Calculator"), "calculate", "calculator", suits=_has_spirits))
MENU.append(MenuItem(Section.GAUGING, 50, _("Alcohol tables"), "table", "tables", suits=_has_spirits))


@admin_page("calculator/", "calculator")
def calculator_page(request: HttpRequest) -> HttpResponse:
    chosen = request.GET.get("to", "convert")
    if chosen not in _CALCULATORS:
        raise Http404
    title, form_class = _CALCULATORS[chosen]
    form = form_class(request.GET if request.GET.keys() - {"to"} else None, actor=actor_of(request))
    here = reverse("admin:calculator")
    return page(
        request,
        "calculator/calculator.html",
        title,
        form=form,
        method="get",
        submit=_("Calculate"),
        chosen=chosen,
        facts=answered(form),
        lead=translated(form.note),
        actions=[
            Action(label, f"{here}?to={name}", primary=name == chosen)
            for name, (label, _form) in _CALCULATORS.items()
        ],
    )


@admin_page("tables/", "tables")
def tables_page(request: HttpRequest) -> HttpResponse:
    form = forms.TableForm(request.GET or None, actor=actor_of(request))
    built = answered(form)
    if built and "csv" in request.GET:
        return csv_download(built)
    return page(
        request,
        "calculator/tables.html",
        _("Alcohol tables"),
        form=form,
        method="get",
        table=built and built.table,
        blocks=built and tables.blocks(built, _PRINTED_COLUMNS),
    )
