"""What a job works with, whether or not it maps a DEM."""

from dataclasses import dataclass, field
from typing import Any

from pipeline.workers import Workers
from pipeline.writers.folder import Folder


@dataclass(kw_only=True)
class Desk:
    folder: Folder
    workers: Workers
    credit: str
    notes: list[str] = field(default_factory=list)
    is_synthetic: bool = False
    fields: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What summary.json says of each map, by its stem."""
    summary: dict[str, Any] = field(default_factory=dict)
    """What else it says, gathered as the job goes."""
