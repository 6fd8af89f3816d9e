"""One page on a long-run relation: orders, cointegration with and without a shift, stability."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from tsbreaks.errors import TsbreaksError, check_between
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import EstimatedBreaks
from tsbreaks.inference import choice
from tsbreaks.inference.diagnosis import Diagnosis, attempt, outcome_table
from tsbreaks.inference.integrated import regressor_cautions
from tsbreaks.inference.sequential import integration_order
from tsbreaks.numerics.long_run import ANDREWS_MONAHAN
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, Table
from tsbreaks.report.result import TestResult

_READINGS = {
    "shift only": (
        "cointegrated with a shift",
        "No cointegration is rejected only when the relation may shift.",
    ),
    "unstable": (
        "cointegrated with a shift",
        "No cointegration is rejected, and sup F rejects a constant relation.",
    ),
    "stable": ("cointegrated", "No cointegration is rejected, and sup F finds no shift."),
    "contradicted": (
        "inconclusive",
        "No cointegration is rejected, but so is cointegration, and sup F finds no shift.",
    ),
    "none": (
        "not cointegrated",
        "Cointegration is rejected, and its absence is not, even allowing for a shift.",
    ),
    "silent": ("inconclusive", "Neither cointegration nor its absence is rejected."),
}


def _orders(design: Design, alpha: float) -> dict[str, int | None]:
    """Each variable's order of integration, around a trend."""
    series = {design.response: design.y}
    series |= {factor.text: design.sample.values[factor] for factor in design.regressors}
    alone = design.with_formula(design.formula.with_terms(["trend"], True))
    orders: dict[str, int | None] = {}
    for name, values in series.items():
        try:
            own = replace(alone, sample=replace(alone.sample, y=values))
            orders[name] = integration_order(own, 2, None, None, alpha).order
        except TsbreaksError:
            orders[name] = None
    return orders


def diagnose_relation(design: Design, alpha: Any) -> Diagnosis:
    alpha = check_between("alpha", alpha, 0, 1)
    shifting = design
    if design.formula.estimated:
        design = design.with_formula(design.formula.without(EstimatedBreaks))
    else:
        step = "break(?, level)" if design.formula.has_trend else "break(?)"
        slopes = (f"{step}:{factor.text}" for factor in design.regressors)
        shifting = design.with_formula(design.formula.plus(step, *slopes))

    def stability(method: str, **options: Any) -> TestResult | None:
        return attempt(lambda: choice.stability(design, method, ANDREWS_MONAHAN, **options))

    plain, shift = (
        choice.cointegration(design).result(),
        attempt(lambda: choice.cointegration(shifting)),
    )
    second = attempt(lambda: choice.cointegration(design, "phillips-ouliaris"))
    shin = attempt(lambda: choice.stationarity(design, "robust"))
    lc = stability("hansen")
    sup_f = stability("supf") or stability("supf", terms="Intercept")
    rows = [
        ("Engle-Granger", "no cointegration", plain),
        ("Phillips-Ouliaris", "no cointegration", second),
        ("Gregory-Hansen", "no cointegration", shift),
        ("Robust Shin", "cointegration", shin),
        ("Hansen Lc", "constant relation", lc),
        ("Hansen sup F", "constant relation", sup_f),
    ]
    found = [(label, null, result) for label, null, result in rows if result]

    def rejects(result: TestResult | None) -> bool:
        return result is not None and result.reject(alpha)

    if rejects(plain):
        case = "unstable" if rejects(sup_f) else "contradicted" if rejects(shin) else "stable"
    else:
        case = "shift only" if rejects(shift) else "none" if rejects(shin) else "silent"
    verdict, reading = _READINGS[case]
    if dated := {"shift only": shift, "unstable": sup_f}.get(case):
        dates = [str(d) for d in dated.break_dates if d not in design.dates(design.break_cuts)]
        reading += f" The shift is near {dates[0]}."
    if case == "silent" and rejects(sup_f):
        reading += " A constant relation is rejected, which either a shift or no relation causes."
    firm = second is None or rejects(second) == rejects(plain)
    if not firm:
        reading += " Engle-Granger and Phillips-Ouliaris disagree, so this is fragile."
    if case in ("stable", "contradicted") and rejects(lc):
        reading += " Lc does reject a constant relation, so it may have changed gradually."
        firm = False

    orders = _orders(design, alpha)
    cautions = [*design.sample.notes, *regressor_cautions(design, "test")]
    if odd := [
        f"{name} looks I({order})" for name, order in orders.items() if order not in (1, None)
    ]:
        cautions.append(f"These tests assume that every variable is I(1), but {words.joined(odd)}.")
    if missing := [label for label, _, result in rows if result is None]:
        cautions.append(f"This design or sample does not bear {words.joined(missing)}.")
    cautions.append(f"{design.response} is on the left. Another choice can give another answer.")
    suggestions = {
        "cointegrated": ['fit(..., method="fmols"), for the coefficients and their tests'],
        "cointegrated with a shift": [f'fit("{shifting.formula.text}", ..., method="fmols")'],
        "not cointegrated": ["a model in differences, with diff() on both sides"],
        "inconclusive": ["a longer sample, or another variable on the left"],
    }[verdict]
    cells: list[list[Cell]] = [
        [name, "unknown" if order is None else f"I({order})"] for name, order in orders.items()
    ]
    tables = Table(["Variable", "Order"], cells), outcome_table("Test", found, alpha)
    tests = {label: result for label, _, result in found}
    return Diagnosis(
        verdict, reading, firm, tests, tuple(cautions), tuple(suggestions), design, tables
    )
