"""Breaks text into lines of a given width. Japanese has no spaces, and breaks between letters."""

import re
import unicodedata
from functools import cache

from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags

LATIN_FAMILY = "DejaVu Sans"
_WIDE = "\u2e80-\ud7ff\uf900-\uffef"
# No line may end with an opening bracket, or start with a closing one or a stop (JIS X 4051).
_WORD = re.compile(f"[（「]*(?:[{_WIDE}]|[^ {_WIDE}]+)[、。，：；）」・ー]* *")
# Letters are fitted to whole pixels, which can lengthen a line.
_HINTING = 1.03


def wrapped(text: str, points: float, inches: float) -> list[str]:
    """
    >>> wrapped("Mean wind speed at 10 m", 10, 1), wrapped("平均風速、地上（冬）", 10, 0.6)
    (['Mean wind', 'speed at 10', 'm'], ['平均風', '速、地上', '（冬）'])
    """
    room, lines = inches * 72 / points / _HINTING, [""]
    for word in _WORD.findall(re.sub(r"[\t\r\n]", " ", text)):
        for piece in [word] if _ems(word.rstrip()) <= room else list(word):
            if _ems(lines[-1] + piece.rstrip()) > room:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines if line.strip()]


def _ems(text: str) -> float:
    return sum(map(_advance, text))


@cache
def _advance(letter: str) -> float:
    font = get_font(findfont(FontProperties(family=[LATIN_FAMILY])))
    font.set_size(100, 72)
    index = font.get_char_index(ord(letter))
    if not index or unicodedata.east_asian_width(letter) in "WF":
        return 1
    return font.load_glyph(index, LoadFlags.NO_HINTING).linearHoriAdvance / 2**16 / 100
