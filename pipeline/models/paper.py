"""The method of Komine and others (1980): regression on terrain, plus spread residuals."""

from dataclasses import dataclass, replace
from itertools import compress

from pipeline.models.catalogue import PAPER_TERMS
from pipeline.models.model import Model
from pipeline.models.regression import Regression
from pipeline.models.residuals import InverseDistance, Spread
from pipeline.models.scan import SCANNED, scan
from pipeline.models.sites import Sites
from pipeline.models.terms import Term, design_matrix, is_usable
from terrain.compiled import Floats


@dataclass(frozen=True)
class PaperMethod:
    regression: Regression
    scan: bool = True
    low: float | None = None
    high: float | None = None

    @property
    def factor_names(self) -> set[str]:
        scanned = (name for names in SCANNED.values() for name in names if self.scan)
        return {*(term.factor for term in PAPER_TERMS), *scanned}

    def fit(self, stations: Sites, observed: Floats) -> Model:
        winners = scan(stations.factors, observed) if self.scan else []
        terms = dict.fromkeys([*PAPER_TERMS, *(Term(winner.factor) for winner in winners)])
        centred = [term.centred_on(stations.factors) for term in terms]
        candidates = list(compress(centred, map(is_usable, design_matrix(centred, stations).T)))
        equation, tables = self.regression.fit(candidates, stations, observed)
        equation = replace(equation, low=self.low, high=self.high)
        spread = Spread(
            stations.positions, observed - equation.predict(stations), InverseDistance()
        )
        return Model(equation, spread, lambda: tables() | {"scan": list(map(vars, winners))})
