"""Everything that is made from a folder's stored results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pipeline.figures import Summary
from pipeline.jobs.present import equations, verdict
from pipeline.jobs.present.cloud import cloud_plates, draw_cloud
from pipeline.jobs.present.days import day_plates, draw_day_sheets
from pipeline.jobs.present.factors import factor_plates
from pipeline.jobs.present.layers import write_qgis_files
from pipeline.jobs.present.phrases import draw_phrases
from pipeline.jobs.present.plates import draw_plates, write_isolines
from pipeline.jobs.present.report import report_sections
from pipeline.jobs.present.station_maps import draw_station_errors, station_plates
from pipeline.jobs.present.studio import Plate, Studio
from pipeline.writers.report import Section, write_report


@dataclass(frozen=True)
class Show:
    """One job's part in it."""

    title: str
    plates: Callable[[Studio], list[Plate]]
    other_pictures: Callable[[Studio, Sequence[Plate]], None]
    verdict: Callable[[Summary], list[str]]
    fitted: Callable[[Studio], Section]


_OF_STATIONS = (
    station_plates,
    draw_station_errors,
    verdict.of_station_maps,
    equations.of_station_maps,
)
SHOWS = {
    "wind": Show("Mean wind speed", *_OF_STATIONS),
    "climate": Show("Climate map", *_OF_STATIONS),
    "radiation": Show(
        "Days with solar radiation above thresholds",
        day_plates,
        draw_day_sheets,
        verdict.of_days,
        equations.of_days,
    ),
    "cloud": Show(
        "Radiation and cloud", cloud_plates, draw_cloud, verdict.of_cloud, equations.of_cloud
    ),
    "phrases": Show(
        "Radiation from weather phrases",
        lambda _: [],
        draw_phrases,
        verdict.of_phrases,
        equations.of_phrases,
    ),
    "factors": Show(
        "Terrain factors", factor_plates, lambda *_: None, lambda _: [], equations.of_factors
    ),
}


def show(studio: Studio, pictures: bool) -> None:
    job = SHOWS[studio.summary["job"]]
    plates = job.plates(studio)
    write_isolines(studio, plates)
    write_qgis_files(studio, plates, job.title)
    if pictures:
        draw_plates(studio, plates)
        job.other_pictures(studio, plates)
    sections = report_sections(studio, job.verdict(studio.summary), job.fitted(studio))
    write_report(
        studio.target / "report.html", job.title, studio.summary["synthetic"], sections, studio.lang
    )
