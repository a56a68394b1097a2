"""Uses the installed plugin in QGIS's own Python, and prints what happened as JSON.

Usage: python3 in_qgis.py FOLDER, which holds dem.tif and stations.gpkg.
"""

import json
import os
import sys
from pathlib import Path

from qgis import core, utils
from qgis.PyQt.QtCore import QEventLoop

folder = Path(sys.argv[1])
app = core.QgsApplication([], False)
app.initQgis()
sys.path += [f"{app.pkgDataPath()}/python/plugins", str(folder / "plugins")]
utils.plugin_paths = [str(folder / "plugins")]
utils.updateAvailablePlugins()
assert utils.loadPlugin("kazehi_qgis") and utils.startProcessingPlugin("kazehi_qgis")
registry, project = app.processingRegistry(), core.QgsProject.instance()
# As QGIS's launchers set them. Either would stop kazehi.
os.environ.update(PYTHONHOME=str(folder / "absent"), PROJ_DATA=str(folder), PROJ_LIB=str(folder))


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.stages, self.cancel_at = [], cancel_at

    def setProgressText(self, text):
        self.stages.append(text)
        if text == self.cancel_at:
            self.cancel()


def run(name, cancel_at=None, **parameters):
    """In the background, as a dialog does."""
    context, feedback, loop = core.QgsProcessingContext(), Feedback(cancel_at), QEventLoop()
    context.setProject(project)
    algorithm = registry.algorithmById(f"kazehi:{name}")
    assert algorithm.checkParameterValues(parameters, context)[0]
    task, outcome = core.QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback), {}
    task.executed.connect(lambda ok, results: (outcome.update(results, ok=ok), loop.quit()))
    app.taskManager().addTask(task)
    loop.exec()
    return {**outcome, "log": feedback.textLog(), "stages": feedback.stages, **state()}


def state():
    root = project.layerTreeRoot()
    layers = [node.layer() for group in root.findGroups() for node in group.findLayers()]
    maps = [each for each in layers if each.source().endswith("wind_annual.tif")]
    return {
        "groups": [group.name() for group in root.findGroups()],
        "renderers": sorted(each.renderer().type() for each in layers if each.isValid()),
        "label_weights": [
            each.labeling().settings().format().font().weight()
            for each in layers
            if isinstance(each, core.QgsVectorLayer) and each.labeling()
        ],
        "ids": [each.id() for each in layers],
        "opacity": [each.opacity() for each in maps],
        "summary": (out / "summary.json").read_text("utf-8"),
    }


dem = core.QgsRasterLayer(str(folder / "dem.tif"), "--out \"x\" 'y'")
stations = core.QgsVectorLayer(str(folder / "stations.gpkg"), '-h; "観測所"')
scratch = stations.materialize(core.QgsFeatureRequest())
project.addMapLayers([dem, stations, scratch])
scratch.selectByIds(sorted(scratch.allFeatureIds())[:60])
out = folder / "風 の 地図"
quick = {"dem": dem.id(), "period": "annual", "pictures": False, "resolution": 2000}
wind = {**quick, "stations": stations.id(), "out": str(out), "credit": '--lang "ja"'}

seen = {"algorithms": {}}
for algorithm in registry.providerById("kazehi").algorithms():
    seen["algorithms"][algorithm.name()] = {
        each.name(): bool(each.flags() & each.Flag.FlagAdvanced)
        for each in algorithm.parameterDefinitions()
    }
seen["wind"] = run("wind", **wind)
for layer in project.mapLayers().values():
    if layer.source().endswith("wind_annual.tif"):
        layer.setOpacity(0.5)
seen["cancelled"] = run("wind", cancel_at=seen["wind"]["stages"][0], **{**wind, "height": 50})
seen["refused"] = run("wind", **{**wind, "period": "wintre"})
seen["again"] = run("run", job_file=str(out / "job.toml"))
seen["selection"] = run(
    "wind",
    **quick,
    stations=core.QgsProcessingFeatureSourceDefinition(scratch.id(), True),
    extent=core.QgsReferencedRectangle(dem.extent(), dem.crs()),
    covariate=[dem.id()],
    out=str(folder / "selection"),
    load=False,
)
print(json.dumps(seen), flush=True)
os._exit(0)  # QGIS 3.22 may crash as Python frees its objects
