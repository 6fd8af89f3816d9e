"""Tests of constant coefficients, after least squares or FM-OLS."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.data.calendar import Date
from tsbreaks.errors import TsbreaksError, check_choice, listing, refuse_options
from tsbreaks.estimation.regressors import (
    LongRunOptions,
    drift_notes,
    regressor_cautions,
    regressor_rows,
    relation_of,
)
from tsbreaks.estimation.trimming import trim_notes
from tsbreaks.formula.columns import term_name
from tsbreaks.formula.design import TRIM, Design
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure, kernel_lags
from tsbreaks.hypotheses.searches import check_trim, search_row
from tsbreaks.nulls.classical import KOLMOGOROV, RECURSIVE_CUSUM, fisher
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.experiment import Experiment
from tsbreaks.nulls.simulated import check_draws, null_law
from tsbreaks.nulls.stability import IntegratedStabilityNull, StabilityNull
from tsbreaks.numerics import stability
from tsbreaks.numerics.breaks.scan import Breaking
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, batches, orthonormal
from tsbreaks.numerics.long_run import IID, LongRunVariance, choose_estimator
from tsbreaks.numerics.recursive import first_full_rank
from tsbreaks.numerics.residual_checks import autocorrelations
from tsbreaks.numerics.stability import F_METHODS, Path, Scores
from tsbreaks.report import words
from tsbreaks.report.words import cointegration_rows, variance_row

NAMES = {
    "supf": "Andrews sup F",
    "avef": "Andrews-Ploberger mean F",
    "expf": "Andrews-Ploberger exp F",
    "chow": "Chow",
    "cusum": "Recursive CUSUM",
    "cusumsq": "CUSUM of squares",
    "ols-cusum": "OLS-CUSUM",
    "fluctuation": "Ploberger-Krämer-Kontrus fluctuation",
    "nyblom": "Nyblom",
    "hansen": "Hansen joint",
}
INTEGRATED_NAMES = {
    "supf": "Hansen sup F",
    "avef": "Hansen mean F",
    "expf": "Hao exp F",
    "chow": "Chow",
    "ols-cusum": "Hao-Inder CUSUM",
    "nyblom": "Hansen Lc",
}
_RECURSIVE = ("cusum", "cusumsq", "fluctuation")
_CUSUMS = ("cusum", "cusumsq", "ols-cusum")
# From this length on, a constant level takes the limiting laws that the literature tabulates.
LIMIT_NOBS = 60
_LIMIT_GRID = 1000


def all_terms(design: Design) -> Deterministics:
    """Every column, with regressors held fixed at their observed values."""
    kinds = ["fixed" if column.kind == "regressor" else column.kind for column in design.columns]
    return Deterministics(design.matrix, tuple(kinds))


def _is_brief(kind: str, values: Array) -> bool:
    """Whether a column is a pulse or a window, in the formula's terms or in the data."""
    if kind != "fixed":
        return kind == "outlier"
    inside = np.flatnonzero(values)
    return bool(0 < len(inside) <= len(values) / 20 and np.ptp(values[inside]) == 0)


class StabilityTest(Procedure):
    """Least-squares tests. Their laws are simulated with the design's own regressors."""

    family = "stability test"
    tail = "upper"
    undefined = (
        "The statistic is undefined for this design: after a break the tested terms would be "
        "collinear, or their long-run variance is singular. Test fewer with terms=."
    )

    def __init__(
        self,
        design: Design,
        method: str,
        *,
        at: Any,
        terms: Any,
        trim: Any,
        lrv: LongRunVariance,
        draws: Any,
    ) -> None:
        if design.formula.estimated is not None:
            raise TsbreaksError(
                "The formula's break dates were estimated, so they cannot be tested as if known. "
                "Test the formula without them, or use find_breaks() to ask for one more."
            )
        self.design, self.method, self.lrv, self.draws = design, method, lrv, check_draws(draws)
        self.name, self.terms = NAMES[method], all_terms(design)
        if method not in F_METHODS and repr(trim) != repr(TRIM):
            refuse_options(f"the {method!r} test", trim=trim)
        if method in _CUSUMS:
            refuse_options(f"the {method!r} test, which looks at residuals", terms=terms)
        self.trim = check_trim(trim, design) if method in F_METHODS else 0.0
        self.tested = self._tested(terms)
        self.rows = np.arange(design.nobs)
        if method == "chow":
            refuse_options("the Chow test", draws=draws)
            self.at = self._date(at)
        else:
            refuse_options(f"the {method!r} test, whose date is unknown", at=at)
        self._check_length()

        names = list(dict.fromkeys(term_name(design.columns[i]) for i in self.tested))
        what = f"the coefficient{'s' * (len(self.tested) > 1)} of {words.joined(names or ['none'])}"
        what = {"cusumsq": "the error variance", "hansen": f"{what} or the variance"}.get(
            method, what
        )
        what = "the mean of the errors" if method in ("cusum", "ols-cusum") else what
        when = f"at {design.calendar.boundary(self.at)}" if method == "chow" else "in the sample"
        self.null = f"there is no change in {what} {when}"
        self.alternative = f"there is a change in {what} {when}"
        if method in _RECURSIVE:
            self._plan_recursion()

    def _plan_recursion(self) -> None:
        """Leave out the periods of pulses and windows, rather than wait for the last of them."""
        terms = self.terms
        brief = [i for i, values in enumerate(terms.columns) if _is_brief(terms.kinds[i], values)]
        if brief:
            kept = [i for i in range(len(terms.kinds)) if i not in brief]
            self.tested = tuple(kept.index(i) for i in self.tested if i in kept)
            self.rows = np.flatnonzero(~terms.columns[brief].any(axis=0))
            # With a period left out, a trend is no longer a plain power of time.
            kinds = ("smooth" if terms.kinds[i] == "trend" else terms.kinds[i] for i in kept)
            self.terms = Deterministics(terms.columns[kept][:, self.rows], tuple(kinds))
        self.start = first_full_rank(stability.centred_columns(self.terms))
        if len(self.rows) - self.start < 5:
            raise TsbreaksError(
                "Recursive estimates start once every term is identified, which leaves fewer than "
                "5 observations. Use 'ols-cusum' or 'nyblom'."
            )

    def _tested(self, terms: Any) -> tuple[int, ...]:
        columns = self.design.columns
        lasting = [i for i, c in enumerate(columns) if not c.cuts and "outlier" not in c.parts]
        chosen = lasting if terms is None else self.design.positions(terms)
        if unfit := [columns[i].name for i in chosen if i not in lasting]:
            raise TsbreaksError(
                f"{listing(unfit)} is itself a change, and cannot be tested for one."
            )
        if not chosen and self.method not in _CUSUMS:
            raise TsbreaksError("The formula has no coefficient to test. Add an intercept.")
        if len(chosen) > limits.BREAKING_COLUMNS and self.method not in _CUSUMS:
            raise TsbreaksError(
                f"At most {limits.BREAKING_COLUMNS} coefficients can be tested at once, the limit. "
                "Choose some with terms=."
            )
        return tuple(chosen)

    def _date(self, at: Any) -> int:
        if at is None:
            raise TsbreaksError(
                "The Chow test needs at=, the last period of the old regime. If the date is not "
                "known beforehand, use 'supf'."
            )
        calendar, width = self.design.calendar, len(self.tested)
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
        nobs, width = self.design.nobs, len(self.tested)
        needed = len(self.design.columns) + width + 4
        if self.method in F_METHODS:
            needed = max(needed, int(np.ceil(width / self.trim)))
        if nobs < needed:
            raise TsbreaksError(
                f"Testing {width} coefficients needs at least {needed} observations; there are "
                f"{nobs}. Test fewer with terms={', or raise trim=' * (self.method in F_METHODS)}."
            )
        cells = nobs * (len(self.design.columns) if self.method == "fluctuation" else width) ** 2
        if cells > limits.DESIGN_CELLS / 4 and self.method not in _CUSUMS:
            raise TsbreaksError(
                f"This test would need {cells:,} cross-products; the limit is "
                f"{limits.DESIGN_CELLS // 4:,}. Use 'ols-cusum', or fewer terms."
            )

    def scores(self, y: Array) -> Scores:
        tested = () if self.method in _CUSUMS else self.tested
        return stability.ols_scores(y[:, self.rows], self.terms, tested, self.lrv)

    def path(self, fit: Scores) -> Path:
        if self.method == "chow":
            values = stability.f_sequence(fit, np.array([self.at])) / fit.tested.shape[-2]
            return Path(values[:, 0], values, self.at)
        paths = stability.stability_paths(
            self.method, fit, self.terms, self.tested, self.trim, self.lrv
        )
        return paths[self.method]

    def run(self, y: Array) -> Outcome:
        statistic, bandwidth = np.empty((2, len(y)))
        peaks = np.empty((len(y), 1), dtype=int)
        for part in batches(len(y), y.shape[1] * (len(self.design.columns) + 1)):
            fit = self.scores(y[part])
            path = self.path(fit)
            statistic[part], bandwidth[part] = path.statistic, fit.bandwidth
            peaks[part, 0] = path.start + np.nan_to_num(path.values, nan=-1).argmax(axis=-1)
        outcome = Outcome(statistic, extras={"path": path, "fit": fit})
        if self.lrv != IID:
            outcome.lags, outcome.bandwidth = kernel_lags(self.lrv, bandwidth), bandwidth
        if self.method == "supf":
            outcome.cuts = peaks
        return outcome

    def experiment(self) -> Experiment:
        method = "supf" if self.method in F_METHODS else self.method
        if self.asymptotic:
            return StabilityNull(
                Deterministics.polynomial(_LIMIT_GRID, 1), method, (0,), self.trim, IID
            )
        tested = () if method in _CUSUMS else self.tested
        return StabilityNull(self.terms, method, tested, self.trim, self.lrv)

    @property
    def asymptotic(self) -> bool:
        usual = self.draws is None and self.design.nobs >= LIMIT_NOBS
        return usual and self.terms.powers == 1 and self.method in F_METHODS and self.lrv == IID

    def law(self, outcome: Outcome, item: int) -> Distribution:
        if self.method == "chow":
            width = len(self.tested)
            return fisher(width, self.design.nobs - len(self.design.columns) - width)
        if self.draws is None and self.design.nobs >= LIMIT_NOBS and self.lrv == IID:
            if self.method == "cusum" and len(self.rows) - self.start >= LIMIT_NOBS - 15:
                return RECURSIVE_CUSUM
            if self.method == "ols-cusum" and self.terms.powers == 1:
                return KOLMOGOROV
        return null_law(self.experiment(), self.method, self.draws)

    def describe(self, outcome: Outcome) -> Description:
        design, path, fit = self.design, outcome.extras["path"], outcome.extras["fit"]
        described = Description(fit.residuals.shape[-1])
        dates = self.rows[path.start - 1 + np.arange(path.values.shape[-1])] + 1
        if self.method in _RECURSIVE and self.start > len(self.terms.kinds) + 2:
            described.nobs -= self.start
            last = design.calendar.label(self.rows[self.start - 1])
            described.notes.append(
                f"Recursive estimates start after {last}, when every term is identified, so the "
                "test is blind to a change before then. stability_test('hansen') uses the whole "
                "sample."
            )
        if self.method == "chow":
            described.setting.append(("Date", design.calendar.boundary(self.at)))
            described.details["date"] = design.dates([self.at])[0]
        else:
            series = partial(pd.Series, index=design.calendar.index[dates - 1])
            described.details["path"] = partial(series, path.values[0], name="path")
            described.details["boundary"] = lambda: series(self._bound(outcome), name="boundary")
        if self.method in F_METHODS:
            described.setting.append(search_row(design, dates))
        if self.asymptotic:
            described.setting.append(("Law", "the asymptotic one, as in Andrews's tables"))
        described.setting.append(variance_row(self.lrv, float(fit.bandwidth[0])))
        described.notes += self.cautions(fit)
        if self.method == "supf":
            assert outcome.cuts is not None
            moving = Breaking(orthonormal(design.matrix[list(self.tested)]))
            described.notes += trim_notes(design, moving, outcome.cuts[0], self.trim)
        return described

    def _bound(self, outcome: Outcome) -> Array:
        """What the path crosses at the 5% level; for a mean, what its average must pass."""
        path: Path = outcome.extras["path"]
        law = self.law(outcome, 0)
        if self.method in F_METHODS:
            law = null_law(self.experiment(), "supf", self.draws)
        shape = 1.0 if path.shape is None else path.shape
        return law.ppf(0.95) * shape * np.ones(path.values.shape[-1])

    def cautions(self, fit: Scores) -> list[str]:
        notes = []
        first = float(autocorrelations(fit.residuals[0], 1)[0])
        if self.lrv == IID and first > 2.6 / np.sqrt(self.design.nobs):
            notes.append(
                f"The residuals are autocorrelated ({first:.2f}). A break can cause that, but "
                "otherwise it makes this test reject too often: lrv='qs' allows for it."
            )
        if self.method == "cusumsq" and self.lrv == IID:
            notes.append("This form assumes normal errors; with lrv='bartlett' it does not.")
        if regressor_cautions(self.design, "ols"):
            notes.append(
                "Some regressors look integrated, and then this p-value needs them to be strictly "
                'exogenous. Fit with method="fmols" for tests that do not.'
            )
        return notes


class IntegratedStabilityTest(StabilityTest):
    """The tests of Hansen (1992), Hao (1996) and Hao and Inder (1996), after FM-OLS."""

    def __init__(self, design: Design, method: str, drift: bool, **options: Any) -> None:
        method = {"hansen": "nyblom", "cusum": "ols-cusum"}.get(method, method)
        if method not in INTEGRATED_NAMES:
            raise TsbreaksError(
                f"The {method!r} test has no form for integrated regressors. Use 'supf', 'avef', "
                "'expf', 'chow', 'hansen' or 'cusum'."
            )
        super().__init__(design, method, **options)
        self.name, self.terms = INTEGRATED_NAMES[method], design.deterministics
        self.relation = replace(relation_of(design), demeaned=drift)
        self.x = regressor_rows(design)
        kinds = [design.columns[i].kind for i in self.tested]
        self.slopes = "regressor" in kinds and method not in _CUSUMS
        partly = kinds.count("regressor") != self.relation.count or self.relation.shifts
        if self.slopes and (partly or (design.has_constant and "intercept" not in kinds)):
            raise TsbreaksError(
                "With integrated regressors the slopes are tested all together and with the "
                "intercept, and none may shift already. Use terms='Intercept' for the level alone."
            )
        others = [i for i, column in enumerate(design.columns) if column.kind != "regressor"]
        extra = len(self.terms.kinds) - len(others)
        self.deterministic = tuple(others.index(i) + extra for i in self.tested if i in others)
        if method in _CUSUMS:
            self.deterministic = ()
        self.null = f"{words.relation(design)} are cointegrated, and {self.null}"
        self.alternative += ", or no cointegration"

    asymptotic = False

    def scores(self, y: Array) -> Scores:
        return stability.fully_modified_scores(
            y, self.x, self.terms, self.relation, self.deterministic, self.slopes, self.lrv
        )

    def experiment(self) -> Experiment:
        method = "supf" if self.method in F_METHODS else self.method
        return IntegratedStabilityNull(
            self.terms, self.relation, method, self.deterministic, self.slopes, self.trim, self.lrv
        )

    def law(self, outcome: Outcome, item: int) -> Distribution:
        if self.method == "chow":
            return super().law(outcome, item)
        return null_law(self.experiment(), self.method, self.draws)

    def describe(self, outcome: Outcome) -> Description:
        described = super().describe(outcome)
        return replace(described, setting=[*cointegration_rows(self.design), *described.setting])

    def cautions(self, fit: Scores) -> list[str]:
        return regressor_cautions(self.design, "test") + drift_notes(
            self.design, self.relation, self.tail
        )


def stability_procedure(
    design: Design,
    method: Any,
    fully_modified: LongRunOptions | None,
    *,
    lags: Any,
    lrv: Any,
    **options: Any,
) -> Procedure:
    """``fully_modified`` are the fit's options, if it allows for integrated regressors."""
    method = check_choice("method", method, NAMES)
    if fully_modified is None:
        return StabilityTest(
            design, method, lrv=choose_estimator(lags, lrv, design.nobs - 1, IID), **options
        )
    estimator = choose_estimator(lags, lrv, design.nobs - 1, fully_modified.lrv)
    return IntegratedStabilityTest(design, method, fully_modified.drift, lrv=estimator, **options)
