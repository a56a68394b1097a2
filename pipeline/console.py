"""What the command line shows: progress, the closing summary, the list of factors."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import progress as bars
from rich.console import Console
from rich.table import Table

from pipeline.workers import Progress

_NAMES_SHOWN = 8
_COLUMNS = {"n_stations": "stations", "r": "fitted R", "cv_rmse": "held-out RMSE"}
_COLUMNS |= {key: key for key in ("min", "mean", "max")}


def say(text: str, stderr: bool = False) -> None:
    """Print text that may be a user's: no markup, and no control codes for the terminal."""
    _console(stderr).print(_printable(text), soft_wrap=True)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() or c in "\n\u3000" else repr(c)[1:-1] for c in text)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage on a terminal; nothing in a log or a pipe."""
    console = _console(stderr=True)
    columns = (
        "{task.description}",
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    display = bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    tasks: dict[str, bars.TaskID] = {}

    def show(label: str, done: int, total: int) -> None:
        if label not in tasks:
            tasks[label] = display.add_task(label)
        if done:
            display.update(tasks[label], completed=done, total=total)
        else:
            display.reset(tasks[label], total=total)

    with display:
        yield show


def report(summary: Mapping[str, Any], out: Path, set_aside: Sequence[Path]) -> None:
    synthetic = ", on SYNTHETIC data" if summary["synthetic"] else ""
    cells = f"{summary['resolution_m']:g} m cells in {summary['crs']}"
    say(f"kazehi {summary['job']}{synthetic}: {cells}")
    _console().print(_field_table(summary["fields"]))
    if "stations" in summary:
        say("Held-out RMSE beside the baselines, in random folds / spatial blocks:")
        _console().print(_validation_table(summary["fields"]))
        stations = summary["stations"]
        say(f"Stations: {stations['used']} used of {stations['read']}.")
        _report_left_out("Left out", stations["left_out"])
        for stem, field in summary["fields"].items():
            _report_left_out(f"Left out of {stem}", field["left_out"])
    for note in summary["notes"]:
        say(note)
    report_set_aside(set_aside)
    names = summary["files"]
    of_maps = [name for name in names if re.fullmatch(r"[^/]*\.(tif|qml|png)", name)]
    counts = Counter(Path(name).suffix for name in of_maps)
    listed = ", ".join(
        [
            *(f"{n} {suffix}" for suffix, n in counts.items()),
            *(name for name in names if name not in of_maps),
        ]
    )
    say(f"Wrote {len(names)} files to {out}: {listed}.")


def report_set_aside(paths: Sequence[Path]) -> None:
    if paths:
        names = _some([path.name for path in paths])
        say(f"Moved to {paths[0].parent}, as edited or not part of this run: {names}.")


def list_factors() -> None:
    from terrain.kinds import KINDS  # numba is slow to load

    table = _table("example", "symbol", "unit", "meaning")
    table.columns[0].no_wrap = True
    for kind in KINDS.values():
        table.add_row(kind.example, kind.symbol, kind.unit, kind.meaning)
    _console().print(table)
    say("r is a radius, h a height and w a width, in metres; b is a bearing in degrees.")
    say("A closing _c250 computes the factor on a 250 m grid, whatever the map's.")


def _field_table(fields: Mapping[str, Mapping[str, Any]]) -> Table:
    columns = {key: title for key, title in _COLUMNS.items() if key in next(iter(fields.values()))}
    table = _table("map", *columns.values(), "unit")
    for column in table.columns[1:-1]:
        column.justify = "right"
    for stem, field in fields.items():
        table.add_row(stem, *(_number(field[key]) for key in columns), _printable(field["unit"]))
    return table


def _validation_table(fields: Mapping[str, Mapping[str, Any]]) -> Table:
    methods = list(next(iter(fields.values()))["validation"]["random"])
    table = _table("map", *(method.replace("_", " ") for method in methods))
    for stem, field in fields.items():
        kinds = field["validation"].values()
        table.add_row(
            stem, *(" / ".join(_number(kind[each]) for kind in kinds) for each in methods)
        )
    return table


def _number(value: float | None) -> str:
    if value is None or isinstance(value, int):
        return "" if value is None else str(value)
    return f"{value:.2f}" if not value or 0.1 <= abs(value) < 1e6 else f"{value:.2g}"


def _report_left_out(heading: str, stations: Sequence[Mapping[str, str]]) -> None:
    names = defaultdict(list)
    for station in stations:
        names[station["reason"]].append(station["name"] or station["station_id"])
    for reason, each in names.items():
        say(f"  {heading}: {len(each)} {reason} ({_some(each)}).")


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (", ..." if len(names) > _NAMES_SHOWN else "")


def _table(*headers: str) -> Table:
    table = Table(*headers, box=None, padding=(0, 1))
    for column in table.columns:
        column.overflow = "fold"
    return table


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200  # a log has no edge to wrap at
    return console
