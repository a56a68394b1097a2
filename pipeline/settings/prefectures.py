"""Japan's prefectures, by their names in either script."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from pipeline.errors import suggestion

# In the order of their JIS codes, from 1.
_NAMES = """
    Hokkaido 北海道 Aomori 青森 Iwate 岩手 Miyagi 宮城 Akita 秋田 Yamagata 山形 Fukushima 福島
    Ibaraki 茨城 Tochigi 栃木 Gunma 群馬 Saitama 埼玉 Chiba 千葉 Tokyo 東京 Kanagawa 神奈川
    Niigata 新潟 Toyama 富山 Ishikawa 石川 Fukui 福井 Yamanashi 山梨 Nagano 長野 Gifu 岐阜
    Shizuoka 静岡 Aichi 愛知 Mie 三重 Shiga 滋賀 Kyoto 京都 Osaka 大阪 Hyogo 兵庫 Nara 奈良
    Wakayama 和歌山 Tottori 鳥取 Shimane 島根 Okayama 岡山 Hiroshima 広島 Yamaguchi 山口
    Tokushima 徳島 Kagawa 香川 Ehime 愛媛 Kochi 高知 Fukuoka 福岡 Saga 佐賀 Nagasaki 長崎
    Kumamoto 熊本 Oita 大分 Miyazaki 宮崎 Kagoshima 鹿児島 Okinawa 沖縄
""".split()  # noqa: SIM905
_CODES = {name.lower(): i // 2 + 1 for i, name in enumerate(_NAMES)}
_ENDING = re.compile(r"[都府県]$|[ -](ken|fu|to|prefecture)$")


class Prefectures(tuple[str, ...]):
    """Names, as the user wrote them."""

    __slots__ = ()

    @property
    def codes(self) -> list[int]:
        return [_code(name) for name in self]


def as_prefectures(region: Any) -> Prefectures | None:
    """None for a file or a box.

    >>> as_prefectures("Aomori, 秋田県、Kyōto-fu").codes, as_prefectures("akita.gpkg")
    ([2, 5, 26], None)
    """
    if isinstance(region, str) and not re.search(r"[./\\]", region) and not Path(region).exists():
        region = re.split("[,、，]", region)
    if not isinstance(region, list | tuple) or not all(isinstance(each, str) for each in region):
        return None
    names = Prefectures(name.strip() for name in region)
    if not any(names.codes):
        return None
    for name in names:
        if not _code(name):
            raise ValueError(f"there is no prefecture {name!r}. {suggestion(name, _CODES)}")
    return names


def _code(name: str) -> int:
    """0 for no prefecture."""
    name = re.sub("[\u0302\u0304]", "", unicodedata.normalize("NFKD", name)).lower()
    return _CODES.get(name) or _CODES.get(_ENDING.sub("", name), 0)
