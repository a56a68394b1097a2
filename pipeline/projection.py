"""Chooses a CRS in which a metre on the grid is a metre on the ground."""

from collections.abc import Sequence

import numpy as np
from pyproj import CRS, Geod
from pyproj.exceptions import CRSError, ProjError

from pipeline.errors import InputError
from pipeline.grid import LONLAT, Bounds, transformer

USABLE_ERROR = 0.05
# UTM has an EPSG code, which is worth this much scale error.
_UTM_ERROR = 0.005


def crs_text(crs: object) -> str:
    """The authority code where one matches exactly, else WKT."""
    parsed = CRS.from_user_input(crs).to_2d()
    authority = parsed.to_authority(min_confidence=100)
    return ":".join(authority) if authority else parsed.to_wkt()


def crs_title(crs: str) -> str:
    parsed = CRS(crs)
    if parsed.name == "unknown" and parsed.coordinate_operation:
        return parsed.coordinate_operation.method_name
    return parsed.name


def closest_turns(boxes: Sequence[Bounds]) -> list[float]:
    """What to add to each box's longitudes, so that together they span the least.

    >>> closest_turns([Bounds(179, 0, 180, 1), Bounds(-180, 0, -179, 1)])
    [0.0, 360.0]
    """
    west, _, east, _ = np.reshape(boxes, (-1, 4)).T
    if not len(west) or east.max() - west.min() <= 180:
        return [0.0] * len(west)
    order = np.argsort(west % 360)
    starts, ends = (west % 360)[order], (west % 360 + east - west)[order]
    reached = np.maximum.accumulate(np.r_[ends.max() - 360, ends[:-1]])
    gaps = starts - reached
    if 360 - gaps.max() > east.max() - west.min() - 1:
        return [0.0] * len(west)
    first = (starts[gaps.argmax()] + 180) % 360 - 180
    return (360 * np.ceil((first - west) / 360 - 1e-9) + 0.0).tolist()


def choose_crs(area: Bounds, dem_crs: str, asked: str | None) -> str:
    """The CRS asked for, else the DEM's if it will do, else the conformal one that fits best.

    Args:
        area: the map's extent in degrees.
    """
    if asked is not None:
        return _checked(asked, area)
    if scale_error(dem_crs, area) <= USABLE_ERROR:
        return dem_crs
    utm, *custom = _candidates(area)
    if scale_error(utm, area) <= _UTM_ERROR:
        return utm
    return min(custom, key=lambda crs: scale_error(crs, area))


def scale_error(crs: str, area: Bounds) -> float:
    """The most by which a step along the grid differs from its ground length, as a fraction."""
    if not CRS(crs).is_projected:
        return np.inf
    lon, lat = np.meshgrid(
        np.linspace(area.west, area.east, 9), np.linspace(area.south, area.north, 9)
    )
    x, y = transformer(LONLAT, crs).transform(lon, lat)
    back, step = transformer(crs, LONLAT).transform, 100
    ends = (back(x + step, y), back(x, y + step))
    ground_m = np.array([Geod(ellps="WGS84").inv(*back(x, y), *end)[2] for end in ends])
    return float(np.nan_to_num(np.abs(ground_m / step - 1), nan=np.inf, posinf=np.inf).max())


def _checked(asked: str, area: Bounds) -> str:
    remedy = "Give a projected CRS in metres that suits the region, or leave --crs out."
    try:
        crs = crs_text(asked)
        error = scale_error(crs, area)
    except (CRSError, ProjError):
        raise InputError(f"--crs {asked!r} is not a known CRS. {remedy}") from None
    if np.isinf(error):
        raise InputError(f"--crs {asked} does not measure this region in metres. {remedy}")
    # A continent has no projection within the limit; the best there is must still pass.
    if error > max(USABLE_ERROR, 1.5 * min(scale_error(each, area) for each in _candidates(area))):
        raise InputError(f"--crs {asked} gets distances here wrong by {error:.0%}. {remedy}")
    return crs


def _candidates(area: Bounds) -> list[str]:
    """UTM first, then conformal projections centred on the area."""
    lon = ((area.west + area.east) / 2 + 180) % 360 - 180
    lat, inset = (area.south + area.north) / 2, (area.north - area.south) / 6
    utm = f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) // 6)}"
    south, north = area.south + inset, area.north - inset
    shapes = ["tmerc", f"sterea +lat_0={lat:.2f}", f"merc +lat_ts={lat:.2f}"]
    if abs(lat) > 1:
        shapes.append(f"lcc +lat_0={lat:.2f} +lat_1={south:.2f} +lat_2={north:.2f}")
    if abs(lat) > 60:
        shapes.append(f"stere +lat_0={90 * np.sign(lat):.0f} +lat_ts={lat:.2f}")
    return [utm, *(f"+proj={shape} +lon_0={lon:.2f} +datum=WGS84 +units=m" for shape in shapes)]
