"""What every job does before and after its own work."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pipeline.errors import InputError, collected_notes
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.compute import start_workers
from pipeline.jobs.dem_checks import note_windows
from pipeline.jobs.desk import Desk
from pipeline.jobs.present.backdrop import write_backdrop
from pipeline.jobs.present.show import show
from pipeline.jobs.present.studio import Studio
from pipeline.jobs.provenance import changes, input_digests
from pipeline.jobs.site import Site, open_site
from pipeline.jobs.sources import local_files
from pipeline.jobs.work import WORK
from pipeline.settings import FORMAT_VERSION, Job, MapJob, StationJob
from pipeline.settings.look import Look
from pipeline.workers import Progress, Workers, silent
from pipeline.writers.folder import Folder, output_folder
from pipeline.writers.records import plain, write_job, write_json


@dataclass(frozen=True)
class Outcome:
    out: Path
    summary: dict[str, Any]
    set_aside: list[Path]
    """Files that were in the way, at their new places."""


def run_job(job: Job, progress: Progress = silent, earlier: Path | None = None) -> Outcome:
    """Inputs are compared with those of the results in ``earlier``, or else in the job's folder."""
    out = Path(job.out or ".")
    given = job.inputs()
    paths = [value for value in given.values() if isinstance(value, Path)]
    with output_folder(out, job.name, paths) as folder, start_workers(job, progress) as workers:
        try:
            job = job.with_inputs(_saved(given, folder))
            with collected_notes() as notes:
                summary = _run(job, folder, workers, notes, earlier)
        except InputError as error:
            raise InputError(_without_working_paths(str(error), job, folder)) from None
    return Outcome(out, summary, folder.set_aside)


def _without_working_paths(message: str, job: Job, folder: Folder) -> str:
    """The working copies are about to go, and their paths would mean nothing."""
    names = {
        folder.staging / "inputs": "<given>",
        folder.scratch / "dem.tif": str(getattr(job, "dem", "")),
        folder.scratch / "region.gpkg": "of these prefectures",
        folder.scratch / "unpacked": "<unpacked>",
    }
    for path, name in names.items():
        message = message.replace(str(path.absolute()), name).replace(str(path), name)
    return message


def _saved(given: dict[str, Any], folder: Folder) -> dict[str, Path]:
    objects = {key: value for key, value in given.items() if not isinstance(value, Path)}
    if not objects:
        return {}
    from pipeline.writers.inputs import save_input  # xarray is slow to load

    return {
        key: save_input(key, value, folder.staging / "inputs") for key, value in objects.items()
    }


def _run(
    job: Job, folder: Folder, workers: Workers, notes: list[str], earlier: Path | None
) -> dict[str, Any]:
    fetched = local_files(job, folder.scratch, workers.progress)
    local = job.model_copy(update=fetched.files)
    desk = _desk(local, folder, workers, fetched.credits)
    digests = input_digests(job.inputs())
    desk.notes += changes(digests, job.inputs(), earlier or folder.out)
    resolved, own = WORK[job.name](local, desk)
    resolved = resolved.model_copy(update={key: getattr(job, key) for key in fetched.files})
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
        "lang": job.lang,
        **where,
        "notes": [*desk.notes, *notes],
        "inputs": digests,
        "files": [],
        "fields": desk.fields,
    }
    summary = plain(summary | desk.summary | own)
    if isinstance(desk, Atlas) and desk.fields:
        write_backdrop(desk)
    show(Studio(folder.staging, folder.staging, summary, Look(), workers), job.pictures)
    summary["files"] = sorted([*folder.names(), "summary.json"])
    write_json(folder.staging / "summary.json", summary)
    return summary


def _desk(job: Job, folder: Folder, workers: Workers, credits: Mapping[str, str]) -> Desk:
    if not isinstance(job, MapJob) or job.dem is None:
        return Desk(folder=folder, workers=workers, credit=_credit(job, None, credits))
    site = open_site(job, folder.scratch)
    if isinstance(job, StationJob):
        note_windows(site)
    return Atlas(
        job=job,
        site=site,
        folder=folder,
        workers=workers,
        credit=_credit(job, site, credits),
        notes=list(site.notes),
        is_synthetic=site.dem.is_synthetic,
    )


def _credit(job: Job, site: Site | None, fetched: Mapping[str, str]) -> str:
    """What was downloaded is credited even beside the user's own line: its terms ask for that."""
    stations = getattr(job, "stations", None)
    of_stations = (fetched.get(key) for key in ("observations", "normals", "stations"))
    credits = {
        "Elevation": fetched.get("dem"),
        "Stations": next(filter(None, of_stations), None),
        "Outlines": fetched.get("region"),
    }
    if job.credit is None:
        credits["Elevation"] = site.dem.credit if site else None
        credits["Stations"] = credits["Stations"] or (stations and stations.name)
    lines = [f"{what}: {credit}." for what, credit in credits.items() if credit]
    return " ".join(filter(None, [job.credit, *lines]))
