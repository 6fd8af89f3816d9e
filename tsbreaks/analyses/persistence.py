"""Between stationarity and a unit root: roots of the form 1 - 1/T^d."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tsbreaks.advice import Call
from tsbreaks.errors import TsbreaksError, check_between
from tsbreaks.estimation.noise.arima import arima, responses_of
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import GlsOptions, StabilityOptions
from tsbreaks.hypotheses.stability import StabilityTest
from tsbreaks.hypotheses.testable import require_known_terms
from tsbreaks.hypotheses.unit_root_gls import DfGlsTest
from tsbreaks.numerics.arma import ONE, Order, expand
from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.numerics.long_run import LongRunVariance, choose_estimator, long_run_variance
from tsbreaks.numerics.unit_root import gls_detrend
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, fixed, notes
from tsbreaks.report.contract import Result
from tsbreaks.report.result import TestResult, bootstrap_legend, results_frame, results_table
from tsbreaks.report.summary import Summary

_HORIZON = 10_000
_READINGS = {
    "unit root": "A unit root is not rejected: shocks may be permanent.",
    "locally persistent": (
        "The series is locally persistent: a unit root is rejected, but so is d = 0. Shocks "
        "fade, though slowly."
    ),
    "covariance stationary": (
        "The series looks covariance stationary: a unit root is rejected and d = 0 is not."
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class Persistence(Result):
    """How long shocks last, as `Fit.persistence` measures it.

    Attributes
    ----------
    verdict : {"unit root", "locally persistent", "covariance stationary"}
    alpha, alpha_plus : float
        The root from the DF-GLS regression, and the AR(1) root corrected for serial correlation.
    d, d_plus : float
        For each, -ln(1 - root) / ln T: 0 for white noise, 1 near a unit root; infinite from 1 on.
    half_life : float
        Periods until the response to a shock falls to half, in the DF-GLS regression.
    tests : dict of str to TestResult
        "DF-GLS", and "Q" for d = 0.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> found = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile")).persistence(lags=0)
    >>> found.verdict, found.half_life < 1
    ('covariance stationary', True)
    """

    _answer = ("verdict", "alpha", "alpha_plus", "d", "d_plus", "half_life")

    verdict: str
    alpha: float
    alpha_plus: float
    d: float
    d_plus: float
    half_life: float
    tests: dict[str, TestResult]
    _design: Design
    _notes: tuple[str, ...]

    @cached_property
    def arma(self) -> dict[str, float] | None:
        """``ar`` and ``ma`` of an ARMA(1, 1) for the residuals, if its fit converges."""
        design = self._design
        alone = design.with_formula(design.formula.with_terms([], intercept=False))
        try:
            noise = arima(responses_of(alone.with_response(design.residuals), Order(1, 0, 1))).noise
        except TsbreaksError:
            return None
        ar, ma = noise._coefficients.tolist()
        return {"ar": ar, "ma": ma} if noise.converged else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        arma = self.arma
        if arma and arma["ma"] < -0.5 and (arma["ar"] > 0.9 or abs(arma["ar"] + arma["ma"]) > 0.15):
            return (
                *self._notes,
                "The MA coefficient is large and negative, which makes unit-root tests reject too "
                "often. Keep lags='maic', and check with 'ng-perron'.",
            )
        return self._notes

    def to_frame(self) -> pd.DataFrame:
        """The tests, a row each."""
        return results_frame(self.tests, "test")

    def summary(self) -> Summary:
        """The roots, the half-life, both tests and the verdict."""
        rows: list[list[Cell]] = [
            ["DF-GLS regression", fixed(self.alpha, 3), fixed(self.d)],
            ["AR(1), corrected", fixed(self.alpha_plus, 3), fixed(self.d_plus)],
        ]
        life = f"{self.half_life:.1f} periods" if math.isfinite(self.half_life) else "unbounded"
        about: list[tuple[str, Cell]] = [*self.tests["DF-GLS"]._setting, ("Half-life", life)]
        if arma := self.arma:
            about.append(("ARMA(1, 1)", f"AR {arma['ar']:.2f}, MA {arma['ma']:.2f}"))
        labelled = {
            "DF-GLS (H0: unit root)": self.tests["DF-GLS"],
            "Q (H0: d = 0)": self.tests["Q"],
        }
        blocks: list[Block] = [
            Fields(about),
            Table(["Estimate", "Root", "d"], rows),
            results_table(labelled),
            *bootstrap_legend(self.tests.values()),
            Paragraph(_READINGS[self.verdict], "Conclusion"),
            *notes(self.notes),
        ]
        return Summary(f"Persistence: {self._design.response}", blocks)


def degree(root: float, nobs: int) -> float:
    return -math.log(1 - root) / math.log(nobs) if root < 1 else math.inf


def corrected_root(x: Array, lrv: LongRunVariance) -> Array:
    """The AR(1) slope less the bias that its errors' serial correlation causes."""
    now, before = x[..., 1:], x[..., :-1]
    root = dot(now, before) / dot(before, before)
    u = now - root[..., None] * before
    count = u.shape[-1]
    one_sided = (long_run_variance(u, lrv).variance - dot(u, u) / count) / 2
    return root - count * one_sided / dot(before, before)


def half_life(coefficients: Array) -> float:
    """From the coefficients of the lagged level and lagged differences."""
    lagged = np.append(coefficients[1:], 0)
    weights = lagged - np.append(-1 - coefficients[0], lagged[:-1])
    if coefficients[0] >= 0:
        return math.inf
    with np.errstate(all="ignore"):
        response = expand(ONE, np.append(1, -weights), _HORIZON + 1)
    (halved,) = np.nonzero(response <= 0.5)
    if not halved.size or np.abs(response[: halved[0]]).max() > 1e100:
        return math.inf
    before, after = response[halved[0] - 1 : halved[0] + 1]
    if after > 0:  # Geometric interpolation is exact for an AR(1).
        return halved[0] - 1 + math.log(0.5 / before) / math.log(after / before)
    return halved[0] - 1 + (before - 0.5) / (before - after)


class QTest(StabilityTest):
    """Lima and Xiao's Q is the OLS-CUSUM with a long-run variance."""

    family = "test"
    symbol = "Q"

    def __init__(self, design: Design, options: StabilityOptions) -> None:
        super().__init__(design, options, "ols-cusum")
        self.name = "Lima-Xiao Q"
        self.null = f"{design.response} is I(0) around {words.deterministic_part(design)}"
        self.alternative = f"{design.response} is locally persistent or has a unit root"

    @property
    def has_limit(self) -> bool:
        return self.terms.powers == 1


def persistence(
    design: Design, options: GlsOptions, lrv: str | LongRunVariance | None, alpha: float
) -> Persistence:
    require_known_terms(design, Call("persistence"))
    alpha = check_between("alpha", alpha, 0, 1)
    nobs, test = design.nobs, DfGlsTest(design, options)
    unit_root = test.result()
    estimator = choose_estimator(
        None, lrv, nobs - 1, LongRunVariance("epanechnikov", bandwidth="short")
    )
    x, cautions = gls_detrend(design.y[None], test.terms, test.c), list(unit_root.notes)
    e = design.deterministics.residuals(design.y[None])
    with np.errstate(all="ignore"):
        if np.isnan(corrected_root(x, estimator) + long_run_variance(e, estimator).variance)[0]:
            cautions.append(f"The {estimator} gave a negative variance, so Bartlett's was used.")
            estimator = LongRunVariance("bartlett", bandwidth="short")
        root_plus = float(corrected_root(x, estimator)[0])
    q = QTest(design, options.recast(StabilityOptions, lags=None, lrv=estimator)).result()
    root = unit_root.details["alpha"]
    verdict = "locally persistent" if q.reject(alpha) else "covariance stationary"
    return Persistence(
        verdict=verdict if unit_root.reject(alpha) else "unit root",
        alpha=root,
        alpha_plus=root_plus,
        d=degree(root, nobs),
        d_plus=degree(root_plus, nobs),
        half_life=float(half_life(unit_root.details["regression"]["coefficient"].to_numpy())),
        tests={"DF-GLS": unit_root, "Q": q},
        _design=design,
        _notes=tuple(cautions),
    )
