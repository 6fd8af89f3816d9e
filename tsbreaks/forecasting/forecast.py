"""Forecasts of the formula's terms and of the noise, with intervals."""

from __future__ import annotations

import html
import textwrap
from typing import Any

import numpy as np
import scipy

from tsbreaks.advice import Option, Phrase, say
from tsbreaks.errors import TsbreaksError, check_between, check_flag, listing
from tsbreaks.estimation import statistics
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.interventions import NOT_CONVERGED, Responses
from tsbreaks.estimation.noise.arima import NEAR_UNIT_ROOT
from tsbreaks.estimation.trimming import fit_trim_notes
from tsbreaks.forecasting.inputs import Future
from tsbreaks.formula.factors import Fourier
from tsbreaks.nulls.pretest import unit_root_pvalues
from tsbreaks.numerics.arma import Order, divide, error_variances, extrapolate
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.report.contract import ResultFrame


class Forecast(ResultFrame):
    """What `Fit.forecast` and `Fit.predict` return: a DataFrame that prints its notes.

    The columns are ``mean``, ``se``, ``lower`` and ``upper``. ``attrs`` holds the ``notes``,
    ``alpha``, the ``response`` that is forecast, and ``noise_se``: the standard errors if the
    coefficients were known, in the units of the formula.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile")).forecast(1).attrs["alpha"]
    0.05
    """

    _title = "Forecasts"

    @property
    def _constructor(self) -> type[Forecast]:
        return Forecast

    def _notes(self) -> list[str]:
        return [f"Note: {note}" for note in self.notes]

    def __repr__(self) -> str:
        notes = (textwrap.fill(note, 80, subsequent_indent="  ") for note in self._notes())
        return "\n".join([super().__repr__(), *notes])

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table and table + "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())


class _Path:
    """The forecasts as a function of the shape, at the estimated linear coefficients."""

    def __init__(self, estimate: Estimate, future: Future) -> None:
        self.design, self.future = estimate.design, future
        self.responses = Responses(
            self.design, estimate.noise._order if estimate.noise else Order()
        )
        self.kept, self.steps = self.responses.kept, len(future.index)
        self.coefficients, self.shape = np.split(estimate.params, [len(self.kept)])
        terms = [self.design.columns[i].term for i in self.kept]
        self.lags = {terms.index((f,)): lag for f, lag in future.own_lags.items() if (f,) in terms}
        self.feedback = np.append(1.0, np.zeros(max(self.lags.values(), default=0)))
        for row, lag in self.lags.items():
            self.feedback[lag] -= self.coefficients[row]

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

    def at(self, shape: Array) -> tuple[Array, Array, Array]:
        """The forecasts, their slopes in the linear coefficients, and their error variances."""
        process = self.responses.order.process(shape)
        past, rows = np.split(self.matrix(shape)[self.kept], [self.design.nobs], axis=1)
        noise = self.design.y - self.coefficients @ past
        carried, unknown = extrapolate(np.vstack([noise, past]), process, self.steps)
        mean = divide(self.coefficients @ rows + carried[0], self.feedback)
        for row, lag in self.lags.items():
            rows[row, lag:] = mean[: max(self.steps - lag, 0)]
        psi, unknown = (divide(x, self.feedback) for x in (process.psi(self.steps), unknown))
        return mean, divide(rows - carried[1:], self.feedback), error_variances(psi, unknown)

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


def forecast(estimate: Estimate, future: Future, alpha: Any, original_units: Any) -> Forecast:
    """The variance is that of the noise plus, by the delta method, that of the coefficients."""
    design, alpha = estimate.design, check_between("alpha", alpha, 0, 1)
    assert design.formula.response is not None
    base = design.formula.response.log_base
    if check_flag("original_units", original_units) and not base:
        raise TsbreaksError(
            f"original_units= undoes a logarithm, but the response is {design.response}. "
            + say(
                "Leave it out; for levels from differences, fit the level with {}.",
                Option("errors", Phrase("(p, 1, q)", "p,1,q")),
            )
        )
    path, e = _Path(estimate, future), statistics.shocks(estimate)
    path.check_identified()
    df = len(e) - len(estimate.names)
    # Maximum likelihood divides by T. With this correction white noise gives the exact interval.
    inflation = len(e) / df if estimate.noise else 1.0
    with np.errstate(all="ignore"):
        try:
            mean, slopes, variances = path.at(path.shape)
            spread = np.vstack([slopes, path.shape_slopes()]).T @ estimate.root
        except TsbreaksError:
            raise
        except (ValueError, np.linalg.LinAlgError):
            raise TsbreaksError(
                "The noise is too close to a unit root to forecast. Raise d in {}.",
                Option("errors"),
            ) from None
        se = np.sqrt(variances * dot(e, e) / df + inflation * dot(spread, spread))
        reach = -scipy.special.stdtrit(df, alpha / 2) * se
        columns = {"mean": mean, "se": se, "lower": mean - reach, "upper": mean + reach}
        name, notes = design.response, _cautions(estimate, future)
        if original_units and base:
            columns = _unlogged(columns, base)
            name = name[name.index("(") + 1 : -1].strip()
            notes.append(
                f"In the units of {name}, mean and se are those of a lognormal distribution, so "
                "the mean lies above the median and the interval is not symmetric."
            )
    table = Forecast(columns, index=future.index)[future.shown]
    if (bad := np.flatnonzero(~np.isfinite(table.to_numpy()).all(axis=1))).size:
        raise TsbreaksError(
            f"The forecasts overflow at step {bad[0] + 1:,}. Ask for fewer steps"
            f"{', or leave out original_units=' if original_units else ''}."
        )
    known = np.sqrt(variances * dot(e, e) / (df * inflation))
    table.attrs.update(
        notes=tuple(notes), alpha=alpha, response=name, noise_se=tuple(known[future.shown].tolist())
    )
    return table


def _unlogged(columns: dict[str, Array], base: float) -> dict[str, Array]:
    variance = (columns["se"] * np.log(base)) ** 2
    mean = base ** columns["mean"] * np.exp(variance / 2)
    ends = {name: base ** columns[name] for name in ("lower", "upper")}
    return {"mean": mean, "se": mean * np.sqrt(np.expm1(variance)), **ends}


def _cautions(estimate: Estimate, future: Future) -> list[str]:
    design = estimate.design
    found = list(future.notes)
    found += [note for note in estimate.notes if note in (NOT_CONVERGED, NEAR_UNIT_ROOT)]
    found += _residual_cautions(estimate)
    if estimate.noise and (order := estimate.noise._order).s:
        found += design.calendar.check_cycle(order.s, f"{order} noise")
    if design.calendar.skipped():
        found.append("Periods dropped from the sample count neither in the trend nor as lags.")
    steps = len(future.index)
    year = getattr(design.calendar.index[-1], "year", design.calendar.index[-1])
    if design.calendar.per_year and not future.given and 0 < steps - year <= 100:
        found.append(f'This is {steps:,} periods ahead. For the year, write "{steps}" in quotes.')
    if future.given:
        found.append(f"The intervals take the future values of {listing(future.given)} as certain.")
    if design.cuts:
        found.append("The intervals allow for the estimated break dates, but for no new break.")
        found += fit_trim_notes(design)
    if design.formula.factors(Fourier):
        found.append(
            "fourier() describes change inside the sample. Beyond it the waves simply repeat, "
            "which the data say nothing about."
        )
    return found


def _residual_cautions(estimate: Estimate) -> list[str]:
    correlated = statistics.residual_tests(estimate)["autocorrelation"][2] < 0.01
    if estimate.noise:
        return [statistics.NOISE_MISSES] if correlated else []
    e = estimate.resid / np.abs(estimate.resid).max()
    # The test rejects too often on a formula's residuals, so only a clear rejection counts.
    if autocorrelations(e, 1)[0] > 0.5 and not unit_root_pvalues(e[None])[0] < 0.001:
        return [
            say(
                "The residuals look integrated, or nearly so. These intervals are then too narrow, "
                "and the forecasts ignore where the series last stood. Fit with {}.",
                Option("errors", "auto"),
            )
        ]
    return (
        [
            say(
                "The residuals are autocorrelated, which these forecasts ignore, so the intervals "
                "may be too narrow. Fit with {}.",
                Option("errors", "auto"),
            )
        ]
        if correlated
        else []
    )
