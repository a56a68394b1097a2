"""A summary's main figures as tables of text, for the terminal and for the report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any

Summary = Mapping[str, Any]
Rows = list[list[str]]
"""The header, then the rows."""

_COLUMNS = {"n_stations": "stations", "r": "fitted R", "cv_rmse": "held-out RMSE"}
_COLUMNS |= {key: key for key in ("min", "mean", "max")}
DAY_METHODS = {
    "auto": "auto",
    "auto_monthly": "auto, from monthly sunshine alone",
    "refit": "the paper's refit",
    "paper": "the paper's equations",
    "liu_jordan": "Liu-Jordan",
}


def figure_tables(summary: Summary) -> Iterator[tuple[str, Rows]]:
    """Each with its heading."""
    fields, job, checked = summary["fields"], summary["job"], summary.get("validation")
    if job == "radiation" and fields:
        yield (
            "Annual normal, and the maps' mean leave-one-out RMSE, in days",
            _threshold_rows(fields),
        )
    elif fields:
        yield "", _field_rows(fields)
    if job in ("wind", "climate") and "stations" in summary:
        yield (
            "Held-out RMSE beside the baselines, in random folds / spatial blocks",
            _baseline_rows(fields),
        )
    if job == "radiation" and checked and checked["mae_days"]:
        months = f"{checked['n_months']:,} measured station-months"
        yield (
            f"Error of a month's count, in days, at {months} with {checked['held_out']} held out",
            _day_rows(checked),
        )
    if job == "phrases" and checked:
        yield (
            f"Error of the clearness index on {checked['n_days']:,} held-out days",
            _phrase_rows(checked),
        )
    if job == "cloud":
        yield (
            "Five-day radiation against cloud N, from 0 to 1, at all stations",
            _cloud_rows(summary),
        )


def number(value: float | None) -> str:
    if value is None or isinstance(value, int):
        return "" if value is None else str(value)
    return f"{value:.2f}" if not value or 0.1 <= abs(value) < 1e6 else f"{value:.2g}"


def _field_rows(fields: Summary) -> Rows:
    columns = {key: title for key, title in _COLUMNS.items() if key in next(iter(fields.values()))}
    rows = [
        [stem, *(number(each[key]) for key in columns), each["unit"]]
        for stem, each in fields.items()
    ]
    return [["map", *columns.values(), "unit"], *rows]


def _baseline_rows(fields: Summary) -> Rows:
    methods = list(next(iter(fields.values()))["validation"]["random"])
    rows = [
        [
            stem,
            *(
                " / ".join(number(kind[each]) for kind in field["validation"].values())
                for each in methods
            ),
        ]
        for stem, field in fields.items()
    ]
    return [["map", *(method.replace("_", " ") for method in methods)], *rows]


def _threshold_rows(fields: Summary) -> Rows:
    errors, annual = defaultdict(list), {}
    for field in fields.values():
        threshold, statistic = field["threshold"], field["statistic"]
        if field["period"] != "annual":
            scores = field["validation"]["leave_one_out"]
            errors[threshold, statistic].append(scores["kriging"])
            errors[threshold, f"{statistic} by distance"].append(scores["inverse_distance"])
        elif statistic == "normal":
            annual[threshold] = field
    kinds = {
        "normal": "RMSE of a month",
        "normal by distance": "by inverse distance",
        "sd": "RMSE of its sd",
    }
    rows = [
        [
            f"{threshold}/m²",
            *(number(annual.get(threshold, {}).get(key)) for key in ("min", "mean", "max")),
            *(
                f"{fmean(errors[threshold, kind]):.2f}" if errors[threshold, kind] else ""
                for kind in kinds
            ),
        ]
        for threshold in dict.fromkeys(field["threshold"] for field in fields.values())
    ]
    return [["threshold", "min", "mean", "max", *kinds.values()], *rows]


def _day_rows(checked: Summary) -> Rows:
    rows = [
        [DAY_METHODS[name], f"{error:.2f}", f"{checked['bias_days'][name]:+.2f}"]
        for name, error in checked["mae_days"].items()
    ]
    return [["method", "mean absolute error", "bias"], *rows]


def _phrase_rows(checked: Summary) -> Rows:
    rows = [
        [
            name,
            number(each["r"]),
            f"{each['rmse']:.3f}",
            f"{each['bias']:+.3f}",
            f"{each['coverage']:.0%}",
        ]
        for name, each in checked["clearness"].items()
    ]
    return [["method", "r", "RMSE", "bias", "within the likely range"], *rows]


def _cloud_rows(summary: Summary) -> Rows:
    names = {"h0": "Q / H0", "rayleigh": "Q / computed Rayleigh sky"}
    rows = [[names[name], *map(number, terms)] for name, terms in summary["quadratic"].items()]
    return [["ratio", "with no cloud", "× N", "× N²"], *rows]
