from decimal import Decimal

import pytest
from django.utils import translation

from calculations.declarations import Value
from measurements.web import figures
from measurements.web.cells import Figure
from measurements.web.listing import Column
from measurements.web.spreadsheets import csv_chunks, sheet_of
from measurements.web.templatetags.cells import cell


@pytest.mark.parametrize(
    ("figure", "words"),
    [
        (figures.alcohol("10693.455"), "10,693.46 LPA"),
        (figures.alcohol(Decimal("-999.999")), "-1,000.00 LPA"),
        (figures.alcohol("+1234.5"), "+1,234.5 LPA"),
        (figures.alcohol("0.000000"), "0.00 LPA"),
        (figures.alcohol("-0.000412"), "-0.0004 LPA"),
        (figures.bulk("16840.100"), "16,840.10 bulk L"),
        (figures.stock("1234567.891", "kg"), "1,234,567.89 kg"),
        (figures.calculated("1005.302330", Value("volume_20", "", "L")), "1,005.30 bulk L"),
        (figures.calculated("0.84213377", Value("relative_density", "", "")), "0.842134"),
        (Figure("1000.0500", "kg"), "1,000.0500 kg"),
        (Figure("007.50", "mm"), "007.50 mm"),
        (Figure("soda-lime"), "soda-lime"),
    ],
)
def test_a_figure_is_grouped_and_rounded_but_never_to_nothing(figure, words):
    assert figures.in_words(figure) == words


@pytest.mark.parametrize(
    ("exact", "shown"),
    [("± 0.080445", "± 0.080"), ("0.0996", "0.10"), ("9.96", "10"), ("1250.1", "1,300"), ("0.000", "0.00")],
)
def test_an_uncertainty_has_two_significant_digits(exact, shown):
    assert figures.readable(figures.uncertainty(Figure(exact))) == shown


def test_a_value_ends_where_its_uncertainty_does():
    assert figures.readable(figures.as_certain_as(figures.strength("44.260348"), "0.080445")) == "44.260"
    assert figures.readable(figures.as_certain_as(figures.alcohol("44495.0312"), "250")) == "44,495"


def test_no_comma_parts_thousands_where_it_may_be_read_as_the_decimal_mark():
    with translation.override("pl"):
        assert figures.readable(figures.alcohol("1000")) == "1\N{NARROW NO-BREAK SPACE}000"


def test_a_cell_carries_every_digit_and_a_file_has_only_those():
    figure = figures.alcohol("1444.950312")
    assert 'data-exact="1,444.950312">1,444.95<' in cell(figure)
    sheet = sheet_of("", [Column("Stock", lambda each: each, numeric=True)], [figure])
    assert b"".join(csv_chunks(sheet)).splitlines()[1] == b"1444.950312,L"
