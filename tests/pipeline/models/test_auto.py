"""The parts of the default method, against independent truths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from pipeline.models.auto import AutoMethod, damped_choices, kriging_choices
from pipeline.models.quantity import Quantity
from pipeline.models.residuals import DampedDistance, Kriging, Neighbourhood, Spread
from pipeline.models.ridge import fit_ridge
from pipeline.models.sites import Sites
from pipeline.models.terms import Term
from pipeline.models.uncertainty import Domain, ErrorCurve
from pipeline.models.validation import block_folds, held_out, random_folds, rmse

seeds = st.integers(0, 2**32)
CATALOGUE = {"a": [Term("a")], "b": [Term("b")], "idle": [Term(f"x{i}") for i in range(40)]}


def random_sites(rng, count):
    names = ["a", "b", *(f"x{i}" for i in range(40))]
    return Sites(rng.uniform(0, 1e5, (count, 2)), {name: rng.normal(size=count) for name in names})


def test_ridge_is_the_posterior_mean_at_the_greatest_evidence():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(120, 12))
    x -= x.mean(axis=0)
    y = x @ (rng.normal(size=12) * np.repeat([1, 0.2], 6)) + rng.normal(size=120)
    y -= y.mean()

    def covariance(logs):
        return x * np.exp(np.repeat(logs[:2], 6)) @ x.T + np.exp(logs[2]) * np.eye(120)

    best = minimize(
        lambda logs: -multivariate_normal(cov=covariance(logs)).logpdf(y), np.zeros(3)
    ).x
    truth = np.exp(np.repeat(best[:2], 6)) * (x.T @ np.linalg.solve(covariance(best), y))
    fit = fit_ridge(x, y, np.repeat([0, 1], 6), np.full(2, 1e-9))
    np.testing.assert_allclose(fit.coefficients, truth, atol=2e-3)
    penalties, rest = (
        np.diag([0, *np.exp(best[2] - np.repeat(best[:2], 6))]),
        np.c_[np.ones(119), x[1:]],
    )
    without_first = np.linalg.solve(rest.T @ rest + penalties, rest.T @ y[1:])
    assert fit.left_out[0] == pytest.approx(y[0] - np.r_[1, x[0]] @ without_first, abs=5e-3)


@given(seeds)
def test_kriging_equals_the_gaussian_conditional_mean(seed):
    rng = np.random.default_rng(seed)
    stations, points, values = rng.random((12, 2)), rng.random((5, 2)), rng.normal(size=12)
    between = 0.7 * np.exp(-cdist(stations, stations) / 0.4) + 0.3 * np.eye(12)
    truth = 0.7 * np.exp(-cdist(points, stations) / 0.4) @ np.linalg.solve(between, values)
    np.testing.assert_allclose(
        Spread(stations, values, Kriging(16, 0.4, 0.3)).predict(points), truth
    )


@given(seeds)
def test_damped_residuals_have_no_steps_and_fade_far_away(seed):
    rng = np.random.default_rng(seed)
    spread = Spread(rng.random((30, 2)), rng.uniform(-1, 1, 30), DampedDistance(5, 2, 0.1, 0.05))
    along = spread.predict(np.c_[np.linspace(0, 1, 5000), np.full(5000, 0.5)])
    assert np.abs(np.diff(along)).max() < 0.005
    assert abs(spread.predict(np.array([[50.0, 50]]))[0]) < 1e-4


@pytest.mark.parametrize("weighting", [DampedDistance(5, 1, 0.2, 0.05), Kriging(8, 0.3, 0.2)])
def test_leave_one_out_estimates_equal_leaving_each_out(weighting):
    rng = np.random.default_rng(1)
    places, values = rng.random((20, 2)), rng.normal(size=20)
    truth = [
        Spread(np.delete(places, i, 0), np.delete(values, i), weighting).predict(places[[i]])[0]
        for i in range(20)
    ]
    np.testing.assert_allclose(Neighbourhood(places, 16).estimates(values, weighting), truth)


@pytest.mark.parametrize("weightings", [damped_choices, kriging_choices])
def test_terrain_and_a_regional_wave_are_both_recovered(weightings):
    rng = np.random.default_rng(2)
    stations, elsewhere = random_sites(rng, 400), random_sites(rng, 300)

    def truth(sites):
        return 2 * sites.factors["a"] + np.sin(sites.positions[:, 0] / 15_000)

    model = AutoMethod(Quantity(CATALOGUE), weightings=weightings).fit(
        stations, truth(stations) + rng.normal(0, 0.1, 400)
    )
    assert rmse(model.predict(elsewhere) - truth(elsewhere)) < 0.25
    assert rmse(model.equation.predict(elsewhere) - truth(elsewhere)) > 0.6


def test_an_interaction_is_recovered():
    rng = np.random.default_rng(3)
    stations, elsewhere = random_sites(rng, 200), random_sites(rng, 200)
    observed, truth = (sites.factors["a"] * sites.factors["b"] for sites in (stations, elsewhere))
    model = AutoMethod(Quantity({"both": [Term("a"), Term("b")]})).fit(stations, observed)
    assert rmse(model.predict(elsewhere) - truth) < 0.3 * truth.std()


def test_twins_constants_gaps_and_more_factors_than_stations():
    rng = np.random.default_rng(4)
    sites = random_sites(rng, 25)
    sites.factors["x0"][:], sites.factors["x1"][:3], sites.factors["x2"][:] = 7, np.nan, np.nan
    observed, method = (
        5 + sites.factors["a"] + rng.normal(0, 0.2, 25),
        AutoMethod(Quantity(CATALOGUE)),
    )
    once = held_out(method, sites, observed, random_folds(sites.positions)).predicted
    assert rmse(once - observed) < 0.4
    twice = sites[np.tile(np.arange(25), 2)]
    again = held_out(
        method, twice, np.r_[observed + 0.1, observed - 0.1], random_folds(twice.positions)
    )
    np.testing.assert_allclose(again.predicted, np.tile(once, 2))


@given(seeds, st.integers(10, 200))
def test_blocks_are_ten_separate_areas_of_like_size(seed, count):
    places = np.random.default_rng(seed).uniform(0, 1e7, (count, 2))
    folds = block_folds(places)
    assert len(np.bincount(folds)) == 10
    assert np.ptp(np.bincount(folds)) <= 1
    for fold in range(10):
        own = places[folds == fold]
        inside = ((places >= own.min(axis=0)) & (places <= own.max(axis=0))).all(axis=1)
        assert set(folds[inside]) == {fold}


def test_the_error_curve_finds_a_known_growth_with_distance():
    rng = np.random.default_rng(5)
    distances = rng.uniform(0, 100, 20_000)
    predicted = rng.uniform(2, 8, 20_000)
    observed = predicted * (1 + rng.normal(0, 0.1 + distances / 500))
    curve = ErrorCurve.of(observed, predicted, distances, offset=0)
    np.testing.assert_allclose(
        curve.at(np.array([5, 10]), np.array([25, 75])), [0.75, 2.5], rtol=0.05
    )


def test_a_few_summits_do_not_vouch_for_the_heights_below_them():
    heights = np.r_[np.linspace(0, 1000, 899), 3700, 3776]
    domain = Domain.of(Sites(np.zeros((901, 2)), {"z": heights}), ["z"])
    excess = domain.excess(Sites(np.zeros((3, 2)), {"z": np.array([500, 2050, np.nan])}))
    np.testing.assert_allclose(excess, [0, 1, 3], atol=0.01)
