"""The error of the day counts at stations that the fit has not seen, their radiation unused."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pipeline.jobs.radiation.counting import count_observed
from pipeline.jobs.radiation.day_counts import SunModel, best_evidence, fit_sun_model
from pipeline.jobs.radiation.fit import DAILY, MONTHLY, RADIATION
from pipeline.jobs.radiation.paper import count_liu_jordan
from pipeline.jobs.radiation.record import Record
from pipeline.summary import Validation
from pipeline.workers import Workers
from radiation.arrays import Floats
from radiation.published import PUBLISHED

FOLDS = 7
# Hardly a day reaches a higher threshold, and getting that right would flatter every method.
_SCORED_CLEARNESS = 0.8


def scored_months(record: Record) -> pd.DataFrame:
    """Those with measured days, and with other evidence to model them from."""
    months = record.months
    return months[months["has_radiation"] & (best_evidence(months, "auto") != RADIATION)]


def folds_of(months: pd.DataFrame) -> tuple[str, pd.Series]:
    """The column to hold out, stations or a lone one's years, and each value's fold."""
    key = "station_id" if months["station_id"].nunique() > 1 else "year"
    values = np.sort(months[key].unique())
    return key, pd.Series(np.arange(len(values)) % FOLDS, values)


def held_out_counts(
    record: Record, prior: SunModel, thresholds_mj: Floats, workers: Workers
) -> dict[str, pd.DataFrame]:
    """Each method's counts for the scored months."""
    key, folds = folds_of(scored_months(record))
    tests = [record.months[key].map(folds) == fold for fold in folds.unique()]
    parts = list(
        workers.map("Validation", partial(fold_counts, record, prior, thresholds_mj), tests)
    )
    return {name: pd.concat([part[name] for part in parts]).sort_index() for name in parts[0]}


def fold_counts(
    record: Record, prior: SunModel, thresholds_mj: Floats, test: pd.Series
) -> dict[str, pd.DataFrame]:
    """For the scored months among ``test``, by a fit on all the other months."""
    seen, scored = record.only(~test), scored_months(record.only(test))
    # Normals come along, since missing elements fall back on them.
    unseen = record.only(record.months["station_id"].isin(scored["station_id"]))
    best, plain = best_evidence(scored, "auto"), best_evidence(scored, "paper")
    auto = fit_sun_model(seen, "auto", {*best, *plain}, prior)
    refit = fit_sun_model(seen, "refit", set(), prior)
    trials = {
        "auto": (auto, best),
        "auto_monthly": (auto, plain),
        "refit": (refit, plain),
        "paper": (replace(refit, equations=PUBLISHED), plain),
    }
    counts = {
        name: model.counts(unseen, kinds, thresholds_mj).days
        for name, (model, kinds) in trials.items()
    }
    sunny = refit.filled(unseen).months.loc[plain.index[plain == MONTHLY]]
    counts["liu_jordan"] = count_liu_jordan(sunny, thresholds_mj).days
    return {name: each.reindex(scored.index) for name, each in counts.items()}


def errors_of(record: Record, counts: pd.DataFrame, thresholds_mj: Floats) -> pd.DataFrame:
    """Modelled less observed; NaN at thresholds that are not scored."""
    top_mj = record.months["extraterrestrial_mj"].loc[counts.index].to_numpy()[:, None]
    errors = counts - count_observed(record, thresholds_mj).loc[counts.index]
    return errors.where(thresholds_mj < _SCORED_CLEARNESS * top_mj)


def validation_summary(
    record: Record, held_out: dict[str, pd.DataFrame], thresholds_mj: Floats
) -> Validation:
    months = scored_months(record)
    errors = {
        name: pd.Series(errors_of(record, counts, thresholds_mj).to_numpy().ravel()).dropna()
        for name, counts in held_out.items()
        if name != "auto_monthly" or (best_evidence(months, "auto") == DAILY).any()
    }
    return {
        "held_out": "stations" if folds_of(months)[0] == "station_id" else "years",
        "n_stations": months["station_id"].nunique(),
        "n_months": len(months),
        "mae_days": {name: each.abs().mean() for name, each in errors.items() if len(each)},
        "bias_days": {name: each.mean() for name, each in errors.items() if len(each)},
    }
