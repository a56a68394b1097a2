"""What the methods need to know of the thing mapped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pipeline.models.prior import Prior
from pipeline.models.terms import Term


@dataclass(frozen=True)
class Quantity:
    catalogue: Mapping[str, Sequence[Term]]
    """Terms in groups that share a prior variance."""
    is_speed: bool = False
    """A speed is always fitted as its logarithm, and stays near the stations' range."""
    low: float | None = None
    high: float | None = None
    prior: Prior | None = None
