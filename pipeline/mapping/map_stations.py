"""From values at stations to maps, whatever the quantity: sample, fit, predict, write."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import chain

import geopandas as gpd
import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.ground.feature_sampler import FeatureSampler
from pipeline.mapping.field_maps import write_fields
from pipeline.mapping.fitting import Fit, fit_layers, methods_for
from pipeline.mapping.prediction import PowerMap
from pipeline.mapping.remarks import beaten, remarks
from pipeline.mapping.selection import StationSelection
from pipeline.models.cover import ROUGHNESS
from pipeline.models.height import WindProfile
from pipeline.models.quantity import Quantity
from pipeline.models.sites import Sites
from pipeline.models.stored import StoredModel
from pipeline.models.uncertainty import DESCRIPTORS
from pipeline.models.wide_catalogue import ELEVATION
from pipeline.notes import note
from pipeline.readers.stored_json import MODEL_FORMAT_VERSION
from pipeline.run.basemap_files import write_corrections
from pipeline.run.map_context import MapContext
from pipeline.settings import StationJob
from pipeline.summary import LeftOut, MapSummary
from pipeline.writers.gis.geopackage import write_layer
from pipeline.writers.json_files import plain, write_json
from pipeline.writers.style import Layer
from terrain.compiled import Floats

_STATION_COLUMNS = ("station_id", "name", "lat", "lon", "elevation_m", "anemometer_height_m")


def map_stations(
    job: StationJob,
    context: MapContext,
    selection: StationSelection,
    observed: Mapping[Layer, pd.Series],
    quantity: Quantity,
    sampler: FeatureSampler,
    profile: WindProfile | None = None,
    power: Mapping[str, PowerMap] | None = None,
) -> None:
    """Write a map for each layer, its stations and its model.

    A wind's values are at the lower end of its ``profile``; ``power`` is by the layer's stem.
    """
    profile, power = profile or WindProfile(), power or {}
    values = pd.concat(observed.values(), axis=1)
    selection = selection.without(values.index[values.isna().all(axis=1)], "with no value")
    selection.require_enough()
    catalogue = {**quantity.catalogue, **sampler.covariate_terms()}
    if quantity.is_speed:
        # A speed goes as a wind atlas's speed, and the model is of logarithms.
        for name in (name for name, each in sampler.covariates.items() if not each.classes):
            catalogue[f"ln {name}:"] = [replace(term, power=0) for term in catalogue[f"{name}:"]]
    methods = methods_for(job, replace(quantity, catalogue=catalogue))
    names = set(DESCRIPTORS).union(*(method.factor_names for method in methods.values()))
    sites = sampler.at_stations(
        names, selection.positions.loc[selection.usable].to_numpy(), context.workers
    )
    blank = np.isnan(sites.factors[ELEVATION])
    selection = selection.without(selection.usable[blank], "on a blank of the DEM")
    sites = sites[~blank]
    gaps = {layer: _lacking(selection, layer, series) for layer, series in observed.items()}
    if shared := len(sites) - selection.site_count:
        note(
            "method",
            f"{shared} of the stations share a site with another, and are held out with it.",
        )
    _check_cover(sampler, sites)
    descriptors = [*DESCRIPTORS, *_checked_covariates(sampler, sites)]

    series = {layer: each[selection.usable] for layer, each in observed.items()}
    fits = fit_layers(series, methods, sites, descriptors, profile, context.workers)
    said = [remarks(fit, selection.stations, quantity) for fit in fits]
    for remark in chain(*said):
        note("warning", remark)
    write_fields(
        context,
        sampler,
        [replace(fit.field, power=power.get(fit.field.layer.stem)) for fit in fits],
    )
    for fit, own in zip(fits, said, strict=True):
        about: MapSummary = {"left_out": gaps[fit.field.layer], "remarks": own}
        context.fields[fit.field.layer.stem] |= fit.scores | about
        if alert := beaten(fit.field.layer.stem, context.fields[fit.field.layer.stem]):
            note("alert", alert)
            own.insert(0, alert)
    if quantity.is_speed and (
        calm := [stem for stem, each in context.fields.items() if not each["min"] and "r" in each]
    ):
        note(
            "warning", f"The equation goes negative in places, and is held at 0: {', '.join(calm)}."
        )
    _write_stations(context, selection, fits)
    _write_model(job, context, fits, profile.from_m if quantity.is_speed else None)
    write_corrections(context.folder.staging, [_correction(context, fit) for fit in fits])
    context.summary |= {"method": job.method, "stations": selection.counts()}


def _lacking(selection: StationSelection, layer: Layer, series: pd.Series) -> list[LeftOut]:
    own = selection.without(series.index[series.isna()], "with no value for this period")
    own.require_enough(f" for {layer.stem}")
    return own.left_out(selection.usable)


def _check_cover(sampler: FeatureSampler, sites: Sites) -> None:
    if sampler.cover and (missing := int(np.isnan(sites.factors[ROUGHNESS]).sum())):
        if 2 * missing > len(sites):
            raise InputError(
                f"{sampler.cover.cover.ground.raster.path}: the land cover has no data at "
                f"{missing} "
                f"of {len(sites)} stations. Check its CRS and extent."
            )
        note("warning", f"The land cover has no data at {missing} of the stations.")


def _checked_covariates(sampler: FeatureSampler, sites: Sites) -> list[str]:
    """Says how each was read, and returns their columns at the cell itself."""
    groups = list(sampler.covariate_terms(windows=["r0"]).values())
    for (name, covariate), terms in zip(sampler.covariates.items(), groups, strict=True):
        missing = int(np.isnan(sites.factors[terms[0].factor]).sum())
        if 2 * missing > len(sites):
            raise InputError(
                f"{covariate.ground.raster.path}: the covariate has no value at {missing} of "
                f"{len(sites)} stations. Check its CRS and extent."
            )
        form = f"{len(covariate.classes)} classes" if covariate.classes else "numbers"
        gap = f"; it has no value at {missing} of the stations" if missing else ""
        remedy = " If they are numbers, add --classes none." if covariate.classes else ""
        note("method", f"The covariate {name} is read as {form}{gap}.{remedy}")
    return [term.factor for terms in groups for term in terms]


def _correction(context: MapContext, fit: Fit) -> Floats:
    """What the residuals add to the regression, at the size of a picture."""
    values = context.thumbnail(fit.field.layer)
    (x, y), known = context.basemap.centres(values.shape), np.isfinite(values)
    rows, columns = np.nonzero(known)
    values[known] = fit.field.model.correction(
        values[known], np.column_stack([x[columns], y[rows]])
    )
    return values


def _write_stations(context: MapContext, selection: StationSelection, fits: Sequence[Fit]) -> None:
    tables = [fit.table.add_prefix(f"{fit.field.layer.stem}_") for fit in fits]
    frame = selection.stations.frame.filter(_STATION_COLUMNS).loc[selection.usable].join(tables)
    points = gpd.points_from_xy(*selection.positions.loc[frame.index].to_numpy().T)
    layer = gpd.GeoDataFrame(frame, geometry=points, crs=context.area.grid.lattice.crs)
    write_layer(context.folder.staging / "stations.gpkg", "stations", layer, "Point")


def _write_model(
    job: StationJob, context: MapContext, fits: Sequence[Fit], height_m: float | None
) -> None:
    fields = {fit.field.layer.stem: fit.stored for fit in fits}
    about = (
        MODEL_FORMAT_VERSION,
        job.name,
        job.method,
        context.summary["credit"],
        context.summary["synthetic"],
    )
    model = StoredModel(*about, fields, height_m)
    write_json(context.folder.staging / "model.json", plain(asdict(model)))
