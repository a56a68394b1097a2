"""Records of one element, as the means of each station's months."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError, some
from pipeline.notes import note
from pipeline.periods import ANNUAL, MONTHS, PERIODS
from pipeline.readers.stations import completeness
from pipeline.readers.stations.completeness import Step
from pipeline.readers.stations.matching import station_ids
from pipeline.readers.stations.station_table import Stations, in_speed_unit
from pipeline.readers.tables import jma_download
from pipeline.readers.tables.headers import key
from pipeline.readers.tables.jma_stations import Span
from pipeline.readers.tables.reader import Table
from pipeline.readers.tables.times import WHOLE_YEAR

_ROLE = "table of observations"
_WIND = {"wind_ms": ["wind", "wind speed", "mean wind speed", "speed", "風速", "平均風速"]}
_FASTEST_MS = 120
# What --value may call the elements of JMA's files.
_IN_ENGLISH = {
    "temperature": ["平均気温", "気温"],
    "precipitation": ["降水量の合計", "降水量"],
    "sunshine": ["日照時間"],
    "snowdepth": ["最深積雪", "積雪"],
}
_COLUMNS = {month.months[0]: month.name for month in MONTHS} | {WHOLE_YEAR: ANNUAL.name}


@dataclass(frozen=True)
class _Part:
    table: Table
    step: Step
    rows: pd.DataFrame
    """Each row's time, its place, and its value under the element's name."""


@dataclass(frozen=True)
class Observations:
    element: str
    parts: list[_Part]
    unit: str = ""

    @property
    def span(self) -> Span | None:
        dates = [part.rows["date"] for part in self.parts if part.step != Step.NORMAL]
        return (min(map(min, dates)), max(map(max, dates))) if dates else None

    @property
    def kind(self) -> str:
        """Such as "daily", or "daily and monthly"."""
        steps = sorted({min(part.step, Step.MONTHLY) for part in self.parts})
        return " and ".join(step.title for step in steps)

    def joined(self, stations: Stations) -> Stations:
        """The stations that have records, with a column for each period."""
        steps = defaultdict(list)
        for part in self.parts:
            ids = station_ids(part.table, stations)
            steps[part.step].append(part.rows.assign(station_id=ids))
            _note_moves(part.table, self.element)
        if Step.NORMAL in steps:
            normals = completeness.merged(
                steps[Step.NORMAL], ["station_id", "month"], [self.element]
            )
        else:
            normals = self._over_the_years(self._months(steps))
        means = normals.pivot(index="station_id", columns="month", values=self.element)
        means = means.rename(columns=_COLUMNS).reindex(columns=[each.name for each in PERIODS])
        frame = stations.frame.join(means.astype(float), on="station_id", how="inner")
        self._account_for(means.index.difference(frame["station_id"]), frame, stations.path)
        if idle := len(stations.frame) - len(frame):
            note("table", f"{stations.path.name}: {idle:,} of its stations have no records here.")
        labels = {column: f"the mean of {self.element} for {column}" for column in means}
        labels = {**stations.labels, **labels}
        return replace(stations, frame=frame, labels=labels, cubes=self._cubes(steps))

    def _cubes(self, steps: dict[Step, list[pd.DataFrame]]) -> pd.DataFrame | None:
        if self.element != "wind_ms" or Step.HOURLY not in steps:
            return None
        cubed = [rows.assign(wind_ms=rows["wind_ms"] ** 3) for rows in steps[Step.HOURLY]]
        months = self._months({Step.HOURLY: cubed})
        means = months.groupby(["station_id", months["date"].dt.month])["wind_ms"].mean()
        return means.unstack().rename(columns=_COLUMNS)

    def _months(self, steps: dict[Step, list[pd.DataFrame]]) -> pd.DataFrame:
        """Where a month comes in several steps, the longest stands: it is the agency's own."""
        keys, columns, mean = ["station_id", "date"], [self.element], {self.element: "mean"}
        months = []
        for step in sorted(steps, reverse=True):
            more = {Step.HOURLY: ["hour"], Step.MONTHLY: []}.get(step, ["days"])
            rows = completeness.merged(steps[step], keys + more, columns)
            rows = completeness.as_days(rows, mean) if step == Step.HOURLY else rows
            months.append(rows if step == Step.MONTHLY else completeness.as_months(rows, mean))
        return pd.concat(months).groupby(keys, as_index=False)[columns].first()

    def _over_the_years(self, months: pd.DataFrame) -> pd.DataFrame:
        used = months.dropna()
        if len(used):
            counts = used["station_id"].value_counts()
            note(
                "table",
                f"Values are means of {self.kind} records, {used['date'].min():%Y-%m} to "
                f"{used['date'].max():%Y-%m}, with {counts.min()} to {counts.max()} complete "
                "months at a station."
                + " Stations are not adjusted to the same years."
                * int(counts.nunique() > 1),
            )
        groups = months.assign(month=months["date"].dt.month).groupby(["station_id", "month"])
        return groups[self.element].mean().reset_index()

    def _account_for(self, unknown: pd.Index, frame: pd.DataFrame, path: Path) -> None:
        if frame.empty:
            raise InputError(
                f"{path} has none of the stations in {self.parts[0].table.path} ({some(unknown)}). "
                "Give the station list that has their ids or names."
            )
        sites = frame.drop_duplicates(["station_id", "lat", "lon"])["station_id"]
        if len(twice := sites[sites.duplicated()]):
            place, station = twice.index[0], twice.iloc[0]
            raise InputError(
                f"{path}, {place}: an earlier row puts {station} elsewhere, so its records fit "
                "either. Keep one row, or give each an id of its own."
            )
        if len(unknown):
            note(
                "table",
                f"Not in {path.name}, so their records are not used: {len(unknown)} of the "
                f"stations ({some(unknown)}).",
            )


def read_wind(paths: Sequence[Path], speed_unit: str | None) -> Observations:
    parts = []
    for table in completeness.read_tables(paths, _ROLE, _WIND):
        table = in_speed_unit(completeness.by_month(table, "wind_ms"), ["wind_ms"], speed_unit)
        if "wind_ms" not in table.cells:
            raise InputError(f"{table.path}: no column 'wind_ms' or 平均風速. {table.found}")
        parts.append(part := _part(table, "wind_ms", "wind_ms"))
        table.require_range("wind_ms", part.rows["wind_ms"], 0, _FASTEST_MS)
    _require_alike(parts, [part.step == Step.NORMAL for part in parts], "normals and records")
    return Observations("wind_ms", parts)


def read_element(paths: Sequence[Path], header: str) -> Observations:
    tables = [_with_value(table, header) for table in completeness.read_tables(paths, _ROLE, {})]
    element = f"the value {header!r}"
    parts = [_part(table, "value", element) for table in tables]
    units = [table.units.get("value", "") for table in tables]
    # A total over a day is not one over a month, and only the user knows if this is a total.
    _require_alike(parts, [part.step for part in parts], "different time steps")
    _require_alike(parts, [key(unit) for unit in units], "different units")
    return Observations(element, parts, units[0])


def _with_value(table: Table, header: str) -> Table:
    keys = set(map(key, table.header))
    for each in [header, *_IN_ENGLISH.get(key(header), [])]:
        if key(each) in keys:
            return table.with_column(each, "value")
    wide = completeness.by_month(table, "value")
    return wide if "value" in wide.cells else table.with_column(header, "value")


def _part(table: Table, column: str, element: str) -> _Part:
    step, times = completeness.timed(table, _ROLE)
    places = f"{table.path}, " + times.index.astype(str)
    return _Part(table, step, times.assign(place=places, **{element: table.numbers(column)}))


def _require_alike(parts: Sequence[_Part], kinds: Sequence[object], difference: str) -> None:
    for part, kind in zip(parts, kinds, strict=True):
        if kind != kinds[0]:
            raise InputError(
                f"{parts[0].table.path} and {part.table.path} hold {difference}, which make no "
                "one mean. Give tables of one kind."
            )


def _note_moves(table: Table, element: str) -> None:
    label = table.labels.get(element, table.labels.get("value", "")).partition("(")[0]
    if (header := f"{label} {jma_download.SITE}") in table.header:
        sites = table.original[header].replace("", None).groupby(table.cells["name"]).nunique()
        if len(moved := sites.index[sites > 1]):
            note(
                "table",
                f"JMA marks a change of site or instrument within the records of {some(moved)}.",
            )
