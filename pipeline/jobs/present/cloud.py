"""How the cloud job's results are shown."""

from collections.abc import Sequence

from pipeline.jobs.present.agreement import draw_held_out
from pipeline.jobs.present.days import draw_month_sheet, left_out_error, span_of
from pipeline.jobs.present.studio import Plate, Studio
from pipeline.writers.cloud_charts import draw_cloud_overview, draw_cloud_station
from pipeline.writers.style import file_stem

_METHOD = "Usability is mean radiation × fine days / 30, after Sekihara and Murayama (1957)."
_FINE = "A fine day has 7.0 tenths of cloud or less."


def cloud_plates(studio: Studio) -> list[Plate]:
    months = [stem for stem, field in studio.fields.items() if field["period"] != "annual"]
    if not months:
        return []
    scale, notes = studio.main_scale(months, "YlOrRd"), (span_of(studio.summary), _METHOD, _FINE)
    return [
        Plate(
            stem,
            field,
            scale,
            interval=studio.look.interval or scale.step,
            caption=(left_out_error(field), *notes),
            is_smooth=True,
            in_report=stem not in months,
        )
        for stem, field in studio.fields.items()
    ]


def draw_cloud(studio: Studio, plates: Sequence[Plate]) -> None:
    span, unit = span_of(studio.summary), studio.summary["unit"]
    monthly = [plate for plate in plates if not plate.in_report]
    draw_held_out(studio, {"Usability index, by month": monthly})
    draw_month_sheet(studio, monthly, "Usability index, by month", (span, _METHOD, _FINE))
    stations, usability, pentads = (
        studio.table(name) for name in ("by_station", "usability", "five_days")
    )
    title = "Radiation and cloud at all stations"
    caption = studio.caption(title, span, _METHOD, _FINE, is_map=False)
    draw_cloud_overview(
        studio.picture("overview", title), caption, stations, usability, pentads, unit
    )
    taken: set[str] = set()
    for station in studio.workers.in_turn("Station pictures", stations.to_dict("records")):
        key = station["station_id"]
        stem = file_stem(key)
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        caption = studio.caption(
            f"{station['name']} ({key})" if station["name"] else key,
            "",
            _METHOD,
            _FINE,
            is_map=False,
        )
        months, five_days = (table[table["station_id"] == key] for table in (usability, pentads))
        draw_cloud_station(
            studio.picture(f"stations/{stem}"), caption, station, months, five_days, unit
        )
