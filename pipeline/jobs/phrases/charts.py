"""The figures of Nakagawa and others, from the phrases job's tables."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, DateFormatter

from pipeline.periods import MONTH_NAMES
from pipeline.writers.pictures.charts import (
    BLUE,
    GREY,
    ORANGE,
    dots,
    heading,
    month_axis,
    new_charts,
)
from pipeline.writers.pictures.picture import Caption

_MARGIN = pd.Timedelta(days=4)
_LINES = {"r": ("Correlation", 0.92), "slope": ("Slope", 1.0), "intercept": ("Intercept", 0.01)}


def draw_year(path: Path, caption: Caption, days: pd.DataFrame) -> None:
    with new_charts(path, caption, 1, 1, (9, 3.2)) as (axes,):
        dates = pd.to_datetime(days["date"])
        axes.vlines(dates, days["low_mj"], days["high_mj"], "#bcd3e6", label="likely range")
        axes.plot(dates, days["estimated_mj"], "o", color=BLUE, markersize=2, label="estimated")
        if days["radiation_mj"].notna().any():
            axes.plot(
                dates, days["radiation_mj"], "x", color=ORANGE, markersize=2.5, label="measured"
            )
        axes.xaxis.set(
            major_locator=AutoDateLocator(maxticks=8), major_formatter=DateFormatter("%Y-%m-%d")
        )
        axes.set(ylabel="MJ/m² a day", ylim=(0, 1.15 * max(days["high_mj"].max(), 1)))
        axes.set_xlim(dates.min() - _MARGIN, dates.max() + _MARGIN)
        axes.legend(frameon=False, ncols=3, loc="upper right")


def draw_scatter(path: Path, caption: Caption, days: pd.DataFrame) -> None:
    months, span = pd.to_datetime(days["date"]).dt.month, np.array([0, 0.85])
    with new_charts(path, caption, 12, 4, (1.9, 1.9)) as charts:
        for month, axes in enumerate(charts, start=1):
            index, measured = (
                days[name][months == month] for name in ("weather_index", "clearness")
            )
            axes.plot(span, span, color=GREY, linewidth=0.6)
            dots(axes, index, measured)
            if min(index.nunique(), measured.nunique()) > 2:
                slope, intercept = np.polyfit(index, measured, 1)
                axes.plot(span, slope * span + intercept, color=ORANGE, linewidth=1)
                fit = f"r = {index.corr(measured):.2f}\nY = {slope:.2f} W {intercept:+.2f}"
                axes.text(
                    0.97, 0.03, fit.replace("-", "−"), ha="right", size=7, transform=axes.transAxes
                )
            axes.set(xlim=span, ylim=span, xlabel="weather index W", ylabel="clearness Y")
            axes.set(xticks=np.arange(0, 0.9, 0.2), yticks=np.arange(0, 0.9, 0.2))
            heading(axes, MONTH_NAMES[month - 1])


def draw_monthly_lines(path: Path, caption: Caption, months: pd.DataFrame) -> None:
    with new_charts(path, caption, 3, 3, (2.9, 2.6)) as charts:
        for axes, (column, (title, published)) in zip(charts, _LINES.items(), strict=True):
            dots(axes, months["month"], months[column])
            axes.plot(months.groupby("month")[column].mean(), color=BLUE, label="mean")
            axes.axhline(published, color=ORANGE, linestyle="--", label="the paper's, at Shizuoka")
            axes.margins(y=0.2)
            month_axis(axes)
            heading(axes, title)
        charts[0].legend(frameon=False, loc="lower left", fontsize=7)
