"""FILE:NAME, which names one grid or layer of a file that has several."""

from pathlib import Path


def file_and_part(path: Path) -> tuple[Path, str | None]:
    """A path that exists, or whose file does not, has no part."""
    name, _, part = path.name.rpartition(":")
    if name and not path.exists() and (path.parent / name).exists():
        return path.parent / name, part
    return path, None
