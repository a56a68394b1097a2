"""What QGIS is given: each file's own style, and a project that holds them all."""

import shutil
from collections.abc import Sequence

import numpy as np

from pipeline.jobs.present.backdrop import COVER, ELEVATION, REGION
from pipeline.jobs.present.studio import Plate, Studio
from pipeline.writers import qml
from pipeline.writers.basemap import REGION_COLOUR, SEA_COLOUR
from pipeline.writers.project import Group, MapLayer, write_project
from pipeline.writers.style import Scale, layer_name, residual_scale
from pipeline.writers.vectors import write_layer_styles

_STATIONS, _CONTOURS = "stations.gpkg", "contours.gpkg"
_MOST_CELLS_WITH_ISOLINES = 100_000


def write_qgis_files(studio: Studio, plates: Sequence[Plate], title: str) -> None:
    maps, layers = Group(studio.say("Maps"), one_at_a_time=True), []
    for plate in plates:
        own = _layers(studio, plate)
        _branch(maps, [*map(studio.say, plate.group)]).children.append(
            Group(studio.say(plate.title), [*own])
        )
        layers += own
    above, below = _backdrop(studio)
    if studio.stations is not None:
        if studio.source != studio.target:
            shutil.copyfile(studio.source / _STATIONS, studio.target / _STATIONS)
        layers.append(MapLayer("", _STATIONS, qml.points_style(), "stations"))
    _write_own_styles(studio, [*layers, *below])
    if plates:
        path, view = studio.target / "maps.qgz", studio.basemap.page.grid.bounds
        write_project(path, studio.say(title), studio.summary["crs"], view, [*above, maps, *below])


def _layers(studio: Studio, plate: Plate) -> list[MapLayer]:
    """From the top down."""
    stem, name, say, layers = plate.stem, layer_name(plate.stem), studio.say, []

    def raster(title: str, stem: str, scale: Scale, shown: bool) -> MapLayer:
        style = qml.raster_style(scale, [*map(say, scale.labels(plate.unit))])
        return MapLayer(
            say(title) + f" ({say(plate.unit)})" * bool(plate.unit),
            f"{stem}.tif",
            style,
            shown=shown,
            tints=shown,
        )

    residuals = studio.stations_of(stem, "residual")[:, 2]
    if np.isfinite(residuals).any():
        scale = residual_scale(residuals[np.isfinite(residuals)])
        style = qml.graded_style(f"{name}_residual", scale, [*map(say, scale.labels(plate.unit))])
        layers.append(MapLayer(say("Stations: observed − fitted"), _STATIONS, style, "stations"))
    if plate.interval:
        # Exact isolines of a large, rugged map print as a blot until one zooms in.
        is_legible = plate.is_smooth or plate.field["cells"] < _MOST_CELLS_WITH_ISOLINES
        title = say(f"Isolines, every {plate.interval:g} {plate.unit}".strip())
        layers.append(MapLayer(title, _CONTOURS, qml.isoline_style(), name, shown=is_legible))
    if studio.has(flag := f"{stem}_extrapolated.tif"):
        style = qml.flag_style([say("like the stations' terrain"), say("extrapolated")])
        layers.append(MapLayer(say("Extrapolation"), flag, style, shown=False))
    if plate.deviation and studio.has(f"{stem}_sd.tif"):
        layers.append(raster("Standard deviation", f"{stem}_sd", plate.deviation, False))
    return [*layers, raster(plate.title, stem, plate.scale, True)]


def _branch(group: Group, names: Sequence[str]) -> Group:
    for name in names:
        if not any(each.name == name for each in group.children):
            group.children.append(Group(name, one_at_a_time=True))
        group = next(
            each for each in group.children if isinstance(each, Group) and each.name == name
        )
    return group


def _backdrop(studio: Studio) -> tuple[list[MapLayer], list[MapLayer]]:
    """The layers over the maps, and those under them."""
    say, above = studio.say, []
    if not studio.has(f"{ELEVATION.stem}.tif"):
        return [], []
    if studio.has(REGION):
        above = [MapLayer(say("region"), REGION, qml.outline_style(REGION_COLOUR), "region")]
    cover = qml.classes_style(
        [0.5], [(SEA_COLOUR, 255), ("#ffffff", 255)], [say("sea"), say("land")]
    )
    return above, [
        MapLayer(
            say("Hillshade"),
            f"{ELEVATION.stem}.tif",
            qml.hillshade_style(studio.basemap.grid.cell_m),
        ),
        MapLayer(say("Land and sea"), f"{COVER.stem}.tif", cover),
    ]


def _write_own_styles(studio: Studio, layers: Sequence[MapLayer]) -> None:
    """So that a file dropped in alone comes up styled. Of a layer's several styles, the first."""
    styles: dict[str, dict[str, str]] = {}
    for layer in layers:
        if layer.table is None:
            qml.write_style(studio.target / f"{layer.file.removesuffix('.tif')}.qml", layer.style)
        elif layer.table not in styles.setdefault(layer.file, {}):
            styles[layer.file][layer.table] = qml.qml_text(layer.style)
    for file, by_layer in styles.items():
        write_layer_styles(studio.target / file, by_layer)
