"""Windows of a raster, as ranges of rows and columns, and the bands read from them."""

import numpy as np

from terrain.compiled import Floats, kernel


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def pieces(span: range, size: int, side: int) -> list[range]:
    """The fixed pieces of an axis that a span meets."""
    span = overlap(span, range(size))
    starts = range(span.start // side * side, span.stop, side) if span else ()
    return [range(start, min(start + side, size)) for start in starts]


def slices(rows: range, columns: range, down: range, across: range) -> tuple[slice, ...]:
    """Where some rows and columns lie in a window."""
    return tuple(
        slice(max(part.start - span.start, 0), max(part.stop - span.start, 0))
        for span, part in ((rows, down), (columns, across))
    )


def cut(bands: Floats, top: int, left: int, shape: tuple[int, int]) -> Floats:
    """A rectangle of the bands, unknown where it overhangs."""
    part = np.full((2, *shape), np.nan, np.float32)
    wanted = range(top, top + shape[0]), range(left, left + shape[1])
    held = range(bands.shape[1]), range(bands.shape[2])
    part[:, *slices(*wanted, *held)] = bands[:, *slices(*held, *wanted)]
    return part


@kernel
def block_means(bands: Floats, step: int) -> Floats:
    """Of the known cells."""
    count, height, width = bands.shape
    means = np.empty((count, height // step, width // step), np.float32)
    for band, row, column in np.ndindex(means.shape):
        total, known = 0.0, 0
        for i in range(row * step, (row + 1) * step):
            for value in bands[band, i, column * step : (column + 1) * step]:
                total, known = (total + value, known + 1) if value == value else (total, known)
        means[band, row, column] = total / known
    return means
