"""A quick look at whether series have a unit root, to choose a method or to word a note.

    Δy(t) = deterministic terms + γ y(t-1) + lagged changes + ε(t).

H0 is γ = 0, against γ < 0. BIC chooses the lags, and γ's t ratio is read in MacKinnon's (1994)
asymptotic surfaces, so nothing is simulated.
"""

from __future__ import annotations

import numpy as np

from tsbreaks.nulls.mackinnon import mackinnon
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import Lags
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.unit_root import adf

# In fewer observations the test tells nothing.
_FEWEST = 25
# MacKinnon's surfaces reach this many integrated series.
_MOST_SERIES = 6


def _lags(nobs: int, rule: str = "bic") -> Lags:
    """Up to one for eight observations; 13 cover a year of monthly data."""
    return Lags(rule, 0, min(nobs // 8, 13))


def unit_root_pvalues(rows: Array) -> Array:
    """For each row the smaller ADF p-value, with and without a trend; NaN if it is short.

    ``rows`` has shape (series, T). The smaller of two p-values leans towards stationarity.
    """
    nobs = rows.shape[-1]
    if nobs < _FEWEST:
        return np.full(len(rows), np.nan)
    with np.errstate(all="ignore"):
        values = [
            law.cdf(adf(rows, Deterministics.polynomial(nobs, powers), "io", _lags(nobs)).tau)
            for powers in (1, 2)
            if (law := mackinnon(powers))
        ]
    return np.fmin(*values)


def residual_pvalue(e: Array, trend: bool, series: int, rule: str = "bic") -> float:
    """Roughly, Engle and Granger's p-value for the residuals of so many integrated series.

    ``e`` has shape (T,). ``series`` counts the response too.
    """
    law = mackinnon(1 + trend, min(series, _MOST_SERIES))
    if law is None or len(e) < _FEWEST:
        return np.nan
    with np.errstate(all="ignore"):
        tau = adf(e[None], Deterministics.polynomial(len(e), 0), "io", _lags(len(e), rule)).tau
    return float(law.cdf(tau)[0])
