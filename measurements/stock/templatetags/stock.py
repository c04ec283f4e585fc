from collections.abc import Sequence
from itertools import groupby

from django import forms, template

register = template.Library()


@register.filter
def leg_rows(fields: Sequence[forms.BoundField]) -> list[list[forms.BoundField]]:
    """The fields of one end of a movement, a leg at a time."""
    return [list(row) for _, row in groupby(fields, lambda field: field.name.rpartition("-")[0])]


@register.filter
def beyond_first_leg(fields: Sequence[forms.BoundField]) -> list[forms.BoundField]:
    return [field for row in leg_rows(fields)[1:] for field in row]
