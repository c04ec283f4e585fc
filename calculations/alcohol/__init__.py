"""Mixtures of ethanol and water after OIML R 22, from −20 to +40 °C."""

from calculations.alcohol.mixtures import (
    density,
    mass_to_volume,
    strength_by_mass,
    strength_by_volume,
    volume_to_mass,
)

__all__ = ["density", "mass_to_volume", "strength_by_mass", "strength_by_volume", "volume_to_mass"]
