"""A summary's main figures as tables of text, for the terminal and for the report."""

from collections.abc import Iterator

import pandas as pd

from pipeline.summary import Summary

Rows = list[list[str]]
"""The header, then the rows."""

_COLUMNS = {"n_stations": "stations", "r": "R of the regression alone", "cv_rmse": "held-out RMSE"}
_COLUMNS |= {key: key for key in ("min", "mean", "max")}


def number(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{value:.2f}" if not value or 0.1 <= abs(value) < 1e6 else f"{value:.2g}"


def map_range(summary: Summary) -> Iterator[str]:
    """Of the first annual map, or else the first; nothing if there are no maps."""
    fields = [each for each in summary["fields"].values() if each["cells"]]
    for field in ([each for each in fields if each.get("period") == "annual"] or fields)[:1]:
        low, high, mean = (number(each) for each in (field["min"], field["max"], field["mean"]))
        mean = f"{mean} {field['unit']}".strip()
        yield f"{field['title']}: the map runs from {low} to {high}, with a mean of {mean}."


def map_table(summary: Summary) -> Iterator[tuple[str, Rows]]:
    """Each map's range and error; nothing if there are no maps."""
    if fields := summary["fields"]:
        keys = [key for key in _COLUMNS if key in next(iter(fields.values()))]
        rows = [["map", *(_COLUMNS[key] for key in keys), "unit"]]
        for stem, each in fields.items():
            rows.append([stem, *(number(each.get(key)) for key in keys), each["unit"]])
        yield "", rows


def frame_rows(table: pd.DataFrame, digits: int) -> list[list[str]]:
    cells = table.map(
        lambda cell: (
            "" if pd.isna(cell) else f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell)
        )
    )
    return [list(table), *cells.to_numpy().tolist()]
