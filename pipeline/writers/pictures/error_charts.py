"""Observed values against those predicted with the station held out."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pipeline.writers.pictures.charts import GREY, dots, heading, new_charts
from pipeline.writers.pictures.picture import Caption
from terrain.compiled import Floats


def draw_agreement(path: Path, caption: Caption, pairs: Mapping[str, Floats], unit: str) -> None:
    """``pairs`` has, for each panel's title, rows of (observed, predicted)."""
    in_unit = f" ({unit})" if unit else ""
    with new_charts(path, caption, len(pairs), min(len(pairs), 3), (2.7, 2.7)) as charts:
        for axes, (title, rows) in zip(charts, pairs.items(), strict=True):
            low, high = np.nanmin(rows), np.nanmax(rows)
            span = np.array([low, high]) + np.array([-0.05, 0.05]) * (high - low or 1)
            axes.plot(span, span, color=GREY, linewidth=0.6)
            dots(axes, rows[:, 1], rows[:, 0])
            axes.set(
                xlim=span, ylim=span, xlabel=f"predicted{in_unit}", ylabel=f"observed{in_unit}"
            )
            heading(axes, title)
