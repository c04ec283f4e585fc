"""What a site uses of all that the engine knows. Pages offer only this; nothing else is refused for it."""

from collections.abc import Iterable

from calculations.catalogue import FAMILIES, INSTRUMENT_KINDS, METHODS, QUANTITIES
from calculations.declarations import Family, InstrumentKind, Method
from measurements.sites.models import Site


def methods_of(*sites: Site) -> list[Method]:
    """Those of any of these sites, in the catalogue's order. A site that names none uses all."""
    if not sites or not all(site.methods for site in sites):
        return list(METHODS.values())
    named = {name for site in sites for name in site.methods}
    return [method for method in METHODS.values() if method.name in named or not method.family]


def families_of(*sites: Site) -> list[Family]:
    used = {method.family for method in methods_of(*sites)}
    return [family for family in FAMILIES.values() if family.name in used]


def instrument_kinds_of(*sites: Site) -> list[InstrumentKind]:
    read = _kinds_read_by(methods_of(*sites))
    unread = INSTRUMENT_KINDS.keys() - _kinds_read_by(METHODS.values())
    return [kind for kind in INSTRUMENT_KINDS.values() if kind.name in read | unread]


def _kinds_read_by(methods: Iterable[Method]) -> set[str]:
    quantities = {slot.quantity for method in methods for slot in method.slots}
    return {kind for quantity in quantities for kind in QUANTITIES[quantity].instrument_kinds}
