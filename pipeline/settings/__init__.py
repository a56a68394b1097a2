"""Every option, defined once. A field is a job-file key, a flag and a Python keyword.

This package loads for ``kazehi --help``, so it imports nothing heavy.
"""

from pipeline.settings.base import FORMAT_VERSION, INPUT_KEYS, Job, MapJob
from pipeline.settings.sun_jobs import CloudJob, PhrasesJob, RadiationJob, ShadeJob
from pipeline.settings.terrain_jobs import ClimateJob, FactorsJob, StationJob, WindJob

__all__ = [
    "FORMAT_VERSION",
    "INPUT_KEYS",
    "ClimateJob",
    "CloudJob",
    "FactorsJob",
    "Job",
    "MapJob",
    "PhrasesJob",
    "RadiationJob",
    "ShadeJob",
    "StationJob",
    "WindJob",
]
