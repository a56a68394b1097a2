"""Maps from a stored model and a DEM alone."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from pipeline.errors import InputError
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.field_maps import write_fields
from pipeline.jobs.prediction import FieldModel
from pipeline.jobs.surveyor import Surveyor
from pipeline.models.model import Model
from pipeline.models.stored import StoredField, StoredModel
from pipeline.readers.record import read_record
from pipeline.settings import StationJob
from pipeline.writers.style import Layer

SHIPPED = Path(__file__).parents[1] / "fitted"
_LIMIT = (
    "No local station corrects this map. Its stated error holds for places like those that the "
    "model was fitted to, and may be far larger in another climate."
)


def read_model(job: StationJob) -> StoredModel:
    path = SHIPPED / f"{job.model}.json" if isinstance(job.model, str) else Path(job.model or "")
    try:
        stored = TypeAdapter(StoredModel).validate_python(read_record(path, "model"))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(
            f"{path}: not a sound model.json ({place}: {first['msg']}). Fit it again."
        ) from None
    if stored.job != job.name:
        raise InputError(
            f"{job.model} is a model of the {stored.job} job. Run kazehi {stored.job}."
        )
    return stored


def map_stored(
    job: StationJob,
    atlas: Atlas,
    stored: StoredModel,
    chosen: Mapping[Layer, StoredField],
    gain: float = 1,
) -> dict[str, Any]:
    """Write a map for each layer, times ``gain``, and return the job's part of the summary."""
    surveyor, fields = Surveyor.of(job, atlas.site), []
    for layer, each in chosen.items():
        field = FieldModel(
            layer, Model(each.equation), each.errors, each.domain, np.empty((0, 2)), gain
        )
        try:
            surveyor.require(field.factor_names)
        except InputError as error:
            raise InputError(f"The model {job.model}: {error}") from None
        fields.append(field)
    atlas.notes.append(_LIMIT)
    atlas.is_synthetic |= stored.synthetic
    if job.credit is None:
        atlas.credit += f" Model fitted to: {stored.credit}"
    write_fields(atlas, surveyor, fields)
    for layer, each in chosen.items():
        scores = {"n_stations": each.n_stations, "r": None, "cv_rmse": gain * each.cv_rmse}
        atlas.fields[layer.stem] |= scores | {"remarks": [_LIMIT]}
    return {"method": stored.method}
