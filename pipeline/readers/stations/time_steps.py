"""The time step of a table of records, and each row's place in time."""

from dataclasses import replace
from enum import IntEnum

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.readers.stations.station_table import MONTH_SPELLINGS
from pipeline.readers.tables import jma_download
from pipeline.readers.tables.table import Table
from pipeline.readers.tables.times import TIME_SPELLINGS, WHOLE_YEAR, first_days, read_times

_WIDE = {**MONTH_SPELLINGS, "annual": ["年平均", "通年"]}
WHEN_SPELLINGS = {**TIME_SPELLINGS, **_WIDE}


class Step(IntEnum):
    HOURLY = 1
    """Or any other that is shorter than a day."""
    DAILY = 2
    TEN_DAY = 3
    MONTHLY = 4
    NORMAL = 5
    """A month of no one year."""

    @property
    def title(self) -> str:
        return self.name.lower().replace("_", "-")


def by_month(table: Table, element: str) -> Table:
    """A table with a column for each month becomes one with a row for each, of ``element``."""
    wide = [column for column in _WIDE if column in table.cells]
    if not wide or {"month", "date", element} & set(table.cells):
        return table
    rest, places = table.cells.drop(columns=wide), list(map(table.place, table.cells.index))
    parts = [
        rest.assign(month=column, **{element: table.cells[column]}).set_axis(
            [f"{place}, {table.labels[column]}" for place in places]
        )
        for column in wide
    ]
    stated = {table.units[column] for column in wide if column in table.units}
    if len(stated) > 1:
        raise InputError(f"{table.path}: its months are in {' and '.join(stated)}. Use one unit.")
    units = {element: stated.pop()} if stated else {}
    return replace(table, cells=pd.concat(parts), units=table.units | units)


def timed(table: Table, role: str, longest: Step = Step.NORMAL) -> tuple[Step, pd.DataFrame]:
    """The table's step, and each row's ``date``, ``hour`` and ``days``; for normals, ``month``.

    Dates that might stand for months, or for days, are not taken for longer than ``longest``.
    """
    times = read_times(table)
    if times["month"].isna().all():
        raise table.lacks(f"the {role} has no column 'date', nor year and month", "date")
    if times["year"].isna().all():
        if times["day"].notna().any():
            raise table.lacks(f"the {role} has days and no year", "year")
        return Step.NORMAL, times[["month"]].astype(int)
    if (own_years := times["month"] == WHOLE_YEAR).any():  # such a row repeats its months
        times = times[~own_years]
    dates = first_days(table, times)
    if any(column.startswith("end_") for column in table.cells):
        days = _days_spanned(table, dates)
        if table.layout.title and (days == dates.dt.days_in_month).all():
            return Step.MONTHLY, pd.DataFrame({"date": dates})
        return Step.TEN_DAY, pd.DataFrame({"date": dates, "days": days})
    has_hours = _has_hours(times["hour"], dates)
    may_be_monthly = longest >= Step.MONTHLY and not has_hours
    if times["day"].isna().all() or (may_be_monthly and _stand_for_months(table, dates)):
        return Step.MONTHLY, pd.DataFrame({"date": month_starts(dates)})
    if len(wrong := times.index[times["day"].isna()]):
        raise InputError(f"{table.at(wrong[0])}: the date has no day, as the others do. Add it.")
    if not has_hours and (longest > Step.HOURLY or times["hour"].isna().all()):
        return Step.DAILY, pd.DataFrame({"date": dates, "days": np.int8(1)})
    hours = times["hour"].fillna(0)  # some programs write midnight as the bare date
    if table.form == jma_download.FORM:  # JMA dates an hour by its end
        dates, hours = dates - pd.to_timedelta((hours == 0).astype(int), "D"), hours.replace(0, 24)
    return Step.HOURLY, pd.DataFrame({"date": dates, "hour": hours})


def month_starts(dates: pd.Series) -> pd.Series:
    return pd.Series(dates.to_numpy().astype("datetime64[M]").astype("datetime64[s]"), dates.index)


def _has_hours(hours: pd.Series, dates: pd.Series) -> bool:
    """Summer time may move the one stamp of a day by an hour."""
    spread = hours.max() - hours.min()
    if spread == 1 and dates.nunique() > 1:
        return bool(hours.groupby(dates).nunique().max() > 1)
    return bool(spread > 0)


def _stand_for_months(table: Table, dates: pd.Series) -> bool:
    """A spreadsheet makes 2024/1/1 of 2024/1, and pandas dates a month by its last day."""
    if table.form == jma_download.FORM:
        return table.labels.get("date") == "年月"
    days = pd.DatetimeIndex(dates.unique())
    return not table.layout.is_daily and bool(days.day.nunique() == 1 or days.is_month_end.all())


def _days_spanned(table: Table, dates: pd.Series) -> pd.Series:
    times = read_times(table, "end_")
    ends = first_days(table, times)
    ends = ends.mask(times["day"].isna(), ends + pd.offsets.MonthEnd(0)).loc[dates.index]
    if len(wrong := dates.index[(ends < dates) | (month_starts(ends) != month_starts(dates))]):
        raise InputError(
            f"{table.at(wrong[0])}: the row's period does not lie within one month. "
            "Give daily, ten-day or monthly values."
        )
    return (ends - dates).dt.days + 1
