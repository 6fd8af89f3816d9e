"""Null distributions of the stationarity tests without a search.

With e the residuals on the terms and S their running sums, the statistic is

    ξ = Σ S(t)² / (T² ω²),    H0: the noise is stationary, with long-run variance ω².

For Gaussian noise and a known ω², ξ is a weighted sum of χ² variables: see `quadratic`. But each
slow term lowers a kernel's estimate of ω² by about the bandwidth's share of the sample. Where that
matters, the law is simulated with the series' own bandwidth held fixed. Repeating a rule for it in
each draw would leave no power, since on such residuals of white noise the rule often runs away.

Our robust test takes ω² = σ² / (1 - ρ)² from an autoregression whose coefficients sum to ρ. Its law
depends on ρ, so it is simulated for AR(1) noise at a grid of roots. The same draws give the median
of the fitted ρ at each root, and inverting that makes the estimate median-unbiased.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np

from tsbreaks.nulls.cache import NULLS
from tsbreaks.nulls.distribution import Distribution, Empirical
from tsbreaks.nulls.experiment import SEED, Draws, Experiment, shorter_variance
from tsbreaks.nulls.inversion import median_unbiased
from tsbreaks.nulls.quadratic import CramerVonMises, KpssDistribution, KpssRatioDistribution
from tsbreaks.nulls.simulated import check_cost
from tsbreaks.numerics.cointegration import Relation
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, batches, residualize
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.numerics.robust import autoregressive, noise_model, robust_statistic
from tsbreaks.numerics.stationarity import kpss, kpss_weights

# A p-value of 0.05 then has a standard error of 0.003.
ROBUST_DRAWS = 5000
# The number of roots in the grid. Medians and quantiles are linear between them.
_ROOTS = 11


def exact_distribution(terms: Deterministics, white_noise: bool) -> Distribution:
    """The KPSS statistic's distribution for these very terms."""

    def build() -> Distribution:
        weights = kpss_weights(terms.basis)
        return (
            KpssRatioDistribution(weights, terms.nobs) if white_noise else KpssDistribution(weights)
        )

    return NULLS.get(("exact", terms.key, white_noise), build)


@lru_cache(maxsize=64)
def regime_distribution(regimes: int, level: int) -> Distribution:
    """The simplified test's limit (Busetti and Harvey 2001): a Cramér-von Mises term a regime."""
    return CramerVonMises(regimes, level=level)


@dataclass(frozen=True)
class FixedBandwidthNull(Experiment):
    """The statistic on white noise. It starts afresh at ``regimes``, shares of the sample."""

    lrv: LongRunVariance
    regimes: tuple[float, ...]
    budget: ClassVar[float] = 0.05e6  # Many series may need a simulation each.

    @property
    def cost(self) -> float:
        return self.terms.nobs * (0.15 if self.lrv.kernel == "qs" else 0.05)

    def shortened(self) -> FixedBandwidthNull:
        return replace(super().shortened(), lrv=shorter_variance(self.lrv, self.share))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        cuts = tuple(round(share * self.terms.nobs) for share in self.regimes)
        e = self.terms.residuals(self.noise(rng, count))
        return {"kpss": kpss(e, self.lrv, cuts).statistic}


@dataclass(frozen=True)
class _AutoregressiveNull(Experiment):
    """Residuals of AR(1) noise, for a grid of roots that share their shocks."""

    relation: Relation
    boundary: float

    @property
    def roots(self) -> Array:
        # Denser towards the boundary, where the distribution changes fastest.
        return self.boundary - (self.boundary + 0.9) * np.linspace(1, 0, _ROOTS) ** 2

    @property
    def cost(self) -> float:
        width = len(self.relation.owners)
        # A filter, a regression and Burg's recursion for each root.
        return self.terms.nobs * _ROOTS * (0.05 + 0.001 * len(self.terms.kinds) + 0.01 * width)

    @property
    def batch_size(self) -> int:
        return 500  # This fixes the draws, and with them the statistic's correction for bias.

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        """The "fitted" ρ, and the statistic "scaled" as if ρ were 0: shapes (count, roots)."""
        shocks = self.noise(rng, count)
        x = self.relation.with_drift(self.walks(rng, count, self.relation.count))
        scaled, fitted = np.empty((2, count, _ROOTS))
        for part in batches(count, 12 * self.terms.nobs):
            bases = self.relation.bases(x[part], self.terms)
            for i, root in enumerate(self.roots):
                e = residualize(autoregressive(shocks[part], root)[:, None], *bases)[:, 0]
                variance, fitted[part, i] = noise_model(e)
                scaled[part, i] = robust_statistic(e, variance, np.zeros(1))
        return {"scaled": scaled, "fitted": fitted}


class RobustNull:
    """What the robust test needs of a design: the bias of its persistence, and distributions.

    ``medians``, shape (roots,), are those of the fitted ρ. ``statistics``, shape (roots, draws),
    are sorted at each root.
    """

    def __init__(self, experiment: _AutoregressiveNull, draws: int, seed: int) -> None:
        check_cost(experiment.cost, draws)
        sample = experiment.run(draws)
        self.roots = experiment.roots
        self.draws = draws
        self.medians = np.maximum.accumulate(np.median(sample["fitted"], axis=0))
        if seed != SEED:  # The medians are part of the statistic, which no seed may move.
            sample = experiment.run(draws, seed=seed)
        unbiased = median_unbiased(sample["fitted"], self.medians, self.roots)
        self.statistics = np.sort(sample["scaled"] * (1 - unbiased) ** 2, axis=0).T


@dataclass(frozen=True)
class RobustDistributions:
    """A design's simulation. A long series is matched to it by raising roots to ``power``.

    A root ρ over T periods decays as ρ^(T/n) does over a grid of n, so ``power`` is T/n.
    """

    simulation: RobustNull
    boundary: float
    power: float

    @classmethod
    def of(
        cls,
        terms: Deterministics,
        relation: Relation,
        boundary: float,
        draws: int | None,
        seed: int,
    ) -> RobustDistributions:
        short = terms.shortened(1000)
        power = terms.nobs / short.nobs
        # Far from a unit root on the grid, where exactly the cap lies no longer matters.
        on_grid = boundary if power == 1 else max(boundary**power, 0.5)
        experiment = _AutoregressiveNull(short, relation.static(), round(on_grid, 6))
        count = draws or ROBUST_DRAWS
        null = NULLS.get((experiment, count, seed), lambda: RobustNull(experiment, count, seed))
        return cls(null, boundary, power)

    def _on_grid(self, root: Array) -> Array:
        return root if self.power == 1 else np.maximum(root, 0) ** self.power

    def unbiased(self, fitted: Array) -> Array:
        """The median-unbiased persistence, capped at the boundary.

        ``fitted`` has shape (series,). The grid gives the factor by which 1 - ρ is corrected.
        """
        short = np.minimum(self._on_grid(fitted), 1 - 1e-12)
        corrected = median_unbiased(short, self.simulation.medians, self.simulation.roots)
        values = 1 - (1 - fitted) * (1 - corrected) / (1 - short)
        return np.where(
            short >= self.simulation.medians[-1], self.boundary, values.clip(max=self.boundary)
        )

    def distribution(self, persistence: float) -> Distribution:
        """The law at this root, with quantiles between those of its two neighbours in the grid."""
        roots = self.simulation.roots
        statistics = self.simulation.statistics
        place = np.interp(self._on_grid(np.array(persistence)), roots, np.arange(len(roots)))
        low = min(int(place), len(roots) - 2)
        values = statistics[low] + (place - low) * (statistics[low + 1] - statistics[low])
        draws = self.simulation.draws
        source = (
            f"simulated for this formula at a persistence of {persistence:.2f}, {draws:,} draws"
        )
        return Empirical(values, np.arange(1, draws + 1) / (draws + 1), source)
