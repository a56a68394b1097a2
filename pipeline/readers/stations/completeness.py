"""Tables of records, and the rule by which short steps make up days and months.

A mean needs four fifths of its hours or days, as JMA's do. A total or a greatest value needs all.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.notes import note
from pipeline.readers.stations.station_table import ID_SPELLINGS, MONTH_SPELLINGS, NAME_SPELLINGS
from pipeline.readers.tables import jma_download
from pipeline.readers.tables.file_kinds import tables_in
from pipeline.readers.tables.headers import Spellings
from pipeline.readers.tables.reader import Table, read_table
from pipeline.readers.tables.times import TIME_SPELLINGS, WHOLE_YEAR, first_days, read_times

COMPLETE = 0.8
_WIDE = {**MONTH_SPELLINGS, "annual": ["年平均", "通年"]}
_SPELLINGS = {"station_id": ID_SPELLINGS, "name": NAME_SPELLINGS, **TIME_SPELLINGS, **_WIDE}

Statistics = Mapping[str, str]
"""For each column: mean, sum or max."""


class Step(IntEnum):
    HOURLY = 1
    DAILY = 2
    TEN_DAY = 3
    MONTHLY = 4
    NORMAL = 5
    """A month of no one year."""

    @property
    def title(self) -> str:
        return self.name.lower().replace("_", "-")


def read_tables(paths: Sequence[Path], role: str, elements: Spellings) -> Iterator[Table]:
    for path in (each for given in paths for each in tables_in(given, role)):
        yield read_table(path, role, {**_SPELLINGS, **elements})


def by_month(table: Table, element: str) -> Table:
    """A table with a column for each month becomes one with a row for each, of ``element``."""
    wide = [column for column in _WIDE if column in table.cells]
    if not wide or {"month", "date", element} & set(table.cells):
        return table
    rest = table.cells.drop(columns=wide)
    parts = [
        rest.assign(month=column, **{element: table.cells[column]}).set_axis(
            rest.index + f", {table.labels[column]}"
        )
        for column in wide
    ]
    stated = {table.units[column] for column in wide if column in table.units}
    if len(stated) > 1:
        raise InputError(f"{table.path}: its months are in {' and '.join(stated)}. Use one unit.")
    units = {element: stated.pop()} if stated else {}
    return replace(table, cells=pd.concat(parts), units=table.units | units)


def timed(table: Table, role: str, may_be_monthly: bool = True) -> tuple[Step, pd.DataFrame]:
    """The table's step, and each row's ``date``, ``hour`` and ``days``; for normals, ``month``."""
    times = read_times(table)
    if table.cells.empty:
        raise InputError(f"{table.path}: the {role} has no rows under its header.")
    if times["month"].isna().all():
        raise InputError(
            f"{table.path}: the {role} has no column 'date', nor year and month. {table.found}"
        )
    if times["year"].isna().all():
        if times["day"].notna().any():
            raise InputError(f"{table.path}: the {role} has days and no year. Add a column year.")
        return Step.NORMAL, times[["month"]].astype(int)
    times = times[times["month"] != WHOLE_YEAR]  # a year's own row repeats its months
    dates = first_days(table, times)
    if any(column.startswith("end_") for column in table.cells):
        return Step.TEN_DAY, pd.DataFrame({"date": dates, "days": _days_spanned(table, dates)})
    if times["day"].isna().all() or (may_be_monthly and _stand_for_months(table, dates, times)):
        return Step.MONTHLY, pd.DataFrame({"date": _month_starts(dates)})
    if len(wrong := times.index[times["day"].isna()]):
        raise InputError(
            f"{table.path}, {wrong[0]}: the date has no day, as the others do. Add it."
        )
    if times["hour"].nunique() < 2:
        return Step.DAILY, pd.DataFrame({"date": dates, "days": 1})
    # JMA dates an hour by its end, so midnight closes the day before.
    closing = (times["hour"] == 0) & (table.form == jma_download.FORM)
    dates = dates - pd.to_timedelta(closing.astype(int), "D")
    return Step.HOURLY, pd.DataFrame({"date": dates, "hour": times["hour"] + 24 * closing})


def merged(frames: Sequence[pd.DataFrame], keys: list[str], columns: list[str]) -> pd.DataFrame:
    """Rows that repeat, as where downloads overlap, are one row if they agree."""
    rows = pd.concat(frames, ignore_index=True)
    repeats = rows[rows.duplicated(keys, keep=False)].groupby(keys)
    differing = repeats[columns].nunique().gt(1).stack()
    for *key, column in differing.index[differing]:
        clash = repeats.get_group(tuple(key)).dropna(subset=column).drop_duplicates(column)
        first, second = (f"{row.place} has {row[column]}" for _, row in clash[:2].iterrows())
        raise InputError(
            f"Two values of {column} for one station and time: {first}, and {second}. Remove one."
        )
    return rows.groupby(keys, as_index=False)[[*columns, "place"]].first()


def as_days(hours: pd.DataFrame, statistics: Statistics) -> pd.DataFrame:
    """A station's day has as many values as fit in it at that station's usual interval."""
    keys = ["station_id", "date"]
    gaps = hours.sort_values([*keys, "hour"]).groupby(keys)["hour"].diff()
    usual = hours["station_id"].map(gaps.groupby(hours["station_id"]).median()).fillna(1)
    return _gathered(hours.assign(share=usual / 24), statistics, "days").assign(days=1)


def as_months(days: pd.DataFrame, statistics: Statistics) -> pd.DataFrame:
    shares = days["days"] / days["date"].dt.days_in_month
    starts = _month_starts(days["date"])
    return _gathered(days.assign(share=shares, date=starts), statistics, "months")


def _gathered(rows: pd.DataFrame, statistics: Statistics, steps: str) -> pd.DataFrame:
    groups = rows.groupby(["station_id", "date"])
    group, result = groups.ngroup().to_numpy(), groups[["place"]].first()
    for column, statistic in statistics.items():
        shares = rows["share"].where(rows[column].notna(), 0)
        covered = pd.Series(np.bincount(group, shares, len(result)), result.index)
        if statistic == "mean":
            values = np.bincount(group, shares * rows[column].fillna(0), len(result)) / covered
        else:
            values = groups[column].agg(statistic)
        needed = COMPLETE if statistic == "mean" else 1
        complete = covered > needed - 1e-6
        result[column] = values.where(complete).round(10)
        if short := (~complete & (covered > 0)).sum():
            note(
                "table",
                f"{column}: {short:,} of the stations' {steps} have under {needed:.0%} of their "
                "records, and are not used.",
            )
    return result.reset_index()


def _month_starts(dates: pd.Series) -> pd.Series:
    return dates - pd.to_timedelta(dates.dt.day - 1, "D")


def _stand_for_months(table: Table, dates: pd.Series, times: pd.DataFrame) -> bool:
    """A spreadsheet makes 2024/1/1 of 2024/1, and pandas dates a month by its last day."""
    if table.form == jma_download.FORM:
        return table.labels.get("date") == "年月"
    one_day = dates.dt.day.nunique() == 1 or dates.dt.is_month_end.all()
    return bool(one_day and times["hour"].nunique() < 2)


def _days_spanned(table: Table, dates: pd.Series) -> pd.Series:
    times = read_times(table, "end_")
    ends = first_days(table, times)
    ends = ends.mask(times["day"].isna(), ends + pd.offsets.MonthEnd(0))
    if len(wrong := dates.index[(ends < dates) | (_month_starts(ends) != _month_starts(dates))]):
        raise InputError(
            f"{table.path}, {wrong[0]}: the row's period does not lie within one month. "
            "Give daily, ten-day or monthly values."
        )
    return (ends - dates).dt.days + 1
