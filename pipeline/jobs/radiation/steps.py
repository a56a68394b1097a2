"""The radiation job: days a month above each threshold, at the stations and then on the map."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.jobs.radiation import tables
from pipeline.jobs.radiation.counting import Counts, count_observed
from pipeline.jobs.radiation.day_counts import best_evidence, fit_sun_model, shipped_model
from pipeline.jobs.radiation.maps import write_day_maps
from pipeline.jobs.radiation.normals import station_normals
from pipeline.jobs.radiation.paper import FEWEST_MONTHS
from pipeline.jobs.radiation.reading import read_sun_record
from pipeline.jobs.radiation.remarks import describe_evidence, describe_years
from pipeline.jobs.radiation.validation import held_out_counts, scored_months, validation_summary
from pipeline.mapping.sun_records import select_sun_stations, write_stations
from pipeline.models.sun.calendar import FULL_RECORD_YEARS, NORMAL
from pipeline.notes import note
from pipeline.periods import MONTHS
from pipeline.run.map_context import MapContext
from pipeline.settings.sun_jobs import RadiationJob
from pipeline.thresholds import thresholds_written
from pipeline.writers.json_files import write_coefficients
from radiation.published import PUBLISHED, Equations
from terrain.compiled import Floats


def run(job: RadiationJob, context: MapContext) -> RadiationJob:
    selection, prior = select_sun_stations(context, job.station_buffer), shipped_model()
    record, selection = read_sun_record(job, context, selection, prior.regressions)
    thresholds = thresholds_written(job.threshold)
    thresholds_mj, months = np.array([each.mj for each in thresholds]), record.months

    evidence = best_evidence(months, job.method)
    model = fit_sun_model(record, job.method, set(evidence.dropna()), prior)
    if job.method == "refit":
        _require_refit(model.equations)
    modelled = model.counts(record, evidence, thresholds_mj)
    observed = count_observed(record, thresholds_mj)
    held_out = {}
    if len(scored_months(record)):
        held_out = held_out_counts(record, prior, thresholds_mj, context.workers)
        context.summary["validation"] = validation_summary(record, held_out, thresholds_mj)
    best = modelled
    if job.method == "auto":
        best = Counts(observed.fillna(modelled.days), modelled.variance.mask(observed.notna(), 0))
    # Years that were asked for are wanted, however few they are.
    normals = station_normals(months, best, 1 if job.years else FULL_RECORD_YEARS)

    columns = {
        "days": modelled.days,
        "days_observed": observed,
        "days_held_out": held_out.get(job.method),
    }
    context.write_table("station_months", tables.by_month(months, evidence, columns, thresholds))
    context.write_table("station_normals", tables.by_station(normals, thresholds))
    if job.method == "refit":
        context.write_table("bounds", tables.bounds(record))
    write_coefficients(context.folder, job, asdict(model))

    context.summary |= {"method": job.method, "thresholds": [str(each) for each in thresholds]}
    describe_years(context, months[evidence.notna()], normals)
    describe_evidence(context, job.method, months, evidence, normals, model)
    mapped = write_day_maps(
        context, selection.table, normals, _lengths(months[evidence.notna()]), thresholds
    )
    write_stations(context, selection, tables.of_stations(months, normals).join(mapped))
    return job


def _lengths(months: pd.DataFrame) -> Floats:
    """The mean of each month over the record, so that February follows its leap years."""
    usual = pd.Series({month.months[0]: month.days[month.name] for month in MONTHS})
    dated = months[months["year"] != NORMAL].drop_duplicates(["year", "month"])
    return dated.groupby("month")["length"].mean().reindex(usual.index).fillna(usual).to_numpy()


def _require_refit(equations: Mapping[float, Equations]) -> None:
    kept = [f"{upper:g}" for upper, pair in equations.items() if pair is PUBLISHED[upper]]
    if len(kept) == len(PUBLISHED):
        raise InputError(
            f"The refit needs {FEWEST_MONTHS} station-months of measured daily radiation. "
            "Add radiation_mj to --daily, or use --method auto or paper."
        )
    if kept:
        note(
            "method",
            f"Under {FEWEST_MONTHS} measured months have U = {kept[0]}, so its equations are the "
            "published ones.",
        )
