"""The coefficients that come with kazehi, fitted for Japan. Reading them loads nothing heavy."""

import json
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter, ValidationError

from pipeline.errors import InputError
from pipeline.readers.record import read_record
from radiation.indexes import Indexes

if TYPE_CHECKING:
    from pipeline.models.sun.day_counts import SunModel

SHIPPED_NAME = "japan_radiation.json"


def shipped_model() -> "SunModel":
    from pipeline.models.sun.day_counts import SunModel

    return TypeAdapter(SunModel).validate_python(_shipped())


def shipped_indexes() -> Indexes:
    return Indexes(**_shipped()["phrases"])


def stored_indexes(path: Path) -> Indexes:
    """Those of a model.json that ``kazehi phrases`` wrote."""
    try:
        return TypeAdapter(Indexes).validate_python(read_record(path, "model")["phrases"])
    except (KeyError, ValidationError):
        raise InputError(
            f"{path}: it holds no sound indexes of phrases. Give the model.json of kazehi phrases."
        ) from None


def _shipped() -> dict[str, Any]:
    return json.loads((files("pipeline") / "fitted" / SHIPPED_NAME).read_bytes())
