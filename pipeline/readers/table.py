"""The one table reader: a text or vector file in, canonical columns out."""

import csv
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError, suggestion
from pipeline.readers.text import read_text
from pipeline.readers.vector import read_layer

Spellings = Mapping[str, Sequence[str]]
"""Each canonical column, and the other headers that mean it."""

_VECTOR_SUFFIXES = {".gpkg", ".geojson", ".json", ".shp"}
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "///", "×", "#"}
_MISSING_NUMBERS = (-999, -999.9, -9999)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?")
_UNIT = re.compile(r"[(\[](.*?)[)\]]")
_HEADER_SEARCH_ROWS = 30


@dataclass(frozen=True)
class Table:
    path: Path
    cells: pd.DataFrame
    """Text, under canonical column names, indexed by place: "line 7" or "feature 3"."""
    original: pd.DataFrame
    """Every column, under the header that the file gives it."""
    units: dict[str, str]
    """What each canonical column's header says in brackets."""
    decimal_comma: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)
    """What to call a column in a message, where its canonical name won't do."""

    @property
    def header(self) -> list[str]:
        return list(self.original.columns)

    @property
    def found(self) -> str:
        return f"Its columns are: {', '.join(self.header)[:300]}."

    def with_column(self, header: str, name: str) -> "Table":
        """Adds any column of the file, under a canonical name."""
        found = [i for i, text in enumerate(self.header) if text.strip() == header.strip()]
        found = found or [i for i, text in enumerate(self.header) if _key(text) == _key(header)]
        if len(found) != 1:
            raise InputError(
                f"{self.path}: {len(found) or 'no'} columns are called {header!r}. "
                + suggestion(header, self.header)
            )
        cells = self.cells.assign(**{name: self.original.iloc[:, found[0]]})
        units = self.units | _units({name: self.header[found[0]]})
        return replace(self, cells=cells, units=units, labels={name: header})

    def numbers(self, column: str) -> pd.Series:
        """NaN where the cell is blank or holds a mark for missing, and for an absent column."""
        if column not in self.cells:
            return pd.Series(np.nan, self.cells.index)
        label = self.labels.get(column, column)
        texts = self.cells[column]
        values = {
            text: self._number(text, label, at) for at, text in texts.drop_duplicates().items()
        }
        return texts.map(values).astype(float)

    def dates(self, column: str) -> pd.Series:
        texts = self.cells[column]
        dates = pd.to_datetime(texts.str.replace("/", "-"), format="%Y-%m-%d", errors="coerce")
        for place, text in texts[dates.isna()].items():
            raise InputError(f"{self.path}, {place}: {text!r} is not a date. Write YYYY-MM-DD.")
        return dates

    def _number(self, text: str, column: str, place: str) -> float:
        plain = unicodedata.normalize("NFKC", text).replace("−", "-").lower()
        if plain in _MISSING:
            return np.nan
        if self.decimal_comma:
            plain = plain.replace(",", ".")
        if not _NUMBER.fullmatch(plain):
            raise InputError(
                f"{self.path}, {place}: {column} is {text!r}, which is not a number. "
                "Write a plain decimal, or leave the cell empty."
            )
        return np.nan if float(plain) in _MISSING_NUMBERS else float(plain)


def read_table(path: Path, role: str, spellings: Spellings) -> Table:
    """The columns that ``spellings`` knows. A vector file's points give ``lat`` and ``lon``."""
    names = {_key(text): name for name, others in spellings.items() for text in (name, *others)}
    if path.suffix.lower() in {".xlsx", ".xls", ".ods"}:
        raise InputError(f"{path}: spreadsheets can't be read. Save the {role} as CSV.")
    if path.suffix.lower() in _VECTOR_SUFFIXES:
        return _table(path, *_features(path, role, names), names, decimal_comma=False)
    header, rows, delimiter = _lines(path, role, names)
    return _table(path, header, rows, names, decimal_comma=delimiter != ",")


def _key(header: str) -> str:
    """
    >>> _key(" Elevation （ｍ） "), _key("ANEMOMETER-height")
    ('elevation', 'anemometerheight')
    """
    return re.sub(r"[\W_]", "", _UNIT.sub("", unicodedata.normalize("NFKC", header))).lower()


def _table(
    path: Path,
    header: list[str],
    rows: dict[str, list[str]],
    names: dict[str, str],
    decimal_comma: bool,
) -> Table:
    positions: dict[str, int] = {}
    for position, text in enumerate(header):
        name = names.get(_key(text))
        if name in positions:
            raise InputError(
                f"{path}: the columns {header[positions[name]]!r} and {text!r} both mean {name}. "
                "Rename or remove one."
            )
        if name is not None:
            positions[name] = position
    texts = [
        [cell.strip() for cell in [*row, *[""] * len(header)][: len(header)]]
        for row in rows.values()
    ]
    original = pd.DataFrame(texts, list(rows), header, dtype=object)
    cells = original.iloc[:, list(positions.values())].set_axis(list(positions), axis=1)
    units = _units({name: header[i] for name, i in positions.items()})
    return Table(path, cells, original, units, decimal_comma)


def _units(headers: dict[str, str]) -> dict[str, str]:
    brackets = {
        name: _UNIT.search(unicodedata.normalize("NFKC", text)) for name, text in headers.items()
    }
    return {name: found[1].strip() for name, found in brackets.items() if found}


def _features(
    path: Path, role: str, names: dict[str, str]
) -> tuple[list[str], dict[str, list[str]]]:
    layer = read_layer(path, role)
    points = layer.geometry
    if not (points.dropna().geom_type == "Point").all():
        raise InputError(f"{path}: the {role} must be a layer of points.")
    stale = [column for column in layer if names.get(_key(column)) in ("lat", "lon")]
    frame = pd.DataFrame(layer.drop(columns=[points.name, *stale])).assign(
        lat=points.y, lon=points.x
    )
    texts = frame.astype(object).where(frame.notna(), "").map(str).to_numpy().tolist()
    return list(frame), {f"feature {i}": row for i, row in enumerate(texts, start=1)}


def _lines(
    path: Path, role: str, names: dict[str, str]
) -> tuple[list[str], dict[str, list[str]], str]:
    """The header, the rows under it and the delimiter: whichever gives most known columns."""
    text = read_text(path, role)
    tops = text.split("\n", _HEADER_SEARCH_ROWS)[:_HEADER_SEARCH_ROWS]

    def known_columns(choice: tuple[int, str]) -> int:
        return sum(_key(cell) in names for cell in tops[choice[0]].split(choice[1]))

    choices = [(i, mark) for i, line in enumerate(tops) if line.strip() for mark in ",;\t|"]
    if not choices:
        raise InputError(f"{path}: the {role} is empty.")
    skipped, delimiter = max(choices, key=known_columns)
    body = io.StringIO(text.split("\n", skipped)[-1])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = {f"line {reader.line_num + skipped}": row for row in reader if "".join(row).strip()}
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num + skipped}: {error}. Check the quotation marks."
        ) from None
    header = rows.pop(next(iter(rows))) if rows else []
    width = max((i + 1 for i, cell in enumerate(header) if cell.strip()), default=0)
    for place, row in rows.items():
        if len(row) < width or "".join(row[len(header) :]).strip():
            raise InputError(
                f"{path}, {place}: {len(row)} cells under a header of {len(header)}. Give every "
                f"row all its cells, put quotes round text that holds {delimiter!r}, "
                "and delete any footnote."
            )
    return header, rows, delimiter
