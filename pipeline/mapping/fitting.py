"""One map's model: fitted to its stations, and scored on stations that it has not seen."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from pipeline.mapping.prediction import FieldModel
from pipeline.models.auto import AutoMethod
from pipeline.models.baselines import Baseline, KrigingWithHeight
from pipeline.models.height import WindProfile
from pipeline.models.model import Method, Model
from pipeline.models.paper import PaperMethod
from pipeline.models.quantity import Quantity
from pipeline.models.regional import Regional
from pipeline.models.regression import PrincipalComponents, Regression, Stepwise
from pipeline.models.sites import Sites
from pipeline.models.stored import StoredField
from pipeline.models.terms import is_usable
from pipeline.models.uncertainty import GROWTH, Domain, ErrorCurve
from pipeline.models.validation import (
    HeldOut,
    block_folds,
    held_out,
    is_clearly_less,
    random_folds,
    rmse,
)
from pipeline.models.wide_catalogue import AIRPORT, ELEVATION, GLOBE
from pipeline.settings import StationJob
from pipeline.summary import MapSummary
from pipeline.workers import Workers
from pipeline.writers.style import Layer
from terrain.compiled import Floats

_FOLDS = {"random": random_folds, "blocks": block_folds}
# Within about 3 km.
_AT_AN_AIRPORT = 0.1


@dataclass(frozen=True)
class Fit:
    field: FieldModel
    stored: StoredField
    table: pd.DataFrame
    """observed, fitted, residual and held_out, for each station used."""
    scores: MapSummary


def methods_for(job: StationJob, quantity: Quantity) -> dict[str, Method]:
    """The job's own method, then those that it is scored beside."""
    regression: Regression = Stepwise(
        job.f_enter, job.f_enter if job.f_remove is None else job.f_remove
    )
    if job.regression == "pca":
        regression = PrincipalComponents(job.components)
    others: dict[str, Method] = {
        "paper": PaperMethod(regression, job.scan, quantity.low, quantity.high),
        "kriging_with_height": KrigingWithHeight(),
        "inverse_distance": Baseline(interpolate=True),
        "mean": Baseline(interpolate=False),
    }
    if job.method == "paper":
        return others
    residuals = job.residuals or ("idw" if quantity.is_speed else "kriging")
    return {"auto": AutoMethod(quantity, residuals), **others}


def fit_layers(
    observed: Mapping[Layer, pd.Series],
    methods: Mapping[str, Method],
    sites: Sites,
    descriptors: Collection[str],
    profile: WindProfile,
    workers: Workers,
) -> list[Fit]:
    """Each series has a row for each site, NaN where it has no value."""
    own = next(iter(methods))

    def known(layer: Layer) -> tuple[Sites, Floats]:
        return sites[observed[layer].notna().to_numpy()], observed[layer].dropna().to_numpy()

    def trial(task: tuple[str, str, Layer]) -> HeldOut:
        stations, values = known(task[2])
        return held_out(methods[task[0]], stations, values, _FOLDS[task[1]](stations.positions))

    tasks = list(product(methods, _FOLDS, observed))
    trials = dict(zip(tasks, workers.map("Cross-validation", trial, tasks), strict=True))

    method = methods[own]
    if isinstance(method, AutoMethod):
        models = method.fit_each(sites, [each.to_numpy() for each in observed.values()])
    else:
        models = [method.fit(*known(layer)) for layer in observed]

    def fit(layer: Layer, model: Model) -> Fit:
        (stations, values), rows = known(layer), observed[layer].dropna().index
        held = {kind: {name: trials[name, kind, layer] for name in methods} for kind in _FOLDS}
        near, far = held["random"][own], held["blocks"][own]
        pooled = (np.tile(values, 2), np.r_[near.predicted, far.predicted])
        errors = ErrorCurve.of(
            *pooled, np.r_[near.distance_m, far.distance_m], model.equation.log_offset
        )
        domain = Domain.of(stations, descriptors, GROWTH if own == "auto" else None)
        gain = profile.ratios(stations)
        columns = {"observed": values, "fitted": model.equation.predict(stations)}
        columns |= {"residual": values - columns["fitted"], "held_out": near.predicted}
        table = pd.DataFrame(columns, rows).mul(gain, axis=0)
        misses = {
            kind: {name: gain * (trial.predicted - values) for name, trial in each.items()}
            for kind, each in held.items()
        }
        scores = _scores(table, misses, stations)
        scores["regression"] = model.details()
        stored = _stored(layer, model, stations, values, far.trend, domain)
        return Fit(
            FieldModel(layer, model, errors, domain, stations.positions, profile),
            stored,
            table,
            scores,
        )

    return list(map(fit, observed, models))


def _stored(
    layer: Layer,
    model: Model,
    stations: Sites,
    observed: Floats,
    unaided: Floats,
    domain: Domain,
) -> StoredField:
    """``unaided`` is what the equation alone predicts in held-out blocks."""
    equation = model.equation
    if model.residuals and not model.bounds_trend and set(GLOBE) <= set(stations.factors):
        pattern = model.residuals.predict(stations.positions, stations.factors[ELEVATION])
        equation = replace(equation, regional=Regional.of(stations, pattern))
    errors = ErrorCurve.of(observed, unaided, None, equation.log_offset)
    # With no stations to correct it, an equation in position holds only where they stood.
    position = [name for name in GLOBE if name in equation.factor_names]
    domain = Domain.of(stations, [*domain.ranges, *position], domain.growth)
    error = rmse(unaided - observed)
    return StoredField(layer.title, layer.unit, len(observed), error, equation, errors, domain)


def _scores(
    table: pd.DataFrame, misses: Mapping[str, Mapping[str, Floats]], stations: Sites
) -> MapSummary:
    """``misses`` are held-out errors, by kind of fold and by method, the job's own first."""
    observed, fitted = table["observed"].to_numpy(), table["fitted"].to_numpy()
    own, *_ = misses["random"].values()
    varies = is_usable(observed)
    scores: MapSummary = {
        "n_stations": len(observed),
        "r": np.corrcoef(fitted, observed)[0, 1] if varies and is_usable(fitted) else 0.0,
        "rmse": rmse(fitted - observed),
        "cv_rmse": rmse(own),
        "cv_bias": float(own.mean()),
        "cv_r2": 1 - rmse(own) ** 2 / observed.var() if varies else None,
        "validation": {
            kind: {name: rmse(errors) for name, errors in each.items()}
            for kind, each in misses.items()
        },
    }
    if better := [
        name for name, errors in misses["random"].items() if is_clearly_less(errors, own)
    ]:
        scores["beaten_by"] = min(better, key=scores["validation"]["random"].__getitem__)
    if AIRPORT in stations.factors:
        away = stations.factors[AIRPORT] < _AT_AN_AIRPORT
        if away.any() and not away.all():
            scores["cv_rmse_away_from_airports"] = rmse(own[away])
    return scores
