"""The few noises under which every formula is scored, and their filters.

The full model of the noise has some 700 cells, too many to try beside every term at every date.
These stand for them: a coarse net over the roots that economic series have. Where a series falls
between them, as a long one will, the full model's own best cell joins them.
"""

from __future__ import annotations

from functools import cache

import numpy as np
import scipy

from tsbreaks.estimation.noise.candidates import Candidates
from tsbreaks.estimation.noise.restricted import starting_roots
from tsbreaks.numerics.linalg import Array

# r₁, r₂, θ and the prior weight, in the notation of `noise.candidates`.
_NET = (
    (0.0, 0.0, 0.0, 0.24),
    (-0.4, 0.0, 0.0, 0.02),
    (0.25, 0.0, 0.0, 0.04),
    (0.45, 0.0, 0.0, 0.04),
    (0.62, 0.0, 0.0, 0.04),
    (0.76, 0.0, 0.0, 0.03),
    (0.87, 0.0, 0.0, 0.03),
    (0.95, 0.0, 0.0, 0.02),
    (0.4, 0.0, 0.5, 0.01),
    (0.8, 0.0, -0.4, 0.01),
    (0.93, 0.0, -0.55, 0.01),
    (0.6, -0.4, 0.0, 0.01),
    (0.82, -0.3, 0.0, 0.01),
    (0.82, -0.6, 0.0, 0.01),
    (0.94, -0.35, 0.0, 0.01),
    (0.96, -0.7, 0.0, 0.01),
    (1.0, 0.0, 0.0, 0.2),
    (1.0, 0.0, -0.25, 0.04),
    (1.0, 0.0, -0.48, 0.04),
    (1.0, 0.0, -0.68, 0.025),
    (1.0, 0.0, -0.85, 0.01),
    (1.0, 0.0, 0.5, 0.01),
    (1.0, -0.28, 0.0, 0.04),
    (1.0, -0.52, 0.0, 0.04),
    (1.0, -0.74, 0.0, 0.02),
    (1.0, -0.93, 0.0, 0.02),
    (1.0, -0.92, -0.6, 0.01),
)
_TAILORED_PRIOR = 0.005
# A tailored noise with a root this large gets twins, so that neither side lacks its short run.
_TWINS_FROM = 0.8
_TWIN_ROOTS = (0.9, 0.97, 1.0)
_NEAREST = 8  # A long sample also has the root that is this over T below one.
# Added to what is filtered, since a response that fades into denormal numbers is very slow.
_TRICKLE = 1e-150


def _cells(rows: Array) -> Candidates:
    """From rows of r₁, r₂, θ, Φ and the prior weight."""
    centres = np.column_stack([(2 / np.pi * np.arcsin(rows[:, :2])).round(12), rows[:, 2:4]])
    return Candidates(centres, 0 * centres, np.zeros(len(rows), dtype=int), np.log(rows[:, 4]))


@cache
def net(seasonal: float = 0.0) -> Candidates:
    """The fixed noises, all with one seasonal root."""
    return _cells(np.insert(np.array(_NET), 3, seasonal, axis=1))


def tailored(best: Candidates, nobs: int) -> Candidates:
    """The net, with the one noise ``best`` and its twins."""
    (r1,), (r2,) = best.partials
    theta, seasonal = best.centres[0, 2:]
    twins = (*_TWIN_ROOTS, max(1 - _NEAREST / nobs, _TWIN_ROOTS[1]))
    roots = {float(r1), *(twins if r1 > _TWINS_FROM else ())}
    rows = np.array([(root, r2, theta, seasonal, _TAILORED_PRIOR) for root in sorted(roots)])
    return Candidates.joined([net(float(seasonal)), _cells(rows)])


class Filters:
    """W, which whitens a series from rest, and its transpose, for each of n noises.

    W = D (1 - ΦL^s) (1 - φ₁L - φ₂L²) / (1 + θL), where D divides by the shocks' s.d.

    Attributes
    ----------
    weights
        The diagonal of D, shape (n, T).
    log_det
        Half the log determinant of the noise's covariance, apart from its start: shape (n,).
    """

    def __init__(self, noises: Candidates, period: int, scales: Array) -> None:
        self.noises, self.period = noises, period
        self.nobs = nobs = len(scales)
        r1, r2 = noises.partials[..., None]
        self._ar = {1: r1 * (1 - r2), 2: r2}
        theta, self._seasonal = noises.centres[:, 2:].T[..., None]
        self._first_scale = scales[0]
        self.weights = np.ones_like(theta) / scales
        self.weights[:, :period] *= np.sqrt(1 - self._seasonal**2)
        self.log_det = -np.log(self.weights).sum(axis=1)
        # All the noises' recursions are one banded system, whose blocks do not touch.
        below = theta * (np.arange(nobs) < nobs - 1)
        self._bands = np.asfortranarray([np.ones(below.size), below.ravel()])

    def _over_ma(self, x: Array, trans: str = "N") -> Array:
        if not x.size:  # LAPACK does not survive an empty right-hand side.
            return x
        flat = (x + _TRICKLE).reshape(-1, self._bands.shape[1]).T
        solved, _ = scipy.linalg.lapack.dtbtrs(self._bands, flat, "L", trans, "U", overwrite_b=True)
        return solved.T.reshape(x.shape)

    def _lagged(self, x: Array, terms: dict[int, Array]) -> Array:
        result = x * np.ones_like(self._seasonal)
        for lag, coefficient in terms.items():
            result[..., lag:] -= coefficient * x[..., :-lag]
        return result

    def _seasonally(self, x: Array) -> Array:
        return self._lagged(x, {self.period: self._seasonal}) if self._seasonal.any() else x

    def unweighted(self, x: Array) -> Array:
        """D⁻¹Wx. Series of shape (..., T) give (..., n, T)."""
        return self._seasonally(self._over_ma(self._lagged(x[..., None, :], self._ar)))

    def whiten(self, x: Array) -> Array:
        return self.weights * self.unweighted(x)

    def transposed(self, e: Array) -> Array:
        """W'e, for shape (..., n, T). The transpose of a filter runs it backwards in time."""
        backwards = self._over_ma(self.weights * e, "T")[..., ::-1]
        return self._seasonally(self._lagged(backwards, self._ar))[..., ::-1]

    def start(self) -> Array:
        """What two standard normal values from before the sample add to Wu: shape (2, n, T)."""
        traces = np.zeros((2, *self.weights.shape))
        traces[..., :2] = starting_roots(self.noises, self.nobs).transpose(2, 0, 1)
        return self._first_scale * self.weights * self._seasonally(self._over_ma(traces))
