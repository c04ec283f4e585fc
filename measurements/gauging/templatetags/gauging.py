from collections.abc import Sequence
from typing import Any

from django import template
from django.forms import BoundField

from measurements.gauging.forms import GaugingForm

register = template.Library()


@register.filter
def lines_among(form: GaugingForm, names: Sequence[str]) -> Any:
    return form.lines_among(names)


@register.filter
def any_in_use(fields: Sequence[BoundField]) -> bool:
    return any(field.value() or field.errors for field in fields)
