"""Radiation under a sky of pure air, which scatters and does not absorb.

It stands in for Collmann's table, which Sekihara and Murayama (1957) used and we lack.
"""

import numpy as np
from numpy.typing import ArrayLike

from radiation.arrays import Floats
from radiation.sun import daily_course, extraterrestrial_mj, sunset_angle, true_orbit

_WAVELENGTHS_UM = np.geomspace(0.3, 4, 200)
_SUN_K, _PLANCK_UM_K = 5772, 14_388
_DEPTH_AT_1_UM = 0.0088  # optical depth at sea level; it falls with the fourth power of wavelength
_STEPS = 24


def transmittance(sun_sine: Floats) -> Floats:
    """Of direct and scattered light together, over black ground.

    Eddington's solution for each wavelength, weighted by the spectrum of a black-body sun:
    T = ((2/3 + μ) + (2/3 − μ) exp(−τ/μ)) / (4/3 + τ).
    """
    sines, depth = np.linspace(1e-3, 1, 200)[:, None], _DEPTH_AT_1_UM / _WAVELENGTHS_UM**4
    passed = (2 / 3 + sines + (2 / 3 - sines) * np.exp(-depth / sines)) / (4 / 3 + depth)
    energy = _WAVELENGTHS_UM**-4 / np.expm1(_PLANCK_UM_K / _SUN_K / _WAVELENGTHS_UM)
    return np.interp(sun_sine, sines[:, 0], passed @ energy / energy.sum())


def rayleigh_sky_mj(lat: ArrayLike, date: ArrayLike) -> Floats:
    """The day's radiation on level ground at sea level, in MJ/m²."""
    level, swing, _ = daily_course(lat, date, true_orbit)
    angles = sunset_angle(level, swing)[..., None] * (np.arange(_STEPS) + 0.5) / _STEPS
    sines = np.maximum(level[..., None] + swing[..., None] * np.cos(angles), 1e-12)
    return extraterrestrial_mj(lat, date) * np.average(transmittance(sines), -1, sines)
