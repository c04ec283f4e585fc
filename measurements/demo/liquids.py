"""What instruments would show of a spirit whose true strength and quantity are known."""

from dataclasses import dataclass

from calculations import alcohol
from calculations.amounts import AIR_DENSITY, STEEL_EXPANSION, WEIGHTS_DENSITY
from calculations.vocabulary import GLASS_EXPANSION


@dataclass(frozen=True)
class Spirit:
    pure_alcohol: float
    """Litres."""
    strength: float
    """% vol."""

    def plus(self, other: "Spirit") -> "Spirit":
        """Near enough for two spirits of much the same strength, which hardly contract."""
        total = self.pure_alcohol + other.pure_alcohol
        return Spirit(total, 100 * total / (self.litres(20) + other.litres(20)))

    def less(self, pure_alcohol: float) -> "Spirit":
        return Spirit(self.pure_alcohol - pure_alcohol, self.strength)

    def density(self, temperature: float) -> float:
        return float(alcohol.density(alcohol.volume_to_mass(self.strength), temperature))

    def apparent_strength(self, temperature: float) -> float:
        shown = self.density(temperature) / (1 - GLASS_EXPANSION["soda_lime"] * (temperature - 20))
        return float(alcohol.strength_by_volume(shown, 20.0))

    def litres(self, temperature: float) -> float:
        return 100 * self.pure_alcohol / self.strength * self.density(20) / self.density(temperature)

    def litres_in_steel(self, temperature: float) -> float:
        return self.litres(temperature) / (1 + STEEL_EXPANSION * (temperature - 20))

    def weight(self, temperature: float) -> float:
        density = self.density(temperature)
        return self.litres(temperature) * (density - AIR_DENSITY) / 1000 / (1 - AIR_DENSITY / WEIGHTS_DENSITY)
