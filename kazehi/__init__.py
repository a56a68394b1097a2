"""Climate maps from an elevation model and weather stations, styled for QGIS.

The names exported here and from ``terrain`` are the Python interface; ``pipeline`` is internal.
"""

from kazehi._jobs import Result, climate, factors, run, sample, wind
from pipeline.errors import InputError, KazehiError

__all__ = ["InputError", "KazehiError", "Result", "climate", "factors", "run", "sample", "wind"]
