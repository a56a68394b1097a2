"""How the factors job's results are shown."""

from pipeline.present.presentation import Presentation
from pipeline.present.results import MapLayer, StoredResults
from pipeline.present.station_report import FACTOR_LETTERS, factor_meaning
from pipeline.writers.report import Section, Table
from pipeline.writers.style import bearing_scale
from terrain.names import Factor


def factor_layers(results: StoredResults) -> list[MapLayer]:
    layers = []
    for stem, field in results.fields.items():
        kind, interval = Factor.named(stem).kind, results.look.interval
        scale = bearing_scale() if kind.is_bearing else results.main_scale([stem], "viridis")
        interval = None if kind.is_bearing else interval
        layers.append(
            MapLayer(
                stem,
                field,
                scale,
                interval=interval,
                caption=[kind.meaning],
            )
        )
    return layers


def _meanings(results: StoredResults) -> Section:
    rows = [[stem, factor_meaning(stem)] for stem in results.fields]
    return Section(
        "The factors", [FACTOR_LETTERS], tables=[Table("", [["factor", "meaning"], *rows], [1])]
    )


PRESENTATION = Presentation(
    title="Terrain factors",
    limits=("A window that passes the DEM's edge uses only the cells that are known.",),
    layers=factor_layers,
    fitted=_meanings,
)
