"""Levin, Lin and Chu's (2002) test of one common unit root."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
import pandas as pd

from tsbreaks.advice import Call
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.hypotheses.procedure import Description
from tsbreaks.hypotheses.unit_root import AdfTest
from tsbreaks.nulls.experiment import Draws
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.dickey_fuller import Lags
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.panels.arrays import levin_lin_chu
from tsbreaks.panels.ips import lags_row
from tsbreaks.panels.procedure import PanelOptions, SumsTest
from tsbreaks.panels.units import Units
from tsbreaks.report import words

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
