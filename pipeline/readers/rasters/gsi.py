"""GSI's elevation files: the GML of 基盤地図情報, and web tiles as PNG or text."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from defusedxml import DefusedXmlException, ElementTree
from PIL import Image

from pipeline.errors import InputError
from pipeline.readers.rasters.mosaic import Piece, array_piece
from pipeline.readers.text import first_bytes, read_text
from terrain.compiled import Floats

TILE_CREDIT = "地理院タイル（標高タイル）を加工して作成 (GSI)"
GML_CREDIT = "基盤地図情報（数値標高モデル）を加工して作成 (GSI)"
TILE_CELLS = 256
EQUATOR_M = 2 * math.pi * 6_378_137
_BLANK = 2**23
_TILE_NAME = re.compile(r"(?<!\d)(\d\d?)[-_/]x?(\d+)[-_/]y?(\d+)\.(png|txt)$", re.IGNORECASE)
_DATUMS = {"jgd2000": "EPSG:4612", "jgd2011": "EPSG:6668", "jgd2024": "EPSG:6668"}
_MOST_GML_CELLS = 50_000_000


def tile_piece(path: Path) -> Piece | None:
    """For a file named as in 9/454/198.png or z9-x454-y198.txt; else None."""
    found = _TILE_NAME.search(path.absolute().as_posix())
    zoom, x, y = map(int, found.groups()[:3]) if found else (0, 1, 1)
    if max(x, y) >= 2**zoom or first_bytes(path, "DEM").lower().startswith(b"ncols"):
        return None
    cell_m = EQUATOR_M / 2**zoom / TILE_CELLS
    corner = Affine(cell_m, 0, -EQUATOR_M / 2, 0, -cell_m, EQUATOR_M / 2)
    transform = corner @ Affine.translation(x * TILE_CELLS, y * TILE_CELLS)
    shape = (TILE_CELLS, TILE_CELLS)
    return array_piece(path, "EPSG:3857", transform, shape, partial(read_tile, path), TILE_CREDIT)


def read_tile(path: Path) -> Floats:
    try:
        is_png = first_bytes(path, "tile").startswith(b"\x89PNG")
        heights = _png_heights(path) if is_png else _text_heights(path)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        heights = np.empty(0)
    if heights.shape != (TILE_CELLS, TILE_CELLS) or (np.abs(heights) > 11_000).any():
        raise InputError(
            f"{path}: not a sound GSI elevation tile of {TILE_CELLS} by {TILE_CELLS} cells. "
            "Get it again, from dem_png or dem."
        )
    return heights.astype(np.float32)


def _png_heights(path: Path) -> Floats:
    with Image.open(path) as image:
        if image.size != (TILE_CELLS, TILE_CELLS):
            return np.empty(0)
        codes = np.asarray(image.convert("RGB"), np.int32) @ np.array([2**16, 2**8, 1])
    return np.where(codes == _BLANK, np.nan, (codes - 2**24 * (codes > _BLANK)) / 100)


def _text_heights(path: Path) -> Floats:
    lines = read_text(path, "tile").replace("e", "nan").split()
    return np.array([line.split(",") for line in lines], float)


def gml_piece(path: Path) -> Piece | None:
    """None for any other file, such as the metadata that comes with them."""
    start = first_bytes(path, "DEM", 8000).replace(b"\0", b"")
    if b"FGD_GMLSchema" not in start or b"<DEM" not in start:
        return None
    crs, transform, shape, _ = _parsed(path)
    return array_piece(path, crs, transform, shape, partial(_gml_heights, path), GML_CREDIT)


def _parsed(path: Path) -> tuple[str, Affine, tuple[int, int], Any]:
    try:
        root: Any = ElementTree.fromstring(read_text(path, "DEM"), forbid_dtd=True)
        (coverage,) = root.iterfind(".//{*}coverage")
        crs = _DATUMS[re.split("[:.]", coverage.find(".//{*}Envelope").get("srsName"))[1]]
        south, west = _numbers(coverage, "lowerCorner")
        north, east = _numbers(coverage, "upperCorner")
        width, height = (int(last) + 1 for last in _numbers(coverage, "high"))
        order = coverage.find(".//{*}sequenceRule").get("order")
        if order != "+x-y" or min(width, height) < 1 or width * height > _MOST_GML_CELLS:
            raise ValueError(f"{width} by {height} cells in the order {order}")
    except DefusedXmlException:
        raise InputError(f"{path}: it has a DTD, as GSI's GML never does. Get it again.") from None
    except (SyntaxError, ValueError, LookupError, AttributeError, TypeError) as error:
        raise _unsound(path, error) from None
    transform = Affine((east - west) / width, 0, west, 0, (south - north) / height, north)
    return crs, transform, (height, width), coverage


def _gml_heights(path: Path) -> Floats:
    """The list may start late and stop early, where there is only sea."""
    *_, (height, width), coverage = _parsed(path)
    heights = np.full(height * width, np.nan, np.float32)
    try:
        points = [each.split(",") for each in coverage.findtext(".//{*}tupleList").split()]
        values = np.array([-9999 if kind == "海水面" else float(text) for kind, text in points])
        column, row = map(int, _numbers(coverage, "startPoint") or (0, 0))
        heights[row * width + column :][: len(values)] = np.where(values == -9999, np.nan, values)
    except (ValueError, AttributeError) as error:
        raise _unsound(path, error) from None
    return heights.reshape(height, width)


def _numbers(parent: Any, tag: str) -> list[float]:
    return [float(each) for each in parent.findtext(f".//{{*}}{tag}", "").split()]


def _unsound(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: not a sound GSI elevation GML ({error}). Get it again.")
