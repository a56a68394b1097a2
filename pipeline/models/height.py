"""Wind speed at another height."""

from terrain.compiled import Floats

STANDARD_HEIGHT_M = 10.0
EXPONENT = 1 / 4


def at_standard_height(speed: Floats, height_m: Floats) -> Floats:
    """v10 = v (10 / h)^(1/4), the power law of Komine and others (1980).

    >>> at_standard_height(4.0, 160.0)
    2.0
    """
    return speed * (STANDARD_HEIGHT_M / height_m) ** EXPONENT
