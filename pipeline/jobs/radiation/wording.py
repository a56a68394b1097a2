"""How the receiving surface is named in titles."""

from pipeline.summary import Summary


def surface_of(summary: Summary) -> str:
    """Empty for open and level ground.

    >>> surface_of({"shade": True, "plane": "30,180"})
    'tilt 30°, azimuth 180°, shaded'
    """
    tilt, _, azimuth = (plane := summary.get("plane", "level")).partition(",")
    parts = {
        "on the slope": plane == "ground",
        f"tilt {tilt}°, azimuth {azimuth}°": bool(azimuth),
        "shaded": summary.get("shade", False),
    }
    return ", ".join(words for words, holds in parts.items() if holds)


def with_surface(title: str, summary: Summary) -> str:
    surface = surface_of(summary)
    return f"{title} ({surface})" if surface else title
