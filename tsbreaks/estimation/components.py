"""A fitted series by component, and its trend by regime."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.interventions import Responses
from tsbreaks.estimation.noise.local_level import LocalLevel
from tsbreaks.formula.columns import Column
from tsbreaks.formula.factors import Break, Pulse, Variable
from tsbreaks.numerics.arma import difference
from tsbreaks.numerics.linalg import Array, collinear_rows, least_squares


def _component(column: Column) -> str:
    if "regressor" in column.parts:
        return "regressors"
    if "seasonal" in column.parts:
        return "seasonal"
    if "outlier" in column.parts or any(isinstance(f, Pulse) for f in column.term):
        return "outliers"
    gradual = all(isinstance(factor, Break) for factor in column.term)
    return "regressors" if "fixed" in column.parts and not gradual else "trend"


def _terms(estimate: Estimate) -> tuple[Array, Array]:
    """Every column, and its coefficient.

    Those that differencing removes are fitted to what the others leave, which centres the
    remainder. That is a convention for display, not an estimate.
    """
    design = estimate.design
    if estimate.short_run:  # Seasons and outliers have no long-run coefficient.
        params = (
            pd.Series(estimate.params, estimate.names).reindex(design.names).to_numpy(copy=True)
        )
        if (brief := np.isnan(params)).any():
            rest = design.y - np.nan_to_num(params) @ design.matrix
            params[brief] = least_squares(design.matrix[brief], rest - rest.mean()).coefficients
        return design.matrix, params
    if not estimate.noise:
        return design.matrix, estimate.params[: len(design.columns)]
    responses = Responses(design, estimate.noise._order)
    kept, params = responses.kept, np.zeros(len(design.columns))
    params[kept], shape = np.split(estimate.params, [len(kept)])
    matrix = responses.matrix(shape)
    if removed := [i for i in range(len(params)) if i not in kept]:
        # A removed column, less what the kept ones share with it, vanishes when differenced.
        changes = difference(matrix, estimate.noise._process.delta)
        moves = np.eye(len(params))[removed]
        for move, i in zip(moves, removed, strict=True):
            move[kept] = -least_squares(changes[kept], changes[i]).coefficients
        free = moves @ matrix
        if not collinear_rows(free):
            params += least_squares(free, design.y - params @ matrix).coefficients @ moves
    return matrix, params


def _parts(estimate: Estimate) -> dict[str, Array]:
    design = estimate.design
    matrix, params = _terms(estimate)
    parts = {"trend": np.zeros(design.nobs), "seasonal": np.zeros(design.nobs)}
    for column, values, value in zip(design.columns, matrix, params, strict=True):
        name = _component(column)
        parts[name] = parts.get(name, 0) + value * values
    if not design.formula.intercept:  # A full set of seasonals holds the level too.
        level = parts["seasonal"].mean()
        parts.update(trend=parts["trend"] + level, seasonal=parts["seasonal"] - level)
    return parts


def components(estimate: Estimate) -> pd.DataFrame:
    parts = _parts(estimate)
    if isinstance(estimate.noise, LocalLevel):
        parts["level"] = estimate.design.y - sum(parts.values()) - estimate.noise._irregular
    parts["remainder"] = estimate.design.y - sum(parts.values())
    return pd.DataFrame(parts, index=estimate.design.sample.index)


def regime_slopes(estimate: Estimate) -> dict[str, Array]:
    """For each other series, the mean effect of a unit of it in each regime."""
    design, sample = estimate.design, estimate.design.sample
    factors = [f for f in design.formula.factors(Variable) if f.role != "category"]
    params, edges = _terms(estimate)[1], [0, *design.break_cuts, design.nobs]
    slopes = {}
    for factor in (f for f in factors if f not in (*sample.deterministic, *sample.curves)):
        ones = replace(sample, values=sample.values | {factor: np.ones(design.nobs)})
        own = [factor in column.term for column in design.columns]
        effect = params[own] @ replace(design, sample=ones).matrix[own]
        slopes[factor.text] = np.array([effect[a:b].mean() for a, b in pairwise(edges)])
    return slopes


def regimes(estimate: Estimate) -> pd.DataFrame:
    design = estimate.design
    trend, dates = _parts(estimate)["trend"], design.calendar.index
    starts, stops = np.array(list(pairwise([0, *design.break_cuts, design.nobs]))).T
    time = design.calendar.ticks if design.sample.keeps_time else np.arange(design.nobs)
    with np.errstate(invalid="ignore"):
        slope = (trend[stops - 1] - trend[starts]) / (time[stops - 1] - time[starts])
    differences = len(estimate.noise.differencing) if estimate.noise else 0
    # One difference leaves the level unknown, and two the slope as well.
    level = trend[starts] * (np.nan if differences else 1)
    slope *= np.nan if differences > 1 else 1
    table = {"start": dates[starts], "end": dates[stops - 1], "nobs": stops - starts}
    table |= {"level": level, "slope": slope}
    assert design.formula.response is not None
    base, per_year = design.formula.response.log_base, design.calendar.per_year
    if base and per_year:
        with np.errstate(over="ignore"):
            table["growth"] = np.expm1(slope * per_year * np.log(base))
    for name, values in regime_slopes(estimate).items():
        table[f"{name} (coefficient)" if name in table else name] = values
    return pd.DataFrame(table, index=pd.RangeIndex(1, len(starts) + 1, name="regime"))
