"""The fonts of our PDFs, and any text as paragraph markup in which it stays text.

DejaVu Sans is embedded, so Latin, Greek, Cyrillic, Hebrew and Arabic letters print alike everywhere. Chinese, Japanese
and Korean use the reader's standard fonts, and a reader without those shows nothing, so their code points follow them.
Any other character is printed as its code point alone.
"""

import re
from functools import cache
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
# Each standard font, after the encoding whose characters it holds.
_EAST_ASIAN = {"gbk": "STSong-Light", "shift_jis": "HeiseiKakuGo-W5", "euc_kr": "HYGothic-Medium"}
_RIGHT_TO_LEFT = re.compile("[\u05d0-\u064a]+(?: [\u05d0-\u064a]+)*")


@cache
def load_fonts() -> frozenset[str]:
    """Registers the fonts, and returns the characters that the embedded ones hold."""
    fonts = [TTFont(name, str(Path(__file__).with_name("fonts") / f"{name}.ttf")) for name in (REGULAR, BOLD)]
    for font in (*fonts, *map(UnicodeCIDFont, _EAST_ASIAN.values())):
        pdfmetrics.registerFont(font)
    pdfmetrics.registerFontFamily(REGULAR, normal=REGULAR, bold=BOLD, italic=REGULAR, boldItalic=BOLD)
    regular, bold = (set(font.face.charToGlyph) for font in fonts)
    return frozenset(filter(str.isprintable, map(chr, regular & bold)))


def _font_for(character: str) -> str | None:
    if character in load_fonts() or character.isspace():
        return REGULAR
    holding = (font for encoding, font in _EAST_ASIAN.items() if character.encode(encoding, "ignore"))
    return next(holding, None) if character.isprintable() else None


def markup(text: str) -> str:
    """Text for a reportlab `Paragraph`. Nothing in it can become a tag, a link or an image."""
    # A PDF holds glyphs in the order in which they are drawn, left to right.
    drawn = _RIGHT_TO_LEFT.sub(lambda run: run[0][::-1], text)
    runs = groupby(drawn, lambda character: _font_for(character) == REGULAR)
    pieces = (escape("".join(run)) if embedded else _not_embedded("".join(run)) for embedded, run in runs)
    return "".join(pieces).replace("\n", "<br/>")


def _not_embedded(text: str) -> str:
    shown = (f'<font name="{font}">{escape("".join(run))}</font>' for font, run in groupby(text, _font_for) if font)
    return f"{''.join(shown)}[{' '.join(f'U+{ord(character):04X}' for character in text)}]"
