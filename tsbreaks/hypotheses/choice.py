"""Which procedure a method becomes on a given formula.

    method    known dates         break(?)             regressors           both
    adf       ADF, Perron         Zivot-Andrews        Engle-Granger        Gregory-Hansen
    pp        Phillips-Perron     refused              Phillips-Ouliaris    Gregory-Hansen
    lm        Schmidt-Phillips    Lee-Strazicich       refused              refused
    dfgls     DF-GLS              at GLS dates         refused              refused
    kpss      KPSS                at OLS dates         Shin                 Shin at OLS dates

"ers", "ng-perron" and "union" go as "dfgls" does, and "robust" as "kpss". If a search chose the
terms, "adf" becomes the test that repeats that search.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from tsbreaks.advice import Call
from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.estimation.feedback import refuse_own_lags
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.cointegration.constancy import HansenTest, LcCointegrationTest
from tsbreaks.hypotheses.cointegration.residuals import EngleGrangerTest, GregoryHansenTest
from tsbreaks.hypotheses.options import (
    AdfOptions,
    KernelOptions,
    KpssOptions,
    LagOptions,
    Options,
    PhillipsOptions,
    ResidualOptions,
    StabilityOptions,
)
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.hypotheses.stability import RECURSIVE, RecursiveTest, StabilityTest
from tsbreaks.hypotheses.stationarity import StationarityTest
from tsbreaks.hypotheses.stationarity_breaks import AtEstimatedDates, InfimumTest
from tsbreaks.hypotheses.unit_root import AdfTest, LmTest, PhillipsPerronTest, PhiTest
from tsbreaks.hypotheses.unit_root_breaks import ZivotAndrewsTest
from tsbreaks.hypotheses.unit_root_search import SearchTest
from tsbreaks.numerics.unit_root import RESTRICTIONS


def at_any_dates(
    kind: Callable[..., StationarityTest], design: Design, options: Options
) -> Procedure:
    """A stationarity test at known dates, or at least-squares ones."""
    if design.formula.estimated:
        return AtEstimatedDates(design, partial(kind, options=options))
    return kind(design, options)


def one_series(kind: Callable[..., Procedure], design: Design, options: Options) -> Procedure:
    """A unit-root test that has no form for regressors or for estimated dates."""
    if design.regressors:
        raise _no_form_for_regressors(design)
    if design.formula.estimated:
        raise TsbreaksError(
            "This test has no form for an estimated break date. Use {} with its default "
            "statistic, or give a date that is known beforehand.",
            Call("unit_root_test", "adf"),
        )
    options.refuse("a formula without break(?)", "lag_search")
    return kind(design, options)


def of_relation(
    kind: Callable[..., Procedure], mixed: bool, design: Design, options: Options
) -> Procedure:
    """A test of cointegration. ``mixed`` says whether it allows stationary regressors."""
    design = design.as_relation(mixed)
    if not design.regressors:
        raise TsbreaksError(
            "A cointegration test needs other series in the formula, not fixed ones, as in y ~ "
            "x. For one series use {} or {}.",
            Call("unit_root_test"),
            Call("stationarity_test"),
        )
    return kind(design, options)


def after_gls(
    known: Callable[..., Procedure],
    dated: Callable[..., Procedure],
    design: Design,
    options: Options,
) -> Procedure:
    """A GLS unit-root test: ``dated`` if the formula has an estimated break, else ``known``."""
    if design.formula.estimated and not design.regressors:
        return dated(design, options)
    return one_series(known, design, options)


def _no_form_for_regressors(design: Design) -> TsbreaksError:
    refuse_own_lags(design)
    return TsbreaksError(
        "This test has no form for integrated regressors such as {}. Use {}, or write fixed(x) "
        "for a regressor that is deterministic.",
        design.regressors[0].text,
        Call("cointegration_test"),
    )


def adf(design: Design, options: AdfOptions) -> Procedure:
    if design.rests_on_search:
        own = [name for name in AdfOptions.names() if name not in Options.names()]
        options.refuse("a formula that a search chose, whose test has no lags", *own)
        return SearchTest(
            design, options.recast(Options), "Engle-Granger" if design.regressors else "ADF"
        )
    if check_choice("statistic", options.statistic or "tau", ["tau", *RESTRICTIONS]) != "tau":
        return one_series(PhiTest, design, options)
    if design.regressors:
        return _on_residuals(design, options, "adf")
    if design.formula.estimated:
        return ZivotAndrewsTest(design, options)
    return one_series(AdfTest, design, options)


def phillips_perron(design: Design, options: PhillipsOptions) -> Procedure:
    if design.regressors:
        statistic = check_choice("statistic", options.statistic or "tau", ["tau", "rho"])
        return _on_residuals(design, options, "zt" if statistic == "tau" else "za")
    return one_series(PhillipsPerronTest, design, options)


def lm(design: Design, options: AdfOptions) -> Procedure:
    check_choice("statistic", options.statistic or "tau", ["tau"])
    options.refuse("the 'lm' test", "outlier")
    if design.formula.estimated and not design.regressors:
        return ZivotAndrewsTest(design, options, lm=True)
    return one_series(LmTest, design, options)


def _on_residuals(design: Design, options: LagOptions | KernelOptions, statistic: str) -> Procedure:
    """Engle-Granger or Phillips-Ouliaris; with an estimated break, Gregory-Hansen."""
    options.refuse("a cointegration test", "outlier")
    if design.formula.estimated:
        return GregoryHansenTest(design, options.recast(ResidualOptions, statistic=statistic))
    options.refuse("a formula without break(?)", "lag_search")
    return EngleGrangerTest(design, options.recast(ResidualOptions, statistic=statistic))


def engle_granger(design: Design, options: ResidualOptions) -> Procedure:
    return _on_residuals(design, options, options.statistic or "adf")


def phillips_ouliaris(design: Design, options: ResidualOptions) -> Procedure:
    statistic = check_choice("statistic", options.statistic or "zt", ["zt", "za"])
    return _on_residuals(design, options, statistic)


def hansen_lc(design: Design, options: KernelOptions) -> Procedure:
    return LcCointegrationTest(design, options.recast(StabilityOptions), "nyblom")


def hao(design: Design, options: KpssOptions) -> Procedure:
    """The least Shin statistic over the dates of a break, by default one in the level."""
    if design.formula.estimated is None:
        design = design.with_formula(design.formula.plus("break(?, level)"))
    return InfimumTest(design, options)


def stability(method: str, design: Design, options: StabilityOptions) -> Procedure:
    """The FM-OLS form for a fit of a long-run relation, and otherwise that of least squares."""
    if options.long_run:
        return HansenTest(design, options, method)
    return (RecursiveTest if method in RECURSIVE else StabilityTest)(design, options, method)
