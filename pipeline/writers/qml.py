"""The style that QGIS loads by itself when it lies beside a raster."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from pipeline.writers.style import Scale


def write_style(path: Path, scale: Scale, unit: str) -> None:
    _write(
        path, scale.breaks.tolist(), [(colour, 255) for colour in scale.colours], scale.labels(unit)
    )


def write_flag_style(path: Path, labels: tuple[str, str]) -> None:
    """A veil where the raster is 1, to lay over a map."""
    _write(path, [0.5], [("#ffffff", 0), ("#555555", 170)], labels)


def _write(
    path: Path, breaks: Sequence[float], colours: Sequence[tuple[str, int]], labels: Sequence[str]
) -> None:
    root = ElementTree.Element("qgis", version="3.22.0", styleCategories="Symbology")
    low, high = f"{breaks[0]:g}", f"{breaks[-1]:g}"
    renderer = ElementTree.SubElement(
        ElementTree.SubElement(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band="1",
        opacity="1",
        classificationMin=low,
        classificationMax=high,
    )
    shader = ElementTree.SubElement(
        ElementTree.SubElement(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="DISCRETE",
        clip="0",
        minimumValue=low,
        maximumValue=high,
    )
    # QGIS leaves whatever lies above the last break undrawn.
    uppers = [*map(str, breaks), "inf"]
    for upper, (colour, alpha), label in zip(uppers, colours, labels, strict=True):
        ElementTree.SubElement(
            shader, "item", value=upper, color=colour, alpha=str(alpha), label=label
        )
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8")
