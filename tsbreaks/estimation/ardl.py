"""The ARDL estimator: a long-run relation, by way of its error-correction equation."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Call, Option, say
from tsbreaks.errors import TsbreaksError, check_choice, check_integer, refuse_options
from tsbreaks.estimation.cases import longest_lag
from tsbreaks.estimation.error_correction import ErrorCorrection
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.regressors import LongRunOptions, relation_of
from tsbreaks.formula.design import Design
from tsbreaks.numerics.ardl import ArdlOrders
from tsbreaks.numerics.linalg import dot
from tsbreaks.report import words
from tsbreaks.report.blocks import plural

_USUAL_MAX_ORDER = 4
# By default a criterion compares at most so many combinations, since each draw of a test does too.
_USUAL_COMBINATIONS = 15_000
_MIN_DF_RESID = 5


def plan_orders(design: Design, order: Any, max_order: Any) -> ArdlOrders:
    """Check that the formula is an ARDL model, and settle its orders or their range."""
    if not design.regressors:
        raise TsbreaksError(
            "{} estimates a relation with other series, as in y ~ x.", Option("method", "ardl")
        )
    if design.formula.estimated or relation_of(design, asymmetric=True).shifts:
        raise TsbreaksError(
            "In an ARDL model a break needs a known date, and shifts only the level and the "
            "trend. For other breaks, use {} after least squares, or {}.",
            Call("cointegration_test"),
            Option("method", "fmols"),
        )
    series, terms = len(design.regressors) + 1, len(design.deterministics.kinds)
    events = len(design.break_cuts) + len(design.deterministics.outliers)

    def df_resid(plan: ArdlOrders) -> int:
        return design.nobs - max(plan.orders) * (1 + events) - terms - sum(plan.sizes)

    if order is None or isinstance(order, str):
        rule = check_choice("order", order or "aic", ["aic", "bic"])
        if max_order is None:
            max_order = max(1, min(_USUAL_MAX_ORDER, longest_lag(design)))
            while max_order > 1:
                plan = ArdlOrders((max_order,) * series, rule)
                if plan.combinations <= _USUAL_COMBINATIONS and 2 * df_resid(plan) >= design.nobs:
                    break
                max_order -= 1
        plan = ArdlOrders(
            (check_integer("max_order", max_order, 1, limits.VAR_ORDER),) * series, rule
        )
    else:
        refuse_options("given orders", max_order=max_order)
        given = tuple(order) if isinstance(order, (tuple, list)) else (order,) * series
        if len(given) != series:
            raise TsbreaksError(
                "{} needs {} numbers: the lags of {}.",
                Option("order"),
                series,
                words.joined([design.response, *(factor.text for factor in design.regressors)]),
            )
        checked = (
            check_integer("order", q, 0 if i else 1, limits.VAR_ORDER) for i, q in enumerate(given)
        )
        plan = ArdlOrders(tuple(checked))
    if plan.combinations > limits.ARDL_ORDERS:
        raise TsbreaksError(
            "That makes {:,} combinations of orders; the limit is {:,}. Lower {}, or give the "
            "orders.",
            plan.combinations,
            limits.ARDL_ORDERS,
            Option("max_order"),
        )
    if df_resid(plan) < _MIN_DF_RESID:
        raise TsbreaksError(
            f"With orders up to {max(plan.orders)} this needs at least "
            f"{design.nobs + _MIN_DF_RESID - df_resid(plan)} observations; there are {design.nobs}."
        )
    if max(plan.orders) > longest_lag(design):
        raise TsbreaksError(
            f"A regime is too short for {plural(max(plan.orders), 'lag')}, which take as many rows "
            "out of each. Use lower orders, or a pulse or window in place of the break."
        )
    return plan


def ardl(design: Design, order: Any, max_order: Any) -> Estimate:
    """Pesaran and Shin (1999)."""
    model = ErrorCorrection(design, plan_orders(design, order, max_order))
    (names, params, root), e = model.long_run(), model.fit.residuals
    notes: list[str] = [
        say(
            "These estimates hold if there is a relation in levels: see {}.",
            Call("cointegration_test", "bounds"),
        )
    ]
    if not -2 < model.adjustment["coefficient"] < 0:
        notes.append(f"{design.response} does not return to the relation, which then means little.")
    return Estimate(
        method="ardl",
        title="ARDL long-run relation",
        design=design,
        names=names,
        params=params,
        dated_root=root,
        resid=e,
        df_resid=None,
        llf=float(-len(e) / 2 * (np.log(2 * np.pi * dot(e, e) / len(e)) + 1)),
        parameters=len(model.columns),
        setting=[model.row, ("Relation", words.equation(design.response, names, params))],
        notes=notes,
        long_run=LongRunOptions(orders=model.plan),
        short_run=model,
    )
