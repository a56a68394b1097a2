"""Every map of an output folder, at the user's own sites."""

from collections.abc import Iterable
from pathlib import Path

import geopandas as gpd
import pandas as pd

from pipeline.errors import InputError
from pipeline.grid import LONLAT
from pipeline.readers.results import raster_stems, read_at, read_summary
from pipeline.readers.stations import read_points
from pipeline.writers.tables import write_table


def sample_folder(folder: Path, points: Path, out: Path | None) -> gpd.GeoDataFrame:
    """The points' own columns, ``mapped``, and a column for each raster."""
    summary = read_summary(folder)
    ours = [points, *(folder / name for name in summary["files"])]
    if out is not None and out.resolve() in [path.resolve() for path in ours]:
        raise InputError(f"{out} is an input, and the result would take its place. Choose another.")
    places, original = read_points(points)
    lon, lat = places.frame["lon"].to_numpy(), places.frame["lat"].to_numpy()
    values = pd.DataFrame(
        {stem: read_at(folder / f"{stem}.tif", lon, lat) for stem in raster_stems(summary)}
    )
    values = values.astype(
        {
            stem: "Int8"
            for stem in values
            if stem.endswith("_extrapolated") and stem not in summary["fields"]
        }
    )
    values.insert(0, "mapped", values.notna().any(axis=1))
    headers = _unique(original.columns, taken=[*values, "geometry", "geom", "fid"])
    table = original.set_axis(headers, axis=1).reset_index(drop=True).join(values)
    table = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(lon, lat), crs=LONLAT)
    table.loc[pd.isna(lon + lat), "geometry"] = None
    if out is not None:
        write_table(out, table)
    return table


def _unique(headers: Iterable[str], taken: Iterable[str]) -> list[str]:
    """
    >>> _unique(["name", "Annual", "name"], taken=["annual"])
    ['name', 'Annual_given', 'name_given']
    """
    seen, unique = {name.lower() for name in taken}, []
    for header in headers:
        while header.lower() in seen or not header:
            header += "_given"
        seen.add(header.lower())
        unique.append(header)
    return unique
