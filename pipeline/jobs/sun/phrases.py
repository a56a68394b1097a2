"""The phrases job: each day's radiation from its phrase, and a refit where it is measured."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from pipeline.jobs.desk import Desk
from pipeline.jobs.sun.roster import Roster
from pipeline.jobs.sun.shipped import shipped_indexes
from pipeline.models.sun import phrases
from pipeline.settings.sun_jobs import PhrasesJob
from pipeline.writers.records import write_coefficients
from radiation.indexes import PUBLISHED, Indexes
from radiation.sun import paper_orbit, true_orbit

_REMEDY = "Give phrases such as 晴時々曇 in a column weather_day of --daily."


def run_phrases(job: PhrasesJob, desk: Desk) -> tuple[PhrasesJob, dict[str, Any]]:
    """Returns the job as it was resolved, and its part of the summary."""
    roster, prior = Roster.read(job, desk), shipped_indexes()
    days = roster.screened_days(paper_orbit if job.method == "paper" else true_orbit)
    days, unreadable = roster.with_shares(days)
    roster.keep(
        days["station_id"][days["shares"].notna()], "without a phrase that can be read", _REMEDY
    )
    if blank := (days["weather_day"] == "").sum():
        desk.notes.append(f"{blank:,} days have no phrase.")
    days = days[days["weather_day"] != ""]

    fitted, training = phrases.refitted(days, prior), phrases.training_days(days)
    if job.method == "paper":
        days = days.join(phrases.estimates(days, PUBLISHED))
    else:
        days = days.join(phrases.estimates_by_era(days, training, prior))
    roster.write("days", _day_table(days, training.index))
    summary = {"method": job.method, "n_days": days["shares"].count(), "unreadable": unreadable}
    _note_stand_ins(days, PUBLISHED if job.method == "paper" else fitted, desk.notes)
    if training.empty:
        desk.notes.append(
            "No day has both a phrase and measured radiation, so nothing is refitted."
        )
        roster.write_stations(days.groupby("station_id")["shares"].count().to_frame("days"))
        return job, summary

    measured = days["measured"]
    trials = {
        "auto": phrases.held_out(days, prior),
        "paper": phrases.estimates(training, PUBLISHED),
    }
    scores = {name: phrases.scores(each, measured) for name, each in trials.items()}
    roster.write("indexes", phrases.index_table(days, fitted).reset_index())
    roster.write("months", phrases.monthly_lines(days.loc[training.index]))
    by_station = trials[job.method].groupby(days["station_id"])
    own = pd.DataFrame({station: phrases.scores(each, measured) for station, each in by_station}).T
    roster.write_stations(days.groupby("station_id")["shares"].count().to_frame("days").join(own))
    write_coefficients(desk.folder, job, {"phrases": asdict(fitted)})
    return job, summary | {"validation": {"n_days": len(training), "clearness": scores}}


def _day_table(days: pd.DataFrame, scored: pd.Index) -> pd.DataFrame:
    """``radiation_mj`` stays the measurement, so that this table can go to kazehi radiation."""
    top = days["extraterrestrial_mj"]
    return days[["station_id", "date", "weather_day", "weather_index", "clearness_index"]].assign(
        date=days["date"].dt.strftime("%Y-%m-%d"),
        estimated_mj=(days["clearness_index"] * top).round(2),
        low_mj=(days["low"] * top).round(2),
        high_mj=(days["high"] * top).round(2),
        radiation_mj=days["radiation_mj"],
        clearness=days["measured"],
        scored=days.index.isin(scored),
    )


def _note_stand_ins(days: pd.DataFrame, indexes: Indexes, notes: list[str]) -> None:
    seen = set().union(*days["shares"].dropna())
    if borrowed := [f"{sky} = {other}" for sky, other in indexes.stand_ins.items() if sky in seen]:
        notes.append(
            f"These have no index of their own, and take another's: {', '.join(borrowed)}."
        )
