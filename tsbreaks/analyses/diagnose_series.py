"""One page on a series: two opposite tests, how firm their outcome is, and what to try next."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tsbreaks.advice import Call, Message, NewFormula, say, sentences
from tsbreaks.analyses.diagnose_terms import Review
from tsbreaks.analyses.diagnosis import Diagnosis, Tester, close_call, four_outcomes, outcome_table
from tsbreaks.analyses.drop1 import terms_table
from tsbreaks.analyses.root_interval import DISAGREE, RootInterval
from tsbreaks.errors import TsbreaksError, check_between
from tsbreaks.estimation.regressors import integrated_names, suits_term_tests
from tsbreaks.estimation.seasons import missing_season
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.integration import PantulaTest
from tsbreaks.hypotheses.options import AdfOptions, Options
from tsbreaks.hypotheses.procedure import builds
from tsbreaks.hypotheses.unit_root import EXPLOSIVE, explosive_notes
from tsbreaks.hypotheses.variance import peak_of
from tsbreaks.nulls import checks
from tsbreaks.nulls.pretest import unit_root_pvalues
from tsbreaks.numerics import correlations
from tsbreaks.numerics.linalg import orthonormal, residualize, spans
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.numerics.stability import centred_squares
from tsbreaks.numerics.unit_root import speeds_up
from tsbreaks.report import words
from tsbreaks.report.result import TestResult, shown_pvalue

_COLLAPSE = (
    "The series falls ever faster, as if with a root above one, which is neither a unit root nor "
    "stationarity. A crash late in the sample does that."
)
# The weight of a formula with stationary noise that makes it worth a test.
_PLAUSIBLE = 0.05
# Beside integrated regressors, unless the response's own unit root has a p-value below this.
_OF_RELATIONS, _STATIONARY = {"stationary": "cointegrated", "unit root": "not cointegrated"}, 0.001
_KNOWN_EVENTS = (
    "if you know of an event, offer it beside ? in maybe(break(date)): a stated date is found "
    "more easily"
)


def _reading(verdict: str, design: Design) -> str:
    around = words.deterministic_part(design)
    if design.regressors:
        around += f", given {words.joined(factor.text for factor in design.regressors)},"
    return {
        "stationary": f"A unit root is rejected, and stationarity around {around} is not.",
        "unit root": f"Stationarity around {around} is rejected, and a unit root is not.",
        "inconclusive": (
            "Neither test rejects: these data cannot tell a unit root from persistent but "
            "stationary noise."
        ),
        "conflicting": (
            "Both tests reject, so neither model describes the series. Common causes are an "
            "unmodelled break, a root near one, and long memory."
        ),
        "explosive": _COLLAPSE if _falls(design) else EXPLOSIVE,
    }[verdict]


def diagnose(design: Design, alpha: float, shared: Options) -> Diagnosis:
    alpha = check_between("alpha", alpha, 0, 1)
    tester = Tester(shared, alpha, design.nobs)
    union = tester.bootstrap and builds(lambda: registry.prepare(design, "unit_root", "union"))
    method = "union" if union else "adf"
    searched = bool(design.search and (design.search.rivals or design.rests_on_search))
    if searched:
        method = "search"
    unit_root = tester.main(design, "unit_root", method)
    cautions: list[str] = []
    around = design
    try:
        stationarity = tester.main(design, "stationarity", "robust")
    except TsbreaksError:
        stationarity = tester.main(design, "stationarity")
        cautions.append("The sample is too short for the robust stationarity test.")
    if searched and stationarity.reject(alpha) and (rival := _stationary_rival(design, tester)):
        cautions.append(
            f"Stationarity around the chosen terms is rejected (p-value "
            f"{shown_pvalue(stationarity).text}), but not around those of a close rival, which "
            f"the table shows: {rival[0].formula.text}."
        )
        around, stationarity = rival
    cautions += tester.notes
    verdict = str(four_outcomes(unit_root.reject(alpha), stationarity.reject(alpha)))
    if verdict != "stationary" and explosive_notes(design):
        verdict = "explosive"
    cautions[:0] = [n for n in (*unit_root.notes, *stationarity.notes) if n != EXPLOSIVE]
    tests = {"unit root": unit_root, "stationarity": stationarity}
    main = [
        (unit_root.name, "unit root", unit_root),
        (stationarity.name + ", of a rival" * (around is not design), "stationary", stationarity),
    ]

    # Each rule needs a simulation of its own, which a search makes slow.
    rules = ["bic", "maic", "t-stat"] if not design.formula.estimated else ["bic"]
    others = []
    for rule in () if searched else rules:
        if result := tester.supporting(design, "unit_root", method, lags=rule):
            others.append((f"{result.name}, {rule}", "unit root", result))
    firm = all(result.reject(alpha) == unit_root.reject(alpha) for _, _, result in others)
    for rule in ("short", "long"):
        if result := tester.supporting(around, "stationarity", lags=rule):
            others.append((f"{result.name}, {rule}", "stationary", result))
    tests |= {label: result for label, _, result in others}

    reading = _reading(verdict, design if verdict == "explosive" else around)
    if verdict == "explosive":
        firm = False
    elif searched:
        reading += " The unit-root test repeats the search in each of its draws."
        if around is not design:
            reading += " Stationarity is judged around the terms of a close rival."
    elif firm:
        reading += " The unit-root test's outcome survives the other lag rules."
    else:
        reading += " The unit-root test's outcome changes with the lag rule, so this is fragile."
    if verdict != "explosive" and (close := close_call([unit_root, stationarity], alpha)):
        reading, firm = reading + close, False
    picked = design.rests_on_search or around is not design or bool(design.formula.estimated)
    shocks = _how_long(around, tester, verdict, picked, cautions)
    if verdict == "inconclusive" and shocks:
        reading, shocks = sentences([reading, shocks]), ""
    suggestions: list[str] = []
    if (
        verdict in ("unit root", "inconclusive")
        and not design.regressors
        and speeds_up(design.y[None], design.known.deterministics)[0]
    ):
        course, drift = ("fall", "fallen") if _falls(design) else ("growth", "risen")
        reading += f" But its {course} speeds up, so it may be explosive, or its drift has {drift}."
        firm = False
        suggestions += _against_growth(design)
    season = missing_season(design)
    _check_residuals(design, unit_root, season, cautions, suggestions)
    review = Review(design, tester, verdict, season)
    tests |= review.tests
    cautions += review.notes
    suggestions += [*review.suggestions, *_next_calls(design, verdict, union, review.searched)]
    if integrated_names(design) and not unit_root_pvalues(design.y[None])[0] < _STATIONARY:
        verdict = _OF_RELATIONS.get(verdict, verdict)
    tables = [outcome_table("Test", main, alpha)]
    if review.terms:
        tables.append(terms_table(review.terms, alpha))
    shown = tuple(tables)
    if others:
        tables.insert(1, outcome_table("Other lags", others, alpha))
    return Diagnosis(
        verdict,
        reading,
        firm,
        tests,
        tuple(dict.fromkeys(cautions)),
        tuple(suggestions),
        design,
        shown,
        tuple(tables),
        _shocks=shocks,
    )


def _how_long(
    design: Design, tester: Tester, verdict: str, picked: bool, cautions: list[str]
) -> str:
    """The root's interval in a sentence; for an inconclusive verdict, what that rules out.

    Terms that were ``picked`` to fit make shocks look shorter than they are. Then only the
    interval's lower end holds, and it is a cautious one.
    """
    if design.regressors or verdict == "explosive" or (picked and verdict != "inconclusive"):
        return ""
    try:
        grid = RootInterval.of(design, tester.shared.recast(AdfOptions), tester.alpha)
        if not grid.is_quick:
            return ""
        open_ended = grid.interval[1] >= 1
    except TsbreaksError:
        return ""
    if not picked and open_ended == (verdict in ("stationary", "conflicting")):
        cautions.append(DISAGREE.format("unit-root"))
    return grid.rules_out(picked) if verdict == "inconclusive" else grid.in_words


def _stationary_rival(design: Design, tester: Tester) -> tuple[Design, TestResult] | None:
    """A runner-up with other breaks, around which stationarity is not rejected.

    H0 is stationarity around some formula, so it stands if it does for any that is plausible.
    """
    assert design.search is not None
    for rival in design.search.rivals[1:]:
        same = rival.formula.response == design.formula.response
        if not same or rival.weight * (1 - rival.integrated) < _PLAUSIBLE:
            continue
        other = replace(design.with_formula(rival.formula), search=None)
        if (
            other.break_cuts
            and (result := tester.supporting(other, "stationarity", "robust"))
            and not result.reject(tester.alpha)
        ):
            return other, result
    return None


def _check_residuals(
    design: Design,
    unit_root: TestResult,
    season: str | None,
    cautions: list[str],
    suggestions: list[str],
) -> None:
    # The changes are fitted afresh: with a unit root, least squares invents jumps at the breaks.
    changes = residualize(np.diff(design.y)[None], orthonormal(np.diff(design.basis)))[0]
    shocks = unit_root.details.get("residuals")
    if shocks is not None and len(shocks) >= 20:
        lags = unit_root.lags or 0
        ac = correlations.autocorrelations(shocks, min(lags + 8, len(shocks) // 2))
        if checks.ljung_box(ac, len(shocks), lags)[1][-1] < 0.01:
            cautions.append("The unit-root regression's residuals are still autocorrelated.")
        path, _ = centred_squares(changes[None], LongRunVariance())
        clustered = checks.arch_test(shocks, 4).pvalue < 0.01
        effect = "the bootstrap allows for" if unit_root._bootstrap else "can distort both tests"
        if checks.bridge_check(path.statistic[0]).pvalue < (0.05 if clustered else 0.01):
            cut = peak_of(path.values[0])
            turn = "falls" if path.values[0, cut - 1] > 0 else "rises"
            cautions.append(
                f"The shocks' variance changes over time, which {effect}. It {turn} most plainly "
                f"at {design.calendar.boundary(cut + 1)}."
            )
        elif clustered:
            cautions.append(f"Large shocks come in clusters, which {effect}.")
    if season:
        cautions.append("The series has a seasonal pattern that the formula leaves out.")
        suggestions.append(Message(NewFormula.adding(season)))
        return
    if design.search:  # It has looked for outliers.
        return
    distance = np.abs(changes - np.median(changes))
    if distance.max() > 5 * 1.4826 * np.median(distance) > 0:
        where = design.calendar.boundary(int(distance.argmax()) + 1)
        effect = "cost the tests power" if unit_root._bootstrap else "distort both tests"
        cautions.append(f"There is an unusually large change, {where}. Outliers {effect}.")
        if not design.formula.estimated and design.nobs >= len(design.columns) + 25:
            suggestions.append(
                say("{}, to date the outliers and tell their kinds", Call("find_outliers"))
            )


def _falls(design: Design) -> bool:
    return bool(design.y[-1] < np.median(design.y))


def _against_growth(design: Design) -> list[str]:
    """What to try on a series that runs away."""
    calls: list[str] = []
    if builds(lambda: registry.prepare(design, "bubble")):
        calls.append(say("{}, to test for bubbles and date them", Call("bubble_test")))
    assert design.formula.response is not None
    if _falls(design):
        return [*calls, "a sample that ends before the fall"]
    if design.y.min() <= 0 or design.formula.response.log_base:
        return [*calls, "a sample that ends before the rise"]
    logged = NewFormula.changed("log(.) ~ . + trend", "the formula with log() and trend")
    return [Message(logged), *calls]


def _next_calls(design: Design, verdict: str, union: bool, searched: bool) -> list[str]:
    """What to try next, among the calls that take this formula."""

    def takes(family: str, method: str | None = None, **options: Any) -> bool:
        return builds(lambda: registry.prepare(design, family, method, **options))

    if verdict == "explosive":
        return _against_growth(design)

    calls: list[str] = []
    if design.search and verdict in ("inconclusive", "conflicting"):
        return ["a longer sample" if design.search.request.offers else _KNOWN_EVENTS]
    if design.rests_on_search:
        return calls
    breaks = Call("find_breaks", cov="hac")
    if suits_term_tests(design):
        breaks = Call("find_breaks", select="robust")
    if verdict == "inconclusive" and not design.formula.estimated and takes("unit_root", "dfgls"):
        calls.append(say("{}, to report how long shocks may last", Call("persistence")))
    if design.formula.estimated:
        calls.append(say("{}, to test the breaks and date them with intervals", breaks))
    elif verdict == "stationary" and takes("stability", lrv="qs"):
        calls.append(
            say("{}, to check that the coefficients are constant", Call("stability_test", lrv="qs"))
        )
    elif verdict == "unit root" and builds(lambda: PantulaTest(design, AdfOptions(), 1, 3)):
        calls.append(say("{}, to see whether one difference is enough", Call("integration_order")))
    elif verdict == "inconclusive" and union:
        calls.append("a longer sample, since no other test has much more power")
    elif verdict == "inconclusive" and takes("unit_root", "dfgls"):
        calls.append(
            say("{}, which has more power; or a longer sample", Call("unit_root_test", "dfgls"))
        )
    elif verdict == "conflicting" and takes("breaks", max_breaks=1):
        memory = Call("memory_test")
        calls.append(
            say(
                "{} for breaks, {} for a root near one, and {}", breaks, Call("persistence"), memory
            )
        )
    if (
        verdict != "stationary"
        and not searched
        and design.has_constant
        and not spans(design.basis, np.arange(design.nobs)[None])
    ):
        calls.append(say("{}, if the series may be trending", NewFormula.adding("trend")))
    return calls
