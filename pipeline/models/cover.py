"""The kinds of land cover that a wind model tells apart, and the terms that it makes of them."""

from pipeline.models.terms import Term

COVERS = {
    "water": ("water", 0.0002),
    "built": ("built", 1.0),
    "trees": ("trees", 0.8),
    "shrub": ("open", 0.15),
    "crop": ("open", 0.1),
    "paddy": ("open", 0.03),
    "grass": ("open", 0.03),
    "wetland": ("open", 0.03),
    "bare": ("open", 0.005),
    "snow": ("open", 0.001),
}
"""The share that each counts toward, and its roughness length in metres."""
SHARES = ("water", "built", "trees", "open")
ROUGHNESS = "cover_roughness_r500"
"""The mean logarithm of the roughness length that the log law is taken over."""
_RADII_M = (0, 250, 500, 1000, 2000, 6000)

COVER_TERMS = {
    **{
        f"cover_{band}": [Term(f"cover_{band}_r{radius_m}", 1 / 2) for radius_m in _RADII_M]
        for band in SHARES
    },
    "cover_roughness": [Term(f"cover_roughness_r{radius_m}") for radius_m in _RADII_M],
    "cover_sectors": [Term(f"cover_roughness_r500_b{degrees}") for degrees in range(0, 360, 45)],
}
"""Each is a mean over a window of radius r; with a bearing b, over the next window that way."""
