"""The radiation job's tables, read and merged into one record."""

from dataclasses import replace
from pathlib import Path
from typing import cast

import pandas as pd

from pipeline.errors import InputError
from pipeline.jobs.sun.roster import Roster
from pipeline.models.sun.calendar import LEAST_SHARE, NORMAL
from pipeline.models.sun.day_counts import best_evidence
from pipeline.models.sun.elements import Regressions, with_elements
from pipeline.models.sun.paper import sides, with_own_fits
from pipeline.models.sun.record import Record, merged_record
from pipeline.readers.series import read_monthly, read_normals
from pipeline.settings.sun_jobs import RadiationJob
from radiation.sun import paper_orbit, true_orbit

_SIDES = {
    **dict.fromkeys(("seaofjapan", "japansea", "japan", "日本海", "日本海側"), True),
    **dict.fromkeys(("pacific", "太平洋", "太平洋側"), False),
    "": None,
}
_REMEDY = (
    "Give sunshine_h, radiation_mj or weather_day in --daily, --monthly or --normals; "
    f"a month of daily values needs {LEAST_SHARE:.0%} of its days."
)


def read_sun_record(job: RadiationJob, roster: Roster, regressions: Regressions) -> Record:
    """Leaves out of the roster the stations with nothing to count from."""
    stations, normals = roster.network.stations, cast(Path | None, job.normals)
    if not (job.daily or job.monthly or normals):
        normals = stations.path
        roster.desk.notes.append(
            "The station table's months are taken as normal hours of sunshine."
        )
    record, faults = merged_record(
        roster.with_shares(roster.daily())[0],
        roster.own(read_monthly(cast(list[Path], job.monthly), stations), "monthly table"),
        roster.own(read_normals(normals, stations), "table of normals"),
        true_orbit if job.method == "auto" else paper_orbit,
    )
    roster.report_impossible(faults)
    months = record.months
    known = best_evidence(months, "auto").notna()
    roster.keep(months["station_id"][known], "without a whole month of record", _REMEDY)
    if lacking := (~known & (months["year"] != NORMAL)).sum():
        roster.desk.notes.append(
            f"{lacking:,} station-months are left out, as blank or with under {LEAST_SHARE:.0%} "
            "of their days."
        )
    roster.desk.summary["incomplete_months"] = lacking
    side = sides(with_elements(months, regressions), _stated_sides(roster))
    record = replace(record, months=months.assign(sea_of_japan=months["station_id"].map(side)))
    return replace(record, months=with_own_fits(record))


def _stated_sides(roster: Roster) -> pd.Series:
    texts = roster.table["side"]
    keys = texts.str.lower().str.replace(r"[\W_]|side$", "", regex=True)
    for station, text in texts[~keys.isin(list(_SIDES))].items():
        raise InputError(
            f"{roster.network.stations.path}: the side of {station} is {text!r}. "
            "Write sea_of_japan or pacific, or leave it empty."
        )
    return keys.map(_SIDES)
