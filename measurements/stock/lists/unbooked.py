"""The list of gaugings that are not in the account yet."""

from typing import Any, ClassVar

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.gauging.lists import GaugingListing
from measurements.gauging.models import Gauging
from measurements.sites.lists import visible_sites
from measurements.stock.book import following
from measurements.stock.bookkeeping.terms import IMPLIED_KINDS
from measurements.stock.unbooked import recent, unbooked
from measurements.web.cells import Link, admin_url
from measurements.web.listing import Column, DayFilter
from measurements.web.site import actor_of

_NARROWING = ("day_from", "reference", "vessel")


class UnbookedListing(GaugingListing):
    columns: ClassVar[Any] = (
        *(column for column in GaugingListing.columns if column.label != _("Status")),
        Column(_("To do"), lambda gauging: Link(_("Book it"), admin_url(Gauging, "book", gauging.pk))),
    )

    state: Any = None
    purpose = django_filters.ChoiceFilter(
        label=_("Purpose"), choices=[each for each in Gauging.Purpose.choices if each[0] in IMPLIED_KINDS]
    )
    day_from = DayFilter(
        label=_("From"),
        method="from_day",
        help_text=_("Without it, only recent gaugings are looked at."),
    )

    def filter_queryset(self, queryset: Any) -> QuerySet[Any]:
        sites = visible_sites(actor_of(self.request))
        following.catch_up_if_quick(sites)
        if not any(self.form.cleaned_data.get(name) for name in _NARROWING):
            queryset = queryset.filter(recent(sites))
        return unbooked(super().filter_queryset(queryset))
