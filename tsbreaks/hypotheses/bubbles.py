"""Tests for bubbles: SADF and GSADF.

τ(a, b) is the t ratio of γ on the rows a to b of

    Δy(t) = intercept (+ trend) + γ y(t-1) + lagged changes + ε(t).

H0 is γ = 0 throughout; H1 is γ > 0 for a time, so large values reject. Windows have at least T
(0.01 + 1.8/√T) rows by default (Phillips, Shi and Yu 2015), and

    SADF = max τ(1, b),    BSADF(b) = the largest τ(a, b) over a,    GSADF = max BSADF(b).

The null distribution repeats the test on random walks without drift, of the same length. An episode
is a run of dates b at which the path, τ(1, b) or BSADF(b), is above the 95% point of SADF on the
rows up to b.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Call, Option, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.regressors import drifts, kept_drift
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import WindowOptions
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.hypotheses.pvalues import Reference, WholeProcedure
from tsbreaks.hypotheses.windows import WindowTest
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import changes_sieve
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.windows import each_window, thinning, without_terms
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, Table, count, number

# The boundary is simulated at so many dates, and interpolated between them.
_CHECKPOINTS = 16
# The level of the boundary, and of the test that must reject before any episode is dated.
_ALPHA = 0.05


@dataclass(frozen=True, eq=False)
class _Drifting(Resampler):
    """A drift and autocorrelated changes, which other unit-root tests bear, move a bubble test."""

    drift: float = 0.0

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return super().draw(rng, count) + self.drift * np.arange(self.size)

    def oddities(self) -> list[str]:
        found = super().oddities()
        error = 2 / np.sqrt(self.size)
        if abs(self.drift) > error * self.sieve.shocks.std():
            found.append("a drift")
        if self.sieve.ar.cumsum().sum() < 1 - error:  # One less the changes' coefficients.
            found.append("autocorrelated changes")
        return found


class BubbleTest(WindowTest):
    """SADF (Phillips, Wu and Yu 2011) and GSADF (Phillips, Shi and Yu 2015).

    The other statistics are SADF up to each checkpoint, whose quantiles date the episodes.
    """

    family = "bubble test"
    symbol = "sup tau"
    tail = "upper"
    # The distribution is simulated at this very length, with these lags.
    short_sample = 0

    def __init__(self, method: str, design: Design, options: WindowOptions) -> None:
        nobs = design.nobs
        super().__init__(design, options, Call("bubble_test"), 0.01 + 1.8 / np.sqrt(nobs), 0)
        self.statistic = method
        self.name = method.upper()
        self.scheme = "backward" if method == "gsadf" else "forward"
        if self.scheme == "backward" and nobs > limits.SEARCH_NOBS:
            raise TsbreaksError(
                "GSADF takes at most {:,} observations, the limit. Use {}, or a lower frequency.",
                limits.SEARCH_NOBS,
                Call("bubble_test", "sadf"),
            )
        self.alternative = f"{design.response} is explosive for a time"
        self.first = self.lags.max_lags + self.window
        self.checkpoints = np.unique(np.geomspace(1, nobs - self.first, _CHECKPOINTS).round())

    def _windows(self, stride: int) -> float:
        """Roughly, GSADF's windows: a grid with this stride, and those near its peaks."""
        grid = (self.design.nobs - self.window) / stride
        return (grid**2 / 2 + 150 * stride**2) * (self.scheme == "backward")

    @property
    def cost(self) -> float:
        return self._cost(self._windows(1))

    def _so_far(self, forward: Array) -> dict[str, Array]:
        """SADF up to each checkpoint, from the forward path, shape (series, T)."""
        largest = np.fmax.accumulate(forward, axis=-1)
        return {f"sadf({n})": largest[:, self.first + int(n) - 1] for n in self.checkpoints}

    def run(self, y: Array) -> Outcome:
        (forward, path), lags = self.paths(y, "forward", self.scheme)
        statistics = {self.statistic: np.fmax.reduce(path, axis=-1), **self._so_far(forward)}
        return Outcome(statistics, lags, extras={"path": path})

    def _thinned(self, y: Array) -> dict[str, Array]:
        """The statistics for the simulated null, with GSADF from a thinned search to save time."""
        largest = np.empty(len(y))
        for which, _, windows in each_window(y, self.terms, self.lags):
            largest[which] = windows.largest(self.window)
        return {self.statistic: largest, **self._so_far(self.paths(y, "forward")[0][0])}

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        stride = thinning(self.window)
        if self.scheme == "forward" or stride == 1:
            return super().reference(name, outcome, item)
        cost = self._cost(self._windows(stride))
        return Reference(
            name, WholeProcedure(self.terms, self.identity, self.null_series, self._thinned, cost)
        )

    def resampler(self, y: Array) -> Resampler:
        """Harvey, Leybourne, Sollis and Taylor's (2016), with the changes' lags and any drift."""
        x = without_terms(y[None], self.terms)
        sieve = changes_sieve(x[0], next(each_window(y[None], self.terms, self.lags))[1])
        kept = 0.0 if self.terms.has("trend") else kept_drift(x[0])
        return _Drifting(sieve, drift=kept * np.diff(x).mean())

    def _boundary(self, dates: pd.Index) -> pd.Series:
        """SADF's 95% point up to each date, linear in the log of the number of windows."""
        values = [self.distribution(f"sadf({n})").ppf(1 - _ALPHA) for n in self.checkpoints]
        windows = np.arange(-len(dates), 0) + self.design.nobs - self.first + 1
        logs = np.log(np.maximum(windows, 1))
        return pd.Series(np.interp(logs, np.log(self.checkpoints), values), dates, name="boundary")

    def _episodes(self, path: pd.Series, boundary: pd.Series) -> list[pd.Series]:
        """The runs above the boundary that last log T periods, and that of the statistic."""
        if not self.pvalue(self.statistic) < _ALPHA:
            return []
        above = (path > boundary).to_numpy()
        peak = int(np.nanargmax(path))
        edges = np.flatnonzero(np.diff(above, prepend=False, append=False)).reshape(-1, 2)
        shortest = np.log(self.design.nobs)
        return [path.iloc[a:b] for a, b in edges if b - a >= shortest or a <= peak < b]

    def _direction(self, run: pd.Series) -> str:
        """Whether the series rises or falls, from before an episode to its largest t ratio."""
        x = without_terms(self.series, self.terms)[0]
        index = self.design.calendar.index
        first, peak = index.get_indexer([run.index[0], run.idxmax()])
        return "rise" if x[peak] > x[first - 1] else "fall"

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        path = described.details["path"]
        boundary = described.details["boundary"] = self._boundary(path.index)
        episodes = self._episodes(path, boundary)
        described.details["episodes"] = tuple((run.index[0], run.index[-1]) for run in episodes)
        directions = described.details["directions"] = tuple(map(self._direction, episodes))
        rows: list[list[Cell]] = [
            [
                *map(words.date, (run.index[0], run.idxmax(), run.index[-1])),
                count(len(run)),
                number(run.max()),
                direction,
            ]
            for run, direction in zip(episodes, directions, strict=True)
        ]
        if rows:
            headers = ["Episode from", "Peak", "To", "Periods", "tau", "Direction"]
            described.tables.append(Table(headers, rows, labels=3))
        if set(directions) == {"fall"}:
            described.conclusion = (
                f"H0 is rejected at the 5% level, but {self.design.response} is explosive only as "
                "it falls. That is a crash that gathers pace, not a bubble."
            )
        if episodes and episodes[-1].index[-1] == path.index[-1]:
            described.notes.append("The last episode is still under way when the sample ends.")
        return described

    def cautions(self, pvalue: float) -> list[str]:
        if not pvalue < 2 * _ALPHA:
            return []
        x = without_terms(self.series, self.terms)
        notes = list[str]()
        # Signs, since a bubble's few large changes would rule an autocorrelation.
        signs = np.sign(np.diff(x[0]) - np.median(np.diff(x[0])))
        correlated = autocorrelations(signs, 1)[0] > 2.6 / np.sqrt(len(signs))  # the 0.5% point
        if correlated and not self.pvalues.bootstrap:
            notes.append(
                say(
                    "The changes are autocorrelated. A bubble does that, but otherwise it makes "
                    "this p-value far too small. Use {}.",
                    Option("pvalue", "bootstrap"),
                )
            )
        if drifts(x)[0] and not self.pvalues.bootstrap:
            notes.append(
                say(
                    "The series drifts, and then this p-value is far too small. Use {}, or add "
                    "trend to the formula.",
                    Option("pvalue", "bootstrap"),
                )
            )
        if self.design.y.max() > 5 * self.design.y.min() > 0:
            notes.append("Steady exponential growth is explosive too. If so, test the logarithm.")
        return notes
