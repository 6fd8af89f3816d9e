"""A design's regressors, taken as integrated series, and whether they look it."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, check_integer
from tsbreaks.formula.columns import Column
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Break, EstimatedBreaks, Variable
from tsbreaks.nulls.cointegration import default_leads_lags
from tsbreaks.nulls.mackinnon import mackinnon
from tsbreaks.numerics.cointegration import Relation
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import Lags
from tsbreaks.numerics.linalg import Array, spans
from tsbreaks.numerics.long_run import ANDREWS_MONAHAN, LongRunVariance, long_run_variance
from tsbreaks.numerics.unit_root import adf
from tsbreaks.report import words

# In standard errors of the mean change: a drift that earns a note; one that replaces the
# published null distribution; and one beyond which a regressor acts as a pure trend.
LIKELY_DRIFT = 3
PLAIN_DRIFT = 5
_PURE_TREND = 32


class LongRunOptions(NamedTuple):
    """The choices of an FM-OLS or DOLS fit that its tests repeat."""

    lrv: LongRunVariance = ANDREWS_MONAHAN
    drift: bool = True


def regressor_rows(design: Design) -> Array:
    """The regressors as a batch of one, centred if that leaves the fit as it is."""
    x = np.array([design.sample.values[f] for f in design.regressors]).reshape(1, -1, design.nobs)
    return x - x.mean(axis=-1, keepdims=True) if design.has_constant else x


def relation_of(design: Design, *, searching: bool = False) -> Relation:
    """Check that the regressors have a null distribution, and describe them.

    When ``searching``, estimated breaks are still to be found; otherwise they count as known.
    """
    regressors = design.regressors
    _check_distinct(design)
    columns = (design.known if searching else design).columns
    shifts = []
    for column in (c for c in columns if c.kind == "regressor" and len(c.parts) > 1):
        owner = _owner(design, column, ["level", "regressor"])
        step = np.arange(design.nobs) >= column.cuts[0]
        if not spans(design.deterministics.basis, step[None] * 1.0):
            raise _needs_main_effects(column)
        shifts.append((owner, column.cuts[0] / design.nobs))
    moving = []
    if searching:
        for column in (c for c in design.moving[0] if c.parts):
            moving.append(_owner(design, column, ["regressor"]))
            if not any(not other.parts for other in design.moving[0]):
                raise _needs_main_effects(column)
    changing = {share: {i for i, s in shifts if s == share} for _, share in shifts}
    sets = sorted([*changing.values(), set(moving)], key=len)
    if any(not small <= large for small, large in pairwise(sets)):
        raise TsbreaksError(
            "When different regressors shift at different dates, the null distribution depends "
            "on their correlation. Let the same ones shift at each: break(date) * (x + z)."
        )
    # A trend takes up any drift, unless a regressor's slope shifts.
    absorbed = design.formula.has_trend and not shifts and not moving
    drift = 0.0 if absorbed or not regressors else _null_drift(regressor_rows(design)[0])
    return Relation(len(regressors), tuple(shifts), tuple(moving), drift=drift)


def _null_drift(x: Array) -> float:
    """The drift to simulate, rounded to a power of two so that like designs share their draws."""
    ratio = np.nan_to_num(drift_ratios(x)).max()
    return float(2 ** np.rint(np.log2(min(ratio, _PURE_TREND)))) if ratio > PLAIN_DRIFT else 0.0


def _owner(design: Design, column: Column, parts: list[str]) -> int:
    factors = [f for f in column.term if not isinstance(f, (Break, EstimatedBreaks))]
    if sorted(column.parts) != parts or not isinstance(factors[0], Variable):
        raise TsbreaksError(
            f"There is no null distribution for the term {':'.join(f.text for f in column.term)} "
            "here: a break may shift the level, the trend or an integrated regressor's slope, and "
            "integrated regressors interact with nothing else. Remove the term."
        )
    if (factors[0],) not in design.formula.terms:
        raise _needs_main_effects(column)
    return design.regressors.index(factors[0])


def _needs_main_effects(column: Column) -> TsbreaksError:
    return TsbreaksError(
        "A shift in an integrated regressor's slope needs the regressor and the level shift "
        f"too. Write {' * '.join(factor.text for factor in column.term)}."
    )


def _check_distinct(design: Design) -> None:
    assert design.formula.response is not None
    seen = {frozenset(design.formula.response.names): design.response}
    for factor in design.regressors:
        names = frozenset(factor.expression.names)
        if names in seen:
            raise TsbreaksError(
                f"{seen[names]} and {factor.text} come from the same series, so they are not "
                f"separate integrated variables, as this method assumes. Remove {factor.text}; "
                "the tests add the lags that they need."
            )
        seen[names] = factor.text


def choose_leads_lags(design: Design, leads_lags: Any) -> int:
    """Check, or choose, how many leads and lags of the regressors' changes to add."""
    count, nobs = len(design.regressors), design.nobs

    def needed(reach: int) -> int:
        return len(design.columns) + (2 * reach + 1) * (count + 1) + 3

    if leads_lags is None:
        reach = default_leads_lags(nobs)
        while reach and 2 * needed(reach) > nobs:
            reach -= 1
    else:
        reach = check_integer("leads_lags", leads_lags, 0, limits.LEADS_LAGS)
    if needed(reach) > nobs:
        raise TsbreaksError(
            f"With leads_lags={reach} this needs at least {needed(reach)} observations; there "
            f"are {nobs}."
        )
    return reach


def unit_root_pvalues(rows: Array) -> Array:
    """A quick screen of each row: the smaller ADF p-value, with and without a trend."""
    nobs = rows.shape[-1]
    if nobs < 25:
        return np.full(len(rows), np.nan)
    lags = Lags("bic", 0, min(nobs // 8, 13))
    with np.errstate(all="ignore"):
        values = [
            law.cdf(adf(rows, Deterministics.polynomial(nobs, powers), "io", lags).tau)
            for powers in (1, 2)
            if (law := mackinnon(powers))
        ]
    return np.fmin(*values)


def regressor_cautions(design: Design, method: str) -> list[str]:
    """Where the regressors do not look as the estimator or test assumes."""
    if not design.regressors or method not in ("ols", "fmols", "dols", "test"):
        return []
    x = regressor_rows(design)[0]
    pvalues = unit_root_pvalues(x)
    names = np.array([factor.text for factor in design.regressors])
    if method == "ols":
        integrated = names[pvalues > 0.05]
        return (
            [
                f"A unit root is not rejected in {words.joined(integrated)}, so the t ratios of "
                "least squares are not valid. Run cointegration_test(); if the series are "
                'cointegrated, fit with method="fmols" or method="dols".'
            ]
            if integrated.size
            else []
        )
    notes = []
    # A column of a few values has no ADF statistic, or looks like a walk with a few steps.
    stationary = names[(pvalues < 0.001) | [len(np.unique(row)) < 4 for row in x]]
    if stationary.size:
        notes.append(
            f"This takes every regressor to be integrated, but {words.joined(stationary)} may "
            f"not be. To treat one as deterministic, write fixed({stationary[0]})."
        )
    if (
        method == "test"
        and stationary.size == len(names)
        and unit_root_pvalues(design.y[None])[0] < 0.001
    ):
        notes.append(
            f"{design.response} looks stationary too. Any combination of stationary series is "
            "stationary, which is not cointegration."
        )
    return notes


def drift_notes(design: Design, relation: Relation, tail: str) -> list[str]:
    """Whether a test's null distribution has the drift that the regressors show."""
    names = np.array([factor.text for factor in design.regressors])
    drifting = names[drifts(regressor_rows(design)[0])]
    if design.formula.has_trend or not drifting.size:
        return []
    found = f"There is a drift in {words.joined(drifting)}, which the null distribution"
    if relation.drift:
        return [f"{found} allows for."]
    effect = "a little too small" if tail == "lower" else "too large"
    return [
        f"{found} leaves out, so the p-value is {effect}. With trend in the formula it holds "
        "whatever the drift."
    ]


def drift_ratios(x: Array) -> Array:
    """The size of each row's mean change, in standard errors."""
    changes = np.diff(x)
    if changes.shape[-1] < 10:
        return np.zeros(len(x))
    mean = changes.mean(axis=-1)
    with np.errstate(all="ignore"):
        variance = long_run_variance(changes - mean[:, None], ANDREWS_MONAHAN).variance
        return np.abs(mean) * np.sqrt(changes.shape[-1] / variance)


def drifts(x: Array) -> Array:
    return drift_ratios(x) > LIKELY_DRIFT
