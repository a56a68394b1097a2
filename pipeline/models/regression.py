"""Least-squares equations in terrain terms: stepwise, or on principal components."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from pipeline.models.model import Equation
from pipeline.models.sites import Sites
from pipeline.models.stepwise import select_stepwise
from pipeline.models.terms import Term, design_matrix, with_coefficients
from terrain.compiled import Floats

# With more terms than this allows, some ninety candidates will fit any small sample exactly.
_STATIONS_PER_TERM = 5

Tables = Callable[[], dict[str, Any]]
"""Makes the coefficient table and the analysis of variance."""


class Regression(Protocol):
    def fit(
        self, candidates: Sequence[Term], stations: Sites, observed: Floats
    ) -> tuple[Equation, Tables]: ...


@dataclass(frozen=True)
class Stepwise:
    f_enter: float
    f_remove: float

    def fit(
        self, candidates: Sequence[Term], stations: Sites, observed: Floats
    ) -> tuple[Equation, Tables]:
        matrix = design_matrix(candidates, stations)
        most = len(observed) // _STATIONS_PER_TERM
        chosen = select_stepwise(matrix, observed, self.f_enter, self.f_remove, most)
        terms, matrix = [candidates[i] for i in chosen], matrix[:, chosen]
        intercept, slopes, tables = _least_squares(matrix, observed, [term.label for term in terms])
        return Equation(intercept, with_coefficients(terms, slopes, matrix.mean(axis=0))), tables


@dataclass(frozen=True)
class PrincipalComponents:
    """Regression on the leading components of the candidates' correlation matrix."""

    components: int

    def fit(
        self, candidates: Sequence[Term], stations: Sites, observed: Floats
    ) -> tuple[Equation, Tables]:
        matrix = design_matrix(candidates, stations)
        means, spreads = matrix.mean(axis=0), matrix.std(axis=0)
        _, sizes, axes = np.linalg.svd((matrix - means) / spreads, full_matrices=False)
        rank = int((sizes > 1e-6 * sizes.max(initial=0)).sum())
        loadings = axes[: min(self.components, rank, len(observed) - 2)].T / spreads[:, None]
        labels = [f"component {i + 1}" for i in range(loadings.shape[1])]
        intercept, scores, tables = _least_squares((matrix - means) @ loadings, observed, labels)
        slopes = loadings @ scores
        terms = with_coefficients(candidates, slopes, means)
        return Equation(float(intercept - means @ slopes), terms), tables


def _least_squares(
    matrix: Floats, observed: Floats, labels: Sequence[str]
) -> tuple[float, Floats, Tables]:
    matrix = np.column_stack([np.ones(len(observed)), matrix])
    estimates = np.linalg.lstsq(matrix, observed, rcond=1e-15)[0]
    return float(estimates[0]), estimates[1:], partial(_tables, matrix, observed, labels)


def _tables(matrix: Floats, observed: Floats, labels: Sequence[str]) -> dict[str, Any]:
    from statsmodels.regression.linear_model import OLS  # slow to load, and few runs need it

    fit = OLS(observed, matrix, hasconst=True).fit()
    with np.errstate(invalid="ignore", divide="ignore"):
        columns = {"estimate": fit.params, "std_error": fit.bse, "t": fit.tvalues, "p": fit.pvalues}
        explained = fit.ess if labels else 0.0
        anova = {
            "regression": {"df": fit.df_model, "sum_sq": explained, "mean_sq": fit.mse_model},
            "residual": {"df": fit.df_resid, "sum_sq": fit.ssr, "mean_sq": fit.mse_resid},
            "f": fit.fvalue,
            "p": fit.f_pvalue,
        }
    rows = [
        {"term": label} | {key: column[i] for key, column in columns.items()}
        for i, label in enumerate(["intercept", *labels])
    ]
    return {"coefficients": rows, "anova": anova}
