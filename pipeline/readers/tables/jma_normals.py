"""JMA's monthly normals: a file a station, with no header, and a line an element."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import dropwhile
from pathlib import Path

from pipeline.errors import InputError
from pipeline.readers.tables.sheet import Sheet

FORM = "JMA normals"
# Each code's header, and how many of the file's integers make its unit.
_ELEMENTS = {
    500: ("平均気温(℃)", 10),
    600: ("日最高気温の平均(℃)", 10),
    700: ("日最低気温の平均(℃)", 10),
    2600: ("平均風速(m/s)", 10),
    3000: ("平均雲量(10分比)", 10),
    3500: ("日照時間(時間)", 10),
    3800: ("平均全天日射量(MJ/m2)", 10),
    4000: ("降水量の合計(mm)", 10),
    6200: ("最深積雪(cm)", 1),
}
# 8 is a normal, and 6 a normal of something that never occurs. 7 and 5 are those two for
# reference only. With 0, the value is written 0 and there is none.
_MARKS = {8: "", 6: "", 7: "@", 5: "@"}
_PERIODS = [*map(str, range(1, 13)), "annual"]
_START = re.compile(r"[12]1, *\d{5}, *(\d+),")
_LINE = re.compile(r"[12]1, *\d{5}(, *-?\d+){30},* *")
_FILE_NAME = re.compile(r"(^|/)nml_(amd|sfc)_m_\d{5}[^/]*\.csv$", re.IGNORECASE)


def among(names: Iterable[str]) -> list[str]:
    """The monthly files of an archive. JMA's has daily ones too."""
    return list(filter(_FILE_NAME.search, names))


def is_normals(text: str) -> bool:
    return any(map(_LINE.fullmatch, _plain(text[:4000]).split("\n")))


def as_sheet(path: Path, texts: Mapping[str, str]) -> Sheet:
    """One row a station and month, and one for its year."""
    stations: dict[str, dict[int, list[str]]] = defaultdict(dict)
    for name, text in texts.items():
        lines = enumerate(_plain(text).split("\n"), start=1)
        # A file on its own may have been given a title.
        for number, line in lines if name else dropwhile(_is_title, lines):
            start = _START.match(line)
            if not line.strip(", ") or (start and int(start[1]) not in _ELEMENTS):
                continue
            if not _LINE.fullmatch(line):
                raise InputError(
                    f"{path / name}, line {number}: not a line of JMA's monthly normals, which "
                    "has 32 whole numbers. Get the file again."
                )
            _, station, code, _, _, _, *pairs = line.rstrip(", ").split(",")
            values = _values(list(map(int, pairs)), _ELEMENTS[int(code)][1])
            if stations[station.strip()].setdefault(int(code), values) != values:
                raise InputError(
                    f"{path / name}, line {number}: a second, different normal for station "
                    f"{station}. Keep one edition of the files."
                )
    rows = {
        f"station {station}, month {period}": [
            station,
            period,
            *(elements[code][i] if code in elements else "" for code in _ELEMENTS),
        ]
        for station, elements in stations.items()
        for i, period in enumerate(_PERIODS)
    }
    header = ["station_id", "month", *(header for header, _ in _ELEMENTS.values())]
    return Sheet(path, header, rows, form=FORM)


def _is_title(numbered: tuple[int, str]) -> bool:
    return not re.match(r"\d+,", numbered[1])


def _plain(text: str) -> str:
    """As it was before a spreadsheet saved it."""
    return text.replace('"', "").replace(";", ",").replace("\t", ",")


def _values(pairs: list[int], per_unit: int) -> list[str]:
    return [
        f"{value / per_unit}{_MARKS[remark]}" if remark in _MARKS else ""
        for value, remark in zip(pairs[::2], pairs[1::2], strict=True)
    ]
