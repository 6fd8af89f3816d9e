"""Pesaran, Shin and Smith's (2001) bounds test for a relation in levels.

    Δy(t) = deterministic terms + π y(t-1) + δ'x(t-1) + changes of y and x + ε(t).

H0 is π = δ = 0. Three statistics are read together: "f" is F for all of H0, "t" the t ratio of π,
and "x" F for δ alone. A relation needs all three to reject, since F can do so with π = 0 or with
δ = 0.

Their laws depend on whether x is I(0) or I(1). Both bounds are simulated, for this length and with
the choice of the orders, and the standard p-value is the I(1) bound's. Between the bounds the test
is inconclusive. The bootstrap, our own, keeps x as it is, and so needs no bounds.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.estimation.ardl import plan_orders
from tsbreaks.estimation.cases import CASES, choose_case
from tsbreaks.estimation.error_correction import ErrorCorrection
from tsbreaks.estimation.regressors import halves, regressor_rows
from tsbreaks.estimation.statistics import ARDL_MISSES
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.cointegration.no_relation import unrelated
from tsbreaks.hypotheses.options import ArdlOptions, BoundsOptions
from tsbreaks.hypotheses.procedure import Claim, Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import PValueMethod, Reference
from tsbreaks.nulls import checks
from tsbreaks.nulls.bounds import BoundsNull
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import integrated_sieve
from tsbreaks.nulls.tails import LEVELS, critical_values
from tsbreaks.numerics import correlations
from tsbreaks.numerics.ardl import ArdlOrders, bounds_statistics
from tsbreaks.numerics.linalg import Array, orthonormal, residualize, unit_length
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, Table, number, probability

# In cases 2 and 4, the terms that belong to the relation are tested with it.
_TESTED = {2: ("intercept", "level", "smooth"), 4: ("trend", "slope")}
_TITLES = {"f": "F, all levels", "t": "t, the response", "x": "F, the regressors"}
# The level at which the three tests are read together.
_ALPHA = 0.05


def _summed(changes: Array) -> Array:
    """The levels, from zero, of rows of changes."""
    return np.pad(changes.cumsum(axis=1), ((0, 0), (1, 0)))


def plan_of(design: Design, options: ArdlOptions) -> ArdlOrders:
    """The test's own orders if it was given any; or else an ARDL fit's, or the usual rule."""
    fitted = options.long_run and options.long_run.orders
    if fitted and options.order is None and options.max_order is None:
        return fitted
    return plan_orders(design, options.order, options.max_order)


class BoundsTest(Procedure):
    """F for all the levels in the error-correction equation, or t for that of the response."""

    name = "Bounds"
    integrated = True

    def __init__(self, design: Design, options: BoundsOptions) -> None:
        super().__init__(design, options)
        self.statistic = check_choice("statistic", options.statistic or "f", ["f", "t"])
        self.plan = plan_of(design, options)
        self.case = choose_case(design, options.case, restricted=False)
        if self.statistic == "t" and self.case in _TESTED:
            raise TsbreaksError(
                "The t test restricts no term, so it has no case {}. Use {}.",
                self.case,
                Option("case", self.case + 1),
            )
        self.tested = _TESTED.get(self.case, ())
        self.null = f"{words.relation(design)} have no relation in levels"
        self.alternative = f"{words.relation(design)} have a relation in levels"

    def claim(self, name: str) -> Claim:
        if name == "t":
            return Claim(self.name, "t", self.null, self.alternative, "lower")
        return Claim(self.name, "F", self.null, self.alternative, "upper")

    def run(self, y: Array) -> Outcome:
        x = regressor_rows(self.design)
        terms = self.design.deterministics
        statistics, orders = bounds_statistics(y, x, terms, self.tested, self.plan)
        return Outcome(statistics, orders[:, 0] - 1)

    def _experiment(self, integrated: bool = True) -> BoundsNull:
        design = self.design
        sources = {falls: rises for rises, falls in halves(design)}
        sums = tuple(
            (place, sources.get(place, place), design.sample.sums[factor])
            for place, factor in enumerate(design.regressors)
            if factor in design.sample.sums
        )
        return BoundsNull(design.deterministics, self.tested, self.plan, integrated, sums)

    @property
    def cost(self) -> float:
        return self._experiment().cost

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, self._experiment())

    def resampler(self, y: Array) -> Resampler:
        """The regressors' short-run effect, and an ARMA model of the rest of y's changes.

        The regressors stay as they are, with their own order of integration, so no range is left
        inconclusive. The ARDL equation's own lags will not do for the noise: its levels take up
        a negative MA term, and the test then rejects far too often.
        """
        orders = ErrorCorrection(self.design.with_response(y), self.plan).orders.orders[1:]
        changes = zip(np.diff(regressor_rows(self.design)[0]), orders, strict=True)
        # Each regressor's change and the lags of it that the model has, zero before the sample.
        lags = [np.pad(x, (lag, 0))[: len(x)] for x, q in changes for lag in range(max(q, 1))]
        short_run = unit_length(np.array(lags))
        terms = orthonormal(np.diff(self.design.deterministics.columns))
        slopes = np.linalg.lstsq(residualize(short_run, terms).T, np.diff(y), rcond=None)[0]
        basis = orthonormal(np.vstack([np.ones(len(y)), _summed(terms), _summed(short_run)]))
        mean = _summed(slopes[None] @ short_run)
        if self.case in (3, 5):  # In the others, H0 says that there is no drift.
            return unrelated(y, basis, mean)
        return Resampler(integrated_sieve(y, basis), mean.__add__)

    def bounds(self, name: str) -> dict[float, tuple[float, float]]:
        """By level, the critical value if all regressors are I(0), and if all are I(1)."""
        method = PValueMethod() if self.pvalues.bootstrap else self.pvalues
        low, high = (
            critical_values(
                method.distribution(Reference(name, self._experiment(integrated))),
                self.claim(name).tail,
            )
            for integrated in (False, True)
        )
        return {level: (low[level], high[level]) for level in LEVELS}

    def _decision(self, name: str) -> str:
        """One statistic's verdict: beyond the I(1) bound, short of the I(0) bound, or between."""
        if self.pvalue(name) < _ALPHA:
            return "rejects"
        if self.pvalues.bootstrap:
            return "does not reject"
        sign = -1 if name == "t" else 1
        beyond = sign * self.outcome.statistics[name][0] > sign * self.bounds(name)[_ALPHA][0]
        return "inconclusive" if beyond else "does not reject"

    @cached_property
    def _reading(self) -> tuple[str, str]:
        """The outcome in a word, and in sentences. A relation needs all three tests to reject."""
        f, t, x = map(self._decision, _TITLES)
        y = self.design.response
        if f == "does not reject":
            return "no relation", (
                "H0 is not rejected at the 5% level, whether the regressors are I(0) or I(1). "
                f"That does not prove that {self.null}."
            )
        if f == "inconclusive":
            return "inconclusive", say(
                "The test is inconclusive at the 5% level: F lies between the bounds, so the "
                "answer depends on whether the regressors are I(0) or I(1). To decide without "
                "knowing that, use {}.",
                Option("pvalue", "bootstrap"),
            )
        if t == "does not reject":
            return "degenerate", (
                f"F rejects at the 5% level, but t does not: a degenerate case, in which {y} does "
                "not return to any relation. That is not cointegration."
            )
        if x == "does not reject":
            return "degenerate", (
                f"F and t reject at the 5% level, but the regressors' levels add nothing: a "
                f"degenerate case, in which {y} is stationary by itself. That is not cointegration."
            )
        if "inconclusive" in (t, x):
            which = "t" if t == "inconclusive" else "F for the regressors alone"
            return "inconclusive", (
                f"F rejects at the 5% level, but {which} lies between its bounds, so a degenerate "
                "case is not ruled out, and the test is inconclusive."
            )
        return (
            "relation",
            f"All three tests reject at the 5% level. The evidence is that {self.alternative}.",
        )

    def describe(self, name: str) -> Description:
        model = ErrorCorrection(self.design, self.plan)
        e = model.fit.residuals
        bootstrap = self.pvalues.bootstrap
        described = Description(
            len(e), [model.row, ("Case", f"{self.case}: {CASES[self.case][0]}")]
        )
        outcome, described.conclusion = self._reading
        described.details = {
            "bounds": lambda: self.bounds(name),
            "outcome": outcome,
            "order": model.orders.orders,
            "case": self.case,
        }
        rows: list[list[Cell]] = []
        for each, title in _TITLES.items():
            value = float(self.outcome.statistics[each][0])
            pvalue = self.pvalue(each)
            described.details[each] = {"statistic": value, "pvalue": pvalue}
            bounds = [] if bootstrap else list(map(number, self.bounds(each)[_ALPHA]))
            shown = probability(pvalue, self.distribution(each)._resolution)
            rows.append([title, self._decision(each), number(value), *bounds, shown])
        headers = [
            "Test",
            "At 5%",
            "Statistic",
            *([] if bootstrap else ["I(0)", "I(1)"]),
            "p-value",
        ]
        described.tables.append(Table(headers, rows, labels=2))
        if not bootstrap:
            described.notes.append("The p-values and critical values are those of the I(1) bound.")
        if self.design.sample.sums and not bootstrap:
            described.notes.append(
                "The bounds are simulated for sums of rises and falls, so they differ from the "
                "printed tables. I(0) and I(1) are the orders of the series that are summed."
            )
        if self.plan.rule and not bootstrap:
            described.notes.append(
                "The bounds allow for the choice of the orders, and so exceed the printed tables, "
                "which take those as known."
            )
        ac = correlations.autocorrelations(
            e, max(1, min(8 + max(model.orders.orders), len(e) // 4))
        )
        if checks.ljung_box(ac, len(e), model.orders.orders[0] - 1)[1][-1] < 0.01:
            described.notes.append(ARDL_MISSES)
        return described
