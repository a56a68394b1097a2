"""Remakes what people look at from a folder's stored results, with no refitting."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from matplotlib import colormaps

from pipeline.errors import InputError, some, suggestion
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.present.backdrop import write_backdrop
from pipeline.jobs.present.show import SHOWS, show
from pipeline.jobs.present.studio import Studio
from pipeline.jobs.runner import Outcome
from pipeline.jobs.site import open_site
from pipeline.readers.job_file import read_job
from pipeline.readers.results import read_summary
from pipeline.settings import MapJob
from pipeline.settings.look import Look
from pipeline.workers import Progress, Workers, silent
from pipeline.writers.folder import Folder, edited_files, output_folder, restore_if_interrupted
from pipeline.writers.records import plain, write_json

_DRAWN_SUFFIXES = (".png", ".pdf", ".svg", ".qml", ".qgz", ".html")
_OPTIONAL = ("basemap/", "inputs/", "contours.gpkg")
_REMADE = ("contours.gpkg", "stations.gpkg", "summary.json")


def redraw_folder(out: Path, look: Look, progress: Progress = silent) -> Outcome:
    if look.palette is not None and look.palette not in colormaps:
        raise InputError(f"There is no palette {look.palette!r}. {_palettes(look.palette)}")
    restore_if_interrupted(out)
    summary = read_summary(out)
    if summary.get("job") not in SHOWS:
        raise InputError(f"{out}: not a folder of kazehi's results. Give the --out of a run.")
    stored = [name for name in summary["files"] if not name.endswith(_DRAWN_SUFFIXES)]
    kept = [name for name in stored if name not in _REMADE and (out / name).exists()]
    missing = [
        name for name in stored if not (out / name).exists() and not name.startswith(_OPTIONAL)
    ]
    edited = [name for name in edited_files(out, summary["job"]) if name in stored]
    with output_folder(out, summary["job"], [out / name for name in kept]) as folder:
        workers, notes = Workers(None, progress), _notes(summary, look, missing, edited)
        if summary["fields"] and not (out / "basemap").exists():
            notes += _restore_backdrop(folder, summary, workers)
        with _blamed_on(out, missing, edited):
            show(Studio(out, folder.staging, summary, look, workers), pictures=True)
        drawn = [*folder.names(), "summary.json"]
        summary["files"] = sorted([*kept, *drawn])
        write_json(folder.staging / "summary.json", plain(summary))
    return Outcome(out, summary | {"files": drawn, "notes": notes}, folder.set_aside)


def _notes(
    summary: Mapping[str, Any], look: Look, missing: list[str], edited: list[str]
) -> list[str]:
    # QGIS changes a GeoPackage's bytes merely by opening it.
    edited = [name for name in edited if name.endswith((".tif", ".csv"))]
    idle = not summary["fields"] and (look.interval or look.palette or look.range)
    notes = [
        f"Missing, and so not shown: {some(missing)}." * bool(missing),
        f"Edited since the run, whose errors the captions still give: {some(edited)}."
        * bool(edited),
        "The folder has no map, so the interval, palette and range do nothing." * bool(idle),
    ]
    return [note for note in notes if note]


@contextmanager
def _blamed_on(out: Path, missing: list[str], edited: list[str]) -> Iterator[None]:
    """A file that the user has changed or removed can fail in any way."""
    try:
        yield
    except Exception as error:
        named = [name for name in (*missing, *edited) if name in str(error)]
        if not (named or ((missing or edited) and not isinstance(error, InputError | OSError))):
            raise
        causes = (
            f"{name} is {'missing' if name in missing else 'edited'}"
            for name in named or (*missing, *edited)
        )
        raise InputError(
            f"{out} can't be redrawn: {some(causes)}. Regenerate it: kazehi run {out / 'job.toml'}"
        ) from None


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
