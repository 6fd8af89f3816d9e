"""Which test a formula gets. Each function returns the test, ready to run."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from tsbreaks.errors import TsbreaksError, check_choice, refuse_options
from tsbreaks.estimation.regressors import LongRunOptions
from tsbreaks.formula.design import TRIM, Design
from tsbreaks.hypotheses.cointegration import ResidualTest, ShiftTest
from tsbreaks.hypotheses.procedure import Procedure, check_testable
from tsbreaks.hypotheses.stability import NAMES, IntegratedStabilityTest, stability_procedure
from tsbreaks.hypotheses.stationarity import (
    AtEstimatedDates,
    InfimumTest,
    KpssTest,
    RobustTest,
    SimplifiedTest,
)
from tsbreaks.hypotheses.unit_root import (
    AugmentedTest,
    DeterministicTest,
    EfficientTest,
    PhillipsPerronTest,
    ScoreTest,
)
from tsbreaks.hypotheses.unit_root_breaks import BreakSearchTest
from tsbreaks.numerics.long_run import choose_estimator
from tsbreaks.numerics.unit_root import RESTRICTIONS

_AUGMENTED = ("lags", "max_lags", "sample", "draws")
_SEARCH = ("trim", "lag_search")
_KERNEL = ("lags", "lrv", "draws")
_DEFAULTS = {"sample": "full", "perron_qu": False, "trim": TRIM}
METHODS = {
    "stationarity": ["kpss", "simplified", "robust", "inf"],
    "unit_root": ["adf", "pp", "dfgls", "ers", "ng-perron", "lm"],
    "cointegration": ["engle-granger", "phillips-ouliaris", "shin", "hansen", "hao"],
    "stability": list(NAMES),
}
_BY_FORMULA = {
    **dict.fromkeys(["za", "zivot-andrews", "gregory-hansen", "kurozumi"], "break(?)"),
    **dict.fromkeys(["perron", "busetti-harvey"], "break(date)"),
    "lumsdaine-papell": "breaks(2)",
    "franses-haldrup": "pulse(date)",
}
OPTIONS = {
    "stationarity": (*_KERNEL, "boundary", "leads_lags", "trim"),
    "unit_root": (*_AUGMENTED, *_SEARCH, "statistic", "outlier", "lrv", "perron_qu"),
    "cointegration": (*_AUGMENTED, *_SEARCH, "statistic", "lrv", "leads_lags"),
    "stability": (*_KERNEL, "at", "terms", "trim"),
}


def _only(options: dict[str, Any], context: str, *names: str) -> dict[str, Any]:
    """The options that apply. Any other that was given is refused, not ignored."""
    for name, value in options.items():
        if name not in names and repr(value) != repr(_DEFAULTS.get(name)):
            refuse_options(context, **{name: value})
    return {name: options.get(name) for name in names}


def _method(family: str, method: Any) -> str:
    """Check a method's name, and point those who know a test by another name to it."""
    if isinstance(method, str) and method not in METHODS[family]:
        if term := _BY_FORMULA.get(method.lower()):
            raise TsbreaksError(
                f"The formula chooses {method!r}: add {term} to it, and leave the method out."
            )
        if other := next((name for name, known in METHODS.items() if method in known), None):
            raise TsbreaksError(f"{method!r} is in another family. Use {other}_test({method!r}).")
    return check_choice("method", method, METHODS[family])


def stationarity(design: Design, method: Any = "kpss", **options: Any) -> Procedure:
    check_testable(design)
    method = _method("stationarity", method)
    only = partial(_only, options, f"the {method!r} test")
    if method == "inf":
        return InfimumTest(design, **only(*_KERNEL, "leads_lags", "trim"))
    make: Any
    if method == "kpss":
        make = partial(KpssTest, **only(*_KERNEL, "leads_lags"))
    elif method == "simplified":
        make = partial(SimplifiedTest, **only("lags", "lrv"))
    else:
        make = partial(RobustTest, **only("boundary", "leads_lags", "draws"))
    return AtEstimatedDates(design, make) if design.formula.estimated else make(design)


def unit_root(design: Design, method: Any = "adf", **options: Any) -> Procedure:
    check_testable(design)
    method = _method("unit_root", method)
    statistic = options.pop("statistic", None)
    if design.regressors:
        return _unit_root_of_residuals(design, method, statistic, options)
    only = partial(_only, options, f"the {method!r} test on this formula")
    if design.formula.estimated:
        if method not in ("adf", "lm") or statistic not in (None, "tau"):
            raise TsbreaksError(
                "This test has no form for an estimated break date. Use unit_root_test('adf') or "
                "unit_root_test('lm'), or give a date that is known beforehand."
            )
        chosen = only(*_AUGMENTED, *_SEARCH, *["outlier"] * (method == "adf"))
        return BreakSearchTest(design, method, **{"outlier": None, **chosen})
    if method == "pp":
        return PhillipsPerronTest(design, statistic=statistic, **only(*_KERNEL, "outlier"))
    if method in EfficientTest.METHODS:
        return EfficientTest(design, method, statistic=statistic, **only(*_AUGMENTED, "perron_qu"))
    statistics = ["tau", *RESTRICTIONS] if method == "adf" else ["tau"]
    statistic = check_choice("statistic", "tau" if statistic is None else statistic, statistics)
    if method == "lm":
        return ScoreTest(design, **only(*_AUGMENTED))
    if statistic == "tau":
        return AugmentedTest(design, **only(*_AUGMENTED, "outlier"))
    return DeterministicTest(design, statistic, **only(*_AUGMENTED))


def _unit_root_of_residuals(
    design: Design, method: str, statistic: Any, options: dict[str, Any]
) -> Procedure:
    names = {"adf": {"tau": "adf"}, "pp": {"tau": "zt", "rho": "za"}}.get(method, {})
    name = names.get(statistic or "tau") if isinstance(statistic, (str, type(None))) else None
    if name is None:
        raise TsbreaksError(
            f"This test has no form for integrated regressors such as {design.regressors[0].text}. "
            "Use cointegration_test(), or write fixed(x) for a regressor that is deterministic."
        )
    return _residual_test(design, name, options)


def _residual_test(design: Design, statistic: str, options: dict[str, Any]) -> Procedure:
    names = _AUGMENTED if statistic == "adf" else _KERNEL
    only = partial(_only, options, "this cointegration test")
    if design.formula.estimated:
        return ShiftTest(design, statistic, **only(*names, *_SEARCH))
    return ResidualTest(design, statistic, **only(*names))


def cointegration(
    design: Design,
    method: Any = "engle-granger",
    fully_modified: LongRunOptions | None = None,
    **options: Any,
) -> Procedure:
    check_testable(design)
    methods = METHODS["cointegration"]
    method = _method("cointegration", method)
    if not design.regressors:
        raise TsbreaksError(
            "A cointegration test needs other series in the formula, as in y ~ x. For one "
            "series use unit_root_test() or stationarity_test()."
        )
    if method in methods[:2]:
        statistics = ["adf", "zt", "za"] if method == methods[0] else ["zt", "za"]
        statistic = options.pop("statistic", None)
        statistic = statistics[0] if statistic is None else statistic
        return _residual_test(design, check_choice("statistic", statistic, statistics), options)
    only = partial(_only, options, f"the {method!r} test")
    if method == "shin":
        return stationarity(design, **only(*_KERNEL, "leads_lags"))
    if method == "hao":
        if design.formula.estimated is None:
            design = design.with_formula(design.formula.plus("break(?, level)"))
        return stationarity(design, "inf", **only(*_KERNEL, "leads_lags", "trim"))
    chosen, own = only(*_KERNEL), fully_modified or LongRunOptions()
    lrv = choose_estimator(chosen["lags"], chosen["lrv"], design.nobs - 1, own.lrv)
    test = IntegratedStabilityTest(
        design, "nyblom", own.drift, at=None, terms=None, trim=None, lrv=lrv, draws=chosen["draws"]
    )
    test.family = "cointegration test"
    return test


def stability(
    design: Design,
    method: Any = "supf",
    fully_modified: LongRunOptions | None = None,
    **options: Any,
) -> Procedure:
    check_testable(design)
    chosen = _only(options, "a stability test", *OPTIONS["stability"])
    return stability_procedure(design, method, fully_modified, **chosen)


FAMILIES: dict[str, Callable[..., Procedure]] = {
    "stationarity": stationarity,
    "unit_root": unit_root,
    "cointegration": cointegration,
    "stability": stability,
}
