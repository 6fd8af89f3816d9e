"""How many breaks, and when: the search, its tests, and intervals for the dates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Call, Option, say
from tsbreaks.errors import TsbreaksError, check_between, check_choice, check_flag, check_integer
from tsbreaks.estimation.break_dates import (
    criteria,
    date_intervals,
    partitions,
    shortest_regime,
    with_partition,
)
from tsbreaks.estimation.feedback import feeds_back
from tsbreaks.estimation.noise.of_fit import least_squares_model
from tsbreaks.estimation.regressors import exogeneity_notes, suits_term_tests
from tsbreaks.estimation.trimming import edge_notes, trim_notes
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import EstimatedBreaks
from tsbreaks.formula.parser import Formula
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.bai_perron import BaiPerronTest, NextBreakTest, search_formula
from tsbreaks.hypotheses.options import BaiPerronOptions, Options
from tsbreaks.hypotheses.searches import check_trims
from tsbreaks.hypotheses.terms import OneMoreBreakTest, check_design, rejects_clearly
from tsbreaks.hypotheses.testable import check_testable
from tsbreaks.nulls.simulated import simulate_together
from tsbreaks.numerics.breaks.partition import Partition
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.long_run import LongRunVariance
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
from tsbreaks.report.contract import Result
from tsbreaks.report.plots import canvas
from tsbreaks.report.result import Details, TestResult, bootstrap_legend, results_table
from tsbreaks.report.summary import Summary
from tsbreaks.report.words import design_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RULES = {
    "bic": "BIC",
    "lwz": "LWZ",
    "sequential": "sequential tests",
    "robust": "sequential tests that allow for a unit root",
}

_TWO_ONLY = (
    "Beside a common trend or a known break, the null distributions of supF(k), UDmax and WDmax "
    "can be simulated for up to two breaks only."
)

_NEVER_CLEAR = 12  # A likelihood ratio below the usual 1% values, which needs no bootstrap.


class Drawable(Protocol):
    def _plot_trend(
        self, ax: Axes | None, adjusted: bool, alpha: float, hac: LongRunVariance | None
    ) -> Axes: ...


Fitted = TypeVar("Fitted", bound=Drawable)


class _Search(NamedTuple):
    """A design with one undated break, and the best dates for each number of them."""

    design: Design
    found: dict[int, Partition]
    hac: LongRunVariance | None = None
    notes: tuple[str, ...] = ()
    simulate: Callable[[], None] | None = None  # Prepares the null distributions of all the tests.


@dataclass(frozen=True, eq=False, repr=False)
class Breaks(Result, Generic[Fitted]):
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

    _answer = ("break_dates",)

    _design: Design
    _search: _Search
    _tests: Mapping[str, TestResult]
    _select: str
    _refit: Callable[[Design], Fitted]

    @property
    def break_dates(self) -> tuple[Any, ...]:
        """The last period of each old regime, for the breaks that were found."""
        return self._design.dates(self._design.cuts)

    @cached_property
    def fit(self) -> Fitted:
        """The formula with these breaks, fitted."""
        return self._refit(self._design)

    @property
    def tests(self) -> Mapping[str, TestResult]:
        """supF(k), UDmax, WDmax and supF(l+1|l), by those names; with "robust", LR(l+1|l)."""
        return self._tests

    def to_frame(self) -> pd.DataFrame:
        """For each number of breaks: ``rss``, ``bic``, ``lwz`` and the best ``dates``."""
        frame = pd.DataFrame(criteria(self._search.design, self._search.found)).rename_axis(
            "breaks"
        )
        frame["dates"] = [
            (),
            *(self._search.design.dates(p.cuts[0]) for p in self._search.found.values()),
        ]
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
            ``lower``, ``date`` and ``upper``, a row for each break. Its ``attrs["notes"]`` say if
            an interval was cut.
        """
        design = self._design
        spans, cut = date_intervals(design, check_between("alpha", alpha, 0, 1), self._search.hac)
        low, high = np.array(spans, dtype=int).reshape(-1, 2).T
        index = design.calendar.index
        dates = {"lower": low, "date": np.array(design.cuts, dtype=int), "upper": high}
        frame = pd.DataFrame(
            {name: index[cuts - 1] for name, cuts in dates.items()},
            index=pd.RangeIndex(1, len(spans) + 1, name="break"),
        )
        frame.attrs["notes"] = (
            ["An interval reached past the sample, and was cut to it."] if cut else []
        )
        return frame

    def plot(
        self,
        *,
        adjusted: bool = False,
        alpha: float = 0.05,
        ax: Axes | None = None,
        notes: bool = True,
    ) -> Axes:
        """Draw the series, its regimes and the intervals of `conf_int`. Needs the ``plot`` extra.

        Parameters
        ----------
        adjusted, alpha
            As in `Fit.plot`.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        notes : bool
            Print the notes beneath.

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
        return canvas.noted(
            self.fit._plot_trend(ax, adjusted, alpha, self._search.hac), self.notes, notes
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        design = self._design
        found = [*design_notes(design), *design.notes, *self.conf_int().attrs["notes"]]
        breaking = self._search.design.moving[1]
        found += trim_notes(design, breaking, design.cuts, design.trim) or edge_notes(design)
        if not design.gls_trim:
            found += _persistence_notes(design, self._search.hac)
        if len(design.cuts) == len(self._search.found):
            found.append(
                say(
                    "This is the most breaks that were tried. Raise max_breaks=, or lower {}.",
                    Option("trim"),
                )
            )
        return (*found, *self._search.notes, *exogeneity_notes(self._search.design))

    def summary(self) -> Summary:
        """The dates with their intervals, the criteria for each number, and the tests."""
        design, calendar = self._design, self._design.calendar
        errors = "classical" if self._search.hac is None else f"HAC, {self._search.hac}"
        searched = self._search.design
        trims = searched.gls_trim or (searched.trim, searched.trim)
        shortest, last = (shortest_regime(searched, trim) for trim in trims)
        regimes = f"at least {shortest} observations each"
        if last != shortest:
            regimes += f", the last {last}"
        about: list[tuple[str, Cell]] = [
            *words.heading(design),
            ("Regimes", regimes),
            ("Dates", "by restricted likelihood") if design.gls_trim else ("Std. errors", errors),
        ]
        blocks: list[Block] = [Fields(about)]
        spans, _ = date_intervals(design, 0.05, self._search.hac)
        if spans:
            rows = [
                [calendar.boundary(tau), calendar.span(low - 1, high)]
                for tau, (low, high) in zip(design.cuts, spans, strict=True)
            ]
            blocks.append(Table(["Break (estimated)", "95% interval"], rows, labels=2))
        values = criteria(self._search.design, self._search.found)
        cuts: list[Any] = [[], *(partition.cuts[0] for partition in self._search.found.values())]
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
        if self._search.simulate:
            self._search.simulate()
        blocks.append(results_table(self.tests))
        blocks += bootstrap_legend(self.tests.values())
        chosen = f"{plural(len(design.cuts), 'break')}, chosen by {_RULES[self._select]}."
        blocks += [Paragraph(chosen, "Conclusion"), *notes(self.notes)]
        title = "Breaks" if design.gls_trim else "Bai-Perron breaks"
        return Summary(f"{title}: {design.response}", blocks)


def _persistence_notes(design: Design, hac: LongRunVariance | None) -> list[str]:
    try:
        model = least_squares_model(design)
    except TsbreaksError:
        return []
    first = float(autocorrelations(design.residuals, 1)[0])
    remedy = Call("find_breaks", select="sequential", cov="hac")
    if suits_term_tests(design):
        remedy = Call("find_breaks", select="robust")
    if first < 2 / np.sqrt(design.nobs):
        return []
    search = ""
    if design.has_constant and not feeds_back(design):
        search = " A formula with ? looks for the breaks and the noise together."
    if model.may_be_integrated:
        note = (
            f"The residuals {'look' if model.integrated > 0.5 else 'may be'} integrated, and a "
            "random walk yields spurious breaks."
        )
        return [
            note
            + (say(" Use {}.", remedy) if suits_term_tests(design) else " Look for them in diff().")
            + search
        ]
    if model.defeats_hac and suits_term_tests(design) if hac else model.is_correlated:
        return [
            f"The residuals are autocorrelated ({first:.2f}), so these criteria and tests find "
            + say("too many breaks. Use {}.", remedy)
            + search
        ]
    return []


def _with_count(formula: Formula, number: int) -> Formula:
    factor = formula.estimated
    assert factor is not None
    if not number:
        return formula.without(EstimatedBreaks)
    part = f", {factor.part}" if factor.part else ""
    return formula.respelled(factor, [f"breaks({number}{part})"])


def _least_squares_search(test: BaiPerronTest) -> tuple[_Search, Mapping[str, TestResult]]:
    """Each test is computed when first read, since a choice by BIC needs none of them."""
    tests: dict[str, Callable[[], TestResult]] = {
        name: partial(test.result, name) for name in test.names
    }
    further = [NextBreakTest(test, known) for known in range(1, len(test.found))]
    further = [each for each in further if each.splittable]
    simulate = None
    if test.pvalues.standard and not test.feedback:
        experiments = [test.experiment, *(each.experiment for each in further)]
        simulate = partial(simulate_together, experiments, test.pvalues.seed)
    search = _Search(test.design, test.found, test.hac, simulate=simulate)
    return search, Details(tests | {each.symbol: each.result for each in further})


def _robust_search(design: Design, options: BaiPerronOptions) -> _Search:
    """Dates that allow for persistent noise."""
    options.refuse('select="robust", which models the noise itself', "cov")
    check_design(design)
    trims = check_trims(options.trim, design)
    design = design.with_formula(search_formula(design, options.terms))
    design = replace(design, trim=min(trims), gls_trim=trims)
    most = check_integer("max_breaks", options.max_breaks, 1, limits.BREAKS)
    best = partitions(design, design.y[None], list(range(1, most + 1)), design.trim)
    found = {number: each for number, each in best.items() if np.isfinite(each.rss[0])}
    if not found:
        raise TsbreaksError("{} leaves no date for a break. Lower it.", Option("trim"))
    return _Search(design, found)


def _robust_count(
    search: _Search, options: Options, alpha: float
) -> tuple[int, dict[str, TestResult]]:
    """Test for one more break until the test does not reject.

    Breaks can hide each other, so a test that fails is overruled if a later one rejects clearly.
    """
    options = options.recast(Options, trim=search.design.gls_trim)
    tests, chosen = {}, 0
    for known in range(len(search.found)):
        cuts = tuple(search.found[known].cuts[0].tolist()) if known else ()
        test, ahead = OneMoreBreakTest(search.design, options, cuts), known - chosen
        if ahead and test.outcome.statistics["lr"][0] < _NEVER_CLEAR:
            continue
        tests[f"LR({known + 1}|{known})"] = result = test.result()
        if rejects_clearly(result, alpha) if ahead else result.reject(alpha):
            chosen = known + 1
    return chosen, tests


def _sequential(tests: Mapping[str, TestResult], max_breaks: int, alpha: float) -> int:
    """The first number of breaks that is not rejected."""
    for known in range(max_breaks):
        result = tests.get(f"supF({known + 1}|{known})" if known else "supF(1)")
        if result is None or not result.reject(alpha):
            return known
    return max_breaks


def find_breaks(
    design: Design,
    options: BaiPerronOptions,
    select: str,
    alpha: float,
    refit: Callable[[Design], Fitted],
    cautions: tuple[str, ...] = (),
) -> Breaks[Fitted]:
    check_testable(design)
    select = check_choice("select", select, _RULES)
    alpha = check_between("alpha", alpha, 0, 1)
    tests: Mapping[str, TestResult]
    if select == "robust":
        search = _robust_search(design, options)
        chosen, tests = _robust_count(search, options, alpha)
    else:
        test = registry.find("breaks").prepare(design, options.given)
        assert isinstance(test, BaiPerronTest)
        cautions += (_TWO_ONLY,) if len(test.counts) < len(test.found) else ()
        search, tests = _least_squares_search(test)
        if select == "sequential":
            chosen = _sequential(tests, len(test.found), alpha)
        else:
            chosen = int(np.nanargmin(criteria(test.design, test.found)[select]))
    search = search._replace(notes=(*cautions, *search.notes))
    design, found = search.design, search.found
    final = replace(
        design.with_formula(_with_count(design.formula, chosen)), gls_trim=design.gls_trim
    )
    return Breaks(with_partition(final, found.get(chosen)), search, tests, select, refit)
