"""How the phrases job's results are shown."""

from collections.abc import Sequence

from pipeline.jobs.present.studio import Plate, Studio
from pipeline.writers.phrase_charts import draw_monthly_lines, draw_scatter, draw_year

_METHODS = {
    "auto": "Indexes refitted after Nakagawa and others.",
    "paper": "Indexes as published by Nakagawa and others.",
}


def draw_phrases(studio: Studio, plates: Sequence[Plate]) -> None:
    days, method = (
        studio.table("days").dropna(subset="weather_index"),
        _METHODS[studio.summary["method"]],
    )
    title = "Radiation estimated from phrases"
    last = days[days["station_id"] == days["station_id"].mode()[0]].tail(366)
    caption = studio.caption(title, f"Station {last['station_id'].iloc[0]}", method, is_map=False)
    draw_year(studio.picture("estimates", title), caption, last)
    if "validation" not in studio.summary:
        return
    days = days[days["scored"]]
    title, count = "Measured clearness against the weather index", f"{len(days):,} days"
    draw_scatter(
        studio.picture("scatter", title), studio.caption(title, count, method, is_map=False), days
    )
    title = "Each month's regression of clearness on the weather index"
    caption = studio.caption(title, count, method, is_map=False)
    draw_monthly_lines(studio.picture("months", title), caption, studio.table("months"))
