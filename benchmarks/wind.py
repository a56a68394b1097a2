"""Held-out error on real stations, beside the baselines."""

from collections.abc import Mapping
from typing import Any

from reference import ATLAS, COVER, EUROPE, JAPAN, TOHOKU

import kazehi


def print_table(title: str, fields: Mapping[str, Any]) -> None:
    """Each cell is the RMSE in random folds, then in spatial blocks."""
    methods = list(next(iter(fields.values()))["validation"]["random"])
    print(f"\n| {title} | stations | fitted R | {' | '.join(methods).replace('_', ' ')} |")
    print("|---" * (len(methods) + 3) + "|")
    for stem, field in fields.items():
        kinds = field["validation"].values()
        errors = (
            " / ".join(f"{kind[method]:#.3g}".rstrip(".") for kind in kinds) for method in methods
        )
        cells = [stem.removeprefix("wind_"), str(field["n_stations"]), f"{field['r']:.2f}", *errors]
        print(f"| {' | '.join(cells)} |", flush=True)


def wind(inputs: Mapping[str, Any], **options: Any) -> dict[str, Any]:
    return kazehi.wind(**inputs, **options).summary["fields"]


def annual(inputs: Mapping[str, Any], **options: Any) -> dict[str, Any]:
    return wind(inputs, period="annual", **options)["wind_annual"]


def main() -> None:
    print_table("Japan", wind(JAPAN))
    print_table("Three prefectures", wind(TOHOKU))
    print_table("Europe, annual", {name: annual(inputs) for name, inputs in EUROPE.items()})
    variants: dict[str, tuple[Mapping[str, Any], dict[str, Any]]] = {
        "Japan, no further input": (JAPAN, {}),
        "with land cover": (JAPAN, {"land_cover": COVER}),
        "and the wind atlas": (JAPAN, {"land_cover": COVER, "covariate": {"atlas": ATLAS}}),
        "three prefectures, with land cover": (TOHOKU, {"land_cover": COVER}),
        "`--prior none`": (TOHOKU, {"prior": "none"}),
        "`--residuals kriging`": (TOHOKU, {"residuals": "kriging"}),
        "`--method paper --no-scan`": (TOHOKU, {"method": "paper", "scan": False}),
        "`--method paper --regression pca`": (TOHOKU, {"method": "paper", "regression": "pca"}),
    }
    print("\n| Annual | RMSE | Away from airports |\n|---|---|---|")
    for label, (inputs, options) in variants.items():
        field = annual(inputs, **options)
        away = f"{field['cv_rmse_away_from_airports']:.3f}" if "method" not in options else ""
        print(f"| {label} | {field['cv_rmse']:.3f} | {away} |", flush=True)
