"""The two pictures of each fitted map, and what their captions say."""

from collections.abc import Sequence

import numpy as np

from pipeline.jobs.atlas import Atlas
from pipeline.jobs.fitting import Fit
from pipeline.writers.pictures import draw_field, draw_residuals
from pipeline.writers.style import Scale, residual_scale

_METHOD = "Regression on terrain plus spread residuals, after Komine and others (1980)."
_SPREAD = "Between stations: the correction added to the regression, from the four nearest."


def draw_fits(atlas: Atlas, fits: Sequence[Fit], scale: Scale, interval: float, limit: str) -> None:
    """``limit`` is a warning for the foot of each map."""
    staging, basemap = atlas.folder.staging, atlas.basemap
    even = residual_scale(np.concatenate([fit.residuals for fit in fits]))
    for fit in atlas.workers.in_turn("Pictures", fits):
        layer, scores, values = fit.layer, fit.scores(), atlas.thumbnail(fit.layer)
        count, unit = f"{scores['n_stations']} stations", layer.unit
        subtitle = f"{count}; error at held-out stations {scores['cv_rmse']:.2f} {unit} (RMSE)"
        caption = atlas.caption(layer.title, subtitle, _METHOD, limit)
        path = staging / f"{layer.stem}.png"
        draw_field(path, basemap, caption, values, scale, unit, interval, fit.positions)

        (x, y), (rows, columns) = basemap.centres(values.shape), np.nonzero(np.isfinite(values))
        spread = np.full(values.shape, np.nan)
        spread[rows, columns] = fit.model.residuals.predict(np.column_stack([x[columns], y[rows]]))
        subtitle = f"{count}; fitted R {scores['r']:.2f}, RMSE {scores['rmse']:.2f} {unit}"
        caption = atlas.caption(f"{layer.title}: residuals", subtitle, _SPREAD)
        path = staging / f"{layer.stem}_residuals.png"
        draw_residuals(path, basemap, caption, spread, even, unit, fit.positions, fit.residuals)
