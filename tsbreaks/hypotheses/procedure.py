"""What all tests share: set up for a design, run on a batch, report on one series."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsbreaks.errors import (
    TsbreaksError,
)
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import ESTIMATED, Break, Pulse
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.tails import tail_probability
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import KERNELS, LongRunVariance
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
)
from tsbreaks.report.result import Details, TestResult
from tsbreaks.report.words import design_notes


@dataclass
class Outcome:
    """A test's numbers, with one item a series. ``cuts`` are the dates that it estimated."""

    statistic: Array
    lags: Array | None = None
    bandwidth: Array | None = None
    cuts: Array | None = None
    extras: dict[str, Any] = field(default_factory=dict)


@dataclass
class Description:
    """What a report adds to the numbers."""

    nobs: int
    setting: list[tuple[str, Cell]] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    tables: list[Block] = field(default_factory=list)


class Procedure(ABC):
    """One test on one design. Its constructor checks the options, and refuses what is invalid.

    The same ``run`` serves a user's series, ``screen`` and ``simulate``.
    """

    name: str
    family: str
    symbol = "Statistic"
    null: str
    alternative: str
    tail: str
    design: Design
    # Whether all series of a batch have the same null distribution.
    shared_law = True
    undefined = (
        "The statistic is undefined for these data: the test's regression is singular or fits "
        "exactly, as when the series is mostly constant or wholly regular. Try fewer lags."
    )

    @property
    def series(self) -> Array:
        """The series that ``result`` reports on, as a batch of one."""
        return self.design.y[None]

    @abstractmethod
    def run(self, y: Array) -> Outcome:
        """Compute the statistic for each row of ``y``; NaN where it is undefined."""

    @abstractmethod
    def law(self, outcome: Outcome, item: int) -> Distribution:
        """The null distribution for one series."""

    @abstractmethod
    def describe(self, outcome: Outcome) -> Description:
        """Report on the design's own series, which is the outcome's only one."""

    def evaluate(self, y: Array) -> tuple[Outcome, Array]:
        """Run the test on a batch: the outcome and the p-values."""
        with np.errstate(all="ignore"):
            outcome = self.run(y)
        values = outcome.statistic
        pvalues = np.full(len(y), np.nan)
        sound = np.flatnonzero(np.isfinite(values))
        for items in [sound] if self.shared_law and sound.size else sound[:, None]:
            law = self.law(outcome, int(items[0]))
            pvalues[items] = tail_probability(law, values[items], self.tail)
        return outcome, pvalues

    def result(self) -> TestResult:
        design = self.design
        with np.errstate(all="ignore"):
            outcome = self.run(self.series)
        statistic = float(outcome.statistic[0])
        if not np.isfinite(statistic):
            raise TsbreaksError(self.undefined)
        law, described = self.law(outcome, 0), self.describe(outcome)
        estimated = [] if outcome.cuts is None else outcome.cuts[0].tolist()
        cuts = sorted({*design.known.break_cuts, *estimated})
        return TestResult(
            name=self.name,
            statistic=statistic,
            pvalue=float(tail_probability(law, statistic, self.tail)),
            null=self.null,
            alternative=self.alternative,
            null_distribution=law,
            tail=self.tail,
            nobs=int(described.nobs),
            lags=None if outcome.lags is None else int(outcome.lags[0]),
            bandwidth=None if outcome.bandwidth is None else float(outcome.bandwidth[0]),
            break_dates=design.dates(cuts),
            details=Details(described.details),
            notes=(*design_notes(design, cuts), *described.notes),
            _family=self.family,
            _symbol=self.symbol,
            _setting=(
                *words.heading(design),
                *words.break_rows(design, estimated),
                *described.setting,
            ),
            _tables=tuple(described.tables),
        )


def kernel_lags(lrv: LongRunVariance, bandwidth: Array) -> Array | None:
    """How many autocovariances have weight, if the kernel cuts them off."""
    return np.ceil(bandwidth).astype(int) - 1 if KERNELS[lrv.kernel].bounded else None


def check_testable(design: Design) -> None:
    """Refuse terms whose shape was estimated, since no null distribution allows for that."""
    for factor in (*design.formula.factors(Break), *design.formula.factors(Pulse)):
        if factor.decay == ESTIMATED:  # type: ignore[attr-defined]
            raise TsbreaksError(
                f"No null distribution allows for the estimated decay in {factor.text}. State "
                "it, as in decay=0.7."
            )


def require_known_terms(design: Design, call: str) -> None:
    """Refuse what a procedure for one series with known dates has no null distribution for."""
    check_testable(design)
    if design.regressors:
        raise TsbreaksError(
            f"{call} is for one series, but the formula has {design.regressors[0].text}. Remove "
            "it, write it in fixed() if it is deterministic, or use diagnose()."
        )
    if design.formula.estimated:
        raise TsbreaksError(
            f"{call} has no null distribution for an estimated break date. Use unit_root_test(), "
            "or give a date that is known beforehand."
        )
