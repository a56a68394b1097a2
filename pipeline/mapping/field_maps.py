"""From models to files: each layer's raster, its deviation and its flag."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pipeline.ground.feature_sampler import FeatureSampler
from pipeline.mapping.prediction import FieldModel, Predictor
from pipeline.mapping.remarks import percent
from pipeline.models.catalogue import FINE_M
from pipeline.notes import note
from pipeline.run.map_context import MapContext, TileMaps


def write_fields(
    context: MapContext, sampler: FeatureSampler, fields: Sequence[FieldModel]
) -> None:
    _write_rasters(context, Predictor(sampler, fields))
    for field in fields:
        context.fields[field.layer.stem] |= {
            "mean_sd": context.fields.pop(field.deviation.stem)["mean"],
            "extrapolated_share": context.fields.pop(field.flag.stem)["mean"],
        }
    if most := max(context.fields[each.layer.stem]["extrapolated_share"] for each in fields):
        share = f"up to {percent(most)}" if len(fields) > 1 else percent(most)
        note(
            "warning",
            f"On {share} of the map the terrain or place "
            "is unlike the stations'. "
            "Values there are extrapolated, and less certain.",
        )


def _write_rasters(context: MapContext, predictor: Predictor) -> None:
    spacing_m = context.area.grid.cell_m / predictor.parts
    tiles, points = context.area.tiles(spacing_m), Counter[str]()

    def counted() -> Iterator[TileMaps]:
        results = context.workers.spread("Map tiles", predictor, tiles)
        for tile, (maps, counts) in zip(tiles, results, strict=True):
            points.update(counts)
            yield tile, maps

    layers = [layer for each in predictor.fields for layer in each.layers]
    context.write_rasters(layers, counted())
    context.note_voids(spacing_m)
    if context.area.dem.cell_m > 2 * FINE_M:
        note(
            "warning",
            f"The DEM's cells are {context.area.dem.cell_m:.0f} m, so the factors of the "
            f"{FINE_M} m grid see smoothed ground. A finer DEM would serve better.",
        )
    if points["unknown"]:
        note(
            "warning",
            f"On {percent(points['unknown'] / points['all'])} of the map a factor or covariate "
            "has no data, as at the edge of its raster. The stations' mean stands in for it.",
        )
