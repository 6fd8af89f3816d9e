"""What the tests on a least-squares regression share: stability tests, and Bai and Perron's."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property, partial

import numpy as np

from tsbreaks.advice import Option
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.feedback import Feedback, feeds_back
from tsbreaks.estimation.regressors import integrated_names
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.procedure import (
    MAX_PERSISTENCE,
    REBUILD_COST,
    REGRESSION_COST,
    Outcome,
    Procedure,
)
from tsbreaks.hypotheses.pvalues import Reference, WholeProcedure
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import Sieve, stationary_sieve
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.breaks.gls_dates import with_plain_breaks
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.deterministics import digest
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.robust import default_boundary

# From this length on, a limit is within a simulation's error of the distribution.
_LIMIT_NOBS = 2500


class RegressionTest(Procedure):
    """A test on a least-squares regression with stationary errors, which may hold lags of y.

    Other regressors are held at their values. Lags of y are not: each series gets its own.
    """

    tail: Tail = "upper"
    # Whether H0 leaves the variance free to change.
    wild = True
    # Whether it takes its regressors to be stationary and exogenous.
    exogenous = True
    max_persistence = MAX_PERSISTENCE

    @property
    def null_design(self) -> Design:
        """The regression that holds under H0."""
        return self.design

    @property
    def cost(self) -> float:
        return self.measure_cost + (REBUILD_COST if self.feedback else 0)

    @property
    def measure_cost(self) -> float:
        return REGRESSION_COST * self.design.nobs * (len(self.design.columns) + 1)

    def resampler(self, y: Array) -> Resampler:
        if self.feedback is not None:  # The regression holds the dynamics already.
            finish = partial(self.feedback.generate, params=self.feedback.params)
            return Resampler(Sieve(self.null_design.residuals), finish, self.wild)
        if feeds_back(self.design):
            raise TsbreaksError(
                "A bootstrap cannot rebuild the series, since the right-hand side draws on the "
                "response other than through plain lags. Use those, or the standard p-value."
            )
        design, basis = self.null_design, self.null_design.basis
        if self.exogenous and (names := integrated_names(design)):
            raise TsbreaksError(
                "This bootstrap holds the regressors fixed, which is not sound for an integrated "
                "one such as {}. Fit with {}, or take differences.",
                names[0],
                Option("method", "fmols"),
            )
        if design.has_constant and self.exogenous:
            # The sieve would take a large break for persistence, and the test lose its power.
            basis = with_plain_breaks(y, basis)
        return Resampler(stationary_sieve(y, basis, self.max_persistence), wild=self.wild)

    @cached_property
    def feedback(self) -> Feedback | None:
        return Feedback.find(self.null_design)

    @abstractmethod
    def measure(self, y: Array, design: Design) -> Outcome:
        """As `run`, with the regressors of ``design``."""

    def limit(self, name: str) -> Distribution | None:
        """A statistic's limit, if that is the same for any regressors."""
        return None

    def fixed_reference(self, name: str) -> Reference:
        """The null distribution if no regressor draws on y."""
        return super().reference(name, Outcome({}), 0)

    def run(self, y: Array) -> Outcome:
        if self.feedback is None or np.array_equal(y, self.series):
            return self.measure(y, self.design)
        designs = (self.feedback.redrawn(self.design, series) for series in y)
        return Outcome.joined([self.measure(design.y[None], design) for design in designs])

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        if self.feedback is None:
            reference = self.fixed_reference(name)
        else:
            identity = self.identity, digest(self.null_design.matrix), digest(self.series)
            terms, generate = self.design.deterministics, self.feedback.gaussian_series
            whole = WholeProcedure(terms, identity, generate, self.statistics, self.cost)
            reference = Reference(name, whole)
        long = self.design.nobs > _LIMIT_NOBS * max(1, len(self.design.columns) / 12)
        return (
            reference._replace(standard=self.limit(name))
            if long and self.limit(name)
            else reference
        )


def persistence_notes(design: Design) -> list[str]:
    """For a test that needs stationary errors."""
    first = float(autocorrelations(design.residuals, 1)[0])
    if first < default_boundary(design.nobs):
        return []
    return [
        f"The residuals are very persistent ({first:.2f}), but this test needs stationary ones. "
        f"Test diff({design.response}), or add lag({design.response}) to the formula."
    ]
