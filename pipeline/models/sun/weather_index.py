"""Days estimated from their phrases, and how well that goes where radiation was measured."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.models.sun.elements import weights
from radiation.indexes import PUBLISHED, Indexes, fit_indexes
from radiation.phrase import read_phrase
from radiation.vocabulary import SKIES, PhraseError

FIRST_YEAR = 1989
"""Before it, JMA's phrases were another and coarser system."""
# Seven folds, so that no fold holds only some of the calendar months.
_FOLDS, _FEWEST_DAYS, _ERA_YEARS = 7, 10, 10


def read_phrases(texts: pd.Series) -> tuple[pd.Series, pd.DataFrame]:
    """Each day's shares, if it has a phrase that can be read; and the others, with their counts."""
    shares, unreadable = {}, []
    for text, count in texts[texts != ""].value_counts().items():
        try:
            shares[text] = read_phrase(text).shares
        except PhraseError as error:
            unreadable.append((text, count, str(error)))
    listed = pd.DataFrame(unreadable, columns=["weather_day", "days", "reason"])
    return pd.Series([shares.get(text) for text in texts], texts.index, object), listed


def training_days(days: pd.DataFrame) -> pd.DataFrame:
    """Those with a phrase and a measurement; of today's system, if there are any."""
    days = days.dropna(subset=["shares", "measured"])
    recent = days[days["year"] >= FIRST_YEAR]
    return recent if len(recent) else days


def refitted(days: pd.DataFrame, prior: Indexes) -> Indexes:
    """On the last ten years: the air clears or thickens, and the indexes drift with it."""
    days = training_days(days)
    days = days[days["year"] > days["year"].max() - _ERA_YEARS]
    if days.empty:
        return prior
    weight = weights(days["station_id"], 30)
    return fit_indexes(days["shares"], days["measured"].to_numpy(), weight / weight.mean(), prior)


def estimates_by_era(days: pd.DataFrame, seen: pd.DataFrame, prior: Indexes) -> pd.DataFrame:
    """Each day by a refit on the nearest ten years of those seen."""
    seen = training_days(seen)
    if seen.empty:
        return estimates(days, prior)
    own, fitted = ((seen["year"].max() - each["year"]) // _ERA_YEARS for each in (days, seen))
    eras = fitted.unique()
    nearest = eras[np.abs(own.to_numpy()[:, None] - eras).argmin(axis=1)]
    parts = [estimates(days[nearest == era], refitted(seen[fitted == era], prior)) for era in eras]
    return pd.concat(parts).sort_index()


def estimates(days: pd.DataFrame, indexes: Indexes) -> pd.DataFrame:
    """For the days that have shares: the two indexes, and the likely range of the clearness."""
    readable = days.dropna(subset="shares")
    by_phrase = readable.groupby("weather_day")["shares"].first()
    rows = [
        (indexes.weather_index(each), indexes.clearness(each), *indexes.likely_range(each))
        for each in by_phrase
    ]
    columns = ["weather_index", "clearness_index", "low", "high"]
    table = pd.DataFrame(rows, by_phrase.index, columns, float)
    return table.loc[readable["weather_day"]].set_axis(readable.index)


def held_out(days: pd.DataFrame, prior: Indexes) -> pd.DataFrame:
    """Estimates for the training days, in folds of whole months that the fit has not seen."""
    days = training_days(days)
    folds = (days["year"] * 12 + days["month"]) % _FOLDS
    parts = [
        estimates_by_era(days[folds == each], days[folds != each], prior) for each in set(folds)
    ]
    return pd.concat(parts).sort_index()


def scores(estimated: pd.DataFrame, measured: pd.Series) -> dict[str, float]:
    """Of clearness; ``coverage`` is the share of days within the likely range."""
    measured = measured.loc[estimated.index]
    errors = estimated["clearness_index"] - measured
    return {
        "r": regression_line(estimated["weather_index"], measured)["r"],
        "rmse": float(np.sqrt((errors**2).mean())),
        "bias": errors.mean(),
        "coverage": measured.between(estimated["low"], estimated["high"]).mean(),
    }


def regression_line(index: pd.Series, measured: pd.Series) -> Mapping[str, float]:
    """Of measured clearness on the weather index, as in the paper's Figures 2 to 4."""
    line = {"days": len(index), **dict.fromkeys(("r", "slope", "intercept", "sd"), np.nan)}
    if len(index) < _FEWEST_DAYS or min(np.ptp(index), np.ptp(measured)) < 1e-9:
        return line
    slope, intercept = np.polyfit(index, measured, 1)
    sd = np.std(measured - slope * index - intercept, ddof=2)
    return line | {"r": index.corr(measured), "slope": slope, "intercept": intercept, "sd": sd}


def monthly_lines(days: pd.DataFrame) -> pd.DataFrame:
    """Of days with ``weather_index`` and ``measured``."""
    keys = ["station_id", "year", "month"]
    lines = [
        dict(zip(keys, key, strict=True))
        | dict(regression_line(each["weather_index"], each["measured"]))
        for key, each in days.groupby(keys)
    ]
    return pd.DataFrame(lines)


def index_table(days: pd.DataFrame, fitted: Indexes) -> pd.DataFrame:
    """The paper's Table 1, of days with one sky alone, beside both sets of indexes."""
    days = training_days(days)
    lone = days["shares"].map(lambda shares: next(iter(shares)) if len(shares) == 1 else None)
    groups = days["measured"].groupby(lone)
    table = pd.DataFrame({"english": {sky: names[0] for sky, names in SKIES.items()}})
    table["days"] = groups.size().reindex(table.index, fill_value=0)
    own = ~table.index.isin(list(PUBLISHED.stand_ins))
    return table.rename_axis("sky").assign(
        share=table["days"] / len(days),
        mean=groups.mean(),
        sd=groups.std(),
        published=pd.Series(PUBLISHED.basic).where(own),
        published_sd=pd.Series(PUBLISHED.scatter).where(own),
        refitted=pd.Series(fitted.basic),
        refitted_sd=pd.Series(fitted.scatter),
    )
