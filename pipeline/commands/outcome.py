"""What a command that writes a folder gives back."""

from dataclasses import dataclass
from pathlib import Path

from pipeline.summary import Summary


@dataclass(frozen=True)
class Outcome:
    out: Path
    summary: Summary
    set_aside: list[Path]
    """Files that were in the way, at their new places."""
