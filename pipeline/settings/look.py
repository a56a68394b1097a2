"""How results are drawn. None of these options changes a value."""

import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import field_validator

from pipeline.settings.option import Options, option


class Look(Options):
    """Restyle a folder's pictures, layers and report. Nothing is refitted."""

    name: ClassVar[str] = "redraw"
    title: ClassVar[str] = "Redraw results"
    example: ClassVar[str] = "outputs/demo/wind --palette YlGnBu --interval 0.5 --format pdf"

    interval: Annotated[
        float | None,
        option(
            "look",
            "Contour interval",
            "Draw contour lines at this interval, in the unit of the maps.",
            "VALUE",
            gt=0,
        ),
    ] = None
    palette: Annotated[
        str | None,
        option(
            "look",
            "Palette",
            "Colour the maps with this matplotlib colour map, such as YlGnBu.",
            "NAME",
        ),
    ] = None
    range: Annotated[
        tuple[float, float] | None,
        option(
            "look",
            "Range of the colours (low,high)",
            "The colour scale runs between these two values, as in 1,6.",
            "LOW,HIGH",
        ),
    ] = None
    lang: Annotated[
        Literal["en", "ja"] | None,
        option(
            "look",
            "Language of the results",
            "Write the maps, legends and report in this language. By default, the run's language "
            "is kept.",
            "en|ja",
        ),
    ] = None
    format: Annotated[
        Literal["png", "pdf", "svg"],
        option(
            "look", "Format of the pictures", "Write the pictures in this format as well as in PNG."
        ),
    ] = "png"

    @field_validator("range", mode="before")
    @classmethod
    def _low_then_high(cls, given: Any) -> Any:
        if given is None:
            return None
        try:
            low, high = map(float, given.split(",") if isinstance(given, str) else given)
        except (TypeError, ValueError):
            low = high = math.nan
        if not -1e30 < low < high < 1e30:
            raise ValueError("it is two numbers, the lower first, as in 1,6")
        return low, high
