"""Reads a raster file, a window at a time."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from pipeline.errors import InputError
from pipeline.readers.text import require_file
from terrain.compiled import Floats

_UNDECLARED_NODATA = (-9999, -32767, -32768)
_BLOCK = 256


@dataclass(frozen=True)
class Raster:
    """Holds no open file, so any thread or process can read from it."""

    path: Path
    crs: str
    transform: Affine
    shape: tuple[int, int]
    tags: dict[str, str]
    unit: str
    convert: Callable[[Floats], Floats] = np.asarray
    """Applied to whatever is read."""

    def read(self, rows: range, columns: range) -> Floats:
        """float32, with NaN for blanks and for whatever lies past the edges."""
        values = np.full((len(rows), len(columns)), np.nan, np.float32)
        top, bottom = max(rows.start, 0), min(rows.stop, self.shape[0])
        left, right = max(columns.start, 0), min(columns.stop, self.shape[1])
        if top < bottom and left < right:
            part = values[top - rows.start :, left - columns.start :]
            with self._opened() as file:
                window = Window(left, top, right - left, bottom - top)
                part[: bottom - top, : right - left] = self._values(file, window=window)
        return values

    def overview(self, most_cells: int) -> Floats:
        """Evenly picked cells of the whole raster; all of them, if there are few enough."""
        stride = int(np.ceil(np.sqrt(self.shape[0] * self.shape[1] / most_cells)))
        with self._opened() as file:
            return self._values(file, out_shape=tuple(-(-side // stride) for side in self.shape))

    def at(self, rows: Floats, columns: Floats) -> Floats:
        """The cells that hold these fractional positions; NaN where there is none."""
        values = np.full(rows.size, np.nan, np.float32)
        cells = np.column_stack([rows.ravel(), columns.ravel()])
        inside = np.flatnonzero(((cells >= 0) & (cells < self.shape)).all(axis=1))
        cells = cells[inside].astype(np.int64)
        blocks = cells[:, 0] // _BLOCK * self.shape[1] + cells[:, 1] // _BLOCK
        order = np.argsort(blocks)
        with self._opened() as file:
            for group in filter(len, np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)):
                first, last = cells[group].min(axis=0), cells[group].max(axis=0)
                window = Window(*first[::-1], *(last - first + 1)[::-1])
                read = self._values(file, window=window)
                values[inside[group]] = read[tuple((cells[group] - first).T)]
        return values.reshape(rows.shape)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with rasterio.open(self.path) as file:
                yield file
        except RasterioError as error:
            raise InputError(
                f"{self.path}: the file is damaged or cut short ({error.__cause__ or error}). "
                "Copy or download it again."
            ) from None

    def _values(self, file: Any, **part: object) -> Floats:
        values = file.read(1, masked=True, out_dtype="float32", **part).filled(np.nan)
        values[np.isin(values, _UNDECLARED_NODATA) | (np.abs(values) > 1e30)] = np.nan
        return self.convert(values * file.scales[0] + file.offsets[0])


def is_raster(path: Path) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path):
            return True
    except RasterioError:
        return False


def open_raster(path: Path, role: str) -> Raster:
    require_file(path, role)
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            file = rasterio.open(path)
    except RasterioError:
        raise InputError(
            f"{path}: the {role} is not a raster that GDAL reads. Give one file, such as a GeoTIFF."
        ) from None
    with file:
        if file.subdatasets and not file.count:
            raise InputError(
                f"{path}: the {role} holds several grids. Extract one, as with "
                f"gdal_translate {file.subdatasets[0]} OUT.tif."
            )
        if file.count != 1 and file.colorinterp[1:] != (ColorInterp.alpha,):
            raise InputError(
                f"{path}: the {role} has {file.count} bands, and needs one. "
                "Extract it with gdal_translate -b."
            )
        crs = CRS(file.crs.to_wkt()) if file.crs else None
        if crs is None or not (crs.is_geographic or crs.is_projected):
            raise InputError(
                f"{path}: the {role} has no CRS, so it can't be placed on the earth. "
                "Assign the right one, for example with gdal_edit -a_srs EPSG:4326."
            )
        if file.transform.is_identity or file.transform.is_degenerate:
            raise InputError(f"{path}: the {role} has no coordinates. Georeference it first.")
        # A global grid may have its first and last rows centred on the poles.
        farthest = max(abs(file.bounds.top), abs(file.bounds.bottom)) - min(file.res[1], 5)
        if crs.is_geographic and farthest > 90:
            raise InputError(
                f"{path}: the {role}'s CRS is in degrees, but its y runs to {file.bounds.top:g}. "
                "Assign the right CRS, for example with gdal_edit -a_srs."
            )
        vertical = [axis.unit_name for axis in crs.axis_info if axis.direction == "up"]
        unit = file.units[0] or file.tags(1).get("units") or next(iter(vertical), "")
        return Raster(path, crs.to_wkt(), file.transform, file.shape, file.tags(), unit)
