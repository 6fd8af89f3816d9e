"""Panel unit-root tests: Im-Pesaran-Shin and Levin-Lin-Chu."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
import pandas as pd

from tsbreaks.advice import Call
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.hypotheses.procedure import Description
from tsbreaks.hypotheses.regressions import lag_row
from tsbreaks.hypotheses.unit_root import AdfTest
from tsbreaks.multiseries.panels.procedure import PanelOptions, SumsTest
from tsbreaks.multiseries.panels.units import Units
from tsbreaks.nulls.distribution import Empirical
from tsbreaks.nulls.experiment import Draws
from tsbreaks.nulls.tails import Tail, false_discovery
from tsbreaks.numerics.dickey_fuller import Lags
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.numerics.systems.panels import levin_lin_chu
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, number

# Levin, Lin and Chu (2002), table 2: μ* and σ* with a constant, and with a trend.
_LLC_LENGTHS = (25, 30, 40, 50, 70, 100, 250, np.inf)
_LLC_TABLE = {
    1: (
        (-0.554, -0.546, -0.537, -0.531, -0.524, -0.518, -0.509, -0.5),
        (0.919, 0.889, 0.850, 0.826, 0.798, 0.776, 0.742, 0.707),
    ),
    2: (
        (-0.703, -0.674, -0.637, -0.614, -0.587, -0.566, -0.533, -0.5),
        (1.003, 0.949, 0.871, 0.818, 0.751, 0.695, 0.603, 0.5),
    ),
}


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
                "pvalue": Empirical.from_draws(pool["tau"], "").cdf(own["tau"]),
            }
            for own, (pool, _) in pairs
        )
        return table.assign(pvalue_fdr=false_discovery(table["pvalue"].to_numpy()))

    def describe(self, name: str) -> Description:
        described, extras = super().describe(name), self.outcome.extras
        mean = described.details["t_bar"] = float(extras["sums"]["tau"][0] / len(self.units))
        expected = number(self._moments[0] / len(self.units)).text
        described.setting += [
            lags_row(self.tests, [part["lags"] for part in extras["parts"]]),
            ("Mean tau", f"{number(mean).text}, against {expected} under H0"),
        ]
        return described


class LevinLinChuTest(SumsTest):
    """The pooled t ratio, adjusted as in the paper.

    That does not make it standard normal: the paper's table suits long-run variances of changes
    that keep their mean. So its distribution is simulated too.
    """

    name = "Levin-Lin-Chu"
    symbol = "t*"
    tail: Tail = "lower"

    def __init__(self, units: Units, options: PanelOptions) -> None:
        super().__init__(units, options)
        self._require_balance()
        self.alternative = f"{units.response} is stationary in every unit, with one common root"
        nobs = len(self.units.dates)
        self.lrv = LongRunVariance(bandwidth=min(round(3.21 * nobs ** (1 / 3)), nobs - 3) + 1)

    def _require_balance(self) -> None:
        units = self.units
        if units.balanced:
            return
        short = min(units.groups, key=lambda group: group.design.nobs)
        absent = units.dates.difference(short.design.calendar.index)
        raise TsbreaksError(
            "The {} test needs the same dates in every unit, since it pools their rows; but {} "
            "lacks {}. Cut the data to common dates, or use {}.",
            self.name,
            units.name(short.items[0]),
            listing(map(words.date, absent), 4),
            Call("unit_root_test", "ips"),
        )

    def addends(self, test: AdfTest, y: Array, lags: Lags | None = None) -> Draws:
        return levin_lin_chu(y, test.terms, lags or test.lags, self.lrv)

    @cached_property
    def _adjustments(self) -> Array:
        """μ* and σ*: the paper's, or for other terms simulated without lags."""
        terms, found = self.tests[0].terms, []
        if len(self.tests) == 1 and terms.powers in _LLC_TABLE:
            at, lengths = -(terms.nobs**-0.5), -(np.array(_LLC_LENGTHS) ** -0.5)
            return np.array([np.interp(at, lengths, row) for row in _LLC_TABLE[terms.powers]])
        for test in self.tests:
            pool = self.simulated(test, partial(self.addends, test, lags=Lags()), "no lags")
            mean = pool["cross"].mean() / pool["ratio"].mean()
            found.append(
                [mean, (pool["cross"] - mean * pool["ratio"]).std() / np.sqrt(pool["level"].mean())]
            )
        return np.average(found, axis=0, weights=[len(group.items) for group in self.units.groups])

    def combine(self, sums: Draws) -> Draws:
        mean, sd = self._adjustments
        variance = (sums["change"] - sums["cross"] ** 2 / sums["level"]) / sums["rows"]
        centred = sums["cross"] - mean * sums["ratio"]
        return {self.statistic: centred / np.sqrt(variance * sums["level"]) / sd}

    def unit_table(self) -> pd.DataFrame:
        return self.units.table(
            {"lags": own["lags"].astype(int), "root": 1 + own["cross"] / own["level"]}
            for own in self.outcome.extras["parts"]
        )

    def describe(self, name: str) -> Description:
        described, extras = super().describe(name), self.outcome.extras
        root = described.details["root"] = float(
            1 + extras["sums"]["cross"][0] / extras["sums"]["level"][0]
        )
        described.setting += [
            lags_row(self.tests, [part["lags"] for part in extras["parts"]]),
            ("Pooled root", f"{root:.3f}, which is biased down"),
        ]
        described.notes.append("It also rejects when only some of the units are stationary.")
        return described
