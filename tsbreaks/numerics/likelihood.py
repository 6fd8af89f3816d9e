"""The exact Gaussian likelihood of a regression with ARIMA noise, and its maximum.

    y(t) = β'x(t) + u(t),    φ(L) δ(L) u(t) = θ(L) a(t),    a ~ N(0, σ²).

A regressor may be an intervention that decays at an unknown rate (Box and Tiao 1975). On the N rows
that the differences δ leave, let e be the standardised one-step errors and σ² v their variances
before standardising. Then, at the best β and σ²,

    log likelihood = -(N/2) (log(2π Σ e² / N) + 1) - ½ Σ log v.

The linear coefficients and the variance are concentrated out by generalised least squares, so
the search is only over the *shape*: the ARMA coefficients, and then any decay rates.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.arma import Order, difference, whiten
from tsbreaks.numerics.linalg import Array, collinear_rows, least_squares, orthonormal, residualize

# At a rate of one, a decaying pulse would be a step.
MOST_DECAY = 0.999
# AR partial autocorrelations are searched as their inverse tanh, up to 1 - 2e-6.
_MOST_AR = 7.0
# The most steps of the final search, which starts near its end.
_ITERATIONS = 200
# Each error where the likelihood is undefined: finite, so that the search can turn back, and far
# above those of a series scaled to about one.
_FAILED = 1e3


class Maximum(NamedTuple):
    """``point`` is in the search's coordinates, and can start another search."""

    point: Array
    shape: Array
    llf: float
    converged: bool


class Regression(NamedTuple):
    """Generalised least squares at one shape. ``root`` takes that shape as known.

    ``root``, (k, k), times its transpose is the coefficients' covariance. ``shocks`` is e and
    ``variances`` v, each of shape (N,).
    """

    coefficients: Array
    root: Array
    shocks: Array
    variances: Array


@dataclass(frozen=True, eq=False)
class Likelihood:
    """``columns`` gives the regressors, (k, T), for a shape. They and ``y`` are undifferenced."""

    y: Array
    columns: Callable[[Array], Array]
    order: Order
    decays: int = 0

    @property
    def nobs(self) -> int:
        return len(self.y) - self.order.lost

    def whitened(self, shape: Array) -> tuple[Array, Array]:
        """The response and then the regressors, (1 + k, N), and the errors' variances v, (N,)."""
        process = self.order.process(shape)
        return whiten(difference(np.vstack([self.y, self.columns(shape)]), process.delta), process)

    def regression(self, shape: Array) -> Regression | None:
        """None if the regressors are collinear at this shape."""
        rows, variances = self.whitened(shape)
        if len(rows) > 1 and collinear_rows(rows[1:]):
            return None
        fit = least_squares(rows[1:], rows[0])
        sigma = np.sqrt(np.mean(fit.residuals**2))
        return Regression(fit.coefficients, fit.root * sigma, fit.residuals, variances)

    def errors(self, shape: Array) -> Array:
        """A vector whose sum of squares falls as the likelihood rises (Ansley 1979).

        It is e times the geometric mean of √v, shape (N,).
        """
        with np.errstate(all="ignore"):
            try:
                rows, variances = self.whitened(shape)
                e = residualize(rows[:1], orthonormal(rows[1:]))[0]
                e = e * np.exp(np.log(variances).mean() / 2)
            except (ValueError, np.linalg.LinAlgError) as error:
                if isinstance(error.__cause__, ImportError):
                    raise
                e = np.full(self.nobs, np.nan)
        return e if np.isfinite(e).all() else np.full(self.nobs, _FAILED)

    def llf(self, shape: Array) -> float:
        """The log likelihood, with β and σ² at their best for this shape."""
        e = self.errors(shape)
        return float(
            -self.nobs / 2 * (np.log(2 * np.pi * max(float(e @ e), 1e-300) / self.nobs) + 1)
        )

    def shape(self, point: Array) -> Array:
        """The shape at a point of the search.

        A point holds the inverse tanh of the AR partial autocorrelations, and the MA ones and the
        decay rates as they are. So an MA root can reach the unit circle, and an AR root cannot.
        """
        arma = point[: self.order.size]
        decays = point[self.order.size :]
        partials = np.where(self.order.autoregressive, np.tanh(arma), arma)
        return np.append(self.order.from_partials(partials), decays)

    def starts(self) -> list[Array]:
        """Points to search from: white noise, and some far from it.

        Mixed models have several peaks, often near where AR and MA roots cancel.
        """
        order = self.order
        ar = self.order.autoregressive
        first = np.concatenate([np.arange(len(block)) == 0 for block in order.split(ar)])
        points = [np.zeros(order.size)]
        if order.q + order.Q:
            pairs = [(1.5, 0.8), (-1.5, -0.8), (1.0, -0.3)] if ar.any() else [(0, 0.9)]
            points += [first * np.where(ar, a, b) for a, b in pairs]
        if order.p > 1 and order.q > 1:
            for sign in (1, -1, 0):
                point = np.zeros(order.size)
                point[[0, 1, order.p, order.p + 1]] = sign, -1.3, 0.75 * sign, -0.8
                points.append(point)
        starts = [np.append(point, [0.5] * self.decays) for point in points]
        rates = (0.1, 0.9, 0.98) if self.decays else ()
        return starts + [np.append(points[0], [rate] * self.decays) for rate in rates]

    def maximise(self, starts: list[Array] | None = None, *, polish: bool = True) -> Maximum:
        """Gauss-Newton from each start, and then quasi-Newton from the best of them.

        The second has converged if no slope that points into the bounds is left.
        """
        if not self.order.size + self.decays:
            return Maximum(np.empty(0), np.empty(0), self.llf(np.empty(0)), True)
        from scipy import optimize

        edge = np.where(self.order.autoregressive, _MOST_AR, 1.0)
        low = np.append(-edge, [0] * self.decays)
        high = np.append(edge, [MOST_DECAY] * self.decays)

        def loss(point: Array) -> float:
            return -self.llf(self.shape(point))

        with np.errstate(all="ignore"):
            ends = [
                optimize.least_squares(
                    # The offset keeps the first trust region, which scales with x, from vanishing.
                    lambda x: self.errors(self.shape(x - 1)),
                    np.clip(start, low + 1e-4, high - 1e-4) + 1,
                    bounds=(low + 1, high + 1),
                    ftol=1e-3 / self.nobs,
                    max_nfev=40,
                )
                for start in starts or self.starts()
            ]
            best = min(ends, key=lambda end: end.cost)
            point = np.clip(best.x - 1, low, high)
            converged = best.status > 0
            if polish:
                base = loss(point)
                end = optimize.minimize(
                    lambda x: loss(x) - base,
                    point,
                    method="L-BFGS-B",
                    jac="3-point",
                    bounds=optimize.Bounds(low, high),
                    options={"maxiter": _ITERATIONS, "ftol": 1e-11, "gtol": 1e-6},
                )
                point = end.x
                slope = np.clip(point - end.jac, low, high) - point
                converged = np.abs(slope).max() < min(1e-3 * np.sqrt(self.nobs), 0.5)
        return Maximum(point, self.shape(point), -loss(point), bool(converged))

    def covariance_root(self, shape: Array, at: Regression) -> tuple[Array, bool]:
        """A root of the inverse observed information, for the coefficients and then the shape.

        With H the concentrated likelihood's curvature, by central differences, and G the slope of β
        in the shape, the shape has covariance H⁻¹, and β has G H⁻¹ G' more than it would at a known
        shape. The root is square, of size k + len(shape).

        If the likelihood is not concave there, the flag is False and the information is that
        of Gauss and Newton.
        """
        size = len(shape)
        width = len(at.coefficients)
        if not size:
            return at.root, True
        step = self.order.safe_step(shape, 1e-4)
        moves = step * np.eye(size)
        centre = self.llf(shape)

        def curvature(move: Array) -> float:
            return (2 * centre - self.llf(shape + move) - self.llf(shape - move)) / step**2

        information = np.diag([curvature(move) for move in moves])
        for i, j in combinations(range(size), 2):
            both = curvature(moves[i] + moves[j]) - information[i, i] - information[j, j]
            information[i, j] = information[j, i] = both / 2
        values, vectors = np.linalg.eigh(information)
        concave = bool(values[0] > 1e-3)
        if not concave:
            e = self.errors(shape)
            slopes = np.array([self.errors(shape + m) - self.errors(shape - m) for m in moves])
            values, vectors = np.linalg.eigh(slopes @ slopes.T / (4 * step**2 * np.mean(e**2)))
        own = vectors / np.sqrt(np.maximum(values, 1e-6))
        # The coefficients inherit the shape's uncertainty through their slope in it.
        slope = np.array([self._slope(shape, move, at) / step for move in moves]).T
        return np.block([[at.root, slope @ own], [np.zeros((size, width)), own]]), concave

    def _slope(self, shape: Array, move: Array, at: Regression) -> Array:
        """Half the change in β from ``shape - move`` to ``shape + move``."""
        sides = []
        for point in (shape + move, shape - move):
            try:
                sides.append((self.regression(point) or at).coefficients)
            except (ValueError, np.linalg.LinAlgError):  # The step left the stationary region.
                sides.append(at.coefficients)
        return (sides[0] - sides[1]) / 2
