"""What one row of a stock list says: which of its figures the book takes, and what kind of vessel it is."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache
from math import ceil

from django.utils.translation import gettext as _

from calculations import rounding
from calculations.inputs import Rules
from calculations.vocabulary import LARGEST
from measurements.refusals import Fault, Refused, refuse_any
from measurements.sheets.reading.lexicon import heading_key
from measurements.stock.models import PackSize
from measurements.stock.movements.drafts import CasesDraft, DeclaredDraft
from measurements.stock.movements.shape import cases_faults
from measurements.stock.typed import figure_faults
from measurements.vessels.models import Vessel

Values = Mapping[str, str]

OF_CASES = ("cases", "loose")
_KINDS = {heading_key(str(name)): kind for kind, label in Vessel.Kind.choices for name in (kind, label)}
_NOT_A_CASK = re.compile(r"\b(tank|tanker|vat|drum|ibc)\b", re.IGNORECASE)
_WOODEN = re.compile(r"\b(oak|wood|wooden)\b", re.IGNORECASE)
_CASK = Vessel.Kind.CASK.value
_DAYS_A_YEAR = Decimal("365.25")
_MATERIALS = {_CASK: "wood", Vessel.Kind.IBC.value: "plastic"}
_LITRES = {"": Decimal(1), "L": Decimal(1), "cL": Decimal("0.01"), "mL": Decimal("0.001")}
_ROUNDING_OF_A_LIST = Decimal("0.15")
"""Litres. Bulk litres and a strength that give the original within this are those of the filling."""
_FAR_APART = Decimal("0.05")
_LARGEST_BOTTLE = 18
_AMOUNTS = ("pure_alcohol", "original", "volume", "fill_volume", "mass", "capacity")
_STRENGTHS = ("strength", "fill_strength")
_OF_AN_AMOUNT, _OF_A_STRENGTH = (LARGEST, 6), (100, 4)
"""The most that each may be, and its decimals."""


def declared(values: Values, day: date, rules: Rules, *, by_mass: bool) -> tuple[DeclaredDraft, str]:
    """With the name of the figure that the book takes: the latest that the row gives."""
    for names, limits in ((_AMOUNTS, _OF_AN_AMOUNT), (_STRENGTHS, _OF_A_STRENGTH)):
        unsound = [name for name in names if name in values and not _is_sound(values[name], *limits)]
        if unsound:
            raise Refused(*(f for name in unsound for f in _faults(name, values[name], *limits)))
    filled_on, gauged_on = _day(values, "filled_on", day), _day(values, "gauged_on", day)
    original = values.get("original") or _alcohol(values, "fill_volume", "fill_strength", rules)
    quantity, basis = _latest(values, original, rules, by_mass=by_mass)
    liquid = {name: values.get(name, "") for name in ("strength", "volume")}
    if basis == "original":
        liquid = {name: value or values.get(f"fill_{name}", "") for name, value in liquid.items()}
        gauged_on = filled_on
    found = DeclaredDraft(
        quantity, liquid["strength"], liquid["volume"], gauged_on, filled_on, original, _age(values)
    )
    if filled_on and gauged_on and gauged_on < filled_on:
        raise Refused(Fault("gauged_on", _("It cannot have been gauged before it was filled.")))
    if not Decimal(quantity):
        raise Refused(Fault("volume", _("This comes to no pure alcohol.")))
    return found, basis


def _faults(name: str, text: str, most: int, places: int) -> list[Fault]:
    return figure_faults(name, text, most=Decimal(most), places=places, zero=False)


@lru_cache(maxsize=16_384)
def _is_sound(text: str, most: int, places: int) -> bool:
    """A long list repeats its figures."""
    return not _faults("", text, most, places)


def _age(values: Values) -> int | None:
    if "age" not in values:
        return None
    refuse_any(figure_faults("age", values["age"], most=Decimal(200), places=20))
    return ceil(Decimal(values["age"]) * _DAYS_A_YEAR)


def holds_nothing(values: Values) -> bool:
    return "vessel" in values and not Decimal(values.get("pure_alcohol") or values.get("volume") or 1)


def _latest(values: Values, original: str, rules: Rules, *, by_mass: bool) -> tuple[str, str]:
    if by_mass:
        if "mass" not in values:
            raise Refused(Fault("mass", _("This product's stock is kept in kilograms. Give its mass.")))
        return values["mass"], "mass"
    product = _alcohol(values, "volume", "strength", rules)
    if stated := values.get("pure_alcohol"):
        if "volume" in values and Decimal(stated) > Decimal(values["volume"]):
            raise Refused(Fault("pure_alcohol", _("This is more than the row's bulk litres.")))
        return stated, "pure_alcohol"
    if product and not (original and abs(Decimal(product) - Decimal(original)) <= _ROUNDING_OF_A_LIST):
        return product, "volume"
    if original:
        return original, "original"
    message = _(
        "The row does not say how much it holds. Give litres of alcohol, or bulk litres and a strength."
    )
    raise Refused(Fault("pure_alcohol", message))


def _alcohol(values: Values, volume: str, strength: str, rules: Rules) -> str:
    if volume not in values or strength not in values:
        return ""
    exact = rounding.EXACT.multiply(Decimal(values[volume]), Decimal(values[strength]) / 100)
    return str(rounding.apply(rules["pure_alcohol"], exact))


def _day(values: Values, name: str, latest: date) -> date | None:
    day = date.fromisoformat(values[name]) if name in values else None
    if day and day > latest:
        message = _("%(day)s is after the day of the opening stock, %(latest)s.")
        raise Refused(Fault(name, message % {"day": day, "latest": latest}))
    return day


def disagrees(values: Values) -> bool:
    """Whether its litres of alcohol are far from its own bulk litres times its strength."""
    if not {"pure_alcohol", "volume", "strength"} <= values.keys():
        return False
    stated = Decimal(values["pure_alcohol"])
    return abs(Decimal(values["volume"]) * Decimal(values["strength"]) / 100 - stated) > stated * _FAR_APART


def cased(values: Values, size_unit: str, pack: PackSize | None) -> CasesDraft:
    counts = {name: _whole(name, values.get(name, "0")) for name in ("cases", "bottles", "loose")}
    size = f"{Decimal(values['size']) * _LITRES[size_unit]:f}" if "size" in values else ""
    found = CasesDraft(
        counts["cases"],
        counts["bottles"] or (pack.bottles if pack else 0 if counts["cases"] else 1),
        size or (pack.size if pack else ""),
        values.get("strength") or (pack.strength if pack else ""),
        counts["loose"],
        pack.code if pack else "",
    )
    lacking = [name for name in ("bottles", "size", "strength") if not getattr(found, name)]
    refuse_any(Fault(name, _("Cased goods need this, or a pack size that has it.")) for name in lacking)
    if Decimal(found.size) > _LARGEST_BOTTLE and not size_unit and size:
        raise Refused(Fault("size", _("A bottle's size is in litres, unless it says cl or ml.")))
    refuse_any(Fault(fault.field.removeprefix("cases."), fault.message) for fault in cases_faults(found, ""))
    return found


def _whole(name: str, text: str) -> int:
    if Decimal(text) != int(Decimal(text)):
        raise Refused(Fault(name, _("Give a whole number. Count what is over under loose bottles.")))
    return int(Decimal(text))


def new_vessel(values: Values) -> dict[str, str | dict[str, str]]:
    """A wooden cask, unless its kind or its type says otherwise."""
    typed = values.get("cask_type", "")
    kind, material = _kind_and_material(values.get("kind", ""), typed)
    return {
        "code": values["vessel"],
        "kind": kind,
        "material": values.get("material") or material,
        "cask_type" if kind == _CASK else "name": typed,
        "location": values.get("location", ""),
        "properties": {"capacity": values["capacity"]} if "capacity" in values else {},
    }


@lru_cache(maxsize=256)
def _kind_and_material(stated: str, typed: str) -> tuple[str, str]:
    named = stated or next(iter(_NOT_A_CASK.findall(typed)), "cask")
    if (kind := _KINDS.get(heading_key(named))) is None:
        raise Refused(Fault("kind", _("Use one of: %s.") % ", ".join(Vessel.Kind.values)))
    return kind, "wood" if _WOODEN.search(typed) else _MATERIALS.get(kind, "steel")
