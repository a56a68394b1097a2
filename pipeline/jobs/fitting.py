"""One map's model: fitted to its stations, and scored on stations that it has not seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.models.paper import PaperMethod, PaperModel, Sites
from pipeline.models.validation import held_out, held_out_mean, rmse
from pipeline.writers.style import Layer
from terrain.compiled import Floats


@dataclass(frozen=True)
class Fit:
    layer: Layer
    model: PaperModel
    positions: Floats
    table: pd.DataFrame
    """observed, fitted, residual and held_out, for each station used."""

    @property
    def residuals(self) -> Floats:
        return self.table["residual"].to_numpy()

    def scores(self) -> dict[str, Any]:
        observed = self.table["observed"].to_numpy()
        errors = self.table["held_out"].to_numpy() - observed
        return {
            "n_stations": len(observed),
            "r": self.model.equation.r,
            "rmse": rmse(self.residuals),
            "cv_rmse": rmse(errors),
            "cv_bias": float(np.mean(errors)),
            "cv_rmse_of_mean": rmse(held_out_mean(observed) - observed),
        }


def fit_layer(layer: Layer, method: PaperMethod, sites: Sites, observed: pd.Series) -> Fit:
    """``observed`` has a row for each site, NaN where it has no value."""
    sites, observed = sites[observed.notna().to_numpy()], observed.dropna()
    values = observed.to_numpy()
    model = method.fit(sites, values)
    fitted = model.trend(sites)
    columns = {"observed": values, "fitted": fitted, "residual": values - fitted}
    table = pd.DataFrame(columns | {"held_out": held_out(method, sites, values)}, observed.index)
    return Fit(layer, model, sites.positions, table)
