"""The page behind the search box."""

from urllib.parse import parse_qs

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from measurements.home.finding import MOST, Finder
from measurements.stock.lists.cells import page_url
from measurements.text import NAME_LENGTH
from measurements.web.pages import page
from measurements.web.site import actor_of, admin_page


class SearchForm(forms.Form):
    q = forms.CharField(max_length=2 * NAME_LENGTH, required=False)

    def clean_q(self) -> str:
        """A handheld scanner types a label's whole address."""
        text: str = self.cleaned_data["q"]
        scanned = parse_qs(text.partition("?")[2]).get("vessel") if "://" in text else None
        return scanned[0].replace("\x00", "") if scanned else text


@admin_page("find/", "find")
def search_page(request: HttpRequest) -> HttpResponse:
    form = SearchForm(request.GET)
    text = form.cleaned_data["q"] if form.is_valid() else ""
    found = Finder(actor_of(request), text).found() if text else []
    hits = [hit for _title, some in found for hit in some]
    exact = [hit for hit in hits if hit.is_called(text)]
    if len(exact) == 1 and "all" not in request.GET:
        if len(hits) > 1:
            link = page_url("find", q=text, all="1")
            others = _("Show the other matches for “%(text)s”") % {"text": text}
            messages.info(request, format_html('<a class="a-link" href="{}">{}</a>', link, others))
        return HttpResponseRedirect(exact[0].url)
    return page(
        request,
        "home/search.html",
        _("Search: %(text)s") % {"text": text} if text else _("Search"),
        searched=text,
        errors=form.errors.get("q"),
        found=[(title, some[:MOST], len(some) > MOST) for title, some in found],
    )
