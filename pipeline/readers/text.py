"""Bytes to text, for every text file that a user hands over."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from pipeline.errors import InputError


def require_file(path: Path, role: str) -> None:
    if not path.exists():
        raise InputError(f"{path}: the {role} does not exist. Check the path.")


def read_text(path: Path, role: str) -> str:
    """UTF-8, UTF-16 or Japanese Windows text, with every line ending made a newline."""
    require_file(path, role)
    try:
        raw = path.read_bytes()
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.decompress(raw)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the {role} is damaged or cut short. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: can't read the {role} ({error.strerror}).") from None
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: the {role} is not UTF-8, UTF-16 or cp932 text. Save it as UTF-8.")


def _encodings(raw: bytes) -> tuple[str, ...]:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    # cp932 would also take most Western text, and garble it. Kana and the common kanji begin
    # with bytes that hold no Western letter.
    japanese = re.search(rb"[\x81-\x90][\x40-\xfc]|[\x91-\x98][\x80-\xfc]", raw)
    return ("utf-8-sig", "cp932") if japanese else ("utf-8-sig",)
