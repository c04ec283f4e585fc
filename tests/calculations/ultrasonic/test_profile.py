from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations import ultrasonic
from calculations.errors import RefusedError
from calculations.pressure import TECHNICAL_ATMOSPHERE
from tests.calculations.repeating import rows

DATA = Path(__file__).parent / "data"
seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
CHOICES = [{"variant": name} for name in ultrasonic.VARIANTS if name != "known_kappa"]
CHOICES.append({"variant": "known_kappa", "kappa": 2.0})


def runs(name, *keys):
    return {key: list(run) for key, run in groupby(rows(DATA / name), lambda row: tuple(map(row.get, keys)))}


def numbers(run, heading):
    return np.array([float(row[heading]) for row in run])


def profile_of(run, variant):
    pressures = numbers(run, "pressure_at") * TECHNICAL_ATMOSPHERE
    start = 1000 * float(run[0]["measured_density_g_cm3"])
    return ultrasonic.profile(pressures, numbers(run, "sound_speed_m_s"), start, variant=variant)


def distance(run, variant, column):
    return np.abs(profile_of(run, variant).density - 1000 * numbers(run, f"printed_{column}_g_cm3")).max()


@pytest.mark.parametrize("variant", ["first", "second", "converged"])
def test_the_papers_finest_series_are_reproduced_within_two_units_of_the_last_digit(variant):
    series = runs("wehr_1967.csv", "liquid", "temperature_c")
    assert len(series) == 5
    assert max(distance(run, variant, variant) for run in series.values()) <= 2


def test_the_computed_densities_are_close_to_the_measured_ones():
    for key, run in runs("wehr_1967.csv", "liquid", "temperature_c").items():
        measured = 1000 * numbers(run, "measured_density_g_cm3")
        within = 0.017 if key == ("water", "30.0") else 0.01
        assert profile_of(run, "converged").density == pytest.approx(measured, rel=within)


def test_all_fourteen_tables_are_reproduced_but_for_nine_known_columns():
    """They are kept as scanned, and lie 2.1 to 16.4 kg/m³ from what the paper's own equations give."""
    apart, checked = set(), 0
    for (table, number), run in runs("all_tables.csv", "table", "run").items():
        if run[0]["printed_first_g_cm3"]:
            columns = {name: name for name in ("first", "second", "converged")}
        else:
            columns = {"kappa_one": "converged"}
        checked += len(columns)
        apart |= {
            (table, number, name) for name, column in columns.items() if distance(run, name, column) > 2
        }
    assert checked == 108
    assert apart == {
        ("I", "3", "second"),
        ("II", "6", "first"),
        ("II", "6", "second"),
        ("VI", "2", "second"),
        ("IX", "3", "kappa_one"),
        ("XI", "2", "kappa_one"),
        ("XI", "3", "kappa_one"),
        ("XIII", "1", "kappa_one"),
        ("XIII", "2", "kappa_one"),
    }


def test_the_compressibility_is_the_papers_in_si_units():
    run = runs("all_tables.csv", "table", "run")["IV", "1"]
    printed = numbers(run, "printed_converged_compressibility_1e-12_cm2_dyn") * 1e-11
    assert profile_of(run, "converged").compressibility == pytest.approx(printed, rel=0, abs=0.1e-11)


@seeded
@given(st.floats(1, 2), st.floats(4, 12), st.floats(1, 600))
def test_a_known_kappa_is_exact_for_a_liquid_whose_modulus_is_linear_in_pressure(kappa, growth, highest):
    pressure = np.linspace(0, highest, 4)
    modulus = 2000 + growth * pressure
    density = 900 * (modulus / 2000) ** (kappa / growth)
    speed = np.sqrt(modulus * 1e6 / density)
    found = ultrasonic.profile(pressure, speed, 900, variant="known_kappa", kappa=kappa)
    assert found.density == pytest.approx(density, rel=1e-12)


@seeded
@given(st.floats(0.64, 9), st.floats(1e-9, 0.5))
def test_the_limit_solves_its_equation_throughout_the_range(a, q):
    for variant, kappa in (("converged", 1.0), ("known_kappa", 2.0)):
        (ratio,), _, _ = ultrasonic.compression(np.array([a]), np.array([q]), variant, kappa)
        z = a * ratio
        x = q * (np.log(z) / (z - 1) if z != 1 else 1)
        assert ratio == pytest.approx(1 / (1 - x) if variant == "converged" else np.exp(kappa * x), rel=1e-12)


@seeded
@given(st.floats(1, 9), st.floats(0.001, 0.5))
def test_each_approximation_compresses_less_than_the_one_before(a, q):
    first, second, limit, kappa_one = (
        ultrasonic.compression(np.array([a]), np.array([q]), variant, 1.0)[0][0]
        for variant in ("first", "second", "converged", "kappa_one")
    )
    assert first >= second > limit > kappa_one > 1


@pytest.mark.parametrize("choice", CHOICES)
def test_the_slopes_are_those_of_the_function_even_where_z_is_one(choice):
    a, q = np.array([0.7, 0.95, 1.0, 1.00005, 1.3, 5.0]), np.array([0.3, 0.05, 1e-5, 0.1, 0.1, 0.45])

    def at(a, q):
        return ultrasonic.compression(a, q, choice["variant"], choice.get("kappa", 1.0))

    _, by_a, by_q = at(a, q)
    assert by_a == pytest.approx((at(a + 1e-6, q)[0] - at(a - 1e-6, q)[0]) / 2e-6, abs=1e-7)
    assert by_q == pytest.approx((at(a, q + 1e-6)[0] - at(a, q - 1e-6)[0]) / 2e-6, abs=1e-7)


@pytest.mark.parametrize("choice", CHOICES)
def test_a_series_has_the_same_bits_alone_and_in_a_batch(choice):
    random = np.random.default_rng(4)
    speeds, starts = 1400 + random.uniform(0, 90, (19, 3)).cumsum(axis=1), random.uniform(800, 1000, 19)
    together = ultrasonic.profile([0, 30, 70], speeds, starts, **choice).density
    alone = [
        ultrasonic.profile([0, 30, 70], *pair, **choice).density for pair in zip(speeds, starts, strict=True)
    ]
    assert np.array_equal(together, alone)


def test_one_pressure_gives_the_initial_state():
    found = ultrasonic.profile(0, 1000, 1000)
    assert (found.density.tolist(), found.compressibility.tolist()) == ([1000], [1e-9])


@pytest.mark.parametrize(
    ("change", "argument", "words"),
    [
        ({"pressure_mpa": [0, np.nan]}, "pressure_mpa", "0 to 2000 MPa"),
        ({"pressure_mpa": [50, 50]}, "pressure_mpa", "step 1 .* 50.000001 to 1175 MPa"),
        ({"pressure_mpa": [0, 1200]}, "pressure_mpa", "to 1125 MPa"),
        ({"pressure_mpa": [], "sound_speed": []}, "pressure_mpa", "empty"),
        ({"sound_speed": [1500, 0]}, "sound_speed", "100 to 10000 m/s"),
        ({"sound_speed": [1500, 160]}, "sound_speed", "1200 to 4500 m/s"),
        ({"sound_speed": [1500, 1600, 1700]}, "sound_speed", "do not match"),
        ({"initial_density": 0.996}, "initial_density", "100 to 20000 kg/m³"),
        ({"variant": "third"}, "variant", "use converged"),
        ({"variant": "known_kappa"}, "kappa", "from 1 to 2"),
        ({"kappa": 1.1}, "kappa", "known_kappa"),
        ({"variant": "known_kappa", "kappa": 0.9}, "kappa", "1 to 2"),
    ],
)
def test_what_is_out_of_range_is_refused_by_name(change, argument, words):
    with pytest.raises(RefusedError, match=words) as refusal:
        ultrasonic.profile(
            **{"pressure_mpa": [0, 50], "sound_speed": [1500, 1600], "initial_density": 1000} | change
        )
    assert refusal.value.argument == argument
