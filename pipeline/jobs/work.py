"""Each job's own work: from its settings to the settings as resolved, and its summary."""

from collections.abc import Callable
from typing import Any

from pipeline.jobs.climate import run_climate
from pipeline.jobs.factors import run_factors
from pipeline.jobs.sun.cloud import run_cloud
from pipeline.jobs.sun.phrases import run_phrases
from pipeline.jobs.sun.radiation import run_radiation
from pipeline.jobs.wind import run_wind
from pipeline.settings import Job

WORK: dict[str, Callable[[Any, Any], tuple[Job, dict[str, Any]]]] = {
    "wind": run_wind,
    "climate": run_climate,
    "radiation": run_radiation,
    "cloud": run_cloud,
    "phrases": run_phrases,
    "factors": run_factors,
}
