"""A dask.distributed cluster, as a place to run tiles."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from operator import call
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.ground.cache import FOLDER_VARIABLE, code_version
from pipeline.workers import Pending

_PATIENCE_S = 15


@dataclass(frozen=True)
class DaskCluster:
    client: Any

    @property
    def threads(self) -> int:
        return max(sum(self.client.nthreads().values()), 1)

    def starter(self, work: Callable[[Any], object]) -> Callable[[Any], Pending]:
        from distributed.protocol.pickle import dumps

        # Sent once, and as a task: data scattered to a worker would be lost with it.
        shared = self.client.submit(pickle.loads, dumps(work), pure=False)
        return lambda item: self.client.submit(call, shared, item, pure=False)


@contextmanager
def join_cluster(address: str, shared: Sequence[Path]) -> Iterator[DaskCluster]:
    """Checks at once that the workers have our code and can see the ``shared`` paths."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs dask.distributed. In kazehi\'s folder, run pip install ".[cluster]".'
        ) from None
    try:
        # A client given a malformed address would hang at exit.
        distributed.comm.addressing.get_address_host_port(address)
        client = distributed.Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"--scheduler {address}: no dask scheduler answers there ({error}). Start one with "
            "dask scheduler, and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        _require_workers(client, address, shared)
        try:
            yield DaskCluster(client)
        except distributed.KilledWorker:
            raise InputError(
                f"--scheduler {address}: one tile has killed several workers, most likely for "
                "lack of memory. Give them more, or use a smaller --tile-size."
            ) from None
        except Exception as error:
            if client.status == "running" and "scheduler-connection-lost" not in str(error):
                raise
            raise InputError(
                f"--scheduler {address}: the scheduler was lost. Start it and run the job again."
            ) from None


def _require_workers(client: Any, address: str, shared: Sequence[Path]) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_S)
    except TimeoutError:
        raise InputError(
            f"--scheduler {address}: it has no workers. Start some with dask worker {address}."
        ) from None

    def version_there() -> str:
        """Nested, so that it is sent whole and runs even where kazehi is missing."""
        from pipeline.ground.cache import code_version

        return code_version()

    for worker, version in client.run(version_there, on_error="return").items():
        if version != code_version():
            raise InputError(
                f"The worker {worker} lacks this version of kazehi. Install the same on all."
            )
    for path in map(Path.absolute, shared):
        for worker, is_there in client.run(path.exists).items():
            if not is_there:
                raise InputError(
                    f"The worker {worker} can't see {path}. Put it on storage that every "
                    f"machine has at the same path; {FOLDER_VARIABLE} moves the cache."
                )
