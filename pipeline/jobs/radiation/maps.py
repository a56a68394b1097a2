"""The maps of day counts: the normal and the standard deviation, as GeoTIFFs and as one cube."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from importlib.metadata import version

import numpy as np
import pandas as pd

from pipeline.jobs.radiation.netcdf import CubeWriter
from pipeline.jobs.radiation.normals import FEWEST_YEARS_FOR_SD, years_behind
from pipeline.mapping.monthly_fit import PERIODS, SmoothFit, fit_smooth, note_unmapped
from pipeline.mapping.monthly_maps import write_smooth
from pipeline.models.sun.calendar import FULL_RECORD_YEARS, YEAR, reliability
from pipeline.notes import note
from pipeline.run.map_context import MapContext
from pipeline.summary import MapSummary
from pipeline.thresholds import Threshold
from pipeline.writers.style import Layer
from terrain.compiled import Floats

_TITLES = {"normal": "Days with {} or more", "sd": "Standard deviation of days with {} or more"}


def write_day_maps(
    context: MapContext,
    stations: pd.DataFrame,
    normals: pd.DataFrame,
    lengths: Floats,
    thresholds: Sequence[Threshold],
) -> pd.DataFrame:
    """``lengths`` are those of the twelve months. Returns the columns for stations.gpkg."""
    fits = _fits(context, stations, normals, lengths)
    columns = [pd.DataFrame(index=stations.index)]
    if not fits:
        return columns[0]
    about = {
        "title": context.labelled("Days with global radiation at or above thresholds"),
        "source": f"kazehi {version('kazehi')}",
        "comment": context.summary["credit"],
    }
    path = context.folder.staging / "days.nc"
    with closing(CubeWriter(path, context.area.grid, thresholds, about)) as cube:
        for statistic, fit in fits.items():
            layers = {
                (i, k): _layer(statistic, threshold, i)
                for k, threshold in enumerate(thresholds)
                for i in fit.places
            }
            columns.append(write_smooth(context, fit, layers, partial(cube.write, statistic)))
            for (i, k), layer in layers.items():
                context.fields[layer.stem] |= MapSummary(
                    statistic=statistic, threshold=str(thresholds[k])
                ) | _basis(statistic, normals, i + 1)
    return pd.concat(columns, axis=1)


def possible_days(lengths: Floats, days: Floats) -> Floats:
    """Within the month, never rising with the threshold, and the year their sum."""
    months = np.minimum.accumulate(np.clip(days[:, :12], 0, lengths[:, None]), axis=2)
    return np.concatenate([months, months.sum(axis=1, keepdims=True)], axis=1, dtype=np.float32)


def _fits(
    context: MapContext, stations: pd.DataFrame, normals: pd.DataFrame, lengths: Floats
) -> dict[str, SmoothFit]:
    monthly = reliability(years_behind(normals)).drop(YEAR, level="month", errors="ignore")
    normal = fit_smooth(
        context, stations, normals["normal"], monthly, partial(possible_days, lengths)
    )
    note_unmapped("the normal", normal)
    # A few long records among many short ones would be stretched over the whole map.
    has_sd = normals["sd"].iloc[:, 0].notna()
    common = has_sd[normals["years"] > 0].groupby("month").transform("mean") >= 0.5
    sd = fit_smooth(
        context,
        stations,
        normals["sd"],
        reliability(normals["years"]) * common,
        partial(np.clip, a_min=0, a_max=None),
    )
    if not normals["years"].any():
        note("method", "Normals alone show no change from year to year, so there is no sd/.")
    elif not common.any():
        note("method", f"Most stations have under {FEWEST_YEARS_FOR_SD} years, so there is no sd/.")
    else:
        note_unmapped("the standard deviation", sd)
    return {name: fit for name, fit in (("normal", normal), ("sd", sd)) if fit}


def _basis(statistic: str, normals: pd.DataFrame, month: int) -> MapSummary:
    """What most of a map's stations rest on."""
    rows = normals[normals.index.get_level_values("month") == month]
    if statistic == "sd":
        years = rows["years"][rows["years"] >= FEWEST_YEARS_FOR_SD]
        return {"from_normals": False, "short_record": years.median() < FULL_RECORD_YEARS}
    borrowed, short = (rows[name].mean() >= 0.5 for name in ("from_normals", "short_record"))
    return {"from_normals": borrowed, "short_record": short}


def _layer(statistic: str, threshold: Threshold, place: int) -> Layer:
    period, title = PERIODS[place], _TITLES[statistic].format(f"{threshold}/m²")
    return Layer(f"{statistic}/{threshold.stem}_{period.name}", f"{title}, {period.title}", "days")
