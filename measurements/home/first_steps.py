"""Leads a new site to its first job."""

from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext_lazy as _

from measurements.access import Actor, Duty, may, within_sites
from measurements.gauging.models import Gauging
from measurements.instruments.models import Instrument
from measurements.sheets.models import Import, Kind
from measurements.stock.models import Movement
from measurements.vessels.models import Product, Vessel
from measurements.web.cells import admin_url
from measurements.web.record_admin import list_url


@dataclass(frozen=True)
class Step:
    title: Any
    why: Any
    done: bool
    url: str
    """Empty where the user's role cannot take the step."""


_STEPS: list[tuple[Any, Duty, Any, Any]] = [
    (
        Instrument,
        Duty.CALIBRATE,
        _("Add an instrument"),
        _("An alcoholometer and a thermometer, with their certificates."),
    ),
    (Vessel, Duty.CALIBRATE, _("Add a vessel"), _("A tank or a cask. Many can be imported from a sheet.")),
    (Product, Duty.MANAGE, _("Add a product"), _("What the vessel holds.")),
    (
        Movement,
        Duty.MANAGE,
        _("Bring your stock on"),
        _("Upload your own list of casks, vats or cases. It adds the vessels and owners too."),
    ),
]


def _address(model: Any) -> str:
    return list_url(Import, "add", kind=Kind.STOCK) if model is Movement else admin_url(model, "add")


def remaining(actor: Actor) -> list[Step]:
    """Every step, or none once the actor's sites have a gauging or stock."""
    if any(within_sites(model.objects.all(), actor).exists() for model in (Gauging, Movement)):
        return []
    rows: dict[Any, Any] = {Product: Product.objects.all()}
    return [
        Step(
            title,
            why,
            (rows[model] if model in rows else within_sites(model.objects.all(), actor)).exists(),
            _address(model) if may(actor, duty) else "",
        )
        for model, duty, title, why in _STEPS
    ]
