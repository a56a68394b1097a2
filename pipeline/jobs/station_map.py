"""From values at stations to maps, whatever the quantity: survey, fit, predict, write."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from pipeline.jobs.atlas import Atlas, TileMaps
from pipeline.jobs.fitting import Fit, fit_layer
from pipeline.jobs.network import Network, survey
from pipeline.jobs.prediction import ELEVATION, Predictor
from pipeline.jobs.station_pictures import draw_fits
from pipeline.models.catalogue import FINE_M
from pipeline.models.paper import PaperMethod
from pipeline.writers.qml import write_style
from pipeline.writers.style import Layer, scale_for
from pipeline.writers.vectors import write_layer
from terrain.compiled import Floats


def map_stations(
    atlas: Atlas,
    network: Network,
    observed: Mapping[Layer, pd.Series],
    method: PaperMethod,
    interval: float,
) -> dict[str, Any]:
    """Write a map for each layer, and return what summary.json says of the stations."""
    site, workers, values = atlas.site, atlas.workers, pd.concat(observed.values(), axis=1)
    network = network.without(values.index[values.isna().all(axis=1)], "with no value")
    network.require_enough()
    sites = survey(network, site, {*method.factor_names, ELEVATION}, workers)
    blank = np.isnan(sites.factors[ELEVATION])
    network, sites = network.without(network.usable[blank], "on a blank of the DEM"), sites[~blank]
    gaps = {}
    for layer, series in observed.items():
        own = network.without(series.index[series.isna()], "with no value for this period")
        own.require_enough(f" for {layer.stem}")
        gaps[layer] = own.left_out(network.usable)

    fits = [
        fit_layer(layer, method, sites, observed[layer][network.usable])
        for layer in workers.in_turn("Fits", list(observed))
    ]
    highest_m = float(sites.factors[ELEVATION].max())
    limit = _write_rasters(atlas, fits, highest_m)
    for fit in fits:
        details = {"left_out": gaps[fit.layer], "regression": fit.model.describe()}
        atlas.fields[fit.layer.stem] |= fit.scores() | details
        _note_weak_fit(atlas, fit)

    scale = scale_for(
        np.concatenate([_known(atlas.thumbnail(layer)) for layer in observed]), interval
    )
    for layer in observed:
        write_style(atlas.folder.staging / f"{layer.stem}.qml", scale, layer.unit)
    atlas.write_isolines(interval)
    _write_stations(atlas, network, fits)
    if atlas.job.pictures:
        draw_fits(atlas, fits, scale, interval, limit)
    return {"read": len(network.reasons), "used": len(sites), "left_out": network.left_out()}


def _write_rasters(atlas: Atlas, fits: Sequence[Fit], highest_m: float) -> str:
    """Returns a sentence on how much of the map lies above the stations, if any does."""
    predictor = Predictor(atlas.site, {fit.layer.stem: fit.model for fit in fits}, highest_m)
    spacing_m = atlas.site.grid.cell_m / predictor.parts
    tiles, points = atlas.site.tiles(spacing_m), Counter[str]()

    def counted() -> Iterator[TileMaps]:
        results = atlas.workers.map("Map tiles", predictor, tiles)
        for tile, (maps, counts) in zip(tiles, results, strict=True):
            points.update(counts)
            yield tile, maps

    atlas.write_rasters([fit.layer for fit in fits], counted())
    atlas.note_voids(spacing_m)
    if atlas.site.dem.cell_m > 2 * FINE_M:
        atlas.notes.append(
            f"The DEM's cells are {atlas.site.dem.cell_m:.0f} m, so the factors of the {FINE_M} m "
            "grid see smoothed ground. A finer DEM would serve better."
        )
    if points["unknown"]:
        atlas.notes.append(
            f"On {_share(points['unknown'], points['all'])} of the map a factor reaches wholly "
            "past the DEM, and the stations' mean stands in for it. Use a wider DEM."
        )
    if not points["high"]:
        return ""
    atlas.notes.append(
        f"{_share(points['high'], points['all'])} of the map lies above the highest station "
        f"({highest_m:.0f} m). Values there are extrapolated, with an unknown error."
    )
    return atlas.notes[-1]


def _note_weak_fit(atlas: Atlas, fit: Fit) -> None:
    scores = fit.scores()
    if scores["cv_rmse"] >= scores["cv_rmse_of_mean"]:
        atlas.notes.append(
            f"{fit.layer.stem} does no better at held-out stations than their plain mean. "
            "Don't rely on its detail."
        )


def _write_stations(atlas: Atlas, network: Network, fits: Sequence[Fit]) -> None:
    columns = ["station_id", "name", "lat", "lon", "elevation_m", "anemometer_height_m"]
    tables = [fit.table.add_prefix(f"{fit.layer.stem}_") for fit in fits]
    frame = network.stations.frame.loc[network.usable, columns].join(tables)
    points = gpd.points_from_xy(*network.positions.loc[frame.index].to_numpy().T)
    layer = gpd.GeoDataFrame(frame, geometry=points, crs=atlas.site.grid.lattice.crs)
    write_layer(atlas.folder.staging / "stations.gpkg", "stations", layer, "Point")


def _known(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _share(part: int, whole: int) -> str:
    return f"{part / whole:.0%}" if part > whole / 100 else "under 1%"
