"""One Processing algorithm, made from the description of its dialog."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import Any, Callable

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputFolder,
    QgsProcessingOutputHtml,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterBoolean,
)

from . import layers
from .parameters import EXTENT, LAYER_KINDS, definitions, typed_key
from .process import run_kazehi
from .project import ReleasedLayers, add_results, in_main_thread

_LOAD = "load"
_NAMES = (
    "An input that is no layer, such as a folder or a web source, is typed by name under Advanced "
    "Parameters. That is why the lists of layers are marked as optional."
)


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, dialog: dict[str, Any]) -> None:
        super().__init__()
        self._dialog = dialog
        self._options: dict[str, Any] = {}

    def createInstance(self) -> Algorithm:
        return Algorithm(self._dialog)

    def name(self) -> str:
        return self._dialog["name"]

    def displayName(self) -> str:
        return self._dialog["title"]

    def group(self) -> str:
        return self._dialog["group"]

    def groupId(self) -> str:
        return self.group().lower()

    def shortHelpString(self) -> str:
        common = (each for each in self._dialog["parameters"] if not each["rare"])
        lines = (f"<b>{escape(each['label'])}.</b> {escape(each['help'])}" for each in common)
        has_names = any(each["names"] for each in self._dialog["parameters"])
        return "\n".join([escape(self._dialog["help"]), *lines, *([_NAMES] if has_names else [])])

    def initAlgorithm(self, configuration: Any = None) -> None:
        for option in self._dialog["parameters"]:
            for definition in definitions(option):
                self.addParameter(definition)
        if self.name() == "sample":
            return
        self.addParameter(QgsProcessingParameterBoolean(_LOAD, "Add the maps to the project", True))
        if self.name() == "redraw":
            self.addOutput(QgsProcessingOutputFolder("out", "Folder of results"))
        self.addOutput(QgsProcessingOutputHtml("report", "Report"))
        self.addOutput(QgsProcessingOutputFile("project", "QGIS project"))
        self.addOutput(QgsProcessingOutputRasterLayer("map", "First map"))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """Inputs are left to kazehi, which reads files and sources that are no layers."""
        inputs = {each["key"] for each in self._dialog["parameters"] if each["kind"] in LAYER_KINDS}
        others = {key: value for key, value in parameters.items() if key not in inputs}
        return super().checkParameterValues(others, context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Layers are read here, in the thread that they belong to."""
        values = {
            option["key"]: self._value(option, parameters, context)
            for option in self._dialog["parameters"]
        }
        if _is_given(parameters.get(EXTENT)):
            if values["region"] is not None:
                raise QgsProcessingException("Give a region or an extent, but not both.")
            values["region"] = self._box(parameters, context)
        if _is_given(parameters.get("dem")) and values["dem_crs"] is None:
            values["dem_crs"] = _crs_text(layers.assigned_crs(parameters["dem"], context))
        if isinstance(values.get("points"), dict):  # sample has no folder to keep a copy in
            (values["points"],) = values["points"].values()
        self._options = {key: value for key, value in values.items() if value is not None}
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, str]:
        request, project = {"command": self.name(), "options": self._options}, context.project()
        released = ReleasedLayers(project)
        try:
            results = run_kazehi(request, feedback, partial(in_main_thread, released.release))
        finally:
            in_main_thread(released.restore)
        if project and "project" in results and self.parameterAsBoolean(parameters, _LOAD, context):
            in_main_thread(add_results, project, results["project"])
        return results

    def _value(self, option: dict[str, Any], parameters: dict[str, Any], context: Any) -> Any:
        """None leaves the option at kazehi's own default."""
        key, kind = option["key"], option["kind"]
        given, asked = parameters.get(key), (parameters, key, context)
        if _is_given(parameters.get(typed_key(key))):
            if _is_given(given):
                raise QgsProcessingException(
                    f"{option['label']}: choose a layer or type a name, but not both."
                )
            return self.parameterAsString(parameters, typed_key(key), context)
        if not _is_given(given):
            return None
        if kind in LAYER_KINDS:
            return _files(kind, given, context)
        if kind == "crs":
            return _crs_text(self.parameterAsCrs(*asked)) or self.parameterAsString(*asked)
        if kind == "lines":
            text = "\n".join(given) if isinstance(given, list) else self.parameterAsString(*asked)
            return [line for line in text.splitlines() if line.strip()]
        if kind == "text" and isinstance(given, list):
            return given
        readers: dict[str, Callable[..., Any]] = {
            "flag": self.parameterAsBoolean,
            "integer": self.parameterAsInt,
            "number": self.parameterAsDouble,
            "out": self.parameterAsFileOutput,
            "out_table": self.parameterAsOutputLayer,
        }
        value = (readers.get(kind) or self.parameterAsString)(*asked)
        return value if _is_given(value) else None

    def _box(self, parameters: dict[str, Any], context: Any) -> list[float]:
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        box = self.parameterAsExtent(parameters, EXTENT, context, degrees)
        return [box.xMinimum(), max(box.yMinimum(), -90), box.xMaximum(), min(box.yMaximum(), 90)]


def _files(kind: str, given: Any, context: Any) -> Any:
    listed = given if isinstance(given, list) else [given]
    if kind == "rasters":
        return layers.named_rasters(listed, context)
    if kind == "tables":
        return [layers.table_file(each, context) for each in listed]
    if kind == "raster":
        return layers.raster_file(given, context)
    return given if isinstance(given, list) else layers.table_file(given, context)  # or a box


def _is_given(value: Any) -> bool:
    if isinstance(value, QgsCoordinateReferenceSystem):
        return value.isValid()
    return not (value is None or isinstance(value, type(NULL)) or value in ("", []))


def _crs_text(crs: Any) -> str | None:
    if crs is None or not crs.isValid():
        return None
    return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()
