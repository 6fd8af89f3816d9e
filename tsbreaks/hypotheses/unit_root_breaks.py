"""Unit-root tests with estimated break dates.

For a break after observation b, with DU(t) = 1 if t > b and DT(t) = (t - b) DU(t),

    Δy(t) = d(t)'β + θ DU(t) + δ DT(t) + γ y(t-1) + lagged changes + ε(t),

with either or both of the break's terms. The statistic is the least t ratio of γ over the dates
that the trimming leaves. H0 is a unit root without the break; H1 is stationarity around the broken
trend.

That is the form "io" of Zivot and Andrews (1992); with two breaks, of Lumsdaine and Papell (1997);
and with more, found one at a time, of Kapetanios (2005). "ao" removes the broken trend first
(Vogelsang and Perron 1998). "lm" estimates it in differences, which allows the break under H0 too
(Lee and Strazicich 2003, 2013).

The null distribution is that of the whole search on random walks, tabulated or simulated.
"""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Call, say
from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import AdfOptions, GlsOptions
from tsbreaks.hypotheses.procedure import Description, Outcome, builds
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.regressions import plan_lags, regression_table
from tsbreaks.hypotheses.searches import (
    add_search_lags,
    check_search_cost,
    describe_search,
    in_batches,
    plan_search,
)
from tsbreaks.hypotheses.unit_root import FORMS, UnitRootTest, require_trend
from tsbreaks.hypotheses.unit_root_gls import DatedDfGlsTest
from tsbreaks.nulls.search import UnitRootSearchNull
from tsbreaks.numerics import unit_root
from tsbreaks.numerics.breaks.search import UNIT_ROOT_SEARCHES
from tsbreaks.numerics.linalg import Array
from tsbreaks.report import words

# By form, for one, two and more breaks.
_NAMES = {
    "io": ["Zivot-Andrews", "Lumsdaine-Papell", "Kapetanios"],
    "ao": ["Vogelsang-Perron", "Two-break Vogelsang-Perron"],
    "lm": ["Lee-Strazicich", "Lee-Strazicich"],
}


class ZivotAndrewsTest(UnitRootTest):
    """The least t ratio over all dates: Zivot-Andrews and its relatives, ``lm`` or not."""

    symbol = "min tau"
    trims = True

    def __init__(self, design: Design, options: AdfOptions, lm: bool = False) -> None:
        super().__init__(design, options)
        self.form = "lm" if lm else check_choice("outlier", options.outlier or "io", FORMS)
        one_step = self.form == "io"
        self.search = search = plan_search(
            design,
            options,
            max_breaks=limits.BREAKS if one_step and options.lag_search != "each" else 2,
            instead=say("For more, use {} with its defaults.", Call("unit_root_test")),
            light=one_step,
        )
        if lm:
            require_trend(design)
            if not search.level:
                raise TsbreaksError(
                    "The LM test needs a level shift. Use break(?) or break(?, level), or {} "
                    "for a break in the slope alone.",
                    Call("unit_root_test", "adf"),
                )
        else:
            self.null += ", and no further break" if search.known else ", and no break"
        self.name = _NAMES[self.form][min(search.count, 3) - 1]
        controls = unit_root.controls_for(self.terms, "io")
        added = search.count * (search.level + search.slope)
        self.lags = plan_lags(options, design.nobs, lambda k: controls.df_resid(k) - added)
        check_search_cost(
            design, search, self.lags, None if one_step else len(self.terms.kinds) + 2
        )

    @property
    def cost(self) -> float:
        return UnitRootSearchNull(self.terms, self.form, self.search, self.lags).cost

    def run(self, y: Array) -> Outcome:
        find = UNIT_ROOT_SEARCHES[self.form]
        nobs = self.design.nobs
        cells = nobs**2 / 4 if self.search.count == 2 else nobs * (self.lags.max_lags + 4)
        found = in_batches(lambda part: find(part, self.terms, self.search, self.lags), y, cells)
        return Outcome(
            {"tau": found.statistic}, found.lags, cuts=found.cuts, extras={"path": found.path}
        )

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, UnitRootSearchNull(self.terms, self.form, self.search, self.lags))

    def describe(self, name: str) -> Description:
        design = self.design
        outcome = self.outcome
        assert outcome.cuts is not None
        cuts = tuple(outcome.cuts[0].tolist())
        chosen = outcome.chosen_lags
        dates = self.search.dates(design.nobs, nearest=self.form == "lm")
        described = describe_search(design, self.search, dates, outcome, name)
        described.details["regression"] = lambda: self._regression(cuts, chosen)
        described.details["max_lags"] = self.lags.max_lags
        if self.form != "lm":
            described.setting.append(("Form", FORMS[self.form]))
        add_search_lags(described, self.lags, self.search, chosen)
        if self.form != "lm" and self.pvalue(name) < 0.1:
            note = "A unit root with a large break can also make this test reject."
            if builds(lambda: DatedDfGlsTest(design, GlsOptions())):
                note += say(" {} allows the break under H0.", Call("unit_root_test", "dfgls"))
            described.notes.append(note)
        if design.cuts and cuts != design.cuts:
            described.notes.append(say(words.LEAST_FAVOURABLE, words.boundaries(design, cuts)))
        return described

    def _regression(self, cuts: tuple[int, ...], chosen: int) -> pd.DataFrame:
        """The table of coefficients at the dates and lags that the search chose."""
        y = self.design.y[None]
        terms = replace(self.design, cuts=cuts).deterministics
        if self.form == "lm":
            series, controls = unit_root.score_detrend(y, terms)
        else:
            series = unit_root.detrend(y, terms, self.form)
            controls = unit_root.controls_for(terms, self.form)
            if self.form == "io":  # A searched break has no dummy of its own.
                controls = replace(controls, impulses=self.terms.shifts)
        return regression_table(series[0], controls, self.lags, chosen)
