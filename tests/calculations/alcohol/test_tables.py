from decimal import Decimal

import numpy as np
import pytest

from calculations import alcohol
from calculations.alcohol.tables import TABLES, Span, build
from calculations.errors import RefusedError
from tests.calculations.alcohol import standard
from tests.calculations.alcohol.standard import DATA, rows

FUNCTIONS = {
    "I": alcohol.density,
    "II": lambda q, t: alcohol.density(alcohol.volume_to_mass(q), t),
    "IIIa": alcohol.density,
    "IIIb": lambda p, t: alcohol.mass_to_volume(p),
    "IVa": lambda q, t: alcohol.density(alcohol.volume_to_mass(q), t),
    "IVb": lambda q, t: alcohol.volume_to_mass(q),
    "Va": alcohol.strength_by_mass,
    "Vb": alcohol.strength_by_volume,
}
TIES = rows(DATA / "rounding_ties.csv")


def printed(name):
    """By argument and temperature."""
    return {(row[0], row[1] if len(row) == 3 else "20"): row[-1] for row in rows(DATA / f"table_{name}.csv")}


def ties(name):
    return {(argument, t or "20") for table, argument, t, _, _ in TIES if table == name}


def cells(name, *spans):
    built = build(name, *spans)
    temperatures = built.headings[1:] if built.table.columns else ["20"]
    return {(row[0], t): cell for row in built.rows for t, cell in zip(temperatures, row[1:], strict=True)}


def test_all_the_printed_cells_and_ties_are_here():
    assert sum(len(printed(name)) for name in FUNCTIONS) == 19_663
    assert len(TIES) == 8


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_functions_give_every_printed_cell_but_the_ties(name):
    book = printed(name)
    values = FUNCTIONS[name](*np.array(list(book), dtype=float).T)
    assert {key for key, value in zip(book, values, strict=True) if f"{value:.2f}" != book[key]} == ties(name)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_built_table_gives_every_printed_cell_but_the_ties(name):
    built = cells(name)
    assert {key for key, cell in printed(name).items() if built[key] != cell} == ties(name)


@pytest.mark.parametrize(("name", "argument", "t", "cell", "exact"), TIES)
def test_a_cell_that_differs_lies_on_a_rounding_tie(name, argument, t, cell, exact):
    value = FUNCTIONS[name](float(argument), float(t or 20))
    assert f"{value:.6f}" == exact
    assert abs(abs(value - float(cell)) - 0.005) < 0.00003


def test_a_cell_is_empty_when_more_than_one_step_below_the_printed_ones():
    book = printed("I")
    for (strength, t), cell in cells("I").items():
        assert bool(cell) == ((strength, t) in book or (str(int(strength) + 1), t) in book)


def test_a_density_that_no_mixture_has_leaves_its_cell_empty():
    built = cells("VII")
    assert built["789", "20"] == built["999", "20"] == built["990", "-15"] == ""
    assert built["790", "20"]
    assert built["998", "20"]


def hydrometer(reading, t, expansion):
    return standard.fraction_of_density(reading * (1 - expansion * (t - 20)), t)


def in_steel(p, t):
    return 100 * p * standard.density(p, t) / standard.ETHANOL * (1 + 36e-6 * (t - 20))


def weighed(p, t):
    return 1e5 * p / standard.ETHANOL * (1 - 1.2 * (1 / 8000 - 1 / standard.density(p, t)))


ANNEX_I = {
    "VI": lambda x, t: 100 * hydrometer(x, t, 0),
    "VII": lambda x, t: standard.by_volume(hydrometer(x, t, 0)),
    "VIIIa": lambda x, t: 100 * hydrometer(standard.density(x / 100, 20), t, 25e-6),
    "VIIIb": lambda x, t: standard.by_volume(
        hydrometer(standard.density(standard.fraction_of_strength(x), 20), t, 25e-6)
    ),
    "IXa": lambda x, t: 100 * hydrometer(x, t, 25e-6),
    "IXb": lambda x, t: standard.by_volume(hydrometer(x, t, 25e-6)),
    "Xa": lambda x, t: 100 * hydrometer(x, t, 10e-6),
    "Xb": lambda x, t: standard.by_volume(hydrometer(x, t, 10e-6)),
    "XIa": lambda x, t: in_steel(x / 100, t),
    "XIb": lambda x, t: in_steel(standard.fraction_of_strength(x), t),
    "XIIa": lambda x, t: weighed(x / 100, t),
    "XIIb": lambda x, t: weighed(standard.fraction_of_strength(x), t),
}


def test_the_tables_are_those_of_the_standard_in_its_order():
    assert list(TABLES) == [*FUNCTIONS, *ANNEX_I]


@pytest.mark.parametrize("name", ANNEX_I)
def test_a_practical_table_follows_its_definition_in_annex_i(name):
    table = TABLES[name]
    span = Span("840", "960", "60") if table.rows.unit == "kg/m³" else Span("40", "80", "20")
    built = cells(name, span, Span("-15", "35", "25"))
    assert len(built) == 9
    for (argument, t), cell in built.items():
        assert cell == f"{ANNEX_I[name](float(argument), float(t)):.{table.places}f}"


def test_a_range_is_stepped_in_decimal_and_never_overshoots():
    built = build("VIIIb", Span("41.1", "41.35", "0.1"), Span("12.5", "13", "0.5"))
    assert built.headings == ["apparent_strength", "12.5", "13.0"]
    assert [Decimal(row[0]) for row in built.rows] == [Decimal("41.1"), Decimal("41.2"), Decimal("41.3")]
    assert built.rows[2][1] == "44.26"


@pytest.mark.parametrize(
    ("arguments", "argument", "words"),
    [
        (("XIII",), "name", "XIIb"),
        (("I", Span(step="0")), "rows_step", "at least 0.0001"),
        (("I", Span(start="60", stop="50")), "rows_stop", "60 to 100"),
        (("I", Span(start="NaN")), "rows_start", "not a number"),
        (("I", None, Span(stop="41")), "columns_stop", "-20 to 40"),
        (("Va", None, Span(start="10")), "columns", "20 °C alone"),
        (("VI", Span(step="0.0001"), Span(step="0.0001")), "rows", "at most 200,000"),
    ],
)
def test_a_table_that_cannot_be_built_is_refused_with_what_is_allowed(arguments, argument, words):
    with pytest.raises(RefusedError, match=words) as caught:
        build(*arguments)
    assert caught.value.argument == argument
