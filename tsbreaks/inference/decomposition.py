"""A fitted series by component, and its trend by regime."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd

from tsbreaks.formula.columns import Column
from tsbreaks.formula.factors import Break, Pulse
from tsbreaks.inference.estimation import Estimate
from tsbreaks.numerics.linalg import Array


def _component(column: Column) -> str:
    if "regressor" in column.parts:
        return "regressors"
    if "seasonal" in column.parts:
        return "seasonal"
    if "outlier" in column.parts or any(isinstance(f, Pulse) for f in column.term):
        return "outliers"
    gradual = all(isinstance(factor, Break) for factor in column.term)
    return "regressors" if "fixed" in column.parts and not gradual else "trend"


def _parts(estimate: Estimate) -> dict[str, Array]:
    design = estimate.design
    params = dict(zip(estimate.names, estimate.params, strict=True))
    parts = {"trend": np.zeros(design.nobs), "seasonal": np.zeros(design.nobs)}
    for column, values in zip(design.columns, design.matrix, strict=True):
        name = _component(column)
        parts[name] = parts.get(name, 0) + params.get(column.name, 0) * values
    if not design.formula.intercept:  # A full set of seasonals holds the level too.
        level = parts["seasonal"].mean()
        parts.update(trend=parts["trend"] + level, seasonal=parts["seasonal"] - level)
    return parts


def components(estimate: Estimate) -> pd.DataFrame:
    parts = _parts(estimate)
    parts["remainder"] = estimate.design.y - sum(parts.values())
    return pd.DataFrame(parts, index=estimate.design.sample.index)


def regimes(estimate: Estimate) -> pd.DataFrame:
    design = estimate.design
    trend, dates = _parts(estimate)["trend"], design.calendar.index
    starts, stops = np.array(list(pairwise([0, *design.break_cuts, design.nobs]))).T
    with np.errstate(invalid="ignore"):
        slope = (trend[stops - 1] - trend[starts]) / (stops - starts - 1)
    table = {"start": dates[starts], "end": dates[stops - 1], "nobs": stops - starts}
    table |= {"level": trend[starts], "slope": slope}
    assert design.formula.response is not None
    base, per_year = design.formula.response.log_base, design.calendar.per_year
    if base and per_year:
        with np.errstate(over="ignore"):
            table["growth"] = np.expm1(slope * per_year * np.log(base))
    return pd.DataFrame(table, index=pd.RangeIndex(1, len(starts) + 1, name="regime"))
