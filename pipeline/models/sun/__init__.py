"""Models of sunshine and radiation records; the science is in ``radiation``."""
