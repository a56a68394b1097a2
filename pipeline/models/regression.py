"""Linear equations in terrain terms: stepwise, or on principal components."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from statsmodels.regression.linear_model import OLS, RegressionResults

from pipeline.models.stepwise import select_stepwise
from pipeline.models.terms import Columns, Term, design_matrix
from terrain.compiled import Floats

# With more terms than this allows, some ninety candidates will fit any small sample exactly.
_STATIONS_PER_TERM = 5


@dataclass(frozen=True)
class Equation:
    terms: Sequence[Term]
    coefficients: Floats
    means: Floats
    """Of each term at the stations; stands in where a cell's term is unknown."""
    intercept: float
    regressors: Sequence[str]
    """What the least squares were taken on: the terms, or their components."""
    fit: RegressionResults

    @property
    def r(self) -> float:
        """The multiple correlation coefficient."""
        return float(np.sqrt(max(self.fit.rsquared, 0))) if self.terms else 0.0

    def predict(self, columns: Columns, count: int) -> Floats:
        total = np.full(count, self.intercept)
        for term, coefficient, mean in zip(self.terms, self.coefficients, self.means, strict=True):
            values = term.values(columns)
            total += coefficient * np.where(np.isnan(values), mean, values)
        return total

    def tables(self) -> dict[str, Any]:
        """The equation, its coefficient table and its analysis of variance."""
        fit = self.fit
        with np.errstate(invalid="ignore", divide="ignore"):
            statistics = {
                "estimate": fit.params,
                "std_error": fit.bse,
                "t": fit.tvalues,
                "p": fit.pvalues,
            }
            explained = fit.ess if self.terms else 0.0
            anova = {
                "regression": {"df": fit.df_model, "sum_sq": explained, "mean_sq": fit.mse_model},
                "residual": {"df": fit.df_resid, "sum_sq": fit.ssr, "mean_sq": fit.mse_resid},
                "f": fit.fvalue,
                "p": fit.f_pvalue,
            }
        return {
            "intercept": self.intercept,
            "terms": [
                vars(term) | {"coefficient": coefficient}
                for term, coefficient in zip(self.terms, self.coefficients, strict=True)
            ],
            "coefficients": [
                {"term": name} | {key: column[i] for key, column in statistics.items()}
                for i, name in enumerate(["intercept", *self.regressors])
            ],
            "anova": anova,
        }


class Regression(Protocol):
    def fit(self, candidates: Sequence[Term], stations: Columns, observed: Floats) -> Equation: ...


@dataclass(frozen=True)
class Stepwise:
    f_enter: float
    f_remove: float

    def fit(self, candidates: Sequence[Term], stations: Columns, observed: Floats) -> Equation:
        matrix = design_matrix(candidates, stations, len(observed))
        most = len(observed) // _STATIONS_PER_TERM
        chosen = select_stepwise(matrix, observed, self.f_enter, self.f_remove, most)
        terms, matrix = [candidates[i] for i in chosen], matrix[:, chosen]
        fit = _least_squares(matrix, observed)
        labels = [term.label for term in terms]
        return Equation(terms, fit.params[1:], matrix.mean(axis=0), fit.params[0], labels, fit)


@dataclass(frozen=True)
class PrincipalComponents:
    """Regression on the leading components of the candidates' correlation matrix."""

    components: int

    def fit(self, candidates: Sequence[Term], stations: Columns, observed: Floats) -> Equation:
        matrix = design_matrix(candidates, stations, len(observed))
        means, spreads = matrix.mean(axis=0), matrix.std(axis=0)
        _, sizes, axes = np.linalg.svd((matrix - means) / spreads, full_matrices=False)
        rank = int((sizes > 1e-6 * sizes.max(initial=0)).sum())
        loadings = axes[: min(self.components, rank, len(observed) - 2)].T / spreads[:, None]
        fit = _least_squares((matrix - means) @ loadings, observed)
        coefficients = loadings @ fit.params[1:]
        labels = [f"component {i + 1}" for i in range(loadings.shape[1])]
        intercept = fit.params[0] - means @ coefficients
        return Equation(candidates, coefficients, means, intercept, labels, fit)


def _least_squares(matrix: Floats, observed: Floats) -> RegressionResults:
    return OLS(observed, np.column_stack([np.ones(len(observed)), matrix]), hasconst=True).fit()
