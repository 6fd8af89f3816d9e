"""Im, Pesaran and Shin's (2003) test of a unit root in every unit."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from tsbreaks.hypotheses.procedure import Description
from tsbreaks.hypotheses.regressions import lag_row
from tsbreaks.hypotheses.unit_root import AdfTest
from tsbreaks.nulls.distribution import Empirical
from tsbreaks.nulls.experiment import Draws
from tsbreaks.nulls.tails import Tail, false_discovery
from tsbreaks.numerics.linalg import Array
from tsbreaks.panels.procedure import SumsTest
from tsbreaks.report.blocks import Cell, number


def lags_row(tests: list[AdfTest], chosen: list[Array]) -> tuple[str, Cell]:
    lags, every = max(tests, key=lambda test: test.lags.max_lags).lags, np.concatenate(chosen)
    if lags.rule is None:
        return lag_row(lags, lags.max_lags)
    return (
        "Lags",
        f"{every.mean():.1f} on average, chosen in each unit by {lags.rule.upper()} up to "
        f"{lags.max_lags}",
    )


class ImPesaranShinTest(SumsTest):
    """The mean of the units' ADF t ratios, standardised by moments that repeat any lag rule."""

    name = "Im-Pesaran-Shin"
    symbol = "W"
    tail: Tail = "lower"

    def addends(self, test: AdfTest, y: Array) -> Draws:
        outcome = test.run(y)
        assert outcome.lags is not None
        return {"tau": outcome.statistics["tau"], "lags": outcome.lags}

    @cached_property
    def _moments(self) -> Array:
        """Those of the sum of the t ratios."""
        return np.sum([[n * p["tau"].mean(), n * p["tau"].var()] for p, n in self.pools], axis=0)

    def combine(self, sums: Draws) -> Draws:
        return {self.statistic: (sums["tau"] - self._moments[0]) / np.sqrt(self._moments[1])}

    def unit_table(self) -> pd.DataFrame:
        pairs = zip(self.outcome.extras["parts"], self.pools, strict=True)
        table = self.units.table(
            {
                "lags": own["lags"],
                "statistic": own["tau"],
                "pvalue": self.pvalues_of(own["tau"], Empirical.from_draws(pool["tau"], "")),
            }
            for own, (pool, _) in pairs
        )
        return table.assign(pvalue_fdr=false_discovery(table["pvalue"].to_numpy()))

    def describe(self, name: str) -> Description:
        described, extras = super().describe(name), self.outcome.extras
        mean = described.details["t_bar"] = float(extras["sums"]["tau"][0] / len(self.units))
        described.details["t_bar_under_null"] = float(self._moments[0] / len(self.units))
        expected = number(described.details["t_bar_under_null"]).text
        described.setting += [
            lags_row(self.tests, [part["lags"] for part in extras["parts"]]),
            ("Mean tau", f"{number(mean).text}, against {expected} under H0"),
        ]
        return described
