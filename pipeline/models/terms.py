"""The terms of a regression: a factor, or a power of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.models.sites import Columns, Sites
from terrain.compiled import Floats, Integers, kernel


@dataclass(frozen=True)
class Term:
    """``coefficient * (factor - centre) ** power``, with the factor held between two limits.

    A power of 0 stands for the logarithm, and a square root keeps its factor's sign.
    """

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
        if not self.power:
            return f"ln({self.factor})"
        if self.power < 1:
            return f"{self.factor}^(1/{1 / self.power:g})"
        raised = f"({self.factor} - {self.centre:g})^{self.power:g}"
        return self.factor if self.power == 1 else raised

    def centred_on(self, stations: Columns) -> "Term":
        """Squares and cubes are taken about the stations' mean, to part them from the factor."""
        if self.power <= 1:
            return self
        return replace(self, centre=float(stations[self.factor].mean(dtype=float)))


class Design:
    """Some terms' powers at some sites, without their coefficients."""

    def __init__(self, terms: Sequence[Term], sites: Sites, means: Floats | None = None) -> None:
        """With ``means``, each power is taken about its mean, and is 0 where unknown."""
        self._means = np.empty(0) if means is None else means
        self._table, self._count = sites.factors.matrix, len(sites)
        self._rows = sites.factors.rows(term.factor for term in terms)
        # None becomes NaN, which no value passes.
        shapes = [(term.low, term.high, term.centre, term.power) for term in terms]
        self._shapes = np.array(shapes, float).reshape(-1, 4)

    def part(self, start: int, most: int) -> Floats:
        """A row for each term, and a column for each of up to ``most`` sites."""
        return _powers(
            self._table,
            self._rows,
            self._shapes,
            self._means,
            start,
            min(most, self._count - start),
        )


def design_matrix(terms: Sequence[Term], sites: Sites) -> Floats:
    """One row a point and one column a term."""
    return Design(terms, sites).part(0, len(sites)).T


def with_coefficients(terms: Sequence[Term], coefficients: Floats, means: Floats) -> list[Term]:
    fitted = zip(terms, coefficients.tolist(), means.tolist(), strict=True)
    return [replace(term, coefficient=slope, mean=mean) for term, slope, mean in fitted]


def is_usable(values: Floats) -> bool:
    """Known at every station, and not the same at all of them."""
    return bool(np.ptp(values) > 1e-6 * np.abs(values).max())


@kernel
def _powers(
    table: Floats, rows: Integers, shapes: Floats, means: Floats, start: int, count: int
) -> Floats:
    powers = np.empty((len(rows), count))
    for i in range(len(rows)):
        values, out = table[rows[i], start:], powers[i]
        low, high, centre, power = shapes[i, 0], shapes[i, 1], shapes[i, 2], shapes[i, 3]
        for j in range(count):
            value = low if values[j] < low else values[j]
            out[j] = (high if value > high else value) - centre
        if power == 0.5:
            for j in range(count):
                out[j] = np.copysign(np.sqrt(abs(out[j])), out[j])
        elif power == 0:
            for j in range(count):
                out[j] = np.log(out[j])
        elif power != 1:
            for j in range(count):
                out[j] **= power
        if len(means):
            for j in range(count):
                out[j] = out[j] - means[i] if out[j] == out[j] else 0.0
    return powers
