"""Finds the canonical columns among a file's headers."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from pipeline.errors import InputError
from pipeline.readers.tables.units import UNITS, unit_key

Spellings = Mapping[str, Sequence[str]]
"""Each canonical column, and the other headers that mean it."""

_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_PERIOD = re.compile(r"\d[月年]|\d{4} ?[-–~〜] ?\d")
_ANGLE_PARTS = {1 / 60: "_minutes", 1 / 3600: "_seconds"}


def key(header: str) -> str:
    """
    >>> key(" Elevation （ｍ） "), key("ANEMOMETER-height"), key("天気概況(昼：06時～18時)")
    ('elevation', 'anemometerheight', '天気概況昼')
    """
    header = re.sub(r"\(([昼夜])", r"\1(", unicodedata.normalize("NFKC", header))
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", header)).lower()


def bracketed(header: str) -> str:
    """
    >>> bracketed("冬（12月〜2月）の気温 (℃)"), bracketed("rain (mm) (1991-2020)")
    ('°C', 'mm')
    """
    found = _BRACKETS.findall(unicodedata.normalize("NFKC", header))
    return next((each.strip() for each in found if not _PERIOD.search(each)), "")


class Vocabulary:
    def __init__(self, spellings: Spellings) -> None:
        self._names = {
            key(text): name for name, others in spellings.items() for text in (name, *others)
        }
        # Such as radiation_kwh, or 緯度分.
        self._with_units = {
            stem + unit: (name, unit)
            for stem, name in self._names.items()
            for unit in UNITS.get(name, ())
            if unit.isalnum() and not unit[0].isdigit() and not stem[-1].isdigit()
        }

    def knows(self, header: str) -> bool:
        return key(header) in self._names or key(header) in self._with_units

    def name(self, header: str) -> str | None:
        return self._names.get(key(header))

    def columns(self, path: Path, header: Sequence[str]) -> dict[str, tuple[int, str]]:
        """Each canonical column's position and stated unit. One in our own unit comes first."""
        plain = {i: (name, "") for i, text in enumerate(header) if (name := self.name(text))}
        keys = {i: key(text) for i, text in enumerate(header) if i not in plain}
        others = {i: self._with_units[each] for i, each in keys.items() if each in self._with_units}
        found: dict[str, tuple[int, str]] = {}
        for i, (name, unit) in (plain | others).items():
            unit = bracketed(header[i]) or unit
            if name in ("lat", "lon"):
                name += _ANGLE_PARTS.get(UNITS[name].get(unit_key(unit), 1), "")
            if found.setdefault(name, (i, unit))[0] != i and i in plain:
                raise InputError(
                    f"{path}: the columns {header[found[name][0]]!r} and {header[i]!r} both mean "
                    f"{name}. Rename or remove one."
                )
        return found
