"""Reads the JSON files that kazehi writes: summaries and models."""

import json
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.readers.text import read_text
from pipeline.settings import FORMAT_VERSION


def require_known_format(version: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"format_version is {version!r}, and this kazehi reads {FORMAT_VERSION}. "
            "Upgrade kazehi."
        )


def read_json(path: Path, role: str) -> dict[str, Any]:
    text = read_text(path, role)
    try:
        record = json.loads(text)
        require_known_format(record["format_version"])
        record["fields"].keys()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        cause = f" ({error})" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"{path}: not a {role} as kazehi writes them{cause}. Make it again."
        ) from None
    return record
