"""The digests of a run's inputs, to tell the user when one has changed since."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from pipeline.errors import InputError
from pipeline.readers.archive import member_names
from pipeline.readers.results import read_summary

_SHAPEFILE_PARTS = (".shp", ".dbf", ".prj", ".cpg")
_WHOLE_BYTES, _SAMPLES, _SAMPLE_BYTES = 2**30, 1024, 2**18


def input_digests(inputs: Mapping[str, object]) -> dict[str, str]:
    return {
        key: _digest(path)
        for key, path in inputs.items()
        if isinstance(path, Path) and path.exists()
    }


def changes(digests: Mapping[str, str], inputs: Mapping[str, object], earlier: Path) -> list[str]:
    """A note for each input that differs from that of the results in the folder ``earlier``."""
    try:
        stored = read_summary(earlier).get("inputs", {})
    except InputError:
        return []
    return [
        f"The input {key} ({Path(str(inputs[key])).name}) has changed since the earlier run, "
        "so the results may differ."
        for key, digest in digests.items()
        if stored.get(key, digest) != digest
    ]


def folder_of(job_file: Path) -> Path | None:
    """The results that a job file was written to regenerate, if it lies among them."""
    return (
        job_file.parent
        if job_file.name == "job.toml" and (job_file.parent / "summary.json").exists()
        else None
    )


def _digest(path: Path) -> str:
    files = [path / name for name in member_names(path, "input")] if path.is_dir() else [path]
    if path.suffix.lower() == ".shp":
        files = [path.with_suffix(part) for part in _SHAPEFILE_PARTS]
    total = hashlib.sha256()
    for each in files:
        # QGIS leaves statistics beside whatever it opens.
        if each.is_file() and not each.name.endswith(".aux.xml"):
            total.update(_of_file(each))
    return total.hexdigest()


def _of_file(path: Path) -> bytes:
    """One of over a gigabyte is sampled, since a map may read little of it."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if size <= _WHOLE_BYTES:
            return hashlib.file_digest(file, "sha256").digest()
        digest = hashlib.sha256(str(size).encode())
        for start in range(0, size, size // _SAMPLES):
            file.seek(start)
            digest.update(file.read(_SAMPLE_BYTES))
        return digest.digest()
