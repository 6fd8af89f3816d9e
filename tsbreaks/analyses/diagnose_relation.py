"""One page on a long-run relation: orders, cointegration with and without a shift, stability."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from tsbreaks.advice import Call, Message, NewFormula, Option, Phrase, parts_of, say
from tsbreaks.analyses.diagnosis import Diagnosis, Tester, close_call, outcome_table
from tsbreaks.errors import TsbreaksError, check_between
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.regressors import LongRunOptions, fmols_length, halves
from tsbreaks.estimation.seasons import missing_season
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import EstimatedBreaks, Seasonal
from tsbreaks.formula.parser import term_text
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.integration import order_of_integration
from tsbreaks.hypotheses.options import AdfOptions, Options
from tsbreaks.hypotheses.unit_root import explosive_notes
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, Table
from tsbreaks.report.result import TestResult

_READINGS = {
    "shift only": (
        "cointegrated with a shift",
        "The tests find cointegration when the relation may shift.",
    ),
    "unstable": (
        "cointegrated with a shift",
        "The tests find cointegration, and sup F rejects a constant relation.",
    ),
    "stable": ("cointegrated", "The tests find cointegration, and sup F finds no shift."),
    "contradicted": (
        "inconclusive",
        "One test finds cointegration, but Shin's rejects it, and sup F finds no shift.",
    ),
    "none": (
        "not cointegrated",
        "Shin's test rejects cointegration, and the others find none, even if the coefficients "
        "shift.",
    ),
    "silent": ("inconclusive", "The tests neither find cointegration nor reject it."),
}


_FOUND = ("unstable", "stable", "contradicted")


def _each_variable(design: Design) -> dict[str, Design]:
    """Each variable alone, around a trend and the formula's seasons."""
    series = {design.response: design.y}
    series |= {factor.text: design.sample.values[factor] for factor in design.regressors}
    seasons = [factor.text for factor in design.formula.factors(Seasonal)]
    alone = design.with_formula(design.formula.with_terms(["trend", *seasons], True))
    return {name: alone.with_response(values) for name, values in series.items()}


def _order(alone: Design, tester: Tester) -> int | None:
    try:
        return order_of_integration(alone, tester.shared.recast(AdfOptions), 2, tester.alpha)
    except TsbreaksError:
        return None


def _plainly_stationary(alone: Design, tester: Tester) -> bool:
    """A unit-root test alone also rejects for a random walk that is observed with noise."""
    unit_root = tester.supporting(alone, "unit_root")
    stationarity = tester.supporting(alone, "stationarity")
    return bool(
        unit_root and unit_root.reject(0.01) and stationarity and not stationarity.reject(0.01)
    )


def _may_be_stationary(alone: Design, tester: Tester) -> bool:
    """Whether a series in which a unit root is not rejected also passes for stationary."""
    stationarity = registry.prepare(alone, "stationarity", lags="short")
    return not stationarity.pvalue(stationarity.statistic) < tester.alpha


def _as_system(design: Design, integrated: list[str]) -> str:
    formula = design.formula
    terms = [term for term in formula.terms if not set(term) & set(design.regressors)]
    right = formula.with_terms(map(term_text, terms)).text.partition("~")[2]
    text = f'"{" + ".join(integrated)} ~{right}"'
    call = Phrase(f"tsb.fit_system({text}, data).rank_test()", f"the formula {text}")
    return say("{}, since these series may have more than one relation", call)


def _stationary_side(
    variables: dict[str, Design], orders: dict[str, int | None], tester: Tester
) -> list[str]:
    """The variables whose stationarity leaves no trend for the two sides to share."""
    names = list(variables)
    if all(order == 0 for order in orders.values()):
        return names
    for side in (names[:1], names[1:]):
        if all(orders[name] == 0 and _plainly_stationary(variables[name], tester) for name in side):
            return side
    return []


def _in_changes(design: Design, names: Collection[str], lead: str) -> NewFormula:
    """The formula with some of its series differenced. The changes of a trend are a constant."""

    def spelled(name: str) -> str:
        return f"diff({name})" if name in names else name

    right = [spelled(factor.text) for factor in design.regressors]
    right += [factor.text for factor in design.formula.factors(Seasonal)]
    text = f"{spelled(design.response)} ~ {' + '.join(right)}"
    return NewFormula(f'{lead}: "{text}"', f'{lead}: "{text}"', text)


def _advice(verdict: str, estimate: Estimate, shifting: Design, method: str) -> list[str]:
    """What to fit next, unless this is that fit already. ``method`` suits the regressors."""
    design = estimate.design
    if verdict == "inconclusive":
        return ["a longer sample, or another variable on the left"]
    if verdict == "not cointegrated":
        names = [design.response, *(factor.text for factor in design.regressors)]
        changes = _in_changes(design, names, "a model in differences")
        plain = estimate.method == "ols"
        return [
            say("{}", changes) if plain else say("{} with {}", changes, Option("method", "ols"))
        ]
    if verdict == "cointegrated with a shift" and not design.formula.estimated:
        formula = NewFormula.whole(shifting.formula.text)
        return [say("{} with {}", formula, Option("method", "fmols"))]
    method = "fmols" if design.formula.estimated else method
    if estimate.method in (method, "ardl") or (estimate.method, method) == ("dols", "fmols"):
        return []
    if method == "fmols" and design.nobs < fmols_length(design):
        return ["a longer sample, since this one is too short to test the coefficients"]
    return [say("a fit with {}, for the coefficients and their tests", Option("method", method))]


def _for_stationary(estimate: Estimate, integrated: list[str]) -> list[str]:
    """An ordinary regression, once the ``integrated`` series are differenced."""
    hac = say("{}", Option("cov", "hac"))
    if estimate.method != "ols":
        hac = say("{} and {}", Option("method", "ols"), hac)
    if integrated:
        lead = "a model with the integrated series in differences"
        changes = _in_changes(estimate.design, integrated, lead)
        return [say("{}", changes) if estimate.noise else say("{} with {}", changes, hac)]
    return [] if estimate.hac or estimate.noise else [say("a fit with {}", hac)]


def _asymmetric(design: Design, tester: Tester) -> Diagnosis:
    """With pos(x) and neg(x), only the bounds test has a null distribution."""
    bounds, alpha = tester.main(design, "cointegration", "bounds"), tester.alpha
    rows = [("Bounds", "no cointegration", bounds)]
    if all(bounds.details[name]["pvalue"] < alpha for name in "ftx"):
        verdict, reading = "cointegrated", "The three bounds tests find a relation in levels."
        for method in ("long-run", "short-run"):
            if result := tester.supporting(design, "symmetry", method):
                rows.append((f"{result.name} symmetry", "symmetry", result))
        advice = say("{}, for the paths after a rise and a fall", Call("multipliers"))
        if not (tester.shared.long_run and tester.shared.long_run.orders):
            advice = say("a fit with {}, for the coefficients", Option("method", "ardl"))
    else:
        verdict = "inconclusive"
        reading = (
            "The three bounds tests do not all reject, so no relation in levels is found. No test "
            "here can reject one with rises and falls apart."
        )
        advice = say("{}, to see which of them fails", Call("cointegration_test", "bounds"))
    close = close_call([bounds], alpha)
    table = outcome_table("Test", rows, alpha)
    return Diagnosis(
        verdict,
        reading + close,
        not close,
        {label: result for label, _, result in rows},
        (*bounds.notes, *tester.notes),
        (advice,),
        design,
        (table,),
        (table,),
    )


def diagnose_relation(estimate: Estimate, alpha: float, shared: Options) -> Diagnosis:
    design, alpha = estimate.design, check_between("alpha", alpha, 0, 1)
    long_run = estimate.long_run or LongRunOptions()
    tester = Tester(replace(shared, long_run=long_run), alpha, design.nobs)
    if halves(design):
        return _asymmetric(design, tester)
    shifting = design
    if design.formula.estimated:
        design = design.with_formula(design.formula.without(EstimatedBreaks))
    else:
        step = "break(?, level)" if design.formula.has_trend else "break(?)"
        slopes = (f"{step}:{factor.text}" for factor in design.regressors)
        shifting = design.with_formula(design.formula.plus(step, *slopes))

    plain = tester.main(design, "cointegration")
    shift = tester.supporting(shifting, "cointegration")
    second = tester.supporting(design, "cointegration", "phillips-ouliaris")
    shin = tester.supporting(design, "stationarity", "robust")
    lc = tester.supporting(design, "stability", "hansen")
    sup_f = tester.supporting(design, "stability")
    sup_f = sup_f or tester.supporting(design, "stability", terms="Intercept")
    variables = _each_variable(design)
    orders = {name: _order(alone, tester) for name, alone in variables.items()}
    regressors = list(variables)[1:]
    mixed = any(orders[name] != 1 for name in regressors)
    unclear = not mixed and any(_may_be_stationary(variables[name], tester) for name in regressors)
    ardl = bool(long_run.orders)
    bounds = None
    if (mixed or unclear or ardl) and 2 not in orders.values():
        # It is an ARDL fit's own test, which should have one p-value wherever it is printed.
        bounds = tester.supporting(design, "cointegration", "bounds", pilot=not ardl)
    rows = [
        ("Engle-Granger", "no cointegration", plain),
        ("Phillips-Ouliaris", "no cointegration", second),
        ("Gregory-Hansen", "no cointegration", shift),
        *([("Bounds", "no cointegration", bounds)] if bounds else []),
        ("Robust Shin", "cointegration", shin),
        ("Hansen Lc", "constant relation", lc),
        ("Hansen sup F", "constant relation", sup_f),
    ]
    found = [(label, null, result) for label, null, result in rows if result]

    def rejects(result: TestResult | None) -> bool:
        return result is not None and result.reject(alpha)

    # The bounds test alone allows for stationary regressors. If they only may be, it breaks a tie.
    in_levels = bounds is not None and all(bounds.details[n]["pvalue"] < alpha for n in "ftx")
    by_bounds = bounds is not None and (mixed or (unclear and in_levels and not rejects(plain)))
    if in_levels if by_bounds else rejects(plain):
        case = "unstable" if rejects(sup_f) else "contradicted" if rejects(shin) else "stable"
    elif rejects(shift) and not rejects(plain):  # If both reject, nothing points to a shift.
        case = "shift only"
    else:
        case = "none" if rejects(shin) else "silent"
    verdict, reading = _READINGS[case]
    if dated := {"shift only": shift, "unstable": sup_f}.get(case):
        dates = [str(d) for d in dated.break_dates if d not in design.dates(design.break_cuts)]
        reading += f" The shift is near {dates[0]}."
    if case == "silent" and rejects(sup_f):
        reading += " A constant relation is rejected, which either a shift or no relation causes."
    firm = second is None or rejects(second) == rejects(plain)
    if by_bounds:
        reading += " This rests on the bounds test, since the regressors may not all be I(1)."
        firm = in_levels == rejects(plain)
    elif bounds and in_levels != rejects(plain):
        reading += (
            f" But the bounds test finds {'a' if in_levels else 'no clear'} relation, so this is "
            "fragile."
        )
        firm = False
    elif not firm:
        reading += " Engle-Granger and Phillips-Ouliaris disagree, so this is fragile."
    if case in ("stable", "contradicted") and rejects(lc):
        reading += " Lc does reject a constant relation, so it may have changed gradually."
        firm = False
    deciding = [bounds if by_bounds else plain, shin, sup_f if case in _FOUND else shift]
    if close := close_call(deciding, alpha):
        reading, firm = reading + close, False

    cautions = [note for result in (plain, shin) if result for note in result.notes]
    cautions += tester.notes
    if dated:  # Less its advice to test the relation's stability, which is done here.
        advises = (any(isinstance(p, NewFormula) for p in parts_of(n)) for n in dated.notes)
        cautions += [note for note, skip in zip(dated.notes, advises, strict=True) if not skip]
    cautions += [
        f"{name}: {note}" for name, alone in variables.items() for note in explosive_notes(alone)
    ]
    if odd := [
        f"{name} looks I({order})" for name, order in orders.items() if order not in (1, None)
    ]:
        tests_meant = "The other tests" if by_bounds else "These tests"
        cautions.append(
            f"{tests_meant} assume that every variable is I(1), but {words.joined(odd)}, so the "
            "verdict is fragile."
        )
        firm = False
    if (mixed or ardl) and 2 in orders.values():
        cautions.append("The bounds test is left out, since it allows for no I(2) variable.")
    if missing := [label for label, _, result in rows if result is None]:
        cautions.append(f"This formula or sample does not allow {words.joined(missing)}.")
    cautions.append(f"{design.response} is on the left. Another choice can give another answer.")
    suggestions = _advice(verdict, estimate, shifting, "ardl" if by_bounds else "fmols")
    if sum(orders[name] == 1 for name in regressors) > 1 and verdict != "not cointegrated":
        integrated = [name for name in regressors if orders[name] != 0]
        suggestions.append(_as_system(design, [design.response, *integrated]))
    if (side := _stationary_side(variables, orders, tester)) and verdict != "not cointegrated":
        verdict = "inconclusive"
        reading = (
            f"Cointegration is a relation between integrated series, but {words.joined(side)} "
            f"{'look' if len(side) > 1 else 'looks'} stationary. The tests then say nothing about "
            "whether the series are related."
        )
        suggestions = _for_stationary(estimate, [name for name in orders if orders[name]])
    if season := missing_season(design):
        cautions.append("The relation leaves out a seasonal pattern, so the verdict is fragile.")
        suggestions, firm = [Message(NewFormula.adding(season)), *suggestions], False
    cells: list[list[Cell]] = [
        [name, "unknown" if order is None else f"I({order})"] for name, order in orders.items()
    ]
    tables = Table(["Variable", "Order"], cells), outcome_table("Test", found, alpha)
    tests = {label: result for label, _, result in found}
    return Diagnosis(
        verdict,
        reading,
        firm,
        tests,
        tuple(dict.fromkeys(cautions)),
        tuple(suggestions),
        design,
        tables[1:],
        tables,
    )
