"""The coefficients that come with kazehi, fitted for Japan. Reading them loads nothing heavy."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from pipeline.errors import InputError
from pipeline.readers.stored_json import read_json
from radiation.indexes import Indexes

SHIPPED_NAME = "japan_radiation.json"


def shipped_indexes() -> Indexes:
    return Indexes(**shipped_radiation()["phrases"])


def stored_indexes(path: Path) -> Indexes:
    """Those of a model.json that ``kazehi phrases`` wrote."""
    try:
        return TypeAdapter(Indexes).validate_python(read_json(path, "model")["phrases"])
    except (KeyError, ValidationError):
        raise InputError(
            f"{path}: it holds no sound indexes of phrases. Give the model.json of kazehi phrases."
        ) from None


def shipped_radiation() -> dict[str, Any]:
    return json.loads((files("pipeline") / "fitted" / SHIPPED_NAME).read_bytes())
