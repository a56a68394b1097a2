"""Each raster's isolines and picture."""

from collections.abc import Sequence
from contextlib import closing
from itertools import islice

from pipeline.errors import InputError
from pipeline.jobs.present.studio import Plate, Studio
from pipeline.writers.contours import BLOCK, trace, write_contours
from pipeline.writers.pictures import Field, draw_field
from pipeline.writers.style import layer_name

MOST_ISOLINE_LEVELS = 1000


def write_isolines(studio: Studio, plates: Sequence[Plate]) -> None:
    intervals = {plate.stem: plate.interval for plate in plates if plate.interval}
    for stem, interval in intervals.items():
        _require_few_levels(stem, studio.fields[stem], interval)
    rasters = {stem: studio.raster(stem) for stem in intervals}
    blocks = {stem: raster.occupied(BLOCK) for stem, raster in rasters.items()}
    # All in one stream, so that one map is traced while the last is written.
    pieces = [(rasters[stem], intervals[stem], block) for stem in blocks for block in blocks[stem]]
    traced = studio.workers.map("Isolines", lambda piece: trace(*piece), pieces)
    path = studio.target / "contours.gpkg"
    with closing(traced):
        for stem, interval in intervals.items():
            crs = rasters[stem].grid.lattice.crs
            write_contours(path, layer_name(stem), crs, islice(traced, len(blocks[stem])))
            studio.fields[stem]["isoline_interval"] = interval
        next(traced, None)  # ends its progress bar


def draw_plates(studio: Studio, plates: Sequence[Plate]) -> None:
    def draw(plate: Plate) -> None:
        caption, stations = (
            studio.caption(plate.title, *plate.caption),
            studio.stations_of(plate.stem),
        )
        draw_field(
            studio.picture(plate.stem), studio.basemap, caption, field_of(studio, plate), stations
        )

    for plate in plates:
        studio.picture(plate.stem, plate.title if plate.in_report else None)
    studio.draw_all("Pictures", draw, plates)


def field_of(studio: Studio, plate: Plate) -> Field:
    flag = f"{plate.stem}_extrapolated"
    hatched = studio.thumbnail(flag) == 1 if studio.has(f"{flag}.tif") else None
    values = studio.thumbnail(plate.stem)
    return Field(values, plate.scale, plate.unit, plate.interval, hatched, plate.is_smooth)


def _require_few_levels(stem: str, field: dict[str, float], interval: float) -> None:
    span = (field["max"] or 0) - (field["min"] or 0)
    if span > MOST_ISOLINE_LEVELS * interval:
        raise InputError(
            f"{stem} spans {span:g}, so an isoline every {interval:g} makes "
            f"{span / interval:,.0f} levels, and the limit is {MOST_ISOLINE_LEVELS:,}. Use a "
            "wider interval, and check the stations for a wild value."
        )
