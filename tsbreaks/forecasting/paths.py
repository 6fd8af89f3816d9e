"""The distribution of the future: under a fit's own noise, or averaged over several.

Under each noise, the variance is that of the noise plus, by the delta method, that of the
coefficients (Box and Jenkins 1970, chapter 5).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tsbreaks.advice import Option
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.estimation import statistics
from tsbreaks.estimation.date_errors import date_error_root
from tsbreaks.estimation.error_correction import ErrorCorrection
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.interventions import Responses
from tsbreaks.estimation.noise.ensemble import Ensemble
from tsbreaks.forecasting.inputs import Future
from tsbreaks.nulls.mixture import Mixture
from tsbreaks.numerics.arma import Order, Process, divide, error_variances, extrapolate
from tsbreaks.numerics.linalg import Array, dot


class Outlook(NamedTuple):
    """Each has a value for every step. ``noise_se`` takes the coefficients as known."""

    mean: Array
    spread: Mixture
    noise_se: Array

    @property
    def se(self) -> Array:
        return np.hypot(self.spread.spread, self.spread.mean - self.mean)


class _Path:
    """The forecasts as a function of the noise and the coefficients."""

    def __init__(self, estimate: Estimate, future: Future) -> None:
        self.design, self.future = estimate.design, future
        self.responses = Responses(
            self.design, estimate.noise._order if estimate.noise else Order()
        )
        self.kept, self.steps = self.responses.kept, len(future.index)
        self.coefficients, self.shape = np.split(estimate.params, [len(self.kept)])
        terms = [column.term for column in self.design.columns]
        self.lags = {terms.index((f,)): lag for f, lag in future.own_lags.items() if (f,) in terms}

    def matrix(self, shape: Array) -> Array:
        matrix = self.responses.at(shape).extended(self.future.calendar, self.future.values)
        return self.responses.through_noise(matrix, shape)

    def check_identified(self) -> None:
        """A term that differencing removed must not come back to life after the sample."""
        found = self.responses.identified(self.matrix(self.responses.generic))
        if revived := [self.design.names[i] for i in found if i not in self.kept]:
            raise TsbreaksError(
                f"Differencing left no coefficient for {listing(revived)}, but the forecasts "
                "would need one. Remove the term, or take fewer differences."
            )

    def under(
        self,
        matrix: Array,
        coefficients: Array,
        process: Process,
        continued: Callable[[Array, int], tuple[Array, Array]],
    ) -> tuple[Array, Array, Array]:
        """The forecasts, their slopes in every column's coefficient, and their error variances."""
        feedback = np.append(1.0, np.zeros(max(self.lags.values(), default=0)))
        for row, lag in self.lags.items():
            feedback[lag] -= coefficients[row]
        past, rows = matrix[:, : self.design.nobs], matrix[:, self.design.nobs :].copy()
        noise = self.design.y - coefficients @ past
        carried, unknown = continued(np.vstack([noise, past]), self.steps)
        mean = divide(coefficients @ rows + carried[0], feedback)
        for row, lag in self.lags.items():
            rows[row, lag:] = mean[: max(self.steps - lag, 0)]
        psi, unknown = (divide(x, feedback) for x in (process.psi(self.steps), unknown))
        return mean, divide(rows - carried[1:], feedback), error_variances(psi, unknown)

    def at(self, shape: Array) -> tuple[Array, Array, Array]:
        """The same for the fit's own noise at this shape, with the slopes of its coefficients."""
        process, coefficients = (
            self.responses.order.process(shape),
            np.zeros(len(self.design.names)),
        )
        coefficients[self.kept] = self.coefficients
        mean, slopes, variances = self.under(
            self.matrix(shape), coefficients, process, lambda x, n: extrapolate(x, process, n)
        )
        return mean, slopes[self.kept], variances

    def shape_slopes(self) -> Array:
        step = self.responses.order.safe_step(self.shape, 5e-4)
        slopes = np.zeros((len(self.shape), self.steps))
        for slope, move in zip(slopes, step * np.eye(len(self.shape)), strict=True):
            sides = []
            for shape in (self.shape + move, self.shape - move):
                inside = self.responses.order.largest_roots(shape)[0] < 1 - 1e-9
                sides.append((self.at(shape if inside else self.shape)[0], inside))
            (up, first), (down, second) = sides
            slope[:] = (up - down) / (step * max(first + second, 1))
        return slopes


def outlook(estimate: Estimate, future: Future, ensemble: Ensemble | None) -> Outlook:
    if estimate.short_run:
        return _corrected(estimate.short_run, future)
    path = _Path(estimate, future)
    path.check_identified()
    try:
        return _averaged(path, ensemble) if ensemble else _stated(path, estimate)
    except TsbreaksError:
        raise
    except (ValueError, np.linalg.LinAlgError):
        raise TsbreaksError(
            "The noise is too close to a unit root to forecast. Raise d in {}.", Option("errors")
        ) from None


def _stated(path: _Path, estimate: Estimate) -> Outlook:
    e = statistics.shocks(estimate)
    df = len(e) - len(estimate.names)
    # Maximum likelihood divides by T. With this correction white noise gives the exact interval.
    inflation = len(e) / df if estimate.noise else 1.0
    mean, slopes, variances = path.at(path.shape)
    spread = np.vstack([slopes, path.shape_slopes()]).T @ estimate.root
    variances *= dot(e, e) / df
    se = np.sqrt(variances + inflation * dot(spread, spread))
    one = Mixture(np.ones((1, 1)), mean[None], se[None], df)
    return Outlook(mean, one, np.sqrt(variances / inflation))


def _corrected(model: ErrorCorrection, future: Future) -> Outlook:
    """An ARDL model's. A coefficient's error passes through the lags of y as a shock does."""
    design, fit, steps = model.design, model.fit, len(future.index)
    matrix = design.extended(future.calendar, future.values)
    unknown = model.columns_on(matrix, np.pad(design.y, (0, steps)))[:, -steps:]
    (y,) = model.continued(fit.coefficients, unknown, design.y, np.zeros((1, steps)))
    feedback = np.append(1.0, -model.in_levels(fit.coefficients))
    spread = divide(model.columns_on(matrix, y)[:, -steps:], feedback).T @ fit.root
    df = len(fit.residuals) - len(model.columns)
    psi = divide(np.eye(1, steps), feedback)[0]
    variances = np.cumsum(psi**2) * dot(fit.residuals, fit.residuals) / df
    se = np.sqrt(variances + dot(spread, spread))
    mean = y[-steps:]
    return Outlook(mean, Mixture(np.ones((1, 1)), mean[None], se[None], df), np.sqrt(variances))


def _averaged(path: _Path, ensemble: Ensemble) -> Outlook:
    design = path.design
    matrix = design.extended(path.future.calendar, path.future.values)
    dates = date_error_root(design, classical=False) if design.found_dates else matrix[:, :0]
    parts = []
    for member in ensemble.members:
        mean, slopes, variances = path.under(
            matrix, member.coefficients, member.process, member.continued
        )
        spread = slopes.T @ np.hstack([member.root, dates])
        parts.append((mean, member.variance * variances, dot(spread, spread)))
    means, noise, coefficients = np.swapaxes(parts, 0, 1)
    all_of = Mixture(ensemble.weights[:, None], means, np.sqrt(noise + coefficients), ensemble.df)
    mean = all_of.mean
    if best := ensemble.best:
        mean = path.under(matrix, best.coefficients, best.process, best.continued)[0]
    return Outlook(mean, all_of, np.sqrt(ensemble.weights @ noise))
