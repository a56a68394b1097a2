"""From values at stations to maps, whatever the quantity: survey, fit, predict, write."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.field_maps import write_fields
from pipeline.jobs.fitting import Fit, fit_layer, methods_for
from pipeline.jobs.network import Network
from pipeline.jobs.present.backdrop import write_corrections
from pipeline.jobs.remarks import remarks
from pipeline.jobs.surveyor import Surveyor
from pipeline.models.quantity import Quantity
from pipeline.models.sites import Sites
from pipeline.models.stored import StoredModel
from pipeline.models.uncertainty import DESCRIPTORS
from pipeline.models.wide_catalogue import ELEVATION
from pipeline.settings import FORMAT_VERSION, StationJob
from pipeline.writers.records import plain, write_json
from pipeline.writers.style import Layer
from pipeline.writers.vectors import write_layer
from terrain.compiled import Floats

_STATION_COLUMNS = ("station_id", "name", "lat", "lon", "elevation_m", "anemometer_height_m")


def map_stations(
    job: StationJob,
    atlas: Atlas,
    network: Network,
    observed: Mapping[Layer, pd.Series],
    quantity: Quantity,
) -> dict[str, Any]:
    """Write a map for each layer, and return the job's part of the summary."""
    surveyor, values = Surveyor.of(job, atlas.site), pd.concat(observed.values(), axis=1)
    network = network.without(values.index[values.isna().all(axis=1)], "with no value")
    network.require_enough()
    catalogue = {**quantity.catalogue, **surveyor.covariate_terms()}
    methods = methods_for(job, replace(quantity, catalogue=catalogue))
    names = set(DESCRIPTORS).union(*(method.factor_names for method in methods.values()))
    sites = surveyor.at_stations(
        names, network.positions.loc[network.usable].to_numpy(), atlas.workers
    )
    blank = np.isnan(sites.factors[ELEVATION])
    network, sites = network.without(network.usable[blank], "on a blank of the DEM"), sites[~blank]
    gaps = {layer: _lacking(network, layer, series) for layer, series in observed.items()}
    if shared := len(sites) - network.site_count:
        atlas.notes.append(
            f"{shared} of the stations share a site with another, and are held out with it."
        )
    descriptors = [*DESCRIPTORS, *_checked_covariates(surveyor, sites, atlas.notes)]

    def fitted(layer: Layer) -> Fit:
        return fit_layer(layer, methods, sites, series[layer], descriptors)

    series = {layer: each[network.usable] for layer, each in observed.items()}
    fits = list(atlas.workers.map("Fits", fitted, list(observed)))
    said = [remarks(fit, network.stations, quantity) for fit in fits]
    atlas.notes += [remark for each in said for remark in each]
    write_fields(atlas, surveyor, [fit.field for fit in fits])
    for fit, own in zip(fits, said, strict=True):
        about = {"left_out": gaps[fit.field.layer], "remarks": own}
        atlas.fields[fit.field.layer.stem] |= fit.scores | about
    if quantity.is_speed and (
        calm := [stem for stem, each in atlas.fields.items() if not each["min"]]
    ):
        atlas.notes.append(
            f"The equation goes negative in places, and is held at 0: {', '.join(calm)}."
        )
    _write_stations(atlas, network, fits)
    _write_model(job, atlas, fits)
    write_corrections(atlas.folder.staging, [_correction(atlas, fit) for fit in fits])
    stations = {"read": len(network.reasons), "used": len(sites), "left_out": network.left_out()}
    return {"method": job.method, "stations": stations}


def _lacking(network: Network, layer: Layer, series: pd.Series) -> list[dict[str, Any]]:
    own = network.without(series.index[series.isna()], "with no value for this period")
    own.require_enough(f" for {layer.stem}")
    return own.left_out(network.usable)


def _checked_covariates(surveyor: Surveyor, sites: Sites, notes: list[str]) -> list[str]:
    """Says how each was read, and returns their columns at the cell itself."""
    groups = list(surveyor.covariate_terms(windows=["r0"]).values())
    for (name, covariate), terms in zip(surveyor.covariates.items(), groups, strict=True):
        missing = int(np.isnan(sites.factors[terms[0].factor]).sum())
        if 2 * missing > len(sites):
            raise InputError(
                f"{covariate.ground.raster.path}: the covariate has no value at {missing} of "
                f"{len(sites)} stations. Check its CRS and extent."
            )
        form = f"{len(covariate.classes)} classes" if covariate.classes else "numbers"
        gap = f"; it has no value at {missing} of the stations" * bool(missing)
        remedy = " If they are numbers, add --classes none." * bool(covariate.classes)
        notes.append(f"The covariate {name} is read as {form}{gap}.{remedy}")
    return [term.factor for terms in groups for term in terms]


def _correction(atlas: Atlas, fit: Fit) -> Floats:
    """What the residuals add to the regression, at the size of a picture."""
    values = atlas.thumbnail(fit.field.layer)
    (x, y), known = atlas.basemap.centres(values.shape), np.isfinite(values)
    rows, columns = np.nonzero(known)
    values[known] = fit.field.model.correction(
        values[known], np.column_stack([x[columns], y[rows]])
    )
    return values


def _write_stations(atlas: Atlas, network: Network, fits: Sequence[Fit]) -> None:
    tables = [fit.table.add_prefix(f"{fit.field.layer.stem}_") for fit in fits]
    frame = network.stations.frame.filter(_STATION_COLUMNS).loc[network.usable].join(tables)
    points = gpd.points_from_xy(*network.positions.loc[frame.index].to_numpy().T)
    layer = gpd.GeoDataFrame(frame, geometry=points, crs=atlas.site.grid.lattice.crs)
    write_layer(atlas.folder.staging / "stations.gpkg", "stations", layer, "Point")


def _write_model(job: StationJob, atlas: Atlas, fits: Sequence[Fit]) -> None:
    fields = {fit.field.layer.stem: fit.stored for fit in fits}
    about = (FORMAT_VERSION, job.name, job.method, atlas.credit, atlas.is_synthetic)
    model = StoredModel(*about, fields, getattr(job, "height", None))
    write_json(atlas.folder.staging / "model.json", plain(asdict(model)))
