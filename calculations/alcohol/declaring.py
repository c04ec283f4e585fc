"""A spirit's declared strength, volume and pure alcohol, under whichever rules the result carries."""

from decimal import Decimal

from calculations import rounding
from calculations.inputs import Rules
from calculations.procedures import Figures
from calculations.rounding import EXACT
from calculations.wording import Text

_PERCENT = Decimal("0.01")


def declare(values: Figures, aids: Figures, rules: Rules) -> dict[str, str]:
    """The aids are the indicated `amount` and the unrounded `factor` that takes it to litres at 20 °C."""
    strength = rounding.apply(rules["strength_by_volume"], Decimal(values["strength_by_volume"]))
    if "volume_20" not in values:
        return {"strength_by_volume": str(strength)}

    if "factor" in rules:
        unrounded = EXACT.multiply(Decimal(aids["amount"]), _factor(aids, rules))
    else:
        unrounded = Decimal(values["volume_20"])
    volume = rounding.apply(rules["volume_20"], unrounded)

    rule = rules["pure_alcohol"]
    if rule["from"] == "value":
        alcohol = Decimal(values["pure_alcohol"])
    else:
        litres = volume if rule["from"] == "declared_volume" else unrounded
        alcohol = EXACT.multiply(EXACT.multiply(litres, strength), _PERCENT)
    return {
        "strength_by_volume": str(strength),
        "volume_20": str(volume),
        "pure_alcohol": str(rounding.apply(rule, alcohol)),
    }


def describe(aids: Figures, rules: Rules) -> dict[str, str]:
    volume = Text("Volume at 20 °C")
    if "factor" in rules and aids:
        volume = Text("{amount} × {factor} (the factor {rounded})").format(
            amount=aids["amount"], factor=_factor(aids, rules), rounded=rounding.describe(rules["factor"])
        )
    alcohol = {
        "value": Text("Pure alcohol"),
        "declared_volume": Text("Declared volume × declared strength"),
        "unrounded_volume": Text("Unrounded volume × declared strength"),
    }[rules["pure_alcohol"]["from"]]
    subjects = {
        "strength_by_volume": Text("Strength by volume"),
        "volume_20": volume,
        "pure_alcohol": alcohol,
    }
    return {
        name: Text("{figure}, {rounded}").format(figure=subject, rounded=rounding.describe(rules[name]))
        for name, subject in subjects.items()
    }


def _factor(aids: Figures, rules: Rules) -> Decimal:
    return rounding.apply(rules["factor"], Decimal(aids["factor"]))
