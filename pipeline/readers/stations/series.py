"""Reads the stations' daily records, monthly records and monthly normals."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.notes import note
from pipeline.readers.stations import completeness
from pipeline.readers.stations.completeness import Step
from pipeline.readers.stations.matching import station_ids
from pipeline.readers.stations.station_table import Stations
from pipeline.readers.tables import jma_download
from pipeline.readers.tables.cells import is_missing
from pipeline.readers.tables.reader import Table
from pipeline.readers.tables.times import WHOLE_YEAR
from pipeline.readers.tables.units import WATTS, unit_key

ELEMENTS = {
    "radiation_mj": [
        *("radiation", "global radiation", "solar radiation", "日射量"),
        *("全天日射量", "合計全天日射量", "平均全天日射量"),
    ],
    "sunshine_h": ["sunshine", "sunshine hours", "sunshine duration", "日照時間"],
    "cloud_tenths": ["cloud", "cloud amount", "cloud cover", "雲量", "平均雲量"],
    "vapour_hpa": [
        *("vapour", "vapor", "vapour pressure", "vapor pressure"),
        *("蒸気圧", "平均蒸気圧"),
    ],
    "humidity_pct": [
        "humidity",
        "relative humidity",
        "湿度",
        "平均湿度",
        "相対湿度",
        "平均相対湿度",
    ],
    "snow_depth_cm": ["snow depth", "snow_depth_max_cm", "最深積雪", "積雪深", "積雪"],
}
"""A month's radiation is its daily mean, its sunshine the total, its snow depth the greatest."""
_WEATHER = {"weather_day": ["weather", "phrase", "天気概況", "天気概況(昼)", "天気"]}
_OF_MONTH = dict.fromkeys(ELEMENTS, "mean") | {"sunshine_h": "sum", "snow_depth_cm": "max"}
_OF_DAY = _OF_MONTH | {"radiation_mj": "sum"}
# Beyond any on earth. A larger value is in another unit, or is a code for missing.
_DAILY_MOST = dict(zip(ELEMENTS, (50, 24, 10, 80, 105, 2000), strict=True))
_MONTHLY_MOST = _DAILY_MOST | {"sunshine_h": 31 * 24}
# Jobs count and name the odd impossible value of these. A column full of them is refused here.
_JUDGED_BY_JOBS, _FEW = ("radiation_mj", "sunshine_h"), 10
_KEYS = ["station_id", "date"]


def read_daily(paths: Sequence[Path], stations: Stations) -> pd.DataFrame:
    """One row a station_id and date: every element, NaN where absent, and ``weather_day``."""
    columns = [*ELEMENTS, "weather_day"]
    steps = _by_step(paths, "daily table", stations, Step.DAILY)
    if not steps:
        return _empty(_KEYS, columns).astype({"date": "datetime64[s]"})
    daily = completeness.merged(steps[Step.DAILY], _KEYS, columns)[_KEYS + columns]
    return daily.fillna({"weather_day": ""}).astype({"date": "datetime64[s]"})


def read_monthly(paths: Sequence[Path], stations: Stations) -> pd.DataFrame:
    """One row a station_id, year and month."""
    keys = ["station_id", "year", "month"]
    steps = _by_step(paths, "monthly table", stations, Step.MONTHLY)
    if not steps:
        return _empty(keys, list(ELEMENTS))
    months = steps[Step.MONTHLY]
    for step in {Step.DAILY, Step.TEN_DAY} & set(steps):
        days = completeness.merged(steps[step], [*_KEYS, "days"], list(ELEMENTS))
        months.append(completeness.as_months(days, _OF_MONTH))
    rows = completeness.merged(months, _KEYS, list(ELEMENTS))
    dates = rows["date"].dt
    return rows.assign(year=dates.year.astype(int), month=dates.month.astype(int))[
        [*keys, *ELEMENTS]
    ]


def read_normals(path: Path | None, stations: Stations) -> pd.DataFrame:
    """One row a station_id and month. Columns m01 to m12 in place of month are sunshine."""
    keys, role, frames = ["station_id", "month"], "table of normals", []
    if path is None:
        return _empty(keys, list(ELEMENTS))
    for table in completeness.read_tables([path], role, ELEMENTS):
        table = completeness.by_month(_own_normals(_with_ids(table, stations)), "sunshine_h")
        if not {"month", "date"} & set(table.cells):
            raise InputError(
                f"{table.path}: no normals. Give a column month with sunshine_h or radiation_mj, "
                f"or hours of sunshine in m01 to m12. {table.found}"
            )
        step, times = completeness.timed(table, role)
        if step < Step.MONTHLY:
            raise InputError(f"{table.path}: these are {step.title} values. Give monthly normals.")
        months = times["month"] if step == Step.NORMAL else times["date"].dt.month.astype(int)
        table = replace(table, cells=table.cells.loc[months.index[months != WHOLE_YEAR]])
        frames.append(_rows(table, stations, step).assign(month=months))
    return completeness.merged(frames, keys, list(ELEMENTS))[[*keys, *ELEMENTS]]


def _by_step(
    paths: Sequence[Path], role: str, stations: Stations, longest: Step
) -> dict[Step, list[pd.DataFrame]]:
    """The tables' rows. Hours come as days."""
    steps = defaultdict(list)
    for table in completeness.read_tables(paths, role, ELEMENTS | _WEATHER):
        table = completeness.by_month(table, "sunshine_h")
        step, times = completeness.timed(table, role, may_be_monthly=longest == Step.MONTHLY)
        if step > longest:
            key = "normals" if step == Step.NORMAL else "monthly"
            raise InputError(
                f"{table.path}: its rows are {step.title} values, not those of a {role}. "
                f"Give it as --{key}, or complete its dates."
            )
        table = replace(table, cells=table.cells.loc[times.index])
        steps[step].append(_rows(table, stations, step).join(times))
    if hours := steps.pop(Step.HOURLY, None):
        days = completeness.as_days(
            completeness.merged(hours, [*_KEYS, "hour"], list(ELEMENTS)), _OF_DAY
        )
        steps[Step.DAILY].append(days.assign(weather_day=None))
    return steps


def _with_ids(table: Table, stations: Stations) -> Table:
    """The station table may hold the normals itself, and then needs no ids."""
    if table.path != stations.path:
        return table
    cells = table.cells.loc[stations.frame.index].assign(station_id=stations.frame["station_id"])
    return replace(table, cells=cells.drop(columns="name", errors="ignore"))


def _own_normals(table: Table) -> Table:
    """A download holds normals beside its values, if they were asked for."""
    if table.form != jma_download.FORM:
        return table
    for element in set(ELEMENTS) & set(table.cells):
        header = f"{table.labels[element].partition('(')[0]} {jma_download.NORMAL}"
        if not any(each.startswith(header) for each in table.header):
            raise InputError(
                f"{table.path}: the download has no normals. Download it again with 平年値も表示, "
                "or give it as --monthly."
            )
        table = table.with_column(header, element)
    return table


def _rows(table: Table, stations: Stations, step: Step) -> pd.DataFrame:
    if not {*ELEMENTS, *_WEATHER} & set(table.cells):
        note(
            "table",
            f"{table.path.name} has none of the columns {', '.join(ELEMENTS)}. {table.found}",
        )
    rows = pd.DataFrame({element: table.numbers(element) for element in ELEMENTS})
    if step == Step.HOURLY and unit_key(table.units.get("radiation_mj", "")) == WATTS:
        raise InputError(f"{table.path}: give hourly radiation as an amount, in MJ/m2 or Wh/m2.")
    for element, most in (_DAILY_MOST if step <= Step.DAILY else _MONTHLY_MOST).items():
        wrong = ~rows[element].dropna().between(0, most)
        if element not in _JUDGED_BY_JOBS or wrong.sum() > max(len(wrong) / 2, _FEW):
            table.require_range(element, rows[element], 0, most)
    phrases = table.parsed("weather_day", _phrase) if "weather_day" in table.cells else None
    return rows.assign(
        weather_day=pd.Series(phrases, rows.index, object),
        place=f"{table.path}, " + rows.index.astype(str),
        station_id=station_ids(table, stations),
    )


def _phrase(text: str) -> str | None:
    return None if is_missing(text) or text.endswith(("]", "#")) else text.rstrip(" )")


def _empty(keys: list[str], columns: list[str]) -> pd.DataFrame:
    kinds = {"station_id": object, "weather_day": object} | dict.fromkeys(keys[1:], int)
    return pd.DataFrame({each: pd.Series(dtype=kinds.get(each, float)) for each in keys + columns})
