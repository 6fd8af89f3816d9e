"""Unit-root tests with estimated break dates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.lags import lag_notes, plan_lags
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.hypotheses.regressions import regression_table
from tsbreaks.hypotheses.searches import (
    check_search_cost,
    in_batches,
    path_details,
    plan_search,
    search_lag_row,
    search_notes,
    search_row,
    searched_spare,
)
from tsbreaks.hypotheses.unit_root import FORMS, UnitRootTest, require_trend
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.search import UnitRootSearchNull
from tsbreaks.nulls.simulated import null_law
from tsbreaks.numerics import unit_root
from tsbreaks.numerics.breaks.search import UNIT_ROOT_SEARCHES
from tsbreaks.numerics.linalg import Array


class BreakSearchTest(UnitRootTest):
    """The least t ratio over all dates: Zivot-Andrews and its relatives."""

    symbol = "min tau"

    def __init__(
        self,
        design: Design,
        method: str,
        *,
        lags: Any,
        max_lags: Any,
        sample: Any,
        outlier: Any,
        trim: Any,
        lag_search: Any,
        draws: Any,
    ) -> None:
        super().__init__(design, draws)
        self.form = "lm" if method == "lm" else check_choice("outlier", outlier or "io", FORMS)
        one_step = self.form == "io"
        self.search = search = plan_search(
            design,
            trim,
            lag_search,
            most=limits.BREAKS if one_step and lag_search != "each" else 2,
            instead="For more, use unit_root_test() with its defaults.",
            light=one_step,
        )
        if self.form == "lm":
            require_trend(design)
            if not search.level:
                raise TsbreaksError(
                    "The LM test needs a level shift. Use break(?) or break(?, level), or "
                    "unit_root_test('adf') for a break in the slope alone."
                )
        self.name = {
            "io": ["Zivot-Andrews", "Lumsdaine-Papell", "Kapetanios"][min(search.count, 3) - 1],
            "ao": "Vogelsang-Perron" if search.count == 1 else "Two-break Vogelsang-Perron",
            "lm": "Lee-Strazicich",
        }[self.form]
        if self.form != "lm":
            self.null += ", and no break" if not search.known else ", and no further break"
        controls = unit_root.controls_for(self.terms, "io")
        spare = searched_spare(controls, search, search.level + search.slope)
        self.lags = plan_lags(lags, max_lags, sample, design.nobs, spare)
        check_search_cost(
            design, search, self.lags, None if one_step else len(self.terms.kinds) + 2
        )

    def run(self, y: Array) -> Outcome:
        find, nobs = UNIT_ROOT_SEARCHES[self.form], self.design.nobs
        cells = nobs**2 / 4 if self.search.count == 2 else nobs * (self.lags.most + 4)
        found = in_batches(lambda part: find(part, self.terms, self.search, self.lags), y, cells)
        return Outcome(found.statistic, found.lags, cuts=found.cuts, extras={"path": found.path})

    def law(self, outcome: Outcome, item: int) -> Distribution:
        experiment = UnitRootSearchNull(self.terms, self.form, self.search, self.lags)
        return null_law(experiment, "tau", self.draws)

    def describe(self, outcome: Outcome) -> Description:
        assert outcome.lags is not None
        assert outcome.cuts is not None
        design, chosen = self.design, int(outcome.lags[0])
        dates = self.search.dates(design.nobs, nearest=self.form == "lm")
        setting = [search_row(design, dates), search_lag_row(self.lags, self.search, chosen)]
        cuts = tuple(outcome.cuts[0].tolist())
        details = {"regression": lambda: self._regression(cuts, chosen), "max_lags": self.lags.most}
        if self.search.count == 1:
            details |= path_details(design, dates, outcome.extras["path"][0], "tau")
        notes = lag_notes(self.lags, chosen) + search_notes(design, self.search, outcome)
        if self.form != "lm":
            setting.insert(1, ("Form", FORMS[self.form]))
            if self.law(outcome, 0).cdf(outcome.statistic[0]) < 0.1:
                notes.append(
                    "A unit root with a large break can also make this test reject. "
                    "unit_root_test('lm') allows level shifts under H0."
                )
        if cuts != design.cuts:
            notes.append(
                "The test reports the dates least favourable to a unit root. The fit's "
                "least-squares dates differ, and estimate the breaks better."
            )
        nobs = design.nobs - 1 - (self.lags.most if self.lags.common else chosen)
        return Description(nobs, setting, details, notes)

    def _regression(self, cuts: tuple[int, ...], chosen: int) -> pd.DataFrame:
        y, terms = self.design.y[None], replace(self.design, cuts=cuts).deterministics
        if self.form == "lm":
            series, controls = unit_root.score_detrend(y, terms)
        else:
            series = unit_root.detrend(y, terms, self.form)
            controls = unit_root.controls_for(terms, self.form)
            if self.form == "io":  # A searched break has no dummy of its own.
                controls = replace(controls, impulses=self.terms.shifts)
        return regression_table(series[0], controls, self.lags, chosen)
