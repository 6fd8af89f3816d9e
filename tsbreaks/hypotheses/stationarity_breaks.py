"""Stationarity tests around breaks whose dates are not known.

Kurozumi (2002) takes the statistic of `stationarity` at the least-squares dates, and Busetti and
Harvey (2001) its least value over all dates.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tsbreaks.advice import Call, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.break_dates import date_breaks, dates_of
from tsbreaks.estimation.trimming import fit_trim_notes
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import KpssOptions
from tsbreaks.hypotheses.procedure import REBUILD_COST, Description, Outcome, Procedure, builds
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.searches import describe_search, in_batches, plan_search
from tsbreaks.hypotheses.stationarity import KPSS_CALL, RobustTest, StationarityTest
from tsbreaks.nulls.cointegration import ShinNull
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.numerics.cointegration import least_kpss, suits_running_sums
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import choose_estimator, schwert


class InfimumTest(StationarityTest):
    """The least statistic over all dates of a break; with regressors, Hao's (1996) test.

    The null distribution repeats the search on white noise without a break.
    """

    symbol = "Minimum"
    trims = True

    def __init__(self, design: Design, options: KpssOptions) -> None:
        if design.formula.estimated is None:
            raise TsbreaksError(
                "The 'inf' test searches over the date of a break. Add break(?) to the formula."
            )
        instead = say("For more, use {}, at the least-squares dates.", KPSS_CALL)
        self.search = plan_search(design, options, max_breaks=1, instead=instead)
        super().__init__(design, options)
        self.name = "Hao" if design.regressors else "Busetti-Harvey infimum"
        self.null = self.null.replace("one break", "at most one break")
        self.lrv = choose_estimator(options.lags, options.lrv, self.nobs)

    @property
    def cost(self) -> float:
        width = len(self.design.columns) + 2 * (self.relation.leads_lags or 0) * self.relation.count
        if suits_running_sums(self.nobs, width, self.lrv):
            # Each lag takes a pass over every pair of columns.
            return 0.02 * self.nobs * schwert(self.nobs, 12) * (width + 2) ** 2
        return ShinNull(self.terms, self.relation, self.lrv, self.search).cost

    def run(self, y: Array) -> Outcome:
        setup = self.x, self.terms, self.relation, self.search, self.lrv
        found = in_batches(lambda part: least_kpss(part, *setup), y, self.nobs**2)
        outcome = Outcome.with_kernel(
            {"kpss": found.statistic}, self.lrv, found.lags, path=found.path
        )
        return replace(outcome, cuts=found.cuts)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, ShinNull(self.terms, self.relation, self.lrv, self.search))

    def describe(self, name: str) -> Description:
        dates = self.search.dates(self.design.nobs)
        described = describe_search(self.design, self.search, dates, self.outcome, "statistic")
        described.nobs = self.nobs
        described.setting += self.describe_kernel(self.nobs, self.lrv).setting
        if not self.pvalues.bootstrap:
            described.notes.append(
                say(
                    "The null distribution is that of no break. With a large break the test "
                    "rejects too often; {} is then the better one.",
                    KPSS_CALL,
                )
            )
        return self.with_relation(described)


class AtEstimatedDates(Procedure):
    """A test of stationary residuals, set up by ``make`` at each series' least-squares dates.

    The standard p-value takes those dates as known, which is right in the limit if the breaks are
    real (Kurozumi 2002).
    """

    shared_null = False

    def __init__(self, design: Design, make: Callable[[Design], StationarityTest]) -> None:
        self.own = make(design)
        super().__init__(design, self.own.options)
        self.make = make
        self.name, self.symbol, self.null, self.alternative, self.tail = self.own.claim("kpss")
        self.family = self.own.family
        self.statistic = self.own.statistic
        self.undefined = self.own.undefined

    @property
    def cost(self) -> float:
        count = max(len(self.design.cuts), 1)
        return REBUILD_COST * count + (
            0.03 * self.design.nobs**2 if count > 1 else self.design.nobs
        )

    def resampler(self, y: Array) -> Resampler:
        return self.own.resampler(y)

    def statistics(self, y: Array) -> dict[str, Array]:
        """For a bootstrap. Its series are dated afresh, but need no distribution of their own."""
        groups = defaultdict(list)
        for item, cuts in enumerate(dates_of(self.design, y)):
            groups[cuts].append(item)
        values = np.empty(len(y))
        for cuts, items in groups.items():
            test = self.make(replace(self.design, cuts=cuts))
            if isinstance(test, RobustTest) and isinstance(self.own, RobustTest):
                test.simulation = self.own.simulation  # A near date hardly changes the root's bias.
            values[items] = test.statistics(y[items])[self.statistic]
        return {self.statistic: values}

    def run(self, y: Array) -> Outcome:
        runs = []
        for series in y:
            test = self.own
            try:
                if not np.array_equal(series, self.design.y):
                    test = self.make(date_breaks(self.design.with_response(series)))
                outcome = test.outcome
            except TsbreaksError:
                if len(y) == 1:
                    raise
                outcome = self.own.run(np.zeros_like(series)[None])  # Its statistic is NaN.
            runs.append((test, replace(outcome, cuts=np.array([test.design.cuts], dtype=int))))
        return replace(Outcome.joined([outcome for _, outcome in runs]), extras={"runs": runs})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        test, own = outcome.extras["runs"][item]
        return test.reference(name, own, 0)

    def describe(self, name: str) -> Description:
        design = self.design
        described = self.own.describe(name)
        described.notes += [*design.notes, *fit_trim_notes(design)]
        if design.cuts:
            note = (
                "The stationarity test takes the least-squares dates, and assumes that the breaks "
                "are real. If they are not, it rejects too rarely."
            )
            if builds(lambda: InfimumTest(design, KpssOptions())):
                note += say(" {} does not assume a break.", Call("stationarity_test", "inf"))
            described.notes.append(note)
        return described
