"""How long shocks last: the root's interval, and Lima and Xiao's roots of the form 1 - 1/T^d."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Call, first_line, say
from tsbreaks.analyses.root_interval import DISAGREE, RootInterval, half_life, periods
from tsbreaks.errors import TsbreaksError, check_between, check_integer
from tsbreaks.estimation.noise.arima import arima, responses_of
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import GlsOptions, StabilityOptions
from tsbreaks.hypotheses.stability import StabilityTest
from tsbreaks.hypotheses.testable import require_known_terms
from tsbreaks.hypotheses.unit_root_gls import DfGlsTest
from tsbreaks.numerics.arma import Order
from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.numerics.long_run import LongRunVariance, choose_estimator, long_run_variance
from tsbreaks.numerics.unit_root import gls_detrend
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    fixed,
    notes,
    plural,
    shown,
)
from tsbreaks.report.contract import Result
from tsbreaks.report.plots import canvas, series
from tsbreaks.report.result import TestResult, bootstrap_legend, results_frame, results_table
from tsbreaks.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A plot follows the response for about three half-lives, within these bounds.
_STEPS = (12, 200)
_READINGS = {
    "unit root": "A unit root is not rejected: shocks may be permanent.",
    "locally persistent": (
        "The series is locally persistent: a unit root is rejected, but so is a degree of 0. "
        "Shocks fade, though slowly."
    ),
    "covariance stationary": (
        "The series looks covariance stationary: a unit root is rejected and a degree of 0 is not."
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class Persistence(Result):
    """How long shocks last, as `Fit.persistence` measures it.

    Attributes
    ----------
    unbiased_root, unbiased_half_life : float
        The median-unbiased sum of the autoregressive coefficients, and the periods until the
        response to a shock falls to half.
    root_interval, half_life_interval : tuple of float
        Their intervals. If the root's reaches 1, the half-life's ends at infinity.
    verdict : {"unit root", "locally persistent", "covariance stationary"}
    alpha, alpha_plus : float
        The root from the DF-GLS regression, and the AR(1) root corrected for serial correlation.
    d, d_plus : float
        For each, Lima and Xiao's degree -ln(1 - root) / ln T: 0 for white noise, 1 near a unit
        root, and infinite from 1 on. For the d of long memory, see `Fit.memory_test`.
    half_life : float
        That of the DF-GLS regression, which is too short on average.
    tests : dict of str to TestResult
        "DF-GLS", and "Q" for a degree of 0.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> found = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile")).persistence(lags=0)
    >>> found.verdict, found.half_life < 1
    ('covariance stationary', True)
    """

    _answer: ClassVar[tuple[str, ...]] = (
        "verdict",
        "alpha",
        "alpha_plus",
        "d",
        "d_plus",
        "half_life",
    )
    _answer += ("unbiased_root", "root_interval", "unbiased_half_life", "half_life_interval")

    verdict: str
    alpha: float
    alpha_plus: float
    d: float
    d_plus: float
    half_life: float
    tests: dict[str, TestResult]
    _design: Design
    _notes: tuple[str, ...]
    _options: GlsOptions
    _level: float

    @cached_property
    def _grid(self) -> RootInterval | str:
        """The grid bootstrap, which runs when it is first needed; or why there is none."""
        try:
            grid = RootInterval.of(self._design, self._options, self._level)
            grid.check()
            return grid
        except TsbreaksError as error:
            return say("There is no interval for the root. {}", first_line(error))

    @property
    def unbiased_root(self) -> float:
        """The median-unbiased sum of the autoregressive coefficients; at most 1."""
        return math.nan if isinstance(self._grid, str) else self._grid.root

    @property
    def root_interval(self) -> tuple[float, float]:
        """The roots up to 1 that the grid bootstrap does not reject."""
        return (math.nan, math.nan) if isinstance(self._grid, str) else self._grid.interval

    @property
    def unbiased_half_life(self) -> float:
        """That at the median-unbiased root."""
        return math.nan if isinstance(self._grid, str) else self._grid.half_life

    @property
    def half_life_interval(self) -> tuple[float, float]:
        """Its interval, in periods. The upper end is infinite if the root may be 1."""
        grid = self._grid
        return (math.nan, math.nan) if isinstance(grid, str) else grid.half_life_interval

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
    def _overruled(self) -> str:
        """The conclusion, if DF-GLS misses what the interval shows only for its many lags."""
        grid, lags = self._grid, self.tests["DF-GLS"].lags or 0
        if isinstance(grid, str) or self.verdict != "unit root":
            return ""
        if grid.interval[1] >= 1 or lags <= grid.lags:
            return ""
        return (
            f"By the root's interval, shocks fade. DF-GLS does not reject a unit root, but its "
            f"rule chose {plural(lags, 'lag')} against the interval's {grid.lags}, which costs it "
            "power."
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        found, arma = list(self._notes), self.arma
        if isinstance(self._grid, str):
            found.append(self._grid)
        elif (self.root_interval[1] < 1) == (self.verdict == "unit root") and not self._overruled:
            found.append(DISAGREE.format("DF-GLS"))
        if arma and arma["ma"] < -0.5 and (arma["ar"] > 0.9 or abs(arma["ar"] + arma["ma"]) > 0.15):
            found.append(
                "The MA coefficient is large and negative, which makes unit-root tests reject too "
                "often, and the root look too small. Keep lags='maic', and check with 'ng-perron'."
            )
        return tuple(found)

    def plot(self, *, steps: int | None = None, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw the response to a unit shock, with its band. Needs the ``plot`` extra.

        Parameters
        ----------
        steps : int, optional
            The last step; by default about three half-lives.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        notes : bool
            Print the notes beneath.

        Returns
        -------
        matplotlib Axes
        """
        grid = self._grid
        if isinstance(grid, str):
            raise TsbreaksError(grid)
        usual = int(np.clip(min(3 * grid.half_life, self._design.nobs / 2), *_STEPS))
        steps = usual if steps is None else check_integer("steps", steps, 1, limits.RESPONSE_STEPS)
        ax = series.decay(ax, self._design.formula.text, grid.response(steps), self._level)
        return canvas.noted(ax, [grid.in_words, *self.notes], notes)

    def to_frame(self) -> pd.DataFrame:
        """The tests, a row each."""
        return results_frame(self.tests, "test")

    def _interval_blocks(self) -> list[Block]:
        grid = self._grid
        if isinstance(grid, str):
            return []
        lives = (grid.half_life, *grid.half_life_interval)
        rows: list[list[Cell]] = [
            ["Root", *(fixed(root, 3) for root in (grid.root, *grid.interval))],
            ["Half-life", *(fixed(life, 1) if life < math.inf else "no end" for life in lives)],
        ]
        ends = (f"{100 * share:g}%" for share in (self._level / 2, 1 - self._level / 2))
        legend = f"{grid.in_words} This is by a grid bootstrap. Lags: {shown(grid.lag_row[1])}."
        return [Table(["", "Median-unbiased", *ends], rows), Paragraph(legend)]

    def summary(self) -> Summary:
        """The root and the half-life with their intervals; then both tests, and their verdict."""
        rows: list[list[Cell]] = [
            ["DF-GLS regression", fixed(self.alpha, 3), fixed(self.d)],
            ["AR(1), corrected", fixed(self.alpha_plus, 3), fixed(self.d_plus)],
        ]
        life = f"{periods(self.half_life)} periods" if self.half_life < math.inf else "unbounded"
        heading = [*words.heading(self._design), *words.break_rows(self._design, ())]
        setting = self.tests["DF-GLS"]._setting[len(heading) :]
        arma = [("ARMA(1, 1)", "AR {ar:.2f}, MA {ma:.2f}".format(**self.arma))] if self.arma else []
        tests = list(self.tests.values())
        closing: list[Block] = [
            *bootstrap_legend(tests),
            Paragraph(self._overruled or _READINGS[self.verdict], "Conclusion"),
            *notes(self.notes),
        ]

        def tables(degree: str) -> list[Block]:
            names = ["DF-GLS (H0: unit root)", f"Q (H0: {degree.lower()} = 0)"]
            labelled = dict(zip(names, tests, strict=True))
            return [Table(["Estimate", "Root", degree], rows), results_table(labelled)]

        intervals = self._interval_blocks()
        local = Fields([*setting, *arma], "Lima and Xiao's local persistence")
        # CSV and JSON keep their first tables, in which the degree is called d.
        stored = [Fields([*heading, *setting, ("Half-life", life), *arma]), *tables("d"), *closing]
        blocks = [Fields(heading), *intervals, local, *tables("Degree"), *closing]
        return Summary(f"Persistence: {self._design.response}", blocks, [*stored, *intervals])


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
        _options=options,
        _level=alpha,
    )
