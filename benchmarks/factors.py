"""Nanoseconds a cell of ``terrain.factor`` on one thread, at a small and a large radius."""

import timeit
from functools import partial

import rasterio
from reference import TOHOKU

import terrain

CELL_M = 250  # nominal: only the radius in cells bears on the time
NAMES = ("sea_ratio_r{}", "rms_r{}", "rise_r{}", "relief_r{}", "shelter_r{}_h20", "exposure_r{}")

if __name__ == "__main__":
    with rasterio.open(TOHOKU["dem"]) as file:
        heights = file.read(1, masked=True)
    compute = partial(terrain.factor, elevation_m=heights, cell_m=CELL_M, sea=heights.mask)
    print(f"{heights.size:,} cells\n\n| Factor | R = 8 cells | R = 40 cells |\n|---|---|---|")
    for name in NAMES:
        runs = (partial(compute, name.format(radius * CELL_M)) for radius in (8, 40))
        costs = (min(timeit.repeat(run, number=1, repeat=4)) / heights.size * 1e9 for run in runs)
        print(f"| {name.partition('_r{')[0]} | {' | '.join(f'{cost:.0f}' for cost in costs)} |")
