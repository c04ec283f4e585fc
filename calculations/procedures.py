"""What a module of `calculations.methods` hands to the catalogue."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from calculations.batch import Batch
from calculations.declarations import Family, InstrumentKind, Method, Property, Quantity
from calculations.inputs import Rules
from calculations.units import Unit

Figures = Mapping[str, str]


@dataclass(frozen=True, slots=True)
class Procedure:
    """One version of a method. Once released, its output never changes."""

    method: Method
    calculate: Callable[[Batch], None]
    chosen_by: tuple[str, ...] = ()
    """The quantities that suggest it for a gauging that names no method. With none, it must be named."""
    declare: Callable[[Figures, Figures, Rules], dict[str, str]] | None = None
    """One gauging's declared figures, in decimal, from its six-decimal values, its aids and the rules."""
    describe: Callable[[Figures, Rules], Mapping[str, str]] | None = None
    """How each declared figure was rounded, from the aids and the rules, for the working."""


@dataclass(frozen=True, slots=True)
class Extension:
    """A module's methods, and whatever they add to the shared vocabulary."""

    procedures: tuple[Procedure, ...]
    families: tuple[Family, ...] = ()
    units: tuple[Unit, ...] = ()
    quantities: tuple[Quantity, ...] = ()
    instrument_kinds: tuple[InstrumentKind, ...] = ()
    kind_properties: Mapping[str, tuple[Property, ...]] = field(default_factory=dict)
    """More properties for an instrument kind that is declared elsewhere."""
    quantity_kinds: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """More instrument kinds for a quantity that is declared elsewhere."""
