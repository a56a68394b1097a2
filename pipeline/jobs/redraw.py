"""Remakes what people look at from a folder's stored results, with no refitting."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from matplotlib import colormaps

from pipeline.errors import InputError, suggestion
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.present.backdrop import COVER, write_backdrop
from pipeline.jobs.present.show import SHOWS, show
from pipeline.jobs.present.studio import Studio
from pipeline.jobs.runner import Outcome
from pipeline.jobs.site import open_site
from pipeline.readers.job_file import read_job
from pipeline.readers.results import read_summary
from pipeline.settings import MapJob
from pipeline.settings.look import Look
from pipeline.workers import Progress, Workers, silent
from pipeline.writers.folder import Folder, output_folder, restore_if_interrupted
from pipeline.writers.records import plain, write_json

_DRAWN_SUFFIXES = (".png", ".pdf", ".svg", ".qml", ".qgz", ".html")
_REMADE = ("contours.gpkg", "stations.gpkg", "summary.json")


def redraw_folder(out: Path, look: Look, progress: Progress = silent) -> Outcome:
    if look.palette is not None and look.palette not in colormaps:
        raise InputError(f"There is no palette {look.palette!r}. {_palettes(look.palette)}")
    restore_if_interrupted(out)
    summary = read_summary(out)
    if summary.get("job") not in SHOWS:
        raise InputError(f"{out}: not a folder of kazehi's results. Give the --out of a run.")
    kept = [
        name
        for name in summary["files"]
        if not name.endswith(_DRAWN_SUFFIXES) and name not in _REMADE
    ]
    needed = [f"{stem}.tif" for stem in summary["fields"]] + ["stations.gpkg"] * (
        "stations" in summary
    )
    for name in needed:
        if not (out / name).is_file() or not (out / name).resolve().is_relative_to(out.resolve()):
            raise InputError(
                f"{out / name} is missing. Regenerate it: kazehi run {out / 'job.toml'}"
            )
    with output_folder(out, summary["job"], [out / name for name in kept]) as folder:
        workers, notes = Workers(None, progress), []
        if summary["fields"] and not (out / f"{COVER.stem}.tif").exists():
            notes = _restore_backdrop(folder, summary, workers)
        show(Studio(out, folder.staging, summary, look, workers), pictures=True)
        present = (name for name in kept if (out / name).exists())
        summary["files"] = sorted([*present, *folder.names(), "summary.json"])
        drawn = folder.names()
        write_json(folder.staging / "summary.json", plain(summary))
    return Outcome(out, summary | {"files": drawn, "notes": notes}, folder.set_aside)


def _restore_backdrop(folder: Folder, summary: Mapping[str, Any], workers: Workers) -> list[str]:
    """From the job's DEM, for a folder that holds no relief. Returns what to tell the user."""
    try:
        job = cast(MapJob, read_job(folder.out / "job.toml"))
        if not isinstance(job.dem, Path):
            raise InputError("Its DEM is from the web.")
        site = open_site(job, folder.scratch)
    except InputError as error:
        return [f"The folder has no basemap/, so the maps have no relief or coast. {error}"]
    about = {"credit": summary["credit"], "is_synthetic": summary["synthetic"]}
    write_backdrop(Atlas(job=job, site=site, folder=folder, workers=workers, **about))
    return []


def _palettes(name: str) -> str:
    same = [each for each in colormaps if each.lower() == name.lower()]
    return (
        f"Did you mean {same[0]!r}?"
        if same
        else suggestion(name, ["viridis", "plasma", "cividis", "YlGnBu", "YlOrRd", "RdBu_r"])
    )
