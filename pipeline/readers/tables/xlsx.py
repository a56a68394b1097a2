"""Reads an Excel workbook. openpyxl parses its XML through defusedxml."""

import datetime
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from pipeline.errors import InputError
from pipeline.readers.archive import DAMAGE, open_zip
from pipeline.readers.tables.sheet import HEADER_SEARCH_ROWS, Knows, Sheet
from pipeline.readers.tables.workbook import Rows, as_sheet, header_place
from pipeline.readers.text import require_small


def xlsx_sheet(path: Path, role: str, knows: Knows) -> Sheet:
    """The one visible sheet that has the table's header."""
    with open_zip(path, role) as archive:
        require_small(sum(member.file_size for member in archive.infolist()), path, role)
    with _visible_sheets(path, role, computed=True) as sheets:
        tops = {name: dict(islice(_rows(sheets[name]), HEADER_SEARCH_ROWS)) for name in sheets}
        name, first = header_place(path, role, tops, knows)
        rows = dict(_rows(sheets[name]))
    with _visible_sheets(path, role, computed=False) as sheets:
        _require_computed(path, sheets[name], rows, first)
    return as_sheet(path, rows, first)


@contextmanager
def _visible_sheets(path: Path, role: str, computed: bool) -> Iterator[dict[str, Any]]:
    try:
        with (
            path.open("rb") as file,  # given a path, openpyxl would judge by the suffix
            warnings.catch_warnings(action="ignore"),  # of styles that it can't keep
            closing(openpyxl.load_workbook(file, read_only=True, data_only=computed)) as book,
        ):
            yield {each.title: each for each in book.worksheets if each.sheet_state == "visible"}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, SyntaxError, OSError, NotImplementedError, *DAMAGE):
        raise InputError(f"{path}: the {role} is not a sound workbook. Save it as CSV.") from None


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        if any(row := [_text(cell) for cell in cells]):
            yield number, row


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, int | float) and "%" in cell.number_format.replace('"%"', ""):
        return f"{100 * value:.12g}"
    return "" if value is None else str(value).strip()


def _require_computed(path: Path, sheet: Any, rows: Rows, first: int) -> None:
    """Programs other than spreadsheets save formulas without their results."""
    sheet.reset_dimensions()
    formulas = [cell for row in sheet.iter_rows(first) for cell in row if cell.data_type == "f"]
    if formulas and not any(
        rows[cell.row][cell.column - 1] for cell in formulas if cell.row in rows
    ):
        raise InputError(
            f"{path}, cell {formulas[0].coordinate}: a formula with no saved result. "
            "Open the workbook in a spreadsheet and save it, or store the cell as text."
        )
