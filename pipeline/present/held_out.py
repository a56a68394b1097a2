"""The picture of observed against predicted values."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.present.results import MapLayer, StoredResults
from pipeline.writers.pictures.error_charts import draw_agreement

_TITLE = "Observed against predicted"


def draw_held_out(results: StoredResults, panels: Mapping[str, Sequence[MapLayer]]) -> None:
    """A panel for each title, with the stations of all its layers."""
    pairs = {
        title: np.concatenate(
            [results.stations_of(each.stem, "observed", "held_out")[:, 2:] for each in layers]
        )
        for title, layers in panels.items()
        if layers
    }
    if pairs:
        unit = next(layer.unit for layers in panels.values() for layer in layers)
        caption = results.caption(
            _TITLE, "Each station is predicted by a fit that has not seen it.", is_map=False
        )
        draw_agreement(results.picture("held_out_stations"), caption, pairs, unit)
        results.show_errors(_TITLE, "held_out_stations")
