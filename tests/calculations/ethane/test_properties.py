from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations import ethane
from calculations.errors import RefusedError
from calculations.ethane import helmholtz, phases, tolerances
from calculations.ethane.tables import CRITICAL_DENSITY, CRITICAL_PRESSURE, CRITICAL_TEMPERATURE
from tests.calculations.repeating import rows

HERE, SHIPPED = Path(__file__).parent / "data", Path(ethane.__file__).parent / "data"
UNITS = {
    "density": "kg_m3",
    "enthalpy": "kj_kg",
    "entropy": "kj_kg_k",
    "cv": "kj_kg_k",
    "cp": "kj_kg_k",
    "sound_speed": "m_s",
    "viscosity": "upa_s",
    "conductivity": "mw_m_k",
}
seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def numbers(table, heading):
    return np.array([float(row[heading]) for row in table])


def beyond_the_last_digit(found, table, heading):
    units = np.array([10.0 ** Decimal(row[heading]).as_tuple().exponent for row in table])
    wrong = ~(np.abs(found - numbers(table, heading)) <= units)
    return [(row["temperature_k"], row[heading]) for row, bad in zip(table, wrong, strict=True) if bad]


def stated(state, name):
    """In the terms of the standard's tables: per cent, but for the enthalpy."""
    figure = getattr(state.uncertainty, name)
    return figure if name == "enthalpy" else 100 * figure / getattr(state, name)


def uncertainty_heading(name):
    return "enthalpy_kj_kg" if name == "enthalpy" else f"{name}_pct"


def fluid_states(count):
    """Half anywhere, a quarter beside the saturation curve and a quarter around the critical point."""
    random, quarter = np.random.default_rng(9), count // 4
    boiling = random.uniform(105, 305.32, quarter)
    offsets = random.normal(size=(3, quarter)) * 10 ** random.uniform(-3.5, -1.5, (3, quarter))
    temperature = [random.uniform(105, 675, 2 * quarter), boiling, CRITICAL_TEMPERATURE + 30 * offsets[0]]
    pressure = [
        10 ** random.uniform(-6, np.log10(70), 2 * quarter),
        ethane.saturation(boiling).pressure_mpa * (1 + offsets[1]),
        CRITICAL_PRESSURE + 3 * offsets[2],
    ]
    return np.concatenate(temperature), np.concatenate(pressure)


@pytest.mark.parametrize("name", UNITS)
def test_table_9_is_reproduced_to_its_last_digit(name):
    heading = f"{name}_{UNITS[name]}"
    table = [row for row in rows(HERE / "single_phase.csv") if row[heading]]
    found = ethane.properties(numbers(table, "temperature_k"), numbers(table, "pressure_mpa"))
    assert len(table) > 250
    assert not beyond_the_last_digit(getattr(found, name), table, heading)


@pytest.mark.parametrize("phase", ["liquid", "vapour"])
@pytest.mark.parametrize("name", UNITS)
def test_table_8_is_reproduced_to_its_last_digit(phase, name):
    heading = f"{phase}_{name}_{UNITS[name]}"
    both = rows(SHIPPED / "saturation.csv") + rows(HERE / "saturation_continued.csv")
    table = [row for row in both if row.get(heading)]
    found = getattr(ethane.saturation(numbers(table, "temperature_k")), phase)
    assert len(table) > 35
    assert not beyond_the_last_digit(getattr(found, name), table, heading)


def test_the_vapour_pressures_of_table_8_and_their_uncertainty_are_reproduced():
    table = rows(SHIPPED / "saturation.csv")
    found = ethane.saturation(numbers(table, "temperature_k"))
    assert not beyond_the_last_digit(found.pressure_mpa, table, "pressure_mpa")
    printed = numbers(rows(SHIPPED / "saturation_uncertainty.csv"), "pressure_pct")
    assert 100 * found.pressure_uncertainty_mpa / found.pressure_mpa == pytest.approx(printed)


@pytest.mark.parametrize("name", UNITS)
def test_on_a_printed_cell_the_uncertainty_is_the_printed_one(name):
    heading = uncertainty_heading(name)
    table = [row for row in rows(SHIPPED / "single_phase_uncertainty.csv") if row[heading]]
    found = ethane.properties(numbers(table, "temperature_k"), numbers(table, "pressure_mpa"))
    assert stated(found, name) == pytest.approx(numbers(table, heading))
    for phase in ("liquid", "vapour"):
        table = [row for row in rows(SHIPPED / "saturation_uncertainty.csv") if row[f"{phase}_{heading}"]]
        found = getattr(ethane.saturation(numbers(table, "temperature_k")), phase)
        assert stated(found, name) == pytest.approx(numbers(table, f"{phase}_{heading}"))


def test_between_cells_the_uncertainty_is_the_largest_around():
    # 0.02 % at 10 MPa, and at 15 MPa 0.30 % at 230 K but 0.04 % at 240 K.
    assert stated(ethane.properties([235, 240, 235], [12, 12, 10]), "density") == pytest.approx(
        [0.3, 0.04, 0.02]
    )
    assert stated(ethane.saturation(297).vapour, "cp") == pytest.approx(5.0)


def test_a_vapour_below_the_table_is_no_surer_than_the_saturated_vapour():
    assert stated(ethane.properties(150, 0.001), "density") == pytest.approx(0.03)


def test_the_rule_near_the_critical_point_gives_what_table_8_prints_there():
    temperature = np.array([302.0, 304.0, 305.0])
    vapour = ethane.saturation(temperature).vapour
    density, enthalpy, entropy = tolerances.near_critical(temperature, vapour.density / CRITICAL_DENSITY)
    assert 100 * density / vapour.density == pytest.approx([0.18, 0.42, 1.67], abs=0.005)
    assert enthalpy == pytest.approx([0.4, 0.7, 2.8], abs=0.05)
    assert 100 * entropy / vapour.entropy == pytest.approx([0.02, 0.05, 0.16], abs=0.005)


def test_the_uncertainty_peaks_near_the_critical_point_although_no_cell_does():
    assert stated(ethane.properties(305.6, 4.9), "density") > 1


def test_every_state_has_finite_properties_and_an_uncertainty_for_each():
    found = ethane.properties(*fluid_states(4000))
    for name in UNITS:
        for figures in (getattr(found, name), getattr(found.uncertainty, name)):
            assert np.all(np.isfinite(figures) & (figures > 0)), name


def test_the_density_found_gives_back_the_pressure():
    temperature, pressure = fluid_states(4000)
    omega = ethane.properties(temperature, pressure).density / CRITICAL_DENSITY
    reduced, slope, _ = helmholtz.Isotherms.at(temperature).mechanical(omega)
    error = (reduced - pressure / helmholtz.ideal_pressure(temperature)) / slope
    assert np.abs(error / omega).max() < 1e-9


def test_coolprop_finds_the_same_phase_and_state():
    library = pytest.importorskip("CoolProp.CoolProp")
    temperature, pressure = (values[:750] for values in fluid_states(1000))
    found = ethane.properties(temperature, pressure)
    for name, key, scale in (("density", "D", 1), ("cp", "C", 1000), ("sound_speed", "A", 1)):
        theirs = library.PropsSI(key, "T", temperature, "P", pressure * 1e6, "Ethane") / scale
        assert getattr(found, name) == pytest.approx(theirs, rel=1e-5)


def test_a_state_has_the_same_bits_alone_and_in_any_batch():
    temperature, pressure = fluid_states(2400)
    together = ethane.properties(temperature, pressure)
    backwards = ethane.properties(temperature[::-1], pressure[::-1])
    boiling = np.linspace(100, 305.32, 1100)
    vapour = ethane.saturation(boiling).vapour
    alone = [ethane.properties(t, p) for t, p in zip(temperature[::40], pressure[::40], strict=True)]
    vapour_alone = [ethane.saturation(t).vapour for t in boiling[::50]]
    for name in UNITS:
        assert np.array_equal(getattr(together, name), getattr(backwards, name)[::-1])
        assert [getattr(item, name) for item in alone] == getattr(together, name)[::40].tolist()
        assert [getattr(item, name) for item in vapour_alone] == getattr(vapour, name)[::50].tolist()


def test_arguments_broadcast_and_scalars_give_floats():
    assert ethane.properties([[200], [300]], [1, 2, 3]).conductivity.shape == (2, 3)
    assert ethane.properties([], 1).density.shape == (0,)
    assert type(ethane.properties(300, 1).density) is float
    assert type(ethane.saturation(200).pressure_mpa) is float


@seeded
@given(st.floats(91, 305.32) | st.floats(305.2, 305.32))
def test_the_phase_changes_exactly_at_the_vapour_pressure(temperature):
    boiling = ethane.saturation(temperature)
    found = ethane.properties(temperature, boiling.pressure_mpa * np.array([1 + 1e-12, 1, 1 - 1e-12]))
    liquid, vapour = boiling.liquid.density, boiling.vapour.density
    assert found.density == pytest.approx([liquid, liquid, vapour], rel=1e-6)


@seeded
@given(st.floats(91, 305.32))
def test_saturated_phases_have_equal_gibbs_energy(temperature):
    found = ethane.saturation(temperature)
    latent = found.vapour.enthalpy - found.liquid.enthalpy
    assert latent == pytest.approx(temperature * (found.vapour.entropy - found.liquid.entropy), rel=1e-9)


@seeded
@given(st.floats(91, 675) | st.floats(305.3, 305.35))
def test_density_rises_with_pressure_up_to_the_melting_line(temperature):
    highest = min(100, phases.melting_pressure(np.array([temperature]))[0])
    pressure = np.union1d(np.geomspace(1e-6, highest, 60), np.linspace(4.8, 4.95, 40) * min(1, highest / 5))
    assert np.all(np.diff(ethane.properties(temperature, pressure).density) > 0)


def test_the_phases_approach_each_other_all_the_way_to_the_critical_point():
    found = ethane.saturation(CRITICAL_TEMPERATURE - np.geomspace(214, 0.002, 2000))
    assert np.all(np.diff(found.pressure_mpa) > 0)
    assert np.all(np.diff(found.liquid.density) < 0)
    assert np.all(np.diff(found.vapour.density) > 0)
    assert found.vapour.density[-1] < CRITICAL_DENSITY < found.liquid.density[-1]


@pytest.mark.parametrize("temperature", [305.32, 305.321, 305.3219999, 305.322, 305.323])
def test_states_a_thousandth_of_a_megapascal_from_the_critical_point_are_found(temperature):
    light, heavy = ethane.properties(temperature, CRITICAL_PRESSURE + np.array([-0.001, 0.001])).density
    assert 160 < light < CRITICAL_DENSITY < heavy < 250


@pytest.mark.parametrize(
    ("temperature", "pressure", "argument", "words"),
    [
        (90.99, 1, "temperature_k", "91 to 675 K"),
        (675.01, 1, "temperature_k", "91 to 675 K"),
        ([300, np.nan], 1, "temperature_k", "91 to 675 K"),
        (300, 100.01, "pressure_mpa", "0.000001 to 100 MPa"),
        (300, 0, "pressure_mpa", "0.000001 to 100 MPa"),
        (300, np.inf, "pressure_mpa", "0.000001 to 100 MPa"),
        # Table 9 stops at 3 MPa for 91 K, and at 60 MPa for 100 K.
        (91, 4, "pressure_mpa", r"solid.*to 3\.9"),
        (100, 70, "pressure_mpa", r"solid.*to 62\.5"),
        (305.322, 4.8722, "pressure_mpa", "critical point"),
        ("warm", 1, "temperature_k", "must be a number"),
        ([300, 310], [1, 2, 3], "pressure_mpa", "do not match"),
    ],
)
def test_a_state_out_of_range_is_refused_by_name(temperature, pressure, argument, words):
    with pytest.raises(RefusedError, match=words) as refusal:
        ethane.properties(temperature, pressure)
    assert refusal.value.argument == argument
    assert argument in str(refusal.value)


@pytest.mark.parametrize("temperature", [90.9, 305.321, 400, np.nan])
def test_there_is_no_saturation_outside_its_range(temperature):
    with pytest.raises(RefusedError, match=r"temperature_k .* 91 to 305\.32 K"):
        ethane.saturation(temperature)


@pytest.mark.parametrize(
    ("temperature", "pressure", "words"),
    [(99, 1, "temperature_k.*100 to 675 K"), (300, 71, "pressure_mpa.*70 MPa")],
)
def test_beyond_its_table_only_the_conductivity_raises(temperature, pressure, words):
    found = ethane.properties([300, temperature], [1, pressure])
    assert np.all(found.viscosity > 0)
    for holder in (found, found.uncertainty):
        with pytest.raises(RefusedError, match=words):
            _ = holder.conductivity
