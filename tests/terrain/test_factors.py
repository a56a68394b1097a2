import numpy as np
import pytest
from brute_force import Ground
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from terrain import FactorError, factor
from terrain.kinds import KINDS

CELL_M = 50
LENGTHS = {
    "window": st.integers(1, 7),
    "reach": st.integers(2, 40).map(lambda halves: halves / 2),
    "bearing": st.sampled_from([0, 22.5, 45, 90, 100, 200, 270, 337.5]),
    "height": st.sampled_from([0, 10, 25, 200]),
}


@st.composite
def terrains(draw):
    """Coarse height steps make ties common; quarters are exact in float32."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.integers(1, 18)), draw(st.integers(1, 18))
    heights = rng.integers(-3, 30, shape) * draw(st.sampled_from([0.25, 5.0, 250.0]))
    heights[rng.random(shape) < draw(st.sampled_from([0, 0.1, 0.7]))] = np.nan
    return heights, rng.random(shape) < draw(st.sampled_from([0, 0.02, 0.3]))


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"latitude"}))
@given(terrain=terrains(), data=st.data())
def test_factor_equals_brute_force(kind, terrain, data):
    heights, sea = terrain
    name, arguments = kind, []
    for parameter in KINDS[kind].parameters:
        arguments.append(data.draw(LENGTHS[parameter.role]))
        scale = 1 if parameter.role in ("height", "bearing") else CELL_M
        name += f"_{parameter.letter}{arguments[-1] * scale:g}"
    ground, expected = Ground(heights, sea, CELL_M), np.full(heights.shape, np.nan)
    for at in ground.known:
        expected[at] = getattr(ground, kind)(at, *arguments)
    if kind.endswith("distance"):
        expected *= CELL_M
    actual = factor(name, heights, cell_m=CELL_M, sea=sea)
    np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-4)


@pytest.mark.parametrize("radius", [1, 9, 40, 160])
def test_wide_windows_agree_with_scipy(radius):
    heights = np.random.default_rng(1).uniform(-400, 8800, (150, 170)).astype(np.float32)
    side, exact = 2 * radius + 1, heights.astype(float)
    highest = ndimage.maximum_filter(heights, side, mode="nearest")
    np.testing.assert_array_equal(factor(f"rise_r{radius}", heights, cell_m=1), highest - heights)
    count, first, second = (
        ndimage.uniform_filter(exact**p, side, mode="constant") for p in range(3)
    )
    rms = np.sqrt((second - 2 * exact * first) / count + exact**2)
    np.testing.assert_allclose(factor(f"rms_r{radius}", heights, cell_m=1), rms, atol=0.01)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("relief_r3000", 0),
        ("rms_r4000", 0),
        ("height_range_r2000", 0),
        ("depth_r1000", 0),
        ("height_above_mean_r5000", 0),
        ("height_spread_r5000", 0),
        ("slope_r1000", 0),
        ("mean_horizon_r5000", 0),
        ("cell_relief_w4000", 0),
        ("position_r1000", 0.5),
        ("shelter_r2000_h0", 100),
        ("land_ratio_r10000", 100),
        ("flow_coast_angle_r3000_h0", 0),
    ],
)
def test_flat_plateau_has_no_relief_at_its_edge(name, expected):
    assert (factor(name, np.full((15, 21), 1234.567), cell_m=1000) == expected).all()


def ring_with_open_cells(numbers):
    """The paper's Figure 9: R = 5, with ring cells numbered from 1 at north."""
    north = [(0, c) for c in range(5, 10)]
    east, south = [(r, 10) for r in range(10)], [(10, c) for c in range(10, 0, -1)]
    west, rest = [(r, 0) for r in range(10, 0, -1)], [(0, c) for c in range(5)]
    heights = np.full((11, 11), 500.0)
    heights[5, 5] = 0
    for number in numbers:
        heights[(north + east + south + west + rest)[number - 1]] = 0
    return heights


@pytest.mark.parametrize(
    ("numbers", "degrees"),
    [(range(2, 10), 45), ([*range(2, 10), 20, 21], 45), ([39, 40, 1, 2, 3, 21], 0), ([31], 270)],
)
def test_worked_flow_direction(numbers, degrees):
    heights = ring_with_open_cells(numbers)
    assert factor("flow_direction_r5000_h100", heights, cell_m=1000)[5, 5] == degrees


def test_latitude_is_that_of_the_cell():
    values = factor("latitude", np.zeros((2, 3)), cell_m=1, latitude_deg=[[40], [39]])
    assert values.tolist() == [[40] * 3, [39] * 3]


def test_masked_and_column_major_arrays_are_read_and_left_unchanged():
    heights = np.ma.masked_equal(np.asfortranarray([[1, 2, 3], [4, -9999, 6]]), -9999)
    np.testing.assert_array_equal(
        factor("depth_r1", heights, cell_m=1), [[0, 1, 1], [3, np.nan, 4]]
    )
    assert heights.data[1, 1] == -9999


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("sheltr_r2000_h20", "Did you mean shelter_r2000_h20"),
        ("shelter_r2000", "wrong parameters"),
        ("shelter_r2000_h-5", "wrong parameters"),
        ("shelter_r100_h20", "under half a 1000 m cell"),
        ("relief_r0", "cell_relief_w1000_c250"),
        ("relief_r9000000", "coarser grid"),
        ("relief_r2000_c250", "cells of 1000 m"),
        ("latitude", "needs latitude_deg"),
        ("../elevation", "no factor"),
    ],
)
def test_bad_name_says_why(name, message):
    with pytest.raises(FactorError, match=message):
        factor(name, np.zeros((3, 3)), cell_m=1000)
