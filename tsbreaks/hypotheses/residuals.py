"""Tests of a regression's residuals. Large values reject.

    breusch-godfrey, ljung-box    H0: no autocorrelation
    breusch-pagan, white, arch    H0: a constant variance
    reset                         H0: the regression is linear
    jarque-bera                   H0: normal errors

The standard p-value is the textbook's, which takes all the other hypotheses to hold as well. The
bootstrap imposes the test's own alone. For the first two it gives each residual a random sign. For
a constant variance it draws the shocks of an autoregression with replacement, for RESET it gives
those random signs, and for normality it puts Gaussian ones in their place.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Call, Option
from tsbreaks.errors import TsbreaksError, check_integer
from tsbreaks.estimation import statistics
from tsbreaks.estimation.equations import second_step
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.feedback import feeds_back, own_lags
from tsbreaks.estimation.noise.of_fit import ljung_box_lags
from tsbreaks.estimation.regressors import exogeneity_notes
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.least_squares import RegressionTest
from tsbreaks.hypotheses.options import ResidualLagOptions
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.testable import check_testable, refuse_chosen_terms
from tsbreaks.nulls.classical import chi_square, fisher
from tsbreaks.nulls.resampling import Resampler, SmoothResampler
from tsbreaks.nulls.sieve import Sieve, stationary_sieve
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics import residuals
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.linalg import Array, independent, orthonormal, residualize


class Kind(NamedTuple):
    name: str
    symbol: str
    null: str
    alternative: str


_UNCORRELATED = "are uncorrelated", "are autocorrelated"
_CONSTANT = "have a constant variance"
KINDS = {
    "breusch-godfrey": Kind("Breusch-Godfrey", "LM", *_UNCORRELATED),
    "ljung-box": Kind("Ljung-Box", "Q", *_UNCORRELATED),
    "breusch-pagan": Kind("Breusch-Pagan", "LM", _CONSTANT, "vary more at some regressors' values"),
    "white": Kind("White", "LM", _CONSTANT, "vary more at some regressors' values"),
    "arch": Kind("ARCH", "LM", _CONSTANT, "have clusters of large values"),
    "reset": Kind("RESET", "F", "hold no curvature", "hold a curvature that the formula lacks"),
    "jarque-bera": Kind("Jarque-Bera", "JB", "are normal", "are not normal"),
}
SERIAL = ("breusch-godfrey", "ljung-box")
LAGGED = (*SERIAL, "arch")
# These need no regressors, and so suit the shocks of any model.
_OF_SHOCKS = ("ljung-box", "arch", "jarque-bera")
_MIN_DF_RESID = 5
# None of these tests needs stationary noise, so the bootstrap's may come this near a unit root.
_MAX_PERSISTENCE = 0.999


def residual_test(method: str, estimate: Estimate, options: ResidualLagOptions) -> Procedure:
    """On the regression, a relation's error-correction equation, or the shocks of a noise."""
    design = estimate.design
    if estimate.noise:
        return ShockTest(method, estimate, options)
    check_testable(design)
    if design.formula.estimated is not None:
        raise TsbreaksError(
            "The residual tests have no null distribution for estimated break dates. If the "
            "breaks are plain, write their dates in the formula; {} finds them.",
            Call("find_breaks"),
        )
    if estimate.short_run:
        design = estimate.short_run.equation.design
    elif estimate.long_run:  # The relation's own errors are free to be autocorrelated.
        design = second_step(design, estimate.resid, "ect", None).design
    return ResidualTest(method, design, options)


def _lags(method: str, options: ResidualLagOptions, design: Design, nobs: int, fitted: int) -> int:
    """Those of the test, or zero if it has none. ``fitted`` counts any ARMA coefficients."""
    if method not in LAGGED:
        return 0
    if options.lags is not None:
        return check_integer("lags", options.lags, 1, limits.LAGS)
    if method == "arch":
        return statistics.arch_lags(nobs)
    if method == "ljung-box":
        return ljung_box_lags(design, nobs, fitted)
    period = design.calendar.natural_period or 0
    return max(1, min(int(period) if 4 <= period <= 12 else 4, nobs // 8))


def _require(nobs: int, needed: int, name: str) -> None:
    if nobs < needed:
        raise TsbreaksError(
            f"The {name} test needs at least {needed} observations here; there are {nobs}. Use "
            "fewer lags or terms."
        )


def _of_shocks(method: str, e: Array, lags: int) -> Array:
    if method == "ljung-box":
        return residuals.ljung_box(autocorrelations(e, lags), e.shape[-1])[:, -1]
    return residuals.arch(e, lags) if method == "arch" else residuals.jarque_bera(e)


def _outcome(values: Array, lags: int) -> Outcome:
    return Outcome({"statistic": values}, np.full(len(values), lags) if lags else None)


class ResidualTest(RegressionTest):
    """One of `KINDS` after least squares. ``df`` is the statistic's degrees of freedom."""

    undefined = "The statistic is undefined for these data: the residuals all have one size."

    def __init__(self, method: str, design: Design, options: ResidualLagOptions) -> None:
        super().__init__(design, options)
        self.method = method
        self.name, self.symbol, null, alternative = KINDS[method]
        self.null = f"the errors of {design.response} {null}"
        self.alternative = f"the errors of {design.response} {alternative}"
        self.lags = _lags(method, options, design, design.nobs, len(own_lags(design)))
        self.df = self.lags or 2
        if method in ("breusch-pagan", "white"):
            self.df = len(self._kept)
        if method == "reset":
            self._check_powers()
        used = 2 * self.df if method == "arch" else self.df
        _require(design.nobs, len(design.columns) + used + _MIN_DF_RESID, self.name)

    def _variables(self, matrix: Array) -> Array:
        """What the variance may depend on."""
        return residuals.products(matrix) if self.method == "white" else matrix

    @cached_property
    def _kept(self) -> list[int]:
        """Those of the variables that add something to a constant, and to each other."""
        design, width = self.design, len(self.design.columns)
        count = width * (width + 1) // 2
        if self.method == "white" and count > limits.WHITE_TERMS:
            raise TsbreaksError(
                f"White's test would have {count:,} squares and products; the limit is "
                f"{limits.WHITE_TERMS}. Use 'breusch-pagan'."
            )
        rows = np.vstack([np.ones(design.nobs), self._variables(design.matrix)])
        kept = [i - 1 for i in independent(rows)[1:]]
        if not kept:
            raise TsbreaksError(
                "The {} test needs a regressor for the variance to depend on. For a change over "
                "time, use {}.",
                self.name,
                Call("variance_test"),
            )
        return kept

    def _check_powers(self) -> None:
        design = self.design
        fitted = design.y - design.residuals
        flat = not np.ptp(fitted) > 1e-9 * np.ptp(design.y)
        if flat or len(residuals.powers(fitted, design.basis, design.has_constant)) < 2:
            raise TsbreaksError(
                "RESET needs a trend or a regressor that takes many values. Powers of these "
                "fitted values add nothing to the formula."
            )

    @property
    def cost(self) -> float:
        width = len(self.design.columns) * (4 if self.feedback else 1) + self.df
        return self.design.nobs * (0.05 + width * (0.015 + 0.0005 * width))

    def measure(self, y: Array, design: Design) -> Outcome:
        return self._on(y, design.matrix, design.basis)

    def run(self, y: Array) -> Outcome:
        if self.feedback is None or np.array_equal(y, self.series):
            return self.measure(y, self.design)
        matrices = self.feedback.matrix(y)
        return self._on(y, matrices, orthonormal(matrices))

    def _on(self, y: Array, matrix: Array, basis: Array) -> Outcome:
        e = residualize(y[:, None], basis)[:, 0]
        if self.method in _OF_SHOCKS:
            values = _of_shocks(self.method, e, self.lags)
        elif self.method == "breusch-godfrey":
            values = residuals.breusch_godfrey(e, basis, self.lags)
        elif self.method == "reset":
            added = residuals.powers(y - e, basis, self.design.has_constant)
            values = residuals.reset(e, added, self._df_resid)
        else:
            values = residuals.on_squares(e, self._variables(matrix)[..., self._kept, :])
        return _outcome(values, self.lags)

    @property
    def _df_resid(self) -> int:
        return self.design.nobs - len(self.design.columns) - self.df

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        """The textbook's, but for Ljung-Box beside lags of y, where χ² does not hold."""
        reference = super().reference(name, outcome, item)
        if self.method == "reset":
            finite = reference.finite if self.feedback else None
            return Reference(name, finite, fisher(self.df, self._df_resid))
        if self.method == "ljung-box" and self.feedback:
            return reference
        return reference._replace(standard=chi_square(self.df))

    def resampler(self, y: Array) -> Resampler:
        design = self.design
        e = residualize(y[None], design.basis)[0]
        sieve = Sieve(e)
        finish: Callable[[Array], Array] | None = partial(np.add, y - e)
        if self.feedback is not None or feeds_back(design):
            finish = super().resampler(y).finish
        elif self.method not in SERIAL:
            sieve = stationary_sieve(y, design.basis, _MAX_PERSISTENCE, even=self.method != "reset")
        if self.method == "jarque-bera":
            return SmoothResampler(sieve, finish, gaussian=True)
        return Resampler(sieve, finish, wild=self.method in (*SERIAL, "reset"))

    def doubts(self) -> list[str]:
        """What would make this test reject though its own H0 holds."""
        found = self.own_resampler.oddities() if self.method in (*SERIAL, "reset") else []
        found = [reason for reason in found if "MA term" not in reason]
        first = autocorrelations(self.design.residuals, 1)[0]
        if self.method not in SERIAL and abs(first) > 2 / np.sqrt(self.design.nobs):
            found.append("autocorrelated residuals")
        seasonal = self.design.deterministics.has("seasonal")
        crowded = len(self.design.columns) + self.df > self.design.nobs / 10
        return found + ["many terms for their length"] * (crowded or seasonal)

    def describe(self, name: str) -> Description:
        described = Description(self.design.nobs - self.lags * (self.method == "arch"))
        described.setting += [("Lags", str(self.lags))] * bool(self.lags)
        described.details["df"] = self.df
        if self.method == "reset" or (feeds_back(self.design) and self.feedback is None):
            described.notes += exogeneity_notes(self.design)
        return described


class ShockTest(Procedure):
    """On the standardised one-step errors of a fit with ``errors=``, as its summary has them."""

    tail: Tail = "upper"

    def __init__(self, method: str, estimate: Estimate, options: ResidualLagOptions) -> None:
        super().__init__(estimate.design, options)
        refuse_chosen_terms(estimate.design)
        if method not in _OF_SHOCKS:
            raise TsbreaksError(
                "The {} test is for least squares. After {}, use 'ljung-box', 'arch' or "
                "'jarque-bera'.",
                KINDS[method].name,
                Option("errors"),
            )
        self.method = method
        self.name, self.symbol, null, alternative = KINDS[method]
        self.null = f"the shocks of {estimate.design.response} {null}"
        self.alternative = f"the shocks of {estimate.design.response} {alternative}"
        self.shocks = statistics.even_shocks(estimate)
        fitted = estimate.noise.arma_parameters
        self.lags = _lags(method, options, estimate.design, len(self.shocks), fitted)
        self.df = self.lags - fitted if method == "ljung-box" else self.lags or 2
        if self.df < 1:
            raise TsbreaksError(
                f"The Ljung-Box test needs more lags than the noise's {fitted} coefficients."
            )
        _require(len(self.shocks), 2 * self.lags + _MIN_DF_RESID, self.name)

    @property
    def series(self) -> Array:
        return self.shocks[None]

    def run(self, y: Array) -> Outcome:
        return _outcome(_of_shocks(self.method, y, self.lags), self.lags)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, standard=chi_square(self.df))

    def resampler(self, y: Array) -> Resampler:
        raise TsbreaksError("After {} the residual tests have no bootstrap.", Option("errors"))

    def describe(self, name: str) -> Description:
        setting = [("Lags", str(self.lags))] * bool(self.lags)
        return Description(len(self.shocks), [*setting], {"df": self.df})
