"""Keeping a site's saved pack sizes."""

from datetime import date
from typing import Any, TypedDict, Unpack

from measurements.access import Actor, Duty, require
from measurements.ledger import registers
from measurements.refusals import Fault
from measurements.sites.services import find_site
from measurements.stock.models import PackSize
from measurements.stock.movements.shape import pack_faults
from measurements.vessels.services import find_product


class PackSizeDetails(TypedDict, total=False):
    name: str
    product: str | None
    bottles: int
    size: str
    strength: str
    retired_on: date | None


def create_pack_size(*, actor: Actor, site: str, code: str, **details: Unpack[PackSizeDetails]) -> PackSize:
    pack = PackSize(site=find_site(actor, site, Duty.MANAGE), code=code, **_resolved(details))
    return registers.create(pack, actor=actor, faults=_faults(pack))


def change_pack_size(
    *, actor: Actor, pack: PackSize, reason: str, **changes: Unpack[PackSizeDetails]
) -> PackSize:
    """It changes no movement that was recorded with it."""
    require(actor, Duty.MANAGE, pack.site_id)
    return registers.change(pack, _resolved(changes), actor=actor, reason=reason, faults=_faults)


def _resolved(details: PackSizeDetails) -> dict[str, Any]:
    if "product" not in details:
        return dict(details)
    return {**details, "product": find_product(details["product"]) if details["product"] else None}


def _faults(pack: PackSize) -> list[Fault]:
    return list(pack_faults(pack.bottles or 0, pack.size, pack.strength))
