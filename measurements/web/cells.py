"""What a table's cell or a fact can hold besides text, a date, a time, a yes or no, or a list of these."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from django.db.models import Model
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from calculations.catalogue import UNITS

_STATES = {
    "ok": (_("OK"), "good"),
    "flagged": (_("Flagged"), "warn"),
    "failed": (_("Failed"), "bad"),
    "pending": (_("Computing"), "plain"),
    "current": (_("Current"), "good"),
    "superseded": (_("Superseded"), "plain"),
    "voided": (_("Voided"), "bad"),
    "active": (_("Active"), "good"),
    "retired": (_("Retired"), "plain"),
    "disabled": (_("Disabled"), "bad"),
    "expired": (_("Expired"), "bad"),
    "revoked": (_("Revoked"), "bad"),
    "waiting": (_("Waiting"), "warn"),
    "approved": (_("Approved"), "good"),
    "rejected": (_("Rejected"), "bad"),
}


@dataclass(frozen=True)
class Link:
    text: Any
    url: str
    title: Any = None
    """What a page shows instead, where `text` is a reference that files must keep."""

    def __str__(self) -> str:
        return str(self.text)


@dataclass(frozen=True)
class Badge:
    text: Any
    tone: str = "plain"
    """`good`, `warn`, `bad` or `plain`."""

    def __str__(self) -> str:
        return str(self.text)


@dataclass(frozen=True)
class Figure:
    """A decimal string and its unit. A file has every digit; `figures` makes those that pages round."""

    value: str
    unit: str = ""
    places: int | None = None
    """The decimals to which a page rounds it."""
    sign: Any = ""
    """What a page shows for the unit, where the unit alone would mislead."""

    def __str__(self) -> str:
        return f"{self.value} {unit_sign(self.unit)}".rstrip()


def unit_sign(unit: str) -> str:
    return UNITS[unit].label if unit in UNITS else unit


def state_badge(state: str) -> Badge:
    return Badge(*_STATES[state])


def choice_of(row: Model, field: str) -> Any:
    """The label of a field's value. Django's `get_…_display` translates every choice at every call."""
    value = getattr(row, field)
    return _labels(row._meta.get_field(field)).get(value, value)


@cache
def _labels(field: Any) -> dict[str, Any]:
    return dict(field.flatchoices)


def admin_url(model: type[Model] | Model, view: str, *arguments: Any) -> str:
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=arguments)


def record_url(model: type[Model], pk: int) -> str:
    """As `admin_url(model, "change", pk)`, which is too slow for the hundreds of links in a list."""
    return f"{_list_url(model)}{pk:d}/change/"


@cache
def _list_url(model: type[Model]) -> str:
    return admin_url(model, "changelist")


def link_to(row: Model, text: Any = None) -> Link:
    return Link(str(row) if text is None else text, record_url(row._meta.model, row.pk))
