"""Dickey and Pantula's (1987) tests for the order of integration, from the highest down.

For d from the highest order down to 1, with z = Δ^(d-1) y and the terms differenced alike,

    Δz(t) = deterministic terms + γ z(t-1) + lagged changes of z + ε(t).

H0 is γ = 0, that y is I(d); H1 is a lower order. Each step is an ADF test, with its null
distribution, and the order is the first d not rejected. Testing upwards would be unsound, since ADF
assumes at most one unit root.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tsbreaks.advice import Call
from tsbreaks.errors import TsbreaksError, check_integer
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import AdfOptions
from tsbreaks.hypotheses.testable import require_known_terms
from tsbreaks.hypotheses.unit_root import AdfTest, explosive_notes
from tsbreaks.nulls.sieve import integrated_sieve
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.exact import no_noise
from tsbreaks.numerics.linalg import Array, dot

# In a short sample AIC is drawn to the longest regressions, which have no power.
_ROWS_A_LAG = 15
OVERDIFFERENCED = (
    "This order is fragile. The last differences have a negative MA term, as they do when a series "
    "is differenced once too often, and the test then has little power."
)


class PantulaTest(AdfTest):
    """I(order) against less: ADF on a difference.

    Given lags are those of the highest difference, so each order rejected before adds one. In a
    short sample so many leave little power, and white noise passes for integrated. So by default
    BIC chooses afresh, from none; but a negative MA term needs the lags, and gets AIC's.
    """

    def __init__(self, design: Design, options: AdfOptions, order: int, max_order: int) -> None:
        terms = design.deterministics
        if not terms.has("intercept"):
            columns = np.vstack([np.ones(design.nobs), terms.columns])
            terms = Deterministics(
                columns, ("intercept", *terms.kinds), terms.shifts, terms.outliers
            )
        for _ in range(order - 1):
            terms = terms.differenced()
        rejected = max_order - order
        if options.max_lags is not None:
            max_lags = check_integer("max_lags", options.max_lags) + rejected
            options = replace(options, max_lags=max_lags)
        series = np.diff(design.y, order - 1)
        e = terms.residuals(series[None])[0]
        if no_noise(design.y, dot(e, e), 2**order * design.sample.rounding):
            raise TsbreaksError(next(iter(explosive_notes(design)), self.undefined))
        by_default = options.lags is None
        self.moving_average = by_default and bool(integrated_sieve(series, terms.masked.basis).ma)
        if by_default and not self.moving_average:
            super().__init__(design, replace(options, lags="bic"), terms)
        else:
            super().__init__(design, options, terms, min_lags=rejected)
        if self.moving_average and options.max_lags is None:
            most = max(min(self.lags.max_lags, terms.nobs // _ROWS_A_LAG), self.lags.min_lags)
            self.lags = self.lags._replace(max_lags=most)
        self.order = order
        self.null = f"{design.response} is I({order})"
        self.alternative = f"{design.response} is at most I({order - 1})"

    @property
    def series(self) -> Array:
        return np.diff(self.design.y, self.order - 1)[None]

    def cautions(self, pvalue: float) -> list[str]:
        notes = super().cautions(pvalue)
        if self.moving_average and pvalue >= 0.05:
            notes.append(OVERDIFFERENCED)
        return notes


def order_of_integration(design: Design, options: AdfOptions, max_order: int, alpha: float) -> int:
    """The first order that is not rejected."""
    steps = pantula_tests(design, options, max_order)
    return next((test.order for test in steps if not test.rejects(alpha)), 0)


def pantula_tests(design: Design, options: AdfOptions, max_order: int) -> Iterator[PantulaTest]:
    """The tests from the highest order down. The caller stops at the first that does not reject."""
    require_known_terms(design, Call("integration_order"))
    max_order = check_integer("max_order", max_order, 1, 10)
    needed = 3 * max_order + 4
    if design.nobs < needed:
        raise TsbreaksError(
            f"max_order={max_order} needs at least {needed} observations; there are {design.nobs}."
        )
    return (PantulaTest(design, options, order, max_order) for order in range(max_order, 0, -1))
