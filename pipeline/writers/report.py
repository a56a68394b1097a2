"""report.html: one file that needs no network, its pictures inside it and all text escaped."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from jinja2 import Environment, PackageLoader
from PIL import Image

from pipeline.writers.font import web_font
from pipeline.writers.language import translated

_MOST_PIXELS = 1500


@dataclass(frozen=True)
class Table:
    heading: str
    rows: Sequence[Sequence[str]]
    """The header first."""
    worded: Sequence[int] = (0,)
    """The columns that hold our own words, to be translated. The rest are numbers or the user's."""
    folded: bool = False


@dataclass(frozen=True)
class Section:
    heading: str
    paragraphs: Sequence[str] = ()
    points: Sequence[str] = ()
    tables: Sequence[Table] = ()
    pictures: Mapping[str, Path] = field(default_factory=dict)


def write_report(
    path: Path, title: str, synthetic: bool, sections: Sequence[Section], lang: str
) -> None:
    environment = Environment(loader=PackageLoader("pipeline.writers", "."), autoescape=True)
    environment.filters |= {"say": partial(translated, lang=lang), "inline": _inline}
    filled = [
        each for each in sections if each.paragraphs or each.points or each.tables or each.pictures
    ]
    page = environment.get_template("report.html").render(
        title=title, synthetic=synthetic, sections=filled, lang=lang
    )
    if font := base64.b64encode(web_font(page)).decode():
        rule = f'@font-face {{ font-family: spare; src: url("data:font/woff;base64,{font}"); }}'
        page = page.replace("</style>", f"  {rule}\n</style>", 1)
    path.write_text(page, "utf-8", "backslashreplace")


def _inline(path: Path) -> str:
    packed = io.BytesIO()
    with Image.open(path) as picture:
        picture.thumbnail((_MOST_PIXELS, _MOST_PIXELS), Image.Resampling.BICUBIC)
        picture.convert("RGB").save(packed, "JPEG", quality=88, subsampling=0)
    return "data:image/jpeg;base64," + base64.b64encode(packed.getvalue()).decode()
