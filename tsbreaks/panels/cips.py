"""Pesaran's (2007) CIPS: the units' mean ADF t ratio, with their mean as a common factor."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from tsbreaks.advice import Call, Option
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.regressions import MIN_DF_RESID
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.dickey_fuller import select_lags
from tsbreaks.numerics.linalg import Array, dot, nothing_left
from tsbreaks.numerics.unit_root import controls_for, detrend
from tsbreaks.panels.arrays import (
    Cohort,
    adf_residuals,
    common_level,
    cross_augmented,
    form_of,
    has_factor,
)
from tsbreaks.panels.nulls import CipsNull
from tsbreaks.panels.procedure import PanelOptions, PanelTest
from tsbreaks.panels.units import Units
from tsbreaks.report import words
from tsbreaks.report.blocks import plural

# With fewer units at a date, their mean is little but each one's own shock.
_FEWEST_UNITS = 3
# The mean of N independent units has 1/N of their variance. One with less than this share of that
# was made constant, and what is left of it is rounding.
_STILL = 1e-3


class CipsTest(PanelTest):
    """``rows`` has, for each group, those of its rows at which enough units have a value."""

    name = "CIPS"
    statistic = "cips"
    symbol = "CIPS"
    tail: Tail = "lower"
    independent = False

    def __init__(self, units: Units, options: PanelOptions) -> None:
        super().__init__(units, options)
        self.alternative += ", apart from a common factor"
        self.rule = self.tests[0].lags.rule
        self.lags = min(test.lags.min_lags for test in self.tests)
        self._settle()
        self._check_mean()
        if self.rule:
            self.lags = self._median_lags()
            self._settle()

    def _settle(self) -> None:
        """Find each group's rows, and leave out the units that have too few for the lags."""
        while True:
            units = self.units
            present = np.zeros(len(units.dates), dtype=int)
            for group in units.groups:
                present[units.places(group)] += len(group.items)
            shared = np.flatnonzero(present >= _FEWEST_UNITS)
            if not shared.size:
                raise TsbreaksError(
                    "CIPS needs at least three units with dates in common. Use {}.",
                    Call("unit_root_test", "ips"),
                )
            self.span = slice(shared[0], shared[-1] + 1)
            self.rows, self.cohorts, short = [], [], []
            for test, group in zip(self.tests, units.groups, strict=True):
                places = units.places(group)
                start, stop = np.searchsorted(places, [self.span.start, self.span.stop]).tolist()
                terms = test.terms if stop - start == len(places) else test.terms.rows(start, stop)
                cohort = Cohort(terms, tuple(places[start:stop].tolist()), len(group.items))
                self.rows.append(slice(start, stop))
                self.cohorts.append(cohort)
                if stop - start < 4 or cohort.df_resid(self.lags) < MIN_DF_RESID:
                    short += group.items.tolist()
            if not short:
                return
            if len(units) - len(short) < _FEWEST_UNITS:
                raise self._too_short()
            reason = f"With the means, CIPS has too few rows for {plural(self.lags, 'lag')}."
            self.leave_out(dict.fromkeys(short, reason))

    def _too_short(self) -> TsbreaksError:
        nobs = max(cohort.terms.nobs for cohort in self.cohorts)
        if self.lags:
            return TsbreaksError(
                "With the means, {} observations are too few for {}. Lower {}.",
                nobs,
                plural(self.lags, "lag"),
                Option("lags"),
            )
        return TsbreaksError(
            "With the means, {} observations are too few for CIPS. Use {}.",
            nobs,
            Call("unit_root_test", "ips"),
        )

    def _blocks(self, y: Array) -> list[Array]:
        """For each group its series on `rows`, shape (panels, units, T)."""
        pairs = zip(self.units.unpacked(y), self.rows, strict=True)
        return [part.reshape(len(y), -1, part.shape[1])[..., rows] for part, rows in pairs]

    def _own_and_mean(self) -> list[tuple[Array, Array]]:
        """For each group its detrended series, shape (units, T), and the mean at its dates."""
        pairs = zip(self._blocks(self.series), self.cohorts, strict=True)
        own = [detrend(y, cohort.terms, form_of(cohort.terms)) for y, cohort in pairs]
        level = common_level(own, self.cohorts)[0]
        return [
            (e[0], cohort.terms.residuals(level[None, list(cohort.places)])[0])
            for e, cohort in zip(own, self.cohorts, strict=True)
        ]

    def _apart(self) -> list[Array]:
        """Each unit less its share of the mean, which is estimated from the changes."""
        found = []
        for e, mean in self._own_and_mean():
            loadings = np.diff(e) @ np.diff(mean) / dot(np.diff(mean), np.diff(mean))
            found.append(e - np.outer(loadings, mean))
        return found

    def _check_mean(self) -> None:
        """Refuse a mean that does not move, or that is one of the units."""
        pairs = self._own_and_mean()
        own = np.concatenate([np.mean(np.diff(e) ** 2, axis=1) for e, _ in pairs])
        common = max(np.var(np.diff(mean)) for _, mean in pairs)
        if common < _STILL * own.mean() / len(own):
            raise TsbreaksError(
                "The units' mean has no shocks, as when each date's mean was taken out, or shares "
                "sum to one. CIPS takes that mean for the common factor, so use the original "
                "series, or {}.",
                Call("unit_root_test", "ips", pvalue="bootstrap"),
            )
        left = np.concatenate([np.mean(np.diff(e) ** 2, axis=1) for e in self._apart()])
        items = np.concatenate([group.items for group in self.units.groups])
        if (same := nothing_left(left, own)).any():
            raise TsbreaksError(
                "The units' mean is the same series as {}, so CIPS leaves nothing to test. If "
                "they are copies of one series, test that alone. If one dwarfs the others, take "
                "logarithms.",
                listing(map(self.units.name, items[same])),
            )

    def _median_lags(self) -> int:
        """One number of lags serves all: the median choice, once the mean is taken out."""
        chosen = []
        for e, cohort, test in zip(self._apart(), self.cohorts, self.tests, strict=True):
            most = test.lags.max_lags
            while most > test.lags.min_lags and cohort.df_resid(most) < MIN_DF_RESID:
                most -= 1
            controls = controls_for(cohort.terms, test.form)
            with np.errstate(all="ignore"):
                chosen.append(select_lags(e, controls, test.lags._replace(max_lags=most)))
        return int(np.ceil(np.median(np.concatenate(chosen))))

    def run(self, y: Array) -> Outcome:
        tau = cross_augmented(self._blocks(y), self.cohorts, self.lags)
        lags = np.full(len(y), self.lags)
        return Outcome({"cips": tau.mean(axis=1)}, lags, extras={"tau": tau[0]})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        longest = max((cohort.terms for cohort in self.cohorts), key=lambda terms: terms.nobs)
        return Reference(name, CipsNull(longest, tuple(self.cohorts), self.lags))

    @cached_property
    def factor_remains(self) -> bool:
        """Whether the units still move together beside their mean.

        They do if their loadings average zero, or if they have two factors.
        """
        blocks = []
        lags = self.tests[0].lags.fixed(self.lags)
        for e, cohort in zip(self._apart(), self.cohorts, strict=True):
            block = np.full((len(e), len(self.units.dates)), np.nan)
            block[:, cohort.places] = adf_residuals(e, cohort.terms, lags)
            blocks.append(block)
        return has_factor(np.vstack(blocks), removed=1)

    def oddities(self) -> list[str]:
        return ["a common factor that the mean does not hold"] if self.factor_remains else []

    def cautions(self, pvalue: float) -> list[str]:
        if self.pvalues.bootstrap or np.isnan(pvalue) or not self.factor_remains:
            return []
        return [
            self.bootstrap_advice(
                "The units move together beyond their mean, as when some move against the others "
                "or there are two factors. This p-value is then too small."
            )
        ]

    def unit_table(self) -> pd.DataFrame:
        edges = np.cumsum([cohort.units for cohort in self.cohorts])[:-1]
        parts = np.split(self.outcome.extras["tau"], edges)
        return self.units.table({"statistic": tau} for tau in parts)

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        described.nobs = sum(cohort.units * cohort.terms.nobs for cohort in self.cohorts)
        how = f"the units' median choice by {self.rule.upper()}" if self.rule else "fixed"
        described.setting.append(("Lags", f"{self.lags}, {how}"))
        dates = self.units.dates[self.span]
        if not self.units.balanced:
            described.setting.append(("Factor", "the mean change of the units that have each date"))
        if len(dates) < len(self.units.dates):
            described.notes.append(
                f"Only {words.date(dates[0])} to {words.date(dates[-1])} is used, since a mean "
                "needs three units."
            )
        return described
