"""The maps of day counts and of mean radiation as GeoTIFFs, and the counts as one cube too."""

from collections.abc import Iterator, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.grid import Grid
from pipeline.jobs.radiation.map_fits import MapFits
from pipeline.jobs.radiation.netcdf import open_cube
from pipeline.jobs.radiation.normals import FEWEST_YEARS_FOR_SD
from pipeline.jobs.radiation.real_ground import RealGround
from pipeline.jobs.radiation.wording import with_surface
from pipeline.mapping.monthly_fit import PERIODS
from pipeline.mapping.monthly_maps import (
    Layers,
    MonthlyFit,
    Sink,
    TileValues,
    note_horizons,
    score,
    write_smooth,
    write_tiles,
)
from pipeline.models.sun.calendar import FULL_RECORD_YEARS
from pipeline.run.map_context import MapContext
from pipeline.settings.sun_jobs import RadiationJob
from pipeline.summary import MapSummary
from pipeline.thresholds import Threshold, thresholds_written
from pipeline.writers.style import Layer

_TITLES = {"normal": "Days with {} or more", "sd": "Standard deviation of days with {} or more"}


def write_maps(
    job: RadiationJob, context: MapContext, fits: MapFits, normals: pd.DataFrame
) -> pd.DataFrame:
    """Returns the columns for stations.gpkg, which are for open and level ground."""
    thresholds, summary = thresholds_written(job.threshold), context.summary
    stored = None if job.is_open_and_level else _on_real_ground(job, context, fits, thresholds)

    def write(statistic: str, fit: MonthlyFit, layers: Layers, sink: Sink | None) -> pd.DataFrame:
        if stored is None:
            columns = write_smooth(context, fit, layers, sink)
        else:
            write_tiles(context, layers, _read_back(stored, statistic), sink)
            columns = score(context, fit, layers)
        bases = {place: _basis(statistic, normals, place + 1) for place in {at[0] for at in layers}}
        for (place, field), layer in layers.items():
            described = MapSummary(statistic=statistic)
            if statistic in _TITLES:
                described["threshold"] = str(thresholds[field])
            context.fields[layer.stem] |= described | bases[place]
        return columns

    title = with_surface("Days with global radiation at or above thresholds", summary)
    about = {
        "title": context.labelled(title),
        "source": f"kazehi {version('kazehi')}",
        "comment": summary["credit"],
    }
    columns = []
    with open_cube(
        context.folder.staging / "days.nc", context.area.grid, thresholds, about
    ) as cube:
        for statistic, fit in (("normal", fits.normal), ("sd", fits.sd)):
            if fit is not None:
                layers = {
                    (i, k): _days_layer(context, statistic, threshold, i)
                    for k, threshold in enumerate(thresholds)
                    for i in fit.places
                }
                columns.append(write(statistic, fit, layers, partial(cube.write, statistic)))
    layers = {(i, 0): _mean_layer(context, job.unit, i) for i in fits.mean.places}
    return pd.concat([*columns, write("mean", fits.mean, layers, None)], axis=1)


def _on_real_ground(
    job: RadiationJob, context: MapContext, fits: MapFits, thresholds: Sequence[Threshold]
) -> dict[Grid, Path]:
    """Each tile's values, in a working file.

    So a horizon is found once, though the statistics' GeoTIFFs are too many to be open together.
    """
    ground = RealGround(
        context.area,
        fits,
        np.array([each.mj for each in thresholds]),
        job.shade,
        job.plane == "ground",
        job.panel,
    )
    stored: dict[Grid, Path] = {}
    for tile, arrays in context.workers.spread("Sun and shade", ground.values, ground.tiles()):
        if arrays:
            stored[tile] = context.folder.scratch / f"real_ground_{len(stored)}.npz"
            np.savez(stored[tile], **arrays)  # type: ignore[arg-type]
    if job.shade or job.plane == "ground":
        note_horizons(context)
    return stored


def _read_back(stored: dict[Grid, Path], statistic: str) -> Iterator[TileValues]:
    for tile, path in stored.items():
        with np.load(path) as arrays:
            yield tile, arrays["land"], arrays[statistic]


def _basis(statistic: str, normals: pd.DataFrame, month: int) -> MapSummary:
    """What most of a map's stations rest on."""
    rows = normals[normals.index.get_level_values("month") == month]
    if statistic == "sd":
        years = rows["years"][rows["years"] >= FEWEST_YEARS_FOR_SD]
        return {"from_normals": False, "short_record": years.median() < FULL_RECORD_YEARS}
    borrowed, short = (rows[name].mean() >= 0.5 for name in ("from_normals", "short_record"))
    return {"from_normals": borrowed, "short_record": short}


def _days_layer(context: MapContext, statistic: str, threshold: Threshold, place: int) -> Layer:
    period, title = PERIODS[place], _TITLES[statistic].format(f"{threshold}/m²")
    title = with_surface(f"{title}, {period.title}", context.summary)
    return Layer(f"{statistic}/{threshold.stem}_{period.name}", title, "days")


def _mean_layer(context: MapContext, unit: str, place: int) -> Layer:
    title = with_surface(f"Mean daily radiation, {PERIODS[place].title}", context.summary)
    return Layer(f"mean/radiation_{PERIODS[place].name}", title, f"{unit}/m² a day")
