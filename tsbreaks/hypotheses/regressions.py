"""The Dickey-Fuller regression behind a test, as its details show it."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from tsbreaks.hypotheses.lags import lag_notes, lag_row, regression_nobs
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.numerics import unit_root
from tsbreaks.numerics.dickey_fuller import Controls, Lags, dickey_fuller, every_order, moments
from tsbreaks.numerics.linalg import Array, orthonormal, residualize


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
            tau, gamma = table.tau[0], table.gamma[0]
        else:
            fits = [dickey_fuller(e[None], controls, Lags.fixed(k)) for k in orders]
            tau, gamma = np.array([(fit.tau[0], fit.gamma[0]) for fit in fits]).T
    return pd.DataFrame({"tau": tau, "alpha": 1 + gamma}, index=pd.Index(orders, name="lags"))


def describe_regression(e: Array, controls: Controls, lags: Lags, outcome: Outcome) -> Description:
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
