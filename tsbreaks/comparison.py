"""Several specifications side by side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsbreaks.advice import say
from tsbreaks.analyses.fit_summary import seasonal_terms
from tsbreaks.analyses.nested import nested_tests, supported
from tsbreaks.data.observations import observe
from tsbreaks.errors import TsbreaksError, check_flag, refuse_options
from tsbreaks.estimation import statistics
from tsbreaks.estimation.seasons import missing_season
from tsbreaks.estimation.trimming import fit_trim_notes
from tsbreaks.fitted import Fit
from tsbreaks.fitted.estimates import estimate_of
from tsbreaks.fitted.plots import drawn
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.options import Options, PValue
from tsbreaks.hypotheses.pvalues import PValueMethod
from tsbreaks.hypotheses.wald import NestedTest
from tsbreaks.model import fit
from tsbreaks.numerics.linalg import spans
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
    probability,
)
from tsbreaks.report.contract import Result
from tsbreaks.report.plots import series
from tsbreaks.report.result import TestResult, bootstrap_legend, shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.report.words import design_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STATISTICS = {"rsquared": "R-squared", "llf": "Log likelihood", "aic": "AIC", "bic": "BIC"}
# A smaller gap is barely worth a mention (Kass and Raftery 1995).
_CLEAR_BIC = 2
_TESTS = {
    "stationarity": "Stationarity test",
    "unit_root": "Unit-root test",
    "bounds": "Bounds test",
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Specifications side by side, as `compare` returns them.

    Attributes
    ----------
    fits : dict of str to Fit
        By the label of each one's column.
    notes : tuple of str
        Why some figures cannot be compared, or are absent.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> table = tsb.compare(["flow ~ 1", "flow ~ break(1898)"], tsb.datasets.load("nile"))
    >>> table.f_tests().round(2)[["restricted", "full", "statistic"]]
      restricted full  statistic
    0        (1)  (2)      75.93
    """

    _answer = ("conclusion",)

    fits: dict[str, Fit]
    notes: tuple[str, ...]
    _tests: dict[str, dict[str, TestResult | None]]
    _shared: Options

    def to_frame(self) -> pd.DataFrame:
        """A column for each fit: its formula, coefficients, errors, fit statistics and tests."""
        rows: dict[str, list[Any]] = {"formula": [each.formula for each in self.fits.values()]}
        for name in self._names():
            rows[name] = [each.params.get(name, np.nan) for each in self.fits.values()]
            rows[f"{name} (se)"] = [each.bse.get(name, np.nan) for each in self.fits.values()]
        for name in ("nobs", *_STATISTICS):
            key = f"{name} (fit)" if name in rows else name
            rows[key] = [getattr(each, name) for each in self.fits.values()]
        for family, results in self._tests.items():
            for field in ("name", "statistic", "pvalue"):
                rows[f"{family}_{field}"] = [getattr(r, field, np.nan) for r in results.values()]
        return pd.DataFrame.from_dict(rows, orient="index", columns=list(self.fits))

    def f_tests(self) -> pd.DataFrame:
        """A row for each nested pair of classical least-squares fits with known dates."""
        rows = []
        for pair in combinations(self.fits, 2):
            small, large = sorted(pair, key=lambda label: len(self.fits[label].params))
            if _nested(self.fits[small], self.fits[large]):
                test = NestedTest(
                    _design(self.fits[small]), _design(self.fits[large]), self._shared
                )
                pvalue, (statistic,) = np.nan, test.outcome.statistics[test.statistic]
                with suppress(TsbreaksError):  # Some have no bootstrap, as the notes say.
                    pvalue = test.pvalue(test.statistic)
                rows.append((small, large, statistic, test.df_num, test.df_resid, pvalue))
        columns = ["restricted", "full", "statistic", "df_num", "df_resid", "pvalue"]
        return pd.DataFrame(rows, columns=columns)

    def term_tests(self) -> pd.DataFrame:
        """A row for each nested pair, estimated dates included, by the test of `Fit.term_test`."""
        rows = [(*pair, r.statistic, r.pvalue) for pair, r in self._nested_tests.items()]
        return pd.DataFrame(rows, columns=["restricted", "full", "statistic", "pvalue"])

    @cached_property
    def _nested_tests(self) -> dict[tuple[str, str], TestResult]:
        return nested_tests(
            {label: _design(each) for label, each in self.fits.items()}, self._shared
        )

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the series with each fit's trend. Needs the ``plot`` extra.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> table = tsb.compare(["flow ~ trend", "flow ~ break(1898)"], tsb.datasets.load("nile"))
        >>> table.plot().get_ylabel()
        'flow'
        """
        return series.comparison(
            ax, {label: drawn(estimate_of(each)) for label, each in self.fits.items()}
        )

    def _names(self) -> list[str]:
        return list(
            dict.fromkeys(n for each in self.fits.values() for n in estimate_of(each).names)
        )

    def _coefficient_rows(self, seasonals: bool, stars: bool) -> list[list[Cell]]:
        fits = list(self.fits.values())
        folded = [{} if seasonals else seasonal_terms(estimate_of(each)) for each in fits]
        terms = {name: term for found in folded for name, term in found.items()}
        rows: list[list[Cell]] = []
        for name in (name for name in self._names() if name not in terms):
            values = [number(each.params.get(name)) for each in fits]
            if stars:
                pvalues = [each.pvalues.get(name, np.nan) for each in fits]
                marks = ("*" * sum(p < level for level in (0.1, 0.05, 0.01)) for p in pvalues)
                values = [v.marked(after=m) for v, m in zip(values, marks, strict=True)]
            rows.append([name, *values])
            errors = [number(each.bse.get(name)) for each in fits]
            rows.append(["", *(e.marked("(", ")") for e in errors)])
        for term in dict.fromkeys(terms.values()):
            rows.append([term, *("yes" if term in found.values() else "" for found in folded)])
        return rows

    def summary(self, *, seasonals: bool = False, stars: bool = False) -> Summary:
        """The formulas, the table, the tests of nested pairs, and which the data support.

        Parameters
        ----------
        seasonals : bool
            Show each seasonal coefficient, rather than one line for all.
        stars : bool
            Mark the coefficients whose own p-values are below 0.1, 0.05 and 0.01.
        """
        fits = list(self.fits.values())
        rows = self._coefficient_rows(
            check_flag("seasonals", seasonals), check_flag("stars", stars)
        )
        rows.append(["Observations", *(count(each.nobs) for each in fits)])
        for name, title in _STATISTICS.items():
            rows.append(
                [title, *(fixed(getattr(f, name), 4 if name == "rsquared" else 2) for f in fits)]
            )
        for family, results in self._tests.items():
            found = list(results.values())
            rows.append([_TESTS[family], *(r.name if r else "" for r in found)])
            rows.append(["statistic", *(number(r.statistic) if r else "" for r in found)])
            rows.append(["p-value", *(shown_pvalue(r) if r else "" for r in found)])
            if family == "bounds":
                rows.append(["outcome", *(r.details["outcome"] if r else "" for r in found)])
        blocks: list[Block] = [
            Fields([(label, _described(each)) for label, each in self.fits.items()]),
            Table(["Coefficient (std. error)", *self.fits], rows),
        ]
        if stars:
            blocks.append(Paragraph("* p < 0.1, ** p < 0.05, *** p < 0.01, by each fit's errors."))
        nested: list[list[Cell]] = [
            [f"{small} within {large}", f"{extra}, {df}", fixed(statistic), probability(pvalue)]
            for small, large, statistic, extra, df, pvalue in self.f_tests().to_numpy()
        ]
        if nested:
            blocks.append(Table(["Nested models", "df", "F", "p-value"], nested))
        if robust := self._nested_tests:
            cells: list[list[Cell]] = [
                [f"{small} within {large}", fixed(result.statistic), shown_pvalue(result)]
                for (small, large), result in robust.items()
            ]
            blocks.append(Table(["Nested, for noise of any persistence", "LR", "p-value"], cells))
        blocks += bootstrap_legend(r for found in self._tests.values() for r in found.values() if r)
        blocks += notes(self.notes)
        if len(fits) > 1:
            blocks.append(Paragraph(self.conclusion, "Conclusion"))
        return Summary("Comparison of specifications", blocks)

    @property
    def conclusion(self) -> str:
        """Which formulas the tests of terms support, and which noise BIC prefers for each."""
        by_formula: dict[tuple[str, bytes], dict[str, Fit]] = defaultdict(dict)
        for label, each in self.fits.items():
            by_formula[each.formula, _design(each).y.tobytes()][label] = each
        noises = list(filter(None, map(_best_noise, by_formula.values())))
        if len(by_formula) == 1 and noises:
            return noises[0]
        tests = self._nested_tests
        verdict = supported(list(self.fits), tests)
        unproved = (self.fits[large] for (_, large), test in tests.items() if not test.reject())
        if season := next(filter(None, map(missing_season, map(_design, unproved))), None):
            verdict = (
                "While the formulas leave out the seasons, the tests cannot judge their terms. "
                f"Add {season} to each."
            )
        return " ".join([verdict, *noises])


def _best_noise(fits: dict[str, Fit]) -> str:
    """For fits of one formula. Likelihoods are comparable only after the same differencing."""
    rivals: dict[Any, dict[str, float]] = defaultdict(dict)
    for label, each in fits.items():
        if estimate_of(each).method == "ols" or estimate_of(each).noise:
            rivals[getattr(estimate_of(each).noise, "differencing", None) or ()][label] = each.bic
    found = []
    for bics in rivals.values():
        best = min(bics, key=bics.__getitem__)
        if gaps := [bic - bics[best] for bic in bics.values() if not np.isclose(bic, bics[best])]:
            found.append(
                f"BIC prefers the noise of {best}, by {min(gaps):.1f}"
                + ("." if min(gaps) > _CLEAR_BIC else ", which is too little to tell.")
            )
    if len(rivals) > 1:
        found.append("Whether to difference is a question for the unit-root test, not for BIC.")
    return " ".join(found)


def _design(fit: Fit) -> Design:
    return estimate_of(fit).design


def _described(each: Fit) -> str:
    estimate, design = estimate_of(each), _design(each)
    extras = [] if estimate.method == "ols" else [estimate.title]
    if estimate.short_run:
        extras = [f"ARDL{each.order}"]
    if estimate.hac:
        extras.append("HAC errors")
    extras += [f"estimated break {design.calendar.boundary(tau)}" for tau in design.cuts]
    return "; ".join([each.formula, *extras])


def _same_response(a: Fit, b: Fit) -> bool:
    return np.array_equal(_design(a).y, _design(b).y)


def _nested(small: Fit, large: Fit) -> bool:
    classical = all(
        estimate_of(f).df_resid and not _design(f).formula.estimated for f in (small, large)
    )
    classical = classical and not _design(small).decays and not _design(large).decays
    if not classical or not _same_response(small, large) or small.df_resid == large.df_resid:
        return False
    return spans(_design(large).basis, _design(small).basis)


def _cautions(fits: dict[str, Fit], bootstrap: bool) -> list[str]:
    first, *others = fits.values()
    found = list(
        dict.fromkeys(
            note
            for f in fits.values()
            for note in design_notes(_design(f)) + fit_trim_notes(_design(f))
        )
    )
    if any(not _design(f).calendar.index.equals(_design(first).calendar.index) for f in others):
        spans_ = "; ".join(f"{label} {_design(f).calendar.span()}" for label, f in fits.items())
        found.append(
            f"The samples differ ({spans_}), so AIC, BIC and R-squared are not comparable."
        )
    elif not all(_same_response(first, other) for other in others):
        found.append("The responses differ, so AIC, BIC and R-squared are not comparable.")
    elif (
        any(estimate_of(f).short_run for f in fits.values())
        and len({len(f.resid) for f in fits.values()}) > 1
    ):
        found.append("The lags leave different rows, so AIC, BIC and R-squared are not comparable.")
    differencing = {getattr(estimate_of(f).noise, "differencing", ()) for f in fits.values()}
    if len(differencing) > 1:
        found.append(
            "The differencing differs, so the likelihoods, AIC and BIC are not comparable."
        )
    if any(_design(f).cuts for f in fits.values()):
        found.append("An F test is not valid for an estimated date.")
    if bootstrap and any(_design(f).regressors or f.df_resid < 10 for f in fits.values()):
        found.append(
            "F tests have no bootstrap with integrated regressors, lags of the response or very "
            "few observations."
        )
    if doubtful := [label for label, f in fits.items() if statistics.cautions(estimate_of(f))]:
        found.append(
            f"The standard errors and F tests of {words.joined(doubtful)} may mislead. Their "
            "summaries say why."
        )
    return found


def compare(
    fits_or_formulas: Iterable[Fit | str] | Mapping[str, Fit | str],
    data: Any = None,
    *,
    time: str | None = None,
    pvalue: PValue | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Comparison:
    """Put specifications side by side.

    Parameters
    ----------
    fits_or_formulas : list or dict of Fit or str
        The keys of a dict label the columns.
    data : DataFrame, optional
        What the formulas are fitted to, by least squares. For other options, pass fits.
    time : str, optional
        The column of dates.
    pvalue, draws, seed
        As in `Fit.unit_root_test`, for all the tests. By default each has its own kind.

    Returns
    -------
    Comparison
        Coefficients with their errors, information criteria, the default stationarity and
        unit-root tests, tests between nested fits, and which fit the data support.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> table = tsb.compare(["flow ~ 1", "flow ~ break(1898)"], tsb.datasets.load("nile"))
    >>> table.to_frame().loc["unit_root_name"].tolist()
    ['ADF', 'Perron']
    """
    if isinstance(fits_or_formulas, Mapping):
        items = {str(label): item for label, item in fits_or_formulas.items()}
    elif isinstance(fits_or_formulas, Iterable) and not isinstance(fits_or_formulas, str):
        items = {f"({i})": item for i, item in enumerate(fits_or_formulas, 1)}
    else:
        items = {}
    if not items or not all(isinstance(item, (Fit, str)) for item in items.values()):
        raise TsbreaksError("compare() takes a list of fits or formulas.")
    if not any(isinstance(item, str) for item in items.values()):
        refuse_options("fits, which have their data", data=data, time=time)
    elif data is None:
        raise TsbreaksError("Formulas need data: compare(formulas, data).")
    else:
        data = observe(data, time)
    fits = {k: item if isinstance(item, Fit) else fit(item, data) for k, item in items.items()}

    shared = Options(pvalue=pvalue, draws=draws, seed=seed, shared_draws=True)
    cautions = _cautions(fits, PValueMethod.of(shared).bootstrap)
    families = [
        f for f in _TESTS if f != "bounds" or any(estimate_of(e).short_run for e in fits.values())
    ]
    tests: dict[str, dict[str, TestResult | None]] = {family: {} for family in families}
    for label, each in fits.items():
        for family, results in tests.items():
            try:
                results[label] = (
                    registry.find_by_name(family).prepare(estimate_of(each), {}, shared).result()
                )
            except TsbreaksError as error:
                results[label] = None
                cautions.append(say("{} has no {}. {}", label, _TESTS[family].lower(), error))
    return Comparison(fits, tuple(cautions), tests, shared)
