"""Registers, and the plain forms of capacity tables and calibration points."""

import pytest

from calculations.catalogue import INSTRUMENT_KINDS
from measurements.sheets.reading.capacity import read_capacity_table
from measurements.sheets.reading.fields import Field
from measurements.sheets.reading.points import read_points
from measurements.sheets.reading.refusals import SheetError
from measurements.sheets.reading.registers import read_register
from tests.measurements.sheets.saving import WORKBOOKS, delimited, text

THERMOMETER = INSTRUMENT_KINDS["thermometer"]
VESSELS = [
    Field("code", synonyms=("cask",), required=True),
    Field("material", choices={"steel": "Stainless steel", "oak": "Oak"}),
    Field("capacity", "number", units=("L", "hL")),
    Field("filled_on", "date"),
]
GRID = [["Tank 4"], ["cm", *range(10)], [0, *range(0, 50, 5)], [1, *range(50, 100, 5)], [2, 100, 105.5]]


def test_a_register_gives_plain_values_and_each_rows_faults():
    content = "Cask;Material;Capacity (hL);Filled on\n007;stainless STEEL;2,50;13.03.2026\n;tin;x;\n"
    register = read_register(text(content), VESSELS)
    good = register.records[0]
    assert good.values == {"code": "007", "material": "steel", "capacity": "2.50", "filled_on": "2026-03-13"}
    assert good.units == {"capacity": "hL"}
    assert [(one.line, one.column) for one in register.refusals] == [
        (3, "Cask"),
        (3, "Material"),
        (3, "Capacity (hL)"),
    ]


def test_two_columns_become_millimetres_and_litres():
    table = read_capacity_table(text("Tank 4\nDip (cm);Volume (hL)\n0;0\n10,5;12,345\n"))
    assert (table.measures, table.rows, table.lines) == ("dip", [("0", "0"), ("105", "1234.5")], [3, 4])


def test_an_ullage_table_falls_and_may_be_printed_from_the_bottom():
    table = read_capacity_table(text("ullage,litres\n900,10\n0,500\n"))
    assert (table.measures, table.rows) == ("ullage", [("0", "500"), ("900", "10")])


def test_columns_without_headings_need_their_units():
    with pytest.raises(SheetError, match="level_unit"):
        read_capacity_table(text("0;0\n1,5;20,5\n"))
    table = read_capacity_table(text("0;0\n1,5;20,5\n"), level_unit="cm", volume_unit="L")
    assert table.rows == [("0", "0"), ("15", "20.5")]


@pytest.mark.parametrize("save", [lambda **sheets: delimited(sheets["Data"]), *WORKBOOKS])
def test_a_grid_has_centimetres_down_and_millimetres_across(save):
    table = read_capacity_table(save(Data=GRID))
    assert table.rows == [*((str(mm), str(mm * 5)) for mm in range(21)), ("21", "105.5")]


@pytest.mark.parametrize(
    ("rows", "places"),
    [
        (
            [["dip", "volume"], [0, 0], [10, 9], [20, 8], [20, 30], [30, "x"]],
            [(4, "volume"), (5, "volume"), (6, "volume")],
        ),
        ([*GRID, [3, 150, 149, "x"]], [(6, "2"), (6, "1")]),
        ([["dip", "volume"], [0, 0]], [(1, "")]),
    ],
)
def test_a_table_that_does_not_rise_is_refused_at_every_fault(rows, places):
    with pytest.raises(SheetError) as error:
        read_capacity_table(delimited(rows))
    assert [(refusal.line, refusal.column) for refusal in error.value.refusals] == places


@pytest.mark.parametrize(
    "content",
    [
        "indication;correction;uncertainty\n20,10;−0,10;0,05\n0,00;0,00;0,05",
        "Reading (°C),Error (K),U (k=2)\n0.00,0.00,0.05\n20.10,0.10,0.05",
        "Reading,Error (K),U\n0.00,0.00,0.05\n20.10,0.10,0.05",
        "Reference value,Indicated value,U\n0.00,0.00,0.05\n20.00,20.10,0.05",
    ],
)
def test_corrections_errors_and_reference_values_give_the_same_points(content):
    draft = read_points(text(content), THERMOMETER)
    assert draft.unit == "degC"
    assert draft.points == [
        {"indication": "0.00", "correction": "0.00", "uncertainty": "0.05"},
        {"indication": "20.10", "correction": "-0.10", "uncertainty": "0.05"},
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("indication,correction,reference\n20.10,0.10,20.00", "-0.10, not 0.10"),
        ("indication [degF],correction [degC]\n68,0.1", "is in degF"),
        ("indication,uncertainty\n20,0.1", "no column for correction"),
        ("indication,correction\n20,", "no correction"),
        ("indication,correction,uncertainty\n0,0.1,0.05\n20,0.05", "2 cells for 3 headings"),
    ],
)
def test_points_that_contradict_themselves_or_lack_a_correction_are_refused(content, cause):
    with pytest.raises(SheetError, match=cause):
        read_points(text(content), THERMOMETER)
