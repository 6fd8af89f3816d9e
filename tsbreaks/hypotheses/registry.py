"""The catalogue's rows for one fit. Its methods, ``tests=`` and the command line read them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from tsbreaks.advice import Call, Phrase, say
from tsbreaks.errors import TsbreaksError, did_you_mean
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses import (
    bai_perron,
    choice,
    hegy,
    memory,
    options,
    residuals,
    stability,
    stationarity,
    terms,
)
from tsbreaks.hypotheses import unit_root_gls as gls
from tsbreaks.hypotheses.bubbles import BubbleTest
from tsbreaks.hypotheses.canova_hansen import CanovaHansenTest
from tsbreaks.hypotheses.cointegration import restrictions
from tsbreaks.hypotheses.cointegration.bounds import BoundsTest
from tsbreaks.hypotheses.monitoring import MonitorTest
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.persistence_change import PersistenceChangeTest
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.hypotheses.rows import Test
from tsbreaks.hypotheses.stationarity_breaks import InfimumTest
from tsbreaks.hypotheses.unit_root_robust import HuberTest
from tsbreaks.hypotheses.unit_root_search import SearchTest
from tsbreaks.hypotheses.variance import VarianceTest
from tsbreaks.hypotheses.windows import MinimumTauTest
from tsbreaks.numerics.stability import F_METHODS


def _of_relation(
    build: Callable[[Design, Any], Procedure], mixed: bool = False
) -> Callable[[Design, Any], Procedure]:
    return partial(choice.of_relation, build, mixed)


_kpss = partial(choice.at_any_dates, stationarity.KpssTest)
_simplified = partial(choice.at_any_dates, stationarity.SimplifiedTest)
_robust = partial(choice.at_any_dates, stationarity.RobustTest)
_dfgls = partial(choice.after_gls, gls.DfGlsTest, gls.DatedDfGlsTest)
_union = partial(choice.after_gls, gls.UnionTest, gls.DatedUnionTest)
_ers = partial(choice.after_gls, gls.PointOptimalTest, gls.DatedPointOptimalTest)
_ng_perron = partial(choice.after_gls, gls.NgPerronTest, gls.DatedNgPerronTest)

# fmt: off
TESTS = (
    Test("stationarity", "kpss", _kpss, options.KpssOptions, "kernel", after_search=True),
    Test("stationarity", "simplified", _simplified, options.KernelOptions, "kernel"),
    Test("stationarity", "robust", _robust, options.RobustOptions, None, after_search=True),
    Test("stationarity", "inf", InfimumTest, options.KpssOptions, "kernel"),
    Test("unit_root", "adf", choice.adf, options.AdfOptions, "differences", after_search=True),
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
    Test("unit_root", "search", SearchTest, Options, None, after_search=True),
    Test("unit_root", "robust", partial(choice.one_series, HuberTest), options.AdfOptions,
         "differences", qualified=True),
    Test("cointegration", "engle-granger", _of_relation(choice.engle_granger),
         options.ResidualOptions, "differences"),
    Test("cointegration", "phillips-ouliaris", _of_relation(choice.phillips_ouliaris),
         options.ResidualOptions, "kernel"),
    Test("cointegration", "bounds", _of_relation(BoundsTest, mixed=True), options.BoundsOptions,
         None),
    Test("cointegration", "shin", _of_relation(_kpss), options.KpssOptions, "kernel"),
    Test("cointegration", "hansen", _of_relation(choice.hansen_lc), options.KernelOptions,
         "kernel"),
    Test("cointegration", "hao", _of_relation(choice.hao), options.KpssOptions, "kernel",
         searches=True),
    *(
        Test("stability", method, partial(choice.stability, method), options.StabilityOptions,
             "kernel", searches=method in F_METHODS, of="equation")
        for method in stability.METHODS
    ),
    Test("term", "lr", terms.TermTest, options.TermOptions, None, door=Call("term_test")),
    Test("wald", "wald", restrictions.wald_test, options.RestrictionOptions, None, of="estimate",
         door=Call("wald_test")),
    Test("symmetry", "long-run", restrictions.LongRunSymmetryTest, options.SymmetryOptions, None),
    Test("symmetry", "short-run", restrictions.ShortRunSymmetryTest, options.SymmetryOptions, None),
    *(
        Test("residual", method, partial(residuals.residual_test, method),
             options.ResidualLagOptions if method in residuals.LAGGED else Options,
             "residuals" if method in residuals.LAGGED else None, of="estimate")
        for method in residuals.KINDS
    ),
    Test("seasonal_unit_root", "hegy", hegy.HegyTest, options.HegyOptions, "differences",
         door=Call("seasonal_unit_root_test"), several=True),
    Test("seasonal_stationarity", "canova-hansen", CanovaHansenTest, options.SeasonOptions,
         "kernel", door=Call("seasonal_stationarity_test"), several=True),
    *(
        Test("bubble", method, partial(BubbleTest, method), options.WindowOptions, "differences")
        for method in ("gsadf", "sadf")
    ),
    Test("variance", "kappa2", partial(VarianceTest, "kappa2"), options.KernelOptions, "kernel",
         of="equation"),
    Test("variance", "inclan-tiao", partial(VarianceTest, "inclan-tiao"), options.KernelOptions,
         None, of="equation"),
    *(
        Test("memory", method, partial(memory.MemoryTest, method), options.MemoryOptions, None)
        for method in memory.ESTIMATORS
    ),
    Test("memory", "qu", memory.SpuriousMemoryTest, options.BandwidthOptions, None),
    Test("persistence_change", "ratio", PersistenceChangeTest, Options, None, searches=True,
         door=Call("persistence_change_test")),
    Test("breaks", "bai-perron", bai_perron.BaiPerronTest, options.BaiPerronOptions, None,
         searches=True, door=Call("find_breaks"), several=True),
    *(
        Test("monitor", method, partial(MonitorTest, method), options.MonitorOptions, None,
             of="new rows", door=Call("monitor", method=method))
        for method in ("ols-cusum", "ols-mosum")
    ),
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
# Names of the tests in the layers above, and of their authors, to say where those are.
_OF_SYSTEMS = ("johansen", "trace", "max-eigenvalue", "vecm", "restriction", "exogeneity")
_OF_CAUSES = ("causality", "granger", "toda")
_OF_PANELS = ("ips", "im-pesaran-shin", "fisher", "llc", "levin-lin-chu", "cips", "hadri", "cd")
_NEEDS = {
    "cointegration": ", once the formula has other series",
    "seasonal_unit_root": ", if the data have seasons",
    "seasonal_stationarity": ", if the data have seasons",
}
_ON_RESIDUALS = {"adf": "engle-granger", "pp": "phillips-ouliaris"}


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
        call = Call("drop1") if test.family == "term" else test.call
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
    named = [test for test in TESTS if name in (test.method, *test.aliases) and test.of_one_series]
    named = [test for test in named if not test.qualified]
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
    if plain.startswith(_OF_SYSTEMS + _OF_CAUSES):
        call = "causality_test" if plain.startswith(_OF_CAUSES) else "rank_test"
        return say(
            "{!r} is for a system of series: {}.",
            name,
            Phrase(
                f'tsb.fit_system("a + b ~ 1", data).{call}()',
                'write the formula as "a + b ~ 1"',
            ),
        )
    if plain in _OF_PANELS:
        return say("{!r} is for a panel: {}.", name, Phrase("see tsb.fit_panel()", "add --panel"))
    if plain.startswith("ardl"):
        return say("The ARDL test is {}.", Call("cointegration_test", "bounds"))
    if plain in _RANK_TEST:
        return say(
            "tsbreaks does not offer Hasan and Koenker's rank test. For fat tails, use {}.",
            Call("unit_root_test", "robust"),
        )
    # A test with a similar name may have the opposite null hypothesis, so only a slip counts.
    slips = [word for word in known if word[0] == plain[:1] and abs(len(word) - len(plain)) <= 2]
    return f"Unknown {kind} {name!r}.{did_you_mean(name, slips)}"


def prepare(
    fit: Estimate | Design,
    family: str,
    method: Any = None,
    shared: Options | None = None,
    /,
    **given: Any,
) -> Procedure:
    return find(family, method).prepare(fit, given, shared)
