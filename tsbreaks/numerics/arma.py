"""ARIMA lag polynomials: differencing, whitening, weights and forecasts.

    φ(L) Φ(L^s) (1 - L)^d (1 - L^s)^D u(t) = θ(L) Θ(L^s) a(t),

with white noise a, φ(L) = 1 - φ(1) L - ... and θ(L) = 1 + θ(1) L + ..., and the seasonal Φ and Θ
alike (Box and Jenkins 1970). A vector of coefficients holds φ, θ, Φ and Θ, in that order.

A polynomial is its coefficients from lag 0 up, so 1 - 0.8L is ``[1, -0.8]``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from tsbreaks.numerics.linalg import Array, dot

ONE = np.ones(1)  # The polynomial 1.


class Process(NamedTuple):
    """``ar(L) delta(L) u = ma(L) a``, with shocks of variance one."""

    ar: Array
    delta: Array
    ma: Array

    @property
    def full_ar(self) -> Array:
        """The AR polynomial times the differences."""
        return np.convolve(self.ar, self.delta)

    def psi(self, count: int) -> Array:
        """The response to a shock from lag 0, ψ(L) = ma(L) / (ar(L) delta(L)): shape (count,)."""
        return divide(expand(self.ma, self.ar, count), self.delta)


class Order(NamedTuple):
    """The degrees of φ, 1 - L and θ; those of their seasonal counterparts; and the period."""

    p: int = 0
    d: int = 0
    q: int = 0
    P: int = 0
    D: int = 0
    Q: int = 0
    s: int = 0

    def __str__(self) -> str:
        seasonal = f"({self.P}, {self.D}, {self.Q})[{self.s}]" if self.s else ""
        return f"ARIMA({self.p}, {self.d}, {self.q}){seasonal}"

    @property
    def spelled(self) -> tuple[int, ...]:
        """As ``errors=`` takes it."""
        return tuple(self if self.s else self[:3])

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.p + self.q + self.P + self.Q

    @property
    def lost(self) -> int:
        """The observations that differencing uses up."""
        return self.d + self.D * self.s

    @property
    def reach(self) -> int:
        """The longest lag of the ARMA part."""
        return max(self.p + self.P * self.s, self.q + self.Q * self.s)

    @property
    def names(self) -> list[str]:
        """Those of statsmodels."""
        parts = [("ar", self.p, 1), ("ma", self.q, 1)]
        parts += [("ar.S", self.P, self.s), ("ma.S", self.Q, self.s)]
        return [f"{name}.L{j * lag}" for name, size, lag in parts for j in range(1, size + 1)]

    @property
    def autoregressive(self) -> Array:
        """Which of the coefficients are."""
        return np.repeat([True, False, True, False], [self.p, self.q, self.P, self.Q])

    def split(self, values: Array) -> list[Array]:
        """AR, MA, seasonal AR and seasonal MA."""
        a = self.p
        b = self.p + self.q
        c = self.size - self.Q
        return [values[:a], values[a:b], values[b:c], values[c : self.size]]

    def process(self, coefficients: Array) -> Process:
        """The polynomials for these coefficients, with the seasonal factors multiplied in."""
        ar, ma, seasonal_ar, seasonal_ma = self.split(coefficients)
        delta = ONE
        for lag in [1] * self.d + [self.s] * self.D:
            delta = np.convolve(delta, polynomial(-ONE, lag))
        return Process(
            np.convolve(polynomial(-ar), polynomial(-seasonal_ar, self.s)),
            delta,
            np.convolve(polynomial(ma), polynomial(seasonal_ma, self.s)),
        )

    def from_partials(self, partials: Array) -> Array:
        """Map the cube (-1, 1) onto the stationary and invertible coefficients (Jones 1980).

        Each factor's values are taken as partial autocorrelations, and run through the
        Durbin-Levinson recursion.
        """
        blocks = []
        for block, sign in zip(self.split(partials), (1, -1, 1, -1), strict=True):
            phi = block.copy()
            for k in range(1, len(phi)):
                phi[:k] -= phi[k] * phi[:k][::-1]
            blocks.append(sign * phi)
        return np.concatenate(blocks)

    def largest_roots(self, coefficients: Array) -> tuple[float, float]:
        """The largest modulus of an inverse root of the AR factors, and of the MA factors."""
        sizes = [
            float(np.abs(np.roots(polynomial(sign * block))).max(initial=0))
            for block, sign in zip(self.split(coefficients), (-1, 1, -1, 1), strict=True)
        ]
        return max(sizes[::2]), max(sizes[1::2])

    def safe_step(self, coefficients: Array, most: float) -> float:
        """A step for numerical derivatives that keeps the process stationary.

        Over an AR factor's inverse roots, Π (1 - |root|) bounds its size on the unit circle from
        below. The step is a twentieth of that, kept between ``most`` / 1000 and ``most``.
        """
        blocks = self.split(coefficients)[::2]
        gap = min(np.prod(1 - np.abs(np.roots(polynomial(-block)))) for block in blocks)
        return float(np.clip(gap / 20, most / 1000, most))


def polynomial(coefficients: Array, lag: int = 1) -> Array:
    """One, plus the coefficients at the multiples of ``lag``."""
    result = np.zeros(len(coefficients) * lag + 1)
    result[0] = 1
    result[lag * np.arange(1, len(coefficients) + 1)] = coefficients
    return result


def difference(x: Array, delta: Array) -> Array:
    """Apply a polynomial to each row, and keep the dates that have all their lags.

    (..., T) gives (..., T - degree).
    """
    lost = len(delta) - 1
    nobs = x.shape[-1]
    result = x[..., lost:] * delta[0]
    for lag in np.flatnonzero(delta)[1:]:
        result += delta[lag] * x[..., lost - lag : nobs - lag]
    return result


def divide(x: Array, denominator: Array) -> Array:
    """Apply the inverse of a lag polynomial that starts with 1 to each row, from rest.

    As a banded solve, since importing scipy.signal takes ten times as long as a bootstrap.
    """
    if len(denominator) == 1 or not x.size:
        return x
    nobs = x.shape[-1]
    bands = np.repeat(denominator[None, :nobs].astype(float), nobs, axis=0).T
    solved, _ = scipy.linalg.lapack.dtbtrs(bands, x.reshape(-1, nobs).T, uplo="L", diag="U")
    return solved.T.reshape(x.shape)


def expand(numerator: Array, denominator: Array, count: int) -> Array:
    """The first terms of a ratio of polynomials."""
    return divide(np.append(numerator, np.zeros(count))[:count], denominator)


def delayed(shape: Array, starts: Array) -> Array:
    """A row for each start: zeros until then, and ``shape``, (T,), from then on."""
    since = np.arange(len(shape)) - starts[:, None]
    return np.where(since >= 0, shape[np.maximum(since, 0)], 0.0)


def whiten(rows: Array, process: Process) -> tuple[Array, Array]:
    """Standardised one-step errors of rows that are already differenced, and their variances.

    ``rows`` and the errors have shape (m, N). The variances, (N,), are for shocks of variance one.

    The first p values and, after them, ar(L) u have a banded covariance (Ansley 1979), whose
    Cholesky factor gives the errors. Raises LinAlgError if the AR part is not stationary.
    """
    nobs = rows.shape[-1]
    p, q = len(process.ar) - 1, len(process.ma) - 1
    if not p and not q:
        return rows, np.ones(nobs)
    # Without an MA part, all but the first p values are shocks already.
    mixed = nobs if q else min(p, nobs)
    factor = scipy.linalg.cholesky_banded(_bands(process, mixed), lower=True, check_finite=False)
    errors = np.array(rows, dtype=float)
    if nobs > p:
        errors[:, p:] = difference(rows, process.ar)
    if len(rows):
        errors[:, :mixed] = scipy.linalg.lapack.dtbtrs(factor, errors[:, :mixed].T, uplo="L")[0].T
    return errors, np.append(factor[0] ** 2, np.ones(nobs - mixed))


def _bands(process: Process, nobs: int) -> Array:
    """That covariance, shape (bands, nobs): row h has each value's with the one h periods later."""
    ar, ma = process.ar, process.ma
    p, q = len(ar) - 1, len(ma) - 1
    bands = np.zeros((max(p - 1, q) + 1, nobs), order="F")
    bands[: q + 1] = np.correlate(ma, ma, "full")[q:, None]
    if p:
        # The covariance of u(t) with ar(L) u(t + h), which also gives the Yule-Walker equations.
        cross = np.append(np.correlate(ma, expand(ma, ar, q + 1), "full")[q:], np.zeros(p))
        lags, equations = np.arange(p + 1), np.zeros((p + 1, p + 1))
        np.add.at(equations, (lags[:, None], np.abs(lags[:, None] - lags)), ar)
        gamma, pure = np.linalg.solve(equations, np.column_stack([cross[: p + 1], lags == 0])).T
        np.linalg.cholesky(pure[np.abs(lags[:, None] - lags)])  # It fails unless stationary.
        h, t = np.arange(len(bands))[:, None], np.arange(min(p, nobs))
        bands[:, : len(t)] = np.where(h + t < p, gamma[np.minimum(h, p)], cross[h])
    return bands[:nobs]


def _carry(past: Array, inputs: Array, denominator: Array) -> Array:
    """Continue ``denominator(L) x = inputs``, (m, steps), from the last values of ``past``."""
    order = len(denominator) - 1
    steps = inputs.shape[-1]
    known = np.hstack([past[:, past.shape[-1] - order :], np.zeros_like(inputs)])
    return divide(inputs - difference(known, denominator)[:, :steps], denominator)


def extrapolate(rows: Array, process: Process, steps: int) -> tuple[Array, Array]:
    """The best linear forecasts of each row, given its finite past, and their error loadings.

    ``rows``, (m, T), gives shapes (m, steps) and (q, steps), where q is the degree of the MA part.

    The second result has a row for each source of error that lies in the past: what the sample
    leaves unknown of the last shocks. Errors from future shocks follow the psi weights.
    """
    changes = difference(rows, process.delta)
    count, nobs = changes.shape
    q = len(process.ma) - 1
    inputs = np.zeros((count, steps + q))
    unknown = np.zeros((q, steps + q))
    if q:
        # Whitening is linear, and the forecasts are the values whose one-step errors are zero.
        padded = np.block([[changes, np.zeros((count, q))], [np.zeros((q, nobs)), np.eye(q)]])
        errors = whiten(padded, process)[0][:, nobs:]
        loadings = np.linalg.inv(errors[count:])
        ahead = np.hstack([changes, -errors[:count] @ loadings])
        inputs[:, :q] = difference(ahead, process.ar)[:, -q:]
        total = loadings @ delayed(expand(process.ar, ONE, q), np.arange(q))
        future = delayed(process.ma[:q], np.arange(q))
        values, vectors = np.linalg.eigh(total.T @ total - future.T @ future)
        unknown[:, :q] = (vectors * np.sqrt(np.maximum(values, 0))).T
    forecasts = _carry(rows, _carry(changes, inputs[:, :steps], process.ar), process.delta)
    return forecasts, divide(unknown[:, :steps], process.full_ar)


def error_variances(psi: Array, unknown: Array) -> Array:
    """Of the forecasts at each step h, for shocks of variance one: shape (steps,).

    They are Σ ψ(j)² over j < h, plus the squares of `extrapolate`'s loadings at h.
    """
    return np.cumsum(psi**2) + dot(unknown.T, unknown.T)
