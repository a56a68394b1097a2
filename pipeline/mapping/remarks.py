"""What a user should be told about a fit, in the summary and on the picture."""

from typing import TYPE_CHECKING

from pipeline.models.wide_catalogue import ELEVATION
from pipeline.summary import MapSummary
from pipeline.writers.style import amount

if TYPE_CHECKING:  # slow to load, and a redraw needs none of them
    from pipeline.mapping.fitting import Fit
    from pipeline.models.quantity import Quantity
    from pipeline.readers.stations.station_table import Stations

_BASELINES = {
    "paper": "the paper's method",
    "kriging_with_height": "plain kriging with height",
    "inverse_distance": "plain inverse distance",
    "mean": "the stations' mean",
}

# A gain of under 3 % on the mean is within chance.
_WEAK = 0.97
# As a multiple of the median held-out error. Real capes and airports stay under it.
_GROSS = 12


def is_weak(scores: MapSummary) -> bool:
    return bool(scores["cv_rmse"] >= _WEAK * scores["validation"]["random"]["mean"])


def percent(share: float) -> str:
    return f"{share:.0%}" if share > 0.01 else "under 1%"


def remarks(fit: "Fit", stations: "Stations", quantity: "Quantity") -> list[str]:
    stem = fit.field.layer.stem
    weak = f"{stem} does no better than the stations' plain mean. Don't rely on it."
    said = [
        weak if is_weak(fit.scores) else "",
        _suspect(fit, stations),
        "" if quantity.is_speed else _lapse(fit),
    ]
    return [sentence for sentence in said if sentence]


def _suspect(fit: "Fit", stations: "Stations") -> str:
    """A code for missing, such as -99.9, or a slip of the decimal point."""
    observed = fit.table["observed"]
    errors = (fit.table["held_out"] - observed).abs()
    place, usual = errors.idxmax(), errors.median()
    # It must also stand apart from the other values, or zeros predicted exactly would set it off.
    others = observed.drop(place)
    if errors[place] <= _GROSS * usual or others.min() <= observed[place] <= others.max():
        return ""
    name = stations.frame["name"][place] or stations.frame["station_id"][place]
    return (
        f"{fit.field.layer.stem}: the value {observed[place]:g} at {name} ({place}) is far from "
        "what the other stations predict. It is used; check it."
    )


def _lapse(fit: "Fit") -> str:
    for term in fit.field.model.equation.terms:
        if term.factor == ELEVATION and term.high is None:
            change = amount(1000 * term.coefficient, fit.field.layer.unit)
            return f"The lapse rate, {change} a kilometre, runs on above the stations."
        if term.factor == ELEVATION:
            is_log = fit.field.model.equation.log_offset is not None
            cause = (
                "The values are fitted as logarithms"
                if is_log
                else "The stations show no clear lapse rate"
            )
            effect = f"ground above {term.high:.0f} m is mapped as if it were at that height"
            return f"{cause}, so {effect}."
    return ""


def beaten(stem: str, scores: MapSummary) -> str:
    """Empty, unless a baseline does better by more than chance."""
    if "beaten_by" not in scores:
        return ""
    name, unit = scores["beaten_by"], scores["unit"]
    theirs, ours = (
        amount(each, unit) for each in (scores["validation"]["random"][name], scores["cv_rmse"])
    )
    errors = f"errs by {theirs} where this map errs by {ours}"
    return f"{stem} is beaten by {_BASELINES[name]}, which {errors}."
