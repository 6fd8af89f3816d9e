"""Bai and Perron's (1998, 2003) tests for the number of breaks.

    y(t) = x(t)'β + z(t)'δ(j) + u(t)    in regime j,

with p fixed and q changing coefficients. For each number k of breaks, the dates minimise the
residual sum of squares S(k), over regimes of at least trim × T rows. H0 is no break, and large
values reject:

    supF(k) = [(S(0) - S(k)) / k] / [S(k) / (T - (k + 1) q - p)],
    UDmax = max supF(k),    WDmax = max supF(k) c(1) / c(k),

where c(k) is the 5% point of supF(k). As in the published tables, there is no division by q. With
``cov="hac"`` a Wald statistic at the same dates takes the ratio's place. supF(l + 1 | l) tests l
breaks against one more, by the largest supF(1) within a regime.

The null distributions repeat the search on white noise, with the design's own regressors. Those of
a level or a trend are tabulated.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError, check_choice, check_integer
from tsbreaks.estimation.break_dates import (
    MAX_BREAKS,
    feasible_breaks,
    partitions,
    shortest_regime,
    with_partition,
)
from tsbreaks.formula.columns import term_name
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import EstimatedBreaks
from tsbreaks.formula.parser import Formula
from tsbreaks.hypotheses.least_squares import RegressionTest
from tsbreaks.hypotheses.options import BaiPerronOptions
from tsbreaks.hypotheses.procedure import Claim, Description, Outcome
from tsbreaks.hypotheses.pvalues import PValueMethod, Reference
from tsbreaks.hypotheses.searches import check_trim
from tsbreaks.hypotheses.stability import all_terms
from tsbreaks.nulls.stability import BaiPerronNull, NextBreakNull
from tsbreaks.numerics.breaks.bai_perron import double_maxima, next_break, sup_f
from tsbreaks.numerics.breaks.partition import Partition, everything_breaks
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, batches, extend
from tsbreaks.numerics.long_run import ANDREWS_MONAHAN
from tsbreaks.report.blocks import plural

# Kinds of columns that may change fast. Unless they break, only their slow part moves the null.
_JAGGED = ("seasonal", "fixed")


def search_formula(design: Design, terms: Any) -> Formula:
    """The formula with one estimated break in the terms that may change."""
    formula = design.formula
    if formula.estimated is not None:
        if terms is None:
            return formula
        design = design.with_formula(formula := formula.without(EstimatedBreaks))
    if terms is None and design.has_constant:
        return formula.plus("breaks(1)")
    chosen = range(len(design.columns)) if terms is None else design.positions(terms)
    columns = [design.columns[i] for i in chosen]
    if not columns or any(column.cuts or column.span for column in columns):
        raise TsbreaksError("Name terms that can break: the intercept, trend, seasonals or data.")
    level = any(not column.parts for column in columns)
    slope = any(column.parts == ("trend",) for column in columns)
    others = list(dict.fromkeys(term_name(c) for c in columns if c.parts not in ((), ("trend",))))
    if slope and others and not level:
        raise TsbreaksError("To break the trend with other terms, let the intercept break too.")
    both = level == slope or not formula.has_trend
    factor = "breaks(1)" if both else f"breaks(1, {'level' if level else 'slope'})"
    alone = [factor] if level or slope else []
    return formula.plus(*alone, *(f"{factor}:{name}" for name in others))


class BaiPerronTest(RegressionTest):
    """supF(k), UDmax and WDmax: no break against some.

    Its ``design`` has one estimated break, undated, in the terms that may change.
    """

    name = "Bai-Perron"
    trims = True
    undefined = say(
        "The statistic is undefined, since a regime's errors have no variance. Raise {}, or use "
        "{}.",
        Option("trim"),
        Option("cov", "ols"),
    )

    def __init__(self, design: Design, options: BaiPerronOptions) -> None:
        trim = check_trim(options.trim, design)
        design = replace(design.with_formula(search_formula(design, options.terms)), trim=trim)
        super().__init__(design, options)
        hac = check_choice("cov", options.cov or "ols", ["ols", "hac"]) == "hac"
        self.hac = ANDREWS_MONAHAN if hac else None
        self.shortest = shortest_regime(design, trim)
        max_breaks = MAX_BREAKS if options.max_breaks is None else options.max_breaks
        counts = feasible_breaks(
            design, check_integer("max_breaks", max_breaks, 1, limits.BREAKS), trim
        )
        found = partitions(design, self.series, counts, trim)
        with_partition(design, found[1])  # Refuses a break that no date can identify.
        self.found = {count: best for count, best in found.items() if np.isfinite(best.rss[0])}
        if options.statistic is not None:
            check_choice("statistic", options.statistic, self.names)
        self.statistic = options.statistic or ("UDmax" if len(self.found) > 1 else "supF(1)")

    @property
    def changes(self) -> tuple[Deterministics, bool, float, tuple[float, ...]]:
        """What changes at a break and where it may, as the null experiments take them."""
        design = self.design
        columns, breaking = design.moving
        kinds = tuple("fixed" if column.kind == "regressor" else column.kind for column in columns)
        known = tuple(cut / design.nobs for cut in design.break_cuts)
        return Deterministics(breaking.steps, kinds), breaking.ramp, design.trim, known

    @cached_property
    def _slow_terms(self) -> Deterministics:
        """The terms that shape the distributions: those that break, and those that move slowly."""
        design = self.design
        steps = self.changes[0]
        regressors = design.matrix[[column.kind == "regressor" for column in design.columns]]
        terms = design.deterministics.plus(regressors, "fixed")
        brief = terms.only("outlier").columns
        windows = brief[brief.mean(axis=1) > 0.02]  # Shorter ones move no critical value.
        kept = terms.without("outlier", *_JAGGED).plus(steps.only(*_JAGGED).columns, "fixed")
        others = extend(kept.basis, terms.only(*_JAGGED).columns)
        slow = Deterministics(others, ("fixed",) * len(others)).slow_part(
            min(10, design.nobs // 16)
        )
        return kept.plus(slow, "fixed").plus(windows, "outlier")

    @cached_property
    def experiment(self) -> BaiPerronNull:
        """The simulation, whose ``most`` may be fewer breaks than were found."""
        design = self.design
        terms = self._slow_terms
        most = len(self.found)
        breaking = design.moving[1]
        if design.break_cuts or not everything_breaks(terms.basis, breaking):
            most = min(most, 2)  # Without the dynamic programme, more would take hours.
        elif terms.powers and not self.hac:  # One table then serves every smaller max_breaks.
            most = max(most, feasible_breaks(design, MAX_BREAKS, design.trim)[-1])
        pooled = bool(self.hac) and not everything_breaks(design.basis, breaking)
        return BaiPerronNull(terms, *self.changes, most, pooled, hac=self.hac)

    @cached_property
    def counts(self) -> dict[str, int]:
        """Each supF(k) that has a null distribution, and its k."""
        most = min(len(self.found), self.experiment.most, 2 if self.feedback else limits.BREAKS)
        return {f"supF({k})": k for k in range(1, most + 1)}

    @property
    def names(self) -> list[str]:
        return [*self.counts, "UDmax", "WDmax"] if len(self.counts) > 1 else list(self.counts)

    @cached_property
    def _weights(self) -> Array:
        """WDmax weighs by the standard 5% values, whichever p-values were asked for."""
        standard = (PValueMethod().distribution(self.fixed_reference(name)) for name in self.counts)
        return np.array([distribution.ppf(0.95) for distribution in standard])

    @property
    def measure_cost(self) -> float:
        return self.experiment.cost

    def measure(self, y: Array, design: Design) -> Outcome:
        parts = []
        for part in batches(len(y), design.nobs * (design.nobs / 8 if len(self.counts) > 1 else 8)):
            found: dict[int, Partition] = self.found
            if not np.array_equal(y, self.series):
                found = partitions(design, y[part], list(self.counts.values()), design.trim)
            setting = y[part], design.basis, design.moving[1]
            statistics = {
                name: sup_f(*setting, found[k], self.hac) for name, k in self.counts.items()
            }
            if len(statistics) > 1:
                statistics |= double_maxima(np.column_stack([*statistics.values()]), self._weights)
            parts.append(Outcome(statistics))
        return Outcome.joined(parts)

    def fixed_reference(self, name: str) -> Reference:
        return Reference(
            name if name in self.counts else f"{name}({len(self.counts)})", self.experiment
        )

    def claim(self, name: str) -> Claim:
        y = self.design.response
        breaks = (
            plural(self.counts[name], "break")
            if name in self.counts
            else f"1 to {len(self.counts)} breaks"
        )
        return Claim(f"{self.name} {name}", name, f"{y} has no break", f"{y} has {breaks}", "upper")

    def describe(self, name: str) -> Description:
        cuts = self.found[self.counts[name]].cuts[0] if name in self.counts else ()
        return Description(self.design.nobs, cuts=cuts)


class NextBreakTest(RegressionTest):
    """supF(l + 1 | l), given the best l dates of another test's search."""

    trims = True

    def __init__(self, search: BaiPerronTest, count: int) -> None:
        super().__init__(search.design, search.options)
        self.search = search
        self.cuts = search.found[count].cuts[0].tolist()
        self.symbol = f"supF({count + 1}|{count})"
        self.name = f"Bai-Perron {self.symbol}"
        self.null = f"{self.design.response} has no more than {plural(count, 'break')}"
        self.alternative = f"{self.design.response} has {plural(count + 1, 'break')}"

    @property
    def splittable(self) -> bool:
        """Whether any regime is long enough to hold two."""
        edges = sorted([0, *self.cuts, *self.design.break_cuts, self.design.nobs])
        return bool(np.diff(edges).max() >= 2 * self.search.shortest)

    @cached_property
    def null_design(self) -> Design:
        return replace(self.design, cuts=tuple(self.cuts))

    def measure(self, y: Array, design: Design) -> Outcome:
        setting = design.basis, design.moving[1], self.cuts, self.search.shortest, design.break_cuts
        # Regimes that are fitted exactly give no evidence of a further break.
        return Outcome({self.statistic: np.nan_to_num(next_break(y, *setting, self.search.hac))})

    @property
    def experiment(self) -> NextBreakNull:
        shares = tuple(cut / self.design.nobs for cut in self.cuts)
        terms = all_terms(self.design)
        search = self.search
        return NextBreakNull(terms, *search.changes, shares, hac=search.hac)

    def fixed_reference(self, name: str) -> Reference:
        return Reference("supF", self.experiment)

    def describe(self, name: str) -> Description:
        return Description(self.design.nobs, cuts=self.cuts)
