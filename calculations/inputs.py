"""Everything that a result depends on, as plain values.

Numbers are decimal strings, exactly as they were recorded. The shared objects (instruments, vessels,
products and their certificates) compare by identity, so a batch that reuses them is prepared once.
A certificate or capacity table stays prepared for as long as it lives: never change one in place.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

Properties = Mapping[str, str]
"""Values of declared properties, by name. One that is absent takes its declared default."""

Rules = Mapping[str, Any]
"""Rounding rules as JSON data without floats, with their `name`."""


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class Calibration:
    """A certificate. Its instrument's kind declares the columns of its points, and its properties."""

    certificate: str
    unit: str
    valid_from: date
    valid_until: date
    points: Sequence[Properties]
    properties: Properties = field(default_factory=dict)


@dataclass(frozen=True, slots=True, eq=False)
class Instrument:
    """An instrument as it stood on the day of the gauging."""

    code: str
    kind: str
    properties: Properties = field(default_factory=dict)
    calibration: Calibration | None = None
    withdrawn: bool = False
    earlier_uses: int = 0
    """Gaugings made under this calibration before this one, where its kind limits them."""


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class CapacityTable:
    certificate: str
    measures: str
    """`dip` or `ullage`."""
    rows: Sequence[Sequence[str]]
    """Pairs of level in mm and volume in litres, by rising level."""
    properties: Properties = field(default_factory=dict)


@dataclass(frozen=True, slots=True, eq=False)
class Vessel:
    material: str = "steel"
    properties: Properties = field(default_factory=dict)
    capacity_table: CapacityTable | None = None
    """The table valid on the day of the gauging."""


@dataclass(frozen=True, slots=True, eq=False)
class Product:
    family: str = "spirit"
    properties: Properties = field(default_factory=dict)


@dataclass(slots=True)
class Reading:
    quantity: str
    value: str
    unit: str
    instrument: Instrument | None = None


@dataclass(slots=True)
class Gauging:
    readings: Sequence[Reading]
    product: Product
    vessel: Vessel
    rules: Rules
    day: date | None = None
    """The site's calendar day, on which certificates are judged."""
    temperature_scale: str = "as_read"
    """`as_read`, or `its90` to convert to the scale of the alcoholometric formula."""
    method: str | None = None
    """Without it, the product's family and the readings decide."""
    method_version: int | None = None
    """Without it, the newest. A replay names the version that made the result."""
    options: Properties = field(default_factory=dict)
