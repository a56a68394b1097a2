"""The terms of a regression: a factor, or a power of one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from terrain.compiled import Floats

Columns = Mapping[str, Floats]
"""Each factor's values at some points, by name."""


@dataclass(frozen=True)
class Term:
    """``(factor - centre) ** power``."""

    factor: str
    power: float = 1
    centre: float = 0

    @property
    def label(self) -> str:
        """
        >>> Term("elevation", 3, 120.5).label, Term("elevation", 1 / 3).label
        ('(elevation - 120.5)^3', 'elevation^(1/3)')
        """
        if self.power < 1:
            return f"{self.factor}^(1/{1 / self.power:g})"
        return (
            self.factor if self.power == 1 else f"({self.factor} - {self.centre:g})^{self.power:g}"
        )

    def centred_on(self, stations: Columns) -> "Term":
        """Squares and cubes are taken about the stations' mean, to part them from the factor."""
        if self.power <= 1:
            return self
        return replace(self, centre=float(stations[self.factor].mean(dtype=float)))

    def values(self, columns: Columns) -> Floats:
        return (columns[self.factor].astype(float) - self.centre) ** self.power


def design_matrix(terms: Sequence[Term], columns: Columns, count: int) -> Floats:
    """One row a point and one column a term."""
    return np.array([term.values(columns) for term in terms]).reshape(len(terms), count).T


def is_usable(values: Floats) -> bool:
    """Known at every station, and not the same at all of them."""
    return bool(np.ptp(values) > 1e-6 * np.abs(values).max())
