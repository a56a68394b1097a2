"""Layers of a GeoPackage."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio


def write_layer(path: Path, name: str, layer: gpd.GeoDataFrame, geometry_type: str) -> None:
    """Adds to the file if it exists. The type is stated, since the layer may be empty."""
    # The GDAL inside long-term releases of QGIS warns of any later version.
    options = {"VERSION": "1.2"}
    layer.to_file(
        path, layer=name, index=False, geometry_type=geometry_type, dataset_options=options
    )


def write_layer_styles(path: Path, qml_by_layer: Mapping[str, str]) -> None:
    """In the table where QGIS looks for a layer's default style."""
    styles = pd.DataFrame({"f_table_name": list(qml_by_layer), "styleQML": qml_by_layer.values()})
    blank = ("f_table_catalog", "f_table_schema", "styleSLD", "description", "owner", "ui")
    styles = styles.assign(
        f_geometry_column="geom", styleName="kazehi", useAsDefault=True, update_time=pd.NaT
    ).assign(**dict.fromkeys(blank, ""))
    pyogrio.write_dataframe(styles, path, layer="layer_styles", layer_options={"FID": "id"})
