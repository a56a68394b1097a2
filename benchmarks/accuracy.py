"""Fitted R and held-out error on real stations."""

from typing import Any

from reference import JAPAN, TOHOKU

import kazehi

VARIANTS: dict[str, dict[str, Any]] = {
    "stepwise": {},
    "stepwise, `--no-scan`": {"scan": False},
    "`--regression pca`": {"regression": "pca"},
}


def print_row(label: str, fields: dict[str, Any], key: str, form: str) -> None:
    print(f"| {label} | {' | '.join(format(field[key], form) for field in fields.values())} |")


if __name__ == "__main__":
    for place, inputs in {"Three prefectures": TOHOKU, "Japan": JAPAN}.items():
        # The scores don't depend on the resolution, so a coarse map will do.
        options: dict[str, Any] = {**inputs, "method": "paper", "resolution": 5000}
        runs = {
            label: kazehi.wind(**options, **own).summary["fields"]
            for label, own in VARIANTS.items()
        }
        usual = runs["stepwise"]
        print(f"\n| {place} | {' | '.join(stem.removeprefix('wind_') for stem in usual)} |")
        print("|---" * (len(usual) + 1) + "|")
        print_row("stations", usual, "n_stations", "d")
        print_row("fitted R, stepwise", usual, "r", ".2f")
        for label, fields in runs.items():
            print_row(f"held-out RMSE: {label}", fields, "cv_rmse", ".2f")
        print_row("held-out RMSE: the stations' mean", usual, "cv_rmse_of_mean", ".2f")
