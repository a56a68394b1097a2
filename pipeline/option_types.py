"""The forms that an option's value may take, and how each is brought to one."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator

SHIPPED_MODELS = ("japan",)
WEB = "web:"
"""What the name of a source to download starts with."""


def _path_or_object(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(WEB):
        return value
    if isinstance(value, str | os.PathLike):
        return Path(_as_file_and_part(os.fspath(value))).expanduser()
    if not hasattr(value, "ndim"):  # as xarray and pandas objects have
        raise ValueError("it must be a path or, from Python, a DataArray or a (Geo)DataFrame")
    return value


def _as_file_and_part(name: str) -> str:
    """GDAL's name for one grid of a file, and QGIS's for one layer, as FILE:NAME.

    >>> _as_file_and_part('NETCDF:"a.nc":z'), _as_file_and_part("a.gpkg|layername=b")
    ('a.nc:z', 'a.gpkg:b')
    """
    name = re.sub(r'(?i)^netcdf:"?(.+?)"?:(\w+)$', r"\1:\2", name)
    return name.replace("|layername=", ":")


def _optional_input(value: Any) -> Any:
    return None if value is None else _path_or_object(value)


def _tables(value: Any) -> Any:
    return [
        _path_or_object(each) for each in (value if isinstance(value, list | tuple) else [value])
    ]


def _path_or_box(value: Any) -> Any:
    if isinstance(value, str) and "," in value and not Path(value).suffix[1:2].isalpha():
        value = value.split(",")
    if not isinstance(value, list | tuple) and not hasattr(value, "flat"):
        return _optional_input(value)
    try:
        west, south, east, north = map(float, value)
    except (TypeError, ValueError):
        raise ValueError("a box is four numbers in degrees: W,S,E,N") from None
    if not (-90 <= south < north <= 90 and 0 < abs(east - west) <= 360):
        raise ValueError("a box is W,S,E,N in degrees, longitude first, with south below north")
    if 0 < west - east <= 180:  # any farther apart, and the box crosses 180°
        raise ValueError("its west lies east of its east. Are they swapped?")
    return west, south, east, north


def _path_or_shipped(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike | None):
        raise ValueError("it must be the path of a model.json")
    return value if value in SHIPPED_MODELS else _optional_input(value)


def _crs_as_text(value: Any) -> Any:
    if hasattr(value, "to_wkt"):
        return value.to_wkt()
    return f"EPSG:{value}" if str(value).isdecimal() else value


def _names(value: Any) -> Any:
    """
    >>> _names("winter, summer"), _names(["m01,m02", "m03"])
    (['winter', 'summer'], ['m01', 'm02', 'm03'])
    """
    listed = [value] if isinstance(value, str) else value
    if not isinstance(listed, Sequence) or not all(isinstance(each, str) for each in listed):
        return value
    return [name.strip() for each in listed for name in each.split(",")]


def _named_rasters(value: Any) -> Any:
    if isinstance(value, str | list | tuple):
        pairs = [
            str(each).partition("=") for each in ([value] if isinstance(value, str) else value)
        ]
        value = {name: path for name, _, path in pairs if path}
        if len(value) < len(pairs):
            raise ValueError("each is NAME=RASTER, with a name of its own")
    if not isinstance(value, Mapping) or not all(re.fullmatch(r"\w+", str(name)) for name in value):
        raise ValueError("each is NAME=RASTER, with a name of letters, digits and _")
    return {str(name): _path_or_object(raster) for name, raster in value.items()}


Names = Annotated[Sequence[str], BeforeValidator(_names)]
SeaMark = Literal["auto", "nodata", "zero", "depths", "none"]

if TYPE_CHECKING:
    from pandas import DataFrame
    from pyproj import CRS
    from xarray import DataArray

    DemInput: TypeAlias = str | Path | DataArray
    TableInput: TypeAlias = str | Path | DataFrame | None
    Tables: TypeAlias = TableInput | Sequence[str | Path | DataFrame]
    RegionInput: TypeAlias = TableInput | tuple[float, float, float, float]
    Covariates: TypeAlias = Mapping[str, DemInput]
    CrsInput: TypeAlias = str | int | CRS | None
    ModelInput: TypeAlias = str | Path | None
    Folder: TypeAlias = str | Path | None
else:
    DemInput = Annotated[Any, BeforeValidator(_path_or_object)]
    TableInput = Annotated[Any, BeforeValidator(_optional_input)]
    Tables = Annotated[Sequence[Any], BeforeValidator(_tables)]
    RegionInput = Annotated[Any, BeforeValidator(_path_or_box)]
    Covariates = Annotated[Mapping[str, Any], BeforeValidator(_named_rasters)]
    CrsInput = Annotated[str | None, BeforeValidator(_crs_as_text)]
    ModelInput = Annotated[Any, BeforeValidator(_path_or_shipped)]
    Folder = Path | None
