"""The day counts as one NetCDF file, with CF metadata. Blocks of sea are never written."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

import netCDF4
import numpy as np
from pyproj import CRS

from pipeline.grid import Grid
from pipeline.thresholds import Threshold
from terrain.compiled import Floats, Mask

_CHUNK, _FILL = 64, np.float32(-9999)
_MEANINGS = {
    "normal": "mean number of days with global radiation at or above the threshold",
    "sd": "standard deviation over the years of the number of days at or above the threshold",
}


class CubeWriter:
    """Variables ``normal`` and ``sd`` by threshold and month, and each with ``_annual``."""

    def __init__(
        self, path: Path, grid: Grid, thresholds: Sequence[Threshold], about: Mapping[str, str]
    ) -> None:
        self._grid, self._file = grid, netCDF4.Dataset(path, "w")
        self._file.setncatts({"Conventions": "CF-1.8", **about})
        x, y = grid.centres(np.arange(grid.height), np.arange(grid.width))
        for name, values in (("y", y), ("x", x)):
            standard = f"projection_{name}_coordinate"
            self._axis(name, values, standard_name=standard, units="m", axis=name.upper())
        self._axis(
            "threshold",
            np.array([each.mj for each in thresholds]),
            long_name="daily global radiation",
            units="MJ m-2",
            as_given=", ".join(map(str, thresholds)),
        )
        self._axis("month", np.arange(1, 13, dtype="int32"), long_name="calendar month", units="1")
        self._file.createVariable("crs", "i4").setncatts(CRS(grid.lattice.crs).to_cf())

    def write(self, statistic: str, tile: Grid, land: Mask, values: Floats) -> None:
        """``values`` are by land cell, period (twelve months, then the year) and threshold."""
        monthly, annual = self._variables(statistic)
        (rows, columns), by_map = tile.within(self._grid), values.transpose(2, 1, 0)
        numbers = np.cumsum(land).reshape(land.shape) - 1
        for top in range(rows.start // _CHUNK * _CHUNK, rows.stop, _CHUNK):
            for left in range(columns.start // _CHUNK * _CHUNK, columns.stop, _CHUNK):
                down = slice(max(top, rows.start), min(top + _CHUNK, rows.stop))
                along = slice(max(left, columns.start), min(left + _CHUNK, columns.stop))
                part = _shifted(down, rows), _shifted(along, columns)
                if land[part].any():
                    block = np.full((*by_map.shape[:2], *land[part].shape), _FILL)
                    own = by_map[..., numbers[part][land[part]]]
                    block[..., land[part]] = np.where(np.isnan(own), _FILL, own)
                    monthly[:, :, down, along], annual[:, down, along] = block[:, :12], block[:, 12]

    def close(self) -> None:
        self._file.close()

    def _axis(self, name: str, values: Any, **attributes: str) -> None:
        self._file.createDimension(name, len(values))
        variable = self._file.createVariable(name, values.dtype, (name,))
        variable[:] = values
        variable.setncatts(attributes)

    def _variables(self, statistic: str) -> list[Any]:
        shapes = {statistic: ("threshold", "month"), f"{statistic}_annual": ("threshold",)}
        chunk = [min(_CHUNK, side) for side in self._grid.shape]
        for name, leading in shapes.items():
            if name not in self._file.variables:
                # One threshold to a chunk, and all its months.
                variable = self._file.createVariable(
                    name, "f4", (*leading, "y", "x"), compression="zlib", complevel=1,
                    fill_value=_FILL, chunksizes=[1, 12][: len(leading)] + chunk,
                )  # fmt: skip
                variable.set_auto_maskandscale(False)
                # Not "days", which xarray would turn into a duration.
                variable.setncatts(
                    {"long_name": _MEANINGS[statistic], "units": "1", "grid_mapping": "crs"}
                )
        return [self._file[name] for name in shapes]


@contextmanager
def open_cube(
    path: Path, grid: Grid, thresholds: Sequence[Threshold], about: Mapping[str, str]
) -> Iterator[CubeWriter]:
    with (
        _ascii_path(path) as working,
        closing(CubeWriter(working, grid, thresholds, about)) as cube,
    ):
        yield cube


@contextmanager
def _ascii_path(path: Path) -> Iterator[Path]:
    """Where to write a file that is to end up at ``path``.

    On Windows, netCDF can't write into a folder whose name is not ASCII. There the temporary folder
    holds the user's name, so the folders that all users share are tried too.
    """
    spare = None if str(path.absolute()).isascii() else _ascii_folder()
    if spare is None:
        yield path
        return
    with spare as folder:
        yield Path(folder, path.name)
        shutil.move(Path(folder, path.name), path)


def _ascii_folder() -> TemporaryDirectory[str] | None:
    for parent in (gettempdir(), os.environ.get("PUBLIC"), os.environ.get("PROGRAMDATA")):
        if parent and parent.isascii():
            with suppress(OSError):
                return TemporaryDirectory(prefix="kazehi-", dir=parent)
    return None


def _shifted(part: slice, whole: slice) -> slice:
    return slice(part.start - whole.start, part.stop - whole.start)
