"""A unit-root test for a formula that a search chose.

    S = best score with stationary noise - best score with a unit root,

each over all the formulas that the search may reach (see `estimation.search.scores`). Large values
reject. As in Cox's (1961) test of separate families, the null distribution is that under the best
model of H0: its terms, plus integrated noise that is rebuilt from its own shocks. Both searches are
repeated on every draw, so the p-value allows for breaks that a random walk only seems to have, and
for those that it really has. The scale, the seasons and the spells of variance are held. So are
any regressors, which must not respond to the series' past shocks.

The method is our own.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tsbreaks.advice import Call, NewFormula
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.search.contest import Contest
from tsbreaks.estimation.search.spelling import Spelling
from tsbreaks.estimation.search.starts import partitions
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure
from tsbreaks.hypotheses.testable import refuse_chosen_terms
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import integrated_sieve
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.linalg import Array, least_squares

# The microseconds of a search that finds nothing: a fixed part, and a part for each row.
_FIXED_COST, _ROW_COST = 8000, 20


class SearchTest(Procedure):
    """``instead`` names the test that was asked for, if this one stands in for it."""

    name = "Search LR"
    family = "unit-root test"
    statistic = "margin"
    symbol = "Log odds"
    tail: Tail = "upper"
    integrated = True

    def __init__(self, design: Design, options: Options, instead: str = "") -> None:
        super().__init__(design, options)
        choice = design.search
        if choice is None:
            raise TsbreaksError(
                "The 'search' test repeats the search for a formula. Add ? to this one, or use {}.",
                Call("unit_root_test"),
            )
        if not choice.rivals:
            refuse_chosen_terms(design)
            raise TsbreaksError(
                "The 'search' test is for the very formula that a search chose. For another, {}.",
                NewFormula.adding("?"),
            )
        self.instead = instead
        self.pvalues = replace(self.pvalues, bootstrap=True)  # There is no other null distribution.
        self.spelling = Spelling(choice.request, replace(design, formula=choice.base, search=None))
        around = self.spelling.design(self.spelling.terms.trending(choice.state))
        self.contest = Contest(self.spelling.terms, around)
        series = (
            f"{design.response}, net of the regressors," if design.regressors else design.response
        )
        self.null = f"{series} has a unit root, whichever terms are chosen"
        self.alternative = f"{series} is stationary around some choice of terms"
        (starts,) = partitions(self.spelling.terms, self.series)
        self.standing = self.contest.on(design.y).climb(starts)

    @property
    def cost(self) -> float:
        events = len(self.spelling.terms.events(self.standing.leaders[1]))
        return (_FIXED_COST + _ROW_COST * self.design.nobs) * (1 + events)

    def run(self, y: Array) -> Outcome:
        own = np.array_equal(y, self.series)
        return Outcome(
            {"margin": np.array([self.standing.margin]) if own else self.contest.margins(y)}
        )

    def resampler(self, y: Array) -> Resampler:
        """With a drift whether or not one was chosen, since a weak one would be missed."""
        null = self.spelling.design(self.spelling.terms.trending(self.standing.leaders[1]))
        moving = null.matrix[1:]
        fitted = least_squares(np.diff(moving), np.diff(y)).coefficients @ moving
        return Resampler(integrated_sieve(y, null.basis, mixed=True), fitted.__add__)

    def describe(self, name: str) -> Description:
        stationary, integrated = (self.spelling.formula(s).text for s in self.standing.leaders)
        setting = [("Best under H0", integrated), ("Best under H1", stationary)]
        setting.append(("Log odds", "of H1 to H0, so negative if a unit root fits better"))
        details = {"null_formula": integrated, "alternative_formula": stationary}
        notes = []
        if self.instead:
            notes.append(
                f"{self.instead} would take the chosen terms as known, so this test replaces it."
            )
        return Description(self.design.nobs, [*setting], details, notes)
