"""The radiation job: days a month above each threshold, at the stations and then on the map."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.sun import day_tables
from pipeline.jobs.sun.day_maps import write_day_maps
from pipeline.jobs.sun.day_record import read_sun_record
from pipeline.jobs.sun.day_remarks import describe_evidence, describe_years
from pipeline.jobs.sun.roster import Roster
from pipeline.jobs.sun.shipped import shipped_model
from pipeline.models.sun.calendar import NORMAL
from pipeline.models.sun.counting import Counts, count_observed
from pipeline.models.sun.day_counts import best_evidence, fit_sun_model
from pipeline.models.sun.normals import FULL_RECORD_YEARS, station_normals
from pipeline.models.sun.paper import FEWEST_MONTHS
from pipeline.models.sun.validation import held_out_counts, scored_months, validation_summary
from pipeline.periods import MONTHS
from pipeline.settings.sun_jobs import RadiationJob
from pipeline.thresholds import thresholds_written
from pipeline.writers.records import write_coefficients
from radiation.published import PUBLISHED, Equations
from terrain.compiled import Floats


def run_radiation(job: RadiationJob, atlas: Atlas) -> tuple[RadiationJob, dict[str, Any]]:
    """Returns the job as it was resolved, and its part of the summary."""
    roster, prior = Roster.read(job, atlas), shipped_model()
    record = read_sun_record(job, roster, prior.regressions)
    thresholds = thresholds_written(job.threshold)
    thresholds_mj, months = np.array([each.mj for each in thresholds]), record.months

    evidence = best_evidence(months, job.method)
    model = fit_sun_model(record, job.method, set(evidence.dropna()), prior)
    if job.method == "refit":
        _require_refit(model.equations, atlas.notes)
    modelled = model.counts(record, evidence, thresholds_mj)
    observed = count_observed(record, thresholds_mj)
    held_out = {}
    if len(scored_months(record)):
        held_out = held_out_counts(record, prior, thresholds_mj, atlas.workers)
        atlas.summary["validation"] = validation_summary(record, held_out, thresholds_mj)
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
    roster.write("station_months", day_tables.by_month(months, evidence, columns, thresholds))
    roster.write("station_normals", day_tables.by_station(normals, thresholds))
    if job.method == "refit":
        roster.write("bounds", day_tables.bounds(record))
    write_coefficients(atlas.folder, job, asdict(model))

    atlas.summary |= {"method": job.method, "thresholds": [str(each) for each in thresholds]}
    describe_years(atlas, months[evidence.notna()], normals)
    describe_evidence(atlas, job.method, months, evidence, normals, model)
    mapped = write_day_maps(
        atlas, roster.table, normals, _lengths(months[evidence.notna()]), thresholds
    )
    roster.write_stations(day_tables.of_stations(months, normals).join(mapped))
    return job, {}


def _lengths(months: pd.DataFrame) -> Floats:
    """The mean of each month over the record, so that February follows its leap years."""
    usual = pd.Series({month.months[0]: month.days[month.name] for month in MONTHS})
    dated = months[months["year"] != NORMAL].drop_duplicates(["year", "month"])
    return dated.groupby("month")["length"].mean().reindex(usual.index).fillna(usual).to_numpy()


def _require_refit(equations: Mapping[float, Equations], notes: list[str]) -> None:
    kept = [f"{upper:g}" for upper, pair in equations.items() if pair is PUBLISHED[upper]]
    if len(kept) == len(PUBLISHED):
        raise InputError(
            f"The refit needs {FEWEST_MONTHS} station-months of measured daily radiation. "
            "Add radiation_mj to --daily, or use --method auto or paper."
        )
    if kept:
        notes.append(
            f"Under {FEWEST_MONTHS} measured months have U = {kept[0]}, so its equations are the "
            "published ones."
        )
