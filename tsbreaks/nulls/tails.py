"""From a distribution and a tail to a p-value and critical values."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsbreaks.nulls.distribution import TINY, Distribution

LEVELS = (0.01, 0.05, 0.10)


def tail_probability(law: Distribution, statistic: Any, tail: str) -> Any:
    """The p-value, which is never zero."""
    if tail == "both":
        return np.clip(2 * law.sf(np.abs(statistic)), TINY, 1)
    return np.maximum(law.cdf(statistic) if tail == "lower" else law.sf(statistic), TINY)


def critical_values(law: Distribution, tail: str) -> dict[float, float]:
    levels = np.array(LEVELS)
    shares = {"lower": levels, "upper": 1 - levels, "both": 1 - levels / 2}[tail]
    return dict(zip(LEVELS, law.ppf(shares).tolist(), strict=True))
