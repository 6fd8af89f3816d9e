"""Hadri's mean of the units' KPSS statistics, and Fisher's combination of any p-values."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.formula.design import Design
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.options import KpssOptions, Options
from tsbreaks.hypotheses.procedure import Description, Procedure
from tsbreaks.hypotheses.stationarity import KpssTest
from tsbreaks.multiseries.panels.procedure import (
    PanelOptions,
    SumsTest,
    own_seed,
    require_one_series,
    unit_adf,
)
from tsbreaks.multiseries.panels.units import Units
from tsbreaks.nulls.distribution import TINY
from tsbreaks.nulls.experiment import Draws
from tsbreaks.nulls.tails import Tail, false_discovery
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.numerics.stationarity import kpss_weights

# The limiting mean and variance of the KPSS statistic with no term, a constant and a trend.
_PLAIN = {0: (1 / 2, 1 / 3), 1: (1 / 6, 1 / 45), 2: (1 / 15, 11 / 6300)}

# From about this autocorrelation on, the sieves understate it by enough to matter in a panel.
_PERSISTENT = 0.3


def _kpss_moments(terms: Deterministics) -> tuple[float, float]:
    if terms.powers in _PLAIN:
        return _PLAIN[terms.powers]
    weights = kpss_weights(terms.basis)
    return float(weights.sum()), float(2 * weights @ weights)


class HadriTest(SumsTest):
    """Z has the textbook's limiting moments; its distribution is for these lengths and lags."""

    name = "Hadri"
    family = "panel stationarity test"
    symbol = "Z"
    tail: Tail = "upper"

    def __init__(self, units: Units, options: PanelOptions) -> None:
        super().__init__(units, options)
        self.null = f"{units.response} is stationary in every unit"
        self.alternative = f"{units.response} has a random-walk component in some units"

    def for_design(self, design: Design) -> Procedure:
        require_one_series(design, self.name)
        # A rule that looks at the data gives a short random walk so many lags that it passes.
        return KpssTest(design, KpssOptions(**self.own) if self.own else KpssOptions(lags="short"))

    def addends(self, test: KpssTest, y: Array) -> Draws:
        return test.run(y).statistics

    @cached_property
    def _moments(self) -> Array:
        counts = [len(group.items) for group in self.units.groups]
        return np.array(counts) @ [_kpss_moments(test.terms) for test in self.tests]

    def combine(self, sums: Draws) -> Draws:
        return {self.statistic: (sums["kpss"] - self._moments[0]) / np.sqrt(self._moments[1])}

    @cached_property
    def _persistence(self) -> float:
        """The units' mean first autocorrelation."""
        pairs = zip(self.tests, self.units.groups, strict=True)
        residuals = (test.terms.residuals(group.y) for test, group in pairs)
        return float(
            np.concatenate([dot(e[:, 1:], e[:, :-1]) / dot(e, e) for e in residuals]).mean()
        )

    def oddities(self) -> list[str]:
        plain = self._persistence > self.series.size**-0.5
        return [*super().oddities(), *(["autocorrelated errors"] if plain else [])]

    def cautions(self, pvalue: float) -> list[str]:
        notes = super().cautions(pvalue)
        if pvalue < 0.1 and self._persistence > (_PERSISTENT if self.pvalues.bootstrap else 0.05):
            notes.append(
                f"The residuals are autocorrelated ({self._persistence:.2f} on average). This test "
                "then rejects stationary panels too, and the more often the more units they have."
            )
        return notes

    def unit_table(self) -> pd.DataFrame:
        return self.units.table({"statistic": own["kpss"]} for own in self.outcome.extras["parts"])

    def describe(self, name: str) -> Description:
        described, lrv = super().describe(name), self.tests[0].lrv
        lags = (
            ""
            if isinstance(lrv.bandwidth, str) or lrv.bandwidth == 1
            else f", bandwidth {lrv.bandwidth:g}"
        )
        described.setting.append(("Variance", f"each unit's own; {lrv}{lags}"))
        return described


class FisherTest(SumsTest):
    """Maddala and Wu's (1999) -2 Σ log p.

    Each p-value is simulated at its unit's length if the test allows that, since a small error
    that every unit shares would add up. If not, that error is in the sum's distribution.
    """

    symbol = "P"
    tail: Tail = "upper"

    def __init__(self, units: Units, options: PanelOptions, row: registry.Test) -> None:
        self.row, self.name, self.units = row, "Fisher", units
        super().__init__(units, options)
        single = self.tests[0]
        claim = single.claim(single.statistic)
        self.family = f"panel test of {claim.name} p-values"
        null, other = (text.replace(single.design.response, units.response) for text in claim[2:4])
        self.null, self.alternative = f"in every unit, {null}", f"in some units, {other}"

    def for_design(self, design: Design) -> Procedure:
        own = self.own
        if self.row.method == "adf" and not (design.regressors or design.formula.estimated):
            given = {name: own[name] for name in own.keys() & {"lags", "max_lags"}}
            lags = unit_adf(design, given, self.typical_length).lags
            own = {"lags": lags.rule, "max_lags": lags.max_lags} | own if lags.rule else own
        draws = self.pool_draws(self.row.prepare(design, own))
        return self.row.prepare(design, own, Options(draws=draws, seed=own_seed(design)))

    def defined(self, test: Procedure, y: Array) -> Array:
        return np.isfinite(test.evaluate(y)[1])

    def addends(self, test: Procedure, y: Array) -> Draws:
        return {self.statistic: -2 * np.log(np.maximum(test.evaluate(y)[1], TINY))}

    def combine(self, sums: Draws) -> Draws:
        return sums

    def pool_key(self, test: Any) -> Hashable:
        return self.row.family, self.row.method, super().pool_key(test)

    def pool(self, test: Procedure) -> Draws:
        if (
            test.design.regressors
            or test.reference(test.statistic, test.outcome, 0).finite is not None
        ):
            draws = self.pool_draws(test)
            return {self.statistic: -2 * np.log((np.arange(draws) + 0.5) / draws)}
        return self.simulated(test, partial(self.addends, test))

    def unit_table(self) -> pd.DataFrame:
        found = (t.evaluate(g.y) for t, g in zip(self.tests, self.units.groups, strict=True))
        name = self.tests[0].statistic
        table = self.units.table({"statistic": o.statistics[name], "pvalue": p} for o, p in found)
        return table.assign(pvalue_fdr=false_discovery(table["pvalue"].to_numpy()))
