"""The two kinds of admin page that are not about one record: a form that calls a service, and a list."""

from collections.abc import Mapping
from typing import Any

from django.contrib import admin, messages
from django.db.models import Model
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.response import TemplateResponse
from django.utils.translation import gettext as _

from measurements.refusals import Refused
from measurements.web.cells import link_to
from measurements.web.forms import ServiceForm, offer_only
from measurements.web.listing import Listing, Table
from measurements.web.paging import Page, page_of
from measurements.web.site import ON_EVERY_PAGE, actor_of

PAGE_SIZE = 50


def page(request: HttpRequest, template: str, title: Any, **context: Any) -> TemplateResponse:
    request.current_app = admin.site.name
    return TemplateResponse(
        request,
        template,
        {**admin.site.each_context(request), "on_every_page": ON_EVERY_PAGE, "title": title, **context},
    )


def bound(request: HttpRequest, form_class: type[ServiceForm], /, **arguments: Any) -> Any:
    posted = (request.POST, request.FILES) if request.method == "POST" else ()
    return form_class(*posted, actor=actor_of(request), **arguments)


def form_page(
    request: HttpRequest, form: ServiceForm, title: Any, *, template: str = "web/form.html", **context: Any
) -> HttpResponse:
    """Show `form`, or save it and move on. A refusal shows it again with everything that was typed."""
    if (saved := answered(form)) is not None:
        return _onward(request, saved)
    return page(request, template, title, form=form, **context)


def answered(form: ServiceForm) -> Any:
    """What the form's service gives, or None, with whatever was refused marked on the form."""
    if form.is_valid():
        try:
            return form.save()
        except Refused as refusal:
            form.show(refusal)
    return None


def _onward(request: HttpRequest, saved: Any) -> HttpResponse:
    if isinstance(saved, HttpResponse):
        return saved
    if isinstance(saved, str):
        return HttpResponseRedirect(saved)
    row: Model = getattr(saved, "row", saved)
    if getattr(row, "state", "") == "waiting":
        messages.warning(request, _("Nothing changes until a second person approves this."))
    elif getattr(saved, "created", True):
        messages.success(request, _("It is on the record."))
    else:
        messages.info(request, _("This was on the record already, so it was not recorded again."))
    return HttpResponseRedirect(link_to(row).url)


def filtered(request: HttpRequest, listing: type[Listing]) -> Listing:
    return listing(request.GET, queryset=listing.visible(actor_of(request)), request=request)


def list_context(request: HttpRequest, listing: type[Listing]) -> Mapping[str, Any]:
    """What `web/list.html` shows: the filters as they were typed, and one page of rows."""
    filters = filtered(request, listing)
    for name, values in listing.offered(actor_of(request)).items():
        offer_only(filters.form.fields[name], [*values, request.GET.get(name, "")])
    found = Page([], None, None)
    if filters.is_valid():
        try:
            found = page_of(
                listing.for_columns(filters.qs), listing.ordering, request.GET.get("cursor", ""), PAGE_SIZE
            )
        except Refused as refusal:
            filters.form.add_error(None, str(refusal))
    return {
        "filters": filters.form,
        "narrowed": any(
            request.GET.get(name) not in (None, "", "unknown") for name in filters.filters if name != "search"
        ),
        "columns": listing.columns,
        "rows": Table("", listing.columns, found.rows).rows,
        "page": found,
    }
