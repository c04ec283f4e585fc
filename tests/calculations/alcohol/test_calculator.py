from decimal import Decimal

import pytest

from calculations.alcohol.blending import FIGURES, Component, blend, dilute
from calculations.alcohol.conversions import SCALES, convert
from calculations.errors import RefusedError
from tests.calculations.alcohol import standard


def test_a_conversion_gives_the_figures_of_the_printed_tables():
    found = convert("40", "strength_by_volume")
    assert list(found) == list(SCALES)
    assert (found["strength_by_mass"], found["density_20"]) == ("33.300", "948.045")
    assert convert("946.99", "density_in_air")["strength_by_volume"] == "39.998"


def test_us_proof_is_twice_the_strength_at_sixty_fahrenheit():
    assert round(Decimal(convert("80", "us_proof")["strength_by_volume"]), 2) == Decimal("40.07")
    assert convert("200", "us_proof")["strength_by_mass"] == "100.000"
    assert convert("0", "us_proof")["strength_by_mass"] == "0.000"


@pytest.mark.parametrize("scale", SCALES)
def test_every_scale_leads_back_to_the_strength(scale):
    there = convert("63.5", "strength_by_volume", "7.5")
    assert convert(there[scale], scale, "7.5")["strength_by_volume"] == "63.500"


def test_dilution_allows_for_contraction():
    found = dilute("70", "60", target_volume="53")
    assert list(found) == list(FIGURES)
    assert round(Decimal(found["water_volume"]), 2) == Decimal("7.97")
    assert (found["spirit_volume"], found["volume_20"], found["pure_alcohol"]) == (
        "45.429",
        "53.000",
        "31.800",
    )
    assert round(Decimal(found["contraction"]), 2) == Decimal("7.97") - Decimal("7.57")


def test_the_water_of_a_dilution_blends_to_its_target_at_any_temperatures():
    found = dilute("96", "40", volume="1000", temperature="5", water_temperature="30")
    mixed = blend([Component("1000", "96", "5"), Component(found["water_volume"], "0", "30")])
    assert mixed["strength_by_volume"] == found["strength_by_volume"] == "40.000"
    assert mixed["pure_alcohol"] == found["pure_alcohol"]


def test_a_blend_keeps_mass_and_alcohol():
    found = blend([Component("100", "90"), Component("300", "30")])
    mass = sum(
        litres * standard.density(standard.fraction_of_strength(strength), 20)
        for litres, strength in [(100, 90), (300, 30)]
    )
    p = 180 * standard.ETHANOL / mass
    assert found["pure_alcohol"] == "180.000"
    assert found["volume_20"] == f"{mass / standard.density(p, 20):.3f}"


def test_weights_are_in_air():
    # Table XII: 1000 kg of this spirit at 12.5 °C hold 470.950984 L of pure alcohol.
    found = dilute("44.260348", "44.260348", volume="1000", temperature="12.5")
    assert float(found["pure_alcohol"]) / float(found["spirit_weight"]) == pytest.approx(0.470951, abs=1e-6)
    assert found["water_volume"] == found["contraction"] == "0.000"


@pytest.mark.parametrize(
    ("call", "argument", "words"),
    [
        (lambda: convert("101", "strength_by_volume"), "value", "0 to 100"),
        (lambda: convert("0.948", "density"), "value", "789.19 to 998.251"),
        (lambda: convert("4_0", "us_proof"), "value", "not a number"),
        (lambda: convert("40", "brix"), "scale", "us_proof"),
        (lambda: convert("5", "strength_by_mass", "-15"), "temperature", "frozen .* -2.5 to 40"),
        (lambda: dilute("40", "60", volume="1"), "target_strength", "0.001 to 40"),
        (lambda: dilute("40", "0", volume="1"), "target_strength", "0.001 to 40"),
        (lambda: dilute("40", "20"), "volume", "either"),
        (lambda: dilute("40", "20", volume="1", target_volume="2"), "volume", "not both"),
        (lambda: dilute("40", "20", volume="1", water_temperature="-5"), "water_temperature", "frozen"),
        (lambda: blend([]), "components", "at least one"),
        (lambda: blend([Component("1", "40"), Component("-1", "40")]), "components[1].volume", "0 to"),
    ],
)
def test_bad_input_is_refused_naming_the_argument(call, argument, words):
    with pytest.raises(RefusedError, match=words) as caught:
        call()
    assert caught.value.argument == argument
