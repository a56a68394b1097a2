"""The candidate terms of Komine and others (1980), from their Tables 3 and 4."""

from pipeline.models.terms import Term

COARSE_M, FINE_M = 1000, 250


def coarse(kind: str, *rings: tuple[int, ...]) -> str:
    """A factor of the 1 km grid; each ring is (R in km) or (R in km, H in m).

    >>> coarse("convergence", (2, 250), (16, 500))
    'convergence_r2000_h250_r16000_h500_c1000'
    """
    parts = [f"_r{km * 1000}" + "".join(f"_h{h}" for h in heights) for km, *heights in rings]
    return f"{kind}{''.join(parts)}_c{COARSE_M}"


_SHELTER_H = {1: 0, 3: 0, 5: 0, 6: 0, 10: 100, 16: 400, 20: 200}
_FLOW_H = {1: 0, 3: 50, 7: 200, 10: 300, 12: 100}
_CONVERGENCE = (
    ((1, 250), (16, 500)),
    ((2, 250), (14, 500)),
    ((2, 250), (16, 500)),
    ((4, 500), (16, 500)),
    ((5, 100), (16, 500)),
    ((5, 100), (20, 500)),
)
_TABLE_3 = [
    *(coarse("land_ratio", (km,)) for km in (5, 10, 12, 15, 20)),
    *(coarse("sea_ratio", (km,)) for km in (5, 10, 15, 20)),
    f"cell_relief_w{COARSE_M}_c{FINE_M}",
    *(coarse("relief", (km,)) for km in (6, 12, 20)),
    *(coarse("rms", (km,)) for km in (4, 13, 20)),
    *map(coarse, ("elevation", "latitude", "obstacle_distance", "coast_distance")),
    coarse("depth", (1,)),
    coarse("exposure", (5,)),
    *(coarse("shelter", ring) for ring in _SHELTER_H.items()),
    *(coarse("convergence", *rings) for rings in _CONVERGENCE),
    *(coarse("flow_coast_angle", ring) for ring in _FLOW_H.items()),
]

_FINE_SHELTER = [f"shelter_r{radius}_h20_c{FINE_M}" for radius in (250, 1000, 2000)]
_TABLE_4 = [
    *_FINE_SHELTER,
    *(
        f"convergence_r{inner}_h20_r{outer}_h20_c{FINE_M}"
        for inner, outer in ((250, 1000), (750, 1000), (1000, 2000))
    ),
    *(
        f"{kind}_r{radius}_c{FINE_M}"
        for kind in ("rise", "depth", "height_range", "position")
        for radius in (500, 1000, 2000)
    ),
]

_WITH_POWERS = [
    coarse("land_ratio", (12,)),
    *(coarse("shelter", (km, _SHELTER_H[km])) for km in (1, 6, 16)),
    coarse("flow_coast_angle", (10, _FLOW_H[10])),
    *_FINE_SHELTER,
]

PAPER_TERMS = (
    *(Term(factor) for factor in _TABLE_3 + _TABLE_4),
    *(Term(factor, power) for factor in _WITH_POWERS for power in (2, 3)),
    *(Term(factor, power) for factor in _FINE_SHELTER for power in (1 / 2, 1 / 3)),
)
