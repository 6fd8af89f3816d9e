"""From a distribution and a tail to a p-value and critical values.

With X the statistic under H0 and x its value, the p-value is P(X ≤ x) in the lower tail, P(X > x)
in the upper, and 2 P(X > |x|) in both, which takes X to be symmetric about zero.
"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from tsbreaks.nulls.distribution import TINY, Distribution
from tsbreaks.numerics.linalg import Array

Tail = Literal["lower", "upper", "both"]
# Those of the printed tables, at which every result gives critical values.
LEVELS = (0.01, 0.05, 0.10)


def tail_probability(distribution: Distribution, statistic: Any, tail: Tail) -> Any:
    """The p-value, which is never zero."""
    if tail == "both":
        return np.clip(2 * distribution.sf(np.abs(statistic)), TINY, 1)
    return np.maximum(
        distribution.cdf(statistic) if tail == "lower" else distribution.sf(statistic), TINY
    )


def critical_values(distribution: Distribution, tail: Tail) -> dict[float, float]:
    """By level. For both tails, the value that the statistic's size must pass."""
    levels = np.array(LEVELS)
    shares = {"lower": levels, "upper": 1 - levels, "both": 1 - levels / 2}[tail]
    return dict(zip(LEVELS, distribution.ppf(shares).tolist(), strict=True))


def false_discovery(pvalues: Array) -> Array:
    """Benjamini and Hochberg's (1995) adjustment, over the series that have a p-value.

    The i-th least of m p-values becomes the least m p(j) / j over j ≥ i. Shapes: (series,).
    """
    order = np.argsort(pvalues)[: np.isfinite(pvalues).sum()]
    scaled = pvalues[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted


def family_wise(pvalues: Array) -> Array:
    """Holm's (1979) adjustment, which bounds the chance of any false rejection."""
    order = np.argsort(pvalues)
    scaled = pvalues[order] * np.arange(len(order), 0, -1)
    return np.minimum(np.maximum.accumulate(scaled), 1)[order.argsort()]
