"""Hadri's mean of the units' KPSS statistics."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import KpssOptions
from tsbreaks.hypotheses.procedure import Description, Procedure
from tsbreaks.hypotheses.stationarity import KpssTest
from tsbreaks.nulls.experiment import Draws
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.numerics.stationarity import kpss_weights
from tsbreaks.panels.procedure import PanelOptions, SumsTest, require_one_series
from tsbreaks.panels.units import Units

# The limiting mean and variance of the KPSS statistic with no term, a constant and a trend.
_PLAIN = {0: (1 / 2, 1 / 3), 1: (1 / 6, 1 / 45), 2: (1 / 15, 11 / 6300)}

# From about this autocorrelation on, the sieves understate it by enough to matter in a panel.
_PERSISTENT = 0.3


def _kpss_moments(terms: Deterministics) -> tuple[float, float]:
    if terms.powers in _PLAIN:
        return _PLAIN[terms.powers]
    weights = kpss_weights(terms.basis)
    return float(weights.sum()), float(2 * weights @ weights)


@dataclass(frozen=True, kw_only=True)
class HadriOptions(PanelOptions):
    lrv: str | LongRunVariance | None = None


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
