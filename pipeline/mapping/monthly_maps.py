"""Maps of a statistic that each station has for each month and for the year."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.grid import Grid
from pipeline.mapping.broad_terrain import BroadTerrain
from pipeline.models.smooth import FEWEST_STATIONS, Points, Surface, fit_surfaces, predict
from pipeline.models.sun.calendar import YEAR
from pipeline.models.validation import rmse
from pipeline.notes import note
from pipeline.periods import ANNUAL, MONTHS
from pipeline.run.map_context import MapContext, TileMaps
from pipeline.summary import MapSummary
from pipeline.writers.style import Layer, layer_name
from terrain.compiled import Floats, Mask

PERIODS = (*MONTHS, ANNUAL)
"""Arrays here are by point, by these periods, and by field; NaN for a period that is not mapped."""

Layers = Mapping[tuple[int, int], Layer]
"""By the period's place and the field's."""
Sink = Callable[[Grid, Mask, Floats], None]


@dataclass(frozen=True)
class SmoothFit:
    terrain: BroadTerrain
    stations: Points
    station_ids: pd.Index
    observed: Floats
    surfaces: Mapping[int, Surface]
    """By the period's place."""
    finish: Callable[[Floats], Floats]
    """Holds values to what is possible, and may derive a period from the others."""

    def at(self, positions: Floats) -> Floats:
        return self.finished(
            predict(self.stations, [*self.surfaces.values()], self.terrain.at(positions))
        )

    def finished(self, values: Floats) -> Floats:
        """From values by point, surface and field."""
        result = np.full((len(values), *self.observed.shape[1:]), np.nan, np.float32)
        result[:, list(self.surfaces)] = values
        return self.finish(result)

    @cached_property
    def places(self) -> list[int]:
        """Of the periods that are mapped."""
        return np.flatnonzero(np.isfinite(self.at(self.stations.positions[:1])[0, :, 0])).tolist()


def fit_smooth(
    context: MapContext,
    stations: pd.DataFrame,
    values: pd.DataFrame,
    weights: pd.Series,
    finish: Callable[[Floats], Floats],
) -> SmoothFit | None:
    """None if no period has enough stations. A station with no weight is scored but not fitted.

    Args:
        stations: x and y, by station_id.
        values: a column for each field; like ``weights``, by station_id and month.
    """
    full = pd.MultiIndex.from_product([stations.index, range(1, YEAR + 1)])
    observed = values.reindex(full).to_numpy(float).reshape(len(stations), YEAR, -1)
    weight = weights.reindex(full).fillna(0).to_numpy(float).reshape(len(stations), YEAR)
    weight = weight * np.isfinite(observed[..., 0])
    places = [i for i in range(YEAR) if np.count_nonzero(weight[:, i]) >= FEWEST_STATIONS]
    if not places:
        return None
    positions = stations[["x", "y"]].to_numpy()
    terrain = BroadTerrain.of(context.area, positions)
    points = terrain.at(positions)
    surfaces = fit_surfaces(
        points, [observed[:, i] for i in places], [weight[:, i] for i in places]
    )
    return SmoothFit(
        terrain, points, stations.index, observed, dict(zip(places, surfaces, strict=True)), finish
    )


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
    surfaces = fit.surfaces.values()
    columns: dict[str, Floats] = {}
    fitted = fit.at(fit.stations.positions)
    left_out = fit.finished(np.stack([each.left_out for each in surfaces], axis=1))
    baseline = fit.finished(np.stack([each.inverse_distance for each in surfaces], axis=1))
    for at, layer in layers.items():
        observed, own, held, plain = (
            each[:, *at] for each in (fit.observed, fitted, left_out, baseline)
        )
        context.fields[layer.stem] |= _scores(observed, own, held, plain)
        context.fields[layer.stem]["period"] = PERIODS[at[0]].name
        if at[0] in fit.surfaces:
            context.fields[layer.stem]["kriging"] = vars(fit.surfaces[at[0]].covariance)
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


def note_unmapped(what: str, fit: SmoothFit | None) -> None:
    lacking = [period.name for i, period in enumerate(PERIODS) if not fit or i not in fit.places]
    if lacking:
        which = f" for {', '.join(lacking)}" if fit else ""
        note("warning", f"No map of {what}{which}: under {FEWEST_STATIONS} stations have values.")
