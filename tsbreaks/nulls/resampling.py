"""Series rebuilt under a null hypothesis from a sieve's shocks, and what is odd in those shocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from tsbreaks.nulls.sieve import Sieve
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.residual_checks import arch_test, autocorrelations

# Shocks beyond this many local standard deviations, and this few periods apart, are one event.
_LARGE = 3.5
_TOGETHER = 3
_LOCAL = 21  # observations
_MAD_TO_SD = 1.4826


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

    @cached_property
    def _events(self) -> Array:
        """Whose sign each shock takes. A fall and its rebound keep theirs together."""
        sizes = np.abs(self.sieve.shocks)
        usual = _MAD_TO_SD * scipy.ndimage.median_filter(sizes, _LOCAL)
        large, events = np.flatnonzero(sizes > _LARGE * usual), np.arange(len(sizes))
        firsts = np.diff(large, prepend=-_TOGETHER - 1) > _TOGETHER
        events[large] = large[firsts][np.cumsum(firsts) - 1]
        return events

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Series under H0, shape (count, T)."""
        shocks = self.sieve.shocks
        if self.wild:
            shocks = (
                shocks * np.where(rng.random((count, len(shocks))) < 0.5, -1, 1)[:, self._events]
            )
        else:
            shocks = rng.choice(shocks - shocks.mean(), (count, len(shocks)))
        noise = self.sieve.filtered(shocks)
        return noise if self.finish is None else self.finish(noise)

    def oddities(self) -> list[str]:
        """How the shocks differ from Gaussian ones, by checks that each err 1% of the time."""
        sieve, found = self.sieve, []
        u = sieve.shocks[np.abs(sieve.shocks) > 1e-9 * sieve.shocks.std()]  # A dummy leaves a zero.
        if len(u) < _LOCAL:
            return []
        # The cumulative sum of the sizes, which heavy tails disturb less than that of squares.
        sizes = np.abs(u) - np.abs(u).mean()
        drifting = np.abs(sizes.cumsum()).max() > scipy.special.kolmogi(0.01) * np.linalg.norm(
            sizes
        )
        if self.wild and (drifting or arch_test(u, 4).pvalue < 0.01):
            found.append("a changing variance")
        if np.abs(u).max() > -scipy.special.ndtri(0.005 / len(u)) * u.std():
            found.append("outliers")
        # Stationary noise has no MA term in its sieve, but a first autocorrelation that shows one.
        integrated = abs(sieve.ar.sum()) < 1e-9
        first = (
            sieve.ma
            if integrated
            else autocorrelations(sieve.filtered(sieve.shocks[None])[0], 1)[0]
        )
        if first < -0.3:
            found.append("a large negative MA term")
        return found
