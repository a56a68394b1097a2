"""Stores the relief, coast and region behind the maps, so that a redraw needs no DEM."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np

from pipeline.run.map_context import MapContext
from pipeline.writers.gis.geopackage import write_layer
from pipeline.writers.gis.geotiff import RasterWriter
from pipeline.writers.style import Layer
from terrain.compiled import Floats

ELEVATION = Layer("basemap/elevation", "Elevation", "m")
COVER = Layer("basemap/cover", "0 sea, 1 land, 2 mapped land", "", can_average=False)
REGION = "basemap/region.gpkg"
SEA, MAPPED = 0, 2
CORRECTIONS = "basemap/corrections.npz"


def write_basemap(context: MapContext) -> None:
    basemap, folder = context.basemap, context.folder
    heights, sea = basemap.ground
    cover = np.where(np.isnan(heights), np.nan, 1.0 * ~sea + basemap.mapped)
    (folder.staging / "basemap").mkdir(exist_ok=True)
    for layer, values in ((ELEVATION, np.where(sea, np.nan, heights)), (COVER, cover)):
        with closing(
            RasterWriter(folder.scratch / "basemap.tif", basemap.grid, layer, context.tags)
        ) as writer:
            writer.write(basemap.grid, values)
            writer.finish(folder.staging / f"{layer.stem}.tif")
    if basemap.region is not None:
        outline = gpd.GeoDataFrame(geometry=[basemap.region], crs=basemap.grid.lattice.crs)
        write_layer(folder.staging / REGION, "region", outline, "Unknown")


def write_corrections(folder: Path, corrections: Sequence[Floats]) -> None:
    """What each residual picture shows between stations; coarsely, as it is only coloured."""
    (folder / CORRECTIONS).parent.mkdir(exist_ok=True)
    scale = max(np.nanmax(np.abs(each), initial=1e-30) for each in corrections)
    np.savez_compressed(
        folder / CORRECTIONS, scale, *((each / scale).astype("f2") for each in corrections)
    )
