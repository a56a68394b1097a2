"""The names of array types."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Columns = Mapping[str, Floats]
"""Quantities by name, with a value for each station-month or each day."""
