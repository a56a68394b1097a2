"""The one table reader: a file of any kind in, canonical columns out."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pipeline.readers.tables import cells
from pipeline.readers.tables.file_kinds import TableFile, open_blocks, open_sheet
from pipeline.readers.tables.headers import Spellings, Vocabulary, bracketed, key
from pipeline.readers.tables.layouts import Column, Layout, layout_of
from pipeline.readers.tables.long_form import parameter_columns
from pipeline.readers.tables.sheet import Knows, Sheet
from pipeline.readers.tables.table import Table
from pipeline.readers.tables.units import UNITS, unit_key
from pipeline.settings.inputs import NO_HINTS, TableHints

_KNOWN_UNITS = {"c", "degc"}.union(*UNITS.values())


def read_table(
    path: Path,
    role: str,
    spellings: Spellings,
    crs: str | None = None,
    hints: TableHints = NO_HINTS,
) -> Table:
    """The columns that ``spellings`` knows. A layer's points give ``lat`` and ``lon``."""
    words = Vocabulary(spellings, hints)
    sheet = open_sheet(path, role, words.knows, crs, hints.encoding)
    return _table(sheet, _with_units_in_header(sheet.texts()), words, hints)


def read_blocks(
    file: TableFile,
    role: str,
    spellings: Spellings,
    crs: str | None,
    hints: TableHints,
    is_time: Knows,
) -> Iterator[Table]:
    """As ``read_table``, for records: a long file comes as several tables, one at a time."""
    words, header = Vocabulary(spellings, hints), None
    for sheet in open_blocks(file, role, words.knows, crs, hints.encoding, is_time):
        texts = sheet.texts()
        texts = _with_units_in_header(texts) if header is None else texts.set_axis(header, axis=1)
        header = texts.columns
        yield replace(_table(sheet, texts, words, hints), folder=file.folder)


def _table(sheet: Sheet, texts: pd.DataFrame, words: Vocabulary, hints: TableHints) -> Table:
    layout = layout_of(list(texts.columns))
    parameters = parameter_columns(texts, hints)
    added = {**sheet.constants, **_station_id(sheet, texts, layout), **parameters}
    if added := {header: each for header, each in added.items() if header not in texts}:
        texts = pd.concat([texts, pd.DataFrame(added, texts.index)], axis=1)
    header = list(texts.columns)
    columns = words.columns(sheet.path, header, layout)
    if hints.columns:
        hints.headers_seen.update(map(key, header))
    labels = {name: header[i] for name, (i, _) in columns.items()}
    units = {
        name: unit or bracketed(labels[name]) or layout.columns.get(labels[name], Column()).unit
        for name, (_, unit) in columns.items()
    }
    return Table(
        sheet.path,
        texts.iloc[:, [i for i, _ in columns.values()]].set_axis(list(columns), axis=1),
        texts,
        {name: unit for name, unit in units.items() if unit},
        labels,
        sheet.delimiter,
        sheet.form,
        layout,
        hints,
        list(parameters),
    )


def _station_id(sheet: Sheet, texts: pd.DataFrame, layout: Layout) -> dict[str, pd.Series | str]:
    """Where an agency gives it in no one column."""
    if layout.id_parts:
        first, second = (texts.iloc[:, list(texts).index(part)] for part in layout.id_parts)
        return {"station_id": first + second}
    found = layout.id_above and re.search(layout.id_above, " ".join(map(" ".join, sheet.above)))
    return {"station_id": found[1]} if found else {}


def _with_units_in_header(texts: pd.DataFrame) -> pd.DataFrame:
    """Some tables give their units a row of their own."""
    units = [cell.strip("()[]（）") for cell in texts.iloc[0]] if len(texts) else []
    others = [unit for unit in units if unit_key(unit) not in _KNOWN_UNITS]
    if len(others) == len(units) or any(re.match(r"\D{0,2}\d", each) for each in others):
        return texts
    header = [
        text if cells.is_missing(unit) else f"{text} ({unit})"
        for text, unit in zip(texts.columns, units, strict=True)
    ]
    return texts.iloc[1:].set_axis(header, axis=1)
