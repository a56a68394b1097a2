"""What a GIS opens: rasters, layers, styles and projects."""
