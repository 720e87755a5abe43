"""How strongly the rows and columns of a table of counts go together."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ...core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Contingency:
    counts: Ints
    expected: Floats
    chi_square: float
    degrees_of_freedom: int
    p_value: float
    c: float
    cramers_v: float
    residuals: Floats
    """Signed, adjusted and standardized (Agresti): about normal if there is no association."""


def association(chi_square: float, total: int, shape: tuple[int, ...]) -> tuple[float, float]:
    """The contingency coefficient C, and Cramer's V."""
    c = math.sqrt(chi_square / (chi_square + total))
    return c, math.sqrt(chi_square / (total * (min(shape) - 1)))


def contingency(counts: Ints) -> Contingency:
    """The table has two or more rows and columns, none of them empty."""
    total = int(counts.sum())
    row_share, column_share = counts.sum(axis=1)[:, None] / total, counts.sum(axis=0) / total
    expected = total * row_share * column_share
    chi_square = float(((counts - expected) ** 2 / expected).sum())
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    residuals = (counts - expected) / np.sqrt(expected * (1 - row_share) * (1 - column_share))
    c, v = association(chi_square, total, counts.shape)
    p_value = float(chdtrc(freedom, chi_square))
    return Contingency(counts, expected, chi_square, freedom, p_value, c, v, residuals)
