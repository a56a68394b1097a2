"""The options that say how the work is done. None of them changes a result."""

from typing import Annotated

from pipeline.settings.option import Options, option

MACHINE_KEYS = ("threads", "scheduler", "cache_gb")
"""They mean nothing on another machine, and so stay out of an output folder's job file."""


class ComputeOptions(Options):
    threads: Annotated[
        int | None,
        option(
            "computing",
            "Threads",
            "Use this many threads. By default, all cores are used.",
            "N",
            rare=True,
            ge=1,
        ),
    ] = None
    tile_size: Annotated[
        int,
        option(
            "computing",
            "Tile size (cells)",
            "The map is computed in tiles this many cells wide. Smaller tiles need less memory, "
            "and give the same results.",
            "CELLS",
            rare=True,
            ge=16,
        ),
    ] = 512
    scheduler: Annotated[
        str | None,
        option(
            "computing",
            "Address of a dask cluster",
            "Compute the tiles on the dask cluster at this address.",
            "ADDRESS",
            rare=True,
            min_length=1,
        ),
    ] = None
    cache_gb: Annotated[
        float,
        option(
            "computing",
            "Size of the cache (GB)",
            "Keep up to this many gigabytes of computed terrain to speed up later runs. With 0, "
            "none is kept.",
            "GB",
            rare=True,
            ge=0,
        ),
    ] = 4
