"""The terms of a regression: a factor, or a power of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.models.sites import Columns, Sites
from terrain.compiled import Floats


@dataclass(frozen=True)
class Term:
    """``coefficient * (factor - centre) ** power``, with the factor held between two limits."""

    factor: str
    power: float = 1
    centre: float = 0
    low: float | None = None
    high: float | None = None
    coefficient: float = 0
    mean: float = 0
    """Of the power at the stations; stands in where the factor is unknown."""

    @property
    def label(self) -> str:
        """
        >>> Term("elevation", 3, 120.5).label, Term("elevation", 1 / 3).label
        ('(elevation - 120.5)^3', 'elevation^(1/3)')
        """
        if self.power < 1:
            return f"{self.factor}^(1/{1 / self.power:g})"
        raised = f"({self.factor} - {self.centre:g})^{self.power:g}"
        return self.factor if self.power == 1 else raised

    def centred_on(self, stations: Columns) -> "Term":
        """Squares and cubes are taken about the stations' mean, to part them from the factor."""
        if self.power <= 1:
            return self
        return replace(self, centre=float(stations[self.factor].mean(dtype=float)))

    def values(self, columns: Columns) -> Floats:
        """The power, without its coefficient."""
        values = columns[self.factor].astype(float)
        if (self.low, self.high) != (None, None):
            np.clip(values, self.low, self.high, out=values)
        values -= self.centre
        return values if self.power == 1 else values**self.power


def design_matrix(terms: Sequence[Term], sites: Sites) -> Floats:
    """One row a point and one column a term."""
    return np.reshape([term.values(sites.factors) for term in terms], (len(terms), len(sites))).T


def with_coefficients(terms: Sequence[Term], coefficients: Floats, means: Floats) -> list[Term]:
    fitted = zip(terms, coefficients.tolist(), means.tolist(), strict=True)
    return [replace(term, coefficient=slope, mean=mean) for term, slope, mean in fitted]


def is_usable(values: Floats) -> bool:
    """Known at every station, and not the same at all of them."""
    return bool(np.ptp(values) > 1e-6 * np.abs(values).max())
