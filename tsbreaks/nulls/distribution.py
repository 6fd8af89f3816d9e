"""What every null distribution offers, and the two simplest kinds.

A subclass gives both tails, P(X ≤ x) and P(X > x), since one less the other would lose a small
p-value to rounding. Quantiles are found from them, unless the subclass has a formula.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from tsbreaks.errors import TsbreaksError
from tsbreaks.numerics.linalg import Array

# The least positive normal float, which stands in for a probability of zero.
TINY = float(np.finfo(float).tiny)


class Distribution(ABC):
    """A continuous distribution whose ``cdf``, ``sf`` and ``ppf`` take numbers or arrays.

    Attributes
    ----------
    source : str
        Where it comes from: exact, a response surface, or a simulation with its draws.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> null = tsb.fit("flow ~ 1", tsb.datasets.load("nile")).unit_root_test().null_distribution
    >>> round(null.ppf(0.05), 2), round(null.cdf(-2.86), 3)
    (-2.86, 0.05)
    """

    source: str
    # The smallest tail probability that it can tell from zero.
    _resolution = TINY
    # A typical value and spread, where the search for a quantile starts.
    _middle = 0.0
    _spread = 1.0

    @abstractmethod
    def _tails(self, x: Array) -> tuple[Array, Array]:
        """The probabilities below and above finite points, each accurate where it is small."""

    def cdf(self, x: Any) -> Any:
        """The probability of a value at most ``x``."""
        return self._probability(x, 0)

    def sf(self, x: Any) -> Any:
        """The probability of a value above ``x``."""
        return self._probability(x, 1)

    def ppf(self, q: Any) -> Any:
        """The value below which a share ``q`` of the distribution lies."""
        shares = _numbers(q)
        if not np.all((shares > 0) & (shares < 1)):
            raise TsbreaksError(f"ppf takes probabilities between 0 and 1, not {q!r}.")
        known = self.__dict__.setdefault("_known_quantiles", {})
        key = shares.tobytes()
        values = known.get(key)
        if values is None:
            values = self._quantiles(shares.ravel())
            if shares.size < 10 and len(known) < 20:
                known[key] = values
        return values.reshape(shares.shape).copy() if shares.ndim else float(values[0])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.source}>"

    def _probability(self, x: Any, side: int) -> Any:
        """The lower tail if ``side`` is 0, and the upper if it is 1, in the shape of ``x``."""
        points = _numbers(x)
        flat = points.ravel()
        finite = np.isfinite(flat)
        values = np.empty(len(flat))
        if not finite.all():
            values[:] = np.where(np.isnan(flat), np.nan, (flat > 0) != side)
        if finite.any():
            values[finite] = self._tails(flat[finite])[side].clip(0, 1)
        return values.reshape(points.shape) if points.ndim else float(values[0])

    def _quantiles(self, q: Array) -> Array:
        """Bracket each quantile, then close in by regula falsi (Illinois) on the log odds.

        ``q`` has shape (n,). The log odds are nearly straight in both tails, so a secant does well
        there. Where the ends are more than 50 apart in them, the step is a bisection.
        """
        target = np.log(q) - np.log1p(-q)

        def miss(x: Array) -> Array:
            below, above = self._tails(x)
            return np.log(np.maximum(below, TINY)) - np.log(np.maximum(above, TINY)) - target

        a = np.full(len(q), self._middle)
        at_a = miss(a)
        step = -np.sign(at_a) * self._spread
        b = a + step
        at_b = miss(a + step)
        for _ in range(60):
            short = at_a * at_b > 0
            if not short.any():
                break
            a = np.where(short, b, a)
            at_a = np.where(short, at_b, at_a)
            step = 2 * step
            b = np.where(short, b + step, b)
            at_b = miss(b)
        for _ in range(200):
            active = (np.abs(at_b) > 1e-11) & (np.abs(b - a) > 1e-14 * np.abs(b))
            if not active.any():
                break
            with np.errstate(all="ignore"):
                share = np.where(np.abs(at_b - at_a) > 50, 0.5, at_b / (at_b - at_a))
            x = np.where(active, b + share * (a - b), b)
            at_x = miss(x)
            crossed = at_x * at_b < 0
            a = np.where(crossed, b, a)
            at_a = np.where(crossed, at_b, at_a / 2)
            b = x
            at_b = at_x
        return b


class Empirical(Distribution):
    """A distribution known by simulated quantiles, and linear between them.

    ``values`` are sorted, and ``shares`` are the probabilities below them. Beyond either end the
    probability stays that of the end.
    """

    def __init__(self, values: Array, shares: Array, source: str) -> None:
        self._values = values
        self._shares = shares
        self.source = source
        self._resolution = float(shares[0])

    @classmethod
    def from_draws(cls, draws: Array, source: str) -> Empirical:
        """The i-th least of n finite draws is the quantile i / (n + 1)."""
        values = np.sort(draws[np.isfinite(draws)])
        # Counting the observed value among the draws keeps a p-value above zero.
        return cls(values, np.arange(1, len(values) + 1) / (len(values) + 1), source)

    def towards(self, limit: Distribution, weight: float) -> Empirical:
        """The distribution whose quantiles are these with ``weight``, and the limit's."""
        values = weight * self._values + (1 - weight) * limit.ppf(self._shares)
        return Empirical(values, self._shares, f"{self.source}, adjusted to this length")

    def or_larger(self, other: Distribution, source: str) -> Empirical:
        """The distribution whose every quantile is the larger of this one's and the other's."""
        return Empirical(np.maximum(self._values, other.ppf(self._shares)), self._shares, source)

    def _tails(self, x: Array) -> tuple[Array, Array]:
        below = np.interp(x, self._values, self._shares)
        return below, 1 - below

    def _quantiles(self, q: Array) -> Array:
        return np.interp(q, self._shares, self._values)


class ClosedForm(Distribution):
    """A distribution of positive values, given by its survival function."""

    _middle = 1.0

    def __init__(self, survival: Callable[[Array], Array], source: str) -> None:
        self._survival = survival
        self.source = source

    def _tails(self, x: Array) -> tuple[Array, Array]:
        above = np.where(x > 0, self._survival(np.maximum(x, TINY)), 1.0)
        return 1 - above, above


def _numbers(x: Any) -> Array:
    try:
        return np.asarray(x, dtype=float)
    except (TypeError, ValueError):
        raise TsbreaksError(f"A distribution takes numbers, not {x!r}.") from None
