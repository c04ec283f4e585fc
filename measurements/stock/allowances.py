"""Keeping a site's allowances."""

from datetime import date
from decimal import Decimal
from typing import Any, TypedDict, Unpack

from django.utils.translation import gettext as _

from measurements.access import Actor, Duty, require
from measurements.ledger import registers
from measurements.refusals import Fault
from measurements.sites.services import find_site
from measurements.stock.bookkeeping.allowances import ISSUE, QUARTER, THROUGHPUT, WOOD, YEAR_IN_WOOD
from measurements.stock.models import Allowance
from measurements.stock.typed import figure_faults
from measurements.vessels.services import find_product


class AllowanceDetails(TypedDict, total=False):
    name: str
    basis: str
    rate: str
    on: str
    valid_from: date
    retired_on: date | None
    product: str | None
    vessel_kind: str
    material: str
    up_to: str
    store: str
    settled: str


def create_allowance(*, actor: Actor, site: str, code: str, **details: Unpack[AllowanceDetails]) -> Allowance:
    allowance = Allowance(site=find_site(actor, site, Duty.MANAGE), code=code, **_resolved(details))
    return registers.create(allowance, actor=actor, faults=_faults(allowance))


def change_allowance(
    *, actor: Actor, allowance: Allowance, reason: str, **changes: Unpack[AllowanceDetails]
) -> Allowance:
    """It applies to all of the rule's days. For a new rate from a date, retire the rule and add another."""
    require(actor, Duty.MANAGE, allowance.site_id)
    resolved = _resolved(changes, allowance)
    return registers.change(allowance, resolved, actor=actor, reason=reason, faults=_faults)


def _resolved(details: AllowanceDetails, present: Allowance | None = None) -> dict[str, Any]:
    resolved: dict[str, Any] = dict(details)
    if "product" in details:
        resolved["product"] = find_product(details["product"]) if details["product"] else None
    if details.get("basis") == THROUGHPUT and not details.get("on", present and present.on):
        resolved["on"] = ISSUE
    if details.get("store") and not details.get("settled", present and present.settled):
        resolved["settled"] = QUARTER
    elif details.get("store") == "":
        resolved["settled"] = ""
    return resolved


def _faults(rule: Allowance) -> list[Fault]:
    faults = figure_faults("rate", rule.rate, most=Decimal(100), places=8) if rule.rate else []
    if rule.up_to:
        faults += figure_faults("up_to", rule.up_to, zero=False)
    if (rule.basis == THROUGHPUT) != bool(rule.on):
        faults.append(Fault("on", _("Give this for an allowance on throughput, and for no other.")))
    if bool(rule.store) != bool(rule.settled):
        faults.append(Fault("settled", _("Give this for an allowance with a store, and for no other.")))
    if rule.basis == YEAR_IN_WOOD and rule.material not in ("", WOOD):
        faults.append(Fault("material", _("An allowance for each year in wood covers wooden vessels only.")))
    if rule.retired_on and rule.valid_from and rule.retired_on < rule.valid_from:
        faults.append(Fault("retired_on", _("A rule cannot end before it starts.")))
    return faults
