"""Reads vector files: regions, and the point layers that serve as tables."""

from pathlib import Path

import geopandas as gpd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from pipeline.errors import InputError
from pipeline.grid import LONLAT
from pipeline.readers.text import require_file


def read_layer(path: Path, role: str) -> gpd.GeoDataFrame:
    """The file's one layer, in degrees."""
    require_file(path, role)
    try:
        names = [name for name, geometry in pyogrio.list_layers(path) if geometry]
        if len(names) != 1:
            raise InputError(
                f"{path}: the {role} needs one layer with geometry, and has {len(names)} "
                f"({', '.join(names)}). Export the right layer to a file of its own."
            )
        layer = gpd.read_file(path, layer=names[0])
    except (DataSourceError, DataLayerError):
        raise InputError(
            f"{path}: can't read the {role}. Give a GeoPackage, GeoJSON or shapefile."
        ) from None
    if layer.crs is None:
        raise InputError(f"{path}: the {role} has no CRS. Assign one, in QGIS or with ogr2ogr.")
    if layer.crs.is_projected and not layer.empty:
        # A straight edge in the file's CRS is a curve in degrees.
        layer.geometry = layer.segmentize(1000)
    return layer.to_crs(LONLAT)


def read_region(region: Path | tuple[float, float, float, float]) -> list[shapely.Geometry]:
    """The region's polygons in degrees. A box whose east is less than its west crosses 180°."""
    if isinstance(region, tuple):
        west, south, east, north = region
        return [shapely.box(west, south, east + 360 * (east < west), north)]
    shapes = read_layer(region, "region").geometry.dropna().make_valid()
    if shapes.empty or (shapely.get_dimensions(shapes.array) < 2).any():
        raise InputError(f"{region}: a region must be polygons only. Or give a box: W,S,E,N.")
    return list(shapes)
