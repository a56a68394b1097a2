"""The QGIS plugin. ``kazehi_qgis`` is what QGIS loads; the other modules run in kazehi's Python."""
