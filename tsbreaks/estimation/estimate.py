"""Least-squares estimation, and the form that every estimator's output takes."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.date_errors import date_error_root
from tsbreaks.estimation.regressors import LongRunOptions
from tsbreaks.formula.columns import term_name
from tsbreaks.formula.design import Design
from tsbreaks.nulls.mixture import Mixture
from tsbreaks.numerics.exact import no_noise, within_last_decimal
from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, shown


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients of a design, by any method.

    Attributes
    ----------
    dated_root
        A square root of the covariance if the break dates were known.
    df_resid
        Degrees of freedom for t and F tests; None where inference is asymptotic.
    parameters
        How many the information criteria charge for.
    short_run
        The error-correction equation behind an ARDL estimate, whose residuals are ``resid``.
    dated_mixture
        If the noise is not taken as known, the distribution of the terms' coefficients, which come
        first in ``params``.
    """

    method: str
    title: str
    design: Design
    names: list[str]
    params: Array
    dated_root: Array
    resid: Array
    df_resid: int | None
    llf: float
    parameters: int
    setting: list[tuple[str, Cell]] = field(default_factory=list)
    tables: list[Block] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    noise: Any = None
    hac: LongRunVariance | None = None
    hc1: bool = False
    long_run: LongRunOptions | None = None
    short_run: Any = None
    dated_mixture: Mixture | None = None

    @property
    def is_robust(self) -> bool:
        """Whether ``cov=`` asked for other errors than the classical ones."""
        return self.hac is not None or self.hc1

    @property
    def coefficients(self) -> int:
        """How many the residuals have paid for."""
        return len(self.short_run.columns if self.short_run else self.names)

    @property
    def rows(self) -> list[tuple[str, Cell]]:
        """The ``setting``, which says so if the errors allow for estimated dates."""
        if not self.design.found_dates:
            return self.setting
        rows = dict(self.setting)
        named = self.is_robust or self.dated_mixture
        kind = f"{shown(rows['Std. errors'])}; they " if named else ""
        dates = "dates" if self.design.found_dates > 1 else "date"
        return list((rows | {"Std. errors": f"{kind}allow for the estimated {dates}"}).items())

    @cached_property
    def root(self) -> Array:
        """A square root of the covariance, ``root @ root.T``, with the error of estimated dates."""
        design = self.design
        if not design.found_dates:
            return self.dated_root
        added = date_error_root(design, classical=self.df_resid is not None)
        by_name = dict(zip(design.names, added, strict=True))
        return np.hstack([self.dated_root, [by_name.get(n, 0 * added[0]) for n in self.names]])

    @property
    def mixture(self) -> Mixture | None:
        """That distribution, with the error of estimated dates."""
        if (terms := self.dated_mixture) is None:
            return None
        added = self.root[: terms.centres.shape[1], self.dated_root.shape[1] :]
        return terms._replace(scales=np.sqrt(terms.scales**2 + dot(added, added)))

    @property
    def bse(self) -> Array:
        return np.sqrt(dot(self.root, self.root))

    @property
    def searched(self) -> Array:
        """Which coefficients belong to a break or an outlier whose date was estimated, or to a
        term that a search chose."""
        design = self.design
        found = {*design.outliers_found, *(design.search.terms if design.search else ())}
        names = {c.name for c in design.columns if c.estimated or term_name(c) in found}
        return np.array([name in names for name in self.names], dtype=bool)

    @property
    def lagged_levels(self) -> Array:
        """Which coefficients of an error-correction equation are zero only without a relation."""
        correction = self.design.sample.correction
        names = {factor.text for factor in correction.levels} if correction else ()
        return np.array([name in names for name in self.names], dtype=bool)


def check_noise(design: Design, residuals: Array) -> None:
    """Refuse a series that the formula fits exactly, at the precision of the data."""
    y, rss = design.y, dot(residuals, residuals)
    cause = None
    if no_noise(y, rss, design.sample.rounding) or design.identity_among(response=True):
        cause = "is constant" if np.ptp(y) == 0 else "is fitted exactly by the formula"
    elif within_last_decimal(y[None], residuals[None])[0]:
        cause = "is fitted exactly by the formula, up to its last decimal"
    if cause is None:
        return
    if design.cuts:
        dates = words.joined(map(design.calendar.boundary, design.cuts))
        cause += f", with {'breaks' if len(design.cuts) > 1 else 'a break'} at {dates}"
    raise TsbreaksError(f"{design.response} {cause}: nothing is left to test.")
