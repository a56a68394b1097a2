"""Adds a folder's results to the open project, and lets go of those that a run replaces."""

from __future__ import annotations

from concurrent.futures import Future
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsDataProvider,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsMapLayerStyle,
    QgsProject,
    QgsProviderRegistry,
)
from qgis.PyQt.QtCore import QObject, Qt, QThread, pyqtSignal, pyqtSlot

_FOLDER = "kazehi/folder"
"""The property that marks a group or layer as ours, and says where it came from."""


class _MainThread(QObject):
    """An algorithm runs in the background, but only the main thread may change a project."""

    called = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.called.connect(self._run, Qt.ConnectionType.BlockingQueuedConnection)

    def call(self, function: Callable[..., None], *arguments: Any) -> None:
        if QThread.currentThread() == self.thread():
            function(*arguments)
            return
        outcome: Future[None] = Future()
        self.called.emit(lambda: self._settle(outcome, function, arguments))
        outcome.result()

    @pyqtSlot(object)
    def _run(self, work: Callable[[], None]) -> None:
        work()

    @staticmethod
    def _settle(outcome: Future[None], function: Callable[..., None], arguments: Any) -> None:
        try:
            function(*arguments)
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)


in_main_thread = _MainThread().call


class ReleasedLayers:
    """Layers whose files are closed for the length of a run. They keep their ids and styles."""

    def __init__(self, project: Any) -> None:
        self._project = project
        self._layers: dict[str, tuple[str, Any]] = {}

    def release(self, files: list[str]) -> None:
        paths = {Path(file).resolve() for file in files}
        for key, layer in self._project.mapLayers().items() if self._project else ():
            parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
            if Path(parts.get("path") or "").resolve() in paths and not layer.isEditable():
                style = QgsMapLayerStyle()
                style.readFromLayer(layer)
                self._layers[key] = layer.source(), style
                _set_source(layer, f"{parts['path']}.being-replaced")

    def restore(self) -> None:
        for key, (source, style) in self._layers.items():
            if (layer := self._project.mapLayer(key)) is not None:
                _set_source(layer, source)
                style.writeToLayer(layer)
                layer.triggerRepaint()


def add_results(project: Any, project_file: str) -> None:
    """As one group, laid out as in the folder's own project. It replaces an earlier run's."""
    results, folder = QgsProject(), Path(project_file).resolve().parent
    results.read(project_file)
    root = project.layerTreeRoot()
    if not project.mapLayers() or not project.crs().isValid():
        project.setCrs(results.crs())
    earlier = [key for key, layer in project.mapLayers().items() if _is_from(layer, folder)]
    project.removeMapLayers(earlier)
    _remove_emptied(root, folder)
    group = QgsLayerTreeGroup(f"{results.title()} ({folder.name})")
    group.setCustomProperty(_FOLDER, str(folder))
    _copy_children(results.layerTreeRoot(), group, project, folder)
    root.insertChildNode(0, group)
    results.clear()


def _copy_children(source: Any, target: Any, project: Any, folder: Path) -> None:
    for node in source.children():
        if QgsLayerTree.isGroup(node):
            copy = target.addGroup(node.name())
            _copy_children(node, copy, project, folder)
            copy.setIsMutuallyExclusive(node.isMutuallyExclusive())
        else:
            layer = node.layer().clone()
            layer.setCustomProperty(_FOLDER, str(folder))
            copy = target.addLayer(project.addMapLayer(layer, False))
        copy.setItemVisibilityChecked(node.itemVisibilityChecked())
        copy.setExpanded(node.isExpanded())


def _remove_emptied(parent: Any, folder: Path) -> None:
    """A group into which the user has moved a layer of their own stays."""
    for group in parent.findGroups():
        if _is_from(group, folder) and not group.findLayers():
            parent.removeChildNode(group)
        else:
            _remove_emptied(group, folder)


def _is_from(item: Any, folder: Path) -> bool:
    return item.customProperty(_FOLDER) == str(folder)


def _set_source(layer: Any, source: str) -> None:
    layer.setDataSource(
        source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions()
    )
