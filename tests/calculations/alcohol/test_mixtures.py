import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations import alcohol
from calculations.alcohol import formula, inversion
from calculations.alcohol.surface_tension import surface_tension
from tests.calculations.alcohol import standard

seeded = settings(derandomize=True, max_examples=100, deadline=None, database=None)


@st.composite
def liquids(draw):
    t = draw(st.floats(-20, 40))
    return draw(st.floats(100 * float(formula.weakest_liquid(np.array(t))), 100)), t


def many(count):
    random = np.random.default_rng(1)
    t = random.uniform(-20, 40, count)
    return random.uniform(100 * formula.weakest_liquid(t), 100), t


def test_ethanol_is_taken_unrounded():
    assert alcohol.density(100, 20) == pytest.approx(789.2391233, abs=5e-8)


@seeded
@given(liquids())
def test_the_fast_formula_is_the_written_one(liquid):
    strength, t = liquid
    assert alcohol.density(strength, t) == pytest.approx(standard.density(strength / 100, t), abs=1e-9)


@seeded
@given(liquids())
def test_a_density_leads_back_to_its_strength(liquid):
    strength, t = liquid
    density = alcohol.density(strength, t)
    assert alcohol.strength_by_mass(density, t) == pytest.approx(strength, abs=1e-9)
    assert alcohol.strength_by_volume(density, t) == pytest.approx(
        standard.by_volume(strength / 100), abs=1e-9
    )


def test_inversion_holds_its_accuracy_everywhere_up_to_the_freezing_limit():
    t = np.linspace(-20, 40, 487)[:, None]
    weakest = 100 * formula.weakest_liquid(t)
    strength = weakest + (100 - weakest) * np.linspace(0, 1, 1009)
    found = alcohol.strength_by_volume(alcohol.density(strength, t), t)
    assert np.abs(found - alcohol.mass_to_volume(strength)).max() < 1e-9


def test_no_density_of_a_frozen_mixture_passes_for_a_liquid():
    t = np.linspace(-20, -0.4, 197)[:, None].repeat(2001, axis=1).ravel()
    limit = formula.weakest_liquid(t)
    p = (limit - 1e-6) * np.tile(np.linspace(0, 1, 2001), 197)
    found, _ = inversion.solve(formula.density(p, t), t)
    assert (found < limit).all()


@seeded
@given(st.floats(0, 100))
def test_the_two_strengths_convert_there_and_back(strength):
    assert alcohol.mass_to_volume(alcohol.volume_to_mass(strength)) == pytest.approx(strength, abs=1e-9)
    assert 0 <= alcohol.volume_to_mass(strength) <= strength + 1e-9


@seeded
@given(liquids(), st.floats(0.001, 50))
def test_a_stronger_mixture_is_lighter(liquid, more):
    strength, t = liquid
    if strength + more <= 100:
        assert alcohol.density(strength + more, t) < alcohol.density(strength, t)


def test_an_array_gives_the_very_bits_of_its_scalars():
    strength, t = many(20_000)
    density = alcohol.density(strength, t)
    for function, arguments in [
        (alcohol.density, (strength, t)),
        (alcohol.strength_by_mass, (density, t)),
        (alcohol.strength_by_volume, (density, t)),
        (alcohol.mass_to_volume, (strength,)),
        (alcohol.volume_to_mass, (strength,)),
    ]:
        some = [argument[::67].tolist() for argument in arguments]
        assert function(*arguments)[::67].tolist() == list(map(function, *some))


def test_arguments_broadcast_and_are_left_unchanged():
    densities = np.array([[900.0], [950.0]])
    found = alcohol.strength_by_volume(densities, [10, 20, 30])
    assert found.shape == (2, 3)
    assert found[1, 2] == alcohol.strength_by_volume(950, 30)
    assert densities.tolist() == [[900.0], [950.0]]
    assert alcohol.density([], 20).shape == (0,)
    assert isinstance(alcohol.density(np.float32(40), np.array(20)), float)


@pytest.mark.parametrize("t", [0, 20, 40])
def test_noise_beyond_water_or_ethanol_gives_the_end_and_more_is_refused(t):
    water, ethanol = alcohol.density(0, t), alcohol.density(100, t)
    assert alcohol.strength_by_volume(water + 0.05, t) == 0
    assert alcohol.strength_by_volume(ethanol - 0.05, t) == pytest.approx(100, abs=1e-9)
    for density in (water + 0.051, ethanol - 0.051):
        with pytest.raises(ValueError, match=r"^density .* out of range"):
            alcohol.strength_by_volume(density, t)


def test_the_freezing_limit_is_one_percent_under_the_printed_one_interpolated():
    assert alcohol.density(19, -10.5) > 0
    with pytest.raises(ValueError, match=r"frozen at -10\.5 °C\. Allowed: 19 to 100 % mass"):
        alcohol.density(18.99, -10.5)
    with pytest.raises(ValueError, match="frozen"):
        alcohol.strength_by_mass(standard.density(0.1899, -10.5), -10.5)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, -20.001, 1e300])
@pytest.mark.parametrize("in_array", [False, True])
@pytest.mark.parametrize(
    ("function", "good", "position", "words"),
    [
        (alcohol.density, [40, 20], 0, "strength_by_mass .* 0 to 100"),
        (alcohol.density, [40, 20], 1, "temperature .* -20 to 40"),
        (alcohol.strength_by_mass, [900, 20], 0, "density .* 789.19 to 998.251"),
        (alcohol.strength_by_volume, [900, 20], 0, "density .* 789.19 to 998.251"),
        (alcohol.strength_by_volume, [900, 20], 1, "temperature .* -20 to 40"),
        (alcohol.mass_to_volume, [40], 0, "strength_by_mass .* 0 to 100"),
        (alcohol.volume_to_mass, [40], 0, "strength_by_volume .* 0 to 100"),
    ],
)
def test_out_of_range_raises_naming_the_argument_and_its_range(
    function, good, position, words, in_array, bad
):
    arguments = list(good)
    arguments[position] = [good[position], bad] if in_array else bad
    with pytest.raises(ValueError, match=words):
        function(*arguments)


@pytest.mark.parametrize("arguments", [("forty", 20), ([40, 41], [1, 2, 3])])
def test_an_argument_that_is_no_number_or_does_not_fit_is_named(arguments):
    with pytest.raises(ValueError, match="strength_by_mass") as caught:
        alcohol.density(*arguments)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_surface_tension_is_the_printed_table_at_its_cells():
    strength, t, printed = np.array(standard.rows(standard.SHIPPED / "surface_tension.csv"), dtype=float).T
    assert surface_tension(strength / 100, t)[0] == pytest.approx(printed, abs=1e-12)


def test_surface_tension_is_bilinear_and_continued_into_its_empty_cells():
    found, _ = surface_tension(np.array([0.35, 0.2, 0.1]), np.array([5.0, -20.0, -10.0]))
    assert found == pytest.approx([(34.7 + 33.7 + 31.3 + 30.6) / 4, 42.7 + 1.4, 51.4 + 1.7], abs=1e-12)
