"""From the shares of a day's skies to its clearness (Nakagawa and others), and the refit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from radiation.arrays import Floats
from radiation.linear import ridge
from radiation.vocabulary import SKIES

Shares = Mapping[str, float]

_TABLE_1 = {
    "快晴": (0.662, 0.042),
    "晴": (0.633, 0.050),
    "薄曇": (0.511, 0.061),
    "曇": (0.312, 0.099),
    "雨": (0.112, 0.042),
    "大雨": (0.072, 0.023),
}
_STAND_INS = {
    **dict.fromkeys(("霧雨", "雪", "みぞれ", "あられ", "ひょう", "雷"), "雨"),
    **dict.fromkeys(("大雪", "暴風雨"), "大雨"),
    **dict.fromkeys(("霧", "地ふぶき"), "曇"),
    "煙霧": "薄曇",
}
# A word keeps to its earlier index, and its earlier scatter, as if from this many whole days.
_PRIOR_DAYS, _PRIOR_DAYS_OF_SCATTER = 2, 10
_DAYS_FOR_AN_INDEX = 1
_SUNNY, _WET = 0.5, 0.2
_INDEX_RANGE, _LEAST_SD = (0.03, 0.85), 0.02


@dataclass(frozen=True)
class Indexes:
    basic: Mapping[str, float]
    """X, the clearness of a whole day under each sky."""
    scatter: Mapping[str, float]
    """Its standard deviation."""
    offset: float = 0.0
    sunny_cloud: float = 0.0
    rainy_cloud: float = 0.0
    """What 曇 gains on a day that also has sun, and on one that also has rain or snow."""
    mixing: float = 0.0
    """How much of the variance between a day's skies is uncertainty, their times being vague."""
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    """The skies that have no index of their own, and whose they borrow."""

    def __post_init__(self) -> None:
        for values in (self.basic, self.scatter):
            if not all(0 < values.get(sky, 0) < 1 for sky in SKIES) or not self.mixing >= 0:
                raise ValueError("each sky needs an index and a scatter between 0 and 1")

    def weather_index(self, shares: Shares) -> float:
        """W = Σ T X, equations (6) to (11).

        >>> round(PUBLISHED.weather_index({"曇": 7 / 8, "晴": 1 / 8}), 3)
        0.352
        """
        return sum(share * self.basic[sky] for sky, share in shares.items())

    def clearness(self, shares: Shares) -> float:
        """Equation (12), and our allowance for the company that cloud keeps."""
        sunny, rainy = _cloud_in_company(shares)
        gain = self.sunny_cloud * sunny + self.rainy_cloud * rainy
        return self.weather_index(shares) + self.offset + gain

    def sd(self, shares: Shares) -> float:
        """Of the clearness, given that the phrase is true."""
        within = sum(share * self.scatter[sky] ** 2 for sky, share in shares.items())
        return float(np.sqrt(within + self.mixing * self.contrast(shares)))

    def likely_range(self, shares: Shares) -> tuple[float, float]:
        """It holds the clearness of nine days in ten."""
        middle, reach = self.clearness(shares), 1.645 * self.sd(shares)
        return max(middle - reach, 0.01), middle + reach

    def contrast(self, shares: Shares) -> float:
        index = self.weather_index(shares)
        return sum(share * (self.basic[sky] - index) ** 2 for sky, share in shares.items())


PUBLISHED = Indexes(
    {sky: _TABLE_1[_STAND_INS.get(sky, sky)][0] for sky in SKIES},
    {sky: _TABLE_1[_STAND_INS.get(sky, sky)][1] for sky in SKIES},
    offset=0.01,
    stand_ins=_STAND_INS,
)


def fit_indexes(
    days: Sequence[Shares], clearness: Floats, weights: Floats, prior: Indexes
) -> Indexes:
    """Least squares on all days, mixed ones too. A rare word stays near the prior's index."""
    shares = np.array([[day.get(sky, 0) for sky in SKIES] for day in days])
    design = np.column_stack([shares, [_cloud_in_company(day) for day in days]])
    earlier = [*(prior.clearness({sky: 1}) for sky in SKIES), prior.sunny_cloud, prior.rainy_cloud]
    fitted = ridge(design, clearness, weights, np.array(earlier), _PRIOR_DAYS)
    basic = fitted[: len(SKIES)].clip(*_INDEX_RANGE)
    # The contrast is scaled to the size of the shares, so that the prior weighs as little on it.
    spread = np.column_stack([shares, 100 * (shares @ basic**2 - (shares @ basic) ** 2)])
    earlier = [*(prior.scatter[sky] ** 2 for sky in SKIES), prior.mixing / 100]
    squares = (clearness - design @ fitted) ** 2
    *variances, mixing = ridge(spread, squares, weights, np.array(earlier), _PRIOR_DAYS_OF_SCATTER)
    seen = dict(zip(SKIES, weights @ shares >= _DAYS_FOR_AN_INDEX, strict=True))
    stand_ins = {sky: other for sky, other in prior.stand_ins.items() if not seen[sky]}
    sources = {sky: list(SKIES).index(stand_ins.get(sky, sky)) for sky in SKIES}
    return Indexes(
        {sky: float(basic[i]) for sky, i in sources.items()},
        {sky: float(np.sqrt(max(variances[i], _LEAST_SD**2))) for sky, i in sources.items()},
        sunny_cloud=float(fitted[-2]),
        rainy_cloud=float(fitted[-1]),
        mixing=max(100 * float(mixing), 0),
        stand_ins=stand_ins,
    )


def _cloud_in_company(shares: Shares) -> tuple[float, float]:
    """The share of 曇 if the day has some sun, and if it has some rain or snow."""
    cloud, indexes = shares.get("曇", 0), [PUBLISHED.basic[sky] for sky in shares]
    return cloud * (max(indexes) > _SUNNY), cloud * (min(indexes) < _WET)
