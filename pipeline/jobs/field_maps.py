"""From models to files: each layer's raster, deviation, flag, style, isolines and picture."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pipeline.jobs.atlas import Atlas, TileMaps
from pipeline.jobs.prediction import FieldModel, Predictor
from pipeline.jobs.surveyor import Surveyor
from pipeline.models.catalogue import FINE_M
from pipeline.writers.pictures import Field, draw_field
from pipeline.writers.qml import write_flag_style, write_style
from pipeline.writers.style import Layer, Scale, scale_for

_FLAG_LABELS = ("like the stations' terrain", "extrapolated")


def write_fields(
    atlas: Atlas,
    surveyor: Surveyor,
    captions: Mapping[str, Sequence[str]],
    fields: Sequence[FieldModel],
    interval: float | None,
) -> None:
    """``captions`` has each stem's subtitle, then its footnotes."""
    _write_rasters(atlas, Predictor(surveyor, fields))
    scale = _write_styles(atlas, [field.layer for field in fields], interval, "viridis")
    _write_styles(atlas, [field.deviation for field in fields], None, "magma")
    interval = interval or _isoline_interval(scale, atlas.fields[fields[0].layer.stem])
    atlas.write_isolines([field.layer.stem for field in fields], interval)
    for field in fields:
        write_flag_style(atlas.folder.staging / f"{field.flag.stem}.qml", _FLAG_LABELS)
        atlas.fields[field.layer.stem] |= {
            "isoline_interval": interval,
            "mean_sd": atlas.fields.pop(field.deviation.stem)["mean"],
            "extrapolated_share": atlas.fields.pop(field.flag.stem)["mean"],
        }
    if most := max(each["extrapolated_share"] for each in atlas.fields.values()):
        atlas.notes.append(
            f"On {'up to ' * (len(fields) > 1)}{_percent(most)} of the map the terrain or place "
            "is unlike the stations'. "
            "Values there are extrapolated, and their error is a guess."
        )
    for field in atlas.workers.in_turn("Pictures", fields if atlas.job.pictures else []):
        layer, share = field.layer, atlas.fields[field.layer.stem]["extrapolated_share"]
        limit = (
            f"Hatched, {_percent(share)} of the map: terrain or place unlike the stations'."
            * bool(share)
        )
        caption = atlas.caption(layer.title, *captions[layer.stem], limit)
        hatched = atlas.thumbnail(field.flag) == 1
        shown = Field(atlas.thumbnail(layer), scale, layer.unit, interval, hatched)
        path = atlas.folder.staging / f"{layer.stem}.png"
        draw_field(path, atlas.basemap, caption, shown, field.stations)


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
            f"On {_percent(points['unknown'] / points['all'])} of the map a factor or covariate "
            "has no data, as at the edge of its raster. The stations' mean stands in for it."
        )


def _write_styles(
    atlas: Atlas, layers: Sequence[Layer], interval: float | None, palette: str
) -> Scale:
    """One scale for all."""
    known = [values[np.isfinite(values)] for values in map(atlas.thumbnail, layers)]
    scale = scale_for(np.concatenate(known), interval, palette)
    for layer in layers:
        write_style(atlas.folder.staging / f"{layer.stem}.qml", scale, layer.unit)
    return scale


def _isoline_interval(scale: Scale, field: Mapping[str, float]) -> float:
    """That of the colours, unless a few extreme cells would then need hundreds of lines."""
    step = float(f"{np.diff(scale.breaks).max(initial=0):g}")
    return max(step, 10.0 ** math.ceil(math.log10((field["max"] - field["min"]) / 200 or 1)))


def _percent(share: float) -> str:
    return f"{share:.0%}" if share > 0.01 else "under 1%"
