"""Fisher's combination of the p-values of any test for one series."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.nulls.distribution import TINY
from tsbreaks.nulls.experiment import Draws
from tsbreaks.nulls.tails import Tail, false_discovery
from tsbreaks.numerics.linalg import Array
from tsbreaks.panels.procedure import SumsTest, UnitOptions, own_seed, unit_adf
from tsbreaks.panels.units import Units


@dataclass(frozen=True, kw_only=True)
class FisherOptions(UnitOptions):
    """``test`` names the test for one series, and ``others`` holds its further options."""

    test: str | None = None
    others: dict[str, Any] | None = None

    @classmethod
    def sorted(cls, given: dict[str, Any]) -> dict[str, Any]:
        known = {name: value for name, value in given.items() if name in cls.names()}
        return known | {"others": {k: v for k, v in given.items() if k not in known}}

    @property
    def own(self) -> dict[str, Any]:
        return super().own | (self.others or {})


class FisherTest(SumsTest):
    """Maddala and Wu's (1999) -2 Σ log p.

    Each p-value is simulated at its unit's length if the test allows that, since a small error
    that every unit shares would add up. If not, that error is in the sum's distribution.
    """

    name = "Fisher"
    symbol = "P"
    tail: Tail = "upper"

    def __init__(self, units: Units, options: FisherOptions) -> None:
        self.row = registry.find_by_name("adf" if options.test is None else str(options.test))
        if not self.row.of_one_series:
            raise TsbreaksError(
                "{} needs new rows, so its p-values cannot be pooled.", self.row.call
            )
        self.units = units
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

    @property
    def cost(self) -> float:
        """A p-value that is simulated for each series costs its draws, in each of the panel's."""
        test = self.tests[0]
        nested = test.pvalues.bootstrap or self.row.family == "memory"
        return super().cost * ((test.pvalues.draws or 1) if nested else 1)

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
