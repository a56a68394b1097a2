"""What a job works with, whether or not it maps a DEM."""

from dataclasses import dataclass

import pandas as pd

from pipeline.settings.inputs import Inputs
from pipeline.summary import MapSummary, Summary
from pipeline.workers import Workers
from pipeline.writers.folder import OutputFolder
from pipeline.writers.point_table import csv_text


@dataclass(kw_only=True)
class RunContext:
    folder: OutputFolder
    workers: Workers
    inputs: Inputs
    summary: Summary
    """The job adds to it as it goes."""

    @property
    def fields(self) -> dict[str, MapSummary]:
        """What the summary says of each map, by its stem."""
        return self.summary["fields"]

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        (self.folder.staging / f"{name}.csv").write_text(csv_text(table.round(4)), "utf-8-sig")
