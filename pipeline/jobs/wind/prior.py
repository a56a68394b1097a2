"""Takes the shipped prior that has not seen a run's stations."""

from functools import cache
from pathlib import Path

from pydantic import TypeAdapter

from pipeline.mapping.selection import StationSelection
from pipeline.models.prior import Prior, ShippedPrior
from pipeline.notes import note

PRIOR_FILE = Path(__file__).parents[2] / "fitted" / "wind_prior.json"


@cache
def shipped_prior() -> ShippedPrior:
    return TypeAdapter(ShippedPrior).validate_json(PRIOR_FILE.read_bytes())


def prior_for(selection: StationSelection, with_cover: bool) -> Prior | None:
    lon, lat = selection.stations.frame.loc[selection.usable, ["lon", "lat"]].to_numpy().T
    prior = shipped_prior().unseen_by((lon + 180) % 360 - 180, lat, with_cover)
    if prior is None:
        note("method", "No prior is used, since each may have seen some of these stations.")
        return None
    said = f"The fit starts from what {prior.n_stations:,} stations elsewhere have taught."
    if with_cover:
        said += " What it knows of land cover was learned from JAXA's map of Japan alone."
    note("method", f"{said} --prior none turns this off.")
    return prior
