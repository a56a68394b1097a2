"""Sets up the threads or the cluster that a job computes with."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rasterio
from rasterio.errors import NotGeoreferencedWarning
from threadpoolctl import threadpool_limits

from pipeline.jobs.cache import trim_cache
from pipeline.jobs.cluster import join_cluster
from pipeline.settings import Job
from pipeline.settings.compute import ComputeOptions
from pipeline.workers import Progress, Workers

# GDAL's default is a twentieth of the machine's memory.
_GDAL_CACHE_BYTES = 128 * 2**20


@contextmanager
def start_workers(job: Job, progress: Progress) -> Iterator[Workers]:
    with (
        rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES),
        # rasterio hushes this itself as it warps arrays, but threads undo one another's filters.
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        # Our own threads fill the cores, and sums then round alike however many there are.
        threadpool_limits(1),
        ExitStack() as stack,
    ):
        options, cluster = job if isinstance(job, ComputeOptions) else ComputeOptions(), None
        if options.cache_gb and getattr(job, "dem", None) is not None:
            stack.callback(trim_cache, options.cache_gb * 1e9)
        if options.scheduler is not None:
            cluster = stack.enter_context(join_cluster(options.scheduler, _rasters(job)))
        yield Workers(options.threads, progress, cluster)


def _rasters(job: Job) -> list[Path]:
    inputs = job.inputs().items()
    given = [each for key, each in inputs if key == "dem" or key.startswith("covariate_")]
    return [each if isinstance(each, Path) else Path(job.out or ".") for each in given]
