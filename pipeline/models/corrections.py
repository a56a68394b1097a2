"""The default method's two ways to correct its regression by the stations' residuals."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from pipeline.models.kriging import Pattern
from pipeline.models.lattice import interpolated
from pipeline.models.residuals import DampedDistance, Neighbourhood, Spread
from terrain.compiled import Floats

_NEIGHBOURS = 48


@dataclass(frozen=True)
class HeightScale:
    """Standardises heights, within the stations' range. The default makes them all 0."""

    mean_m: float = 0
    spread_m: float = 1
    low_m: float = 0
    high_m: float = 0

    @classmethod
    def of(cls, heights_m: Floats) -> "HeightScale":
        heights_m = heights_m.astype(float)
        return cls(heights_m.mean(), max(heights_m.std(), 1), heights_m.min(), heights_m.max())

    def __call__(self, heights_m: Floats) -> Floats:
        held_m = heights_m.astype(float).clip(self.low_m, self.high_m)
        return np.nan_to_num(held_m - self.mean_m) / self.spread_m


@dataclass(frozen=True)
class KrigedResiduals:
    pattern: Pattern
    scale: HeightScale = field(default_factory=HeightScale)
    level: float = 0
    """The part of the pattern that has been moved into the equation."""

    def predict(self, positions: Floats, heights_m: Floats) -> Floats:
        return self.pattern.at(positions, self.scale(heights_m))[:, 0] - self.level


@dataclass(frozen=True)
class DampedResiduals:
    spread: Spread
    weighting: DampedDistance

    def predict(self, positions: Floats, heights_m: Floats) -> Floats:
        def surface(nodes: Floats) -> Floats:
            return self.spread.predict(nodes)[:, None]

        return interpolated(
            surface, np.ascontiguousarray(positions, float), self.weighting.softening_m / 8
        )[:, 0]


def damped_choices(spacing_m: float) -> Iterator[DampedDistance]:
    """Softened over more than the stations' spacing, so that none makes a bull's-eye."""
    for softening, reach in product((1.5, 3), (0.25, 0.5, 1, 4)):
        yield DampedDistance(_NEIGHBOURS, 2, reach * softening * spacing_m, softening * spacing_m)


def best_damped(
    positions: Floats, residuals: Floats, left_out: Floats
) -> tuple[DampedResiduals | None, Floats]:
    """By leave-one-out error, and with the errors that it leaves. None may be best."""
    near = Neighbourhood(positions, _NEIGHBOURS)
    errors: dict[DampedDistance | None, Floats] = {None: left_out}
    for each in damped_choices(near.spacing_m):
        errors[each] = left_out - near.estimates(left_out, each)
    best = min(errors, key=lambda each: errors[each] @ errors[each])
    if best is None:
        return None, left_out
    return DampedResiduals(Spread(positions, residuals, best), best), errors[best]
