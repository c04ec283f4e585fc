"""One known sheet, written in many layouts, gives the same figures or a refusal, and never another figure."""

import io
import random
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby

import openpyxl
import pytest

from calculations.inputs import Gauging, Product, Vessel
from calculations.rounding import RULES
from measurements.sheets.reading.comparison import Comparison
from measurements.sheets.reading.gaugings import GaugingSheet
from measurements.sheets.reading.refusals import SheetError
from measurements.sheets.reading.trials import calculated
from tests.measurements.sheets.saving import delimited, ods, xls

KNOWN = {
    "G1": {
        "gross": "228.61055448",
        "tare": "45.81282937",
        "observed": "58.9",
        "temp": "18",
        "lpa": "119.862",
    },
    "G2": {"volume": "1000", "observed": "41.3", "temp": "12.5", "true": "44.26", "lpa": "444.950"},
    "G3": {
        "gross": "228.5",
        "tare": "46.0",
        "net": "182.5",
        "observed": "58.9",
        "temp": "11.5",
        "lpa": "124.853",
    },
    "G4": {"volume": "200", "true": "60", "lpa": "120.000"},
}
UNITS = {
    "weight": {"kg": "1", "lb": "0.45359237", "t": "1000"},
    "volume": {"L": "1", "hL": "100", "dal": "10", "US gal": "3.785411784"},
    "temp": {"°C": "", "°F": ""},
    "strength": {"% vol": "1"},
    "": {"": ""},
}
# For each column, its subject and the rest of its heading, in five languages.
WORDS = {
    "gross": ("weight", "Weight|Gross", "Masa|brutto", "Масса|брутто", "Gewicht|Brutto", "Poids|brut"),
    "tare": ("weight", "Weight|Tare", "Masa|tara", "Масса|тара", "Gewicht|Tara", "Poids|Tare"),
    "net": ("weight", "Weight|Net", "Masa|netto", "Масса|нетто", "Gewicht|Netto", "Poids|net"),
    "observed": (
        "strength",
        "Strength|Observed",
        "Moc|pozorna",
        "Крепость|видимая",
        "Alkoholgehalt|abgelesen",
        "TAV|lu",
    ),
    "true": (
        "strength",
        "Strength|at 20 °C",
        "Moc|w 20 °C",
        "Крепость|при 20 °С",
        "Alkoholgehalt|bei 20 °C",
        "TAV|réel",
    ),
    "temp": ("temp", "Sample|Temp", "|Temperatura", "|Температура", "Probe|Temperatur", "|Température"),
    "volume": ("volume", "Bulk|volume", "|Objętość", "|Объём", "|Volumen", "|Volume"),
    "lpa": ("", "|LPA", "|Litry 100%", "|Безводный спирт", "|Reiner Alkohol", "|Alcool pur"),
    "ref": ("", "|Ref", "|Numer", "|Номер", "|Nummer", "|Numéro"),
    "rep": ("", *["|Rep"] * 5),
    "rack": ("", *["|Rack"] * 5),
}
GROUPS = [["gross", "tare", "net"], ["observed", "true"], ["temp"], ["volume"], ["lpa"], ["rep"], ["rack"]]


@dataclass
class Layout:
    chance: random.Random

    def __post_init__(self):
        pick = self.chance.choice
        groups = [self.chance.sample(group, len(group)) for group in self.chance.sample(GROUPS, len(GROUPS))]
        groups.insert(pick([0, 0, 0, 1]), ["ref"])
        left_out = {name for name in ("net", "lpa", "rack") if pick([True, False])}
        self.columns = [name for group in groups for name in group if name not in left_out]
        self.language = pick([1, 1, 2, 3, 4, 5])
        self.units = {subject: pick(list(units)) for subject, units in UNITS.items()}
        self.shape = pick(["one row", "subject above", "subject above", "subject at the top"])
        self.unit_place = pick(["with the subject", "with the rest", "below", "above", "title", "cell"])
        self.merged = pick([True, True, False])
        self.spans = []

    def headings(self):
        rows = {"above": [], "upper": [], "lower": [], "below": []}
        for name in self.columns:
            upper, lower = WORDS[name][self.language].split("|")
            unit = self.units[WORDS[name][0]]
            if self.shape == "one row":
                upper, lower = "", f"{upper} {lower}".strip()
            if unit and self.unit_place.startswith("with"):
                written = ["{} ({})", "{}, {}", "{} [{}]"][self.language % 3]
                if upper and self.unit_place == "with the subject":
                    upper = written.format(upper, unit)
                else:
                    lower = written.format(lower, unit)
            if self.shape == "subject at the top" and not upper:
                upper, lower = lower, ""
            units = {place: unit if self.unit_place == place else "" for place in ("above", "below")}
            for place, text in {**units, "upper": upper, "lower": lower}.items():
                rows[place].append(text)
        for place in ("above", "upper") if self.merged else ():
            rows[place] = [
                text if not n else "" for _, same in groupby(rows[place]) for n, text in enumerate(same)
            ]
        return [row for row in rows.values() if any(row)]

    def titles(self):
        rows = self.chance.choice([[], [["Regauge sheet"], []], [["Warehouse:", "W1"], ["Capacity 250 hL"]]])
        if self.unit_place == "title":
            units = [self.units[subject] for subject in ("weight", "volume", "temp")]
            rows = [*rows, ["Weights in {}, volumes in {}, temperatures in {}".format(*units)]]
        return rows

    def cell(self, name, value, mark):
        subject = WORDS[name][0]
        if not value or name in ("ref", "rep", "rack"):
            return value
        unit, number = self.units[subject], Decimal(value)
        if unit == "°F":
            number = number * 9 / 5 + 32
        elif UNITS[subject][unit]:
            number = round(number / Decimal(UNITS[subject][unit]), 9).normalize()
        if self.unit_place == "cell" and unit:
            return f"{number:f} {unit}".replace(".", mark or ".")
        return f"{number:f}".replace(".", mark) if mark else float(number)

    def rows(self, mark):
        top = self.headings()
        rows = [*self.titles(), *top]
        for number, (reference, values) in enumerate(KNOWN.items()):
            values = {**values, "ref": reference, "rep": "1", "rack": "R7"}
            own = [values]
            if self.chance.random() < 0.2:
                own += [{**values, "rep": "Mean"}, {"ref": reference, "rep": "SD", "true": "0.03"}]
            rows += [[self.cell(name, each.get(name, ""), mark) for name in self.columns] for each in own]
            if number == 1 and self.chance.random() < 0.4:
                rows += [[], *([text.replace("Rack", "Row") for text in row] for row in top)]
        if self.chance.random() < 0.3:
            rows.append(
                [
                    {"ref": "Total", "volume": self.cell("volume", "1200", mark)}.get(n, "")
                    for n in self.columns
                ]
            )
        return rows

    def file(self):
        kind = self.chance.choice(["comma", "semicolon", "semicolon", "tab", "xlsx", "xlsx", "xls", "ods"])
        if kind == "xlsx":
            return merged_xlsx(self.rows(""))
        if kind in ("xls", "ods"):
            return {"xls": xls, "ods": ods}[kind](Sheet=self.rows(""))
        separator = {"comma": ",", "semicolon": ";", "tab": "\t"}[kind]
        return delimited(self.rows("," if kind == "semicolon" else "."), delimiter=separator)


def merged_xlsx(rows, *ranges):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([cell if cell != "" else None for cell in row])
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(out)
    return out


def figures(stream):
    """Litres by reference, or None for a refused row; and how many of the sheet's own figures differ."""
    sheet = GaugingSheet(stream, figures_only=True, table_of=lambda _: "")
    comparison, found, differing = Comparison(sheet), [], 0
    for draft, result in calculated(sheet, Gauging((), Product(), Vessel(), RULES["oiml"])):
        found.append((draft.reference, result and result.declared.get("pure_alcohol", "none")))
        differing += sum(not each.agrees for each in comparison.add(draft, result)) if result else 0
    return found, differing


@pytest.mark.parametrize("seed", range(3))
def test_any_layout_gives_the_known_figures_or_a_refusal(seed):
    right, whole = [(reference, values["lpa"]) for reference, values in KNOWN.items()], 0
    for number in range(seed * 80, seed * 80 + 80):
        try:
            found, differing = figures(Layout(random.Random(number)).file())
        except SheetError:
            continue
        given = [pair for pair in found if pair[1] is not None]
        assert (number, given, differing) == (number, [pair for pair in right if pair in given], 0)
        assert {reference for reference, _ in found} >= KNOWN.keys(), number
        whole += found == right
    # Refusing everything would pass the test above.
    assert whole >= 72


@pytest.mark.parametrize(("ranges", "litres"), [(["B1:C1"], "400.000"), (["D1:E1"], "404.142")])
def test_a_workbooks_merged_cells_show_how_far_a_reference_temperature_reaches(ranges, litres):
    rows = [
        ["", "At 20 °C", "", "Other", ""],
        ["Ref", "Strength", "Litres", "Temp", "Rack"],
        ["A", 40, 1000, 5, "R"],
    ]
    [(_, found)] = figures(merged_xlsx(rows, *ranges))[0]
    assert float(found) == pytest.approx(float(litres), abs=0.5)
    with pytest.raises(SheetError, match="may cover this column too"):
        figures(delimited(rows))
