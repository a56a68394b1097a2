"""Reads vector files: regions, and the point layers that serve as tables."""

from pathlib import Path

import geopandas as gpd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import GEOSException

from pipeline.errors import InputError
from pipeline.grid import LONLAT
from pipeline.readers.text import read_text, require_file

_TEXT_SUFFIXES = {".geojson", ".json"}


def read_layer(path: Path, role: str, columns: list[str] | None = None) -> gpd.GeoDataFrame:
    """The file's one layer, in degrees; by default with all its columns."""
    require_file(path, role)
    source = read_text(path, role).encode() if path.suffix.lower() in _TEXT_SUFFIXES else path
    try:
        names = {i: name for i, (name, shape) in enumerate(pyogrio.list_layers(source)) if shape}
        if len(names) != 1:
            raise InputError(
                f"{path}: the {role} needs one layer with geometry, and has {len(names)} "
                f"({', '.join(names.values())}). Export the right layer to a file of its own."
            )
        layer = pyogrio.read_dataframe(source, layer=min(names), columns=columns)
    except (DataSourceError, DataLayerError):
        raise InputError(
            f"{path}: can't read the {role}. Give a sound GeoPackage, GeoJSON or shapefile."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: the {role}'s text is not UTF-8. Save it as UTF-8.") from None
    except GEOSException as error:
        raise InputError(
            f"{path}: the {role} has a broken geometry ({error}). Use Fix Geometries in QGIS."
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
    shapes = read_layer(region, "region", columns=[]).geometry.make_valid()
    wrong = shapes.index[~(shapely.area(shapes.array) > 0)]
    if shapes.empty or len(wrong):
        cause = f"feature {wrong[0] + 1} is not a sound polygon" if len(wrong) else "it is empty"
        raise InputError(f"{region}: {cause}. Give a region of polygons only, or a box: W,S,E,N.")
    return list(shapes)
