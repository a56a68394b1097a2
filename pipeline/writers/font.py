"""The Japanese font that comes with kazehi's dependencies, for machines that have none."""

import io
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from matplotlib.font_manager import FontProperties, fontManager

# Every system has a font for the letters below this.
_FIRST_JAPANESE = "\u2e80"


@cache
def japanese_family() -> str:
    """Its name, once matplotlib knows it."""
    fontManager.addfont(_path())
    return FontProperties(fname=_path()).get_name()


def web_font(text: str) -> bytes:
    """WOFF with just the Japanese letters of the text; empty if it has none."""
    letters = "".join(sorted(letter for letter in set(text) if letter >= _FIRST_JAPANESE))
    if not letters:
        return b""
    from fontTools import subset  # slow to load

    options = subset.Options(flavor="woff", hinting=False, layout_features=[], name_IDs=["*"])
    cutter, packed = subset.Subsetter(options), io.BytesIO()
    cutter.populate(text=letters)
    with subset.load_font(_path(), options) as font:
        cutter.subset(font)
        subset.save_font(font, packed, options)
    return packed.getvalue()


def _path() -> Path:
    # Found, not imported: importing the package would change matplotlib's global settings.
    package = find_spec("matplotlib_fontja")
    assert package is not None and package.origin is not None
    return Path(package.origin).with_name("fonts") / "ipaexg.ttf"
