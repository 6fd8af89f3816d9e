"""Several specifications side by side."""

from __future__ import annotations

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
from tsbreaks.analyses.ranking import Ranking, quoted
from tsbreaks.data.observations import within
from tsbreaks.errors import TsbreaksError, check_flag, refuse_options
from tsbreaks.estimation import statistics
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.noise.of_fit import trusted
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
from tsbreaks.report.plots import canvas, series
from tsbreaks.report.result import TestResult, bootstrap_legend, shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.report.words import design_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STATISTICS = {"rsquared": "R-squared", "llf": "Log likelihood", "aic": "AIC", "bic": "BIC"}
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
        for name, values in (
            ("bic_any_noise", self._ranking.any_noise),
            ("bic_own_noise", self._ranking.own_noise),
        ):
            rows[f"{name} (fit)" if name in rows else name] = [
                values.get(k, np.nan) for k in self.fits
            ]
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

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw the series with each fit's trend. Needs the ``plot`` extra.

        Parameters
        ----------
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
        >>> table = tsb.compare(["flow ~ trend", "flow ~ break(1898)"], tsb.datasets.load("nile"))
        >>> table.plot().get_ylabel()
        'flow'
        """
        return canvas.noted(
            series.comparison(
                ax, {label: drawn(estimate_of(each)) for label, each in self.fits.items()}
            ),
            self.notes,
            notes,
        )

    def _names(self) -> list[str]:
        return list(
            dict.fromkeys(n for each in self.fits.values() for n in estimate_of(each).names)
        )

    def _coefficient_rows(
        self, estimates: list[Estimate | None], seasonals: bool, stars: bool
    ) -> list[list[Cell]]:
        """Where no estimate is trusted, the fit's own coefficients stand without errors."""
        columns = []
        for best, each in zip(estimates, self.fits.values(), strict=True):
            estimate = best or estimate_of(each)
            rest = [estimate.bse, statistics.p_values(estimate)] * np.array(1.0 if best else np.nan)
            table = dict(zip(estimate.names, zip(estimate.params, *rest, strict=True), strict=True))
            columns.append(
                table
                if best is estimate_of(each)
                else {n: table[n] for n in table if n in each.params}
            )
        folded = [{} if seasonals else seasonal_terms(estimate_of(f)) for f in self.fits.values()]
        terms = {name: term for found in folded for name, term in found.items()}
        rows: list[list[Cell]] = []
        for name in self._names():
            if name in terms or not any(name in column for column in columns):
                continue
            cells = [column.get(name, (np.nan,) * 3) for column in columns]
            marks = ["*" * stars * sum(p < level for level in (0.1, 0.05, 0.01)) for *_, p in cells]
            values = (number(c[0]).marked(after=mark) for c, mark in zip(cells, marks, strict=True))
            rows += [[name, *values], ["", *(number(se).marked("(", ")") for _, se, _ in cells)]]
        for term in dict.fromkeys(terms.values()):
            rows.append([term, *("yes" if term in found.values() else "" for found in folded)])
        return rows

    def _statistic_rows(self, names: Iterable[str]) -> list[list[Cell]]:
        fits = self.fits.values()
        rows: list[list[Cell]] = [["Observations", *(count(each.nobs) for each in fits)]]
        for name in names:
            digits = 4 if name == "rsquared" else 2
            rows.append([_STATISTICS[name], *(fixed(getattr(f, name), digits) for f in fits)])
        for family, results in self._tests.items():
            found = list(results.values())
            rows.append([_TESTS[family], *(r.name if r else "" for r in found)])
            rows.append(["statistic", *(number(r.statistic) if r else "" for r in found)])
            rows.append(["p-value", *(shown_pvalue(r) if r else "" for r in found)])
            if family == "bounds":
                rows.append(["outcome", *(r.details["outcome"] if r else "" for r in found)])
        return rows

    def _estimates_table(
        self, estimates: list[Estimate | None], names: Iterable[str], seasonals: bool, stars: bool
    ) -> list[Block]:
        rows = [*self._coefficient_rows(estimates, seasonals, stars), *self._statistic_rows(names)]
        legend = Paragraph("* p < 0.1, ** p < 0.05, *** p < 0.01, by each fit's errors.")
        return [Table(["Coefficient (std. error)", *self.fits], rows), *[legend] * stars]

    def summary(self, *, seasonals: bool = False, stars: bool = False) -> Summary:
        """The conclusion; the criteria and tests behind it; and the estimates that are trusted.

        Parameters
        ----------
        seasonals : bool
            Show each seasonal coefficient, rather than one line for all.
        stars : bool
            Mark the coefficients whose own p-values are below 0.1, 0.05 and 0.01.
        """
        layout = check_flag("seasonals", seasonals), check_flag("stars", stars)
        own: list[Estimate | None] = [estimate_of(each) for each in self.fits.values()]
        best = [trusted(estimate_of(each)) for each in self.fits.values()]
        holds = {k: a is b for k, a, b in zip(self.fits, own, best, strict=True)}
        alike = len({_differencing(each) for each in self.fits.values()}) == 1
        likelihoods = _STATISTICS if alike and all(holds.values()) else ()

        about = Fields([(label, _described(each)) for label, each in self.fits.items()])
        verdict = [Paragraph(self.conclusion, "Conclusion")] if len(self.fits) > 1 else []
        criteria, f_tests = self._ranking.blocks(), self.f_tests()
        robust: list[list[Cell]] = [
            [f"{small} within {large}", fixed(result.statistic), shown_pvalue(result)]
            for (small, large), result in self._nested_tests.items()
        ]
        valid = [Table(["Nested, for noise of any persistence", "LR", "p-value"], robust)]
        valid = valid if robust else []
        end = bootstrap_legend(r for found in self._tests.values() for r in found.values() if r)
        end = [*end, *notes(self.notes)]
        shown = [about, *verdict, *criteria, *valid]
        shown += _f_table(f_tests[f_tests["full"].map(holds).astype(bool)])
        shown += self._estimates_table(best, likelihoods, *layout)
        stored = [about, *self._estimates_table(own, _STATISTICS, *layout), *_f_table(f_tests)]
        stored += [*valid, *end, *verdict, *criteria]
        return Summary("Comparison of specifications", [*shown, *end], stored)

    @property
    def conclusion(self) -> str:
        """Which formulas the tests of terms support, and which noise BIC prefers for each."""
        tests, ranking = self._nested_tests, self._ranking
        noises = ranking.on_noises()
        if ranking.one_formula and noises:
            return " ".join(noises)
        unproved = (self.fits[large] for (_, large), test in tests.items() if not test.reject())
        if season := next(filter(None, map(missing_season, map(_design, unproved))), None):
            return (
                "While the formulas leave out the seasons, the tests cannot judge their terms. "
                f"Add {season} to each."
            )
        return " ".join([supported(list(self.fits), tests, ranking.on_formulas), *noises])

    @cached_property
    def _ranking(self) -> Ranking:
        return Ranking({label: estimate_of(each) for label, each in self.fits.items()})


def _f_table(tests: pd.DataFrame) -> list[Block]:
    rows: list[list[Cell]] = [
        [f"{small} within {large}", f"{extra}, {df}", fixed(statistic), probability(pvalue)]
        for small, large, statistic, extra, df, pvalue in tests.to_numpy()
    ]
    return [Table(["Nested models", "df", "F", "p-value"], rows)] if rows else []


def _differencing(fit: Fit) -> tuple[int, ...]:
    return getattr(estimate_of(fit).noise, "differencing", ())


def _design(fit: Fit) -> Design:
    return estimate_of(fit).design


def _described(each: Fit) -> str:
    estimate, design = estimate_of(each), _design(each)
    extras = [] if estimate.method == "ols" else [estimate.title]
    if estimate.method == "auto":
        extras = ["errors averaged over noises"]
    if estimate.short_run:
        extras = [f"ARDL{each.order}"]
    if estimate.is_robust:
        extras.append("HC1 errors" if estimate.hc1 else "HAC errors")
    extras += [f"estimated break {design.calendar.boundary(tau)}" for tau in design.cuts]
    extras += ["chosen by a search"] * bool(design.search)
    return "; ".join([each.formula, *extras])


def _same_response(a: Fit, b: Fit) -> bool:
    return np.array_equal(_design(a).y, _design(b).y)


def _nested(small: Fit, large: Fit) -> bool:
    classical = all(
        estimate_of(f).df_resid and not (_design(f).formula.estimated or _design(f).rests_on_search)
        for f in (small, large)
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
    if len(set(map(_differencing, fits.values()))) > 1:
        found.append("The differencing differs, so the fits' own AIC and BIC are not comparable.")
    if any(_design(f).found_dates for f in fits.values()):
        found.append("An F test is not valid for an estimated date.")
    if bootstrap and any(_design(f).regressors or f.df_resid < 10 for f in fits.values()):
        found.append(
            "F tests have no bootstrap with integrated regressors, lags of the response or very "
            "few observations."
        )
    best = {label: trusted(estimate_of(f)) for label, f in fits.items()}
    if redone := [label for label, e in best.items() if e and e is not estimate_of(fits[label])]:
        found.append(
            f"The residuals of {words.joined(map(quoted, redone))} are not white noise, so their "
            "printed estimates allow for the noise, and classical F tests and criteria mislead."
        )
    if any(e and "Intercept" in set(fits[k].params.index) - set(e.names) for k, e in best.items()):
        found.append("Where the noise most likely has a unit root, no Intercept is estimated.")
    doubtful = [
        k for k, f in fits.items() if k not in redone and statistics.cautions(estimate_of(f))
    ]
    if doubtful:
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
    start: Any = None,
    end: Any = None,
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
    start, end
        As for `Model`.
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
        refuse_options("fits, which have their data", data=data, time=time, start=start, end=end)
    elif data is None:
        raise TsbreaksError("Formulas need data: compare(formulas, data).")
    else:
        data = within(data, time, start, end)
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
