"""Tests of a constant variance.

With e the least-squares residuals and v(t) = e(t)² / mean(e²) - 1, the statistic is

    κ = max |v(1) + ... + v(t)| / √(T ω²).

H0 is a constant variance, and large values reject. Inclán and Tiao (1994) take ω² = 2, which holds
for independent normal errors. Sansó, Aragó and Carrion's (2004) κ₂ takes the long-run variance of
v.

Both tend to Kolmogorov's law, which serves for long series. Otherwise the test is simulated with
the design's regressors. The bootstrap, our own, allows the variance to cluster under H0.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from tsbreaks.advice import Call, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.regressors import exogeneity_notes
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.least_squares import RegressionTest, persistence_notes
from tsbreaks.hypotheses.options import KernelOptions
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.nulls.checks import jarque_bera
from tsbreaks.nulls.classical import KOLMOGOROV
from tsbreaks.nulls.clustering import ClusteredResampler
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.linalg import Array, residualize
from tsbreaks.numerics.long_run import choose_estimator
from tsbreaks.numerics.stability import centred_squares

FEWEST = 10  # residuals, in a sample or in a stretch of it


def peak_of(path: Array) -> int:
    """How many rows come before the break: where the sums, shape (T,), are furthest from zero."""
    return int(np.abs(path[:-1]).argmax()) + 1


class VarianceTest(RegressionTest):
    """The cumulative sum of the squared residuals, centred."""

    family = "variance test"
    symbol = "kappa"
    wild = False
    undefined = "The statistic is undefined for these data: the residuals all have one size."

    def __init__(self, method: str, design: Design, options: KernelOptions) -> None:
        super().__init__(design, options)
        if design.formula.estimated is not None:
            raise TsbreaksError(
                "The test has no null distribution for estimated break dates. If the breaks are "
                "plain, write their dates in the formula; {} finds them.",
                Call("find_breaks"),
            )
        if design.nobs < (needed := len(design.columns) + FEWEST):
            raise TsbreaksError(
                f"This test needs at least {needed} observations; there are {design.nobs}."
            )
        self.name = "Inclán-Tiao"
        self.lrv = None
        if method == "kappa2":
            self.name = "Sansó-Aragó-Carrion"
            self.lrv = choose_estimator(options.lags, options.lrv, design.nobs)
        else:
            options.refuse(f"the {method!r} test", "lags", "lrv")
        self.null = f"the errors of {design.response} have a constant variance"
        self.alternative = f"the variance of the errors of {design.response} changes"

    def resampler(self, y: Array) -> Resampler:
        usual = super().resampler(y)
        return ClusteredResampler(usual.sieve, usual.finish, wild=False)

    def limit(self, name: str) -> Distribution:
        return KOLMOGOROV

    def measure(self, y: Array, design: Design) -> Outcome:
        path, bandwidth = centred_squares(residualize(y, design.basis), self.lrv)
        statistics = {self.statistic: path.statistic}
        if self.lrv is None:
            return Outcome(statistics, extras={"path": path.values})
        return Outcome.with_kernel(statistics, self.lrv, bandwidth, path=path.values)

    def describe(self, name: str) -> Description:
        design = self.design
        path = self.outcome.extras["path"][0]
        e = self.design.residuals
        described = Description(design.nobs)
        if self.lrv is not None:
            described = self.describe_kernel(design.nobs, self.lrv)
        cut = peak_of(path)
        before, after = (np.sqrt(np.mean(part**2)) for part in np.split(e, [cut]))
        text = f"{design.calendar.boundary(cut)}, s.d. from {before:.4g} to {after:.4g}"
        described.setting.append(("Peak", text))
        described.path_kind = "signed"
        described.details["path"] = partial(pd.Series, path, design.calendar.index, name="path")
        described.details |= {"sd_before": float(before), "sd_after": float(after)}
        described.details["date"] = design.dates([cut])[0]
        described.notes += persistence_notes(design) + exogeneity_notes(design)
        clustered = autocorrelations(e**2, 1)[0] > 2.6 / np.sqrt(len(e))  # the 0.5% point
        if self.lrv is None and (clustered or jarque_bera(e).pvalue < 0.05):
            described.notes.append(
                say(
                    "This form needs independent normal errors, which these are not. Use {}.",
                    Call("variance_test", "kappa2"),
                )
            )
        return described
