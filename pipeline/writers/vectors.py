"""Layers of a GeoPackage."""

from pathlib import Path

import geopandas as gpd


def write_layer(path: Path, name: str, layer: gpd.GeoDataFrame, geometry_type: str) -> None:
    """Adds to the file if it exists. The type is stated, since the layer may be empty."""
    # The GDAL inside long-term releases of QGIS warns of any later version.
    options = {"VERSION": "1.2"}
    layer.to_file(
        path, layer=name, index=False, geometry_type=geometry_type, dataset_options=options
    )
