"""A seasonal pattern that a formula leaves out."""

from __future__ import annotations

import numpy as np

from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Seasonal
from tsbreaks.nulls.checks import chi_square_check, f_check
from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import Array, dot, extend, orthonormal, residualize

# The changes of white noise have up to twice their mean variance at a seasonal frequency.
_DIFFERENCING = 2


def has_cycles(nobs: int, period: int) -> bool:
    """Whether a sample is long enough to show a cycle of this length."""
    return nobs > 2 * period + 10


def missing_season(design: Design) -> str | None:
    """A seasonal term that the dates suggest, and that the residuals plainly need."""
    calendar, stated = design.calendar, design.formula.factors(Seasonal)
    period, cycles = calendar.natural_period, []
    if period and period > 1 and not stated:
        cycles.append(period)
        if calendar.has_holidays and not calendar.daily:  # The hours of a week.
            cycles.append(period * len(np.unique(calendar.index.day_of_week)))
    candidates = [
        (n, f"seasonal({n})" if n <= 170 else f"seasonal({n}, harmonics=3)") for n in cycles
    ]
    if period and 24 < period <= 170 and not stated:  # A smooth wave is lost among many dummies.
        candidates.append((period, f"seasonal({period}, harmonics=3)"))
    if (
        period
        and calendar.has_holidays
        and not calendar.daily
        and [f.period for f in stated] == [period]
    ):
        days = len(np.unique(calendar.index.day_of_week))  # The next harmonic is the day's own.
        if days > 1:
            candidates.append((period * days, f"seasonal({period * days}, harmonics={days - 1})"))
    if calendar.daily and all((factor.period or 0) < 200 for factor in stated):
        candidates.append((365, "seasonal(365.25, harmonics=3)"))
    for length, term in candidates:
        if has_cycles(design.nobs, length) and _season_pvalue(design, term) < 0.001:
            return term
    return None


def _season_pvalue(design: Design, term: str) -> float:
    """The F test of a seasonal term beside lags of the residuals, which allow for a unit root."""
    lags = min(4, design.nobs // 20 + 1)
    try:
        whole = design.with_formula(design.formula.with_terms([term], True)).matrix[1:]
    except TsbreaksError:
        return 1.0
    rows = lagged(design.residuals, lags, lags)
    past = orthonormal(np.vstack([np.ones(rows.shape[1]), rows[1:]]))
    added = extend(past, whole[:, lags:])
    without, rest = residualize(rows[:1], past)[0], residualize(rows[:1], past, added)[0]
    df_resid = len(rest) - len(past) - len(added)
    with np.errstate(all="ignore"):
        ratio = (dot(without, without) / dot(rest, rest) - 1) * df_resid / len(added)
    beside_lags = f_check(ratio, len(added), df_resid).pvalue
    return float(np.fmin(beside_lags, _by_ranks(design, whole)))


def _by_ranks(design: Design, waves: Array) -> float:
    """Kruskal and Wallis's test on the residuals' changes.

    It sees a pattern that widens over time, which lags of the residuals would take up.
    """
    changes = np.diff(design.residuals)
    ranks = changes.argsort().argsort() - (len(changes) - 1) / 2
    added = extend(orthonormal(np.ones((1, len(ranks)))), np.diff(waves))
    statistic = np.sum((added @ ranks) ** 2) / ranks.var()
    return chi_square_check(statistic / _DIFFERENCING, len(added)).pvalue
