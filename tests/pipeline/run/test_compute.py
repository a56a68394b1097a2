import numba

from pipeline.run.compute import start_workers
from pipeline.settings import FactorsJob


def test_compiling_shows_progress_and_compiled_kernels_show_none():
    shown, doubled = [], numba.njit(lambda x: 2 * x)
    with start_workers(FactorsJob(dem="dem.tif", cache_gb=0), lambda *step: shown.append(step)):
        assert (doubled(1), doubled(2)) == (2, 4)
    assert [(label[:9], done, total) for label, done, total in shown] == [
        ("Compiling", 0, 1),
        ("Compiling", 1, 1),
    ]
