"""Tests of constant coefficients, run on white noise with the design's own regressors.

    y(t) = x(t)'β(t) + u(t),    H0: β(t) = β.

The statistics depend neither on β nor on the scale of u, so y is drawn as u alone. Printed tables
assume stationary regressors (Andrews 1993; Bai and Perron 1998). Here x is held at its values, so
trends and known breaks shape the law. Only integrated regressors are drawn afresh (Hansen 1992).
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import TypeVar

import numpy as np

from tsbreaks.nulls.cointegration import RelationNull
from tsbreaks.nulls.experiment import Draws, Experiment, limit_variance, shorter_variance
from tsbreaks.numerics import stability
from tsbreaks.numerics.breaks.bai_perron import double_maxima, next_break, sup_f
from tsbreaks.numerics.breaks.partition import best_partitions, everything_breaks
from tsbreaks.numerics.breaks.scan import Breaking
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.long_run import IID, LongRunVariance

B = TypeVar("B", bound="_Breaks")


def _sampled(terms: Deterministics, nobs: int) -> Deterministics:
    """Every column on a shorter grid, unless the grid cannot tell them apart."""
    short = terms.sampled(nobs)
    return short if len(short.basis) == len(terms.basis) else terms


@dataclass(frozen=True)
class StabilityNull(Experiment):
    """One ``method`` after least squares, for the columns at the positions ``tested``.

    For a MOSUM, ``trim`` is the window's share of the sample.
    """

    method: str
    tested: tuple[int, ...]
    trim: float
    lrv: LongRunVariance

    @property
    def grid(self) -> int:
        if self.method in stability.MOSUMS:  # A short window makes the grid's steps show.
            return max(1000, int(300 / self.trim))
        return max(1000, int(3 * len(self.tested) / self.trim)) if self.trim else 1000

    @property
    def cost(self) -> float:
        width = len(self.terms.kinds)
        pairs = width**2 if self.method == "fluctuation" else len(self.tested) ** 2
        # Drawing; a pass for each column; products of the tested ones; and any kernel.
        return self.terms.nobs * (0.06 + 0.02 * width + 0.005 * pairs + 0.1 * (self.lrv != IID))

    @property
    def label(self) -> str | None:
        if self.terms.powers != len(self.tested) or self.lrv != IID:
            return None
        return f"stability {self.method} powers={self.terms.powers} trim={self.trim:g}"

    def limit(self) -> StabilityNull:
        return replace(self, lrv=limit_variance(self.lrv))

    def shortened(self) -> StabilityNull:
        lrv = shorter_variance(self.lrv, self.share)
        return replace(self, terms=_sampled(self.terms, self.grid), lrv=lrv)

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        fit = stability.ols_scores(self.noise(rng, count), self.terms, self.tested, self.lrv)
        paths = stability.stability_paths(
            self.method, fit, self.terms, self.tested, self.trim, self.lrv
        )
        return {name: path.statistic for name, path in paths.items()}


@dataclass(frozen=True)
class IntegratedStabilityNull(RelationNull):
    """The same tests after FM-OLS, with the whole estimation repeated in each draw.

    ``tested`` counts among the deterministic terms; ``slopes`` adds all the regressors.
    """

    method: str
    tested: tuple[int, ...]
    slopes: bool
    trim: float
    lrv: LongRunVariance

    @property
    def cost(self) -> float:
        width = len(self.tested) + self.slopes * len(self.relation.owners)
        kernel = 0.2 * (self.lrv != IID) * (self.relation.count + 1)
        # FM-OLS regresses twice, with a kernel for each series between.
        return 2 * super().cost + self.terms.nobs * (kernel + 0.03 * width**2)

    def limit(self) -> IntegratedStabilityNull:
        return replace(self, lrv=limit_variance(self.lrv))

    def shortened(self) -> IntegratedStabilityNull:
        lrv = shorter_variance(self.lrv, self.share)
        return replace(self, terms=_sampled(self.terms, self.grid), lrv=lrv)

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = self.noise(rng, count)
        x = self.regressors(rng, count)
        fit = stability.fully_modified_scores(
            y, x, self.terms, self.relation, self.tested, self.slopes, self.lrv
        )
        paths = stability.stability_paths(
            self.method, fit, self.terms, self.tested, self.trim, self.lrv
        )
        return {name: path.statistic for name, path in paths.items()}


@dataclass(frozen=True)
class _Breaks(Experiment):
    """``steps`` and ``ramp`` are what changes at a break; ``known`` are shares of the sample."""

    steps: Deterministics
    ramp: bool
    trim: float
    known: tuple[float, ...]
    _: KW_ONLY
    hac: LongRunVariance | None = None

    @property
    def batch_size(self) -> int:
        return max(1, 200_000 // self.terms.nobs) if self.hac else super().batch_size

    @property
    def fewest(self) -> int:
        """The grid on which the shortest regime still estimates its coefficients, or kernel."""
        return int((15 if self.hac else 5) * self.breaking.width / self.trim)

    @property
    def grid(self) -> int:
        return max(1000, self.fewest)

    def limit(self: B) -> B:
        return replace(self, hac=None)

    @property
    def breaking(self) -> Breaking:
        return Breaking(self.steps.columns, self.ramp)

    @property
    def shortest(self) -> int:
        """The fewest observations in a regime, ⌊trim × T⌋."""
        return int(self.trim * self.terms.nobs + 1e-9)

    def positions(self, shares: tuple[float, ...]) -> list[int]:
        return [round(share * self.terms.nobs) for share in shares]

    def shortened(self) -> _Breaks:
        return replace(
            self, terms=self.terms.sampled(self.grid), steps=self.steps.sampled(self.grid)
        )


@dataclass(frozen=True)
class BaiPerronNull(_Breaks):
    """supF, UDmax and WDmax for each number of breaks up to ``most``.

    With ``hac``, ``pooled`` takes one long-run variance for all regimes.
    """

    most: int
    pooled: bool = False

    @property
    def grid(self) -> int:
        return super().grid if self.most == 1 else max(400, self.fewest)

    @property
    def cost(self) -> float:
        nobs = self.terms.nobs
        width = self.breaking.width
        # Kernels in each regime; then a scan for one break, or else every pair of dates.
        kernels = nobs * 0.4 * self.most * width**2 * bool(self.hac)
        if self.most == 1:
            return kernels + nobs * 0.05 * (width + 1) ** 2
        separate = not self.known and everything_breaks(self.terms.basis, self.breaking)
        each = (
            0.008 * (width + 1) ** 2 + 0.004 * self.most if separate else 0.015 * (width + 1) ** 2
        )
        return kernels + nobs**2 * (1 - 2 * self.trim) ** 2 / 2 * each

    @property
    def label(self) -> str | None:
        width = self.breaking.width
        if (
            self.hac
            or self.known
            or self.terms.powers != width
            or self.steps.kinds != ("intercept",)
        ):
            return None
        return f"bai-perron powers={width} trim={self.trim:g} most={self.most}"

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = self.noise(rng, count)
        basis = self.terms.basis
        counts = range(1, self.most + 1)
        known = self.positions(self.known)
        found = best_partitions(y, basis, self.breaking, counts, self.shortest, known)
        return {
            f"supF({k})": sup_f(y, basis, self.breaking, found[k], self.hac, self.pooled)
            for k in counts
        }

    def finish(self, draws: Draws) -> Draws:
        """Add the double maxima. WDmax weighs each supF(k) by its 5% point among these draws."""
        values = np.column_stack(list(draws.values()))
        critical = np.nanquantile(values, 0.95, axis=0)
        for most in range(2, self.most + 1):
            maxima = double_maxima(values[:, :most], critical[:most])
            draws |= {f"{name}({most})": maximum for name, maximum in maxima.items()}
        return draws


@dataclass(frozen=True)
class NextBreakNull(_Breaks):
    """supF(l + 1 | l), given the shares of the sample at which the l breaks were ``found``."""

    found: tuple[float, ...]

    @property
    def cost(self) -> float:
        # One scan of each regime, and any kernels.
        return self.terms.nobs * (0.15 if self.hac else 0.03) * (self.breaking.width + 1) ** 2

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = self.noise(rng, count)
        cuts = self.positions(self.found)
        known = self.positions(self.known)
        return {
            "supF": next_break(
                y, self.terms.basis, self.breaking, cuts, self.shortest, known, self.hac
            )
        }
