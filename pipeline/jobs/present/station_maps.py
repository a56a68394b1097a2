"""How the results of the wind and climate jobs are shown."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pipeline.jobs.present.agreement import draw_held_out
from pipeline.jobs.present.backdrop import read_corrections
from pipeline.jobs.present.studio import Plate, Studio
from pipeline.jobs.remarks import is_weak, percent
from pipeline.writers.pictures import Field, draw_residuals
from pipeline.writers.style import Scale, amount, residual_scale

_WIND_INTERVAL = 0.5
METHODS = {
    "auto": "Ridge regression on terrain, plus damped residuals where they help.",
    "paper": "Regression on terrain plus spread residuals, after Komine and others (1980).",
}
_CORRECTION = "Between stations: the correction that the residuals make to the regression."
_NO_CORRECTION = "Spreading these residuals did not help at left-out stations, so none is added."


def station_plates(studio: Studio) -> list[Plate]:
    fields = studio.fields
    interval = studio.look.interval or (_WIND_INTERVAL if studio.summary["job"] == "wind" else None)
    scale = studio.main_scale(list(fields), "viridis", interval)
    interval = interval or _isoline_interval(scale, next(iter(fields.values())))
    deviations = [f"{stem}_sd" for stem in fields if studio.has(f"{stem}_sd.tif")]
    spread = studio.scale(deviations, "magma") if deviations else None
    return [
        Plate(
            stem,
            field,
            scale,
            interval=interval,
            caption=_caption(studio, field),
            deviation=spread,
        )
        for stem, field in fields.items()
    ]


def draw_station_errors(studio: Studio, plates: Sequence[Plate]) -> None:
    if studio.stations is None:
        return
    rows = [studio.stations_of(plate.stem, "residual") for plate in plates]
    scale = residual_scale(np.concatenate(rows)[:, 2])
    corrections = read_corrections(studio.source, len(plates))

    def draw(i: int) -> None:
        plate, field, values = plates[i], plates[i].field, corrections[i]
        fitted = f"fitted R {field['r'] or 0:.2f}, RMSE {amount(field['rmse'], plate.unit)}"
        note = (
            ""
            if np.isnan(values).all()
            else _CORRECTION
            if np.nan_to_num(values).any()
            else _NO_CORRECTION
        )
        caption = studio.caption(
            f"{plate.title}: residuals", f"{field['n_stations']} stations; {fitted}", note
        )
        path, shown = studio.picture(f"{plate.stem}_residuals"), Field(values, scale, plate.unit)
        draw_residuals(path, studio.basemap, caption, shown, rows[i][:, :2], rows[i][:, 2])

    studio.draw_all("Residual pictures", draw, range(len(plates)))
    draw_held_out(
        studio,
        {
            plate.title.rpartition(", ")[2] if len(plates) > 1 else plate.title: [plate]
            for plate in plates
        },
    )
    studio.show_errors(f"{plates[0].title}: residuals", f"{plates[0].stem}_residuals")


def _caption(studio: Studio, field: Mapping[str, Any]) -> list[str]:
    """A subtitle, then footnotes."""
    count, error = field["n_stations"], amount(field["cv_rmse"], field["unit"])
    share, remarks = field.get("extrapolated_share"), field.get("remarks", [])
    hatched = (
        f"Hatched, {percent(share)} of the map: terrain or place unlike the stations'."
        if share
        else ""
    )
    if studio.stations is None:
        return [
            f"From a stored model of {count} stations; error in held-out areas {error} (RMSE)",
            *remarks,
            hatched,
        ]
    subtitle = f"{count} stations; error at held-out stations {error} (RMSE)"
    return [
        subtitle + ": no better than their mean" * is_weak(field),
        *remarks,
        METHODS[studio.summary["method"]],
        hatched,
    ]


def _isoline_interval(scale: Scale, field: Mapping[str, float]) -> float:
    """That of the colours, unless a few extreme cells would then need hundreds of lines."""
    return max(scale.step, 10.0 ** math.ceil(math.log10((field["max"] - field["min"]) / 200 or 1)))
