"""Japanese for the English that the rest of the code writes.

Text is translated on its way into a picture, a style or the report, a sentence at a time. So a
stored summary, which is English, can be redrawn in either language. What no ja.toml has, such as a
user's own words, stays as it is.
"""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path

from pipeline.periods import PERIODS

# Not inside brackets, where a list of stations may hold "St. Gallen".
_BETWEEN_SENTENCES = re.compile(r"(?<=[.?]) (?=[A-Z-]|[a-z_]+\.csv)(?![^(]*\))")
# {} is any text, and is translated in turn; {n} is a number; {=} is a name, and is kept.
_BLANKS = {"{}": r"(.+?)", "{n}": r"([-+−]?[\d.,]+(?:e[-+]?\d+)?%?)", "{=}": r"(.+?)"}
_BLANK = re.compile("(" + "|".join(map(re.escape, _BLANKS)) + ")")
_LONGEST = 1000
_PERIODS = {period.title for period in PERIODS}


def translated(text: str, lang: str) -> str:
    """
    >>> translated("Mean wind speed at 10 m, January", "ja"), translated("Fuji", "ja")
    ('平均風速（地上 10 m）、1月', 'Fuji')
    """
    return text if lang == "en" or len(text) > _LONGEST else _japanese(text)


@lru_cache(maxsize=4096)
def _japanese(text: str) -> str:
    sentences = _BETWEEN_SENTENCES.split(text)
    if len(sentences) > 1:
        return " ".join(map(_japanese, sentences)).replace("。 ", "。")
    exact, patterns = _catalogue()
    if text in exact:
        return exact[text]
    for pattern, blanks, japanese in patterns:
        if found := pattern.fullmatch(text):
            parts = zip(found.groups(), blanks, strict=True)
            return japanese.format(
                *(_japanese(part) if blank == "{}" else part for part, blank in parts)
            )
    name, _, period = text.rpartition(", ")  # a climate map's title starts with the user's header
    return f"{name}、{exact[period]}" if period in _PERIODS else text


def _rank(english: str) -> tuple[bool, int]:
    """A suffix such as ": residuals" comes off first, or a title's blank would swallow it."""
    return not english.startswith(("{}:", "{} (")), -len(_BLANK.sub("", english))


@cache
def _catalogue() -> tuple[dict[str, str], list[tuple[re.Pattern[str], list[str], str]]]:
    """The fixed texts; and those with blanks, in the order to try them."""
    entries: dict[str, str] = {}
    for path in sorted(Path(__file__).parents[1].rglob("ja.toml")):
        entries |= tomllib.loads(path.read_text("utf-8"))
    patterns = []
    for english in sorted(entries, key=_rank):
        if blanks := _BLANK.findall(english):
            pieces = (_BLANKS.get(piece) or re.escape(piece) for piece in _BLANK.split(english))
            patterns.append((re.compile("".join(pieces)), blanks, entries[english]))
    return entries, patterns
