"""Japan's standard grid squares (JIS X 0410), and their codes."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.grid import Bounds
from pipeline.readers.tables.cells import CellError, plain
from pipeline.readers.tables.table import Table
from terrain.compiled import Floats, Integers

MESH_SPELLINGS = {
    "mesh_code": [
        *("mesh", "jis mesh", "G04a_001", "G04c_001", "G04d_001", "メッシュ", "メッシュコード"),
        *(f"{n}次メッシュ{ending}" for n in "2345" for ending in ("", "コード")),
    ]
}
# A code starts with its 80 km square. Each later step cuts a side into so many parts: with a
# digit for the row and one for the column, or for halves with one digit, 1 to 4.
_CUTS = {4: [], 6: [8], 8: [8, 10], 9: [8, 10, 2], 10: [8, 10, 2, 2], 11: [8, 10, 2, 2, 2]}
_CODE = re.compile(r"\d{4}([0-7]{2}(\d\d[1-4]{0,3})?)?")
_FIRST_LON = 100


@dataclass(frozen=True)
class Mesh:
    """The squares of one size. Rows count north from the equator, and columns east from 100° E."""

    digits: int

    @property
    def lon_step(self) -> float:
        return 1 / float(np.prod(_CUTS[self.digits]))

    @property
    def lat_step(self) -> float:
        return self.lon_step / 1.5

    @staticmethod
    def covers(box: Bounds) -> bool:
        return box.west >= _FIRST_LON and box.east < 180 and box.south >= 0 and box.north < 66

    def centres(self, rows: Integers, columns: Integers) -> tuple[Floats, Floats]:
        return _FIRST_LON + (columns + 0.5) * self.lon_step, (rows + 0.5) * self.lat_step

    def squares_at(self, lon: Floats, lat: Floats) -> tuple[Integers, Integers]:
        rows, columns = lat / self.lat_step, (lon - _FIRST_LON) / self.lon_step
        return np.floor(rows).astype(np.int64), np.floor(columns).astype(np.int64)

    def squares(self, codes: Integers) -> tuple[Integers, Integers]:
        """
        >>> [f"{axis[0]:.5f}" for axis in Mesh(8).centres(*Mesh(8).squares(np.array([53394611])))]
        ['139.76875', '35.67917']
        """
        digits = iter(codes // 10 ** np.arange(self.digits - 1, -1, -1)[:, None] % 10)
        rows, columns = (10 * next(digits) + next(digits) for _ in range(2))
        for cut in _CUTS[self.digits]:
            row, column = divmod(next(digits) - 1, 2) if cut == 2 else (next(digits), next(digits))
            rows, columns = rows * cut + row, columns * cut + column
        return rows, columns

    def codes(self, rows: Integers, columns: Integers) -> Integers:
        codes, place = np.zeros_like(rows), 1
        for cut in reversed(_CUTS[self.digits]):
            (rows, row), (columns, column) = divmod(rows, cut), divmod(columns, cut)
            codes += place * (2 * row + column + 1 if cut == 2 else 10 * row + column)
            place *= 10 if cut == 2 else 100
        return codes + place * (100 * rows + columns)


MESHES = {"10km": Mesh(6), "1km": Mesh(8), "500m": Mesh(9), "250m": Mesh(10)}


def read_squares(table: Table) -> tuple[Mesh, Integers, Integers]:
    """The squares that a table's ``mesh_code`` names."""
    codes = table.parsed("mesh_code", _code)
    lengths = codes.str.len()
    if len(wrong := codes.index[lengths != lengths.iloc[0]]):
        raise InputError(
            f"{table.path}, {wrong[0]}: the mesh code {codes[wrong[0]]} has "
            f"{lengths[wrong[0]]} digits, and the first has {lengths.iloc[0]}. "
            "Give squares of one size."
        )
    mesh = Mesh(int(lengths.iloc[0]))
    return mesh, *mesh.squares(pd.to_numeric(codes).to_numpy(np.int64))


def _code(text: str) -> str:
    code = plain(text).replace("-", "").removesuffix(".0")
    if not _CODE.fullmatch(code):
        raise CellError("which is no JIS mesh code. Write all its digits, as in 53394611.")
    return code
