"""The tutorial's steps in QGIS's window. ``screenshots.py`` starts QGIS with this as its code."""

import os
import traceback
from pathlib import Path
from typing import Any

import processing
import pyplugin_installer
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QEventLoop, QObject, Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar, QTreeView
from qgis.utils import iface

FOLDER, LANG = Path.cwd(), os.environ["TUTORIAL_LANG"]
SYNTHETIC = {"en": "synthetic", "ja": "合成データ"}[LANG]
CAPTION = {
    "en": "The island and its stations are synthetic.",
    "ja": "島も観測所も合成データです。",
}[LANG]


def wait(milliseconds: int, or_until: Any = None) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    if or_until is not None:
        or_until.connect(loop.quit)
    loop.exec()


def save(widget: Any, name: str) -> None:
    wait(1000)
    iface.mapCanvas().waitWhileRendering()
    widget.grab().save(str(FOLDER / f"{name}.png"))


def open_dialog(name: str, parameters: dict[str, Any]) -> Any:
    dialog = processing.createAlgorithmDialog(f"kazehi:{name}", parameters)
    dialog.resize(860, 890)
    dialog.show()
    return dialog


def run(dialog: Any) -> None:
    dialog.runButton().click()
    wait(300_000, or_until=dialog.algorithmFinished)
    if "project" not in dialog.results():
        raise RuntimeError(dialog.findChild(QObject, "txtLog").toPlainText())


def arrange(window: Any) -> None:
    window.resize(1200, 760)
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", "ProcessingToolbox"))
    for bar in window.findChildren(QToolBar):
        if bar.parent() is window:
            bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar"))
    docks = [window.findChild(QDockWidget, name) for name in ("Layers", "ProcessingToolbox")]
    window.resizeDocks(docks, [360, 270], Qt.Orientation.Horizontal)
    tree = docks[1].findChild(QTreeView)
    for row in range(tree.model().rowCount()):
        if (index := tree.model().index(row, 0)).data() == "kazehi":
            tree.expandRecursively(index)
            tree.scrollTo(index, tree.ScrollHint.PositionAtTop)


def save_window(name: str) -> None:
    wait(500)
    arrange(iface.mainWindow())
    iface.messageBar().clearWidgets()
    iface.messageBar().pushMessage(CAPTION, duration=0)
    wait(500)
    iface.mapCanvas().zoomToFullExtent()
    save(iface.mainWindow(), name)


def follow_tutorial() -> None:
    pyplugin_installer.instance().installFromZipFile(str(FOLDER / "kazehi-qgis.zip"))
    dem = iface.addRasterLayer(str(FOLDER / "dem.tif"), f"dem ({SYNTHETIC})")
    stations = iface.addVectorLayer(str(FOLDER / "stations.csv"), "", "ogr")
    stations.setName(f"stations ({SYNTHETIC})")
    out = "outputs/mine"
    inputs = {"dem": dem.id(), "stations": stations.id(), "out": out}
    dialog = open_dialog("wind", {**inputs, "resolution": 250, "lang": LANG})
    save(dialog, "dialog")
    run(dialog)
    dialog.close()
    for layer in (dem, stations):
        node = QgsProject.instance().layerTreeRoot().findLayer(layer)
        node.setItemVisibilityChecked(False)
        node.setExpanded(False)
    QgsProject.instance().setCrs(dem.crs())
    save_window("project")
    job_file = Path(out, "job.toml")
    job_file.write_text(job_file.read_text("utf-8").replace("height = 10", "height = 50"), "utf-8")
    dialog = open_dialog("run", {"job_file": str(job_file)})
    run(dialog)
    dialog.close()
    save_window("regenerated")


def main() -> None:
    """Leaves at once, since QGIS would ask whether to save the project."""
    try:
        follow_tutorial()
    except Exception:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)


QTimer.singleShot(1000, main)
