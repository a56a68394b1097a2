"""Maps from a stored model and a DEM alone."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from pipeline.errors import InputError
from pipeline.ground.feature_sampler import FeatureSampler
from pipeline.mapping.field_maps import write_fields
from pipeline.mapping.prediction import FieldModel, PowerMap
from pipeline.models.height import WindProfile, speed_ratio
from pipeline.models.model import Model
from pipeline.models.stored import StoredField, StoredModel
from pipeline.notes import note
from pipeline.readers.stored_json import read_json
from pipeline.run.map_context import MapContext
from pipeline.settings import StationJob
from pipeline.summary import MapSummary
from pipeline.writers.style import Layer

SHIPPED = Path(__file__).parents[1] / "fitted"
_LIMIT = (
    "No local station corrects this map. Its stated error holds for places like those that the "
    "model was fitted to, and may be far larger in another climate."
)


def read_model(job: StationJob) -> StoredModel:
    path = SHIPPED / f"{job.model}.json" if isinstance(job.model, str) else Path(job.model or "")
    try:
        stored = TypeAdapter(StoredModel).validate_python(read_json(path, "model"))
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
    context: MapContext,
    stored: StoredModel,
    chosen: Mapping[Layer, StoredField],
    sampler: FeatureSampler,
    profile: WindProfile | None = None,
    power: Mapping[str, PowerMap] | None = None,
) -> None:
    """Write a map for each layer."""
    profile, power, fields = profile or WindProfile(), power or {}, []
    for layer, each in chosen.items():
        field = FieldModel(
            layer,
            Model(each.equation),
            each.errors,
            each.domain,
            np.empty((0, 2)),
            profile,
            power.get(layer.stem),
        )
        try:
            sampler.require(field.factor_names)
        except InputError as error:
            raise InputError(f"The model {job.model}: {error}") from None
        fields.append(field)
    note("warning", _LIMIT)
    context.summary["synthetic"] |= stored.synthetic
    if job.credit is None:
        context.summary["credit"] += f" Model fitted to: {stored.credit}"
    write_fields(context, sampler, fields)
    gain = speed_ratio(profile.to_m, profile.from_m)
    for layer, each in chosen.items():
        scores: MapSummary = {"n_stations": each.n_stations, "r": None, "remarks": [_LIMIT]}
        context.fields[layer.stem] |= scores | {"cv_rmse": gain * each.cv_rmse}
    context.summary["method"] = stored.method
