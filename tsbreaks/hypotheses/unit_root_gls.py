"""Unit-root tests after GLS detrending, at known dates or at estimated ones.

With a = 1 + c/T, β is estimated from y(t) - a y(t-1) on d(t) - a d(t-1), with the first observation
as it is. Then, for x = y - d'β,

    Δx(t) = γ x(t-1) + φ(1) Δx(t-1) + ... + φ(k) Δx(t-k) + ε(t).

H0 is γ = 0, against γ < 0, and small values of every statistic reject. c is the alternative at
which the best test has power one half (Elliott, Rothenberg and Stock 1996). Below, s² is the
long-run variance from this regression, var(ε) / (1 - Σφ)².

The null distributions are simulated on random walks, for these terms and with the choice of lags.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from tsbreaks.advice import Call, Option, say
from tsbreaks.errors import TsbreaksError, check_flag
from tsbreaks.estimation.break_dates import gls_room
from tsbreaks.estimation.trimming import trim_notes
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import AdfOptions, GlsOptions, LagOptions
from tsbreaks.hypotheses.procedure import REBUILD_COST, Claim, Description, Outcome
from tsbreaks.hypotheses.pvalues import Reference, WholeProcedure
from tsbreaks.hypotheses.regressions import describe_regression, plan_lags
from tsbreaks.hypotheses.searches import plan_search, search_row
from tsbreaks.hypotheses.unit_root import AdfTest, UnitRootTest
from tsbreaks.nulls import unit_root as nulls
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import integrated_sieve
from tsbreaks.numerics import unit_root
from tsbreaks.numerics.breaks.gls_dates import evenly_spaced, gls_dates
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, Table, number, probability


class DfGlsTest(UnitRootTest):
    """Elliott, Rothenberg and Stock's (1996) t ratio after GLS detrending.

    By default the lags are chosen by Ng and Perron's (2001) modified AIC.
    """

    name = "DF-GLS"
    symbols: tuple[tuple[str, str], ...] = (("tau", "tau"),)

    def __init__(self, design: Design, options: GlsOptions) -> None:
        super().__init__(design, options)
        self.statistic = self.choose_statistic(options, list(dict(self.symbols)))
        controls = unit_root.controls_for(self.terms, "ao")
        width = len(self.terms.kinds)
        self.lags = plan_lags(
            options, design.nobs, lambda k: controls.df_resid(k) - width, default="maic"
        )
        self.perron_qu = options.perron_qu is not None and check_flag(
            "perron_qu", options.perron_qu
        )
        if self.perron_qu and not self.lags.rule:
            raise TsbreaksError("perron_qu= changes how lags are chosen, so lags= must be a rule.")

    @cached_property
    def c(self) -> float:
        return nulls.local_alternative(self.terms)

    def run(self, y: Array) -> Outcome:
        return self.measure(y, self.terms)

    def measure(self, y: Array, terms: Deterministics) -> Outcome:
        """As `run`, around other ``terms``."""
        fit = unit_root.efficient_tests(y, terms, self.c, self.lags, self.perron_qu)
        statistics = {name: getattr(fit, name) for name, _ in self.symbols}
        return Outcome(statistics, fit.lags, extras={"gamma": fit.gamma})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, nulls.DfGlsNull(self.terms, self.lags, self.c, self.perron_qu))

    def claim(self, name: str) -> Claim:
        return super().claim(name)._replace(symbol=dict(self.symbols)[name])

    def describe(self, name: str) -> Description:
        x = unit_root.gls_detrend(self.series, self.terms, self.c)[0]
        controls = unit_root.controls_for(self.terms, "ao")
        described = describe_regression(x, controls, self.lags, self.outcome)
        rule = "; lags chosen on OLS residuals (Perron-Qu)" if self.perron_qu else ""
        described.setting.insert(0, ("Detrending", f"GLS at c = {self.c:g}{rule}"))
        described.details["c"] = self.c
        return described

    def cautions(self, pvalue: float) -> list[str]:
        notes = super().cautions(pvalue)
        if pvalue >= 0.05 and self.lags.rule and not self.perron_qu and self._lost_to_lags():
            notes.append(
                say(
                    "After GLS the rule can choose many lags for a series that is far from a unit "
                    "root, which costs power. Here fewer lags point the other way: see {}.",
                    Option("perron_qu", True),
                )
            )
        return notes

    def _lost_to_lags(self) -> bool:
        """Whether Perron and Qu's (2007) rule takes fewer lags, and would reject at about 1%."""
        assert self.outcome.lags is not None
        other = unit_root.efficient_tests(self.series, self.terms, self.c, self.lags, True)
        critical = self.distribution(self.statistic).ppf(0.01)
        fewer = other.lags[0] < self.outcome.lags[0]
        return bool(fewer and getattr(other, self.statistic)[0] < critical)


class PointOptimalTest(DfGlsTest):
    """Their P_T = (S(a) - a S(1)) / s², where S(a) is the RSS of the detrending at the root a."""

    name = "Elliott-Rothenberg-Stock"
    symbols = (("pt", "P_T"),)


class NgPerronTest(DfGlsTest):
    """Ng and Perron's (2001) M statistics. With K = Σ x(t-1)² / T² and E = x(T)² / T:

    MZa = (E - s²) / 2K,    MSB = √(K / s²),    MZt = MZa × MSB,
    MPT = (c²K - cE) / s², or with a trend (c²K + (1 - c) E) / s².
    """

    name = "Ng-Perron"
    symbols = (("mza", "MZa"), ("mzt", "MZt"), ("msb", "MSB"), ("mpt", "MPT"))

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        rows: list[list[Cell]] = []
        for each, symbol in self.symbols:
            value = float(self.outcome.statistics[each][0])
            distribution = self.distribution(each)
            described.details[each] = {"statistic": value, "pvalue": self.pvalue(each)}
            shown = probability(self.pvalue(each), distribution._resolution)
            rows.append([symbol, number(value), shown, number(distribution.ppf(0.05))])
        described.tables.append(Table(["All four", "Statistic", "p-value", "5%"], rows))
        return described


class UnionTest(AdfTest):
    """Rejects if ADF or DF-GLS does, at an adjusted level (Harvey, Leybourne and Taylor 2009).

    DF-GLS has more power if the series starts near its trend, and ADF if it does not.

    The statistic is the lesser of ADF and ``scale`` times DF-GLS, both with ADF's lags.
    """

    symbol = "min tau"

    def __init__(self, design: Design, options: LagOptions) -> None:
        super().__init__(design, options.recast(AdfOptions))
        self.choose_statistic(options, ["tau"])
        self.name = "ADF/DF-GLS union"
        self.c = nulls.local_alternative(self.terms)
        self.scale = nulls.union_scale(self.terms, self.c)

    @property
    def cost(self) -> float:
        return 2 * super().cost

    def resampler(self, y: Array) -> Resampler:
        """A verdict rests on this test, so it gives up some power to hold under ARMA changes."""
        return Resampler(integrated_sieve(y, self.null_basis, mixed=True))

    def run(self, y: Array) -> Outcome:
        return self.measure(y, self.terms)

    def measure(self, y: Array, terms: Deterministics) -> Outcome:
        ols, gls = unit_root.ols_and_gls(y, terms, self.form, self.c, self.lags)
        extras = {"gamma": ols.gamma, "adf": ols.tau, "dfgls": gls}
        return Outcome({"tau": np.minimum(ols.tau, self.scale * gls)}, ols.lags, extras=extras)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(
            name, nulls.UnionNull(self.terms, self.lags, self.form, self.c, self.scale)
        )

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        adf, dfgls = (float(self.outcome.extras[key][0]) for key in ("adf", "dfgls"))
        described.details |= {"adf": adf, "dfgls": dfgls, "scale": self.scale}
        row = f"the lesser of ADF's {adf:.3f} and {self.scale:.3f} times DF-GLS's {dfgls:.3f}"
        described.setting.append(("Statistic", row))
        return described


class AtGlsDates(UnitRootTest):
    """One of those tests at dates that are estimated well whether or not there is a unit root.

    The break is then allowed under H0 too (Carrion-i-Silvestre, Kim and Perron 2009). The null
    distribution repeats the dating on series without one, where the test rejects most often.

    The dating itself is our own: by restricted likelihood, with AR(1) noise of any root.
    """

    trims = False  # While the test sets itself up, at evenly spaced dates.
    measure: Callable[[Array, Deterministics], Outcome]
    undefined = say(
        "The statistic is undefined: the breaks do not fit, or the regression is singular. Use "
        "fewer breaks or lags, or lower {}.",
        Option("trim"),
    )

    def __init__(self, design: Design, options: LagOptions) -> None:
        instead = say("For more, use {}.", Call("unit_root_test", "adf"))
        search = plan_search(design, options, max_breaks=5, instead=instead, light=True)
        self.count = search.count
        self.room = gls_room(design, (search.trim, search.trim))
        dates = self.room.dates()
        if len(dates) < self.count:
            raise TsbreaksError(self.undefined)
        # The lags' limit and the constants of the detrending hardly depend on the dates.
        super().__init__(replace(design, cuts=tuple(evenly_spaced(dates, self.count))), options)
        self.design = design
        self.search = search
        self.trims = True
        self.null += ", with or without the break" + ("s" if self.count > 1 else "")
        # A lag rule on GLS residuals would cost most of the power (Perron and Qu 2007).
        self.perron_qu = bool(self.lags.rule)  # type: ignore[attr-defined]

    @property
    def cost(self) -> float:
        several = 6 * REBUILD_COST * (self.count - 1)
        return self.design.nobs * (2 * self.count - 0.5) + several

    @property
    def identity(self) -> tuple[object, ...]:
        return repr(type(self)), repr(self.options), self.search, self.design.known.deterministics

    def _dates(self, y: Array) -> Array:
        """The cuts, shape (series, breaks); zero where the breaks do not fit."""
        basis = self.design.known.basis
        breaking = self.design.moving[1]
        return gls_dates(y, basis, breaking, self.count, self.room)[-1]

    def _terms_at(self, cuts: Array) -> Deterministics:
        return replace(self.design, cuts=tuple(cuts.tolist())).deterministics

    def run(self, y: Array) -> Outcome:
        """Series with the same dates are tested together, and then put back in their order."""
        cuts = self._dates(y)
        distinct, groups = np.unique(cuts, axis=0, return_inverse=True)
        parts = []
        for group, dates in enumerate(distinct):
            series = y[groups.ravel() == group]
            part = self.measure(series, self._terms_at(dates) if dates.all() else self.terms)
            if not dates.all():
                part.statistics = {name: v * np.nan for name, v in part.statistics.items()}
            parts.append(part)
        joined = Outcome.joined(parts)
        order = groups.ravel().argsort(kind="stable").argsort()
        assert joined.lags is not None
        statistics = {name: values[order] for name, values in joined.statistics.items()}
        extras = parts[0].extras if len(y) == 1 else {}
        return Outcome(statistics, joined.lags[order], cuts=cuts, extras=extras)

    def resampler(self, y: Array) -> Resampler:
        (cuts,) = self._dates(y[None])
        terms = self._terms_at(cuts) if cuts.all() else self.design.known.deterministics
        return Resampler(integrated_sieve(y, terms.masked.basis))

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        known = self.design.known.deterministics
        walks = partial(np.cumsum, axis=-1)
        return Reference(
            name, WholeProcedure(known, self.identity, walks, self.statistics, self.cost)
        )

    def describe(self, name: str) -> Description:
        assert self.outcome.cuts is not None
        design = self.design
        cuts = self.outcome.cuts[0]
        self.terms = self._terms_at(cuts)
        described = super().describe(name)
        described.setting.insert(0, search_row(design, self.room.dates()))
        described.notes += trim_notes(design, design.moving[1], cuts, self.search.trim)
        if design.cuts and tuple(cuts) != design.cuts:
            described.notes.append(say(words.GLS_DATES, words.boundaries(design, cuts)))
        return described


class DatedDfGlsTest(AtGlsDates, DfGlsTest):
    pass


class DatedPointOptimalTest(AtGlsDates, PointOptimalTest):
    pass


class DatedNgPerronTest(AtGlsDates, NgPerronTest):
    pass


class DatedUnionTest(AtGlsDates, UnionTest):
    def __init__(self, design: Design, options: LagOptions) -> None:
        # A fitted break hides a negative MA term from the sieve, so the lags must allow for one.
        super().__init__(design, replace(options, lags="maic") if options.lags is None else options)
