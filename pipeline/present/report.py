"""What the report says, and in what order."""

import tomllib
from collections.abc import Iterable, Sequence

from pipeline.present.report_map import map_chooser
from pipeline.present.results import MapLayer, StoredResults
from pipeline.present.summary_tables import Rows
from pipeline.readers.text import read_text
from pipeline.summary import routine_notes
from pipeline.writers.report import Section, Table

_ROWS_UNFOLDED = 15


def report_sections(
    results: StoredResults,
    conclusions: Sequence[str],
    maps: Section,
    tables: Iterable[tuple[str, Rows]],
    fitted: Section,
    limits: Sequence[str],
) -> list[Section]:
    summary = results.summary
    figures = [Table(heading, rows, [0, len(rows[0]) - 1]) for heading, rows in tables]
    made = f"Made with kazehi {summary['kazehi_version']}."
    return [
        Section("In short", conclusions),
        Section("Warnings", points=summary.get("warnings", []), is_warning=True),
        maps,
        Section(
            "Errors" if results.error_gallery or "stations" in summary else "Figures",
            tables=figures,
            pictures=results.error_gallery,
        ),
        fitted,
        _stations(results),
        Section("Notes", points=routine_notes(summary)),
        Section("Limits", points=limits),
        Section("Settings and credits", [summary["credit"], made], tables=_settings(results)),
    ]


def maps_section(results: StoredResults, layers: Sequence[MapLayer]) -> Section:
    """The chooser stands in for the maps' own pictures and their sheets of months."""
    if not layers:
        return Section("Pictures", pictures=results.gallery)
    maps, titles, said = map_chooser(results, layers), {layer.title for layer in layers}, []
    if len(maps.stations):
        said.append("The dots are the stations.")
    if maps.grid.cell_m > 1.5 * results.summary["resolution_m"]:
        said.append(
            f"Here the cells are merged into squares of {maps.grid.cell_m:g} m, which evens out "
            "peaks and hollows. The GeoTIFF has every cell."
        )
    charts = {
        title: path
        for title, path in results.gallery.items()
        if title not in titles and not path.stem.endswith("_months")
    }
    return Section("Maps", said, pictures=charts, maps=maps)


def _stations(results: StoredResults) -> Section:
    stations = results.summary.get("stations")
    if stations is None:
        return Section("Stations")
    lists = {"Left out": stations["left_out"]}
    lists |= {
        f"Left out of {stem}": each.get("left_out", []) for stem, each in results.fields.items()
    }
    tables = [
        Table(
            f"{heading} ({len(left)})",
            [
                ["id", "name", "place in the file", "reason"],
                *(
                    [each["station_id"], each["name"], each["place"], each["reason"]]
                    for each in left
                ),
            ],
            [2, 3],
            folded=len(left) > _ROWS_UNFOLDED,
        )
        for heading, left in lists.items()
        if left
    ]
    return Section(
        "Stations", [f"{stations['used']} of {stations['read']} stations are used."], tables=tables
    )


def _settings(results: StoredResults) -> list[Table]:
    try:
        options = (
            tomllib.loads(read_text(results.source / "job.toml", "job file"))
            if results.has("job.toml")
            else {}
        )
    except tomllib.TOMLDecodeError:  # the user is part-way through editing it
        options = {}
    rows = [[key, _setting(value)] for key, value in options.items() if value != []]
    return [Table("job.toml", [["key", "value"], *rows], [])] if rows else []


def _setting(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
