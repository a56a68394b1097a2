"""The method of Komine and others (1980): regression on terrain, plus spread residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.models.catalogue import PAPER_TERMS
from pipeline.models.regression import Equation, Regression
from pipeline.models.residuals import InverseDistance
from pipeline.models.scan import SCANNED, Winner, scan
from pipeline.models.terms import Columns, Term, is_usable
from terrain.compiled import Floats, Mask


@dataclass(frozen=True)
class Sites:
    """Points, with the terrain at each."""

    positions: Floats
    """Rows of (x, y) in metres."""
    factors: Columns

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: Mask) -> "Sites":
        return Sites(
            self.positions[rows], {name: each[rows] for name, each in self.factors.items()}
        )


@dataclass(frozen=True)
class PaperModel:
    equation: Equation
    residuals: InverseDistance
    winners: list[Winner]
    floor: float

    @property
    def factor_names(self) -> set[str]:
        return {term.factor for term in self.equation.terms}

    def trend(self, sites: Sites) -> Floats:
        return np.maximum(self.equation.predict(sites.factors, len(sites)), self.floor)

    def corrected(self, trend: Floats, positions: Floats) -> Floats:
        return np.maximum(trend + self.residuals.predict(positions), self.floor)

    def predict(self, sites: Sites) -> Floats:
        return self.corrected(self.trend(sites), sites.positions)

    def describe(self) -> dict[str, Any]:
        return self.equation.tables() | {"scan": [vars(winner) for winner in self.winners]}


@dataclass(frozen=True)
class PaperMethod:
    regression: Regression
    scan: bool = True
    floor: float = -np.inf
    """No prediction is lower."""

    @property
    def factor_names(self) -> set[str]:
        """What ``fit`` needs at the stations."""
        scanned = (name for names in SCANNED.values() for name in names if self.scan)
        return {*(term.factor for term in PAPER_TERMS), *scanned}

    def fit(self, stations: Sites, observed: Floats) -> PaperModel:
        winners = scan(stations.factors, observed) if self.scan else []
        terms = dict.fromkeys([*PAPER_TERMS, *(Term(winner.factor) for winner in winners)])
        centred = (term.centred_on(stations.factors) for term in terms)
        candidates = [term for term in centred if is_usable(term.values(stations.factors))]
        equation = self.regression.fit(candidates, stations.factors, observed)
        fitted = np.maximum(equation.predict(stations.factors, len(stations)), self.floor)
        residuals = InverseDistance(stations.positions, observed - fitted)
        return PaperModel(equation, residuals, winners, self.floor)
