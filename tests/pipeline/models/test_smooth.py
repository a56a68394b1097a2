"""Kriged surfaces, against refits by brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pipeline.jobs.radiation.maps import possible_days
from pipeline.models import smooth
from pipeline.models.smooth import Points, fit_surfaces, predict


def field(positions):
    return 10 + 5 * np.sin(positions[:, :1] / 4e4) + positions[:, 1:] / 5e4


def selection(count, noise, seed=0):
    random = np.random.default_rng(seed)
    points = Points(random.uniform(0, 3e5, (count, 2)), random.normal(size=(count, 2)))
    return points, field(points.positions) + random.normal(0, noise, (count, 2))


def test_the_left_out_values_are_those_of_a_whole_refit_without_each_station():
    points, values = selection(34, 1)
    weights = np.where(np.arange(34) % 5, 1, 0.25)
    # A station with no weight still counts in the spacing, so the candidates stay the same.
    (surface,) = fit_surfaces(points, [values], [weights])
    for i in range(34):
        without = fit_surfaces(points, [values], [weights * (np.arange(34) != i)])
        alone = Points(points.positions[i : i + 1], points.terrain[i : i + 1])
        assert predict(points, without, alone)[0, 0] == pytest.approx(surface.left_out[i], abs=2e-3)


def test_a_known_field_is_recovered_and_a_wild_station_makes_no_bulls_eye():
    points, values = selection(150, 0.5)
    values[0] += 6
    surfaces = fit_surfaces(points, [values], [np.ones(150)])
    places = selection(500, 0, seed=1)[0]
    assert np.std(predict(points, surfaces, places)[:, 0] - field(places.positions)) < 0.45
    assert (predict(points, surfaces, points)[0, 0] - field(points.positions)[0] < 2.5).all()


def test_terrain_enters_where_it_matters_and_is_not_extrapolated():
    points, values = selection(80, 0.2)
    (surface,) = fit_surfaces(points, [values + 2 * points.terrain[:, :1]], [np.ones(80)])
    assert surface.covariance.terrain == smooth._TERRAIN_VARIANCE
    highest = points.terrain[:, 0].max()
    places = Points(np.zeros((3, 2)), np.array([[0, 0], [highest, 0], [50, 0]]))
    low, high, beyond = predict(points, [surface], places)[:, 0, 0]
    assert (high - low, beyond) == (pytest.approx(2 * highest, rel=0.05), high)


@given(arrays("float32", (3, 13, 4), elements=st.floats(-40, 80, width=32)))
def test_any_values_become_possible_days(values):
    lengths = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    days = possible_days(lengths, values)
    assert (days >= 0).all() and (days[:, :12] <= lengths[:, None]).all()
    assert (np.diff(days, axis=2) <= 0).all()
    assert days[:, 12] == pytest.approx(days[:, :12].sum(axis=1), abs=1e-3)
