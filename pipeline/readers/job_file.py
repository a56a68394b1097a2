"""Reads a job file. Its paths are relative to the file itself."""

import tomllib
from pathlib import Path
from typing import Any

from pipeline.errors import InputError, suggestion
from pipeline.readers.text import read_text
from pipeline.settings import FORMAT_VERSION, INPUT_KEYS, JOBS, MapJob


def read_job(path: Path, out: Path | None = None) -> MapJob:
    """The job's settings; ``out`` overrules the file's own."""
    text = read_text(path, "job file")
    try:
        job = _settings(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: not valid TOML: {error}. Write key = "text" or key = number, one a line, '
            "and use / in paths."
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    values = {key: getattr(job, key, None) for key in (*INPUT_KEYS, "out")}
    paths = {key: path.parent / value for key, value in values.items() if isinstance(value, Path)}
    if out is not None:
        paths["out"] = out
    if "out" not in paths:
        raise InputError(f'{path}: no folder for the results. Add out = "DIR", or pass --out.')
    return job.model_copy(update=paths)


def _settings(options: dict[str, Any]) -> MapJob:
    version, name = options.pop("format_version", FORMAT_VERSION), options.pop("job", None)
    if version != FORMAT_VERSION:
        raise InputError(
            f"format_version is {version!r}, and this kazehi reads {FORMAT_VERSION}. "
            "Upgrade kazehi."
        )
    if name is None:
        raise InputError(f"The key 'job' is missing. Add job = \"NAME\": {' or '.join(JOBS)}.")
    if str(name) not in JOBS:
        raise InputError(f"There is no job {name!r}. {suggestion(str(name), JOBS)}")
    return JOBS[name].checked(options)
