"""DEMs and covariates."""
