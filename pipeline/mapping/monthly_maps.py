"""Maps of a statistic that each station has for each month and for the year."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Protocol

import numpy as np
import pandas as pd

from pipeline.grid import Grid
from pipeline.ground.horizons import Horizons
from pipeline.mapping.monthly_fit import PERIODS
from pipeline.models.validation import rmse
from pipeline.notes import note
from pipeline.run.map_context import MapContext, TileMaps
from pipeline.summary import MapSummary
from pipeline.writers.style import Layer, layer_name
from terrain.compiled import Floats, Mask

Layers = Mapping[tuple[int, int], Layer]
"""By the period's place and the field's."""
Sink = Callable[[Grid, Mask, Floats], None]
TileValues = tuple[Grid, Mask, Floats | None]
"""A tile, its land, and values by land cell, period and field; None if it has no land."""
_COARSE_DEM_M = 400


class MonthlyFit(Protocol):
    """What is needed of a ``SmoothFit``, or of something derived from one."""

    @property
    def station_ids(self) -> pd.Index: ...

    @property
    def observed(self) -> Floats: ...

    def at(self, positions: Floats) -> Floats: ...

    def at_stations(self) -> tuple[Floats, Floats, Floats]: ...

    def details(self, place: int) -> Mapping[str, object] | None: ...


def write_smooth(
    context: MapContext, fit: MonthlyFit, layers: Layers, sink: Sink | None = None
) -> pd.DataFrame:
    """The rasters and their scores. Returns the columns for stations.gpkg, by station_id."""

    def work(tile: Grid) -> TileValues:
        land = context.area.mapped(tile)
        values = fit.at(np.column_stack(tile.centres(*np.nonzero(land)))) if land.any() else None
        return tile, land, values

    # Half the usual side, since a tile holds dozens of maps.
    pieces = context.area.tiles(context.area.grid.cell_m / 2)
    write_tiles(context, layers, context.workers.map("Map tiles", work, pieces), sink)
    return score(context, fit, layers)


def write_tiles(
    context: MapContext, layers: Layers, tiles: Iterable[TileValues], sink: Sink | None
) -> None:
    def maps() -> Iterator[TileMaps]:
        for tile, land, values in tiles:
            if values is not None:
                if sink is not None:
                    sink(tile, land, values)
                yield (
                    tile,
                    {layer.stem: on_land(land, values[:, *at]) for at, layer in layers.items()},
                )

    context.write_rasters(list(layers.values()), maps())


def on_land(land: Mask, values: Floats) -> Floats:
    cells = np.full(land.shape, np.nan, np.float32)
    cells[land] = values
    return cells


def note_horizons(context: MapContext) -> None:
    """What the user should know of the ground behind a map of shade or of slopes."""
    cell_m, dem_m = context.area.grid.cell_m, context.area.dem.cell_m
    context.note_voids(Horizons(context.area.resampler).detail_m(cell_m))
    if cell_m > 2 * dem_m:
        note(
            "method",
            f"Each value is that at its cell's centre, on the DEM's cells of {dem_m:.0f} m. "
            "A finer --resolution shows the slopes between.",
        )
    if dem_m > _COARSE_DEM_M:
        note(
            "warning",
            f"The DEM's cells are {dem_m:.0f} m, which flattens slopes and misses much shade.",
        )


def score(context: MapContext, fit: MonthlyFit, layers: Layers) -> pd.DataFrame:
    """Adds each map's errors to the summary. Returns the columns for stations.gpkg."""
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
