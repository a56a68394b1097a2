"""Held-out error on real stations, beside the baselines."""

from collections.abc import Mapping
from typing import Any

from reference import DATA, JAPAN, TOHOKU

import kazehi


def print_table(title: str, fields: Mapping[str, Any]) -> None:
    """Each cell is the RMSE in random folds, then in spatial blocks."""
    methods = list(next(iter(fields.values()))["validation"]["random"])
    print(f"\n| {title} | stations | fitted R | {' | '.join(methods).replace('_', ' ')} |")
    print("|---" * (len(methods) + 3) + "|")
    for stem, field in fields.items():
        kinds = field["validation"].values()
        errors = (" / ".join(f"{kind[method]:.3f}" for kind in kinds) for method in methods)
        cells = [stem.removeprefix("wind_"), str(field["n_stations"]), f"{field['r']:.2f}", *errors]
        print(f"| {' | '.join(cells)} |", flush=True)


def wind(inputs: Mapping[str, Any], **options: Any) -> dict[str, Any]:
    return kazehi.wind(**inputs, **options).summary["fields"]


def main() -> None:
    print_table("Japan", wind(JAPAN))
    print_table("Three prefectures", wind(TOHOKU))
    print_table("Three prefectures, paper", wind(TOHOKU, method="paper"))
    variants: dict[str, dict[str, Any]] = {
        "`--residuals kriging`": {"residuals": "kriging"},
        "`--method paper --no-scan`": {"method": "paper", "scan": False},
        "`--method paper --regression pca`": {"method": "paper", "regression": "pca"},
    }
    print("\n| Three prefectures, annual | RMSE |\n|---|---|")
    for label, options in variants.items():
        field = wind(TOHOKU, period="annual", **options)["wind_annual"]
        print(f"| {label} | {field['cv_rmse']:.3f} |")
    stations = DATA / "stations/amedas_temperature_mean_c.csv"
    result = kazehi.climate(dem=JAPAN["dem"], stations=stations, value="annual")
    print_table("Temperature, °C", result.summary["fields"])
    print(f"\nColdest cell: {result.summary['fields']['annual']['min']:.1f} °C")
