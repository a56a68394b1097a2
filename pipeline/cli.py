"""The command line. A job's flags are made from its settings, so each is defined once.

Heavy modules are imported inside the commands, to keep ``--help`` quick.
"""

import inspect
import io
import json
import sys
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from pipeline.commands.job_table import JOBS
from pipeline.errors import InputError
from pipeline.settings import INPUT_KEYS, Job
from pipeline.settings.base import LIST_KEYS
from pipeline.settings.look import Look

app = typer.Typer(
    help="Climate maps from an elevation model and weather stations, styled for QGIS.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.command()
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for inputs and results.")] = Path(
        "outputs/demo"
    ),
) -> None:
    """Map a synthetic island, and write its inputs and job files as a template."""
    from pipeline import console
    from pipeline.commands.demo import JOB_FILES, run_demo

    with console.progress_bars() as progress:
        outcomes, set_aside = run_demo(out, progress)
    for outcome in outcomes:
        console.report(outcome.summary, outcome.out, outcome.set_aside)
        console.say("")
    console.report_set_aside(set_aside)
    console.say(
        f"Open {out / 'wind/report.html'} in a browser, or {out / 'wind/maps.qgz'} in QGIS."
    )
    console.say(f"For your own data, start from {out / JOB_FILES[0]}.")


@app.command()
def run(
    job_file: Annotated[Path, typer.Argument(metavar="JOB.toml")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Overrules the file's.")] = None,
) -> None:
    """Run a job file. Its paths are relative to the file."""
    from pipeline.commands.job_file import read_job
    from pipeline.run.provenance import folder_of

    _run(read_job(job_file, out), folder_of(job_file))


@app.command()
def sample(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    points: Annotated[
        Path,
        typer.Argument(metavar="POINTS", help="A table of sites, or mesh:1km, 500m, 250m or 10km."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .csv or .gpkg; by default, CSV is printed."),
    ] = None,
) -> None:
    """Read every map of a folder at your own sites."""
    from pipeline import console
    from pipeline.commands.sample import sample_folder
    from pipeline.writers.point_table import csv_text

    table = sample_folder(folder, points, out)
    if out is None:
        sys.stdout.write(csv_text(table))
    else:
        console.say(f"Wrote {len(table)} sites to {out}.")
    if unmapped := (~table["mapped"]).sum():
        console.say(
            f"{unmapped} of the sites lie on no mapped cell, and have no values.", stderr=True
        )


@app.command()
def fetch(job_file: Annotated[Path, typer.Argument(metavar="JOB.toml")]) -> None:
    """Download what a job file names, so that it runs offline."""
    from pipeline import console
    from pipeline.commands.job_file import read_job
    from pipeline.run.sources import fetch_job

    with console.progress_bars() as progress:
        fetched = fetch_job(read_job(job_file, out=Path()), progress)
    console.say(fetched.described())


@app.command()
def phrase(
    words: Annotated[
        list[str], typer.Argument(metavar="TEXT", help="A summary, forecast or code.")
    ],
    lat: Annotated[float | None, typer.Option(metavar="DEG", help="Degrees north.")] = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="YYYY-MM-DD, today or tomorrow.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="auto|paper", help="Refitted indexes, or the published.")
    ] = "auto",
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own indexes, from kazehi phrases.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Estimate one day's radiation from a weather phrase."""
    from pipeline import console
    from pipeline.commands.estimate_phrase import estimate_phrase

    answer = estimate_phrase(" ".join(words), lat, date, method, model)
    if as_json:
        print(json.dumps(answer))
    else:
        console.report_phrase(answer)


@app.command()
def cache(clear: Annotated[bool, typer.Option("--clear", help="Empty it.")] = False) -> None:
    """Show where terrain is kept between runs, and how much."""
    from pipeline import console
    from pipeline.ground.cache import cache_bytes, cache_folder, trim_cache

    if clear:
        trim_cache()
    console.say(f"{cache_folder()} holds {cache_bytes() / 1e9:.2f} GB.")


def _run(job: Job, earlier: Path | None = None) -> None:
    from pipeline import console
    from pipeline.commands.run_job import run_job

    with console.progress_bars() as progress:
        outcome = run_job(job, progress, earlier)
    console.report(outcome.summary, outcome.out, outcome.set_aside)


def _list_factors(asked: bool) -> None:
    if asked:
        from pipeline import console

        console.list_factors()
        raise typer.Exit


def _parameter(key: str, field: FieldInfo) -> inspect.Parameter:
    """Values stay text here; the settings convert and check them, as they do a job file's."""
    metavar: Any = field.json_schema_extra["metavar"]  # type: ignore[index]
    origin: Any = get_origin(field.annotation) or field.annotation
    kind = {bool: bool, Sequence: list[str], Mapping: list[str]}.get(origin, str)
    if origin is Literal:
        metavar = "|".join(get_args(field.annotation))
    default = ... if field.is_required() or key == "out" else field.default
    make = typer.Argument if key == "factors" else typer.Option
    flag = make(None if default in ((), {}) else default, help=field.description, metavar=metavar)
    return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=flag, annotation=kind)


def _add_job(settings: type[Job]) -> None:
    fields = settings.model_fields

    def command(**flags: Any) -> None:
        _run(settings.checked({key: flags[key] for key in fields if flags[key] is not None}))

    keys = sorted(
        fields, key=lambda key: key not in (*INPUT_KEYS, *LIST_KEYS, "out", "value", "period")
    )
    parameters = [_parameter(key, fields[key]) for key in keys]
    if "factors" in fields:
        flag = typer.Option(
            False, "--list", help="List the kinds of factor.", callback=_list_factors, is_eager=True
        )
        parameters.append(parameters[0].replace(name="listing", default=flag, annotation=bool))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    app.command(settings.name, help=settings.__doc__)(command)


def _redraw(folder: Path, **flags: Any) -> None:
    from pipeline import console
    from pipeline.commands.redraw import redraw_folder

    look = Look.checked({key: value for key, value in flags.items() if value is not None})
    with console.progress_bars() as progress:
        outcome = redraw_folder(folder, look, progress)
    for note in outcome.summary["notes"]:
        console.say(note)
    console.report_set_aside(outcome.set_aside)
    console.report_files(outcome.summary["files"], folder)


def _add_redraw() -> None:
    folder = inspect.Parameter(
        "folder",
        inspect.Parameter.KEYWORD_ONLY,
        default=typer.Argument(metavar="DIR"),
        annotation=Path,
    )
    flags = [_parameter(key, field) for key, field in Look.model_fields.items()]
    _redraw.__signature__ = inspect.Signature([folder, *flags])  # type: ignore[attr-defined]
    app.command("redraw", help=Look.__doc__)(_redraw)


_add_redraw()
for _settings in JOBS.values():
    _add_job(_settings)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 0 when done, 2 if the input or the call is wrong, and 1 for our own fault."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows pipe may lack Japanese
    try:
        app(arguments, prog_name="kazehi")
    except InputError as error:
        from pipeline import console

        console.say(f"Error: {error}", stderr=True)
        sys.exit(2)
    except Exception:
        traceback.print_exc()
        sys.exit("This is a fault in kazehi. Please report it, with the lines above.")
