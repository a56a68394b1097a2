"""SHA-256 digests, by which the cache, a run's inputs and an output folder's files are known."""

import hashlib
import math
from pathlib import Path

MANIFEST = ".kazehi-files.json"
"""In an output folder, the list of its files and their digests."""
_SAMPLES, _SAMPLE_BYTES = 1024, 2**18


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def file_digest(path: Path, most_bytes: float = math.inf) -> bytes:
    """A file over ``most_bytes`` is only sampled."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if size <= most_bytes:
            return hashlib.file_digest(file, "sha256").digest()
        sampled = hashlib.sha256(str(size).encode())
        for start in range(0, size, size // _SAMPLES):
            file.seek(start)
            sampled.update(file.read(_SAMPLE_BYTES))
        return sampled.digest()
