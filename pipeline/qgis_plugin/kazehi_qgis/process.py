"""Runs kazehi in a process of its own. ``pipeline.qgis_plugin.request`` is the other end."""

from __future__ import annotations

import json
import os
import subprocess
import threading
import time
from pathlib import Path
from queue import Empty, Queue
from tempfile import TemporaryDirectory
from typing import IO, Any, Callable, Iterator

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException

PYTHON_SETTING = "KAZEHI_PYTHON"

_EVENT = "kazehi-event "
_POLL_S, _GRACE_S = 0.1, 15
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # of Windows alone
# These would lead kazehi to QGIS's own Python, GDAL and PROJ.
_QGIS_VARIABLES = (
    *("PYTHON", "__PYVENV", "GDAL_", "OGR_", "CPL_", "PROJ_", "GEOTIFF_", "QT_", "QGIS_"),
    *("LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_"),
)
_REMEDY = (
    "Make the plugin again with kazehi qgis-plugin, or name a Python that has kazehi in "
    "Settings > Options > Processing > Providers > kazehi."
)


def run_kazehi(
    request: dict[str, Any], feedback: Any, release: Callable[[list[str]], None]
) -> dict[str, str]:
    """The paths of the results, or none if cancelled. ``release`` gets the files to be replaced."""
    events: dict[str, Any] = {}
    with TemporaryDirectory() as folder:
        request_file = Path(folder) / "request.json"
        request_file.write_text(json.dumps(request), "utf-8")
        with _start(request_file) as process:
            for line in _lines(process, request_file, feedback):
                if not line.startswith(_EVENT):
                    _show_line(line, events.get("warnings", {}).get("texts", []), feedback)
                    continue
                event = json.loads(line[len(_EVENT) :])
                name = event.pop("event")
                if name == "progress":
                    _show_progress(event, events.get(name), feedback)
                elif name == "replacing":
                    release(event["files"])
                events[name] = event
    if "results" in events:
        return events["results"]
    if feedback.isCanceled():
        feedback.pushInfo("The run was cancelled, and no earlier result is lost.")
        return {}
    if "error" in events:
        raise QgsProcessingException(events["error"]["message"])
    raise QgsProcessingException(
        f"kazehi stopped with status {process.returncode}; the log above says why. "
        f"If it has been moved or upgraded, this plugin may be out of date. {_REMEDY}"
    )


def _start(request_file: Path) -> subprocess.Popen[str]:
    made_by = json.loads(Path(__file__).with_name("environment.json").read_bytes())
    python = ProcessingConfig.getSetting(PYTHON_SETTING) or made_by["python"]
    variables = {
        name: value for name, value in os.environ.items() if not name.startswith(_QGIS_VARIABLES)
    }
    if python == made_by["python"]:
        variables.update(made_by["variables"])
    try:
        return subprocess.Popen(
            [python, "-P", "-u", "-m", "kazehi", "qgis-request", str(request_file)],
            env={**variables, "PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            creationflags=_NO_WINDOW,
        )
    except OSError as error:
        raise QgsProcessingException(
            f"{python} can't be started ({error.strerror}). {_REMEDY}"
        ) from None


def _lines(process: subprocess.Popen[str], request_file: Path, feedback: Any) -> Iterator[str]:
    """What the process prints. On a cancel it is asked to stop, and killed if it does not."""
    lines: Queue[str | None] = Queue()
    threading.Thread(target=_read, args=(process.stdout, lines), daemon=True).start()
    deadline = None
    while True:
        if deadline is None and feedback.isCanceled():
            request_file.unlink()
            deadline = time.monotonic() + _GRACE_S
        if deadline is not None and time.monotonic() > deadline:
            process.kill()
        try:
            line = lines.get(timeout=_POLL_S)
        except Empty:
            continue
        if line is None:
            return
        if deadline is None or line.startswith(_EVENT):  # the rest is then only a traceback
            yield line


def _read(stream: IO[str], lines: Queue[str | None]) -> None:
    for line in stream:
        lines.put(line.rstrip())
    lines.put(None)


def _show_line(line: str, warnings: list[str], feedback: Any) -> None:
    if any(text in line for text in warnings):
        feedback.pushWarning(line)
    elif "  " in line.strip():  # a row of a table, whose spaces the log would run together
        feedback.pushConsoleInfo(line.replace(" ", "\N{NO-BREAK SPACE}"))
    else:
        feedback.pushInfo(line)


def _show_progress(event: dict[str, Any], last: dict[str, Any] | None, feedback: Any) -> None:
    if last is None or last["label"] != event["label"]:
        feedback.setProgressText(event["label"])
    feedback.setProgress(100 * event["done"] / max(event["total"], 1))
