"""Sets up the threads that a job computes with."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import rasterio
from rasterio.errors import NotGeoreferencedWarning

from pipeline.settings import Job
from pipeline.workers import Progress, Workers

# GDAL's default is a twentieth of the machine's memory.
_GDAL_CACHE_BYTES = 128 * 2**20


@contextmanager
def start_workers(job: Job, progress: Progress) -> Iterator[Workers]:
    with (
        rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES),
        # rasterio hushes this itself as it warps arrays, but threads undo one another's filters.
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
    ):
        yield Workers(getattr(job, "threads", None), progress)
