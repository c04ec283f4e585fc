from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations import petroleum
from calculations.errors import RefusedError
from calculations.petroleum import export
from tests.calculations.repeating import rows

SHIPPED = Path(petroleum.__file__).parent / "data"
seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)


@pytest.fixture(scope="module")
def annex_1():
    """Readings, temperatures and densities at 20 °C, in kg/m³."""
    cells = np.array([list(row.values()) for row in rows(SHIPPED / "density_at_20.csv")], dtype=float)
    return (cells * [1000, 1, 1000]).T


def test_every_cell_of_annex_1_is_found_forwards_and_backwards(annex_1):
    readings, temperatures, densities = annex_1
    assert len(readings) == 12_183
    assert np.abs(petroleum.density_at_20(readings, temperatures) - densities).max() < 1e-9
    assert np.abs(petroleum.reading_at(densities, temperatures) - readings).max() < 1e-9


def test_the_shipped_annex_1_is_smooth_down_each_column(annex_1):
    readings, _, densities = annex_1
    rises = np.diff(densities)[np.diff(readings) == 0].round(6)
    coarse = densities[1:][np.diff(readings) == 0] < 700
    assert np.all((rises[~coarse] > 0) & (rises[~coarse] <= 0.5))
    assert np.all((rises[coarse] >= 0) & (rises[coarse] <= 1))


def test_the_cells_misread_in_the_scan_are_repaired():
    for row in rows(Path(__file__).parent / "data" / "density_at_20_repairs.csv"):
        found = petroleum.density_at_20(1000 * float(row["hydrometer_g_cm3"]), float(row["temperature_c"]))
        assert found == pytest.approx(1000 * float(row["repaired"]))


def test_the_standards_example_adds_back_what_rounding_took():
    assert petroleum.density_at_20(644.8, 27.5) == pytest.approx(651.8)


def test_ties_go_to_the_higher_column_and_row():
    # The example's second cell: 0.650 at 27.5 °C is 0.6569.
    assert petroleum.density_at_20(645, 27.25) == pytest.approx(656.9 - 5)
    assert petroleum.density_at_20(0.645 * 1000, 27.74) == pytest.approx(656.9 - 5)
    assert petroleum.density_at_20(850, -0.25) == petroleum.density_at_20(850, 0)


@seeded
@given(st.floats(495, 1095))
def test_at_20_degrees_the_reading_is_the_density(reading):
    assert petroleum.density_at_20(reading, 20) == pytest.approx(reading, abs=1e-9)


@seeded
@given(st.integers(56, 99), st.floats(-3.9, 3.9), st.floats(-25, 50))
def test_reading_the_table_backwards_gives_the_reading_again(column, offset, temperature):
    reading = 10 * column + offset
    density = petroleum.density_at_20(reading, temperature)
    assert petroleum.reading_at(density, temperature) == pytest.approx(reading, abs=1e-9)


@seeded
@given(st.floats(700, 990))
def test_a_warmer_test_means_a_denser_product(reading):
    assert np.all(np.diff(petroleum.density_at_20(reading, np.arange(-25, 75.5, 0.5))) > 0)


@pytest.mark.parametrize("name", ["vacuum_to_air", "air_to_vacuum"])
def test_each_band_of_annex_2_holds_from_end_to_end(name):
    for row in rows(SHIPPED / f"{name}.csv"):
        ends = [1000 * float(row[f"density_15_{end}_g_cm3"]) for end in ("from", "to")]
        assert getattr(petroleum, name)(ends).tolist() == [float(row["factor"])] * 2


def test_a_density_between_two_bands_is_rounded_half_up():
    assert petroleum.vacuum_to_air([841.149, 841.15]).tolist() == [0.99865, 0.99875]


@pytest.mark.parametrize(
    ("group", "density_15", "a"),
    [
        ("crude", 850, 613.9723 / 850**2),
        ("lubricant", 900, 0.6278 / 900),
        ("refined", 740, 346.4228 / 740**2 + 0.4388 / 740),
        ("refined", 780, 2680.3206 / 780**2 - 0.00336312),
        ("refined", 800, 594.5418 / 800**2),
        ("refined", 950, 186.9696 / 950**2 + 0.4862 / 950),
    ],
)
def test_the_density_at_15_solves_each_groups_equation_however_hot(group, density_15, a):
    rise = np.array([-40, 0, 25, 110])
    density = density_15 * np.exp(-a * rise * (1 + 0.8 * a * rise))
    assert petroleum.density_at_15(density, 15 + rise, group) == pytest.approx(density_15, abs=1e-6)


def test_the_two_standards_differ_by_up_to_1_1_kg_per_cubic_metre_at_room_temperature():
    readings, temperature = np.arange(700, 1000, 10.0), np.arange(10, 30.5, 0.5)[:, None]
    at_15 = petroleum.density_at_15(readings * (1 - 25e-6 * (temperature - 20)), temperature)
    by_iso = export.GROUPS["refined"].density(at_15, np.array(20.0))[0]
    assert round(np.abs(by_iso - petroleum.density_at_20(readings, temperature)).max(), 1) == 1.1


def test_a_value_has_the_same_bits_alone_and_in_a_batch():
    random = np.random.default_rng(3)
    densities, temperatures = random.uniform(720, 980, 37), random.uniform(-25, 75, 37)
    for function in (petroleum.density_at_20, petroleum.reading_at, petroleum.density_at_15):
        assert function(densities, temperatures).tolist() == list(map(function, densities, temperatures))


def test_arguments_broadcast_and_scalars_give_floats():
    assert petroleum.density_at_20([[800], [900]], [10, 20, 30]).shape == (2, 3)
    assert type(petroleum.density_at_20(800, 10)) is float


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (petroleum.density_at_20, (0.85, 20), "reading .* 495 to 1095 kg/m³"),
        (petroleum.density_at_20, ([850, np.nan], 20), "reading .* 495 to 1095 kg/m³"),
        (petroleum.density_at_20, (950, 125.1), "temperature .* -25 to 125 °C"),
        (petroleum.density_at_20, (850, np.nan), "temperature .* -25 to 125 °C"),
        (petroleum.density_at_20, ([850, 650], 50.25), "temperature .* -25 to 50 °C"),
        (petroleum.density_at_20, (1000, -0.3), "temperature .* 0 to 125 °C"),
        (petroleum.reading_at, (700, 110), "density_20 .* kg/m³"),
        (petroleum.reading_at, (np.nan, 20), "density_20 .* 495 to 1095 kg/m³"),
        (petroleum.density_at_15, (650, 15), "density .* 653 to 1075 kg/m³"),
        (petroleum.density_at_15, (np.nan, 15, "crude"), "density .* 610.5 to 1075 kg/m³"),
        (petroleum.density_at_15, (850, 15, "tar"), "group .* refined, crude, lubricant"),
        (petroleum.vacuum_to_air, (1101,), "density_15 .* 500 to 1100 kg/m³"),
    ],
)
def test_what_is_out_of_range_is_refused_by_name(function, arguments, words):
    with pytest.raises(RefusedError, match=f"^{words}"):
        function(*arguments)
