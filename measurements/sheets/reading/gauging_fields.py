"""The columns of a gauging sheet. Quantities and options come from the catalogue."""

from functools import cache
from typing import Any

from calculations.catalogue import METHODS, QUANTITIES
from calculations.declarations import Property
from calculations.vocabulary import VOLUME_UNITS, WEIGHT_UNITS

from .fields import Field
from .gauging_words import ALIASES, SYNONYMS
from .headings import Vocabulary
from .profiles import Profile
from .sites import SITE

_REFERRED = {
    "abv": {"any": "strength", "ratio": "abv"},
    "strength": {"any": "strength", "ratio": "strength"},
    "apparent_strength": {"any": "apparent_strength", "ratio": "apparent_strength"},
    "apparent_density": {"any": "apparent_density"},
    "density": {"15": "density_15", "20": "density_20"},
    "density_15": {"15": "density_15"},
    "density_20": {"20": "density_20"},
    "volume": {"15": "volume_15", "20": "volume_20"},
    "volume_20": {"15": "volume_15", "20": "volume_20"},
}
_RESULTS = {
    "pure_alcohol": VOLUME_UNITS,
    "strength_by_volume": ("%vol",),
    "strength_by_mass": ("%mass",),
    "volume_15": VOLUME_UNITS,
    "mass": WEIGHT_UNITS,
    "mass_in_air": WEIGHT_UNITS,
}


def _field(name: str, kind: Any = "text", *labels: str, **more: Any) -> Field:
    synonyms = (*filter(None, SYNONYMS.get(name, "").split(", ")), *labels)
    aliases = tuple(alias for words in ALIASES if name in words for alias in words[name].split(", "))
    if more.get("result"):
        synonyms, aliases = (), synonyms
    return Field(name, kind, synonyms, aliases=aliases, referred=_REFERRED.get(name, {}), **more)


ABV = _field("abv", "number", units=("%vol",), reading=True)
"""Stands for `apparent_strength` or for `strength` until the other columns, or the profile, show which."""


def method_options() -> dict[str, Property]:
    return {option.name: option for method in METHODS.values() for option in method.options}


def vocabulary(profile: Profile, *, needs_references: bool = True) -> Vocabulary:
    results = {value.name for method in METHODS.values() for value in (*method.values, *method.series)}
    return Vocabulary(_fields(needs_references), profile, never=results)


@cache
def _fields(needs_references: bool) -> tuple[Field, ...]:
    methods = METHODS.values()
    fields = [
        _field("reference", required=needs_references),
        _field("taken_at", "date"),
        _field("time", "time"),
        *map(_field, ("vessel", "product", "purpose", "note", "witness", "seals")),
        SITE,
        Field("record_state", choices={state: state for state in ("current", "superseded", "voided")}),
        Field("method", choices={method.name: method.label for method in methods}),
        *(
            _field(one.name, "number", one.label, units=one.units, reading=True)
            for one in QUANTITIES.values()
        ),
        ABV,
        *(_field(name, "number", units=units, result=True) for name, units in _RESULTS.items()),
    ]
    for name, option in method_options().items():
        # Methods may share an option and differ in its choices; the engine holds each to its own.
        choices = {
            value: label
            for method in methods
            for same in method.options
            if same.name == name
            for value, label in same.choices.items()
        }
        units = (option.unit,) if option.unit else ()
        fields.append(Field(name, "text" if choices else "number", (option.label,), units, choices))
    return tuple(fields)
