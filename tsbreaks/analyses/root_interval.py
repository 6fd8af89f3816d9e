"""An interval for the root, and for how long a shock lasts, by Hansen's (1999) grid bootstrap.

    e(t) = ρ e(t-1) + φ(1) Δe(t-1) + ... + φ(k) Δe(t-k) + ε(t),

for the detrended series e. ρ is the sum of the autoregressive coefficients. At each ρ of a grid up
to one, φ is fitted given ρ, and series are rebuilt from the residuals with random signs. The
interval holds the roots whose t ratio is not extreme among those draws.

The response to a shock depends on φ too. So its band and the half-life's interval are percentiles
over pairs of a confidence bound for ρ, and a φ from its normal law given that. That is our own.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import AdfOptions, LagOptions
from tsbreaks.hypotheses.pvalues import QUICK, PValueMethod
from tsbreaks.hypotheses.regressions import lag_row
from tsbreaks.hypotheses.unit_root import AdfTest
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.inversion import Family
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import Sieve
from tsbreaks.numerics import unit_root
from tsbreaks.numerics.arma import ONE, difference, divide, expand
from tsbreaks.numerics.dickey_fuller import Lags
from tsbreaks.numerics.linalg import Array, cholesky, gram, least_squares
from tsbreaks.report.blocks import Cell, fixed

_DRAWS = 399
# The grid's step in standard errors, and about how many nodes that takes.
_STEP, _NODES = 1.0, 8
# A response is followed this far, first quickly.
_HORIZONS = (200, 10_000)
DISAGREE = (
    "The root's interval and the {} test differ on whether the root may be 1. The interval is "
    "two-sided, and rests on the plain ADF regression."
)


def autoregression(coefficients: Array) -> Array:
    """The polynomial in levels, from the coefficients of the lagged level and lagged changes."""
    return np.append(1, -np.diff(np.concatenate([[-1 - coefficients[0]], coefficients[1:], [0]])))


def half_life(coefficients: Array) -> float:
    """When the response to a shock first falls to half, for the same coefficients."""
    for horizon in _HORIZONS if coefficients[0] < 0 else ():
        with np.errstate(all="ignore"):
            response = expand(ONE, autoregression(coefficients), horizon + 1)
        (halved,) = np.nonzero(response <= 0.5)
        if halved.size and np.abs(response[: halved[0]]).max() <= 1e100:
            before, after = response[halved[0] - 1 : halved[0] + 1]
            if after > 0:  # Geometric interpolation is exact for an AR(1).
                return float(halved[0] - 1 + math.log(0.5 / before) / math.log(after / before))
            return float(halved[0] - 1)  # Its limit, for a response that is gone in one step.
    return math.inf


@dataclass(frozen=True, eq=False)
class RootInterval:
    """The ``test`` gives the regression, its lags, and the draws and seed."""

    test: AdfTest
    alpha: float

    @classmethod
    def of(cls, design: Design, options: LagOptions, alpha: float) -> RootInterval:
        """By default BIC chooses the lags, or the modified AIC if the changes have an MA term."""
        test = AdfTest(design, options.recast(AdfOptions))
        has_ma = test.checked_resampler(design.y).sieve.ma
        if options.lags is None:
            test = AdfTest(design, options.recast(AdfOptions, lags="maic" if has_ma else "bic"))
        if not np.isfinite(test.outcome.statistics["tau"][0]):
            raise TsbreaksError(test.undefined)
        return cls(test, alpha)

    @cached_property
    def _lags(self) -> Lags:
        chosen, plan = self.test.outcome.chosen_lags, self.test.lags
        return Lags(None, chosen, plan.max_lags, True) if plan.common else Lags.fixed(chosen)

    @property
    def _cost(self) -> float:
        return self.test.design.nobs * (0.04 + 0.004 * self._lags.max_lags)

    @property
    def _draws(self) -> int:
        return max(self.test.pvalues.draws or _DRAWS, math.ceil(10 / self.alpha) - 1)

    @property
    def is_quick(self) -> bool:
        return _NODES * self._draws * self._cost < QUICK

    def _estimates(self, y: Array) -> tuple[Array, Array]:
        """Each series' root and its standard error."""
        fit = unit_root.adf(y, self.test.terms, self.test.form, self._lags)
        return 1 + fit.gamma, fit.gamma / fit.tau

    @cached_property
    def _regression(self) -> tuple[Array, Array, Array]:
        """The detrended series, the regression's variables, and its residuals."""
        test, count = self.test, self._lags.min_lags
        e = test.terms.masked.residuals(test.series)
        first = self._lags.max_lags + 1
        controls = unit_root.controls_for(test.terms, test.form)
        detrended = unit_root.detrend(test.series, test.terms, test.form)
        (rows,), _, _ = unit_root.partialled_rows(detrended, controls, count, first)
        return e[0], rows, least_squares(rows[:-1], rows[-1]).residuals

    @cached_property
    def _given_root(self) -> tuple[Array, Array, Array]:
        """φ at ρ = 1, its slope in ρ, and a root of its covariance under any variance."""
        _, rows, shocks = self._regression
        if len(rows) == 2:
            return np.empty(0), np.empty(0), np.empty((0, len(shocks)))
        fit = least_squares(rows[1:-1], rows[-1])
        slope = -fit.root @ (fit.basis @ rows[0])
        return fit.coefficients, slope, fit.root @ (fit.basis * shocks)

    def _coefficients(self, root: float) -> Array:
        at_one, slope, _ = self._given_root
        return np.append(root - 1, at_one + slope * (root - 1))

    def _at(self, root: float) -> tuple[float, Distribution]:
        e, _, shocks = self._regression
        ar, start = autoregression(self._coefficients(root)), e[: -len(shocks)]
        # These inputs make each series begin as the data do.
        opening = difference(np.pad(start, (len(ar) - 1, 0)), ar)

        def rebuilt(drawn: Array) -> Array:
            return divide(np.hstack([np.tile(opening, (len(drawn), 1)), drawn]), ar)

        def t_ratios(y: Array) -> dict[str, Array]:
            estimates, errors = self._estimates(y)
            return {"t": (estimates - root) / errors}

        method = PValueMethod(True, self._draws, self.test.pvalues.seed)
        drawn = method.resampled(Resampler(Sieve(shocks), rebuilt), t_ratios, self._cost)
        return float(t_ratios(self.test.series)["t"][0]), drawn["t"]

    @cached_property
    def _family(self) -> Family:
        (root,), (error,) = self._estimates(self.test.series)
        bounds = min(root, 1) - 12 * error, 1.0
        return Family.around([root], _STEP * error, bounds, self._at, self.alpha)

    def check(self) -> None:
        """Run the bootstrap, which refuses a series that it cannot rebuild."""
        assert len(self._family.grid)

    @property
    def root(self) -> float:
        """The median-unbiased estimate."""
        return self._family.summary(self.alpha)[0]

    @property
    def interval(self) -> tuple[float, float]:
        return self._family.summary(self.alpha)[1]

    @cached_property
    def _plausible(self) -> Array:
        """Coefficients that spread as the data leave them uncertain: shape (draws, 1 + k)."""
        roots = self._family.solve(np.arange(1, self._draws + 1) / (self._draws + 1))
        coefficients = np.array([self._coefficients(root) for root in roots])
        if count := self._lags.min_lags:
            rng = np.random.default_rng(self.test.pvalues.seed)
            spread = cholesky(gram(self._given_root[2]))
            coefficients[:, 1:] += rng.standard_normal((len(roots), count)) @ spread.T
        return coefficients

    def _ends(self, values: Array) -> Array:
        """Order statistics, since an infinite half-life cannot be interpolated."""
        rank = max(int(self.alpha / 2 * (len(values) + 1) + 1e-9), 1)
        return np.sort(values, axis=0)[[rank - 1, -rank]]

    @property
    def half_life(self) -> float:
        return half_life(self._coefficients(self.root))

    @cached_property
    def half_life_interval(self) -> tuple[float, float]:
        lower, upper = self._ends(np.array([half_life(each) for each in self._plausible])).tolist()
        upper = math.inf if self.interval[1] >= 1 else max(upper, self.half_life)
        return min(lower, self.half_life), upper

    def response(self, steps: int) -> Array:
        """To a unit shock, above the ends of its band: shape (3, steps + 1)."""
        rows = [self._coefficients(self.root), *self._plausible]
        with np.errstate(all="ignore"):
            paths = np.array([expand(ONE, autoregression(each), steps + 1) for each in rows])
        return np.vstack([paths[0], self._ends(paths[1:])])

    @property
    def lags(self) -> int:
        return self._lags.min_lags

    @property
    def lag_row(self) -> tuple[str, Cell]:
        return lag_row(self.test.lags, self._lags.min_lags)

    @property
    def level(self) -> str:
        return f"{100 * (1 - self.alpha):g}%"

    def _shown(self, root: float) -> str:
        """With enough decimals to tell the ends apart, and either from 1."""
        gap = min(np.ptp(self.interval) / 3, 1 - root)
        return "1" if root >= 1 else fixed(root, max(2, math.ceil(-math.log10(gap + 1e-6)))).text

    @property
    def in_words(self) -> str:
        (lower, upper), (shortest, longest) = self.interval, self.half_life_interval
        if lower >= 1:
            return (
                f"The {self.level} interval holds no root below 1: either shocks do not fade, or "
                "the terms are wrong."
            )
        life = f"from {periods(shortest)} to {periods(longest)} periods"
        if math.isinf(longest):
            life = f"at least {periods(shortest)} periods, with no upper end"
        ends = f"from {self._shown(lower)} to {self._shown(upper)}"
        return f"The root is {ends} ({self.level} interval), and the half-life {life}."

    def rules_out(self, only_below: bool) -> str:
        """What the interval says, for a reader whom the tests have told nothing."""
        (lower, upper), shortest = self.interval, self.half_life_interval[0]
        if lower >= 1 or (upper < 1 and not only_below):
            return self.in_words
        life = f", and a half-life under {periods(shortest)} periods" if shortest >= 1 else ""
        return (
            f"Around these terms the data do rule out a root below {self._shown(lower)}{life} "
            f"({self.level} interval)."
        )


def periods(half_life: float) -> str:
    return f"{half_life:,.{0 if half_life >= 100 else 1}f}"
