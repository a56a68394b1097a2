"""Wind speed at another height."""

from typing import TypeVar

from terrain.compiled import Floats

STANDARD_HEIGHT_M = 10.0
_EXPONENT = 1 / 4

_Heights = TypeVar("_Heights", float, Floats)


def speed_ratio(to_height_m: float, from_height_m: _Heights) -> _Heights:
    """(to / from)^(1/4), the power law of Komine and others (1980).

    >>> speed_ratio(10, 160)
    0.5
    """
    return (to_height_m / from_height_m) ** _EXPONENT
