"""summary.json, and the job files that regenerate a folder."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from pipeline.settings import FORMAT_VERSION, MapJob
from pipeline.writers.folder import Folder


def plain(value: Any) -> Any:
    """As strict JSON can hold it: no NumPy types, and null for NaN and the infinities."""
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_summary(folder: Folder, summary: Mapping[str, Any]) -> None:
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder.staging / "summary.json").write_text(text + "\n", "utf-8", "backslashreplace")


def write_job(folder: Folder, job: MapJob) -> None:
    """Every setting that shapes the results, with paths as seen from the folder."""
    options = {"format_version": FORMAT_VERSION, "job": job.name}
    for key, value in job:
        if value is not None and key != "threads":
            options[key] = _from_folder(value, folder) if isinstance(value, Path) else value
    heading = "# To regenerate this folder: kazehi run job.toml\n"
    (folder.staging / "job.toml").write_text(heading + tomli_w.dumps(options), "utf-8", "replace")


def _from_folder(path: Path, folder: Folder) -> str:
    if path.is_relative_to(folder.staging):
        return path.relative_to(folder.staging).as_posix()
    try:
        return Path(os.path.relpath(path.resolve(), folder.out.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()
