"""The one-parameter distribution of Liu and Jordan in Bendt's form, for comparison."""

from dataclasses import dataclass

import numpy as np

from radiation.arrays import Floats

_LEAST = 0.05
# An even count keeps the slope 0, where the formulas are 0/0, out of the table.
_SLOPES = np.linspace(-60, 60, 4000)
_MEAN_PLACES = 1 / -np.expm1(-_SLOPES) - 1 / _SLOPES


@dataclass(frozen=True)
class LiuJordan:
    """A density that grows as exp(γK) between two limits; γ gives it the month's mean."""

    mean: Floats

    def exceedance(self, clearness: Floats) -> Floats:
        greatest = 0.6313 + 0.267 * self.mean - 11.9 * (self.mean - 0.75) ** 8
        width = np.maximum(greatest, self.mean + 0.02) - _LEAST
        slope = np.interp((self.mean - _LEAST) / width, _MEAN_PLACES, _SLOPES)
        slope = np.where(slope == 0, 1e-9, slope)
        return 1 - np.expm1(slope * np.clip((clearness - _LEAST) / width, 0, 1)) / np.expm1(slope)
