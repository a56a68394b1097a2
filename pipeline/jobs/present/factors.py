"""How the factors job's results are shown."""

from pipeline.jobs.present.studio import Plate, Studio
from pipeline.writers.style import bearing_scale
from terrain.names import Factor


def factor_plates(studio: Studio) -> list[Plate]:
    plates = []
    for stem, field in studio.fields.items():
        kind, interval = Factor.named(stem).kind, studio.look.interval
        scale = bearing_scale() if kind.is_bearing else studio.main_scale([stem], "viridis")
        interval = None if kind.is_bearing else interval
        plates.append(
            Plate(
                stem,
                field,
                scale,
                interval=interval,
                caption=[kind.meaning],
            )
        )
    return plates
