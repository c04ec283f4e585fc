import re
from io import BytesIO

from pypdf import PdfReader

from measurements.web.cells import Figure
from measurements.web.pdf import Document, pdf_response
from tests.printing import pages_of


def test_polish_and_cyrillic_print_from_embedded_fonts():
    document = Document("Zażółć gęślą jaźń", subtitle="Ликёро-водочный завод «Їжак»")
    document.facts([("Volume", Figure("1.50", "m3"))])
    content = document.render()
    assert "Zażółć gęślą jaźń Ликёро-водочный завод «Їжак» Volume 1.50 m³" in pages_of(content)[0]
    fonts = PdfReader(BytesIO(content)).pages[0]["/Resources"]["/Font"].values()
    assert [("/FontFile2" in font.get_object()["/FontDescriptor"]) for font in fonts] == [True, True]


def test_users_text_stays_text_and_nothing_in_it_is_hidden():
    document = Document("Title")
    document.paragraph('<b>bold</b> &amp; <img src="x"/> ) Tj \\ 酒 a\u202eb')
    assert '<b>bold</b> &amp; <img src="x"/> ) Tj \\ [U+9152] a[U+202E]b' in pages_of(document.render())[0]


def test_a_long_table_repeats_its_headings_and_loses_no_row():
    document = Document("Count sheet")
    document.table(["Cask", "Litres"], [(f"C{number}", number) for number in range(1000)], numeric={1})
    pages = pages_of(document.render())
    assert len(pages) > 10
    for number, page in enumerate(pages, 1):
        assert "Cask Litres" in page
        assert f"Page {number} of {len(pages)}" in page
    assert re.findall(r"C(\d+)", " ".join(pages)) == [str(number) for number in range(1000)]


def test_a_word_wider_than_the_page_and_a_cell_taller_than_it_are_broken_not_cut():
    document = Document("Notes")
    document.table(["Vat", "Note"], [("V1", "Ж" * 20_000), ("V2", "short")])
    pages = pages_of(document.render())
    assert sum(page.count("Ж") for page in pages) == 20_000
    assert max(len(run) for run in re.findall("Ж+", pages[0])) < 100
    assert "V2 short" in pages[-1]


def test_one_page_shrinks_the_print_and_keeps_everything():
    document = Document("Certificate")
    document.table(["Step"], [(f"S{number}",) for number in range(150)])
    (page,) = pages_of(document.render(one_page=True))
    assert len(re.findall(r"S\d+", page)) == 150


def test_a_code_cannot_break_out_of_the_file_name():
    response = pdf_response(b"", 'a"\r\n/../b.pdf')
    assert response["Content-Disposition"] == 'inline; filename="a_.._b.pdf"'
