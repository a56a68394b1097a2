"""Bytes to text, for every text file that a user hands over."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from pipeline.errors import InputError
from pipeline.notes import note

LARGEST_TEXT_BYTES = 256 * 2**20
# Kana and the common kanji begin with bytes that hold next to no Western letter.
_JAPANESE_BYTES = re.compile(rb"[\x81-\x90][\x40-\xfc]|[\x91-\x98][\x80-\xfc]")
_WIDE = r"[^\0-\x7f\uff61-\uff9f]"
_JAPANESE_WORD = re.compile(rf"{_WIDE}{_WIDE}|(?<![A-Za-z]){_WIDE}(?![A-Za-z])")
# Western text has an accent here and there. Other scripts fill whole words with such bytes.
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")


def require_file(path: Path, role: str) -> None:
    if not path.exists():
        raise InputError(f"{path}: the {role} does not exist. Check the path.")


def require_small(size: int, path: Path, role: str) -> None:
    if size > LARGEST_TEXT_BYTES:
        raise InputError(
            f"{path}: the {role} is over the limit of {LARGEST_TEXT_BYTES // 2**20} MiB, unpacked. "
            "Drop what is not needed, or split it into several files."
        )


def first_bytes(path: Path, role: str, count: int = 16) -> bytes:
    """What tells a file's format. A folder has none."""
    require_file(path, role)
    return b"" if path.is_dir() else _read(path, role, count)


def read_text(path: Path, role: str) -> str:
    """The file's text, unpacked if it is gzipped."""
    require_file(path, role)
    require_small(path.stat().st_size, path, role)
    raw = _read(path, role, LARGEST_TEXT_BYTES + 1)
    require_small(len(raw), path, role)
    return decoded(raw, path, role)


def decoded(raw: bytes, path: Path, role: str) -> str:
    """With every line ending made a newline."""
    text = raw.decode(encoding_of(raw, path, role)).lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def encoding_of(raw: bytes, path: Path, role: str) -> str:
    """UTF-8, UTF-16, or the Windows code page of Japan or of western Europe."""
    for encoding in _candidates(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text or (encoding == "cp932" and not _JAPANESE_WORD.search(text)):
            continue
        if encoding == "cp1252":
            sample = re.findall(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)[0]
            note(
                "table",
                f"{path.name} is read as Western Windows text. If {sample!r} is wrong, use UTF-8.",
            )
        return encoding
    raise InputError(
        f"{path}: the {role} is not UTF-8, UTF-16, cp932 or cp1252 text. Save it as UTF-8."
    )


def _candidates(raw: bytes) -> list[str]:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    even, odd = raw[0:4000:2].count(0), raw[1:4000:2].count(0)
    if abs(even - odd) > len(raw[:4000]) / 16:  # one byte of each ASCII character is 0
        return ["utf-16-be" if even > odd else "utf-16-le"]
    japanese, western = bool(_JAPANESE_BYTES.search(raw)), not _FOREIGN_WORD.search(raw)
    return ["utf-8", *["cp932"] * japanese, *["cp1252"] * western]


def _read(path: Path, role: str, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            return (gzip.GzipFile(fileobj=file) if packed else file).read(most)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the {role} is damaged or cut short. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: can't read the {role} ({error.strerror}).") from None
