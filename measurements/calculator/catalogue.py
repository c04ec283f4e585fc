"""The engine's declarations as plain data, for programs that build their own forms."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from calculations import catalogue
from calculations.rounding import RULES


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        # An instrument kind's `check` is code.
        return {
            field.name: _plain(getattr(value, field.name)) for field in fields(value) if field.name != "check"
        }
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value


def as_data() -> Any:
    return _plain(
        {
            "methods": catalogue.METHODS,
            "quantities": catalogue.QUANTITIES,
            "instrument_kinds": catalogue.INSTRUMENT_KINDS,
            "families": catalogue.FAMILIES,
            "materials": catalogue.MATERIALS,
            "vessel_properties": catalogue.VESSEL_PROPERTIES,
            "capacity_table_properties": catalogue.CAPACITY_TABLE_PROPERTIES,
            "temperature_scales": catalogue.TEMPERATURE_SCALES,
            "rules": RULES,
        }
    )
