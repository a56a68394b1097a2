"""Puts the algorithms in the Processing toolbox, and the setting in its options."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithm import Algorithm
from .process import PYTHON_SETTING


class Plugin:
    provider: Provider | None = None

    def initProcessing(self) -> None:
        """Needs no window, so qgis_process calls it too."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider("kazehi")
        self.provider = None


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "kazehi"

    def name(self) -> str:
        return "kazehi"

    def icon(self) -> Any:
        return QgsApplication.getThemeIcon("/mIconRaster.svg")

    def load(self) -> bool:
        label = "Python that has kazehi (if empty, the one that made the plugin)"
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(
            Setting(self.name(), PYTHON_SETTING, label, "", valuetype=Setting.FILE)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(PYTHON_SETTING)

    def loadAlgorithms(self) -> None:
        for dialog in json.loads(Path(__file__).with_name("dialogs.json").read_bytes()):
            self.addAlgorithm(Algorithm(dialog))

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "csv"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False
