"""Maps of a statistic that each station has for each month and for the year."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from pipeline.grid import Grid
from pipeline.mapping.monthly_fit import PERIODS, SmoothFit
from pipeline.models.validation import rmse
from pipeline.run.map_context import MapContext, TileMaps
from pipeline.summary import MapSummary
from pipeline.writers.style import Layer, layer_name
from terrain.compiled import Floats, Mask

Layers = Mapping[tuple[int, int], Layer]
"""By the period's place and the field's."""
Sink = Callable[[Grid, Mask, Floats], None]


def write_smooth(
    context: MapContext, fit: SmoothFit, layers: Layers, sink: Sink | None = None
) -> pd.DataFrame:
    """The rasters and their scores. Returns the columns for stations.gpkg, by station_id."""

    def work(tile: Grid) -> tuple[Grid, Mask, Floats | None]:
        land = context.area.mapped(tile)
        values = fit.at(np.column_stack(tile.centres(*np.nonzero(land)))) if land.any() else None
        return tile, land, values

    def tiles() -> Iterator[TileMaps]:
        # Half the usual side, since a tile holds dozens of maps.
        pieces = context.area.tiles(context.area.grid.cell_m / 2)
        for tile, land, values in context.workers.map("Map tiles", work, pieces):
            if values is not None:
                if sink is not None:
                    sink(tile, land, values)
                yield (
                    tile,
                    {layer.stem: _spread(land, values[:, *at]) for at, layer in layers.items()},
                )

    context.write_rasters(list(layers.values()), tiles())
    return _score(context, fit, layers)


def _spread(land: Mask, values: Floats) -> Floats:
    cells = np.full(land.shape, np.nan, np.float32)
    cells[land] = values
    return cells


def _score(context: MapContext, fit: SmoothFit, layers: Layers) -> pd.DataFrame:
    columns: dict[str, Floats] = {}
    fitted, left_out, baseline = fit.at_stations()
    for at, layer in layers.items():
        observed, own, held, plain = (
            each[:, *at] for each in (fit.observed, fitted, left_out, baseline)
        )
        context.fields[layer.stem] |= _scores(observed, own, held, plain)
        context.fields[layer.stem]["period"] = PERIODS[at[0]].name
        if details := fit.details(at[0]):
            context.fields[layer.stem]["kriging"] = details
        results = {
            "observed": observed,
            "fitted": own,
            "residual": observed - own,
            "held_out": held,
        }
        columns |= {
            f"{layer_name(layer.stem)}_{kind}": values.round(3) for kind, values in results.items()
        }
    return pd.DataFrame(columns, fit.station_ids, dtype=float)


def _scores(observed: Floats, fitted: Floats, held_out: Floats, baseline: Floats) -> MapSummary:
    known = np.isfinite(observed + held_out)
    observed, fitted, held_out, baseline = (
        each[known] for each in (observed, fitted, held_out, baseline)
    )
    count = len(observed)
    if count < 2:
        return {"n_stations": count, "r": None, "cv_rmse": np.nan}
    errors = {
        "kriging": rmse(held_out - observed),
        "inverse_distance": rmse(baseline - observed),
        "mean": float(observed.std() * count / (count - 1)),
    }
    varies = min(np.ptp(observed), np.ptp(fitted)) > 1e-6
    return {
        "n_stations": count,
        "r": np.corrcoef(observed, fitted)[0, 1] if varies else None,
        "cv_rmse": errors["kriging"],
        "cv_bias": (held_out - observed).mean(),
        "validation": {"leave_one_out": errors},
    }
