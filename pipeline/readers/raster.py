"""Reads a raster file, a window at a time."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from pipeline.errors import InputError
from pipeline.readers.text import require_file
from terrain.compiled import Floats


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
            window = Window(left, top, right - left, bottom - top)
            part = values[top - rows.start :, left - columns.start :]
            part[: bottom - top, : right - left] = self._values(window=window)
        return values

    def overview(self, most_cells: int) -> Floats:
        """Evenly picked cells of the whole raster; all of them, if there are few enough."""
        stride = int(np.ceil(np.sqrt(self.shape[0] * self.shape[1] / most_cells)))
        return self._values(out_shape=tuple(-(-side // stride) for side in self.shape))

    def _values(self, **part: object) -> Floats:
        try:
            with rasterio.open(self.path) as file:
                stored = file.read(1, masked=True, out_dtype="float32", **part)
                scale, offset = file.scales[0], file.offsets[0]
        except RasterioError as error:
            raise InputError(
                f"{self.path}: the file is damaged or cut short ({error.__cause__ or error}). "
                "Copy or download it again."
            ) from None
        values = stored.filled(np.nan)
        values[(values == -9999) | (np.abs(values) > 1e30)] = np.nan  # undeclared nodata
        return self.convert(values * scale + offset)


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
        if file.count != 1:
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
        return Raster(
            path, crs.to_wkt(), file.transform, file.shape, file.tags(), file.units[0] or ""
        )
