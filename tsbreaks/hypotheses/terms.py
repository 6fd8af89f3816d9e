"""Whether terms are needed, by a test that holds for noise of any persistence up to a unit root.

    y(t) = x(t)'β + z(t)'δ + u(t),    u(t) = ρ u(t-1) + ε(t),    -0.9 ≤ ρ ≤ 1.

H0 is δ = 0, where z may be a break at an unknown date. With k columns in x and z, the deviance of
the restricted likelihood is D(ρ) = (T - k) log RSS(ρ) + a penalty for ρ, from GLS at that root.
Both hypotheses take the larger model's k and penalty, and large values of

    LR = min D under H0 - min D under H1

reject, with each minimum over ρ and any dates. The distribution of LR changes little with the root,
and a bootstrap supplies further dynamics, a changing variance and heavy tails. The method is our
own.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsbreaks.advice import Call, NewFormula, Option, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.break_dates import gls_room
from tsbreaks.estimation.feedback import feeds_back
from tsbreaks.estimation.regressors import doubtful_names
from tsbreaks.estimation.seasons import missing_season
from tsbreaks.formula.columns import term_name
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import Options, TermOptions
from tsbreaks.hypotheses.procedure import (
    MAX_PERSISTENCE,
    REBUILD_COST,
    Description,
    Outcome,
    Procedure,
)
from tsbreaks.hypotheses.searches import check_trims, search_row
from tsbreaks.nulls.resampling import Resampler, SmoothResampler
from tsbreaks.nulls.sieve import integrated_sieve, stationary_sieve
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.breaks.gls_dates import evenly_spaced, gls_dates, with_breaks
from tsbreaks.numerics.breaks.scan import Breaking
from tsbreaks.numerics.gls import Gls, prais_winsten
from tsbreaks.numerics.linalg import Array, batches, orthonormal, residualize, spans
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, Table, number, percent, plural
from tsbreaks.report.result import TestResult

# Most breaks are in the level or in the slope. Those are tried too, and credited with this for
# the coefficient that they spare, which gains a tenth in power against them.
_ONE_PART = 4.0
# The noise counts as stationary if at most one in so many integrated series looks more so.
_PRETEST_DRAWS = 99


class Shape(NamedTuple):
    """What a series moves around: an orthonormal basis, and breaks whose dates are free."""

    basis: Array
    breaking: Breaking | None = None
    breaks: int = 1

    @classmethod
    def of(cls, design: Design) -> Shape:
        factor = design.formula.estimated
        if factor is None:
            return cls(design.basis)
        if factor.count is None:
            raise TsbreaksError(
                "With breaks(?) the number of breaks was chosen from the data, and this test does "
                "not allow for that. State it, or use {}.",
                Call("find_breaks", select="robust"),
            )
        return cls(design.known.basis, design.moving[1], factor.count)

    def holds(self, other: Shape) -> bool:
        """Whether ``other`` is nested in this shape."""
        mine = self.breaking
        its = other.breaking
        if its and not (mine and mine.ramp >= its.ramp and len(mine.steps) >= len(its.steps)):
            return False
        return spans(self.basis, other.basis) and (not its or self.breaks >= other.breaks)


def check_design(design: Design) -> None:
    if feeds_back(design):
        raise TsbreaksError(
            "This test models the noise's dynamics itself. Remove the lags of the response."
        )
    if names := doubtful_names(design):
        raise TsbreaksError(
            "This test holds the regressors fixed, but {} may be I(1). If it is exogenous, "
            "write it in fixed(); if the series are cointegrated, fit with {}.",
            names[0],
            Option("method", "fmols"),
        )
    if not design.known.has_constant:
        raise TsbreaksError("Noise that may be integrated has no level. Add an intercept.")


class ShapeTest(Procedure):
    """A ``null`` shape against a ``full`` one that holds it. No break may lie near ``taken``."""

    name = "Likelihood-ratio"
    family = "test of terms"
    statistic = "lr"
    symbol = "LR"
    tail: Tail = "upper"
    undefined = say(
        "The breaks do not fit into the sample. Use fewer, or lower {}.", Option("trim")
    )

    def __init__(
        self,
        design: Design,
        options: Options,
        null: Shape,
        full: Shape,
        taken: tuple[int, ...] = (),
    ) -> None:
        self.gaussian = options.pvalue == "standard"
        both = options.pvalue is None or self.gaussian  # Either is drawn from the series' sieve.
        super().__init__(design, replace(options, pvalue="bootstrap") if both else options)
        check_design(design)
        self.null_shape = null
        self.full_shape = full
        self.null = "the smaller formula is enough"
        self.alternative = "the larger one is needed"
        self.trims = full.breaking is not None
        self.null_gls = Gls(null.basis)
        self.full_gls = Gls(full.basis)
        # Both hypotheses pay the same for a root: what the full shape does at even dates.
        self.judge = self.full_gls
        self.dates = np.zeros(1, dtype=int)
        if full.breaking:
            self.room = gls_room(design, check_trims(options.trim, design))
            self.dates = self.room.dates(taken)
            if len(self.dates) < full.breaks:
                raise TsbreaksError("{} leaves no date for a break. Lower it.", Option("trim"))
            spaced = evenly_spaced(self.dates, full.breaks)
            self.judge = Gls(with_breaks(full.basis, full.breaking, spaced))

    @property
    def cost(self) -> float:
        searches = self.trims + (self.null_shape.breaking is not None)
        several = 6 * REBUILD_COST * (self.full_shape.breaks - 1)
        return self.design.nobs * (0.12 + searches + 0.002 * len(self.judge.basis)) + several

    def _fit(self, y: Array, shape: Shape, gls: Gls) -> tuple[Array, Array]:
        """The deviance, shape (roots, series), and the dates, shape (roots, series, breaks)."""
        basis, breaking, breaks = shape
        if breaking is None:
            rss = gls.rss(y)
            return self.judge.deviance(rss), np.zeros((*rss.shape, 0), dtype=int)
        if breaks == 1:
            credit = 0 if self.null_shape.breaking else _ONE_PART
            rss, cuts = gls.search(y, breaking, self.dates, credit)
            return self.judge.deviance(rss), cuts[..., None]
        cuts = gls_dates(y, basis, breaking, breaks, self.room)[-1]
        rss = np.full((len(gls.roots), len(y)), np.nan)
        for item in np.flatnonzero(cuts.all(axis=1)):
            rss[:, item] = Gls(with_breaks(basis, breaking, cuts[item])).rss(y[item, None])[:, 0]
        return self.judge.deviance(rss), np.broadcast_to(cuts, (len(rss), *cuts.shape))

    def _run(self, y: Array) -> Outcome:
        """LR; and for the "unit root" pretest, how much worse the full shape fits at ρ = 1."""
        null, _ = self._fit(y, self.null_shape, self.null_gls)
        full, cuts = self._fit(y, self.full_shape, self.full_gls)
        best = full.argmin(axis=0)
        least = full.min(axis=0)
        statistics = {"lr": np.maximum(null.min(axis=0) - least, 0), "unit root": full[-1] - least}
        return Outcome(statistics, cuts=cuts[best, np.arange(len(y))] if self.trims else None)

    def run(self, y: Array) -> Outcome:
        parts = [self._run(y[part]) for part in batches(len(y), 8 * y.shape[1])]
        cuts = np.vstack([part.cuts for part in parts]) if self.trims else None  # type: ignore[misc]
        return replace(Outcome.joined([replace(part, cuts=None) for part in parts]), cuts=cuts)

    def resampler(self, y: Array) -> Resampler:
        """Integrated noise, unless the series is plainly more stationary than that would be."""
        found = self.run(y[None])
        basis, breaking, _ = self.full_shape
        jumps = {}
        if not np.isfinite(found.statistics["lr"][0]):
            raise TsbreaksError(self.undefined)
        if breaking and found.cuts is not None:
            cuts = found.cuts[0].tolist()
            if len(breaking.steps):
                changes = residualize(np.diff(y)[None], orthonormal(np.diff(basis)))[0]
                jumps = {cut: float(changes[cut - 1]) for cut in cuts}
            basis = with_breaks(basis, breaking, cuts)
        finish = self._null_break(y).__add__
        integrated = SmoothResampler(
            integrated_sieve(y, basis), finish, jumps=jumps, gaussian=self.gaussian
        )
        pretest = replace(self.pvalues, draws=_PRETEST_DRAWS, seed=self.pvalues.seed + 1)
        others = pretest.resampled(integrated, self.statistics, self.cost)["unit root"]
        if found.statistics["unit root"][0] <= others.ppf(0.98):
            return integrated
        return replace(integrated, sieve=stationary_sieve(y, basis, MAX_PERSISTENCE), jumps={})

    def _null_break(self, y: Array) -> Array:
        """The effect of an estimated break that H0 has too, since its size matters under H0."""
        basis, breaking, _ = self.null_shape
        if breaking is None:
            return np.zeros(len(y))
        deviance, cuts = self._fit(y[None], self.null_shape, self.null_gls)
        best = int(deviance.argmin())
        columns = with_breaks(basis, breaking, cuts[best, 0])
        root = self.judge.roots[best]
        filtered = prais_winsten(np.vstack([columns, y]), root)
        return np.linalg.lstsq(filtered[:-1].T, filtered[-1], rcond=None)[0] @ columns

    @cached_property
    def _deviance(self) -> Array:
        """That of the full shape for the design's own series, shape (roots,)."""
        return self._fit(self.series, self.full_shape, self.full_gls)[0][:, 0]

    def describe(self, name: str) -> Description:
        design = self.design
        root = float(self.judge.roots[self._deviance.argmin()])
        assert isinstance(self.own_resampler, Resampler)
        integrated = self.own_resampler.sieve.integrated
        taken = "a unit root" if integrated else "stationary noise"
        described = Description(design.nobs, details={"root": root, "integrated": integrated})
        described.setting.append(("Noise", f"root about {root:.2f}; the p-value is for {taken}"))
        if self.outcome.cuts is not None:
            described.setting.insert(0, search_row(design, self.dates))
            for cut in np.intersect1d(self.outcome.cuts[0], self.dates[[0, -1]]).tolist():
                described.notes.append(
                    say(
                        "The date {} is at the limit of the search, so a break may lie beyond it. "
                        "Lower {}.",
                        design.calendar.boundary(cut),
                        Option("trim"),
                    )
                )
        return described


class OneMoreBreakTest(ShapeTest):
    """Whether a design's estimated break is needed once more, beside those at ``cuts``.

    Real breaks are dated so well that their dates count as known (Kejriwal and Perron 2010).
    """

    def __init__(self, design: Design, options: Options, cuts: tuple[int, ...]) -> None:
        basis = replace(design, cuts=cuts).basis
        super().__init__(design, options, Shape(basis), Shape(basis, design.moving[1]), cuts)
        self.null = f"{design.response} has no more than {plural(len(cuts), 'break')}"
        self.alternative = f"{design.response} has {plural(len(cuts) + 1, 'break')}"


class TermTest(ShapeTest):
    """Whether the coefficients of some of a formula's terms, or of their parts, are zero."""

    def __init__(self, design: Design, options: TermOptions) -> None:
        check_design(design)
        if options.term is None:
            raise TsbreaksError("Name the term to test, or use {} for all.", Call("drop1"))
        factor = design.formula.estimated
        full = Shape.of(design)
        if factor and not design.cuts:  # Only its columns' names are needed, so any dates will do.
            design = replace(design, cuts=tuple(range(2, 2 + 2 * full.breaks, 2)))
        self.tested = [design.columns[i] for i in design.positions(options.term)]
        if any(not column.parts for column in self.tested):
            raise TsbreaksError("Noise that may be integrated has no level to test.")
        dated = [column for column in design.columns if column.estimated]
        kept = [column.parts for column in dated if column not in self.tested]
        if factor and full.breaks > 1 and kept:
            raise TsbreaksError(
                "Beside several estimated breaks, only {} as a whole can be tested. For the other "
                "terms, give the dates; for the number of breaks, use {}.",
                factor.text,
                Call("find_breaks", select="robust"),
            )
        known = design.known
        rows = known.matrix[[column not in self.tested for column in known.columns]]
        rows = np.vstack([np.ones(design.nobs), rows - rows.mean(axis=1, keepdims=True)])
        breaking = Breaking.trend(design.nobs, ("level",) in kept, ("slope",) in kept)
        null = Shape(orthonormal(rows), breaking if kept else None)
        super().__init__(design, options, null, full)
        names = [options.term] if isinstance(options.term, str) else list(options.term)
        what = words.joined(names)
        are = "is" if len(names) == 1 else "are"
        self.null = f"{what} can be dropped"
        self.alternative = f"{what} {are} needed"

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        design = self.design
        factor = design.formula.estimated
        column, *others = self.tested
        if column.parts == ("trend",) and design.deterministics.has("slope"):
            described.notes.append(
                f"Beside a break in the slope, {term_name(column)} is the slope before that break."
            )
        if not others and not factor:
            self._add_estimate(described)
        return described

    def cautions(self, pvalue: float) -> list[str]:
        if not (pvalue >= 0.05 and (season := missing_season(self.design))):
            return []
        return [
            say(
                "The series has a seasonal pattern that the formula leaves out, which can hide a "
                "term that is needed. Test again after {}.",
                NewFormula(f'update(". ~ . + {season}")', f"adding {season}", f". ~ . + {season}"),
            )
        ]

    def _add_estimate(self, described: Description) -> None:
        """The coefficient, and all values that the test would not reject at 5%.

        At each root, a value δ adds (δ - estimate)² × ``squares`` to the RSS. That gives an
        interval in which the deviance is within the critical value of its least, and the result
        spans them all.
        """
        design = self.design
        (column,) = self.tested
        values = design.matrix[design.columns.index(column)]
        slopes, squares = self.null_gls.coefficient(design.y, values)
        spare = self._deviance.min() + self.distribution("lr").ppf(0.95) - self._deviance
        near = spare >= 0
        df = design.nobs - len(self.judge.basis)
        rss = self.full_gls.rss(self.series)[near, 0]
        reach = np.sqrt(np.expm1(spare[near] / df) * rss / squares[near])
        figures = [
            float(slopes[self._deviance.argmin()]),
            float((slopes[near] - reach).min()),
            float((slopes[near] + reach).max()),
        ]
        described.details |= {"estimate": figures[0], "conf_int": tuple(figures[1:])}
        rows: list[list[Cell]] = [[column.name, *map(number, figures)]]
        assert design.formula.response is not None
        base = design.formula.response.log_base
        per_year = design.calendar.per_year
        steady = design.deterministics.kinds.count("trend") == 1
        if base and per_year and steady and column.parts == ("trend",):
            with np.errstate(over="ignore"):
                growth = np.expm1(np.array(figures) * per_year * np.log(base)).tolist()
            described.details |= {"growth": growth[0], "growth_conf_int": tuple(growth[1:])}
            rows.append(["Growth a year", *(percent(value, 2) for value in growth)])
        described.tables.append(Table(["Coefficient", "Estimate", "95% from", "to"], rows))


def rejects_clearly(result: TestResult, alpha: float) -> bool:
    """At a fifth of ``alpha``, for a test that is one of several; or as far as its draws reach."""
    floor = 1.0001 * result.null_distribution._resolution
    return result.reject(alpha) and result.pvalue < max(alpha / 5, floor)
