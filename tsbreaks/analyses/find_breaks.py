"""How many breaks, and when: Bai and Perron's search, tests and intervals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, check_between, check_choice, check_flag, check_integer
from tsbreaks.estimation.break_dates import (
    criteria,
    date_intervals,
    feasible_breaks,
    partitions,
    with_partition,
)
from tsbreaks.estimation.trimming import trim_notes
from tsbreaks.formula.columns import term_name
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import EstimatedBreaks
from tsbreaks.formula.parser import Formula
from tsbreaks.hypotheses.bai_perron import BreakTests
from tsbreaks.hypotheses.procedure import check_testable
from tsbreaks.hypotheses.searches import check_trim
from tsbreaks.numerics.breaks.partition import Partition
from tsbreaks.numerics.linalg import residualize
from tsbreaks.numerics.long_run import ANDREWS_MONAHAN
from tsbreaks.numerics.residual_checks import autocorrelations
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    count,
    fixed,
    notes,
    number,
    plural,
)
from tsbreaks.report.result import TestResult, results_table
from tsbreaks.report.summary import Reportable, Summary
from tsbreaks.report.words import design_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tsbreaks.fitted import Fit

_RULES = {"bic": "BIC", "lwz": "LWZ", "sequential": "sequential tests"}


@dataclass(frozen=True, eq=False, repr=False)
class Breaks(Reportable):
    """The breaks that `Fit.find_breaks` chose, with the evidence for them.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> found = tsb.fit("flow ~ 1", tsb.datasets.load("nile")).find_breaks()
    >>> found.conf_int()
          lower  date upper
    break
    1      1895  1898  1902
    >>> round(found.tests["supF(1)"].statistic, 2)
    75.93
    """

    _design: Design
    _search: Design
    _found: dict[int, Partition]
    _tests: BreakTests
    _select: str
    _refit: Callable[[Design], Any]

    @property
    def break_dates(self) -> tuple[Any, ...]:
        """The last period of each old regime, for the breaks that were found."""
        return self._design.dates(self._design.cuts)

    @cached_property
    def fit(self) -> Fit:
        """The formula with these breaks, fitted."""
        return self._refit(self._design)

    @property
    def tests(self) -> Mapping[str, TestResult]:
        """supF(k), UDmax, WDmax and supF(l+1|l), by those names."""
        return self._tests.results

    def to_frame(self) -> pd.DataFrame:
        """For each number of breaks: ``rss``, ``bic``, ``lwz`` and the best ``dates``."""
        frame = pd.DataFrame(criteria(self._search, self._found)).rename_axis("breaks")
        frame["dates"] = [(), *(self._search.dates(p.cuts[0]) for p in self._found.values())]
        return frame

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals for the dates, cut to the sample.

        Parameters
        ----------
        alpha : float
            One minus the coverage.

        Returns
        -------
        DataFrame
            ``lower``, ``date`` and ``upper``, a row a break. Its ``attrs["notes"]`` say if an
            interval was cut.
        """
        design = self._design
        spans, cut = date_intervals(design, check_between("alpha", alpha, 0, 1), self._tests.hac)
        low, high = np.array(spans, dtype=int).reshape(-1, 2).T
        index = design.calendar.index
        dates = {"lower": low, "date": np.array(design.cuts, dtype=int), "upper": high}
        frame = pd.DataFrame(
            {name: index[cuts - 1] for name, cuts in dates.items()},
            index=pd.RangeIndex(1, len(spans) + 1, name="break"),
        )
        frame.attrs["notes"] = ["An interval reached past the sample, and was cut to it."] * cut
        return frame

    def plot(self, *, adjusted: bool = False, alpha: float = 0.05, ax: Axes | None = None) -> Axes:
        """Draw the series, its regimes and the intervals of `conf_int`. Needs the ``plot`` extra.

        Parameters
        ----------
        adjusted, alpha
            As in `Fit.plot`.
        ax : matplotlib Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> found = tsb.fit("flow ~ 1", tsb.datasets.load("nile")).find_breaks()
        >>> found.plot().get_title("left")
        'flow ~ breaks(1)'
        """
        adjusted, alpha = check_flag("adjusted", adjusted), check_between("alpha", alpha, 0, 1)
        return self.fit._plot_trend(ax, adjusted, alpha, self._tests.hac)

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        design = self._design
        found = [*design_notes(design), *design.notes, *self.conf_int().attrs["notes"]]
        found += trim_notes(design, self._search.moving[1], design.cuts, design.trim)
        first = float(autocorrelations(residualize(design.y[None], design.basis)[0], 1)[0])
        regimes = len(design.break_cuts) + 1
        # Detrending each regime of a random walk leaves about this much persistence, or more.
        if first > max(0.5, 1 - 22 * regimes / design.nobs):
            found.append(
                f"The residuals look integrated (autocorrelation {first:.2f}), and a random walk "
                "yields spurious breaks. Test with unit_root_test() on a formula with break(?), "
                "or look for breaks in diff() of the series."
            )
        elif self._tests.hac is None and first > 2.6 / np.sqrt(design.nobs):
            found.append(
                f"The residuals are autocorrelated ({first:.2f}), so the criteria and classical "
                'tests find too many breaks. Use cov="hac" with select="sequential".'
            )
        if len(design.cuts) == len(self._found):
            found.append(
                "This is the most breaks that were tried. Raise max_breaks=, or lower trim=."
            )
        return (*found, *self._tests.notes())

    def summary(self) -> Summary:
        """The dates with their intervals, the criteria for each number, and the tests."""
        design, calendar = self._design, self._design.calendar
        errors = "classical" if self._tests.hac is None else f"HAC, {self._tests.hac}"
        about: list[tuple[str, Cell]] = [
            *words.heading(design),
            ("Regimes", f"at least {self._tests.shortest} observations each"),
            ("Std. errors", errors),
        ]
        blocks: list[Block] = [Fields(about)]
        spans, _ = date_intervals(design, 0.05, self._tests.hac)
        if spans:
            rows = [
                [calendar.boundary(tau), calendar.span(low - 1, high)]
                for tau, (low, high) in zip(design.cuts, spans, strict=True)
            ]
            blocks.append(Table(["Break (estimated)", "95% interval"], rows, labels=2))
        values = criteria(self._search, self._found)
        cuts: list[Any] = [[], *(partition.cuts[0] for partition in self._found.values())]
        table: list[list[Cell]] = [
            [
                count(m),
                ", ".join(calendar.label(tau - 1) for tau in cuts[m]),
                number(values["rss"][m], 5),
                fixed(values["bic"][m]),
                fixed(values["lwz"][m], 3),
            ]
            for m in range(len(cuts))
        ]
        blocks.append(Table(["Breaks", "Last old periods", "RSS", "BIC", "LWZ"], table, labels=2))
        if tests := self.tests:
            blocks.append(results_table(tests))
        chosen = f"{plural(len(design.cuts), 'break')}, chosen by {_RULES[self._select]}."
        blocks += [Paragraph(chosen, "Conclusion"), *notes(self.notes)]
        return Summary(f"Bai-Perron breaks: {design.response}", blocks)


def _search_formula(design: Design, terms: Any) -> Formula:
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
    return formula.plus(*[factor] * (level or slope), *(f"{factor}:{name}" for name in others))


def _with_count(formula: Formula, number: int) -> Formula:
    factor = formula.estimated
    assert factor is not None
    if not number:
        return formula.without(EstimatedBreaks)
    return formula.respelled(factor, [f"breaks({number}{f', {factor.part}' * bool(factor.part)})"])


def find_breaks(
    design: Design,
    refit: Callable[[Design], Any],
    select: Any,
    max_breaks: Any,
    trim: Any,
    terms: Any,
    cov: Any,
    alpha: Any,
) -> Breaks:
    check_testable(design)
    select, alpha = check_choice("select", select, _RULES), check_between("alpha", alpha, 0, 1)
    hac = ANDREWS_MONAHAN if check_choice("cov", cov, ["ols", "hac"]) == "hac" else None
    trim = check_trim(trim, design)
    search = replace(design.with_formula(_search_formula(design, terms)), trim=trim)
    counts = feasible_breaks(
        search, check_integer("max_breaks", max_breaks, 1, limits.BREAKS), trim
    )
    found = partitions(search, design.y[None], counts, trim)
    with_partition(search, found[1])  # Refuses a break that no date can identify.
    found = {m: partition for m, partition in found.items() if np.isfinite(partition.rss[0])}
    tests = BreakTests(search, found, hac)
    if select == "sequential":
        chosen = tests.sequential(alpha)
    else:
        chosen = int(np.nanargmin(criteria(search, found)[select]))
    final = search.with_formula(_with_count(search.formula, chosen))
    return Breaks(with_partition(final, found.get(chosen)), search, found, tests, select, refit)
