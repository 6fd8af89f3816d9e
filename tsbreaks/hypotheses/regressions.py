"""The Dickey-Fuller regression behind a test: the lags that the sample bears, and its details.

    Δe(t) = controls + γ e(t-1) + φ(1) Δe(t-1) + ... + φ(k) Δe(t-k) + ε(t).

``e``, shape (T,), is the series as a test has detrended it. With k lags the regression has
T - 1 - k rows. A rule compares all k on the rows that the most lags leave, by default Schwert's
(1989) 12 (T/100)^¼. The choice is then refitted on all its own rows, unless the sample is "common".
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Option, Phrase, say
from tsbreaks.errors import TsbreaksError, check_choice, check_integer
from tsbreaks.hypotheses.options import LagOptions, LagRule
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.numerics import unit_root
from tsbreaks.numerics.dickey_fuller import (
    LAG_RULES,
    Controls,
    Lags,
    dickey_fuller,
    every_order,
    moments,
)
from tsbreaks.numerics.linalg import Array, orthonormal, residualize
from tsbreaks.numerics.long_run import schwert
from tsbreaks.report.blocks import Cell, plural

# Fewer residual degrees of freedom than this leave a t ratio meaningless.
MIN_DF_RESID = 3
_RULE_NAMES = {"t-stat": "t tests from the top down"}


def plan_lags(
    options: LagOptions,
    nobs: int,
    df_resid: Callable[[int], int],
    *,
    default: LagRule = "aic",
    min_lags: int = 0,
) -> Lags:
    """Settle the rule and its range. ``df_resid(k)`` is the degrees of freedom with k lags."""
    common = (
        check_choice(
            "sample", "full" if options.sample is None else options.sample, ["full", "common"]
        )
        == "common"
    )
    lags = default if options.lags is None else options.lags
    rule = check_choice("lags", lags, LAG_RULES) if isinstance(lags, str) else None
    if rule is None:
        min_lags += check_integer("lags", lags, 0, limits.LAGS)
        if not common and options.max_lags is not None:
            raise TsbreaksError(
                "{} has no effect with a fixed number of lags, unless {}.",
                Option("max_lags"),
                Phrase("sample='common'", "the test is given sample=common"),
            )
    check_room(min_lags, nobs, df_resid)
    if rule is None and not common:
        return Lags.fixed(min_lags)
    if options.max_lags is not None:
        max_lags = check_integer("max_lags", options.max_lags, min_lags, limits.LAGS)
        check_room(max_lags, nobs, df_resid)
        return Lags(rule, min_lags, max_lags, common)
    # Ng and Perron round Schwert's number down, and statsmodels up.
    rounding = math.floor if {default, rule} & {"maic", "mbic"} else math.ceil
    max_lags = max(rounding(schwert(nobs, 12)), min_lags)
    # A criterion is drawn to a regression that nearly fits exactly, so some room is kept.
    room = df_resid(min_lags)
    while max_lags > min_lags:
        left = df_resid(max_lags)
        dummies = room - left - 2 * (max_lags - min_lags)  # A lag costs a row and a coefficient.
        if left >= max(MIN_DF_RESID, min(max_lags, 10)) and dummies <= room / 4:
            break
        max_lags -= 1
    return Lags(rule, min_lags, max_lags, common)


def check_room(lags: int, nobs: int, df_resid: Callable[[int], int]) -> None:
    """Refuse so many lags if they leave too few degrees of freedom."""
    missing = MIN_DF_RESID - df_resid(lags)
    if missing > 0:
        remedy = "Use fewer lags or terms" if lags else "Use fewer terms"
        raise TsbreaksError(
            f"With {plural(lags, 'lag')} this test needs at least {nobs + missing} observations; "
            f"there are {nobs}. {remedy}, or a longer sample."
        )


def lag_row(lags: Lags, chosen: int, when: str = "") -> tuple[str, Cell]:
    how = "fixed"
    if lags.rule:
        rule = _RULE_NAMES.get(lags.rule, lags.rule.upper())
        how = f"chosen by {rule} from {lags.min_lags} to {lags.max_lags}{when}"
    rows = f", on the rows that {lags.max_lags} lags leave" if lags.common else ""
    return "Lags", f"{chosen}, {how}{rows}"


def lag_notes(lags: Lags, chosen: int) -> list[str]:
    if lags.rule and chosen == lags.max_lags > lags.min_lags:
        return [
            f"The rule chose the most lags allowed, {chosen}. "
            + say(
                "Try a larger {}, or look for seasonality that the formula leaves out.",
                Option("max_lags"),
            )
        ]
    return []


def regression_nobs(nobs: int, lags: Lags, chosen: int) -> int:
    return nobs - 1 - (lags.max_lags if lags.common else chosen)


def regression_table(e: Array, controls: Controls, lags: Lags, chosen: int) -> pd.DataFrame:
    """The test regression's coefficients on the past of ``e``, shape (T,)."""
    first = 1 + (lags.max_lags if lags.common else chosen)
    rows, nobs, width = unit_root.partialled_rows(e[None], controls, chosen, first)
    (coefficients,), (covariance,) = unit_root.regress(rows, nobs - width)
    errors = np.sqrt(covariance.diagonal())
    return pd.DataFrame(
        {"coefficient": coefficients, "se": errors, "t": coefficients / errors},
        index=["level(-1)", *(f"diff(-{j})" for j in range(1, chosen + 1))],
    )


def regression_residuals(e: Array, controls: Controls, lags: Lags, chosen: int) -> Array:
    """Those of the test regression, without the rows that dummies take out."""
    first = 1 + (lags.max_lags if lags.common else chosen)
    rows, _, _ = unit_root.partialled_rows(e[None], controls, chosen, first)
    residuals = residualize(rows[0, -1:], orthonormal(rows[0, :-1]))[0]
    return np.delete(residuals, controls.dummied(first - 1, first) - first)


def lag_table(e: Array, controls: Controls, lags: Lags) -> pd.DataFrame:
    """The t ratio with each number of lags, on the rows that it would be reported on."""
    orders = range(lags.max_lags + 1)
    with np.errstate(all="ignore"):
        if lags.common:
            table = every_order(moments(e[None], controls, lags.max_lags), lags)
            tau = table.tau[0]
            gamma = table.gamma[0]
        else:
            fits = [dickey_fuller(e[None], controls, Lags.fixed(k)) for k in orders]
            tau, gamma = np.array([(fit.tau[0], fit.gamma[0]) for fit in fits]).T
    return pd.DataFrame({"tau": tau, "alpha": 1 + gamma}, index=pd.Index(orders, name="lags"))


def describe_regression(e: Array, controls: Controls, lags: Lags, outcome: Outcome) -> Description:
    """The report on the regression. Its tables are computed only when they are asked for."""
    chosen = outcome.chosen_lags
    details = {
        "regression": partial(regression_table, e, controls, lags, chosen),
        "by_lag": partial(lag_table, e, controls, lags),
        "residuals": partial(regression_residuals, e, controls, lags, chosen),
        "max_lags": lags.max_lags,
    }
    if "gamma" in outcome.extras:
        details["alpha"] = 1 + float(outcome.extras["gamma"][0])
    nobs = regression_nobs(len(e), lags, chosen)
    return Description(nobs, [lag_row(lags, chosen)], details, lag_notes(lags, chosen))
