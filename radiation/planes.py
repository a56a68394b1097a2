"""From a day's radiation on open, level ground to that on a tilted or shaded plane."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from radiation.arrays import Floats

ALBEDO = 0.2
SHORT_DAY_H = 2 * 81.4 / 15
"""Days up to this length take the winter curve of ``diffuse_fraction``."""


def diffuse_fraction(clearness: Floats, short_day: Floats | float) -> Floats:
    """Of a day's radiation, by the daily correlation of Erbs, Klein and Duffie (1982).

    ``short_day`` is 1 for a winter's day and 0 for any other, or a period's share of such days.

    >>> diffuse_fraction(np.array([0.1, 0.5, 0.8]), 0).round(3).tolist()
    [1.0, 0.608, 0.175]
    """
    winter = polyval(clearness, (1, -0.2727, 2.4495, -11.9514, 9.3879))
    other = polyval(clearness, (1, 0.2832, -2.5557, 0.8448))
    winter = np.where(clearness < 0.715, winter, 0.143)
    other = np.where(clearness < 0.722, np.minimum(other, 1), 0.175)
    return short_day * winter + (1 - short_day) * other


def beam_transmittance(sine: Floats) -> Floats:
    """A clear sky's, by the sine of the sun's height: 0.7 ^ (m ^ 0.678) (Meinel and Meinel, 1976).

    The air mass m is that of Kasten and Young (1989).
    """
    air_mass = 1 / (sine + 0.50572 * (np.degrees(np.arcsin(sine)) + 6.07995) ** -1.6364)
    return 0.7 ** (air_mass**0.678)


def plane_gains(beam_ratio: Floats, sky_view: Floats) -> tuple[Floats, Floats]:
    """What a plane receives for each unit of beam, and of diffuse, on open and level ground.

    The sky is even (Liu and Jordan, 1963), and the ground that fills the rest of the view reflects:
    H_plane = H_beam R + H_diffuse V + ρ (H_beam + H_diffuse) (1 − V).
    """
    reflected = ALBEDO * (1 - sky_view)
    return beam_ratio + reflected, sky_view + reflected
