"""Maps of a statistic that each station has for each month and for the year."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Protocol

import numpy as np
import pandas as pd

from pipeline.grid import Grid
from pipeline.ground.horizons import Horizons
from pipeline.mapping.monthly_fit import PERIODS
from pipeline.models.validation import is_clearly_less, rmse
from pipeline.notes import note
from pipeline.run.map_context import MapContext, TileMaps
from pipeline.summary import MapSummary
from pipeline.writers.style import Layer, amount, layer_name
from terrain.compiled import Floats, Mask

Layers = Mapping[tuple[int, int], Layer]
"""By the period's place and the field's."""
Sink = Callable[[Grid, Mask, Floats], None]
TileValues = tuple[Grid, Mask, Floats | None]
"""A tile, its land, and values by land cell, period and field; None if it has no land."""
_COARSE_DEM_M = 400
_BASELINES = {"inverse_distance": "inverse distance", "kriging_with_height": "kriging with height"}


class MonthlyFit(Protocol):
    """What is needed of a ``SmoothFit``, or of something derived from one."""

    @property
    def station_ids(self) -> pd.Index: ...

    @property
    def observed(self) -> Floats: ...

    def at(self, positions: Floats) -> Floats: ...

    def at_stations(self) -> tuple[Floats, Floats, Floats]: ...

    def kriged_with_height(self) -> Floats: ...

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
    fitted, left_out, by_distance = fit.at_stations()
    baselines = {"inverse_distance": by_distance, "kriging_with_height": fit.kriged_with_height()}
    _note_if_beaten(layers, fit.observed, left_out, baselines)
    for at, layer in layers.items():
        observed, own, held = (each[:, *at] for each in (fit.observed, fitted, left_out))
        plain = {name: each[:, *at] for name, each in baselines.items()}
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


def _note_if_beaten(
    layers: Layers, observed: Floats, held_out: Floats, baselines: Mapping[str, Floats]
) -> None:
    """Over the monthly maps together. A station's months err alike, so it counts once."""
    errors = (np.array([held_out, *baselines.values()]) - observed)[:, :, :12]
    known = np.isfinite(errors).all(axis=0)
    counts = known.sum(axis=(1, 2))
    squares = np.sum(errors**2, axis=(2, 3), where=known)[:, counts > 0] / counts[counts > 0]
    own, *others = np.sqrt(squares)
    for name, theirs in zip(baselines, others, strict=True):
        if len(own) > 1 and is_clearly_less(theirs, own):
            layer = next(iter(layers.values()))
            plain, ours = (amount(rmse(each), layer.unit) for each in (theirs, own))
            note(
                "alert",
                f"The monthly maps from {layer.stem} on are beaten by {_BASELINES[name]}, which "
                f"errs by {plain} where they err by {ours}.",
            )


def _scores(
    observed: Floats, fitted: Floats, held_out: Floats, baselines: Mapping[str, Floats]
) -> MapSummary:
    known = np.isfinite(observed + held_out)
    observed, fitted, held_out = (each[known] for each in (observed, fitted, held_out))
    count = len(observed)
    if count < 2:
        return {"n_stations": count, "r": None, "cv_rmse": np.nan}
    errors = {
        "kriging": rmse(held_out - observed),
        **{name: rmse(each[known] - observed) for name, each in baselines.items()},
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
