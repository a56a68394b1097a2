"""The style that QGIS loads by itself when it lies beside a raster."""

from pathlib import Path
from xml.etree import ElementTree

from pipeline.writers.style import Scale


def write_style(path: Path, scale: Scale, unit: str) -> None:
    root = ElementTree.Element("qgis", version="3.22.0", styleCategories="Symbology")
    low, high = f"{scale.breaks[0]:g}", f"{scale.breaks[-1]:g}"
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
    uppers = [*map(str, scale.breaks), "inf"]
    for upper, colour, label in zip(uppers, scale.colours, scale.labels(unit), strict=True):
        ElementTree.SubElement(shader, "item", value=upper, color=colour, alpha="255", label=label)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8")
