"""The options that say how the work is done. None of them changes a result."""

from typing import Annotated

from pipeline.settings.option import Options, option

MACHINE_KEYS = ("threads", "scheduler", "cache_gb")
"""They mean nothing on another machine, and so stay out of an output folder's job file."""


class ComputeOptions(Options):
    threads: Annotated[int | None, option("Threads; by default, all cores.", "N", ge=1)] = None
    tile_size: Annotated[
        int, option("Side of a tile; sets memory use, not results.", "CELLS", ge=16)
    ] = 512
    scheduler: Annotated[
        str | None, option("Run the tiles on this dask cluster.", "ADDRESS", min_length=1)
    ] = None
    cache_gb: Annotated[
        float, option("Most terrain to keep for later runs; 0 for none.", "GB", ge=0)
    ] = 4
