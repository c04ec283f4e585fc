"""Capacity tables as their makers print them."""

import io
import math
from decimal import Decimal

import pytest
from django.core.management import call_command
from hypothesis import given, settings
from hypothesis import strategies as st

from measurements.sheets.reading.capacity import read_capacity_table
from measurements.sheets.reading.profiles import Profile
from measurements.sheets.reading.refusals import Caution, SheetError
from tests.measurements.sheets.saving import SAMPLES, delimited, text, web_page, xlsx

FIELD = SAMPLES / "field"


def read(content, profile=None, **options):
    return read_capacity_table(text(content) if isinstance(content, str) else content, profile, **options)


def figures(table):
    return [(float(level), float(volume)) for level, volume in table.rows]


def faults(content, **options):
    with pytest.raises(SheetError) as error:
        read(content, **options)
    return error.value.refusals


def listed(*volumes, heading="dip [cm],volume [L]"):
    return "\n".join([heading, *(f"{level},{volume}" for level, volume in enumerate(volumes))])


def odd_lines(table):
    return [notice.line for notice in table.notices if "far off" in notice.cause]


@pytest.mark.parametrize(
    ("table", "dips", "litres"),
    [("grid_tens_of_cm", "grid_dips", [110, 150, 200]), ("grid_crash", "grid_crash_dips", [125])],
)
def test_the_sample_grids_give_their_litres(table, dips, litres):
    out = io.StringIO()
    arguments = [str(FIELD / f"{dips}.csv"), "--capacity-table", str(FIELD / f"{table}.csv")]
    call_command("calculate", *arguments, stdout=out, stderr=io.StringIO())
    headings, *rows = (line.split(",") for line in out.getvalue().splitlines())
    assert [float(row[headings.index("volume_20")]) for row in rows] == litres


def test_calculate_takes_a_tables_units_and_warns_of_an_odd_volume(tmp_path):
    (tmp_path / "table.csv").write_text(listed(0, 1, 2, 3.9, 4, 5, *range(6, 21), heading="Trim,0"))
    out, told = io.StringIO(), io.StringIO()
    options = {"capacity_table": str(tmp_path / "table.csv"), "level_unit": "cm", "volume_unit": "m3"}
    call_command("calculate", str(FIELD / "grid_dips.csv"), **options, stdout=out, stderr=told)
    assert ",11000.000000," in out.getvalue()
    assert f'Warning: {tmp_path}/table.csv: line 5, column "volume": 3900 L at 30 mm' in told.getvalue()


def test_the_sample_tables_are_accepted_whole():
    assert len(read((FIELD / "table_flat_rows.csv").read_text()).rows) == 9
    blocks = read((FIELD / "table_side_by_side.csv").read_text())
    assert (figures(blocks), blocks.lines) == ([(n, n) for n in range(0, 600, 100)], [2, 3, 4, 2, 3, 4])


def grid(corner, rows, columns, litres, *above):
    """`litres` takes the place of a cell among all, from 0."""
    body = [[row, *(litres(n * len(columns) + m) for m in range(len(columns)))] for n, row in enumerate(rows)]
    return delimited([*above, [corner, *columns], *body], delimiter=";")


@pytest.mark.parametrize(
    ("corner", "rows", "columns", "step"),
    [
        ("cm", (0, 10, 20), range(10), 10),
        ("mm", (0, 10, 20), range(10), 1),
        ("mm", (0, 100, 200), range(0, 100, 10), 10),
        ("mm", (0, 100, 200), range(10), 10),
        ("Dip (cm)", (0, 25, 50), range(0, 25, 5), 50),
        ("cm", (0, 20, 40), (0, 10), 100),
        ("dm", (0, 1, 2), range(10), 10),
        ("cm", (0, 5, 10), range(5), 10),
        ("cm", (0, 20, 40), range(20), 10),
        ("cm", (0, 1, 2), [f"0,{n}" for n in range(10)], 1),
        ("cm\\mm", (0, 1, 2), range(0, 10, 2), 2),
        ("Höhe, m", ("0,0", "0,1", "0,2"), range(10), 10),
        ("m", ("0,0", "0,1", "0,2"), [f"0,0{n}" for n in range(10)], 10),
        ("", (0, 10, 20), [f"+{n} cm" for n in range(10)], 10),
        ("Inches", (0, 1, 2), (0, "1/4", "½", "3/4"), 6.35),
        ("Dip (in)", (0, 1, 2), range(8), 3.175),
        ("ft", (0, 1, 2), range(12), 25.4),
    ],
)
def test_a_grids_columns_fill_the_step_of_its_rows(corner, rows, columns, step):
    table = read(grid(corner, rows, columns, lambda place: 7 * place))
    assert figures(table) == [(pytest.approx(n * step), 7 * n) for n in range(3 * len(columns))]


def test_a_grid_may_be_turned_repeat_its_ends_or_stand_in_blocks():
    expected = [(10 * n, 7 * n) for n in range(9)]
    for content in (
        "cm;0;3;6\n0;0;21;42\n1;7;28;49\n2;14;35;56",
        "cm;0;1;2;3;4\n0;0;7;14;21;28\n4;28;35;42;49;56",
        "cm;0;1;2;;cm;0;1;2;Diff\n0;0;7;14;;6;42;49;56;7\n3;21;28;35\nChecked by the gauger",
    ):
        assert figures(read(content)) == expected


@pytest.mark.parametrize(
    ("above", "level", "volume"),
    [
        ([["Tank 4, volumes in hL"]], 10, 100),
        ([["Уровень, мм", "Вместимость, дал"]], 1, 10),
        ([["Dips in inches"], ["Contents in US gallons"]], 25.4, 3.785411784),
        ([["Diameter (mm)", 2000], ["Capacity (hL): 250"]], 10, 1),
    ],
)
def test_a_grid_takes_its_units_from_above(above, level, volume):
    assert figures(read(grid("", (0, 10), range(10), lambda place: place, *above)))[1] == (level, volume)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (grid("cm", (0, 10, 20), range(4), lambda place: place), "do not fill"),
        # These are trims, and the volumes hardly change along a row.
        (
            grid("cm", (0, 10, 20), range(0, 10, 5), lambda place: place // 2 * 100 + place % 2, ["5 mm"]),
            "do not fill",
        ),
        (grid("cm", (0, 1), range(10), lambda place: place, ["Volumes in bbl"]), "names a unit"),
        (grid("cm", (0, 1), range(10), lambda place: place, ["Volumes in gallons"]), "impgal or usgal"),
        ("cm;0;5\n0;0;5\n1;10;15\nAll volumes in hL", "names a unit"),
        ("cm;0;5\n0;0;5\n1;10;15\nmm;0;5\n20;20;25", "differ"),
    ],
)
def test_a_grid_that_leaves_its_levels_or_units_in_doubt_is_refused(content, cause):
    assert cause in faults(content)[-1].cause


@pytest.mark.parametrize(
    ("headings", "level", "volume"),
    [
        ("Dip (in);Volume (usgal)", 25.4, 3.785411784),
        ("inches;imp gal", 25.4, 4.54609),
        ("Уровень наполнения, см;Вместимость, м³", 10, 1000),
        ("см;дал", 10, 10),
        ("Füllhöhe [m];Inhalt [hl]", 1000, 100),
        ("Hauteur (cm);Contenance en litres", 10, 1),
        ("Wysokość napełnienia;Pojemność\nmm;dm³", 1, 1),
        ("cm;hL\nDip;Volume", 10, 100),
        ("Liquid;Total\nlevel;volume\n(cm);(hL)", 10, 100),
        ("Height;2000;Capacity;5000\nDip (cm);Volume (hL)", 10, 100),
        ("Dip (cm);Volume (hL)\n1;2", 10, 100),
    ],
)
def test_headings_in_any_language_and_of_several_rows_keep_their_units(headings, level, volume):
    assert figures(read(f"{headings}\n0;0\n1;1\nSigned by the gauger")) == [(0, 0), (level, volume)]


@pytest.mark.parametrize(
    "content",
    [
        "Dip (cm),Dip (in),Volume (L),Volume (usgal),Volume (%)\n0,0,0,0,0\n254,100,100,26,100",
        "Dip (cm),Volume (L),Dip,Volume\n0,0,254,100",
        "cm,litres\n0,0\nPage 2\ncm,litres\n254,100",
    ],
)
def test_other_units_and_the_furniture_of_pages_are_passed_over(content):
    assert figures(read(content)) == [(0, 0), (2540, 100)]


def test_a_reference_temperature_of_the_volumes_is_pointed_out():
    [notice] = read(listed(0, 10, heading="dip [cm],Volume at 15 °C (L)")).notices
    assert (type(notice), "15 °C" in notice.cause) == (Caution, True)


def test_a_column_of_words_is_no_volume():
    assert "no column for volume" in faults("dip,Inhalt\n0,gin\n1,rum")[0].cause


def test_a_bare_gallon_is_asked_about():
    assert [fault.option for fault in faults("in,gal\n0,0\n1,1")] == ["gallon"]
    assert read("in,gal\n0,0\n1,1", Profile(gallon="imperial")).rows[1] == ("25.4", "4.54609")


def test_the_stated_unit_wins_over_a_title_but_not_over_a_heading():
    assert read("Tank (dimensions in m)\ndip,volume (L)\n0,0\n1,1", level_unit="cm", volume_unit="hL").rows[
        1
    ] == ("10", "1")


@pytest.mark.parametrize(
    "content",
    [
        "ft;in;litres\n0;6;1\n1;0;2\n;6;3",
        'dip;litres\n6";1\n1\' 0";2\n1\'-6";3',
        "dip (in);litres\n6;1\n12;2\n17 2/2;3",
    ],
)
def test_feet_inches_and_fractions_are_levels(content):
    assert figures(read(content)) == [(152.4, 1), (304.8, 2), (457.2, 3)]


def test_a_table_of_both_dips_and_ullages_gives_the_one_that_is_asked_for():
    content = "Sounding (cm),Ullage (cm),Volume (L)\n0,20,0\n10,10,50\n20,0,150"
    assert (read(content).rows[1:], read(content, measures="ullage").rows[:2]) == (
        [("100", "50"), ("200", "150")],
        [("0", "150"), ("100", "50")],
    )


def test_falling_volumes_are_ullages_if_a_title_or_the_user_says_so():
    content = listed(30, 20, 10, heading="cm,litres")
    assert [fault.option for fault in faults(content)] == ["measures"]
    assert read(f"Ullage table\n{content}").measures == read(content, measures="ullage").measures == "ullage"


def test_a_ships_table_is_read_at_even_keel_once_its_units_are_known():
    content = "Trim,-1,-0.5,0,0.5\n0,0.3,0.2,0.1,0\n1,0.5,0.4,0.3,0.2"
    assert [fault.option for fault in faults(content)] == ["level_unit"]
    table = read(content, level_unit="cm", volume_unit="m3")
    assert table.rows == [("0", "100"), ("10", "300")]
    assert any(isinstance(notice, Caution) and "trims" in notice.cause for notice in table.notices)


def test_blocks_of_two_tanks_are_not_one_table():
    assert "levels must rise" in faults("Dip,Volume,Dip,Volume\n0,0,0,1\n10,100,10,250")[0].cause


@pytest.mark.parametrize("word", ["FULL", "Full", "voll", "*PEŁNY*", "overflow"])
def test_rows_that_say_full_hold_the_last_volume(word):
    table = read(listed("EMPTY", 500, 995, f"1000 {word.strip('*')}", word, word, "---", ""))
    assert [volume for _, volume in table.rows] == ["0", "500", "995", "1000", "1000", "1000"]


def test_full_is_not_taken_for_a_volume_that_may_be_well_short_of_it():
    table = read(listed(0, 100, 200, "FULL"))
    assert (len(table.rows), type(table.notices[-1])) == (3, Caution)


def test_an_ullage_table_is_full_at_its_start():
    table = read(listed("FULL", 1000, 999, 0, heading="ullage [cm],litres"))
    assert [volume for _, volume in table.rows] == ["1000", "1000", "999", "0"]


@pytest.mark.parametrize(
    ("volumes", "line"),
    [
        ((0, 10, 20, 304, 40, 50), 5),
        ((0, 10, 20, 3, 40, 50), 5),
        ((0, 10, "FULL", 30), 4),
        ((0, 10, "", 30), 4),
        ((0, 10, 20, 0, 0), 5),
        ((5, 5, 5), 1),
    ],
)
def test_a_wrong_volume_is_refused_at_its_own_line(volumes, line):
    assert [fault.line for fault in faults(listed(*volumes))] == [line]


@pytest.mark.parametrize(
    ("volumes", "lines"),
    [
        ((0, 100, 200, 390, 400, 500, 600), [5]),
        ((0, 100, 200, 210, 400, 500, 600), [5]),
        ((0, 180, 200, 300, 400), [3]),
        ((1000, 1050, 1100, 1150, 1209, 1250, 1300), [6]),
        ((0, 100, 200, 300, 4000), [6]),
        ((0, 100, 200, 1300, 1400, 1500), [5]),
        ((0, 900, 1000, 1100, 1200), []),
        ((0, 10, 20, 30, 130, 230, 330, 331, 332), []),
    ],
)
def test_a_volume_far_off_the_curve_is_pointed_out(volumes, lines):
    assert odd_lines(read(listed(*volumes))) == lines


@pytest.mark.parametrize("rounded_to", [0.1, 1, 10, 100])
@pytest.mark.parametrize("rows", [8, 200])
def test_a_lying_cylinder_is_never_odd_however_it_is_rounded(rounded_to, rows):
    def litres(share):
        angle = 2 * math.acos(1 - 2 * min(share, 1))
        return round(round(20_000 * (angle - math.sin(angle)) / math.tau / rounded_to) * rounded_to, 1)

    assert odd_lines(read(listed(*(f"{litres(n / rows):g}" for n in range(rows + 5))))) == []


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    count=st.integers(12, 60),
    step=st.sampled_from([1, 2, 5, 10, 50]),
    across=st.sampled_from([1, 2, 3, 4, 5, 10]),
    layout=st.sampled_from(["blocks down", "blocks across", "grid"]),
    level_unit=st.sampled_from([("mm", 1), ("cm", 10), ("m", 1000)]),
    volume_unit=st.sampled_from([("L", 1), ("dal", 10), ("hL", 100)]),
    save=st.sampled_from([delimited, web_page, lambda rows: xlsx(Data=rows)]),
)
def test_one_table_in_any_layout_gives_the_same_rows_or_is_refused(
    count, step, across, layout, level_unit, volume_unit, save
):
    truth = [(n * step, 40 * n + n * n // 4) for n in range(count)]
    cells = [(Decimal(level) / level_unit[1], Decimal(volume) / volume_unit[1]) for level, volume in truth]
    if layout == "grid":
        rows = [[f"Volumes in {volume_unit[0]}"], [level_unit[0], *(level for level, _ in cells[:across])]]
        rows += [
            [cells[n][0], *(volume for _, volume in cells[n : n + across])] for n in range(0, count, across)
        ]
    else:
        height = -(-count // across)
        rows = [["Dip", "Volume", ""] * across, [level_unit[0], volume_unit[0], ""] * across]
        for n in range(height):
            pairs = cells[n::height] if layout == "blocks down" else cells[n * across : (n + 1) * across]
            rows.append([cell for pair in pairs for cell in (*pair, "")])
    try:
        table = read(save(rows), Profile(decimal_mark="point"))
    except SheetError:
        assert (layout, across) == ("grid", 1)
    else:
        assert (figures(table), odd_lines(table)) == (truth, [])


@pytest.mark.parametrize("heading", ["Trim,-1,0,1", "Sounding,tr=-1,tr=0,tr=1"])
def test_a_ships_table_needs_its_units_and_no_figure_in_it_is_taken_for_a_split_thousand(heading):
    content = heading + "".join(f"\n{n},{n * 2 + 0.5},{n * 2},{n * 2 + 0.25}" for n in range(1, 200))
    assert faults(content)[0].option == "level_unit"
    assert faults(content, level_unit="cm")[0].option == "volume_unit"
    table = read(content, level_unit="cm", volume_unit="m3")
    assert figures(table) == [(n * 10, n * 2000) for n in range(1, 200)]
    assert faults(f"{content}\n200,1,400.5,400,400.25", level_unit="cm", volume_unit="m3")[0].line == 201


@pytest.mark.parametrize("content", ['{\n  "T1": {"0": "0.02", "2": "0.03"}}', '[{"dip": 0, "volume": 0}]'])
def test_json_is_named_for_what_it_is(content):
    [fault] = faults(content)
    assert ("This is JSON" in fault.cause, fault.option) == (True, "")
