"""The words of JMA's weather summaries and forecasts, and the English of Nakagawa and others."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "sky", "aside", "adverb", "later", "or", "time", "from", "until", "place", "with",
    "accompanies", "harder", "filler",
]  # fmt: skip

SKIES = {
    "快晴": ("clear",),
    "晴": ("fair", "晴れ", "はれ", "sunny"),
    "薄曇": ("slightly cloudy", "薄曇り", "うす曇", "うす曇り", "うすぐもり"),
    "曇": ("cloudy", "曇り", "くもり", "止む", "やむ"),
    "雨": ("rain", "あめ", "にわか雨", "小雨", "rainy", "showers"),
    "大雨": ("heavy rain", "hard rain"),
    "霧": ("fog", "濃霧"),
    "霧雨": ("drizzle",),
    "煙霧": ("haze",),
    "雪": ("snow", "ゆき", "にわか雪", "小雪", "風雪強い", "ふぶき", "吹雪"),
    "大雪": ("heavy snow", "暴風雪"),
    "みぞれ": ("sleet",),
    "あられ": ("snow pellets",),
    "ひょう": ("hail",),
    "雷": ("thunder", "雷雨"),
    "暴風雨": ("rainstorm",),
    "地ふぶき": ("blowing snow", "地吹雪"),
}
"""Each word that has an index, then its English and its other spellings."""
HEAVIER = {"雨": "大雨", "雪": "大雪"}
TIME_SHARES = {"時々": 5 / 16, "一時": 1 / 8}
HOURS = {
    "未明": ((0, 3),),
    "明け方": ((3, 6),),
    "朝": ((6, 9),),
    "朝の内": ((3, 9),),
    "はじめ": ((0, 9),),
    "午前": ((0, 12),),
    "昼前": ((9, 12),),
    "昼頃": ((11, 13),),
    "昼過ぎ": ((12, 15),),
    "日中": ((9, 18),),
    "午後": ((12, 24),),
    "夕方": ((15, 18),),
    "夜": ((18, 24),),
    "夜のはじめ頃": ((18, 21),),
    "夜遅く": ((21, 24),),
    "朝夕": ((6, 9), (15, 18)),
    "朝晩": ((6, 9), (18, 24)),
}
_TIME_SPELLINGS = {
    "朝の内": ("朝のうち",),
    "はじめ": ("はじめのうち", "初め"),
    "午前": ("午前中",),
    "昼頃": ("昼ごろ",),
    "昼過ぎ": ("昼すぎ",),
    "夜のはじめ頃": ("夜のはじめごろ", "夜の初め頃", "宵のうち"),
}
_PLACES = ("所により", "ところにより", "所によって", "局地的に", "山沿い", "山地", "山間部", "海上")
_PLACES_TOO = ("海岸", "沿岸", "沿岸部", "内陸", "平地", "平野部", "北部", "南部", "東部", "西部")
_GROUPS: dict[Kind, dict[str, tuple[str, ...]]] = {
    "sky": SKIES,
    "aside": {"大風": ("暴風", "強風", "突風", "gale"), "ふぶく": ()},
    "adverb": {"時々": ("ときどき", "時時", "occasionally"), "一時": ("いちじ", "temporarily")},
    "later": {"後": ("のち", "later")},
    "or": {"か": ("や", "・", "または", "or", "and")},
    "time": {time: _TIME_SPELLINGS.get(time, ()) for time in HOURS},
    "from": {"から": ()},
    "until": {"まで": ("にかけて",)},
    "place": {"所により": (*_PLACES, *_PLACES_TOO)},
    "with": {"で": ("、", ",", "with")},
    "accompanies": {"を伴う": ("を伴い", "を伴って", "をともなう")},
    "harder": {"強く降る": ("激しく降る", "非常に激しく降る")},
    "filler": {"は": ("では", "。", ".")},
}


class PhraseError(ValueError):
    """A phrase that can't be read. The message points at the word."""


@dataclass(frozen=True)
class Token:
    kind: Kind
    meaning: str
    start: int
    end: int


_MEANINGS = {
    spelling.replace(" ", ""): (kind, meaning)
    for kind, group in _GROUPS.items()
    for meaning, spellings in group.items()
    for spelling in (meaning, *spellings)
}
# Forecasts put spaces anywhere, as in "激しく　降る". The longest spelling wins.
# A district is known by the では after it, as in "多摩西部 では".
_WORD = re.compile(
    r"(?P<district>(?<= )(?:(?![晴曇雨雪]|くもり|のち)\S){1,12}? ?では)|"
    + "|".join(
        r"\s*".join(map(re.escape, word)) for word in sorted(_MEANINGS, key=len, reverse=True)
    )
)
_HIRAGANA = {code: code - 0x60 for code in range(ord("ァ"), ord("ヶ") + 1)}


def normalised(text: str) -> str:
    """
    >>> normalised(" ｸﾓﾘ　ＬＡＴＥＲ 晴")
    'くもり later 晴'
    """
    return " ".join(unicodedata.normalize("NFKC", text).lower().translate(_HIRAGANA).split())


def tokens_of(text: str) -> list[Token]:
    """Of normalised text, all of which must be known words."""
    tokens, end = [], 0
    for found in _WORD.finditer(text):
        if text[end : found.start()].strip():
            raise _unknown(text, end, found.start())
        end = found.end()
        word = "所により" if found["district"] else found[0].replace(" ", "")
        tokens.append(Token(*_MEANINGS[word], found.start(), end))
    if text[end:].strip():
        raise _unknown(text, end, len(text))
    return tokens


def pointing(text: str, start: int, end: int, cause: str) -> PhraseError:
    return PhraseError(f"{text[:start]}【{text[start:end]}】{text[end:]}: {cause}")


def _unknown(text: str, start: int, end: int) -> PhraseError:
    word = text[start:end].split()[0]
    start = text.index(word, start)
    end = start + len(word)
    for whole in re.finditer("[a-z]+", text):  # the y of "fairy" is not the word at fault
        if whole.start() < end and start < whole.end():
            start, end = min(start, whole.start()), max(end, whole.end())
    return pointing(text, start, end, f"{text[start:end]!r} is not a known word.")
