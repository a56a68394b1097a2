"""The residual map and histogram of each fit."""

from collections.abc import Sequence

import numpy as np

from pipeline.jobs.atlas import Atlas
from pipeline.jobs.fitting import Fit
from pipeline.writers.pictures import Field, draw_residuals
from pipeline.writers.style import amount, residual_scale

_NOTE = "Between stations: the correction that the residuals make to the regression."
_NO_CORRECTION = "Spreading these residuals did not help at left-out stations, so none is added."


def draw_residual_maps(atlas: Atlas, fits: Sequence[Fit]) -> None:
    scale = residual_scale(np.concatenate([fit.table["residual"] for fit in fits]))
    for fit in atlas.workers.in_turn("Residual pictures", fits):
        layer, scores, values = fit.field.layer, fit.scores, atlas.thumbnail(fit.field.layer)
        (x, y), known = atlas.basemap.centres(values.shape), np.isfinite(values)
        rows, columns = np.nonzero(known)
        values[known] = fit.field.model.correction(
            values[known], np.column_stack([x[columns], y[rows]])
        )
        fitted = f"fitted R {scores['r']:.2f}, RMSE {amount(scores['rmse'], layer.unit)}"
        subtitle = f"{scores['n_stations']} stations; {fitted}"
        note = _NO_CORRECTION if fit.field.model.residuals is None else _NOTE
        caption = atlas.caption(f"{layer.title}: residuals", subtitle, note)
        path = atlas.folder.staging / f"{layer.stem}_residuals.png"
        shown, residuals = Field(values, scale, layer.unit), fit.table["residual"].to_numpy()
        draw_residuals(path, atlas.basemap, caption, shown, fit.field.stations, residuals)
