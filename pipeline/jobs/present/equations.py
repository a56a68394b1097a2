"""The report's account of what was fitted."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeline.jobs.present.station_maps import METHODS
from pipeline.jobs.present.studio import Studio
from pipeline.readers.record import read_record
from pipeline.writers.report import Section, Table
from radiation.predictors import SYMBOLS
from terrain.names import Factor, FactorError

_HEADING, _LEADING_TERMS = "The equation", 10
_LETTERS = (
    "In a factor's name, r is a radius and h a height in metres, b a bearing, "
    "and c or i the cell that it is computed on; i is interpolated."
)
_PREDICTORS = {
    "one": "constant",
    "sunshine": "sunshine as a share of the possible",
    "sunshine_root": "its square root",
    "sunshine_squared": "its square",
    "sunless_fraction": "share of days with under 0.1 h of sunshine",
    "sun_sine": "sine of the sun's height at noon",
    "vapour": "vapour pressure over 30 hPa",
    "snow_cover": "snow depth over 30 cm, at most 1",
    "sunshine_by_sun_sine": "sunshine times that sine",
    "sunshine_by_vapour": "sunshine times vapour",
    "measured": "the month's measured clearness",
    "measured_squared": "its square",
}


def of_station_maps(studio: Studio) -> Section:
    if not studio.has("model.json"):
        return Section(_HEADING)
    tables = []
    for i, (stem, field) in enumerate(
        read_record(studio.source / "model.json", "model")["fields"].items()
    ):
        title, equation = studio.fields[stem]["title"], field["equation"]
        header = ["term", "coefficient", "swing", "meaning"]
        constant = ["", f"{equation['intercept']:.4g}", "", "constant"]
        rows = [_term_row(term) for term in sorted(equation["terms"], key=_swing, reverse=True)]
        if not i and len(rows) > 2 * _LEADING_TERMS:
            tables.append(
                Table(f"{title}: the leading terms", [header, *rows[:_LEADING_TERMS]], [3])
            )
        tables.append(
            Table(f"{title}: all terms", [header, constant, *rows], [3], folded=bool(tables))
        )
    said = [
        METHODS[studio.summary["method"]],
        "A term's swing is how far it moves the sum over the stations' range.",
    ]
    if equation.get("log_offset") is not None:
        said.append(
            "The sum is the logarithm of the value plus an offset, so a swing of 0.1 is about 10%."
        )
    if equation.get("bumps"):
        said.append("A smooth function of several terms at once is added; model.json holds it.")
    return Section(_HEADING, [" ".join(said), _LETTERS], tables=tables)


def of_factors(studio: Studio) -> Section:
    rows = [[stem, _meaning(stem)] for stem in studio.fields]
    return Section(
        "The factors", [_LETTERS], tables=[Table("", [["factor", "meaning"], *rows], [1])]
    )


def of_days(studio: Studio) -> Section:
    model = read_record(studio.source / "model.json", "model")
    tables = [
        _coefficients(
            f"From {kind}", dict(zip(("a", "ln b", "U"), each["model"].values(), strict=True))
        )
        for kind, each in model["evidence"].items()
    ]
    tables += [_coefficients(f"U = {upper}", pair) for upper, pair in model["equations"].items()]
    said = (
        "A day's clearness K is its radiation over that above the atmosphere. "
        "In the model, a + b ln((K − 0.04) / (U − K)) is standard normal, "
        "and each parameter is a sum of these terms."
    )
    return Section(_HEADING, [said], tables=tables)


def of_cloud(studio: Studio) -> Section:
    columns = {
        "station_id": "id",
        "name": "name",
        "fine_day_radiation": "radiation on fine days",
        "fine_day_limit": "70% limit",
        "usability_annual": "usability index",
        "h0_intercept": "Q / H0 with no cloud",
    }
    rows = _rows(
        studio.table("by_station").reindex(columns=list(columns)).rename(columns=columns), 2
    )
    return Section("Each station", tables=[Table(studio.summary["unit"], rows, [])])


def of_phrases(studio: Studio) -> Section:
    if not studio.has("indexes.csv"):
        return Section(_HEADING)
    table = studio.table("indexes")[
        ["sky", "english", "days", "mean", "sd", "published", "refitted"]
    ]
    said = "A day's weather index is the mean of its skies' indexes, weighted by time."
    heading = "Days with one sky alone, and the indexes"
    return Section(_HEADING, [said], tables=[Table(heading, _rows(table, 3), [])])


def _term_row(term: Mapping[str, Any]) -> list[str]:
    name, power = term["factor"], term.get("power", 1)
    base = f"({name} − {term['centre']:.4g})".replace("− -", "+ ") if term.get("centre") else name
    swing = f"{_swing(term):.2g}" if _swing(term) else ""
    return [
        base + f" ^ {power:.3g}" * (power != 1),
        f"{term['coefficient']:+.3g}",
        swing,
        _meaning(name),
    ]


def _swing(term: Mapping[str, Any]) -> float:
    """0 for a term that is not held to the stations' range."""
    if term.get("low") is None or term.get("high") is None:
        return 0
    low, high = (term[end] - term.get("centre", 0) for end in ("low", "high"))
    values = [
        abs(each) ** term.get("power", 1) * (-1 if each < 0 and term.get("power", 1) % 2 else 1)
        for each in (low, high, min(max(0, low), high))
    ]
    return abs(term["coefficient"]) * (max(values) - min(values))


def _meaning(name: str) -> str:
    try:
        return Factor.named(name).kind.meaning
    except FactorError:
        return "a covariate of yours"


def _coefficients(heading: str, equations: Mapping[str, Mapping[str, float]]) -> Table:
    names = dict.fromkeys(name for equation in equations.values() for name in equation)
    rows = [
        [
            name,
            *(f"{each[name]:+.4g}" if name in each else "" for each in equations.values()),
            _PREDICTORS.get(name) or f"the paper's {SYMBOLS[name]}",
        ]
        for name in names
    ]
    return Table(heading, [["term", *equations, "meaning"], *rows], [len(equations) + 1])


def _rows(table: pd.DataFrame, digits: int) -> list[list[str]]:
    cells = table.map(
        lambda cell: (
            "" if pd.isna(cell) else f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell)
        )
    )
    return [list(table), *cells.to_numpy().tolist()]
