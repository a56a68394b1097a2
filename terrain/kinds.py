"""Every kind of factor: its function, its parameters and what it means."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from terrain import coast, extremes, flow, means, obstacle, openness, rays
from terrain.compiled import Floats
from terrain.surface import Surface


@dataclass(frozen=True)
class Parameter:
    """A length in metres or a bearing in degrees, written in a factor's name after its letter."""

    letter: str
    role: Literal["window", "reach", "height", "bearing"]
    """A window is rounded to whole cells; a reach is the exact cap of a search."""
    default_m: float | None = None


@dataclass(frozen=True)
class Kind:
    compute: Callable[..., Floats]
    parameters: tuple[Parameter, ...]
    example: str
    symbol: str
    """As Komine and others (1980) write it."""
    unit: str
    meaning: str
    is_bearing: bool = False


def elevation(surface: Surface) -> Floats:
    return surface.centre_m


def latitude(surface: Surface) -> Floats:
    cells = surface.cells
    return surface.latitude(cells.rows + surface.corner[0], cells.columns + surface.corner[1])


_R, _H, _B = Parameter("r", "window"), Parameter("h", "height"), Parameter("b", "bearing")
_COAST_REACH_M = 100_000
_COAST = Parameter("r", "reach", _COAST_REACH_M)

# fmt: off
KINDS = {kind.compute.__name__: kind for kind in [
    Kind(elevation, (), "elevation", "Z", "m",
         "height of the cell"),
    Kind(latitude, (), "latitude", "N", "°",
         "latitude of the cell"),
    Kind(means.land_ratio, (_R,), "land_ratio_r10000", "L", "%",
         "share of the window that is land"),
    Kind(means.sea_ratio, (_R,), "sea_ratio_r20000", "S", "%",
         "share of the window that is sea"),
    Kind(extremes.relief, (_R,), "relief_r6000", "RI", "m",
         "highest cell of the ring, above the centre"),
    Kind(extremes.cell_relief, (Parameter("w", "window"),), "cell_relief_w1000_c250", "RI0", "m",
         "height range inside the block of width w"),
    Kind(means.rms, (_R,), "rms_r4000", "RMS", "m",
         "root mean square of the window's heights about the centre's"),
    Kind(extremes.rise, (_R,), "rise_r1000", "EIA", "m",
         "highest cell of the window, above the centre"),
    Kind(extremes.depth, (_R,), "depth_r1000", "D1, EIB", "m",
         "centre, above the lowest cell of the window"),
    Kind(extremes.height_range, (_R,), "height_range_r1000", "EIC", "m",
         "highest cell of the window, above the lowest"),
    Kind(extremes.position, (_R,), "position_r1000", "EID", "ratio",
         "0 on a summit, 1 on a valley floor"),
    Kind(openness.exposure, (_R,), "exposure_r5000", "Exp.A", "%",
         "share of the window no higher than the centre"),
    Kind(openness.shelter, (_R, _H), "shelter_r2000_h20", "Shelt.E", "%",
         "share of the ring at most h above the centre; 100 is open"),
    Kind(openness.convergence, (_R, _H, _R, _H),
         "convergence_r2000_h250_r16000_h500", "COV, C", "%",
         "how much more open the outer ring is than the inner"),
    Kind(obstacle.obstacle_distance,
         (Parameter("r", "reach", 40_000), Parameter("h", "height", 200)),
         "obstacle_distance", "OBSD", "m",
         "distance to ground h or more above the centre"),
    Kind(coast.coast_distance, (_COAST,), "coast_distance", "SEAD", "m",
         "distance to the nearest sea"),
    Kind(coast.coast_direction, (_COAST,), "coast_direction", "", "°",
         "bearing of the nearest sea; none if out of reach", is_bearing=True),
    Kind(flow.flow_direction, (_R, _H), "flow_direction_r10000_h300", "ORI", "°",
         "bearing of the ring's first opening; none if all open or all closed", is_bearing=True),
    Kind(flow.flow_coast_angle, (_R, _H, Parameter("d", "reach", _COAST_REACH_M)),
         "flow_coast_angle_r10000_h300", "SE", "°",
         "angle between the ring's first opening and the nearest sea"),
    Kind(means.mean_height, (_R,), "mean_height_r5000", "", "m",
         "mean height of the window"),
    Kind(means.height_above_mean, (_R,), "height_above_mean_r5000", "", "m",
         "centre, above the mean of the window"),
    Kind(means.height_spread, (_R,), "height_spread_r2000", "", "m",
         "standard deviation of the window's heights"),
    Kind(rays.slope, (_R,), "slope_r1000", "", "°",
         "slope between the cells one radius to each side"),
    Kind(rays.horizon, (_R, _B), "horizon_r10000_b270", "", "°",
         "angle up to the skyline toward bearing b"),
    Kind(rays.mean_horizon, (_R,), "mean_horizon_r10000", "", "°",
         "angle up to the skyline, averaged over 16 directions"),
    Kind(rays.valley_openness, (_R,), "valley_openness_r10000", "", "°",
         "arc of sky along the most open axis; 180 on a plain"),
    Kind(rays.sea_fetch, (_R, _B), "sea_fetch_r20000_b270", "", "%",
         "share of sea in the 45° sector of bearing b"),
]}
# fmt: on
