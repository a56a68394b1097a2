"""Runs independent pieces of work, such as tiles, through dask."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from dask.base import compute
from dask.delayed import delayed

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

Progress = Callable[[str, int, int], None]
"""Called with a stage's label, the pieces done and the pieces in all."""


def silent(label: str, done: int, total: int) -> None:
    """Show no progress."""


@dataclass(frozen=True)
class Workers:
    threads: int | None = None
    progress: Progress = silent

    def map(
        self, label: str, work: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> Iterator[_Result]:
        """Results in order. A batch at a time, so that memory follows the piece, not the whole."""
        threads = self.threads or _usable_cores()
        batch = 8 * threads
        for start in range(0, len(items), batch):
            self.progress(label, start, len(items))
            tasks = [delayed(partial(work, item))() for item in items[start : start + batch]]
            yield from compute(*tasks, num_workers=threads)
        self.progress(label, len(items), len(items))

    def in_turn(self, label: str, items: Sequence[_Item]) -> Iterator[_Item]:
        """The items, with progress, for work that has to stay in one thread."""
        for done, item in enumerate(items):
            self.progress(label, done, len(items))
            yield item
        self.progress(label, len(items), len(items))


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
