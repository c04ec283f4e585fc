"""Everything that can be recorded and calculated, by name, gathered from the registered methods."""

from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module
from typing import TypeVar

from calculations import methods, pycnometry
from calculations.declarations import Family, InstrumentKind, Method, Quantity
from calculations.procedures import Extension, Procedure
from calculations.units import COMMON_UNITS, Unit
from calculations.vocabulary import (
    CAPACITY_TABLE_PROPERTIES,
    COMMON_KINDS,
    COMMON_QUANTITIES,
    MATERIALS,
    TEMPERATURE_SCALES,
    VESSEL_PROPERTIES,
)

__all__ = [
    "CAPACITY_TABLE_PROPERTIES",
    "DECIDING",
    "FAMILIES",
    "INSTRUMENT_KINDS",
    "MATERIALS",
    "METHODS",
    "PROCEDURES",
    "QUANTITIES",
    "TEMPERATURE_SCALES",
    "UNITS",
    "VESSEL_PROPERTIES",
    "method",
]

Named = TypeVar("Named", Family, InstrumentKind, Quantity, Unit)


def _by_name(groups: Iterable[Iterable[Named]]) -> dict[str, Named]:
    """Several modules may bring the same declaration, but not two under one name."""
    found: dict[str, Named] = {}
    for group in groups:
        for item in group:
            if found.setdefault(item.name, item) != item:
                raise ValueError(f"{item.name!r} is declared twice, in different ways.")
    return found


def _by_version(extensions: Iterable[Extension]) -> dict[tuple[str, int], Procedure]:
    found: dict[tuple[str, int], Procedure] = {}
    for extension in extensions:
        for procedure in extension.procedures:
            key = procedure.method.name, procedure.method.version
            if found.setdefault(key, procedure) is not procedure:
                raise ValueError(f"Version {key[1]} of the method {key[0]!r} is registered twice.")
    return found


_EXTENSIONS: list[Extension] = [
    import_module(f"{methods.__name__}.{name}").EXTENSION for name in methods.MODULES
]

FAMILIES = _by_name(extension.families for extension in _EXTENSIONS)
UNITS = _by_name([COMMON_UNITS, *(extension.units for extension in _EXTENSIONS)])
QUANTITIES = _by_name(
    [COMMON_QUANTITIES, pycnometry.QUANTITIES, *(extension.quantities for extension in _EXTENSIONS)]
)
INSTRUMENT_KINDS = _by_name(
    [COMMON_KINDS, [pycnometry.PYCNOMETER], *(extension.instrument_kinds for extension in _EXTENSIONS)]
)
PROCEDURES = _by_version(_EXTENSIONS)
METHODS = {
    name: PROCEDURES[max(key for key in PROCEDURES if key[0] == name)].method for name, _ in PROCEDURES
}
"""The newest version of each."""
DECIDING = frozenset(name for procedure in PROCEDURES.values() for name in procedure.chosen_by)
"""The readings that tell a strength or a density."""


def _extend(extension: Extension) -> None:
    for name, properties in extension.kind_properties.items():
        kind = INSTRUMENT_KINDS[name]
        added = tuple(item for item in properties if item not in kind.properties)
        INSTRUMENT_KINDS[name] = replace(kind, properties=kind.properties + added)
    for name, kinds in extension.quantity_kinds.items():
        merged = tuple(dict.fromkeys(QUANTITIES[name].instrument_kinds + kinds))
        QUANTITIES[name] = replace(QUANTITIES[name], instrument_kinds=merged)


for _extension in _EXTENSIONS:
    _extend(_extension)


def method(name: str, version: int) -> Method:
    """Any released version. Raises KeyError for another."""
    return PROCEDURES[name, version].method
