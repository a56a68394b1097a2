"""The area to map, its DEM and covariates on the metric grid, and features at points."""
