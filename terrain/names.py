"""A factor is named by its kind and its parameters in metres: ``shelter_r2000_h20``."""

import difflib
import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from terrain.compiled import Floats
from terrain.kinds import KINDS, Kind
from terrain.surface import Surface, whole_cells

_NUMBER = r"(\d+(?:\.\d+)?)"
# Past this a tile's halo takes gigabytes, and a coarser cell serves as well.
_MOST_CELLS = 2000


class FactorError(ValueError):
    """A factor's name is wrong, or it can't be computed on the grid given."""


@dataclass(frozen=True)
class Factor:
    name: str
    kind: Kind
    arguments_m: tuple[float, ...]
    cell_m: float | None
    """From a closing ``_c250``: the grid that the factor is computed on, whatever the map's."""
    is_interpolated: bool = False
    """From ``_i1000`` in its place: read between that grid's centres, so it shows no steps."""

    @classmethod
    @lru_cache(maxsize=4096)
    def named(cls, name: str) -> "Factor":
        """
        >>> Factor.named("shelter_r2000_h20_c250").arguments_m
        (2000.0, 20.0)
        """
        stem = re.sub(r"_[a-z]?-?\d.*", "", name, flags=re.DOTALL)
        if stem not in KINDS:
            close = difflib.get_close_matches(stem.lower(), KINDS, n=1)
            hint = f" Did you mean {KINDS[close[0]].example}?" if close else ""
            raise FactorError(f"There is no factor {name!r}.{hint}")
        kind = KINDS[stem]
        match = re.fullmatch(stem + _pattern(kind), name, flags=re.ASCII)
        if match is None:
            raise FactorError(f"{name!r} has the wrong parameters. Write it like {kind.example}.")
        *given, letter, cell = match.groups()
        if cell and not float(cell):
            raise FactorError(f"{name}: the cell size after _{letter} must be above 0.")
        if letter == "i" and kind.is_bearing:
            raise FactorError(f"{name}: a bearing can't be interpolated. End it in _c{cell}.")
        pairs = zip(given, kind.parameters, strict=True)
        arguments = tuple(float(text or parameter.default_m or 0) for text, parameter in pairs)
        return cls(name, kind, arguments, float(cell) if cell else None, letter == "i")

    def lengths_m(self, *roles: str) -> list[float]:
        pairs = zip(self.arguments_m, self.kind.parameters, strict=True)
        return [length for length, parameter in pairs if parameter.role in roles]

    def halo(self, cell_m: float) -> int:
        """How many cells the factor reads beyond its own."""
        for length_m in self.lengths_m("window"):
            if whole_cells(length_m, cell_m) < 1:
                raise FactorError(
                    f"{self.name}: {length_m:g} m is under half a {cell_m:g} m cell. "
                    "Use a wider window or a finer grid"
                    + ("; the paper's RI0 is cell_relief_w1000_c250." if not length_m else ".")
                )
        halo = math.ceil(max(self.lengths_m("window", "reach"), default=0) / cell_m)
        if halo > _MOST_CELLS:
            raise FactorError(
                f"{self.name} reaches {halo} cells of {cell_m:g} m, and the limit is "
                f"{_MOST_CELLS}. Use a shorter reach or a coarser grid."
            )
        return halo

    def compute(self, surface: Surface) -> Floats:
        """float32 values at the surface's cells; NaN where unknown. Don't write to them."""
        # Kernels don't check bounds.
        if surface.margin() < self.halo(surface.cell_m):
            raise FactorError(f"{self.name} needs a wider margin round its cells.")
        with np.errstate(invalid="ignore", divide="ignore"):
            values = self.kind.compute(surface, *self.arguments_m).astype(np.float32, copy=False)
        if surface.has_unknown:
            return np.where(np.isnan(surface.centre_m), np.nan, values)
        return values


def _pattern(kind: Kind) -> str:
    parts = (
        f"(?:_{parameter.letter}{_NUMBER})" + ("" if parameter.default_m is None else "?")
        for parameter in kind.parameters
    )
    return "".join(parts) + f"(?:_([ci]){_NUMBER})?"
