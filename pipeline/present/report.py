"""What the report says, and in what order."""

import tomllib
from collections.abc import Iterable, Sequence

from pipeline.present.results import StoredResults
from pipeline.present.summary_tables import Rows
from pipeline.readers.text import read_text
from pipeline.writers.report import Section, Table

_ROWS_UNFOLDED = 15


def report_sections(
    results: StoredResults,
    conclusions: Sequence[str],
    tables: Iterable[tuple[str, Rows]],
    fitted: Section,
    limits: Sequence[str],
) -> list[Section]:
    summary = results.summary
    figures = [Table(heading, rows, [0, len(rows[0]) - 1]) for heading, rows in tables]
    made = f"Made with kazehi {summary['kazehi_version']}."
    return [
        Section("In short", conclusions),
        Section("Maps" if results.fields else "Pictures", pictures=results.gallery),
        Section(
            "Errors" if conclusions else "Figures", tables=figures, pictures=results.error_gallery
        ),
        fitted,
        _stations(results),
        Section("Notes", points=summary["notes"]),
        Section("Limits", points=limits),
        Section("Settings and credits", [summary["credit"], made], tables=_settings(results)),
    ]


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
