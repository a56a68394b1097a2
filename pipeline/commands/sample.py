"""Every map of an output folder, at the user's own sites or by JIS mesh code."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from pipeline.errors import InputError, suggestion
from pipeline.grid import LONLAT
from pipeline.readers.rasters.dem import Dem
from pipeline.readers.rasters.dem_file import as_ground
from pipeline.readers.rasters.raster_file import open_raster
from pipeline.readers.results import raster_stems, read_summary
from pipeline.readers.stations.station_table import read_points
from pipeline.readers.tables.mesh import MESHES, Mesh
from pipeline.writers.folder import restore_if_interrupted
from pipeline.writers.point_table import write_table
from terrain.compiled import Floats

_MESH = "mesh:"
_STRIP_SQUARES = 1_000_000
MOST_EXPORTED_VALUES = 500_000_000


def sample_folder(folder: Path, points: Path, out: Path | None) -> gpd.GeoDataFrame:
    """The points' own columns, ``mapped``, and a column for each raster.

    In place of a file, ``mesh:1km`` stands for the centres of all such squares that are mapped.
    """
    restore_if_interrupted(folder)
    summary = read_summary(folder)
    ours = [points, *(folder / name for name in summary["files"])]
    if out is not None and out.resolve() in [path.resolve() for path in ours]:
        raise InputError(f"{out} is an input, and the result would take its place. Choose another.")
    maps = {
        stem: as_ground(open_raster(folder / f"{stem}.tif", "map"))
        for stem in raster_stems(summary)
    }
    given, lon, lat = _sites(points, maps)
    values = _values(maps, lon, lat)
    flags = [
        stem for stem in maps if stem.endswith("_extrapolated") and stem not in summary["fields"]
    ]
    values = values.astype(dict.fromkeys(flags, "Int8"))
    values.insert(0, "mapped", values.notna().any(axis=1))
    headers = _unique(given.columns, taken=[*values, "geometry", "geom", "fid"])
    table = given.set_axis(headers, axis=1).reset_index(drop=True).join(values)
    table = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(lon, lat), crs=LONLAT)
    table.loc[pd.isna(lon + lat), "geometry"] = None
    if out is not None:
        write_table(out, table)
    return table


def _sites(points: Path, maps: Mapping[str, Dem]) -> tuple[pd.DataFrame, Floats, Floats]:
    """Their own columns, longitudes and latitudes."""
    if not str(points).startswith(_MESH):
        places, given = read_points(points)
        return given, places.frame["lon"].to_numpy(), places.frame["lat"].to_numpy()
    if (size := str(points).removeprefix(_MESH)) not in MESHES:
        raise InputError(f"There is no mesh of {size!r}. {suggestion(size, MESHES)}")
    mesh = MESHES[size]
    codes = _mapped_squares(mesh, maps)
    lon, lat = mesh.centres(*mesh.squares(codes))
    columns = {"mesh_code": np.char.zfill(codes.astype(str), mesh.digits), "lat": lat, "lon": lon}
    return pd.DataFrame(columns).round(6), lon, lat


def _mapped_squares(mesh: Mesh, maps: Mapping[str, Dem]) -> np.ndarray:
    """The codes, in order, of the squares whose centre the first map has a value at."""
    first = next(iter(maps.values()), None)
    box = first.bounds(LONLAT) if first else None
    if first is None or box is None or not mesh.covers(box):
        raise InputError("The folder has no map within the JIS mesh: 100 to 180° E, 0 to 66° N.")
    (south, north), (west, east) = mesh.squares_at(np.array(box[::2]), np.array(box[1::2]))
    step, codes = max(_STRIP_SQUARES // (east - west + 1), 1), []
    for start in range(south, north + 1, step):
        rows, columns = np.mgrid[start : min(start + step, north + 1), west : east + 1]
        mapped = ~np.isnan(first.raster.at(*first.position(*mesh.centres(rows, columns), LONLAT)))
        codes.append(mesh.codes(rows[mapped], columns[mapped]))
        if sum(map(len, codes)) * len(maps) > MOST_EXPORTED_VALUES:
            raise InputError(
                f"The table would have over {MOST_EXPORTED_VALUES:,} values. Use a coarser mesh."
            )
    return np.sort(np.concatenate(codes))


def _values(maps: Mapping[str, Dem], lon: Floats, lat: Floats) -> pd.DataFrame:
    """A folder's maps share their grid, so the points are located once."""
    grids = {(each.crs, each.raster.transform): each for each in maps.values()}
    cells = {grid: each.position(lon, lat, LONLAT) for grid, each in grids.items()}
    columns = {
        stem: each.raster.at(*cells[each.crs, each.raster.transform]) for stem, each in maps.items()
    }
    return pd.DataFrame(columns, range(len(lon)))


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
