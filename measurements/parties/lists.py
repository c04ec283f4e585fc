from typing import Any

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from measurements.access import Actor
from measurements.parties.models import Party
from measurements.parties.services import names_of
from measurements.web.cells import link_to
from measurements.web.listing import RETIRED, Column, RegisterListing, plain


class PartyFilter(django_filters.CharFilter):
    """Takes a party's code, and finds its aliases too. Any other text finds only itself."""

    def filter(self, rows: QuerySet[Any], text: str) -> QuerySet[Any]:
        return rows.filter(**{f"{self.field_name}__in": names_of(text)}) if text else rows


class PartyListing(RegisterListing):
    searched = ("code", "name", "aliases", "tax_number", "excise_number")
    columns = (
        Column(_("Code"), link_to),
        plain(_("Name"), "name"),
        plain(_("Address"), "address"),
        plain(_("Tax number"), "tax_number"),
        plain(_("Excise number"), "excise_number"),
        plain(_("Also recorded as"), "aliases"),
        RETIRED,
    )

    @classmethod
    def visible(cls, actor: Actor) -> QuerySet[Any]:
        return Party.objects.all()
