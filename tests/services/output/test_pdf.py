import io

import pytest
from pypdf import PdfReader

from capwatch.services.output import pdf


def text_of(data):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(data)).pages).split())


def test_the_same_content_gives_the_same_bytes_whatever_was_typeset_between():
    first = pdf.document("One", [pdf.paragraph("Ørsted 1.5 × $2")])
    pdf.document("Other", [pdf.paragraph("Энергия 电力")])
    assert pdf.document("One", [pdf.paragraph("Ørsted 1.5 × $2")]) == first


@pytest.mark.parametrize("name", ['<img src="x.png"/> <b>&amp;', "Łódź Энергия Ενέργεια", "$12.00 − $11.20 × 2 ÷ 3"])
def test_text_stays_text_in_every_element(name):
    content = [pdf.title(name), pdf.callout(name), pdf.fields([("To", name)]), pdf.table(["Party"], [[name]])]
    assert text_of(pdf.document(name, content, footer=name)).count(name) == 5


def test_a_character_that_no_embedded_font_holds_is_named_in_one_that_every_reader_shows():
    by_font = {}

    def note(text, _matrix, _text_matrix, font, _size):
        by_font.setdefault(font and font["/BaseFont"].rpartition("+")[2], []).append(text.strip())

    data = pdf.document("x", [pdf.paragraph("क\u202e 电力 전력")])
    PdfReader(io.BytesIO(data)).pages[0].extract_text(visitor_text=note)
    assert "[U+0915 U+202E] [U+7535 U+529B] [U+C804 U+B825]" in " ".join(filter(None, by_font["DejaVuSans"]))
    assert {"/STSong-Light", "/HYGothic-Medium"} <= by_font.keys()


def test_a_long_table_repeats_its_head_and_a_cell_may_outgrow_a_page():
    rows = [[str(n), "row"] for n in range(60)] + [["last", "word " * 1500]]
    pages = PdfReader(io.BytesIO(pdf.document("x", [pdf.table(["Number", "Text"], rows)]))).pages
    assert len(pages) > 2
    assert all("Number" in page.extract_text() for page in pages)
    assert sum(page.extract_text().count("word") for page in pages) == 1500
