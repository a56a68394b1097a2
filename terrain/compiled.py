"""How kernels are compiled, the array types they pass, and arithmetic that they share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Counts = NDArray[np.uint32]
Mask = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile once per machine, and release the GIL so that tiles run in threads."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor a home folder can be written: compile each run
        compiled = numba.njit(**options)(function)
    return cast(_Function, compiled)


@kernel
def larger(new: np.float32, best: np.float32) -> np.float32:
    """``best`` if ``new`` is NaN. For a running maximum that is kept in an array.

    Without the added zero, the compiler stores only the values that change, and such masked stores
    take several times as long on AMD's processors.
    """
    return (new if new > best else best) + np.float32(0)


@kernel
def decay(x: float) -> float:
    """exp(-x) within 1e-13, for x of 0 or more. Unlike ``np.exp``, it vectorises on any processor.

    >>> round(decay(np.log(4)), 12)
    0.25
    """
    t = (64.0 if x > 64 else x) / -256
    power = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * (1 / 720))))))
    for _ in range(8):
        power *= power
    return power
