"""How far each job's results can be trusted, in plain words."""

from statistics import fmean

from pipeline.figures import Summary
from pipeline.jobs.remarks import is_weak, percent
from pipeline.writers.style import amount

_RMSE = "These errors are root mean squares: about two stations in three are nearer than that."
_STATION_LIMITS = (
    "A map knows only the terrain that its stations stand in.",
    "Buildings, trees and the roughness of the ground count only if given as covariates.",
    "The stated errors hold at places like the stations'.",
)
LIMITS = {
    "wind": _STATION_LIMITS,
    "climate": (_STATION_LIMITS[0], _STATION_LIMITS[2]),
    "radiation": (
        "The counts are for level ground with an open horizon: no shade of hills is allowed for.",
        "The maps follow the terrain only over tens of kilometres, whatever their cells.",
        "The stated errors hold at places like the stations'.",
    ),
    "cloud": (
        "The confidence limits take days to be independent, and so are somewhat narrow.",
        "The Rayleigh sky is computed here; it is not the table that the paper used.",
    ),
    "phrases": (
        "The errors are those of observed phrases. A forecast adds its own.",
        "A snowy place needs indexes refitted on its own measurements.",
    ),
    "factors": ("A window that passes the DEM's edge uses only the cells that are known.",),
}


def of_station_maps(summary: Summary) -> list[str]:
    field = next(iter(summary["fields"].values()))
    unit, error = field["unit"], amount(field["cv_rmse"], field["unit"])
    if "stations" not in summary:
        return [
            f"Where the model was fitted, it erred by about {error} in areas that it had not seen."
        ]
    random, blocks = (field["validation"][kind] for kind in ("random", "blocks"))
    said = [
        f"{field['title']}: at a station that the fit has not seen, the map errs by about {error}.",
        f"The stations' plain mean would err by {amount(random['mean'], unit)}, "
        f"and inverse distance alone by {amount(random['inverse_distance'], unit)}.",
        f"With whole areas held out, the error is {amount(blocks[summary['method']], unit)}.",
    ]
    if is_weak(field):
        said.append("So the map does no better than the mean. Don't rely on it.")
    if share := field.get("extrapolated_share"):
        said.append(
            f"On {percent(share)} of the map the error may be larger, as no station is like it."
        )
    return [" ".join(said), _RMSE]


def of_days(summary: Summary) -> list[str]:
    said, errors = [], summary.get("validation", {}).get("mae_days", {})
    if summary["method"] in errors:
        said.append(
            f"Where a station's radiation is hidden from the fit, a month's count is off by "
            f"{errors[summary['method']]:.1f} days on average."
        )
    else:
        said.append("No measured days were given, so the counts could not be checked here.")
    return said + _between_stations(summary, "normal")


def of_cloud(summary: Summary) -> list[str]:
    top, sky = (terms[0] for terms in summary["quadratic"].values())
    said = (
        [
            f"With no cloud, {top:.0%} of the radiation above the atmosphere arrives, "
            f"or {sky:.0%} of that under pure air."
        ]
        if top
        else []
    )
    return said + _between_stations(summary, None)


def of_phrases(summary: Summary) -> list[str]:
    if "validation" not in summary:
        return ["No measured days were given, so the estimates could not be checked here."]
    scores = summary["validation"]["clearness"][summary["method"]]
    return [
        f"On days that the fit has not seen, the estimate errs by about {scores['rmse']:.1%} "
        "of the radiation above the atmosphere. "
        f"The likely range holds {scores['coverage']:.0%} of those days."
    ]


def _between_stations(summary: Summary, statistic: str | None) -> list[str]:
    months = [
        field
        for field in summary["fields"].values()
        if field.get("statistic") == statistic and field["period"] != "annual"
    ]
    if not months:
        return []
    own, plain = (
        amount(
            fmean(each["validation"]["leave_one_out"][method] for each in months), months[0]["unit"]
        )
        for method in ("kriging", "inverse_distance")
    )
    return [
        f"Between stations, a month's map errs by about {own}. "
        f"Inverse distance would err by {plain}."
    ]
