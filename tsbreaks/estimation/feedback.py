"""Regressors that are the response's own past, and series that feed back into them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Variable
from tsbreaks.numerics.linalg import Array, least_squares

_BIAS_DRAWS = 100  # They leave an error of a tenth of the coefficients' own.


class OwnLag(NamedTuple):
    """The response ``lag`` periods ago; or its running sum, as lag(y) is to diff(y)."""

    lag: int
    summed: bool


def own_lags(design: Design) -> dict[Variable, OwnLag]:
    """Such regressors by their values, so that a column made by hand is found too."""
    y = design.y
    found: dict[Variable, OwnLag] = {}
    for factor in design.formula.factors(Variable):
        if factor.role == "category" or factor in design.sample.curves:
            continue
        if design.sample.correction and factor in design.sample.correction.gaps:
            found[factor] = OwnLag(1, summed=True)
            continue
        x = design.sample.values[factor]
        for summed, past in ((False, x), (True, np.diff(x, prepend=np.nan))):
            tolerance = 1e-12 * np.abs(x).max()
            lags = 1 + np.flatnonzero(np.abs(y[-2 : len(y) // 2 : -1] - past[-1]) <= tolerance)
            for lag in lags[:20].tolist():
                if np.abs(past[lag:] - y[:-lag]).max() <= tolerance:
                    found.setdefault(factor, OwnLag(lag, summed))
    return found


def feeds_back(design: Design) -> bool:
    """Whether the right-hand side draws on the response's own data in any way."""
    response = design.formula.response
    assert response is not None
    return bool(own_lags(design)) or any(
        set(response.names) <= set(expression.names) or expression.looks_back_on(response)
        for expression in design.formula.expressions
    )


def refuse_own_lags(design: Design) -> None:
    for factor in own_lags(design):
        raise TsbreaksError(
            f"{design.response} and {factor.text} come from the same series, so this is neither a "
            f"relation between integrated series nor a fixed regressor. Remove {factor.text}; the "
            "tests add the lags that they need."
        )


@dataclass(frozen=True, eq=False)
class Feedback:
    """An autoregression: a design, and its regressors that are lags of the response.

    ``extend`` may continue the design's matrix past its sample.
    """

    design: Design
    lags: dict[Variable, OwnLag]
    extend: Callable[[Array], Array] = field(default=np.asarray)

    @classmethod
    def find(cls, design: Design) -> Feedback | None:
        lags = own_lags(design)
        linear = all(len(set(term) & set(lags)) < 2 for term in design.formula.terms)
        return cls(design, lags) if lags and linear else None

    def _values(self, y: Array) -> dict[Variable, Array]:
        """The lags of other responses, shape (..., T), which start from the same values."""
        values = {}
        for factor, (lag, summed) in self.lags.items():
            start = self.design.sample.values[factor][:lag]
            past = start[-1] + y[..., :-lag].cumsum(axis=-1) if summed else y[..., :-lag]
            values[factor] = np.concatenate([np.broadcast_to(start, y[..., :lag].shape), past], -1)
        return values

    @cached_property
    def _offsets(self) -> dict[Variable, Array]:
        """What each regressor holds beside the response: in a disequilibrium, the other series."""
        own = self._values(self.design.y)
        return {factor: self.design.sample.values[factor] - own[factor] for factor in own}

    def redrawn(self, design: Design, y: Array) -> Design:
        """``design`` for another response."""
        lags = {factor: x + self._offsets[factor] for factor, x in self._values(y).items()}
        values = design.sample.values | lags
        return replace(design, sample=replace(design.sample, y=y, values=values))

    def _columns_at(self, on: Variable | None) -> Array:
        """The design's matrix with one of the lags at 1 and the others at 0."""
        design = self.design
        values = {factor: offset + (factor == on) for factor, offset in self._offsets.items()}
        sample = replace(design.sample, values=design.sample.values | values)
        return self.extend(replace(design, sample=sample).matrix)

    @cached_property
    def _parts(self) -> tuple[Array, dict[Variable, Array]]:
        """The matrix without the lags, and what a unit of each adds to it."""
        rest = self._columns_at(None)
        return rest, {factor: self._columns_at(factor) - rest for factor in self.lags}

    def matrix(self, y: Array) -> Array:
        """The design's for other responses: (..., T) gives (..., columns, T)."""
        rest, units = self._parts
        return rest + sum(units[f] * values[..., None, :] for f, values in self._values(y).items())

    def generate(self, shocks: Array, params: Array) -> Array:
        """The series, shape (series, T), that these errors and coefficients give."""
        slopes = {factor: params @ unit for factor, unit in self._parts[1].items()}
        y = (params @ self._parts[0])[:, None] + shocks.T
        current: dict[Variable, Array] = {}
        for t in range(len(y)):
            for factor, (lag, summed) in self.lags.items():
                if t < lag:
                    current[factor] = self.design.sample.values[factor][t]
                else:
                    current[factor] = current[factor] + y[t - lag] if summed else y[t - lag]
                y[t] += slopes[factor][t] * current[factor]
        return np.ascontiguousarray(y.T)

    @cached_property
    def params(self) -> Array:
        """Least squares less its simulated bias, which makes y look less persistent than it is."""
        design = self.design
        params = design.factored.fit(design.y).coefficients
        shocks = np.random.default_rng(0).standard_normal((_BIAS_DRAWS, design.nobs))
        series = self.generate(self.sigma * shocks, params)
        refits = [least_squares(self.matrix(y), y).coefficients for y in series]
        bias = np.mean(refits, axis=0) - params
        # As in Kilian (1998), the correction shrinks until the autoregression does not explode.
        for share in np.linspace(1, 0, 11):
            first = self.generate(np.eye(1, design.nobs), params - share * bias)
            response = np.abs(first - self.generate(0 * first, params - share * bias))[0]
            if response[-design.nobs // 4 :].max() <= 1.001 * response[: -design.nobs // 4].max():
                break
        return params - share * bias

    @property
    def sigma(self) -> float:
        return float(self.design.residuals.std(ddof=len(self.design.columns)))

    def gaussian_series(self, shocks: Array) -> Array:
        return self.generate(self.sigma * shocks, self.params)
