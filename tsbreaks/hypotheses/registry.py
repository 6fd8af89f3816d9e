"""Every test, declared once. A fit's methods, ``tests=`` and the command line read this."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from tsbreaks.advice import Call, Option, Phrase, say
from tsbreaks.errors import TsbreaksError, did_you_mean, refuse_options
from tsbreaks.estimation.error_correction import ErrorCorrection
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses import bai_perron, choice, hegy, options, stability, stationarity, terms
from tsbreaks.hypotheses import unit_root_gls as gls
from tsbreaks.hypotheses.bubbles import BubbleTest
from tsbreaks.hypotheses.canova_hansen import CanovaHansenTest
from tsbreaks.hypotheses.cointegration.bounds import BoundsTest
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Procedure, check_testable
from tsbreaks.hypotheses.variance import VarianceTest
from tsbreaks.hypotheses.windows import MinimumTauTest
from tsbreaks.numerics.stability import F_METHODS


@dataclass(frozen=True)
class Test:
    """One row of the registry.

    Attributes
    ----------
    family, method
        ``fit.<family>_test(method)`` runs it. A family's first row is its default.
    build
        Takes a design and the ``options``, and gives the procedure, or refuses.
    lags
        What ``lags=`` counts: lagged "differences", or autocovariances in a "kernel".
    searches
        Whether it tries dates although the formula has no ``break(?)``.
    """

    family: str
    method: str
    build: Callable[[Design, Any], Procedure]
    options: type[Options]
    lags: Literal["differences", "kernel", None]
    aliases: tuple[str, ...] = ()
    searches: bool = False

    @property
    def on_equation(self) -> bool:
        """Whether, after an ARDL fit, it tests the error-correction equation."""
        return self.family in ("stability", "variance")

    def prepare(
        self, design: Design, given: Mapping[str, Any], shared: Options | None = None
    ) -> Procedure:
        """The test on this design. An option that it does not take is refused, not ignored.

        ``shared`` holds what the caller sets for all its tests, unless one is given its own.
        """
        check_testable(design)
        if self.family == "cointegration":
            design = design.as_relation(mixed=self.build is BoundsTest)
        if self.family == "cointegration" and not design.regressors:
            raise TsbreaksError(
                "A cointegration test needs other series in the formula, not fixed ones, as in y ~ "
                "x. For one series use {} or {}.",
                Call("unit_root_test"),
                Call("stationarity_test"),
            )
        given = {name: value for name, value in given.items() if not _unset(name, value)}
        names = self.options.names()
        for name in given.keys() & _PEER_OPTIONS.keys() - set(names):
            raise TsbreaksError(f"There is no option {name}=. Use {_PEER_OPTIONS[name]} for that.")
        refuse_options(
            f"the {self.method!r} test", **{k: v for k, v in given.items() if k not in names}
        )
        shared = replace(shared or Options(), shared_draws="draws" not in given)
        if self.on_equation and shared.long_run and shared.long_run.orders:
            design = ErrorCorrection(design, shared.long_run.orders).equation
            shared = replace(shared, long_run=None)
        return self.build(design, shared.recast(self.options, **given))


def _unset(name: str, value: Any) -> bool:
    """Whether this is the value that a fit's methods pass on when the user gave none."""
    return (
        value is None
        or (name == "perron_qu" and value is False)
        or (name == "sample" and isinstance(value, str) and value == "full")
    )


_kpss = partial(choice.at_any_dates, stationarity.KpssTest)
_simplified = partial(choice.at_any_dates, stationarity.SimplifiedTest)
_robust = partial(choice.at_any_dates, stationarity.RobustTest)
_dfgls = partial(choice.after_gls, gls.DfGlsTest, gls.DatedDfGlsTest)
_union = partial(choice.after_gls, gls.UnionTest, gls.DatedUnionTest)
_ers = partial(choice.after_gls, gls.PointOptimalTest, gls.DatedPointOptimalTest)
_ng_perron = partial(choice.after_gls, gls.NgPerronTest, gls.DatedNgPerronTest)

# fmt: off
TESTS = (
    Test("stationarity", "kpss", _kpss, options.KpssOptions, "kernel"),
    Test("stationarity", "simplified", _simplified, options.KernelOptions, "kernel"),
    Test("stationarity", "robust", _robust, options.RobustOptions, None),
    Test("stationarity", "inf", stationarity.InfimumTest, options.KpssOptions, "kernel"),
    Test("unit_root", "adf", choice.adf, options.AdfOptions, "differences"),
    Test("unit_root", "pp", choice.phillips_perron, options.PhillipsOptions, "kernel",
         aliases=("phillips-perron",)),
    Test("unit_root", "dfgls", _dfgls, options.GlsOptions, "differences", aliases=("df-gls",)),
    Test("unit_root", "ers", _ers, options.GlsOptions, "differences"),
    Test("unit_root", "ng-perron", _ng_perron, options.GlsOptions, "differences"),
    Test("unit_root", "union", _union, options.LagOptions, "differences"),
    Test("unit_root", "lm", choice.lm, options.AdfOptions, "differences"),
    *(
        Test("unit_root", method, partial(MinimumTauTest, method), options.WindowOptions,
             "differences")
        for method in ("recursive", "rolling")
    ),
    Test("cointegration", "engle-granger", choice.engle_granger, options.ResidualOptions,
         "differences"),
    Test("cointegration", "phillips-ouliaris", choice.phillips_ouliaris, options.ResidualOptions,
         "kernel"),
    Test("cointegration", "bounds", BoundsTest, options.BoundsOptions, None),
    Test("cointegration", "shin", _kpss, options.KpssOptions, "kernel"),
    Test("cointegration", "hansen", choice.hansen_lc, options.KernelOptions, "kernel"),
    Test("cointegration", "hao", choice.hao, options.KpssOptions, "kernel", searches=True),
    *(
        Test("stability", method, partial(choice.stability, method), options.StabilityOptions,
             "kernel", searches=method in F_METHODS)
        for method in stability.METHODS
    ),
    Test("term", "lr", terms.TermTest, options.TermOptions, None),
    Test("seasonal_unit_root", "hegy", hegy.HegyTest, options.HegyOptions, "differences"),
    Test("seasonal_stationarity", "canova-hansen", CanovaHansenTest, options.SeasonOptions,
         "kernel"),
    *(
        Test("bubble", method, partial(BubbleTest, method), options.WindowOptions, "differences")
        for method in ("gsadf", "sadf")
    ),
    Test("variance", "kappa2", partial(VarianceTest, "kappa2"), options.KernelOptions, "kernel"),
    Test("variance", "inclan-tiao", partial(VarianceTest, "inclan-tiao"), options.KernelOptions,
         None),
    Test("breaks", "bai-perron", bai_perron.BaiPerronTest, options.BaiPerronOptions, None,
         searches=True),
)
# fmt: on
FAMILIES = {test.family: [t.method for t in TESTS if t.family == test.family] for test in TESTS}
# Tests that a term in the formula brings about, in the default method of their family.
_BY_FORMULA = {
    **dict.fromkeys(["za", "zivot-andrews"], ("unit_root", "break(?)")),
    "perron": ("unit_root", "break(date)"),
    "lumsdaine-papell": ("unit_root", "breaks(2)"),
    "franses-haldrup": ("unit_root", "pulse(date)"),
    "gregory-hansen": ("cointegration", "break(?)"),
    "kurozumi": ("stationarity", "break(?)"),
    "busetti-harvey": ("stationarity", "break(date)"),
}
_RANK_TEST = ("rank", "hasan-koenker")
_OF_SYSTEMS = ("johansen", "trace", "max-eigenvalue", "vecm")
_OF_PANELS = ("ips", "im-pesaran-shin", "fisher", "llc", "levin-lin-chu", "cips", "hadri", "cd")
# The families whose method on a fit has another form.
_CALLS = {
    "seasonal_unit_root": Call("seasonal_unit_root_test"),
    "seasonal_stationarity": Call("seasonal_stationarity_test"),
    "term": Call("drop1"),
    "breaks": Call("find_breaks"),
}
_NEEDS = {
    "cointegration": ", once the formula has other series",
    "seasonal_unit_root": ", if the data have seasons",
    "seasonal_stationarity": ", if the data have seasons",
}
_ON_RESIDUALS = {"adf": "engle-granger", "pp": "phillips-ouliaris"}
# Options of statsmodels, arch and urca. Leaving them out would change the test.
_PEER_OPTIONS = {
    **dict.fromkeys(["regression", "trend", "type", "model"], "the formula, as in y ~ trend"),
    **dict.fromkeys(["nlags", "autolag", "selectlags"], "lags="),
    "maxlag": "max_lags=",
}


def find(family: str, method: Any = None) -> Test:
    """A family's row for a method, or its default. Those who know another name are pointed on."""
    method = FAMILIES[family][0] if method is None else method
    named = [
        test for test in TESTS if isinstance(method, str) and method in (test.method, *test.aliases)
    ]
    for test in named:
        if test.family == family:
            return test
    if family == "cointegration" and (name := _ON_RESIDUALS.get(named[0].method if named else "")):
        raise TsbreaksError(
            "On a relation's residuals, {!r} is called {!r}. Use {}.",
            method,
            name,
            Call("cointegration_test", name),
        )
    for test in named:
        call = _CALLS.get(test.family, Call(f"{test.family}_test", method))
        raise TsbreaksError(
            "{!r} is in another family, with another null hypothesis. Use {} for that one{}.",
            method,
            call,
            _NEEDS.get(test.family, ""),
        )
    choices = ", ".join(map(repr, FAMILIES[family]))
    raise TsbreaksError(_unknown("method", method, FAMILIES[family]) + f" Choose from {choices}.")


def find_by_name(name: str, others: Iterable[str] = ()) -> Test:
    """The row for a family, a method, or both as in "stationarity:robust"."""
    family, _, method = name.partition(":")
    if family.replace("-", "_") in FAMILIES:
        return find(family.replace("-", "_"), method or None)
    named = [test for test in TESTS if name in (test.method, *test.aliases)]
    if len(named) > 1:
        spellings = " or ".join(f"{test.family}:{name}" for test in named)
        raise TsbreaksError(f"Two tests are called {name!r}. Write {spellings}.")
    if not named:
        known = [*others, *FAMILIES, *(test.method for test in TESTS)]
        raise TsbreaksError(_unknown("test", name, known))
    return named[0]


def _unknown(kind: str, name: Any, known: list[str]) -> str:
    plain = re.sub(r"[\s_]+", "-", str(name).lower())
    if plain in _BY_FORMULA:
        family, term = _BY_FORMULA[plain]
        return say(
            "The formula chooses {!r}: add {} to it, and use {}.",
            name,
            term,
            Call(f"{family}_test"),
        )
    if plain.startswith(_OF_SYSTEMS):
        return say(
            "{!r} is for a system of series: {}.",
            name,
            Phrase(
                'tsb.fit_system("a + b ~ 1", data).rank_test()', 'write the formula as "a + b ~ 1"'
            ),
        )
    if plain in _OF_PANELS:
        return say("{!r} is for a panel: {}.", name, Phrase("see tsb.fit_panel()", "add --panel"))
    if plain.startswith("ardl"):
        return say("The ARDL test is {}.", Call("cointegration_test", "bounds"))
    if plain in _RANK_TEST:
        return say(
            "tsbreaks does not offer Hasan and Koenker's rank test. With outliers, use {}, or give "
            "each a pulse().",
            Option("pvalue", "bootstrap"),
        )
    # A test with a similar name may have the opposite null hypothesis, so only a slip counts.
    slips = [word for word in known if word[0] == plain[:1] and abs(len(word) - len(plain)) <= 2]
    return f"Unknown {kind} {name!r}.{did_you_mean(name, slips)}"


def prepare(
    design: Design,
    family: str,
    method: Any = None,
    shared: Options | None = None,
    /,
    **given: Any,
) -> Procedure:
    return find(family, method).prepare(design, given, shared)
