"""The demo: writes synthetic inputs and job files, then runs them as a user's own would be."""

from importlib.resources import files
from pathlib import Path

from pipeline.jobs.runner import Outcome, run_job
from pipeline.readers.job_file import read_job
from pipeline.synthetic.island import synthetic_island
from pipeline.synthetic.stations import synthetic_stations
from pipeline.workers import Progress
from pipeline.writers.folder import output_folder
from pipeline.writers.inputs import save_input

JOB_FILES = ("wind.toml", "factors.toml")


def run_demo(out: Path, progress: Progress) -> tuple[list[Outcome], list[Path]]:
    """Each job's outcome, and where any edited inputs were set aside."""
    with output_folder(out, "demo") as folder:
        progress("Synthetic island", 0, 1)
        island = synthetic_island()
        save_input("dem", island, folder.staging / "inputs")
        save_input("stations", synthetic_stations(island), folder.staging / "inputs")
        for name in JOB_FILES:
            (folder.staging / name).write_bytes((files("pipeline.synthetic") / name).read_bytes())
        progress("Synthetic island", 1, 1)
    return [run_job(read_job(out / name), progress) for name in JOB_FILES], folder.set_aside
