"""How results are drawn. None of these options changes a value."""

import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import field_validator

from pipeline.settings.option import Options, option


class Look(Options):
    """Remake a folder's pictures, styles and report without refitting."""

    name: ClassVar[str] = "redraw"

    interval: Annotated[
        float | None, option("Between isolines, in the maps' unit.", "VALUE", gt=0)
    ] = None
    palette: Annotated[str | None, option("Any of matplotlib's, such as YlGnBu.", "NAME")] = None
    range: Annotated[
        tuple[float, float] | None, option("The first and last break of colour.", "LOW,HIGH")
    ] = None
    lang: Annotated[
        Literal["en", "ja"] | None, option("Language; by default, the run's.", "en|ja")
    ] = None
    format: Annotated[
        Literal["png", "pdf", "svg"], option("Pictures in this format, beside the PNGs.")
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
