"""kazehi's Processing plugin. It runs in QGIS's Python, and imports nothing of kazehi's."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
