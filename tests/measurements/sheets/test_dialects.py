"""Random gaugings, saved in random dialects, are read back as the same values."""

import csv
import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from measurements.sheets.reading.gaugings import GaugingSheet
from measurements.sheets.reading.refusals import SheetError
from tests.measurements.sheets.saving import WORKBOOKS, Formatted, delimited

NAMES = {
    "cp1250": "Beczka żółta",
    "cp1251": "Бочка",
    "cp1252": "Fût d'été",
    "utf-8": '樽 "7"; a,b',
    "utf-8-sig": "Żółć | 2",
    "utf-16": "Чан",
}
HEADINGS = {
    "reference": ["reference", "Ref.", "Gauging No"],
    "taken_at": ["taken_at", "Date", "Timestamp"],
    "vessel": ["vessel", "Cask", "Tank no."],
    "apparent_strength": ["apparent_strength", "Observed ABV", "Apparent strength (% vol)"],
    "sample_temperature": ["sample_temperature", "Temp", "Temperature, °C"],
    "volume": ["volume", "Litres", "Volume [L]"],
}
QUANTITIES = {
    "apparent_strength": (0, 100, "%"),
    "sample_temperature": (-20, 40, "°C"),
    "volume": (0, 3e6, "L"),
}
DATES = ["%Y-%m-%dT%H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d/%m/%y %H:%M:%S", "%d %b %Y %H:%M"]


def gaugings(chance, name):
    for number in range(chance.randint(1, 8)):
        yield {
            "reference": f"{number:03}",
            "taken_at": datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=chance.randrange(525_600)),
            "vessel": chance.choice([name, "007"]),
            **{
                quantity: f"{chance.uniform(low, high) / chance.choice([1, 1, 1000]) + 0.6:.{places}f}"
                for quantity, (low, high, _) in QUANTITIES.items()
                for places in [chance.randint(0, 4)]
            },
        }


def typist(chance):
    mark = chance.choice(".,")
    thousands = chance.choice(["", " ", "\xa0", "'", "," if mark == "." else "."])
    minus, dates, units = chance.choice("-–"), chance.choice(DATES), chance.random() < 0.3

    def write(name, value):
        if name in QUANTITIES:
            signs = {ord(","): thousands, ord("."): mark, ord("-"): minus}
            return f"{Decimal(value):,f}".translate(signs) + (f" {QUANTITIES[name][2]}" if units else "")
        return value.strftime(dates) if name == "taken_at" else value

    return write


def spreadsheet_cell(name, value):
    if name not in QUANTITIES:
        return value.replace(tzinfo=None) if name == "taken_at" else value
    mask = ("0." + "0" * len(value.partition(".")[2])).rstrip(".")
    if name == "apparent_strength":
        return Formatted(float(value) / 100, f"{mask}%", f"{value}%")
    return Formatted(float(value), mask, value)


def laid_out(chance, wanted, write):
    names = chance.sample([*HEADINGS, "colour"], 7)
    case = chance.choice([str, str.upper, str.lower])
    headings = [case(chance.choice(HEADINGS.get(name, [name]))) for name in names]
    rows = [*chance.choice([[], [["Stocktake, March; page 1"], []]]), headings]
    for gauging in wanted:
        rows.append([write(name, gauging.get(name, "amber")) for name in names])
        rows += chance.choice([[], [], [[""] * 7], [headings]])
    return rows + chance.choice([[], [["Total"] + [""] * 6]])


def read_back(stream, wanted):
    """How many rows came back. The only excuse for one that did not is a doubt that an option settles."""
    read = 0
    for draft, gauging in zip(GaugingSheet(stream, zone=UTC), wanted, strict=True):
        assert {refusal.option for refusal in draft.refusals} <= {"date_order", "decimal_mark"}
        got = {"reference": draft.reference, "taken_at": draft.taken_at, "vessel": draft.vessel}
        got |= {reading.quantity: reading.value for reading in draft.readings}
        got = {name: value for name, value in got.items() if value}
        assert got.items() <= gauging.items()
        assert len(got) + len(draft.refusals) == len(gauging)
        read += not draft.refusals
    return read


@pytest.mark.parametrize("seed", range(10))
def test_a_text_file_in_any_dialect_is_read_back_or_its_doubt_is_named(seed):
    chance, read, written = random.Random(seed), 0, 0
    for _ in range(30):
        encoding = chance.choice(list(NAMES))
        wanted = list(gaugings(chance, NAMES[encoding]))
        stream = delimited(
            laid_out(chance, wanted, typist(chance)),
            encoding,
            delimiter=chance.choice(",;\t|"),
            lineterminator=chance.choice(["\n", "\r\n", "\r"]),
            quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        )
        read += read_back(stream, wanted)
        written += len(wanted)
    assert read > 0.9 * written


@pytest.mark.parametrize("save", WORKBOOKS)
@pytest.mark.parametrize("seed", range(8))
def test_a_workbook_is_read_back_whole(save, seed):
    chance = random.Random(seed)
    wanted = list(gaugings(chance, NAMES["utf-8"]))
    assert read_back(save(Data=laid_out(chance, wanted, spreadsheet_cell)), wanted) == len(wanted)


@pytest.mark.parametrize("seed", range(5))
def test_a_damaged_file_is_read_or_refused_but_never_crashes_the_reader(seed):
    chance = random.Random(seed)
    for _ in range(60):
        stream = delimited(laid_out(chance, list(gaugings(chance, "Żółta")), typist(chance)))
        with stream.getbuffer() as content:
            for _ in range(chance.randint(1, 12)):
                content[chance.randrange(len(content))] = chance.choice(b'",;.-:/ 019eE(%\n\r\0')
        try:
            drafts = list(GaugingSheet(stream, zone=UTC))
        except SheetError:
            continue
        assert all(draft.readings or draft.refusals or draft.passed_over for draft in drafts)
