"""From models to files: each layer's raster, its deviation and its flag."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pipeline.jobs.atlas import Atlas, TileMaps
from pipeline.jobs.prediction import FieldModel, Predictor
from pipeline.jobs.remarks import percent
from pipeline.jobs.surveyor import Surveyor
from pipeline.models.catalogue import FINE_M


def write_fields(atlas: Atlas, surveyor: Surveyor, fields: Sequence[FieldModel]) -> None:
    _write_rasters(atlas, Predictor(surveyor, fields))
    for field in fields:
        atlas.fields[field.layer.stem] |= {
            "mean_sd": atlas.fields.pop(field.deviation.stem)["mean"],
            "extrapolated_share": atlas.fields.pop(field.flag.stem)["mean"],
        }
    if most := max(each["extrapolated_share"] for each in atlas.fields.values()):
        atlas.notes.append(
            f"On {'up to ' * (len(fields) > 1)}{percent(most)} of the map the terrain or place "
            "is unlike the stations'. "
            "Values there are extrapolated, and their error is a guess."
        )


def _write_rasters(atlas: Atlas, predictor: Predictor) -> None:
    spacing_m = atlas.site.grid.cell_m / predictor.parts
    tiles, points = atlas.site.tiles(spacing_m), Counter[str]()

    def counted() -> Iterator[TileMaps]:
        results = atlas.workers.spread("Map tiles", predictor, tiles)
        for tile, (maps, counts) in zip(tiles, results, strict=True):
            points.update(counts)
            yield tile, maps

    layers = [
        layer for each in predictor.fields for layer in (each.layer, each.deviation, each.flag)
    ]
    atlas.write_rasters(layers, counted())
    atlas.note_voids(spacing_m)
    if atlas.site.dem.cell_m > 2 * FINE_M:
        atlas.notes.append(
            f"The DEM's cells are {atlas.site.dem.cell_m:.0f} m, so the factors of the {FINE_M} m "
            "grid see smoothed ground. A finer DEM would serve better."
        )
    if points["unknown"]:
        atlas.notes.append(
            f"On {percent(points['unknown'] / points['all'])} of the map a factor or covariate "
            "has no data, as at the edge of its raster. The stations' mean stands in for it."
        )
