"""A job's maps on their way to disk: the rasters, a tile at a time."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version

import numpy as np

from pipeline.errors import InputError
from pipeline.grid import Grid, Ground
from pipeline.ground.area import MapArea
from pipeline.notes import note
from pipeline.run.context import RunContext
from pipeline.settings import MapJob
from pipeline.summary import MapSummary
from pipeline.writers.gis.geotiff import RasterWriter, StoredRaster
from pipeline.writers.language import translated
from pipeline.writers.pictures.basemap import Basemap
from pipeline.writers.style import Layer
from terrain.compiled import Floats

PICTURE_CELLS = 2000
_PICTURE_MARGIN = 0.03
_FACTORS_CELL_M = 1000

TileMaps = tuple[Grid, Mapping[str, Floats]]
"""A tile, and its values for each stem. A tile with nothing to map has none."""


@dataclass(kw_only=True)
class MapContext(RunContext):
    job: MapJob
    area: MapArea
    rasters: dict[str, StoredRaster] = field(default_factory=dict)

    @property
    def tags(self) -> dict[str, str]:
        """Of every GeoTIFF."""
        tags = {"credit": self.summary["credit"], "TIFFTAG_SOFTWARE": f"kazehi {version('kazehi')}"}
        return tags | ({"synthetic": "true"} if self.summary["synthetic"] else {})

    def labelled(self, title: str) -> str:
        return f"{title} (synthetic)" if self.summary["synthetic"] else title

    def write_rasters(self, layers: Sequence[Layer], tiles: Iterable[TileMaps]) -> None:
        tags = self.tags
        with ExitStack() as stack:
            writers: dict[Layer, RasterWriter] = {}
            for layer in layers:
                title = translated(self.labelled(layer.title), self.job.lang)
                working = self.folder.scratch / f"{len(writers)}.tif"
                (self.folder.staging / layer.stem).parent.mkdir(parents=True, exist_ok=True)
                writer = RasterWriter(working, self.area.grid, replace(layer, title=title), tags)
                writers[layer] = stack.enter_context(closing(writer))
            self._fill(writers, tiles)

            def finish(layer: Layer) -> StoredRaster:
                return writers[layer].finish(self.folder.staging / f"{layer.stem}.tif")

            rasters = list(self.workers.map("GeoTIFFs", finish, layers))
        for layer, raster in zip(layers, rasters, strict=True):
            self.rasters[layer.stem] = raster
            described = MapSummary(title=layer.title, unit=layer.unit)
            self.fields[layer.stem] = described | writers[layer].statistics()

    def thumbnail(self, layer: Layer) -> Floats:
        return self.rasters[layer.stem].thumbnail(PICTURE_CELLS)

    @cached_property
    def basemap(self) -> Basemap:
        area, box = self.area, self.area.grid.bounds
        length_m = max(box.east - box.west, box.north - box.south)
        # Finer than the DEM only where its cells would print as blocks.
        least_m = max(length_m / PICTURE_CELLS, min(area.dem.cell_m / 2, length_m / 600))
        # 250 m times a power of two, which the factors have often resampled already.
        cell_m = float(250 * 2 ** np.ceil(np.log2(least_m / 250)))
        margin = 0 if area.region is None else round(_PICTURE_MARGIN * length_m / cell_m)
        grid = area.grid.lattice.covering(box, cell_m).grown(margin)
        outline = None if area.region is None else area.region.shape
        # Warping a fine DEM once more would take long, and the factors have this grid already.
        is_fine = area.dem.cell_m < _FACTORS_CELL_M / 2
        parts = 2 if is_fine and cell_m == 2 * _FACTORS_CELL_M else 1
        fine = grid.split(parts)
        blocks = area.resampler.blocks(fine)
        list(self.workers.spread("Relief", area.resampler.filled_voids, blocks))  # resamples them
        ground = area.resampler.read(fine) if parts == 1 else _halved(area.resampler.read(fine))
        mapped = ground.land
        if area.region is not None:
            mapped[mapped] = area.region.holds(*grid.centres(*np.nonzero(mapped)))
        return Basemap(grid, ground, mapped, box, outline)

    def note_voids(self, cell_m: float) -> None:
        if count := self.area.filled_voids(cell_m):
            note("method", f"{count:,} blank DEM cells in small inland voids were filled.")

    def _fill(self, writers: Mapping[Layer, RasterWriter], tiles: Iterable[TileMaps]) -> None:
        any_land = False
        for tile, maps in tiles:
            any_land |= bool(maps)
            for layer, writer in writers.items() if maps else ():
                writer.write(tile, maps[layer.stem])
        if not any_land:
            raise InputError(
                f"{self.inputs.dem}: no cell of {self.area.grid.cell_m:g} m in the area to map is "
                "land. Check --region and --sea, or use a finer --resolution."
            )


def _halved(ground: Ground) -> Ground:
    """Means of the known cells among each four; sea where over half of those are."""
    known = ~np.isnan(ground.height_m)
    counts, seas, sums = (
        each[::2, ::2] + each[1::2, ::2] + each[::2, 1::2] + each[1::2, 1::2]
        for each in (
            known.view(np.uint8),
            ground.sea.view(np.uint8),
            np.nan_to_num(ground.height_m),
        )
    )
    heights = np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)
    return Ground(heights, 2 * seas > counts)
