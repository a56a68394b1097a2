"""The CSV of JMA's download service (過去の気象データ・ダウンロード).

Stations stand side by side. Each value column is followed by columns of flags, and the rows under
the header tell them apart.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, takewhile

from pipeline.errors import InputError
from pipeline.readers.tables.sheet import Sheet

FORM = "JMA download"
NORMAL, SITE = "平年値", "均質番号"
"""What follows an element's name in the headers of its normal, and of its site's number."""
AMOUNT = re.compile("降水|雪|日照|日射")
"""Elements that are 0 when they did not occur."""
TIMES = {"年月日時", "年月日", "年月", "年", "月", "日", "時", "分", "曜日"}
_QUALITY, _NO_PHENOMENON = "品質情報", "現象なし情報"
_USABLE = ("8", "5")

_Flags = dict[str, int]
"""The position of a value, under "", and of each of its flags."""


def may_be(top: Sheet, text: str) -> bool:
    """To judge by a text's start, and the header that was found in it."""
    return bool(top.above and TIMES.intersection(top.header[:1])) or _QUALITY in text[:100_000]


def unfolded(sheet: Sheet) -> Sheet | None:
    """One row a station and time, with the flags as JMA's marks. None for any other table."""
    times = list(takewhile(TIMES.__contains__, sheet.header))
    names = list(sheet.above[-1]) if sheet.above else []
    width = len(list(takewhile(bool, sheet.header)))
    named = len(names) >= width and all(names[len(times) : width] or [""])
    if not (times and named and names[0] in ("", "集計開始")):
        if any(_QUALITY in row for row in islice(sheet.rows.values(), 3)):
            raise InputError(
                f"{sheet.path}: a JMA download whose header was edited. It needs its dates in the "
                "first columns, and a station's name over every other. Download it again."
            )
        return None
    subheads = list(takewhile(lambda place: not sheet.rows[place][0], sheet.rows))
    body = replace(sheet, rows=dict(list(sheet.rows.items())[len(subheads) :]))
    body.require_even_rows()
    stations = _columns(sheet, names, range(len(times), width), [sheet.rows[i] for i in subheads])
    elements = list(dict.fromkeys(element for each in stations.values() for element in each))
    rows = {
        f"{place} ({name})": [
            name,
            *row[: len(times)],
            *(_marked(row, columns.get(element), element) for element in elements),
        ]
        for name, columns in stations.items()
        for place, row in body.rows.items()
    }
    # Ten-day values have a start and an end, under the same headers.
    ends = [f"終了{time}" if time in times[:i] else time for i, time in enumerate(times)]
    return replace(sheet, header=["地点名", *ends, *elements], rows=rows, form=FORM)


def _columns(
    sheet: Sheet, names: Sequence[str], positions: range, subheads: Sequence[list[str]]
) -> dict[str, dict[str, _Flags]]:
    """For each station, each element's columns."""
    stations: dict[str, dict[str, _Flags]] = defaultdict(dict)
    for i in positions:
        labels = [row[i] for row in subheads if i < len(row) and row[i]]
        kind = labels.pop() if labels and labels[-1] in (_QUALITY, _NO_PHENOMENON, SITE) else ""
        if kind == SITE:
            labels, kind = [SITE], ""
        name, header = re.split("[:：]", names[i])[-1], _header(sheet.header[i], labels)
        flags = stations[name].setdefault(header, {})
        if kind in flags:
            raise InputError(
                f"{sheet.path}: two columns hold {header} at {name}. If they are two stations of "
                f"one name, write each one's number in the place of {name}."
            )
        flags[kind] = i
    return stations


def _header(element: str, labels: Sequence[str]) -> str:
    """
    >>> _header("平均風速(m/s)", ["平年値(m/s)"]), _header("風速(m/s)", ["風向"])
    ('平均風速 平年値(m/s)', '風速 風向')
    """
    return " ".join([re.sub(r"\((?![昼夜]).*\)", "", element), *labels]) if labels else element


def _marked(row: Sequence[str], flags: _Flags | None, element: str) -> str:
    if flags is None or "" not in flags:
        return ""
    value = row[flags[""]]
    if _QUALITY not in flags:
        return value
    if row[flags[_QUALITY]].removesuffix(".0") not in _USABLE:
        return value and f"{value}]"
    # Sunshine at night is blank, and sound.
    return value or ("--" if AMOUNT.search(element) else "")
