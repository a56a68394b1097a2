"""The picture of observed against predicted values."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.jobs.present.studio import Plate, Studio
from pipeline.writers.error_charts import draw_agreement

_TITLE = "Observed against predicted"


def draw_held_out(studio: Studio, panels: Mapping[str, Sequence[Plate]]) -> None:
    """A panel for each title, with the stations of all its plates."""
    pairs = {
        title: np.concatenate(
            [studio.stations_of(each.stem, "observed", "held_out")[:, 2:] for each in plates]
        )
        for title, plates in panels.items()
        if plates
    }
    if pairs:
        unit = next(plate.unit for plates in panels.values() for plate in plates)
        caption = studio.caption(
            _TITLE, "Each station is predicted by a fit that has not seen it.", is_map=False
        )
        draw_agreement(studio.picture("held_out_stations"), caption, pairs, unit)
        studio.show_errors(_TITLE, "held_out_stations")
