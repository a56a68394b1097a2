"""Brings the layers that a dialog was given to files that kazehi can read."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsWkbTypes,
)


def copy_of(path: str) -> dict[str, str]:
    """Marks a temporary file. kazehi keeps it with the results, so that they can be regenerated."""
    return {"copy of": path}


def raster_file(value: Any, context: Any) -> Any:
    layer = _layer_or_name(value, context)
    if isinstance(layer, str):
        return layer
    source = layer.source()
    is_file = Path(source).exists() or source.upper().startswith("NETCDF:")
    if layer.providerType() != "gdal" or not is_file:
        raise QgsProcessingException(
            f"The layer {layer.name()} is not a file on this computer. Export it as a GeoTIFF."
        )
    return copy_of(source) if _is_temporary(source) and not source.endswith(".gpkg") else source


def assigned_crs(value: Any, context: Any) -> Any:
    """The CRS that the user has given a raster in QGIS, if it is not the file's."""
    layer = _layer_or_name(value, context)
    if isinstance(layer, QgsRasterLayer) and layer.crs() != layer.dataProvider().crs():
        return layer.crs()
    return None


def named_rasters(values: list[Any], context: Any) -> dict[str, Any]:
    """Each is called after its layer or its file, unless it is given as NAME=RASTER."""
    rasters: dict[str, Any] = {}
    for value in values:
        layer = _layer_or_name(value, context)
        if isinstance(layer, str) and re.match(r"\w+=", layer):
            name, _, layer = layer.partition("=")
        else:
            name = re.sub(r"\W", "_", Path(layer).stem if isinstance(layer, str) else layer.name())
        while not name or name in rasters:
            name += "_"
        rasters[name] = raster_file(layer, context)
    return rasters


def table_file(value: Any, context: Any) -> Any:
    """The layer's own file if that holds just what the layer does, and otherwise a copy."""
    layer = _layer_or_name(value, context)
    if isinstance(layer, str):
        return layer
    is_part = isinstance(value, QgsProcessingFeatureSourceDefinition) and (
        value.selectedFeaturesOnly
        or value.featureLimit != -1
        or getattr(value, "filterExpression", "")  # since QGIS 3.32
    )
    if is_part:
        return _exported(QgsProcessingUtils.variantToSource(value, context), context)
    return _own_file(layer) or _exported(QgsProcessingFeatureSource(layer, context), context)


def _layer_or_name(value: Any, context: Any) -> Any:
    """A path stays text, since kazehi reads many files that QGIS can't."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    if isinstance(value, QgsMapLayer):
        return value
    name = str(value)
    needs_qgis = "|" in name or "://" in name or _is_temporary(name)
    layer = QgsProcessingUtils.mapLayerFromString(name, context, needs_qgis)
    return name if layer is None else layer


def _own_file(layer: Any) -> str | None:
    if layer.providerType() != "ogr" or layer.subsetString() or layer.isModified():
        return None
    provider = layer.dataProvider()
    if layer.crs() != provider.crs() or layer.fields().names() != provider.fields().names():
        return None
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path, name = Path(parts["path"]), parts.get("layerName")
    if not path.is_file() or _is_temporary(str(path)) or parts.get("layerId"):
        return None
    if path.suffix.lower() == ".gpkg" and layer.isSpatial():
        return f"{path}:{name}" if name and len(provider.subLayers()) != 1 else str(path)
    is_whole = path.suffix.lower() in ((".shp",) if layer.isSpatial() else (".csv", ".txt"))
    return str(path) if is_whole else None


def _exported(source: Any, context: Any) -> dict[str, str]:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.fileEncoding = "UTF-8"
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        options.driverName = "CSV"
    else:
        options.driverName = "GPKG"
        options.layerOptions = ["FID=kazehi_row"]  # a column called fid may repeat its values
    path = QgsProcessingUtils.generateTempFilename(f"layer.{options.driverName.lower()}")
    writer = QgsVectorFileWriter.create(
        path,
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        context.transformContext(),
        options,
    )
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    features = source.getFeatures(QgsFeatureRequest(), unchecked)
    if not all(writer.addFeature(each) for each in features):
        raise QgsProcessingException(
            f"The layer {source.sourceName()} could not be copied: {writer.errorMessage()}"
        )
    del writer  # closes the file
    return copy_of(path)


def _is_temporary(path: str) -> bool:
    return Path(QgsProcessingUtils.tempFolder()) in Path(path).parents
