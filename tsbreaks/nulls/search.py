"""Tests that search over dates, run whole on series without a break.

The statistic is the least Dickey-Fuller t ratio over all admissible dates, and H0 is a Gaussian
random walk. The law depends on the trend, on what breaks and how often, on the trimming, and on the
form: "io" (Zivot and Andrews 1992), "ao" (Vogelsang and Perron 1998) or "lm"
(Lee and Strazicich 2003).

Each date costs a regression, so the grids are short, and the usual cases are tabulated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from tsbreaks.nulls.experiment import Draws, Experiment, limit_lags, parsimonious, shorter_lags
from tsbreaks.nulls.unit_root import regression_cost
from tsbreaks.numerics.breaks.search import UNIT_ROOT_SEARCHES, Search
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import Lags
from tsbreaks.numerics.long_run import schwert


def default_lags(nobs: int) -> Lags:
    """AIC up to Schwert's (1989) ⌈12 (T/100)^¼⌉: the rule that the tables were drawn with."""
    return Lags("aic", 0, math.ceil(schwert(nobs, 12)))


def search_label(terms: Deterministics, search: Search, lags: Lags, form: str = "ao") -> str | None:
    """The part of a table's name that tells the trend, the search and the lag rule."""
    if terms.powers is None or search.known or lags.common:
        return None
    # Fixed lags move the 5% point by under 0.05 while each has this many observations.
    enough = 40 if form == "io" else 150
    if lags.rule is None and enough * lags.max_lags <= terms.nobs:
        rule = "0"
    elif lags == default_lags(terms.nobs) and not search.each:
        rule = "aic"
    else:
        return None
    shape = "+".join((["level"] if search.level else []) + (["slope"] if search.slope else []))
    return f"powers={terms.powers} breaks={search.count} {shape} trim={search.trim:g} lags={rule}"


def search_cost(terms: Deterministics, search: Search, lags: Lags, width: int | None) -> float:
    """The microseconds for one draw. ``width`` counts the first step's columns, if there is one."""
    dates = terms.nobs * (1 - 2 * search.trim)
    tried = dates**2 / 2 if search.count == 2 else dates * search.count
    # At each date: an elimination; in two steps, the residuals' moments; and any choice of lags.
    each = 0.04 * (min(search.count, 2) * (search.level + search.slope) + 1) ** 2
    most = lags.max_lags if search.each or lags.rule is None else 1
    if width is not None:
        each += 2.5 + (most + 2) * search.count * (0.04 * width**2 + 0.15 * most)
    elif search.each:
        each += 0.03 * (most + 2) ** 2 * search.count
    return (
        regression_cost(terms, lags)
        + 0.1 * terms.nobs * (most + 2 + 3 * bool(lags.rule))
        + tried * each
    )


@dataclass(frozen=True)
class UnitRootSearchNull(Experiment):
    form: str
    search: Search
    lags: Lags

    @property
    def settled(self) -> int:
        return 500 if parsimonious(self.lags) and not self.search.each else super().settled

    @property
    def grid(self) -> int:
        one_step = self.form == "io" and not self.search.each
        if self.search.count == 2:
            return 250 if one_step else 150
        return 500 if one_step else 300

    @property
    def cost(self) -> float:
        width = None if self.form == "io" else len(self.terms.kinds) + 2
        return search_cost(self.terms, self.search, self.lags, width)

    @property
    def batch_size(self) -> int:
        # Series with the same lags are searched together, which only a large batch has many of.
        return max(super().batch_size, min(1_500_000 // self.terms.nobs**2, 50))

    @property
    def label(self) -> str | None:
        rest = search_label(self.terms, self.search, self.lags, self.form)
        return rest and f"unit-root {self.form} {rest}"

    def limit(self) -> UnitRootSearchNull:
        return replace(self, lags=limit_lags(self.lags), search=replace(self.search, each=False))

    def shortened(self) -> UnitRootSearchNull:
        return replace(super().shortened(), lags=shorter_lags(self.lags, self.share))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        search = UNIT_ROOT_SEARCHES[self.form]
        return {"tau": search(self.walks(rng, count), self.terms, self.search, self.lags).statistic}
