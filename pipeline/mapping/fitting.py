"""One map's model: fitted to its stations, and scored on stations that it has not seen."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.mapping.prediction import FieldModel
from pipeline.models.auto import AutoMethod, damped_choices, kriging_choices
from pipeline.models.baselines import Baseline
from pipeline.models.model import Method
from pipeline.models.paper import PaperMethod
from pipeline.models.quantity import Quantity
from pipeline.models.regression import PrincipalComponents, Regression, Stepwise
from pipeline.models.sites import Sites
from pipeline.models.stored import StoredField
from pipeline.models.terms import is_usable
from pipeline.models.uncertainty import Domain, ErrorCurve
from pipeline.models.validation import block_folds, held_out, random_folds, rmse
from pipeline.models.wide_catalogue import GLOBE
from pipeline.settings import StationJob
from pipeline.summary import MapSummary
from pipeline.writers.style import Layer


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
        "inverse_distance": Baseline(interpolate=True),
        "mean": Baseline(interpolate=False),
    }
    if job.method == "paper":
        return others
    weightings = kriging_choices if job.residuals == "kriging" else damped_choices
    return {"auto": AutoMethod(quantity, weightings), **others}


def fit_layer(
    layer: Layer,
    methods: Mapping[str, Method],
    sites: Sites,
    series: pd.Series,
    descriptors: Collection[str],
) -> Fit:
    """``series`` has a row for each site, NaN where it has no value."""
    sites, series = sites[series.notna().to_numpy()], series.dropna()
    observed, own = series.to_numpy(), next(iter(methods))
    folds = {"random": random_folds(sites.positions), "blocks": block_folds(sites.positions)}
    trials = {
        kind: {name: held_out(method, sites, observed, numbers) for name, method in methods.items()}
        for kind, numbers in folds.items()
    }
    near, far = trials["random"][own], trials["blocks"][own]
    model, domain = methods[own].fit(sites, observed), Domain.of(sites, descriptors)
    fitted, offset = model.equation.predict(sites), model.equation.log_offset

    pooled = (np.tile(observed, 2), np.r_[near.predicted, far.predicted])
    errors = ErrorCurve.of(*pooled, np.r_[near.distance_m, far.distance_m], offset)
    unaided = ErrorCurve.of(observed, far.trend, None, offset)
    # With no stations to correct it, an equation in position holds only where they stood.
    position = [term.factor for term in model.equation.terms if term.factor in GLOBE]
    stored = StoredField(
        layer.title,
        layer.unit,
        len(observed),
        rmse(far.trend - observed),
        model.equation,
        unaided,
        Domain.of(sites, [*descriptors, *position]),
    )
    cv_rmse, varies = rmse(near.predicted - observed), is_usable(observed)
    scores: MapSummary = {
        "n_stations": len(observed),
        "r": np.corrcoef(fitted, observed)[0, 1] if varies and is_usable(fitted) else 0.0,
        "rmse": rmse(fitted - observed),
        "cv_rmse": cv_rmse,
        "cv_bias": np.mean(near.predicted - observed),
        "cv_r2": 1 - cv_rmse**2 / observed.var() if varies else None,
        "validation": {
            kind: {name: rmse(trial.predicted - observed) for name, trial in each.items()}
            for kind, each in trials.items()
        },
        "regression": model.details(),
    }
    columns = {"observed": observed, "fitted": fitted, "residual": observed - fitted}
    table = pd.DataFrame(columns | {"held_out": near.predicted}, series.index)
    return Fit(FieldModel(layer, model, errors, domain, sites.positions), stored, table, scores)
