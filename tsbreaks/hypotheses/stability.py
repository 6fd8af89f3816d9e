"""Tests of constant coefficients, after least squares. `cointegration.constancy` is for FM-OLS.

    y(t) = x(t)'β(t) + u(t),    H0: β(t) = β.

Large values reject. With F(b) the Wald statistic for a break after observation b:

    chow                    F(b) at a given date, over the number of coefficients (Chow 1960)
    supf                    the largest F(b) over the trimmed dates (Andrews 1993)
    avef, expf              mean F(b), and log mean exp(F(b)/2) (Andrews and Ploberger 1994)
    cusum, cusumsq          running sums of the recursive residuals, and of their squares (Brown,
                            Durbin and Evans 1975)
    ols-cusum               those of the OLS residuals (Ploberger and Krämer 1992)
    rec-mosum, ols-mosum    moving sums (Bauer and Hackl 1978; Chu, Hornik and Kuan 1995)
    fluctuation             recursive estimates less the last (Ploberger, Krämer and Kontrus 1989)
    nyblom, hansen          mean squared sums of the scores, against a β that is a random walk
                            (Nyblom 1989); the second tests the variance too (Hansen 1992)

Chow's statistic is read in the F distribution. With the plain variance and 60 observations, the
recursive CUSUM takes its published limit, and so do the F tests and the OLS-CUSUM of a level alone.
Everything else is simulated, with the design's own regressors.

A pulse or a window costs the recursive tests only its own periods.
"""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Call, Option, Phrase, say
from tsbreaks.data.calendar import Date
from tsbreaks.errors import TsbreaksError, check_window, listing
from tsbreaks.estimation.regressors import (
    exogeneity_notes,
)
from tsbreaks.estimation.trimming import trim_notes
from tsbreaks.formula.columns import term_name
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.least_squares import RegressionTest
from tsbreaks.hypotheses.options import StabilityOptions
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.searches import check_trim, search_row
from tsbreaks.nulls.classical import KOLMOGOROV, RECURSIVE_CUSUM, fisher
from tsbreaks.nulls.resampling import Resampler, for_coefficients
from tsbreaks.nulls.sieve import stationary_sieve
from tsbreaks.nulls.stability import StabilityNull
from tsbreaks.numerics import stability
from tsbreaks.numerics.breaks.scan import Breaking
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, batches, extend, orthonormal
from tsbreaks.numerics.long_run import IID, LongRunVariance, choose_estimator
from tsbreaks.numerics.recursive import first_full_rank
from tsbreaks.numerics.stability import F_METHODS, MOSUMS, Path, Scores
from tsbreaks.report import words
from tsbreaks.report.result import PathKind

# Each method's name after least squares, its name after FM-OLS if it has that form, and its path.
METHODS: dict[str, tuple[str, str | None, PathKind]] = {
    "supf": ("Andrews sup F", "Hansen sup F", "extreme"),
    "avef": ("Andrews-Ploberger mean F", "Hansen mean F", "average"),
    "expf": ("Andrews-Ploberger exp F", "Hao exp F", "average"),
    "chow": ("Chow", "Chow", "extreme"),
    "cusum": ("Recursive CUSUM", None, "signed"),
    "cusumsq": ("CUSUM of squares", None, "signed"),
    "ols-cusum": ("OLS-CUSUM", "Hao-Inder CUSUM", "signed"),
    "ols-mosum": ("OLS-MOSUM", None, "moving"),
    "rec-mosum": ("Recursive MOSUM", None, "moving"),
    "fluctuation": ("Ploberger-Krämer-Kontrus fluctuation", None, "extreme"),
    "nyblom": ("Nyblom", "Hansen Lc", "mean"),
    "hansen": ("Hansen joint", None, "mean"),
}
RECURSIVE = ("cusum", "cusumsq", "rec-mosum", "fluctuation")
_CUSUMS = ("cusum", "cusumsq", "ols-cusum", *MOSUMS)
# A MOSUM's window, as a share of the residuals: strucchange's default.
_WINDOW = 0.15
# From this length on, a constant level takes the limiting distributions that the literature
# tabulates; Andrews's is simulated on the grid. A recursion may use up some of the observations.
_LIMIT_NOBS = 60
_LIMIT_RECURSIVE_RESIDUALS = 45
_LIMIT_GRID = 1000


def all_terms(design: Design) -> Deterministics:
    """Every column, with regressors held fixed at their observed values."""
    kinds = ["fixed" if column.kind == "regressor" else column.kind for column in design.columns]
    return Deterministics(design.matrix, tuple(kinds))


class StabilityTest(RegressionTest):
    """Least-squares tests, simulated with the design's own regressors.

    ``tested`` holds the positions of the columns whose coefficients may change.
    """

    family = "stability test"
    undefined = (
        "The statistic is undefined for this formula: after a break the tested terms would be "
        "collinear, or their long-run variance is singular. Test fewer with terms=."
    )

    def __init__(
        self,
        design: Design,
        options: StabilityOptions,
        method: str,
        usual_lrv: LongRunVariance = IID,
    ) -> None:
        super().__init__(design, options)
        if design.formula.estimated is not None:
            raise TsbreaksError(
                "The formula's break dates were estimated, so they cannot be tested as if "
                "known. Test the formula without them, or use {} to ask for one more.",
                Call("find_breaks"),
            )
        self.statistic = method
        self.name = METHODS[method][0]
        self.lrv = choose_estimator(options.lags, options.lrv, design.nobs - 1, usual_lrv)
        self.wild = method not in ("cusumsq", "hansen")
        self.trims = method in F_METHODS
        self.trim = check_trim(options.trim, design) if self.trims else 0.0
        self.rows = np.arange(design.nobs)
        self.tested: tuple[int, ...] = ()
        if method in _CUSUMS:
            options.refuse(f"the {method!r} test, which looks at residuals", "terms")
            what = "the error variance" if method == "cusumsq" else "the mean of the errors"
        else:
            self.tested = self._tested(options.terms)
            names = dict.fromkeys(term_name(design.columns[i]) for i in self.tested)
            what = f"the coefficient{'s' if len(self.tested) > 1 else ''} of {words.joined(names)}"
            what += " or the variance" if method == "hansen" else ""
        if method == "chow":
            self.at = self._date(options.at)
        else:
            options.refuse(f"the {method!r} test, whose date is unknown", "at")
        self._check_length()
        if method not in MOSUMS:
            options.refuse(f"the {method!r} test, only to the MOSUM tests", "window")
        elif method not in RECURSIVE:
            self._set_window(options, design.nobs)
        when = f"at {design.calendar.boundary(self.at)}" if method == "chow" else "in the sample"
        self.null = f"there is no change in {what} {when}"
        self.alternative = f"there is a change in {what} {when}"

    def resampler(self, y: Array) -> Resampler:
        """Chow's test fits the noise with the break, and allows for a short regime."""
        usual = super().resampler(y)
        design = self.design
        if self.statistic != "chow" or self.feedback or not self.exogenous:
            return usual
        changes = design.matrix[list(self.tested)] * (np.arange(design.nobs) >= self.at)
        added = extend(design.basis, changes)
        sieve = stationary_sieve(y, np.vstack([design.basis, added]), self.max_persistence)
        return for_coefficients(sieve, added)

    def _set_window(self, options: StabilityOptions, residuals: int) -> None:
        window = _WINDOW if options.window is None else options.window
        self.window = check_window(window, residuals, 2)
        if self.window == residuals:
            raise TsbreaksError(
                "A moving sum needs a {} shorter than the sample.", Option("window")
            )
        self.trim = self.window / residuals

    def _tested(self, terms: Any) -> tuple[int, ...]:
        """The positions of the tested columns: by default, all but breaks and outliers."""
        columns = self.design.columns
        correction = self.design.sample.correction
        events = {(factor,) for factor in correction.events} if correction else set()
        lasting = [
            i
            for i, c in enumerate(columns)
            if not c.cuts and "outlier" not in c.parts and c.term not in events
        ]
        chosen = lasting if terms is None else self.design.positions(terms)
        if unfit := [columns[i].name for i in chosen if i not in lasting]:
            raise TsbreaksError(
                f"{listing(unfit)} is itself a change, and cannot be tested for one."
            )
        if not chosen:
            raise TsbreaksError("The formula has no coefficient to test. Add an intercept.")
        if len(chosen) > limits.BREAKING_COLUMNS:
            raise TsbreaksError(
                f"At most {limits.BREAKING_COLUMNS} coefficients can be tested at once, the limit. "
                "Choose some with terms=."
            )
        return tuple(chosen)

    def _date(self, at: Any) -> int:
        """The cut of Chow's test. Each regime must be able to estimate the tested coefficients."""
        if at is None:
            raise TsbreaksError(
                "The Chow test needs {}, the last period of the old regime. If the date is not "
                "known beforehand, use 'supf'.",
                Phrase("at=", "a date, as in --test chow,at=DATE"),
            )
        calendar = self.design.calendar
        width = len(self.tested)
        if isinstance(at, datetime) and at in calendar.index:
            tau: int | None = calendar.index.get_loc(at) + 1
        else:
            tau = calendar.locate(Date.parse(str(at)))
        if 2 * width > len(calendar) - 2:
            raise TsbreaksError(f"The Chow test needs {2 * width + 2} observations here.")
        if tau is None or not width <= tau <= len(calendar) - width:
            raise TsbreaksError(
                f"at={at!r} must leave {width} observations on each side: it can be from "
                f"{calendar.span(width - 1, len(calendar) - width)}."
            )
        return tau

    def _check_length(self) -> None:
        nobs = self.design.nobs
        columns = len(self.design.columns)
        width = len(self.tested)
        needed = columns + (width or columns) + 4
        remedy = "Test fewer with terms=." if width else "Use fewer terms."
        if self.trims:
            needed = max(needed, int(np.ceil(width / self.trim)))
            remedy = say("Test fewer with terms=, or raise {}.", Option("trim"))
        if nobs < needed:
            raise TsbreaksError(
                f"Testing {width or columns} coefficients needs at least {needed} observations; "
                f"there are {nobs}. " + remedy
            )
        cells = nobs * (columns if self.statistic == "fluctuation" else width) ** 2
        if cells > limits.DESIGN_CELLS / 4:
            raise TsbreaksError(
                f"This test would need {cells:,} cross-products; the limit is "
                f"{limits.DESIGN_CELLS // 4:,}. Use 'ols-cusum', or fewer terms."
            )

    def terms_of(self, design: Design) -> Deterministics:
        return all_terms(design)

    @cached_property
    def terms(self) -> Deterministics:
        return self.terms_of(self.design)

    def scores(self, y: Array, terms: Deterministics) -> Scores:
        """The residuals and scores under H0, for a batch of series."""
        return stability.ols_scores(y[:, self.rows], terms, self.tested, self.lrv)

    def paths(self, fit: Scores, terms: Deterministics) -> dict[str, Path]:
        """The statistic with its path over the dates, and any siblings that come with it."""
        if self.statistic == "chow":
            values = stability.f_sequence(fit, np.array([self.at])) / fit.tested.shape[-2]
            return {"chow": Path(values[:, 0], values, self.at)}
        return stability.stability_paths(
            self.statistic, fit, terms, self.tested, self.trim, self.lrv
        )

    def measure(self, y: Array, design: Design) -> Outcome:
        terms = self.terms if design is self.design else self.terms_of(design)
        statistics = []
        peaks = []
        bandwidth = []
        for part in batches(len(y), y.shape[1] * (len(design.columns) + 1)):
            fit = self.scores(y[part], terms)
            paths = self.paths(fit, terms)
            path = paths[self.statistic]
            statistics.append({name: each.statistic for name, each in paths.items()})
            peaks.append(path.start + np.nan_to_num(path.values, nan=-1).argmax(axis=-1))
            bandwidth.append(fit.bandwidth)
        joined = {name: np.concatenate([part[name] for part in statistics]) for name in paths}
        outcome = Outcome(joined)
        if self.lrv != IID:
            outcome = Outcome.with_kernel(joined, self.lrv, np.concatenate(bandwidth))
        if self.statistic == "supf":
            outcome.cuts = np.concatenate(peaks)[:, None]
        return replace(outcome, extras={"path": path, "fit": fit})

    @property
    def has_limit(self) -> bool:
        """Whether this is a level in white noise, and long enough for the published limits."""
        return self.design.nobs >= _LIMIT_NOBS and self.lrv == IID and self.terms.powers == 1

    def fixed_reference(self, name: str) -> Reference:
        if name == "chow":
            df_resid = self.design.nobs - len(self.design.columns) - len(self.tested)
            return Reference(name, standard=fisher(len(self.tested), df_resid))
        method = "supf" if self.trims else name  # One simulation gives all three F tests.
        experiment = StabilityNull(self.terms, method, self.tested, self.trim, self.lrv)
        if self.has_limit and self.trims:
            limit = replace(experiment, terms=Deterministics.polynomial(_LIMIT_GRID, 1))
            return Reference(name, experiment, limit)
        return Reference(
            name, experiment, KOLMOGOROV if self.has_limit and name == "ols-cusum" else None
        )

    def describe(self, name: str) -> Description:
        design = self.design
        path = self.outcome.extras["path"]
        fit = self.outcome.extras["fit"]
        described = Description(fit.residuals.shape[-1], path_kind=METHODS[name][2])
        dates = self.rows[path.start - 1 + np.arange(path.values.shape[-1])] + 1
        if name == "chow":
            described.setting.append(("Date", design.calendar.boundary(self.at)))
            described.details["date"] = design.dates([self.at])[0]
        else:
            series = partial(pd.Series, index=design.calendar.index[dates - 1])
            described.details["path"] = partial(series, path.values[0], name="path")
            described.details["boundary"] = lambda: series(self._boundary(), name="boundary")
        if self.trims:
            described.setting.append(search_row(design, dates))
            if self.has_limit and self.pvalues.standard:
                described.setting.append(("P-value", "asymptotic, as in Andrews's tables"))
        if name in MOSUMS:
            described.setting.append(("Window", f"{self.window} rows, dated at their middle"))
        described.setting.append(words.variance_row(self.lrv, float(fit.bandwidth[0])))
        described.notes += self.assumptions(fit)
        if self.outcome.cuts is not None:
            moving = Breaking(orthonormal(design.matrix[list(self.tested)]))
            described.notes += trim_notes(design, moving, self.outcome.cuts[0], self.trim)
        return described

    def _boundary(self) -> Array:
        """What the path crosses at the 5% level; for a mean, what its average must pass."""
        path: Path = self.outcome.extras["path"]
        critical = self.distribution("supf" if self.trims else self.statistic).ppf(0.95)
        return (
            critical * (1.0 if path.shape is None else path.shape) * np.ones(path.values.shape[-1])
        )

    def assumptions(self, fit: Scores) -> list[str]:
        exogeneity = exogeneity_notes(self.design, METHODS[self.statistic][1] is not None)
        if self.pvalues.bootstrap:
            return exogeneity
        notes = []
        first = float(autocorrelations(fit.residuals[0], 1)[0])
        if self.lrv == IID and first > 2.6 / np.sqrt(self.design.nobs):  # the 0.5% point
            notes.append(
                f"The residuals are autocorrelated ({first:.2f}). A break can cause that, but "
                "otherwise it makes this test reject too often: lrv='qs' allows for it."
            )
        if self.statistic == "cusumsq" and self.lrv == IID:
            notes.append("This form assumes normal errors; with lrv='bartlett' it does not.")
        return notes + exogeneity


def _is_brief(kind: str, values: Array) -> bool:
    """Whether a column is a pulse or a window, in the formula's terms or in the data."""
    if kind != "fixed":
        return kind == "outlier"
    inside = np.flatnonzero(values)
    return bool(0 < len(inside) <= len(values) / 20 and np.ptp(values[inside]) == 0)


class RecursiveTest(StabilityTest):
    """Tests on recursive estimates, each from the observations up to its date.

    They leave out the periods of pulses and windows, rather than wait for the last of them to
    identify its coefficient. ``rows`` and ``kept`` are the periods and columns that remain.
    """

    def __init__(self, design: Design, options: StabilityOptions, method: str) -> None:
        super().__init__(design, options, method)
        whole = all_terms(design)
        brief = np.array(list(map(_is_brief, whole.kinds, whole.columns)), dtype=bool)
        self.kept = np.flatnonzero(~brief).tolist()
        self.rows = np.flatnonzero(~whole.columns[brief].any(axis=0))
        self.tested = tuple(self.kept.index(i) for i in self.tested if i in self.kept)
        self.start = first_full_rank(stability.centred_columns(self.terms))
        if len(self.rows) - self.start < 5 or (method == "fluctuation" and not self.tested):
            raise TsbreaksError(
                "Recursive estimates start once every term is identified, which leaves fewer than "
                "5 observations. Use 'ols-cusum' or 'nyblom'."
            )
        if method in MOSUMS:
            self._set_window(options, len(self.rows) - self.start)

    def terms_of(self, design: Design) -> Deterministics:
        terms = all_terms(design)
        if len(self.rows) == design.nobs:
            return terms
        # With a period left out, a trend is no longer a plain power of time.
        kinds = ("smooth" if terms.kinds[i] == "trend" else terms.kinds[i] for i in self.kept)
        return Deterministics(terms.columns[self.kept][:, self.rows], tuple(kinds))

    def fixed_reference(self, name: str) -> Reference:
        reference = super().fixed_reference(name)
        enough = len(self.rows) - self.start >= _LIMIT_RECURSIVE_RESIDUALS
        if name == "cusum" and self.lrv == IID and self.design.nobs >= _LIMIT_NOBS and enough:
            return reference._replace(standard=RECURSIVE_CUSUM)
        return reference

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        if self.start > len(self.kept) + 2:
            described.nobs -= self.start
            last = self.design.calendar.label(self.rows[self.start - 1])
            described.notes.insert(
                0,
                say(
                    "Recursive estimates start after {}, when every term is identified, so the "
                    "test is blind to a change before then. {} uses the whole sample.",
                    last,
                    Call("stability_test", "ols-cusum"),
                ),
            )
        return described
