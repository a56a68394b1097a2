"""Reads the cells of a workbook of Excel 2003 or earlier (xls)."""

import io
from pathlib import Path
from typing import Any

import xlrd

from pipeline.errors import InputError
from pipeline.readers.text import require_small


def xls_rows(path: Path, role: str) -> dict[str, dict[int, list[str]]]:
    """Each visible sheet's rows that are not blank, by number."""
    require_small(path.stat().st_size, path, role)
    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(),
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
        )
        return {sheet.name: _rows(sheet) for sheet in book.sheets() if not sheet.visibility}
    except Exception:  # xlrd lets errors of every kind out of a damaged file
        raise InputError(
            f"{path}: a damaged or locked workbook. Save the {role} as xlsx or CSV."
        ) from None


def _rows(sheet: Any) -> dict[int, list[str]]:
    rows = ([_text(cell, sheet.book) for cell in row] for row in sheet.get_rows())
    return {number: row for number, row in enumerate(rows, start=1) if any(row)}


def _text(cell: Any, book: Any) -> str:
    if cell.ctype == xlrd.XL_CELL_DATE:
        when = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return str(when.time() if cell.value < 1 else when).removesuffix(" 00:00:00")
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype != xlrd.XL_CELL_NUMBER:
        return str(cell.value).strip()
    form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    is_percent = form is not None and "%" in (form.format_str or "").replace('"%"', "")
    return f"{cell.value * (100 if is_percent else 1):.15g}"
