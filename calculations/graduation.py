"""The temperature at which an instrument's scale is right: 20 °C, unless it is marked 15 °C or 60 °F."""

from dataclasses import replace

import numpy as np

from calculations.arrays import SLACK, Array
from calculations.batch import Batch, Observed
from calculations.decimals import numbers, plain
from calculations.declarations import Property
from calculations.wording import Text

USUAL = 20.0
REFERENCE_TEMPERATURE = Property(
    "reference_temperature",
    Text("Reference temperature"),
    "°C",
    minimum="10",
    maximum="30",
    help=Text("At which its scale is graduated, if not 20. For 60 °F, give 15.56."),
)
OPTION = replace(
    REFERENCE_TEMPERATURE, help=Text("At which the instrument is graduated, if not 20 and it does not say.")
)
_SIXTY_FAHRENHEIT = (60 - 32) / 1.8


def _exact(celsius: Array) -> Array:
    """60 °F is written as 15.56 or 15.6 °C. Taken at its word, the first would add 0.004 % to the litres."""
    return np.where(np.abs(celsius - _SIXTY_FAHRENHEIT) < 0.05, _SIXTY_FAHRENHEIT, celsius)


def reference_temperature(batch: Batch, reading: Observed, option: Property = OPTION) -> Array:
    """The instrument's own, or else the gauging's `option`. A version without the option knows only 20."""
    if option not in batch.method.options:
        return np.full(batch.size, USUAL)
    own = _exact(numbers(reading.setting(REFERENCE_TEMPERATURE.name)))
    stated = float(_exact(np.array(float(batch.options.get(option.name, "nan")))))
    batch.refuse(
        np.abs(own - stated) > SLACK,
        reading,
        lambda row: Text("The instrument is graduated at {own} °C, but the gauging says {stated} °C.").format(
            own=plain(own[row], 2), stated=plain(stated, 2)
        ),
        "instrument",
    )
    found = np.where(np.isnan(own), USUAL if np.isnan(stated) else stated, own)
    if found[0] != USUAL:
        batch.step(Text("Reference temperature, t_0"), found, "°C")
    return found
