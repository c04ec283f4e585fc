"""A vessel found empty. It is chosen only by name, so that forgotten readings never empty a vessel."""

from decimal import Decimal

import numpy as np

from calculations import rounding
from calculations.alcohol.spirit import PURE_ALCOHOL
from calculations.batch import Batch
from calculations.declarations import MASS, Method
from calculations.inputs import Rules
from calculations.procedures import Extension, Figures, Procedure
from calculations.wording import Text

_TO_THE_GRAM = {"mode": "half_up", "places": 3}


def _empty(batch: Batch) -> None:
    batch.give(batch.family.stock.name, np.zeros(batch.size), Text("The vessel is empty"))


def _declare(values: Figures, aids: Figures, rules: Rules) -> dict[str, str]:
    return {
        name: str(rounding.apply(rules[name] if name == PURE_ALCOHOL.name else _TO_THE_GRAM, Decimal(value)))
        for name, value in values.items()
    }


_METHOD = Method(
    "empty", 1, Text("Empty vessel"), "", "", (), (PURE_ALCOHOL, MASS), headline=("pure_alcohol", "mass")
)

EXTENSION = Extension(procedures=(Procedure(_METHOD, _empty, declare=_declare),))
