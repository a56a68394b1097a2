"""What every job does before and after its own work."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.compute import start_workers
from pipeline.jobs.desk import Desk
from pipeline.jobs.site import Site, open_site
from pipeline.jobs.work import WORK
from pipeline.settings import FORMAT_VERSION, Job, MapJob
from pipeline.workers import Progress, Workers, silent
from pipeline.writers.folder import Folder, output_folder
from pipeline.writers.records import plain, write_job, write_json


@dataclass(frozen=True)
class Outcome:
    out: Path
    summary: dict[str, Any]
    set_aside: list[Path]
    """Files that were in the way, at their new places."""


def run_job(job: Job, progress: Progress = silent) -> Outcome:
    out = Path(job.out or ".")
    given = job.inputs()
    paths = [value for value in given.values() if isinstance(value, Path)]
    with output_folder(out, job.name, paths) as folder, start_workers(job, progress) as workers:
        try:
            job = job.with_inputs(_saved(given, folder))
            summary = _run(job, folder, workers)
        except InputError as error:
            # An object's saved copy is about to go, and its path would mean nothing.
            message = str(error).replace(str(folder.staging / "inputs"), "<given>")
            raise InputError(message) from None
    return Outcome(out, summary, folder.set_aside)


def _saved(given: dict[str, Any], folder: Folder) -> dict[str, Path]:
    objects = {key: value for key, value in given.items() if not isinstance(value, Path)}
    if not objects:
        return {}
    from pipeline.writers.inputs import save_input  # xarray is slow to load

    return {
        key: save_input(key, value, folder.staging / "inputs") for key, value in objects.items()
    }


def _run(job: Job, folder: Folder, workers: Workers) -> dict[str, Any]:
    desk = _desk(job, folder, workers)
    resolved, own = WORK[job.name](job, desk)
    where: dict[str, Any] = {}
    if isinstance(desk, Atlas):
        grid = desk.site.grid
        resolved = resolved.model_copy(update={"crs": grid.lattice.crs})
        where = {
            "crs": grid.lattice.crs,
            "resolution_m": grid.cell_m,
            "sea": desk.site.dem.sea.mark,
        }
    write_job(folder, resolved)
    summary = {
        "format_version": FORMAT_VERSION,
        "kazehi_version": version("kazehi"),
        "job": job.name,
        "synthetic": desk.is_synthetic,
        "credit": desk.credit,
        **where,
        "notes": desk.notes,
        "files": sorted([*folder.names(), "summary.json"]),
        "fields": desk.fields,
    }
    summary = plain(summary | own)
    write_json(folder.staging / "summary.json", summary)
    return summary


def _desk(job: Job, folder: Folder, workers: Workers) -> Desk:
    if not isinstance(job, MapJob) or job.dem is None:
        return Desk(folder=folder, workers=workers, credit=_credit(job, None))
    site = open_site(job, folder.scratch)
    return Atlas(
        job=job,
        site=site,
        folder=folder,
        workers=workers,
        credit=_credit(job, site),
        notes=list(site.notes),
        is_synthetic=site.dem.is_synthetic,
    )


def _credit(job: Job, site: Site | None) -> str:
    if job.credit is not None:
        return job.credit
    stations = getattr(job, "stations", None)
    credits = [
        f"Elevation: {site.dem.credit}." if site else "",
        f"Stations: {stations.name}." if stations else "",
    ]
    return " ".join(filter(None, credits))
