"""Bytes to text, for every text file that a user hands over."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pipeline.errors import InputError
from pipeline.readers.encoding import encoding_of, undecodable, utf16_form

LARGEST_TEXT_BYTES = 256 * 2**20
"""Of a file that is held in memory whole."""
LARGEST_STREAM_BYTES = 20 * 2**30
"""Of one that is read a block at a time."""
BLOCK_BYTES = 4 * 2**20

Stream = IO[bytes] | io.BufferedIOBase


def require_file(path: Path, role: str) -> None:
    if not path.exists():
        raise InputError(f"{path}: the {role} does not exist. Check the path.")


def require_small(size: int, path: Path, role: str, in_blocks: bool = False) -> None:
    limit = LARGEST_STREAM_BYTES if in_blocks else LARGEST_TEXT_BYTES
    if size > limit:
        raise InputError(
            f"{path}: the {role} is over the limit of {limit // 2**20:,} MiB, unpacked. "
            "Drop what is not needed, or split it into several files."
        )


def first_bytes(path: Path, role: str, count: int = 16) -> bytes:
    """What tells a file's format. A folder has none."""
    require_file(path, role)
    if path.is_dir():
        return b""
    with open_bytes(path, role) as file:
        return file.read(count)


def read_text(path: Path, role: str, encoding: str | None = None) -> str:
    """The file's text, unpacked if it is gzipped."""
    require_file(path, role)
    require_small(path.stat().st_size, path, role)
    with open_bytes(path, role) as file:
        raw = file.read(LARGEST_TEXT_BYTES + 1)
    require_small(len(raw), path, role)
    return decoded(raw, path, role, encoding)


def decoded(raw: bytes, path: Path, role: str, encoding: str | None = None) -> str:
    """With every line ending made a newline."""
    text = raw.decode(encoding_of(raw, path, role, encoding)).lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def text_blocks(file: Stream, path: Path, role: str, encoding: str | None) -> Iterator[str]:
    """As ``decoded``, in blocks of whole lines. Only a short file gives a short block."""
    held, size = "", 0
    for piece in _decoded_pieces(file, path, role, encoding):
        # An odd number of quotation marks may leave the line's end within a cell.
        cut = held.rfind("\n") + 1
        is_open = '"' in held and held.count('"', 0, cut) % 2 and len(held) < 4 * BLOCK_BYTES
        if cut and not is_open and len(piece) > BLOCK_BYTES // 4:
            yield held[:cut]
            held = held[cut:]
        held += piece if size else piece.lstrip("\ufeff")
        size += len(piece)
        require_small(len(held), path, role)
        require_small(size, path, role, in_blocks=True)
    yield held.rstrip("\x1a")


def _decoded_pieces(file: Stream, path: Path, role: str, encoding: str | None) -> Iterator[str]:
    """The first block that is more than ASCII settles the encoding."""
    decoder, newlines = None, io.IncrementalNewlineDecoder(None, translate=True)
    try:
        while raw := file.read(BLOCK_BYTES):
            if decoder is None and (b"\0" in raw or not raw.isascii()):
                if not (form := utf16_form(raw)):
                    raw += file.readline(BLOCK_BYTES)
                    form = encoding_of(raw, path, role, encoding)
                decoder = codecs.getincrementaldecoder(form)()
            yield newlines.decode(decoder.decode(raw) if decoder else raw.decode("ascii"))
        yield newlines.decode(decoder.decode(b"", True) if decoder else "", True)
    except UnicodeError:
        raise undecodable(path, role) from None


@contextmanager
def open_bytes(path: Path, role: str) -> Iterator[Stream]:
    """Unpacks a gzipped file as it is read."""
    try:
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the {role} is damaged or cut short. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: can't read the {role} ({error.strerror}).") from None
