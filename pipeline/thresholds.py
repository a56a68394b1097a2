"""Thresholds of daily radiation, as users write them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from pipeline.errors import InputError

MJ_PER = {"MJ": 1.0, "kWh": 3.6, "kcal": 4.1868e-3, "ly": 0.041868}
"""All but the langley are per square metre."""
PAPER_THRESHOLDS = tuple(str(kcal) for kcal in range(1000, 7000, 1000))
_UNITS = {unit.lower(): unit for unit in ("kcal", "MJ", "kWh")}
_WRITTEN = re.compile(r"(\d+\.?\d*|\.\d+) *(kcal|mj|kwh)?(/m2)?")
_RANGE_MJ, _MOST = (0.3, 45), 12


@dataclass(frozen=True)
class Threshold:
    amount: float
    unit: str

    def __str__(self) -> str:
        return f"{self.amount:g} {self.unit}"

    @property
    def mj(self) -> float:
        return self.amount * MJ_PER[self.unit]

    @property
    def kcal(self) -> float:
        return round(self.mj / MJ_PER["kcal"], 3)

    @property
    def stem(self) -> str:
        unit = "" if self.unit == "kcal" else self.unit.lower()
        return f"days_ge{self.amount:g}{unit}".replace(".", "p")


def thresholds_written(texts: Iterable[str]) -> list[Threshold]:
    """In rising order. A bare number is in kcal/m².

    >>> [each.stem for each in thresholds_written(["2.5 kWh", "2000", "5MJ"])]
    ['days_ge5mj', 'days_ge2000', 'days_ge2p5kwh']
    """
    distinct = {each.kcal: each for each in map(_threshold, texts)}
    if len(distinct) > _MOST:
        raise InputError(f"That is {len(distinct)} thresholds. Give at most {_MOST} in a run.")
    return [distinct[kcal] for kcal in sorted(distinct)]


def _threshold(text: str) -> Threshold:
    written = _WRITTEN.fullmatch(unicodedata.normalize("NFKC", text).strip().lower())
    remedy = "Write it as 2000 (kcal), 8.4MJ or 2.3kWh, with no separator of thousands."
    if written is None:
        raise InputError(f"{text!r} is not a threshold. {remedy}")
    threshold = Threshold(float(f"{float(written[1]):g}"), _UNITS[written[2] or "kcal"])
    if not _RANGE_MJ[0] <= threshold.mj <= _RANGE_MJ[1]:
        raise InputError(f"{threshold}/m² is far from any day's radiation. {remedy}")
    return threshold
