"""Horizons against a plain loop, and kernels on an install that can keep no cache."""

import math

import numba.core.caching
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from terrain.compiled import kernel
from terrain.skyline import RAYS, halo_cells, skyline


def by_loop(heights, cell_m, row, column, own_m, bearing, near_m, far_m):
    south, east, best = -math.cos(bearing), math.sin(bearing), -1
    main = max(abs(south), abs(east))
    for line in range(1, 100):
        cells = (line - row % 1) / main
        if near_m < round(distance_m := cells * cell_m, 6) <= far_m:
            y, x = round(row + cells * south, 6), round(column + cells * east, 6)
            first, second = (
                heights[math.floor(y), math.floor(x)],
                heights[math.ceil(y), math.ceil(x)],
            )
            height = first + (y % 1 + x % 1) * (second - first) - distance_m**2 / 2 / 6_371_000
            best = np.fmax(best, (height - own_m) / distance_m)
    return best


@settings(max_examples=12)
@given(st.integers(0, 99), st.integers(1, 4), st.sampled_from([1, 70]), st.sampled_from([0, 2500]))
def test_horizons_equal_a_plain_loop(seed, parts, columns, near_m):
    random, halo = np.random.default_rng(seed), halo_cells(900, 9000)
    heights = random.uniform(0, 900, (2 * parts + 2 * halo, columns * parts + 2 * halo))
    heights[random.random(heights.shape) < 0.05] = np.nan
    observers = np.full((2, columns), np.nan)
    observers[[0, 0, 1], [random.integers(columns), -1, 0]] = random.uniform(0, 900, 3)
    centre = halo + (parts - 1) / 2
    truth = [
        [
            by_loop(
                heights, 900, centre + i * parts, centre + j * parts, observers[i, j],
                2 * np.pi * ray / RAYS, near_m, 9000,
            )
            for ray in range(RAYS)
        ]
        for i, j in np.argwhere(np.isfinite(observers))
    ]  # fmt: skip
    found = skyline(heights, 900, observers, parts, (near_m, 9000))
    assert found == pytest.approx(np.array(truth), abs=1e-5)


def test_a_kernel_compiles_where_no_cache_can_be_written(monkeypatch):
    def read_only(self):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", read_only)
    with pytest.raises(RuntimeError, match="no locator available"):
        numba.njit(cache=True)(lambda x: x)
    assert kernel(lambda x: x + 1)(1) == 2
