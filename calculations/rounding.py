"""Rounding rules for declared figures. They are data, stored with each result, and applied in decimal."""

from collections.abc import Mapping
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal
from typing import Any

from calculations.decimals import PLACES, is_decimal
from calculations.inputs import Rules
from calculations.results import Problem
from calculations.wording import Text

Rule = Mapping[str, Any]
"""A `mode` and a number of `places`."""

RULES: dict[str, dict[str, Any]] = {
    "oiml": {
        "name": "oiml",
        "label": Text("OIML R 22, at the field widths of the EU's e-AD"),
        "strength_by_volume": {"mode": "half_up", "places": 2},
        "volume_20": {"mode": "half_up", "places": 3},
        "pure_alcohol": {"mode": "half_up", "places": 3, "from": "value"},
    },
    "uk": {
        "name": "uk",
        "label": Text("United Kingdom: strength and litres rounded down"),
        "strength_by_volume": {"mode": "down", "places": 1},
        "volume_20": {"mode": "down", "places": 2},
        "pure_alcohol": {"mode": "down", "places": 4, "from": "declared_volume"},
        "meter_in_air": {"temperature": "20", "tolerance": "0.05"},
    },
    "canada": {
        "name": "canada",
        "label": Text("Canada: four-decimal factors, as in the 1980 tables"),
        "strength_by_volume": {"mode": "half_up", "places": 1},
        "factor": {"mode": "half_up", "places": 4},
        "volume_20": {"mode": "half_up", "places": 3},
        "pure_alcohol": {"mode": "half_up", "places": 3, "from": "unrounded_volume"},
    },
}

EXACT = Context(prec=100)
"""Wide enough that no product of figures is rounded, whatever the thread's own context is."""

_MODES = {"half_up": ROUND_HALF_UP, "down": ROUND_DOWN}
_MODE_WORDS = {"half_up": Text("rounded half up to {step}"), "down": Text("rounded down to {step}")}
_STEPS = [Decimal((0, (1,), -places)) for places in range(PLACES + 1)]
_BASES = ("value", "declared_volume", "unrounded_volume")
_METER_KEYS = ("temperature", "tolerance")


def apply(rule: Rule, value: Decimal) -> Decimal:
    return value.quantize(_STEPS[rule["places"]], _MODES[rule["mode"]], EXACT)


def half_up(value: str, places: int) -> str:
    """A six-decimal value to fewer places."""
    return str(Decimal(value).quantize(_STEPS[places], ROUND_HALF_UP, EXACT))


def describe(rule: Rule) -> str:
    return _MODE_WORDS[rule["mode"]].format(step=_STEPS[rule["places"]])


def check_rules(rules: Rules) -> list[Problem]:
    """Stored rules come back from outside the engine, so they are checked like any input."""
    rounded = ["strength_by_volume", "volume_20", "pure_alcohol", *(["factor"] if "factor" in rules else [])]
    faulty = [name for name in rounded if not _is_rule(rules.get(name))]
    if "pure_alcohol" not in faulty and rules["pure_alcohol"].get("from") not in _BASES:
        faulty.append("pure_alcohol")
    if "meter_in_air" in rules:
        meter = rules["meter_in_air"]
        if not isinstance(meter, Mapping) or not all(is_decimal(meter.get(key)) for key in _METER_KEYS):
            faulty.append("meter_in_air")
    if not isinstance(rules.get("name"), str):
        faulty.append("name")
    return [
        Problem("rules", Text("The rounding rules have no usable {name}.").format(name=name))
        for name in faulty
    ]


def _is_rule(rule: object) -> bool:
    if not isinstance(rule, Mapping):
        return False
    places = rule.get("places")
    return rule.get("mode") in tuple(_MODES) and type(places) is int and 0 <= places <= PLACES
