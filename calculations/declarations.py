"""The terms in which a method says what it needs and gives. Forms, API choices and sheet columns follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from calculations.inputs import Calibration
from calculations.results import Problem
from calculations.wording import Text


@dataclass(frozen=True, slots=True)
class Property:
    """A setting of an instrument, vessel, product, certificate or gauging: a choice, or else a number."""

    name: str
    label: str
    unit: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    minimum: str | None = None
    maximum: str | None = None
    default: str | None = None
    required: bool = False
    help: str = ""


@dataclass(frozen=True, slots=True)
class Quantity:
    name: str
    label: str
    units: tuple[str, ...]
    """The first is the default."""
    instrument_kinds: tuple[str, ...]
    help: str = ""
    counted_from: str = ""
    """For a counter, the quantity of its opening reading. A certificate applies to the difference."""


@dataclass(frozen=True, slots=True)
class InstrumentKind:
    name: str
    label: str
    calibration_units: tuple[str, ...]
    point_columns: tuple[Property, ...]
    calibration_properties: tuple[Property, ...] = ()
    properties: tuple[Property, ...] = ()
    uses_per_calibration: int | None = None
    least_points: int = 1
    check: Callable[[Calibration], list[Problem]] | None = None
    """The kind's own rules for a certificate whose columns and properties are sound."""

    @property
    def corrects(self) -> bool:
        """Whether its certificates correct readings. Otherwise the method interprets them."""
        return any(column.name == "correction" for column in self.point_columns)


@dataclass(frozen=True, slots=True)
class Value:
    """A figure that a method gives."""

    name: str
    label: str
    unit: str


MASS = Value("mass", Text("Mass"), "kg")


@dataclass(frozen=True, slots=True)
class Family:
    """A kind of product."""

    name: str
    label: str
    properties: tuple[Property, ...] = ()
    stock: Value = MASS
    """The figure in which its stock is accounted."""


@dataclass(frozen=True, slots=True)
class Slot:
    """A quantity that a method takes, and how many readings of it."""

    quantity: str
    least: int = 1
    most: int = 1
    section: str = ""
    """The heading under which a form shows it."""


@dataclass(frozen=True, slots=True)
class Method:
    name: str
    version: int
    label: str
    standard: str
    """With its edition."""
    family: str
    """Empty where it serves every family."""
    slots: tuple[Slot, ...]
    values: tuple[Value, ...]
    options: tuple[Property, ...] = ()
    series: tuple[Value, ...] = ()
    headline: tuple[str, ...] = ()
    """The values that a list shows, the chief one first."""
    other_families: tuple[str, ...] = ()

    def allows(self, family: str) -> bool:
        return self.family in ("", family) or family in self.other_families
