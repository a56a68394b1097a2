"""What the report says, and in what order."""

import tomllib
from collections.abc import Sequence

from pipeline.figures import figure_tables
from pipeline.jobs.present.studio import Studio
from pipeline.jobs.present.verdict import LIMITS
from pipeline.readers.text import read_text
from pipeline.writers.report import Section, Table

_ROWS_UNFOLDED = 15


def report_sections(studio: Studio, verdict: Sequence[str], fitted: Section) -> list[Section]:
    summary = studio.summary
    figures = [
        Table(heading, rows, [0, len(rows[0]) - 1]) for heading, rows in figure_tables(summary)
    ]
    made = f"Made with kazehi {summary['kazehi_version']}."
    return [
        Section("In short", verdict),
        Section("Maps" if studio.fields else "Pictures", pictures=studio.gallery),
        Section("Errors" if verdict else "Figures", tables=figures, pictures=studio.error_gallery),
        fitted,
        _stations(studio),
        Section("Notes", points=summary["notes"]),
        Section("Limits", points=LIMITS[summary["job"]]),
        Section("Settings and credits", [summary["credit"], made], tables=_settings(studio)),
    ]


def _stations(studio: Studio) -> Section:
    stations = studio.summary.get("stations")
    if stations is None:
        return Section("Stations")
    lists = {"Left out": stations["left_out"]}
    lists |= {f"Left out of {stem}": each.get("left_out") for stem, each in studio.fields.items()}
    tables = [
        Table(
            f"{heading} ({len(left)})",
            [
                ["id", "name", "place in the file", "reason"],
                *(
                    [str(each[key]) for key in ("station_id", "name", "place", "reason")]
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


def _settings(studio: Studio) -> list[Table]:
    try:
        options = (
            tomllib.loads(read_text(studio.source / "job.toml", "job file"))
            if studio.has("job.toml")
            else {}
        )
    except tomllib.TOMLDecodeError:  # the user is part-way through editing it
        options = {}
    rows = [
        [
            key,
            ", ".join(map(str, value))
            if isinstance(value, list)
            else str(value).lower()
            if isinstance(value, bool)
            else str(value),
        ]
        for key, value in options.items()
        if value != []
    ]
    return [Table("job.toml", [["key", "value"], *rows], [])] if rows else []
