"""Finds the station that a record belongs to, by its id or else by its name."""

import re
from collections import defaultdict
from functools import cache

import pandas as pd

from pipeline.errors import InputError
from pipeline.notes import note
from pipeline.readers.stations.station_table import Stations
from pipeline.readers.tables.cells import plain
from pipeline.readers.tables.reader import Table


def station_ids(table: Table, stations: Stations) -> pd.Series:
    """Each row's id as the station table writes it. An unknown station keeps its own text."""
    ids = stations.frame["station_id"]
    given = table.cells.filter(["station_id", "name"])
    if given.columns.empty:
        if len(ids) == 1:
            return pd.Series(ids.iloc[0], table.cells.index)
        raise InputError(
            f"{table.path}: no column 'station_id'. {table.found} "
            f"Add the ids or the names of {stations.path}."
        )
    # A station table with no ids of its own is known by its names alone.
    texts = given.iloc[:, -1 if (ids == ids.index).all() else 0]
    texts = texts.where(texts != "", given.iloc[:, -1])
    if len(wrong := texts.index[texts == ""]):
        raise InputError(f"{table.path}, {wrong[0]}: the row names no station. Fill in every row.")
    finder = _Finder(table, stations, names_first=texts.name == "name")
    return texts.map({text: finder.id_of(text) for text in texts.unique()})


class _Finder:
    def __init__(self, table: Table, stations: Stations, names_first: bool) -> None:
        self._table, self._stations = table, stations
        frame = stations.frame
        self._exact = set() if names_first else set(frame["station_id"])
        self._indexes = []
        for column in ("name", "station_id") if names_first else ("station_id", "name"):
            index = defaultdict(list)
            for place, text in zip(frame.index, frame[column].tolist(), strict=True):
                index[_key(text)].append(place)
            self._indexes.append(index)

    def id_of(self, text: str) -> str:
        if text in self._exact:
            return text
        places = next(filter(None, (index.get(_key(text)) for index in self._indexes)), [])
        candidates = self._stations.frame.loc[places]
        candidates = candidates[~candidates["station_id"].duplicated()]
        if len(candidates) > 1:
            candidates = self._in_region(text, candidates)
        return candidates["station_id"].iloc[0] if places else text

    def _in_region(self, text: str, candidates: pd.DataFrame) -> pd.DataFrame:
        if within := self._stations.within:
            inside = candidates[within(*candidates[["lon", "lat"]].to_numpy().T)]
            if inside.empty:
                return candidates  # whichever it is, it is left out
            if len(inside) == 1:
                note(
                    "table", f"Of the stations called {text}, the region has {_described(inside)}."
                )
                return inside
            candidates = inside
        raise InputError(
            f"{self._table.path}: {text} may be {_described(candidates)} of "
            f"{self._stations.path}. Write its id in the place of its name, or "
            + ("give a --region that holds only one." if within else "list only one of them.")
        )


def _described(stations: pd.DataFrame) -> str:
    return " or ".join(
        f"{each.station_id} (lat {each.lat:.2f}, lon {each.lon:.2f})"
        for each in stations.itertuples()
    )


@cache
def _key(text: str) -> str:
    """
    >>> _key("047401.0"), _key("47,401"), _key("鰺ヶ沢 ") == _key("鰺ケ沢")
    ('47401', '47401', True)
    """
    text = "".join(plain(text).split()).replace("ヶ", "ケ")
    if re.fullmatch(r"\d{1,3}([.,]\d{3})+", text):
        text = re.sub("[.,]", "", text)
    return str(int(whole[1])) if (whole := re.fullmatch(r"(\d{1,30})([.,]0+)?", text)) else text
