"""Turns the description of an option into Processing parameters.

Enums are written with their scope, the one form that both Qt 5 and Qt 6 take.
"""

from __future__ import annotations

from typing import Any

from qgis import core

LAYER_KINDS = ("raster", "rasters", "table", "tables", "region")
EXTENT = "extent"


def typed_key(key: str) -> str:
    """Of the text box for what a list of layers can't offer, such as a web source."""
    return f"{key}_name"


def definitions(option: dict[str, Any]) -> list[Any]:
    main = _definition(option)
    main.setHelp(option["help"])
    made = [_advanced(main) if option["rare"] else main]
    if option["kind"] == "region":
        made.append(core.QgsProcessingParameterExtent(EXTENT, "Region as an extent", optional=True))
    if option["names"]:
        label = f"{option['label']} by name (a path, {', '.join(option['names'])})"
        typed = core.QgsProcessingParameterString(typed_key(option["key"]), label, optional=True)
        made.append(_advanced(typed))
    return made


def _definition(option: dict[str, Any]) -> Any:
    kind, named = option["kind"], (option["key"], option["label"])
    default, source = option["default"], core.QgsProcessing.SourceType
    usual = {"defaultValue": default, "optional": default is None and not option["required"]}
    if kind == "raster":
        return core.QgsProcessingParameterRasterLayer(*named, **usual)
    if kind in ("table", "region"):
        layers = source.TypeVector if kind == "table" else source.TypeVectorPolygon
        return core.QgsProcessingParameterFeatureSource(*named, [layers], **usual)
    if kind in ("tables", "rasters"):
        layers = source.TypeVector if kind == "tables" else source.TypeRaster
        return core.QgsProcessingParameterMultipleLayers(*named, layers, **usual)
    if kind in ("file", "folder"):
        behavior = core.QgsProcessingParameterFile.Behavior
        chosen = behavior.File if kind == "file" else behavior.Folder
        return core.QgsProcessingParameterFile(*named, chosen, **usual)
    if kind == "out":
        return core.QgsProcessingParameterFolderDestination(
            *named, createByDefault=option["required"], **usual
        )
    if kind == "out_table":
        return core.QgsProcessingParameterVectorDestination(*named, source.TypeVectorPoint)
    if kind in ("integer", "number"):
        number = core.QgsProcessingParameterNumber.Type
        chosen = number.Integer if kind == "integer" else number.Double
        definition = core.QgsProcessingParameterNumber(*named, chosen, **usual)
        definition.setMetadata({"widget_wrapper": {"decimals": 3}})
        return definition
    if kind == "choice":
        return core.QgsProcessingParameterEnum(
            *named, option["choices"], usesStaticStrings=True, **usual
        )
    if kind == "flag":
        return core.QgsProcessingParameterBoolean(*named, **usual)
    if kind == "crs":
        return core.QgsProcessingParameterCrs(*named, **usual)
    return core.QgsProcessingParameterString(*named, multiLine=kind == "lines", **usual)


def _advanced(definition: Any) -> Any:
    advanced = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    definition.setFlags(definition.flags() | advanced)
    return definition
