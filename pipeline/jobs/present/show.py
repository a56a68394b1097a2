"""Everything that is made from a folder's stored results."""

from collections.abc import Callable, Sequence

from pipeline.jobs.present.cloud import cloud_plates, draw_cloud
from pipeline.jobs.present.days import day_plates, draw_day_sheets
from pipeline.jobs.present.phrases import draw_phrases
from pipeline.jobs.present.plates import draw_plates, write_isolines, write_styles
from pipeline.jobs.present.studio import Plate, Studio

_Planner = Callable[[Studio], list[Plate]]
_Drawer = Callable[[Studio, Sequence[Plate]], None]
# For each job: how its rasters are shown, and its other pictures.
SHOWS: dict[str, tuple[_Planner, _Drawer]] = {
    "radiation": (day_plates, draw_day_sheets),
    "cloud": (cloud_plates, draw_cloud),
    "phrases": (lambda studio: [], draw_phrases),
}


def show(studio: Studio, pictures: bool) -> None:
    plan, draw_others = SHOWS[studio.summary["job"]]
    plates = plan(studio)
    write_styles(studio, plates)
    write_isolines(studio, plates)
    if pictures:
        draw_plates(studio, plates)
        draw_others(studio, plates)
