"""Tests on a long-run relation, run with regressors that are random walks.

    y(t) = d(t)'β + x(t)'θ + u(t),

with d deterministic and x independent Gaussian walks, which may drift. The residuals do not depend
on β or θ, so y is drawn as u alone:

    H0 no cointegration    u is a random walk    Engle and Granger (1987), Phillips and Ouliaris
                                                 (1990), Gregory and Hansen (1996)
    H0 cointegration       u is white noise      Shin (1994), Hao (1996)

Each draw has its own x, so the laws depend on the number of regressors but not on their values.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tsbreaks.nulls.experiment import (
    Draws,
    Experiment,
    limit_lags,
    limit_variance,
    parsimonious,
    shorter_lags,
    shorter_variance,
)
from tsbreaks.nulls.search import search_cost, search_label
from tsbreaks.nulls.unit_root import regression_cost
from tsbreaks.numerics.breaks.search import Search
from tsbreaks.numerics.cointegration import Relation, gregory_hansen, least_kpss, residual_controls
from tsbreaks.numerics.dickey_fuller import Lags, dickey_fuller
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import IID, LongRunVariance
from tsbreaks.numerics.stationarity import kpss
from tsbreaks.numerics.unit_root import phillips_perron


@dataclass(frozen=True)
class RelationNull(Experiment):
    relation: Relation

    @property
    def cost(self) -> float:
        relation = self.relation
        reach = 0 if relation.leads_lags is None else 2 * relation.leads_lags + 1
        width = len(relation.owners) + relation.count * reach
        # Each draw has its own regressors, to be drawn and orthogonalised in pairs.
        return self.terms.nobs * (0.1 + 0.05 * width + 0.004 * width**2)

    def regressors(self, rng: np.random.Generator, count: int) -> Array:
        """Shape (count, regressors, T)."""
        return self.relation.with_drift(self.walks(rng, count, self.relation.count))

    @property
    def plain(self) -> bool:
        """Whether the design is one that a table could hold."""
        return (
            self.terms.powers is not None and not self.relation.shifts and not self.relation.drift
        )


@dataclass(frozen=True)
class EngleGrangerNull(RelationNull):
    """Engle-Granger with lags, or Phillips-Ouliaris with a long-run variance."""

    correction: Lags | LongRunVariance

    @property
    def cost(self) -> float:
        lags = self.correction if isinstance(self.correction, Lags) else Lags()
        return super().cost + regression_cost(self.terms, lags)

    def limit(self) -> EngleGrangerNull:
        if isinstance(self.correction, Lags):
            return replace(self, correction=limit_lags(self.correction))
        return replace(self, correction=limit_variance(self.correction))

    def shortened(self) -> EngleGrangerNull:
        short = super().shortened()
        if isinstance(self.correction, Lags):
            return replace(short, correction=shorter_lags(self.correction, self.share))
        return replace(short, correction=shorter_variance(self.correction, self.share))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = self.walks(rng, count)
        x = self.regressors(rng, count)
        e = self.relation.residuals(y, x, self.terms.masked)
        controls = residual_controls(self.terms, self.relation)
        if isinstance(self.correction, Lags):
            return {"adf": dickey_fuller(e, controls, self.correction).tau}
        fit = phillips_perron(e, controls, self.correction)
        return {"zt": fit.tau, "za": fit.rho}


@dataclass(frozen=True)
class GregoryHansenNull(RelationNull):
    """Gregory and Hansen's tests. Zt and Za are simulated without their correction.

    A random walk needs none, so Zt is drawn as ADF without lags. ``coefficient`` asks for Za.
    """

    search: Search
    lags: Lags
    coefficient: bool

    @property
    def settled(self) -> int:
        return 500 if parsimonious(self.lags) and not self.search.each else super().settled

    @property
    def grid(self) -> int:
        return 300

    @property
    def cost(self) -> float:
        width = len(self.terms.kinds) + len(self.relation.owners) + 2
        return super().cost + search_cost(self.terms, self.search, self.lags, width)

    @property
    def label(self) -> str | None:
        rest = search_label(self.terms, self.search, self.lags)
        relation = self.relation
        if not (rest and self.plain):
            return None
        kind = "za" if self.coefficient else "t"
        return f"gregory-hansen {kind} x={relation.count} moving={len(relation.moving)} {rest}"

    def limit(self) -> GregoryHansenNull:
        return replace(self, lags=limit_lags(self.lags), search=replace(self.search, each=False))

    def shortened(self) -> GregoryHansenNull:
        return replace(super().shortened(), lags=shorter_lags(self.lags, self.share))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = self.walks(rng, count)
        x = self.regressors(rng, count)
        rule = ("za", IID) if self.coefficient else ("adf", self.lags)
        found = gregory_hansen(y, x, self.terms, self.relation, self.search, *rule)
        return {"minimum": found.statistic}


@dataclass(frozen=True)
class ShinNull(RelationNull):
    """Shin's or KPSS's statistic; with a search, its minimum over the dates."""

    lrv: LongRunVariance
    search: Search | None = None

    @property
    def grid(self) -> int:
        return 300 if self.search else 500

    @property
    def cost(self) -> float:
        # The quadratic spectral kernel takes all lags; a search repeats the kernel at each date.
        per_point = 0.02 if self.lrv == IID else 0.035 if self.lrv.kernel != "qs" else 0.15
        return super().cost + per_point * self.terms.nobs ** (2 if self.search else 1)

    @property
    def label(self) -> str | None:
        relation = self.relation
        variance = {IID: "iid", LongRunVariance(): "auto"}.get(self.lrv)
        usual = (
            None if self.lrv == IID or not relation.count else default_leads_lags(self.terms.nobs)
        )
        if not (self.plain and variance) or relation.leads_lags != usual:
            return None
        if self.search is None:
            return f"shin x={relation.count} powers={self.terms.powers} lrv={variance}"
        rest = search_label(self.terms, self.search, Lags())
        return (
            rest
            and f"infimum x={relation.count} moving={len(relation.moving)} {rest} lrv={variance}"
        )

    def limit(self) -> ShinNull:
        reach = self.relation.leads_lags
        few = reach is None or reach <= default_leads_lags(self.terms.nobs)
        relation = self.relation.static() if few else self.relation
        return replace(self, lrv=limit_variance(self.lrv), relation=relation)

    def shortened(self) -> ShinNull:
        relation = self.relation
        if relation.leads_lags is not None:
            relation = replace(relation, leads_lags=round(relation.leads_lags * self.share))
        lrv = shorter_variance(self.lrv, self.share)
        return replace(super().shortened(), lrv=lrv, relation=relation)

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = self.noise(rng, count)
        x = self.regressors(rng, count)
        if self.search is None:
            return {"kpss": kpss(self.relation.residuals(y, x, self.terms), self.lrv).statistic}
        found = least_kpss(y, x, self.terms, self.relation, self.search, self.lrv)
        return {"kpss": found.statistic}


def default_leads_lags(nobs: int) -> int:
    """⌊4 (T/100)^(2/9)⌋ on each side, but at most one for 25 observations."""
    return int(min(4 * (nobs / 100) ** (2 / 9), nobs / 25))
