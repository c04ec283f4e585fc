from collections.abc import Sequence
from itertools import groupby
from typing import Any

from django import forms, template

from measurements.stock.admin.booking import waiting_to_be_booked

register = template.Library()


@register.inclusion_tag("stock/unbooked.html", takes_context=True)
def unbooked_gaugings(context: template.Context) -> dict[str, Any]:
    return waiting_to_be_booked(context["request"])


@register.filter
def leg_rows(fields: Sequence[forms.BoundField]) -> list[list[forms.BoundField]]:
    """The fields of one end of a movement, a leg at a time."""
    return [list(row) for _, row in groupby(fields, lambda field: field.name.rpartition("-")[0])]


@register.filter
def beyond_first_leg(fields: Sequence[forms.BoundField]) -> list[forms.BoundField]:
    return [field for row in leg_rows(fields)[1:] for field in row]
