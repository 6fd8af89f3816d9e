"""Generalised least squares, and the restricted likelihood, under many noises at once.

Filtered from rest by φ(L)/(1 + θL), the noise is e(t) plus the fading effect of two values from
before the sample. Those enter as two more regressors with a known normal prior, which makes the
likelihood exact, and continuous up to a unit root. With f the rows divided by 1 + θL,

    φ(L) f(t) = φ(1) f(t-1) + Δf(t) + φ₂ Δf(t-1),

so one matrix of cross-products serves every AR part that shares θ and Φ. Time is linear in T.
The restricted likelihood is Patterson and Thompson's (1971), with the variance integrated out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsbreaks.estimation.noise.candidates import Candidates
from tsbreaks.numerics.arma import divide
from tsbreaks.numerics.linalg import Array

# Before the sample, an integrated noise has wandered for this many times its length.
_HEAD_START = 100
_RIDGE = 1e-13  # Rounding error must not make a matrix of cross-products indefinite.


class Fits(NamedTuple):
    """For each noise, the Cholesky factor of the whitened rows' cross-products, (n, k + 1, k + 1).

    ``log_det``, (n,), is half the log determinant of the noise's covariance, over that of a shock.
    """

    factors: Array
    log_det: Array

    def log_likelihood(self, nobs: int) -> Array:
        """The restricted one, up to a constant."""
        logs = np.log(np.diagonal(self.factors, axis1=1, axis2=2))
        df = nobs - logs.shape[1] + 1
        return -self.log_det - logs[:, :-1].sum(axis=1) - df * logs[:, -1]

    @property
    def rss(self) -> Array:
        return self.factors[:, -1, -1] ** 2

    def estimates(self) -> tuple[Array, Array]:
        """Coefficients, (n, k), and square roots of their covariance over σ², (n, k, k)."""
        roots = np.linalg.inv(self.factors[:, :-1, :-1]).transpose(0, 2, 1)
        return (roots @ self.factors[:, -1, :-1, None])[..., 0], roots


class Restricted:
    """``rows``, (k + 1, T), are the regressors and y; ``scales``, (T,), the shocks' s.d."""

    def __init__(self, rows: Array, period: int, scales: Array) -> None:
        self.rows, self.period, self.scales = rows, period, scales
        self._products: dict[tuple[float, float], Array] = {}

    def _parts(self, rows: Array, theta: float, seasonal: float) -> Array:
        """f(t-1), Δf(t) and Δf(t-1) of each row, and the two starting effects: (3m + 2, T)."""
        count, nobs = rows.shape
        f = divide(rows, np.array([1, theta])) if theta else rows
        parts = np.zeros((3 * count + 2, nobs))
        level, change, earlier = np.split(parts[:-2], 3)
        level[:, 1:] = f[:, :-1]
        np.subtract(f, level, out=change)
        earlier[:, 1:] = change[:, :-1]
        reach = min(nobs, int(-40 / np.log(abs(theta))) + 1 if theta else 1)
        parts[-2, :reach] = (-theta) ** np.arange(reach)
        parts[-1, 1:] = parts[-2, :-1]
        if seasonal:
            parts[:, self.period :] -= seasonal * parts[:, : -self.period]
            parts[:, : self.period] *= np.sqrt(1 - seasonal**2)
        parts /= self.scales
        return parts

    def fits(self, noises: Candidates) -> Fits:
        count, size = len(noises.family), len(self.rows)
        r1, r2 = noises.partials
        mix = np.column_stack([(1 - r1) * (1 - r2), np.ones(count), r2])
        pairs = (mix[:, :, None] * mix[:, None]).reshape(count, 9)
        matrix = np.empty((count, size + 2, size + 2))
        keys, group = np.unique(noises.centres[:, 2:] @ [1, 1j], return_inverse=True)
        for number, key in enumerate(keys.tolist()):
            if (key.real, key.imag) not in self._products:
                parts = self._parts(self.rows, key.real, key.imag)
                self._products[key.real, key.imag] = parts @ parts.T
            products, own = self._products[key.real, key.imag], group == number
            blocks = products[:-2, :-2].reshape(3, size, 3, size).transpose(0, 2, 1, 3)
            matrix[own, 2:, 2:] = (pairs[own] @ blocks.reshape(9, -1)).reshape(-1, size, size)
            matrix[own, 2:, :2] = (mix[own] @ products[:-2, -2:].reshape(3, -1)).reshape(
                -1, size, 2
            )
            matrix[own, :2, :2] = products[-2:, -2:]
        start = self.scales[0] * starting_roots(noises, self.rows.shape[1])
        matrix[:, 2:, :2] = matrix[:, 2:, :2] @ start
        matrix[:, :2, 2:] = matrix[:, 2:, :2].transpose(0, 2, 1)
        matrix[:, :2, :2] = start.transpose(0, 2, 1) @ matrix[:, :2, :2] @ start + np.eye(2)
        factors = np.linalg.cholesky(matrix * (1 + _RIDGE * np.eye(size + 2)))
        log_det = np.log(factors[:, 0, 0] * factors[:, 1, 1]) + np.log(self.scales).sum()
        log_det -= self.period / 2 * np.log(1 - noises.centres[:, 3] ** 2)
        return Fits(factors[:, 2:, 2:], log_det)

    def shocks(self, noise: Candidates) -> Array:
        """Those of one noise at its own coefficients, each over its scale: shape (T,)."""
        coefficients = self.fits(noise).estimates()[0][0]
        u = self.rows[-1] - coefficients @ self.rows[:-1]
        (r1,), (r2,) = noise.partials
        parts = self._parts(u[None], *noise.centres[0, 2:])
        e = np.array([(1 - r1) * (1 - r2), 1, r2]) @ parts[:3]
        start = self.scales[0] * starting_roots(noise, len(u))[0].T @ parts[3:]
        return e - np.linalg.solve(start @ start.T + np.eye(2), start @ e) @ start


def starting_roots(noises: Candidates, nobs: int) -> Array:
    """Square roots of the covariance of what the past adds at t = 1 and 2: shape (n, 2, 2).

    Those are φ₁u(0) + φ₂u(-1) + θe(0), and φ₂u(0). The first column is the share of u(0).
    """
    (r1, r2), (theta, seasonal) = noises.partials, noises.centres[:, 2:].T
    integrated = noises.integrated
    r1 = np.where(integrated, 0, r1)
    phi = r1 * (1 - r2)
    pure = 1 / ((1 - r1**2) * (1 - r2**2))
    gamma0 = pure * (1 + theta**2 + 2 * theta * r1)
    gamma1 = pure * ((1 + theta**2) * r1 + theta * (1 + phi * r1 + r2))
    shared = r2 * gamma1 + theta
    sd = np.where(integrated, np.sqrt(_HEAD_START * nobs), np.sqrt(gamma0))
    rest = np.where(
        integrated,
        (theta - r2) ** 2 / (1 - r2**2),
        r2**2 * gamma0 + theta**2 - shared**2 / gamma0,
    )
    roots = np.zeros((len(sd), 2, 2))
    roots[:, 0, 0] = sd * np.where(integrated, 1, phi + shared / gamma0)
    roots[:, 1, 0] = sd * r2
    roots[:, 0, 1] = np.sqrt(np.maximum(rest, 0))
    return roots / np.sqrt(1 - seasonal**2)[:, None, None]
