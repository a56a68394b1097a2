"""A table as rows of text under a header, whatever file it came from."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import InputError

Knows = Callable[[str], bool]
"""Whether a header is one that the reader is looking for."""
HEADER_SEARCH_ROWS = 60


@dataclass(frozen=True)
class Sheet:
    path: Path
    header: list[str]
    rows: dict[str, list[str]]
    """By place: "line 7", "row 7" or "feature 3". No row is blank."""
    above: Sequence[Sequence[str]] = ()
    """What stands over the header: a title, or more rows of headers."""
    delimiter: str = ","
    form: str = ""
    """The name of the agency's format, if it was recognised as one."""

    def require_even_rows(self) -> None:
        header = self.header
        width = max((i + 1 for i, cell in enumerate(header) if cell), default=0)
        for place, row in self.rows.items():
            if len(row) < width or any(row[len(header) :]):
                raise InputError(
                    f"{self.path}, {place}: {len(row)} cells under a header of {len(header)}. "
                    "Give every row all its cells, put quotes round text that holds "
                    f"{self.delimiter!r}, and delete any footnote."
                )


def known_cells(row: Sequence[str], knows: Knows) -> int:
    return len(set(filter(knows, row)))


def text_sheet(text: str, path: Path, role: str, knows: Knows) -> Sheet:
    """The header and the delimiter are whichever give the most known columns."""
    tops = text.split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]
    choices = [(i, mark) for i, line in enumerate(tops) if line.strip() for mark in ",;\t|"]
    if not choices:
        raise InputError(f"{path}: the {role} is empty.")

    def merit(choice: tuple[int, str]) -> tuple[int, ...]:
        cells = _cells(tops[choice[0]], choice[1])
        return known_cells(cells, knows), len(cells) > 1, -choice[0], len(cells)

    skipped, delimiter = max(choices, key=merit)
    body = io.StringIO(text.split("\n", skipped)[-1])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        stripped = ([cell.strip() for cell in row] for row in reader)
        rows = {f"line {reader.line_num + skipped}": row for row in stripped if any(row)}
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num + skipped}: {error}. Check the quotation marks."
        ) from None
    header = rows.pop(next(iter(rows))) if rows else []
    above = [cells for line in tops[:skipped] if any(cells := _cells(line, delimiter))]
    return Sheet(path, header, rows, above, delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    """Loosely, since a title need not be sound CSV."""
    return [cell.strip().strip('"') for cell in line.split(delimiter)]
