"""Series rebuilt under a null hypothesis from a sieve's shocks, and what is odd in those shocks.

With ε the shocks of a `Sieve`, a draw is

    ε*(t) = s(t) ε(t),    a(L) u*(t) = (1 + θL) ε*(t),    y* = finish(u*),

where each s(t) is 1 or -1 with equal chance: the sieve wild bootstrap of Cavaliere and Taylor
(2009). Each shock keeps its size and date, so the null distribution allows for a changing variance
and for outliers. The shared sign of neighbouring outliers, and `SmoothResampler`, are our own.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy

from tsbreaks.nulls.checks import arch_test
from tsbreaks.nulls.sieve import SMOOTHING, Sieve, inverse_sd
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.linalg import Array

# Shocks beyond this many local standard deviations, and this few periods apart, are one event. One
# Gaussian shock in 2,000 is so large.
_LARGE = 3.5
_TOGETHER = 3
# The observations in a running median, which a few outliers in a row do not move.
_LOCAL = 21
# A normal variable's standard deviation over its median size.
_MAD_TO_SD = 1.4826
# With fewer observations than this, in effect, behind a coefficient, random signs will not do.
_ENOUGH = 40
# The grid for Student's t: from the heaviest tails that have a variance to all but normal, and
# scales around the smoothed standard deviation.
_DEGREES = np.array([3.0, 4, 6, 10, 30, 200])
_SCALES = np.geomspace(0.4, 1.5, 24)
_LARGEST_JUMP = 4  # Standard deviations. Counted in full, any jump would explain itself away.
# By chance, the log of a standard deviation smoothed over m periods has a variance of about 1/(3m).
# A variance below this constant over m is dropped, and one of twice that is kept in full.
_BY_CHANCE = 0.6
# An MA coefficient, or a first autocorrelation, below this is a reason to show the bootstrap.
_LARGE_MA = -0.3


class Resamples(Protocol):
    """What a bootstrap asks of its source of series. ``size`` counts the numbers in one draw."""

    @property
    def name(self) -> str: ...

    @property
    def size(self) -> int: ...

    def draw(self, rng: np.random.Generator, count: int) -> Array: ...

    def oddities(self) -> list[str]: ...


@dataclass(frozen=True, eq=False)
class Resampler:
    """The sieve wild bootstrap (Cavaliere and Taylor 2009), with Rademacher's weights.

    Attributes
    ----------
    finish
        Turns the noise into the series, if H0 gives it a mean or feeds it back.
    wild
        False draws the shocks with replacement, for tests whose H0 is a constant variance.
    """

    sieve: Sieve
    finish: Callable[[Array], Array] | None = None
    wild: bool = True

    @property
    def name(self) -> str:
        return "sieve wild bootstrap" if self.wild else "sieve bootstrap"

    @property
    def size(self) -> int:
        return len(self.sieve.shocks)

    @cached_property
    def _usual(self) -> Array:
        """The local standard deviation that outliers do not move."""
        return _MAD_TO_SD * scipy.ndimage.median_filter(np.abs(self.sieve.shocks), _LOCAL)

    @cached_property
    def _large(self) -> Array:
        return np.abs(self.sieve.shocks) > _LARGE * self._usual

    @cached_property
    def _events(self) -> Array:
        """For each shock, the position whose sign it takes. A fall and its rebound share one."""
        large = np.flatnonzero(self._large)
        events = np.arange(len(self._large))
        firsts = np.diff(large, prepend=-_TOGETHER - 1) > _TOGETHER
        events[large] = large[firsts][np.cumsum(firsts) - 1]
        return events

    def _shocks(self, rng: np.random.Generator, count: int) -> Array:
        own = self.sieve.shocks
        if not self.wild:
            return rng.choice(own - own.mean(), (count, len(own)))
        return own * np.where(rng.random((count, len(own))) < 0.5, -1, 1)[:, self._events]

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Series under H0, shape (count, T)."""
        return self.rebuilt(self._shocks(rng, count))

    def rebuilt(self, shocks: Array) -> Array:
        """The series that given shocks make, both of shape (count, T)."""
        noise = self.sieve.filtered(shocks)
        return noise if self.finish is None else self.finish(noise)

    def oddities(self) -> list[str]:
        """How the shocks differ from Gaussian ones, in words.

        Each check of the variance errs 1% of the time, and so does that of outliers, by
        Bonferroni's bound. The other two are rules of thumb.
        """
        sieve = self.sieve
        found = []
        u = sieve.shocks[np.abs(sieve.shocks) > 1e-9 * sieve.shocks.std()]  # A dummy leaves a zero.
        if len(sieve.shocks) - len(u) > max(_LOCAL, len(u) / 5):
            found.append("many periods without a shock")
        if len(u) < _LOCAL:
            return found
        # The cumulative sum of the sizes, which heavy tails disturb less than that of squares.
        sizes = np.abs(u) - np.abs(u).mean()
        drifting = np.abs(sizes.cumsum()).max() > scipy.special.kolmogi(0.01) * np.linalg.norm(
            sizes
        )
        if self.wild and (drifting or arch_test(u, 4).pvalue < 0.01):
            found.append("a changing variance")
        if np.abs(u).max() > -scipy.special.ndtri(0.005 / len(u)) * u.std():
            found.append("outliers")
        # Stationary noise has no MA term in its sieve, but its autocorrelation shows one.
        noise = sieve.filtered(sieve.shocks[None])[0]
        first = sieve.ma if sieve.integrated else autocorrelations(noise, 1)[0]
        if first < _LARGE_MA:
            found.append("a large negative MA term")
        return found


@dataclass(frozen=True, eq=False)
class SmoothResampler(Resampler):
    """For tests that can turn on one shock, whose size random signs would only repeat.

    Outliers get random signs. The other shocks are Student's t times a smoothed standard
    deviation, and each series draws its degrees of freedom by their likelihood.

    Attributes
    ----------
    jumps
        By their places, the shocks that a search took for breaks. H0 counts them in the tails.
    gaussian
        Draw Gaussian shocks of constant variance instead.
    """

    jumps: Mapping[int, float] = field(default_factory=dict)
    gaussian: bool = False

    @property
    def name(self) -> str:
        return "Gaussian sieve simulation" if self.gaussian else "smooth sieve bootstrap"

    @cached_property
    def _sd(self) -> Array:
        """The smoothed standard deviation of the ordinary shocks, shape (T,)."""
        own = self.sieve.shocks
        dummied = np.abs(own) < 1e-7 * own.std()
        ordinary = np.where(self._large | dummied, self._usual, own)
        logs = -np.log(inverse_sd(ordinary if ordinary.any() else own))
        # Variation that a constant variance gives by chance is left out, since it costs power.
        kept = np.clip(logs.var() * SMOOTHING * len(own) / _BY_CHANCE - 1, 0, 1)
        return np.exp(logs.mean() + kept * (logs - logs.mean()))

    @cached_property
    def _chances(self) -> Array:
        """The likelihood of each pair in `_DEGREES` and `_SCALES`, scaled to sum to one."""
        own = self.sieve.shocks.copy()
        for place, size in self.jumps.items():
            own[place] = min(abs(size), _LARGEST_JUMP * self._sd[place])
        squares = (own / self._sd) ** 2
        gammaln = scipy.special.gammaln
        sums = [[np.log1p(squares / (df * s**2)).sum() for s in _SCALES] for df in _DEGREES]
        df = _DEGREES[:, None]
        constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(np.sqrt(df) * _SCALES)
        return scipy.special.softmax(len(own) * constant - (df + 1) / 2 * np.array(sums))

    def _shocks(self, rng: np.random.Generator, count: int) -> Array:
        shape = (count, len(self.sieve.shocks))
        chances = self._chances
        if self.gaussian:
            return self.sieve.shocks.std() * rng.standard_normal(shape)
        df, scale = np.divmod(rng.choice(chances.size, (count, 1), p=chances.ravel()), len(_SCALES))
        # Smoothing understates the variance just before it falls, and just after it rises.
        sd = scipy.ndimage.maximum_filter1d(self._sd, int(SMOOTHING * shape[1]) + 1)
        drawn = sd * _SCALES[scale] * rng.standard_t(_DEGREES[df], shape)
        own = self.sieve.shocks
        drawn *= np.sign(own[np.abs(own).argmax()])  # So that -y gets the same p-value.
        return np.where(self._large, super()._shocks(rng, count), drawn)


def for_coefficients(
    sieve: Sieve, tested: Array, finish: Callable[[Array], Array] | None = None
) -> Resampler:
    """For a test of the orthonormal regressors ``tested``, on the residuals that they leave.

    Those are near zero just where a pulse or a short regime is measured, so random signs would
    leave such a coefficient no variance.

    With h(t) the leverage of ``tested``, shape (q, T), they rest on (Σh)² / Σh² observations.
    """
    leverage = (tested**2).sum(axis=0)
    few = leverage.sum() ** 2 < _ENOUGH * (leverage**2).sum()
    return (SmoothResampler if few else Resampler)(sieve, finish)
