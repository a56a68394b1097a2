"""How a job names the legend of its land cover, or maps its own."""

import re
from collections.abc import Mapping

from pipeline.errors import suggestion

LEGEND_NAMES = ("worldcover", "jaxa", "corine", "cci", "ksj")
COVER_KINDS = (
    "water",
    "built",
    "trees",
    "shrub",
    "crop",
    "paddy",
    "grass",
    "wetland",
    "bare",
    "snow",
    "unknown",
)


def checked_legend(given: object) -> str | dict[str, str]:
    """
    >>> checked_legend("CORINE"), checked_legend("1=water, 2=Trees"), checked_legend({3: "built"})
    ('corine', {'1': 'water', '2': 'trees'}, {'3': 'built'})
    """
    if isinstance(given, str) and "=" not in given:
        if given.lower() not in LEGEND_NAMES:
            raise ValueError(f"there is no such legend. {suggestion(given, LEGEND_NAMES)}")
        return given.lower()
    if isinstance(given, str):
        given = dict(each.partition("=")[::2] for each in given.split(","))
    if not isinstance(given, Mapping) or not given:
        raise ValueError("it is a legend's name, or codes and their kinds, as in 1=water,2=built")
    legend = {str(code).strip(): str(kind).strip().lower() for code, kind in given.items()}
    for code, kind in legend.items():
        if not re.fullmatch(r"[0-9]{1,6}", code):
            raise ValueError(f"the code {code!r} is not a whole number from 0 up")
        if kind not in COVER_KINDS:
            raise ValueError(f"there is no kind of cover {kind!r}. {suggestion(kind, COVER_KINDS)}")
    return legend
