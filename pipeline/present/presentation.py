"""Everything that is made from a folder's stored results."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from pipeline.present.maps import draw_maps, trace_contours
from pipeline.present.qgis import write_qgis_files
from pipeline.present.report import maps_section, report_sections
from pipeline.present.results import MapLayer, StoredResults
from pipeline.present.summary_tables import Rows, map_range, map_table
from pipeline.summary import Summary
from pipeline.writers.pictures.picture import house_style
from pipeline.writers.report import Section, write_report


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """One job's part in it."""

    title: str
    limits: Sequence[str]
    fitted: Callable[[StoredResults], Section]
    """The report's account of the model."""
    layers: Callable[[StoredResults], list[MapLayer]] = lambda _: []
    pictures: Callable[[StoredResults, Sequence[MapLayer]], None] = lambda *_: None
    """Draws those other than the maps."""
    conclusions: Callable[[Summary], list[str]] = lambda _: []
    """How far the results can be trusted, in plain words."""
    tables: Callable[[Summary], Iterable[tuple[str, Rows]]] = map_table

    def in_short(self, summary: Summary) -> list[str]:
        """The result, then its errors. The terminal shows only the first few."""
        return [*map_range(summary), *self.conclusions(summary)]


def present(results: StoredResults, job: Presentation, pictures: bool) -> None:
    summary, layers = results.summary, job.layers(results)
    trace_contours(results, layers)
    write_qgis_files(results, layers, job.title)
    if pictures:
        with house_style():
            draw_maps(results, layers)
            job.pictures(results, layers)
    maps = maps_section(results, layers if pictures else [])
    parts = job.in_short(summary), maps, job.tables(summary), job.fitted(results), job.limits
    sections, path = report_sections(results, *parts), results.target / "report.html"
    write_report(
        path, job.title, summary["synthetic"], summary.get("alerts", []), sections, results.lang
    )
