"""The day counts of every station-month, each from the best evidence that it has."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd
from pydantic import TypeAdapter

from pipeline.jobs.radiation.counting import Counts, Levels, count_phrases
from pipeline.jobs.radiation.fit import DAILY, MONTHLY, RADIATION, Evidence, fit_evidence
from pipeline.jobs.radiation.paper import count_paper, refit
from pipeline.jobs.radiation.station_months import Record
from pipeline.models.sun.elements import Regressions, fit_regressions, with_elements
from pipeline.models.sun.weather_index import refitted
from pipeline.readers.shipped import shipped_radiation
from radiation import indexes, published

PHRASES = "phrases"
KINDS = (DAILY, MONTHLY, RADIATION)


@dataclass(frozen=True)
class SunModel:
    """All that a method has fitted. The parts that another method would use are empty."""

    regressions: Regressions = field(default_factory=dict)
    evidence: Mapping[str, Evidence] = field(default_factory=dict)
    equations: Mapping[float, published.Equations] = field(default_factory=dict)
    phrases: indexes.Indexes = indexes.PUBLISHED

    def filled(self, record: Record) -> Record:
        return replace(record, months=with_elements(record.months, self.regressions))

    def counts(self, record: Record, evidence: pd.Series, levels: Levels) -> Counts:
        """``evidence`` names the kind to use for each month; the others get NaN."""
        record, parts = self.filled(record), []
        for kind in evidence.dropna().unique():
            part = record.only(evidence.reindex(record.months.index) == kind)
            if kind == PHRASES:
                parts.append(count_phrases(part, self.phrases, levels))
            elif self.equations:
                months = part.months
                months = (
                    months.assign(clearness=months["measured"]) if kind == RADIATION else months
                )
                parts.append(count_paper(months, self.equations, levels))
            else:
                parts.append(self.evidence[kind].counts(kind, part, levels))
        none = pd.DataFrame(columns=range(len(levels.values)), dtype=float)
        days = pd.concat([each.days for each in parts] or [none])
        variance = pd.concat([each.variance for each in parts] or [none])
        return Counts(days, variance).where(record.months.index)


def best_evidence(months: pd.DataFrame, method: str) -> pd.Series:
    """NaN for a month with none.

    A month with measured days is modelled from its radiation only as a last resort, so that the
    model can be compared with those days.
    """
    measured, sunshine = months["measured"].notna(), months["has_sunshine_total"]
    order = [
        (months["has_sunshine"] & (method == "auto"), DAILY),
        (measured & ~months["has_radiation"] & (method == "auto"), RADIATION),
        (sunshine, MONTHLY),
        (months["has_phrase"], PHRASES),
        (measured, RADIATION),
    ]
    return pd.Series(None, months.index, object).case_when(order)


def fit_sun_model(record: Record, method: str, kinds: set[str], prior: SunModel) -> SunModel:
    """Only for these kinds of evidence. What the record can't settle stays as in the prior."""
    model = SunModel(fit_regressions(record.months, prior.regressions))
    if method == "paper":
        return replace(model, equations=published.PUBLISHED)
    record = model.filled(record)
    if method == "refit":
        return replace(model, equations=refit(record.months))
    return replace(
        model,
        evidence={
            kind: fit_evidence(kind, record, prior.evidence) for kind in KINDS if kind in kinds
        },
        phrases=refitted(record.days, prior.phrases) if PHRASES in kinds else prior.phrases,
    )


def shipped_model() -> SunModel:
    return TypeAdapter(SunModel).validate_python(shipped_radiation())
