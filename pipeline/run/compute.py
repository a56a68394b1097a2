"""Sets up the threads or the cluster that a job computes with."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import rasterio
from numba.core import event
from rasterio.errors import NotGeoreferencedWarning
from threadpoolctl import threadpool_limits

from pipeline.ground.cache import cache_folder, trim_cache
from pipeline.run.cluster import join_cluster
from pipeline.settings import Job
from pipeline.settings.compute import ComputeOptions
from pipeline.workers import Progress, Workers

# GDAL's default is a twentieth of the machine's memory.
_GDAL_CACHE_BYTES = 128 * 2**20
_COMPILING = "Compiling, on the first run only"


class _CompileProgress(event.Listener):
    """Numba compiles one kernel at a time, and how many a job needs is not known beforehand."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._done, self._depth = progress, 0, 0

    def on_start(self, _: object) -> None:
        self._depth += 1
        self._progress(_COMPILING, self._done, self._done + 1)

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._done += 1
            self._progress(_COMPILING, self._done, self._done)


@contextmanager
def start_workers(job: Job, progress: Progress) -> Iterator[Workers]:
    with (
        rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES),
        # rasterio hushes this itself as it warps arrays, but threads undo one another's filters.
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        # Our own threads fill the cores, and sums then round alike however many there are.
        threadpool_limits(1),
        event.install_listener("numba:compile", _CompileProgress(progress)),
        ExitStack() as stack,
    ):
        options, cluster = job if isinstance(job, ComputeOptions) else ComputeOptions(), None
        if options.cache_gb and dict(job).get("dem") is not None:
            stack.callback(trim_cache, options.cache_gb * 1e9)
        if options.scheduler is not None:
            cluster = stack.enter_context(join_cluster(options.scheduler, _shared(job, options)))
        yield Workers(options.threads, progress, cluster)


def _shared(job: Job, options: ComputeOptions) -> list[Path]:
    """What a cluster's workers must see: the rasters, the working files and the cache."""
    inputs = job.inputs().items()
    rasters = [each for key, each in inputs if key.startswith(("dem", "covariate_", "land_cover"))]
    paths = [each for each in (*rasters, job.out) if isinstance(each, Path)]
    if options.cache_gb:
        paths.append(cache_folder())
        with suppress(OSError):
            cache_folder().mkdir(parents=True, exist_ok=True)
    return [path for path in paths if path.exists()]  # opening a missing one says more
