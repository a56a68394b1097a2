"""What every job does before and after its own work."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import rasterio
from rasterio.errors import NotGeoreferencedWarning

from pipeline.errors import InputError
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.climate import run_climate
from pipeline.jobs.factors import run_factors
from pipeline.jobs.site import Site, open_site
from pipeline.jobs.wind import run_wind
from pipeline.settings import FORMAT_VERSION, MapJob
from pipeline.workers import Progress, Workers, silent
from pipeline.writers.folder import Folder, output_folder
from pipeline.writers.records import plain, write_job, write_json

_WORK: dict[str, Callable[[Any, Atlas], tuple[MapJob, dict[str, Any]]]] = {
    "wind": run_wind,
    "climate": run_climate,
    "factors": run_factors,
}
# GDAL's default is a twentieth of the machine's memory.
_GDAL_CACHE_BYTES = 128 * 2**20


@dataclass(frozen=True)
class Outcome:
    out: Path
    summary: dict[str, Any]
    set_aside: list[Path]
    """Files that were in the way, at their new places."""


def run_job(job: MapJob, progress: Progress = silent) -> Outcome:
    out = Path(job.out or ".")
    given = job.inputs()
    paths = [value for value in given.values() if isinstance(value, Path)]
    with (
        output_folder(out, job.name, paths) as folder,
        rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES),
        # rasterio hushes this itself as it warps arrays, but threads undo one another's filters.
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
    ):
        try:
            job = job.with_inputs(_saved(given, folder))
            summary = _run(job, folder, Workers(job.threads, progress))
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


def _run(job: MapJob, folder: Folder, workers: Workers) -> dict[str, Any]:
    site = open_site(job, folder.scratch)
    atlas = Atlas(
        job, site, folder, workers, _credit(job, site), list(site.notes), site.dem.is_synthetic
    )
    resolved, own = _WORK[job.name](job, atlas)
    grid = site.grid
    write_job(folder, resolved.model_copy(update={"crs": grid.lattice.crs}))
    summary = {
        "format_version": FORMAT_VERSION,
        "kazehi_version": version("kazehi"),
        "job": job.name,
        "synthetic": atlas.is_synthetic,
        "credit": atlas.credit,
        "crs": grid.lattice.crs,
        "resolution_m": grid.cell_m,
        "sea": site.dem.sea.mark,
        "notes": atlas.notes,
        "files": sorted([*folder.names(), "summary.json"]),
        "fields": atlas.fields,
    }
    summary = plain(summary | own)
    write_json(folder.staging / "summary.json", summary)
    return summary


def _credit(job: MapJob, site: Site) -> str:
    if job.credit is not None:
        return job.credit
    stations = getattr(job, "stations", None)
    return f"Elevation: {site.dem.credit}." + (f" Stations: {stations.name}." if stations else "")
