"""Whether a fitted model has broken down since its sample ended.

    y(t) = x(t)'β + u(t),    H0: the β of the first n rows holds on the new ones too.

β and σ are estimated on those n rows and frozen. The path is the sum of the new errors, or of the
last few errors, over σ√n. With s = t/n, the alarm is its first step beyond

    ols-cusum    ±√(s (s - 1) (c² + log(s / (s - 1))))    (Chu, Stinchcombe and White 1996)
    ols-mosum    ±c √(2 max(1, log s))                    (Zeileis, Leisch, Kleiber and Hornik 2005)

For terms other than a constant we stretch these by the sums' standard deviation. The statistic is
the c that the path just touches. Its null distribution is simulated to the horizon, with the
regressors continued.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Option, Phrase, say
from tsbreaks.errors import TsbreaksError, check_between, check_window, refuse_options
from tsbreaks.estimation.feedback import Feedback, feeds_back
from tsbreaks.estimation.regressors import integrated_names
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.least_squares import persistence_notes
from tsbreaks.hypotheses.options import MonitorOptions
from tsbreaks.hypotheses.procedure import MAX_PERSISTENCE, Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import Reference, WholeProcedure
from tsbreaks.hypotheses.testable import check_testable
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import Sieve, stationary_sieve
from tsbreaks.nulls.simulated import TooSlow
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.deterministics import Deterministics, digest
from tsbreaks.numerics.linalg import Array, dot, residualize
from tsbreaks.numerics.long_run import autocovariances
from tsbreaks.numerics.monitoring import Watch, continued
from tsbreaks.report.blocks import plural

# The MOSUM's window, as a share of the fit's sample.
_WINDOW = 0.5
# The frozen σ scales the whole path, so it needs this many degrees of freedom.
_MIN_DF_RESID = 10


@dataclass(frozen=True, eq=False)
class _Future(Resampler):
    """The sample's noise, continued to ``total`` rows."""

    total: int = 0
    autocorrelated: bool = False

    @property
    def size(self) -> int:
        return self.total

    def _shocks(self, rng: np.random.Generator, count: int) -> Array:
        return rng.choice(self.sieve.shocks - self.sieve.shocks.mean(), (count, self.total))

    def oddities(self) -> list[str]:
        return [*(["autocorrelated errors"] if self.autocorrelated else []), *super().oddities()]


class Watched(NamedTuple):
    """``matrix`` and ``y`` hold the fit's rows and then the new ones, whose labels are ``dates``.

    The ``notes`` say how those were read.
    """

    design: Design
    matrix: Array
    y: Array
    dates: pd.Index
    notes: Sequence[str] = ()


class MonitorTest(Procedure):
    """The statistic is that of the rows so far; its distribution is that of the whole horizon.

    So a p-value is valid however often it is looked at.
    """

    family = "monitoring"
    symbol = "c"
    tail: Tail = "upper"
    short_sample = 0

    def __init__(self, method: str, rows: Watched, options: MonitorOptions) -> None:
        design, matrix, y, dates, notes = rows
        super().__init__(design, options)
        nobs = design.nobs
        window = None
        self.name = method.upper()
        if method == "ols-mosum":
            window = check_window(_WINDOW if options.window is None else options.window, nobs, 2)
        else:
            refuse_options("cumulative sums", window=options.window)
        self.total = int(check_between("horizon", options.horizon, 1) * nobs + 1e-9)
        if len(y) > self.total:
            needed = -(-len(y) // nobs)
            raise TsbreaksError(
                "The horizon ends {} after the sample, but new_data has {:,}. Use {}.",
                plural(self.total - nobs, "period"),
                len(dates),
                Phrase(f"horizon={needed}", f"--test monitor,horizon={needed}"),
            )
        if self.total * len(matrix) > limits.DESIGN_CELLS / 10:
            raise TsbreaksError(
                "A horizon of {:,} rows for {} is past the limit of {:,} cells. Lower {}.",
                self.total,
                plural(len(matrix), "term"),
                limits.DESIGN_CELLS // 10,
                Option("horizon"),
            )
        self.notes = list(notes)
        self.level = check_between("alpha", options.alpha, 0, 1)
        self.y = y
        self.dates = dates
        self.watch = Watch(matrix, nobs, window)
        kinds = [column.kind for column in design.columns]
        extend = partial(continued, kinds=kinds, total=self.total)
        self.whole = Watch(extend(design.matrix), nobs, window)
        self.feedback = Feedback.find(design)
        self.ahead = self.feedback and replace(self.feedback, extend=extend)
        self.null = "the fitted model still holds"
        self.alternative = "the fitted model has broken down"

    @property
    def cost(self) -> float:
        width = len(self.design.columns)
        # With lags of y, each series has regressors of its own.
        own = 200 + 0.05 * self.total * width if self.ahead else 0
        return own + self.total * (0.05 + 0.001 * width)

    def distribution(self, name: str) -> Distribution:
        try:
            return super().distribution(name)
        except TooSlow:
            raise TsbreaksError(
                "A horizon of {:,} rows would take over {} minutes to simulate, the limit. Lower "
                "{} or {}.",
                self.total,
                limits.SIMULATION_MINUTES,
                Option("horizon"),
                Option("draws"),
            ) from None

    def _series(self, errors: Array) -> Array:
        """The series that errors give. Only lags of y matter, since the fit removes all else."""
        if self.feedback is None or self.ahead is None:
            return errors
        return self.ahead.generate(errors, self.feedback.params)

    def null_series(self, shocks: Array) -> Array:
        return self._series(shocks * (self.feedback.sigma if self.feedback else 1))

    def run(self, y: Array, stretch: Array | float = 1.0) -> Outcome:
        """For simulated series of the whole horizon, shape (series, total).

        ``stretch``, shape (series, 1), scales each path. The user's own rows go through `outcome`.
        """
        if self.ahead is None:
            return Outcome({self.statistic: self.whole.statistic(self.whole.path(y) * stretch)})
        watches = (replace(self.whole, matrix=self.ahead.matrix(series)) for series in y)
        values = [w.statistic(w.path(series[None])) for w, series in zip(watches, y, strict=True)]
        return Outcome({self.statistic: np.concatenate(values)})

    @cached_property
    def _sieve(self) -> Sieve:
        return stationary_sieve(self.design.y, self.design.basis, MAX_PERSISTENCE)

    def _inflation(self, y: Array) -> Array:
        """The long-run standard deviation of a sample's residuals, over their plain one.

        It is √(1 - R²) / (1 - Σφ) for an autoregression of the sieve's order: shape (series,).
        """
        e = residualize(y[:, : self.design.nobs], self.design.basis)
        order = len(self._sieve.ar) - 1
        gamma = autocovariances(e, order)
        lags = np.arange(order)
        moments = gamma[:, np.abs(lags - lags[:, None])]
        slopes = np.linalg.solve(moments, gamma[:, 1:, None])[..., 0]  # Yule and Walker's
        left = 1 - dot(slopes, gamma[:, 1:]) / gamma[:, 0]
        return np.sqrt(left) / (1 - np.minimum(slopes.sum(axis=1), MAX_PERSISTENCE))

    def statistics(self, y: Array) -> dict[str, Array]:
        """For the bootstrap, which is studentised: each series misjudges its own persistence."""
        if self.ahead:
            return self.run(y).statistics
        return self.run(y, (self._inflation(self.series) / self._inflation(y))[:, None]).statistics

    @cached_property
    def outcome(self) -> Outcome:
        # The fit is taken out first, so that a level far above the noise costs no digits.
        fitted = self.design.factored.fit(self.design.y).coefficients @ self.watch.matrix
        path = self.watch.path((self.y - fitted)[None])
        return Outcome({self.statistic: self.watch.statistic(path)}, extras={"path": path[0]})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        terms = Deterministics.polynomial(self.total, 0)
        identity = self.identity, self.feedback and digest(self.series)
        whole = WholeProcedure(terms, identity, self.null_series, super().statistics, self.cost)
        return Reference(name, whole)

    @cached_property
    def _autocorrelated(self) -> bool:
        """At the 10% level, since even a little of it raises the false alarms."""
        inflated = self._inflation(self.series)[0] > 1 + 1.28 / np.sqrt(self.design.nobs)
        return bool(inflated or len(self._sieve.ar) > 2)

    def resampler(self, y: Array) -> Resampler:
        # Lags of y hold the dynamics already.
        sieve = Sieve(self.design.residuals) if self.feedback else self._sieve
        return _Future(
            sieve, self._series, False, self.total, self._autocorrelated and not self.feedback
        )

    def alarm(self, critical: float) -> Any:
        """The first date at which the path is beyond the boundary, or None."""
        beyond = np.abs(self.outcome.extras["path"]) > self.watch.boundary(critical)
        return self.dates[int(beyond.argmax())] if beyond.any() else None

    def describe(self, name: str) -> Description:
        nobs = self.design.nobs
        window = self.watch.window
        critical = float(self.distribution(name).ppf(1 - self.level))
        described = Description(len(self.dates), path_kind="moving" if window else "signed")
        horizon = f"{len(self.dates):,} of the horizon's {plural(self.total - nobs, 'period')}"
        described.setting += [
            ("New data", horizon),
            *([("Window", f"{window} rows")] if window else []),
        ]
        described.details = {
            "path": pd.Series(self.outcome.extras["path"], self.dates, name="path"),
            "boundary": pd.Series(self.watch.boundary(critical), self.dates, name="boundary"),
            "level": self.level,
            "alarm": self.alarm(critical),
        }
        described.notes += self.notes + persistence_notes(self.design)
        if self._autocorrelated and self.feedback:
            described.notes.append(
                "The residuals look autocorrelated, which raises the false alarms. Add more lags."
            )
        elif self._autocorrelated and not self.pvalues.bootstrap:
            described.notes.append(
                say(
                    "The residuals look autocorrelated, and then this boundary gives too many "
                    "false alarms. With {} it does not.",
                    Option("pvalue", "bootstrap"),
                )
            )
        return described


def check_watchable(design: Design) -> None:
    check_testable(design)
    if design.formula.estimated:
        raise TsbreaksError(
            "Monitoring has no boundary for estimated break dates. Fit the last regime alone."
        )
    if names := integrated_names(design):
        raise TsbreaksError(
            f"Monitoring has no boundary for an integrated regressor, and {names[0]} may be one. "
            "Take differences, or write another series in fixed() if it is strictly exogenous."
        )
    if feeds_back(design) and not Feedback.find(design):
        raise TsbreaksError(
            "Monitoring has no boundary for a right-hand side that draws on the response other "
            "than through plain lags."
        )
    if not design.columns or design.nobs < len(design.columns) + _MIN_DF_RESID:
        raise TsbreaksError(
            f"Monitoring needs a coefficient, and {_MIN_DF_RESID} more observations than there are "
            "coefficients."
        )
