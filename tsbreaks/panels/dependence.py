"""Pesaran's (2004) test of dependence between the units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError, check_choice, refuse_options
from tsbreaks.estimation.regressors import regressor_rows
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import KpssOptions
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import Reference, WholeProcedure
from tsbreaks.hypotheses.stationarity import KpssTest
from tsbreaks.hypotheses.testable import check_testable
from tsbreaks.hypotheses.unit_root import AdfTest
from tsbreaks.nulls.classical import Normal
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import Array, dot, orthonormal, residualize
from tsbreaks.panels.arrays import COMMON_ROWS, adf_residuals, correlation_sums, has_factor
from tsbreaks.panels.nulls import PanelResampler
from tsbreaks.panels.procedure import PanelTest, UnitOptions, unit_adf
from tsbreaks.panels.units import Units


def _changes(design: Design, test: AdfTest) -> Array:
    """An orthonormal basis of the regressors' changes, at each lag of a unit's regression."""
    if not design.regressors:
        return np.empty((0, design.nobs))
    most, x = test.lags.max_lags, np.diff(regressor_rows(design)[0])
    x = np.pad(x - x.mean(axis=1, keepdims=True), ((0, 0), (most + 1, 0)))
    return orthonormal(lagged(x, most, most).reshape(-1, design.nobs))


@dataclass(frozen=True, kw_only=True)
class CdOptions(UnitOptions):
    residuals: Literal["adf", "levels"] | None = None


class CdTest(PanelTest):
    """The sum of all pairs' correlations: of their ADF residuals, or of those in levels."""

    name = "Pesaran CD"
    family = "test of dependence"
    symbol = "CD"
    tail: Tail = "both"
    independent = False
    undefined = f"No two units have {COMMON_ROWS} dates in common."

    def __init__(self, units: Units, options: CdOptions) -> None:
        residuals = "adf" if options.residuals is None else options.residuals
        self.levels = check_choice("residuals", residuals, ["adf", "levels"]) == "levels"
        if self.levels:
            refuse_options("residuals in levels", **options.own)
        super().__init__(units, options)
        self.null = "the units' shocks are uncorrelated"
        self.alternative = "the units move together"

    def for_design(self, design: Design) -> Procedure:
        """A test on the deterministic terms, whose H0 has the same kind of noise."""
        check_testable(design)
        if design.formula.estimated:
            raise TsbreaksError("CD has no form for estimated dates. Give them, or leave them out.")
        terms = tuple(
            term for term in design.formula.terms if not set(design.regressors) & set(term)
        )
        plain = design.with_formula(replace(design.formula, terms=terms))
        if self.levels:
            return KpssTest(plain, KpssOptions(lags=0))
        return unit_adf(plain, self.own, self.typical_length)

    def _residuals(self, y: Array) -> Array:
        """Shape (panels, units, dates), with NaN where a unit has no row."""
        units, blocks = self.units, []
        for test, group, series in zip(self.tests, units.groups, units.unpacked(y), strict=True):
            e = residualize(series, group.design.known.basis)
            block = np.full((len(e), len(units.dates)), np.nan)
            if not self.levels:
                e, changes = adf_residuals(e, test.terms, test.lags), _changes(group.design, test)
                # A regressor that the units share would otherwise be left in all their shocks.
                e = np.where(np.isnan(e), np.nan, residualize(np.nan_to_num(e), changes))
            block[:, units.places(group)] = e
            blocks.append(block.reshape(len(y), -1, len(units.dates)))
        return np.concatenate(blocks, axis=1)

    @property
    def cost(self) -> float:
        return 2 * super().cost + 300 * len(self.tests)

    def run(self, y: Array) -> Outcome:
        residuals = self._residuals(y)
        pairs, plain, weighted = np.array([correlation_sums(e) for e in residuals]).T
        extras = {"pairs": pairs[0], "mean": plain[0] / pairs[0], "residuals": residuals[0]}
        return Outcome({self.statistic: weighted / np.sqrt(pairs)}, extras=extras)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        """Terms that the units share leave their residuals fewer dimensions to differ in."""
        rows = np.isfinite(outcome.extras["residuals"]).sum(axis=1).mean()
        terms = self.tests[0].terms
        lost = (
            len(terms.kinds)
            if self.levels or not terms.shifts
            else len(terms.differenced().without("outlier").kinds)
        )
        lost += 0 if self.levels else len(_changes(self.design, self.tests[0]))
        sd = float(np.sqrt(rows / max(rows - max(lost, 1), 1)))
        layout = [
            (t.identity, len(g.y), self.units.places(g).tobytes())
            for t, g in zip(self.tests, self.units.groups, strict=True)
        ]
        packed = Deterministics.polynomial(self.series.size, 0)
        finite = WholeProcedure(
            packed, (self.name, *layout), self.null_series, self.statistics, self.cost
        )
        return Reference(name, finite, Normal(sd, f"normal, with s.d. {sd:.3f} for these terms"))

    def null_series(self, shocks: Array) -> Array:
        pairs = zip(self.tests, self.units.unpacked(shocks), strict=True)
        return np.hstack([test.null_series(part).reshape(len(shocks), -1) for test, part in pairs])

    @cached_property
    def own_resampler(self) -> PanelResampler:
        return replace(super().own_resampler, together=False)

    @cached_property
    def has_factor(self) -> bool:
        return has_factor(self.outcome.extras["residuals"])

    def evidence(self, alpha: float) -> str:
        """In a few words, what shows that the units move together; or nothing."""
        if self.result().reject(alpha):
            return "CD rejects"
        return "some against the others, which CD misses" if self.has_factor else ""

    def cautions(self, pvalue: float) -> list[str]:
        if self.levels or not pvalue >= 0.05 or not self.has_factor:
            return []
        return [
            "The units share a factor all the same. Some move against the others, so their "
            "correlations cancel in CD."
        ]

    def unit_table(self) -> pd.DataFrame:
        return self.units.table({} for _ in self.tests)

    def describe(self, name: str) -> Description:
        described, extras = super().describe(name), self.outcome.extras
        mean = described.details["mean_correlation"] = float(extras["mean"])
        described.setting += [
            ("Residuals", "in levels" if self.levels else "of each unit's ADF regression"),
            ("Correlation", f"{mean:.3f} on average, over {extras['pairs']:,.0f} pairs"),
        ]
        if missing := len(self.units) * (len(self.units) - 1) // 2 - int(extras["pairs"]):
            described.notes.append(
                f"{missing:,} pairs with under {COMMON_ROWS} common dates are left out."
            )
        e = np.nan_to_num(extras["residuals"])
        if self.levels and np.mean(dot(e[:, 1:], e[:, :-1]) / dot(e, e)) > 0.2:
            described.notes.append(
                say(
                    "The residuals are autocorrelated, and then their correlations can be "
                    "spurious. Use {}.",
                    Option("residuals", "adf"),
                )
            )
        return described
