"""From a family of null distributions to an interval and a median-unbiased estimate.

If a statistic has the distribution F(· ; θ) when the parameter is θ, the values of θ that it does
not reject are a confidence interval (Neyman 1937), and the θ at which it is the median is a
median-unbiased estimate (Andrews 1993). F is simulated at the nodes of a grid, with the same shocks
at each, and its quantiles are linear between them (Hansen 1999).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tsbreaks.nulls.distribution import Distribution
from tsbreaks.numerics.linalg import Array

# A grid grows until the statistic is this far into a tail at each end, as a share of the level.
_BEYOND = 0.2
_MOST_NODES = 60


def median_unbiased(values: Array, medians: Array, grid: Array) -> Array:
    """For an estimate with these rising ``medians`` on the ``grid``; capped at the grid's ends."""
    return np.interp(values, medians, grid)


@dataclass(frozen=True, eq=False)
class Family:
    """At each node of the rising ``grid``, the data's statistic and its null distribution.

    The statistic must lie ever lower in its distribution as the parameter rises.
    """

    grid: Array
    observed: Array
    distributions: list[Distribution]

    @classmethod
    def around(
        cls,
        starts: Sequence[float],
        step: float,
        bounds: tuple[float, float],
        at: Callable[[float], tuple[float, Distribution]],
        alpha: float,
    ) -> Family:
        """Grow a grid from the ``starts``, until each end is rejected or reaches the ``bounds``.

        Its nodes are whole steps below the upper bound. ``at`` gives the statistic and its law.
        """
        low, high = bounds
        last = int((high - low) / step + 1e-9)
        spanned = np.clip(np.rint((high - np.array(starts)) / step), 0, last).astype(int)
        nodes = {i: at(high - i * step) for i in range(spanned.min(), spanned.max() + 1)}
        for move, share in ((1, 1 - _BEYOND * alpha), (-1, _BEYOND * alpha)):
            place = max(nodes) if move > 0 else min(nodes)
            while 0 <= place + move <= last and len(nodes) < _MOST_NODES:
                value, distribution = nodes[place]
                if move * (value - distribution.ppf(share)) > 0:
                    break
                place += move
                nodes[place] = at(high - place * step)
        places = sorted(nodes, reverse=True)
        observed, distributions = zip(*(nodes[place] for place in places), strict=True)
        return cls(high - step * np.array(places), np.array(observed), list(distributions))

    def solve(self, shares: Array) -> Array:
        """The parameter's confidence bounds: one lies above it with each of these chances.

        Where a quantile is crossed more than once, the bound is the one further out.
        """
        quantiles = np.array([each.ppf(1 - shares) for each in self.distributions])
        margins = quantiles - self.observed[:, None]
        first = np.maximum.accumulate(margins, axis=0)
        last = np.minimum.accumulate(margins[::-1], axis=0)[::-1]
        rising = np.where(shares < 0.5, first, last)
        return np.array([median_unbiased(np.zeros(()), column, self.grid) for column in rising.T])

    def median_near(self, guess: float) -> float:
        """The median-unbiased estimate. Of several crossings, it is the nearest to ``guess``."""
        margins = np.array([each.ppf(0.5) for each in self.distributions]) - self.observed
        crossings = [
            float(np.interp(0, margins[i : i + 2], self.grid[i : i + 2]))
            for i in np.flatnonzero((margins[:-1] < 0) & (margins[1:] >= 0))
        ]
        only = float(self.solve(np.array([0.5]))[0])
        return min(crossings, key=lambda value: abs(value - guess), default=only)

    def summary(self, alpha: float) -> tuple[float, tuple[float, float]]:
        """The median-unbiased estimate, and the interval of coverage 1 - ``alpha``."""
        lower, middle, upper = self.solve(np.array([alpha / 2, 0.5, 1 - alpha / 2])).tolist()
        return middle, (lower, upper)
