"""The shade job, on synthetic ground whose answers are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from affine import Affine
from pyproj import Proj
from samples import hills, write_dem

import kazehi
from radiation import day_length_h
from radiation.sun import true_orbit

DATES = pd.date_range("2001-01-01", "2001-12-31")
UTM = Proj("EPSG:32654")


def by_month(daily):
    totals = pd.Series(daily).groupby(DATES.month).sum()
    totals[2] *= 28.25 / 28
    return totals.to_numpy()


def hours_above(lat, horizon):
    """Every two minutes of the year; ``horizon`` gives a tangent for a true azimuth."""
    declination, lat = true_orbit(DATES.to_numpy())[0][:, None], np.radians(lat)
    angle = (np.arange(720) + np.linspace(0, 37, 365)[:, None] % 1) * np.pi / 360
    swing = np.cos(declination) * np.cos(angle)
    up = np.sin(lat) * np.sin(declination) + np.cos(lat) * swing
    east, north = (
        -np.cos(declination) * np.sin(angle),
        np.cos(lat) * np.sin(declination) - np.sin(lat) * swing,
    )
    is_lit = up / np.hypot(east, north) > np.maximum(horizon(np.arctan2(east, north)), 0)
    return by_month(is_lit.sum(axis=1) / 30)


@pytest.fixture
def at_centre(tmp_path):
    """Maps ground given as a function of metres east and north, and reads its middle cell."""

    def run(ground, lon=141, lat=36, cell_m=100, half=40, resolution=None):
        x, y = UTM(lon, lat)
        north, east = cell_m * np.mgrid[half : -half - 1 : -1, -half : half + 1]
        reach = (half + 0.5) * cell_m
        transform = Affine(cell_m, 0, x - reach, 0, -cell_m, y + reach)
        dem = write_dem(tmp_path / "dem.tif", 100.0 + ground(east, north), transform=transform)
        box = [lon - 0.005, lat - 0.003, lon + 0.005, lat + 0.003]
        maps = kazehi.shade(dem=dem, resolution=resolution or cell_m, region=box).maps
        cell = maps.sel(x=x, y=y, method="nearest")
        hours = np.array([cell[f"sun_hours_m{month:02}"] for month in range(1, 13)])
        assert cell["sun_hours_annual"] == pytest.approx(hours.sum())
        return hours, float(cell["sky_view"])

    return run


@pytest.mark.parametrize("lat", [-34.1, 0, 66.4, 78.2])
def test_flat_ground_has_the_whole_day_and_the_whole_sky(at_centre, lat):
    """At the polar circle, the day's length bends between the latitudes that are tabulated."""
    hours, sky_view = at_centre(lambda east, north: 0 * east, lat=lat)
    assert hours == pytest.approx(by_month(day_length_h(lat, DATES)), abs=1 if lat > 66 else 0.2)
    assert sky_view == 1


@pytest.mark.parametrize(("lon", "resolution"), [(141, 100), (141, 300), (149, 100)])
def test_a_long_valley_lies_as_true_north_has_it(at_centre, lon, resolution):
    """Far from its meridian the grid is turned by 7°, and the valley with it."""
    slope, turn = np.radians(25), np.radians(UTM.get_factors(lon, 60).meridian_convergence)
    hours, sky_view = at_centre(
        lambda east, north: np.tan(slope) * np.abs(east + north) / np.sqrt(2),
        lon=lon, lat=60, resolution=resolution,
    )  # fmt: skip

    def truth(turn):
        return hours_above(60, lambda to: np.tan(slope) * np.abs(np.cos(to - turn - np.pi / 4)))

    assert hours == pytest.approx(truth(turn), rel=0.01, abs=3)
    assert sky_view == pytest.approx(np.cos(slope), abs=0.006)
    assert lon == 141 or np.abs(hours - truth(0)).max() > 10


def test_a_cone(at_centre):
    """On its top, on its flank, and at the bottom of a pit of its shape."""
    slope = np.radians(30)

    def cone(shift_m, sign):
        return lambda east, north: 4000 - sign * np.tan(slope) * np.hypot(east, north + shift_m)

    hours, sky_view = at_centre(cone(0, 1))
    assert (hours, sky_view) == (pytest.approx(hours_above(36, np.zeros_like), abs=0.5), 1)
    hours, sky_view = at_centre(cone(3000, 1))
    assert hours == pytest.approx(hours_above(36, lambda to: -np.tan(slope) * np.cos(to)), abs=6)
    assert sky_view == pytest.approx((1 + np.cos(slope)) / 2, abs=0.003)
    # Its tip is finer than any cell, so that the nearest walls are a little too steep.
    assert at_centre(cone(0, -1))[1] == pytest.approx(np.cos(slope) ** 2, abs=0.025)


@pytest.mark.parametrize("cell_m", [250, 50])
def test_a_far_wall_sinks_with_the_earths_curve(at_centre, cell_m):
    """On the finer DEM, so far a wall is read from coarser cells."""
    hours, _ = at_centre(
        lambda east, north: 1000.0 * (np.hypot(east, north) > 30_000),
        cell_m=cell_m, half=31_000 // cell_m,
    )  # fmt: skip
    curved, flat = (
        hours_above(36, lambda to, rise=rise: rise / 30_100 + 0 * to).sum()
        for rise in (1000 - 30_100**2 / 2 / 6_371_000, 1000)
    )
    assert hours.sum() == pytest.approx(curved, abs=2.5) and curved - flat > 8


@pytest.mark.parametrize(("cell_m", "resolution"), [(250, 500), (60, 60)])
def test_tiles_change_nothing(tmp_path, cell_m, resolution):
    heights = hills((40, 450)) * 5
    heights[:5, :9] = np.nan
    dem = write_dem(
        tmp_path / "dem.tif", heights, transform=Affine(cell_m, 0, 4e5, 0, -cell_m, 4e6)
    )
    whole, tiled = (
        kazehi.shade(dem=dem, resolution=resolution, tile_size=side, threads=1).maps
        for side in (4096, 100)
    )
    xr.testing.assert_identical(whole, tiled)
    assert len(whole) == 14 and whole["sky_view"].min() < 0.98
