"""The one table reader: a file of any kind in, canonical columns out."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.errors import InputError, some, suggestion
from pipeline.notes import note
from pipeline.readers.tables import cells
from pipeline.readers.tables.file_kinds import open_sheet
from pipeline.readers.tables.headers import Spellings, Vocabulary, bracketed, key
from pipeline.readers.tables.jma_download import AMOUNT
from pipeline.readers.tables.sheet import Sheet
from pipeline.readers.tables.units import UNITS, unit_key

_KNOWN_UNITS = {"c", "degc"}.union(*UNITS.values())


@dataclass(frozen=True)
class Table:
    path: Path
    cells: pd.DataFrame
    """Text, under canonical column names, indexed by place: "line 7" or "feature 3"."""
    original: pd.DataFrame
    """Every column, under the header that the file gives it."""
    units: dict[str, str]
    """What each canonical column's header states."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """What the file calls each canonical column."""
    delimiter: str = ","
    form: str = ""
    """The name of the agency's format, if it was recognised as one."""

    @property
    def header(self) -> list[str]:
        return list(self.original.columns)

    @property
    def found(self) -> str:
        return f"Its columns are: {', '.join(self.header)[:300]}."

    def with_column(self, header: str, name: str) -> "Table":
        """Adds any column of the file, under a canonical name."""
        found = [i for i, text in enumerate(self.header) if text == header.strip()]
        found = found or [i for i, text in enumerate(self.header) if key(text) == key(header)]
        if len(found) != 1:
            raise InputError(
                f"{self.path}: {len(found) or 'no'} columns are called {header!r}. "
                + suggestion(header, self.header)
            )
        unit = bracketed(self.header[found[0]])
        return replace(
            self,
            cells=self.cells.assign(**{name: self.original.iloc[:, found[0]]}),
            units=self.units | ({name: unit} if unit else {}),
            labels={**self.labels, name: header},
        )

    def only(self, places: pd.Index) -> "Table":
        return replace(self, cells=self.cells.loc[places], original=self.original.loc[places])

    def parsed(self, column: str, parse: Callable[[str], Any]) -> pd.Series:
        """Each cell through ``parse``, whose CellError is given its place."""
        texts, values = self.cells[column], {}
        for place, text in texts.drop_duplicates().items():
            try:
                values[text] = parse(text)
            except cells.CellError as error:
                label = self.labels.get(column, column)
                raise InputError(f"{self.path}, {place}: {label} is {text!r}, {error}") from None
        return texts.map(values)

    def numbers(self, column: str) -> pd.Series:
        """In the column's own unit. NaN for a blank or a mark, and for an absent column."""
        if column not in self.cells:
            return pd.Series(np.nan, self.cells.index)
        is_decimal = cache(lambda mark: self._is_decimal(mark, column))
        values = self.parsed(column, lambda text: cells.number(text, is_decimal)).astype(float)
        label, blanks = self.labels.get(column, column), self.cells[column][values.isna()]
        if column == "snow_depth_cm" or AMOUNT.search(label):
            values[blanks.index[blanks.map(cache(cells.plain)) == cells.NOT_OCCURRING]] = 0
        if len(flagged := blanks.index[blanks.map(cache(cells.is_flagged)).astype(bool)]):
            note(
                "table",
                f"{self.path.name}: {label} is flagged as unfit, and not used, in {len(flagged):,} "
                f"of the rows (the first is {flagged[0]}).",
            )
        return values * self._worth(column)

    def require_range(self, column: str, values: pd.Series, low: float, high: float) -> None:
        if len(wrong := values.index[(values < low) | (values > high)]):
            raise InputError(
                f"{self.path}, {wrong[0]}: {self.labels.get(column, column)} is "
                f"{self.cells[column][wrong[0]]}, and {column} must be {low:g} to {high:g}. "
                "Leave a missing value empty, and state any other unit in the header's brackets."
            )

    def _worth(self, column: str) -> float:
        if column not in UNITS or column not in self.units or column in ("lat", "lon"):
            return 1
        unit, label = self.units[column], self.labels.get(column, column)
        if (worth := UNITS[column].get(unit_key(unit))) is None:
            raise InputError(
                f"{self.path}: the header {label!r} says ({unit}), which is no known unit of "
                f"{column} ({some(UNITS[column])}). Convert the values, or take the brackets out."
            )
        if worth != 1:
            note("table", f"{self.path.name}: values in {unit} are converted.")
        return worth

    def _is_decimal(self, mark: str, column: str) -> bool | None:
        """Whether the mark of 1,234 or 1.234 is decimal, to judge by the other cells."""
        if mark == "." and self.delimiter == ",":
            return True
        marks = cells.decimal_marks(self.cells[column].unique()) or self._decimal_marks
        if marks == {mark} or (not marks and (mark == "." or self.delimiter == ";")):
            return True
        return False if marks == {"."} else None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return cells.decimal_marks(pd.unique(self.original.to_numpy().ravel()))


def read_table(path: Path, role: str, spellings: Spellings, crs: str | None = None) -> Table:
    """The columns that ``spellings`` knows. A layer's points give ``lat`` and ``lon``."""
    words = Vocabulary(spellings)
    sheet = _with_units_in_header(open_sheet(path, role, words.knows, crs))
    sheet.require_even_rows()
    header, width = sheet.header, len(sheet.header)
    # Files that were joined end to end repeat their header.
    rows = {place: row for place, row in sheet.rows.items() if row != header}
    texts = [row if len(row) == width else (row + [""] * width)[:width] for row in rows.values()]
    original = pd.DataFrame(texts, pd.Index(rows, dtype=object), header, dtype=object)
    columns = words.columns(path, header)
    return Table(
        path,
        original.iloc[:, [i for i, _ in columns.values()]].set_axis(list(columns), axis=1),
        original,
        {name: unit for name, (_, unit) in columns.items() if unit},
        {name: header[i] for name, (i, _) in columns.items()},
        sheet.delimiter,
        sheet.form,
    )


def _with_units_in_header(sheet: Sheet) -> Sheet:
    """Some tables give their units a row of their own."""
    place, row = next(iter(sheet.rows.items()), ("", []))
    units = [cell.strip("()[]（）") for cell in row]
    others = [unit for unit in units if unit_key(unit) not in _KNOWN_UNITS]
    if len(others) == len(units) or any(re.match(r"\D{0,2}\d", each) for each in others):
        return sheet
    units += [""] * len(sheet.header)
    header = [
        text if cells.is_missing(unit) else f"{text} ({unit})"
        for text, unit in zip(sheet.header, units, strict=False)
    ]
    return replace(sheet, header=header, rows={i: r for i, r in sheet.rows.items() if i != place})
