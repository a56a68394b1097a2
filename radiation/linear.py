"""Linear equations in named quantities."""

from collections.abc import Mapping

import numpy as np

from radiation.arrays import Columns, Floats

Equation = Mapping[str, float]
"""Coefficients by name; the constant's is ``one``."""


def evaluate(equation: Equation, columns: Columns) -> Floats:
    """
    >>> evaluate({"one": 1, "x": 2}, {"x": np.array([0.5])}).tolist()
    [2.0]
    """
    total = np.full(np.shape(next(iter(columns.values()))), float(equation.get("one", 0)))
    for name, coefficient in equation.items():
        total += 0 if name == "one" else coefficient * columns[name]
    return total


def ridge(design: Floats, target: Floats, weights: Floats, centre: Floats, pull: float) -> Floats:
    """Least-squares coefficients, each drawn toward its ``centre``."""
    weighted = design.T * weights
    gram = weighted @ design + pull * np.eye(len(centre))
    return centre + np.linalg.solve(gram, weighted @ (target - design @ centre))
