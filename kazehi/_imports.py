"""Keeps a user's own pipeline.py, terrain.py or radiation.py from being imported as ours.

Python looks first in the script's folder, and these are likely names for a script.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_PACKAGES = ("pipeline", "radiation", "terrain")
_ROOT = Path(__file__).resolve().parents[1]


class _OursFirst:
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_ROOT)]) if name in _PACKAGES else None


def _require_ours(name: str) -> None:
    file = getattr(sys.modules.get(name), "__file__", None)
    if file is not None and Path(file).resolve().parent != _ROOT / name:
        raise ImportError(
            f"{file} is already imported as {name!r}, which is also the name of one of kazehi's "
            "packages. Rename it."
        )


for _name in _PACKAGES:
    _require_ours(_name)
sys.meta_path.insert(0, _OursFirst())
