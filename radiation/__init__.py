"""Sun geometry, the day-count models, cloud statistics and weather phrases, on plain arrays.

The names exported here are public. They load without SciPy, to keep ``kazehi phrase`` quick.
"""

from radiation.sun import day_length_h, extraterrestrial_mj

__all__ = ["day_length_h", "extraterrestrial_mj"]
