"""Null distributions for panels of independent units, and a bootstrap for dependent ones.

Most panel statistics are functions of sums over the N units,

    g(Σ a(i)),    with a(i) a vector from unit i alone, such as its ADF t ratio.

If the units are independent, one unit's simulated a gives the law for any N, without the normal
limit that the papers use. CIPS (Pesaran 2007) has the units' mean in each regression, so whole
panels are simulated for it. The short cuts for many units are our own.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tsbreaks.nulls.experiment import Draws, Experiment
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.numerics.linalg import Array, gram
from tsbreaks.panels.arrays import Cohort, cross_augmented

# A sum over more units than this is drawn from the normal distribution.
_NORMAL_UNITS = 300
# CIPS is simulated with at most so many units, which bounds its cost.
_CIPS_UNITS = 100


@dataclass(frozen=True)
class _AtFullLength(Experiment):
    """An experiment that is never moved to a shorter grid."""

    @property
    def grid(self) -> int:
        return self.terms.nobs


@dataclass(frozen=True)
class SumsNull(_AtFullLength):
    """A statistic that is a function of sums over the units.

    For each design, ``pools`` has the addends of many simulated units, and the number of units to
    draw from those. So the cost of a simulation is that of one unit, however many there are.

    ``combine`` turns the sums into the statistics, and ``identity`` is the key in the cache.
    """

    identity: Hashable
    pools: Sequence[tuple[Draws, int]] = field(compare=False)
    combine: Callable[[Draws], Draws] = field(compare=False)

    @property
    def key(self) -> Hashable:
        return self.identity

    @property
    def cost(self) -> float:
        return sum(
            0.01 * len(pool) * (count if count <= _NORMAL_UNITS else 9)
            for pool, count in self.pools
        )

    @cached_property
    def _moments(self) -> list[tuple[Array, Array, Array]]:
        """Each pool's addends, shape (draws, names), their means, and their covariance's root."""
        found = []
        for pool, _ in self.pools:
            values = np.column_stack(list(pool.values()))
            mean = values.mean(axis=0)
            sizes, directions = np.linalg.eigh(gram((values - mean).T) / len(values))
            found.append((values, mean, gram(directions * np.sqrt(np.abs(sizes)), directions)))
        return found

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        names = list(self.pools[0][0])
        sums = np.zeros((count, len(names)))
        for (_, units), (values, mean, root) in zip(self.pools, self._moments, strict=True):
            if units <= _NORMAL_UNITS:
                sums += values[rng.integers(len(values), size=(units, count))].sum(axis=0)
            else:
                sums += units * mean + np.sqrt(units) * rng.standard_normal(sums.shape) @ root
            # A pool's mean has an error of its own, which every unit repeats.
            sums += units / np.sqrt(len(values)) * rng.standard_normal(sums.shape) @ root
        return self.combine(dict(zip(names, sums.T, strict=True)))


@dataclass(frozen=True)
class CipsNull(_AtFullLength):
    """Independent random walks. Past 100 units, the spread that more would remove is taken off.

    ``terms`` are those of the longest unit.
    """

    cohorts: tuple[Cohort, ...]
    lags: int

    @property
    def units(self) -> int:
        return sum(cohort.units for cohort in self.cohorts)

    @cached_property
    def _drawn(self) -> list[Cohort]:
        """The cohorts, with their units thinned evenly by length."""
        cohorts = sorted(self.cohorts, key=lambda cohort: (cohort.terms.nobs, cohort.places))
        share = min(_CIPS_UNITS / self.units, 1)
        counts = np.diff(np.rint(share * np.cumsum([0, *(c.units for c in cohorts)])))
        return [c._replace(units=int(n)) for c, n in zip(cohorts, counts, strict=True) if n]

    @property
    def cost(self) -> float:
        return sum(c.units * (c.terms.nobs * 0.02 * (self.lags + 3) + 2) for c in self._drawn)

    @property
    def batch_size(self) -> int:
        return max(1, super().batch_size // 4)

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        """The mean of the units' t ratios, and their variance "within" each panel."""
        walks = self.walks(rng, count, min(self.units, _CIPS_UNITS))
        parts = np.split(walks, np.cumsum([cohort.units for cohort in self._drawn])[:-1], axis=1)
        y = [part[..., : c.terms.nobs] for part, c in zip(parts, self._drawn, strict=True)]
        tau = cross_augmented(y, self._drawn, self.lags)
        return {"cips": tau.mean(axis=1), "within": tau.var(axis=1, ddof=1)}

    def finish(self, draws: Draws) -> Draws:
        """Shrink the draws towards their mean, from the variance of 100 units to that of N.

        The variance is a part common to the units, plus the variance within a panel over N.
        """
        values = draws["cips"]
        excess = np.nanmean(draws["within"]) * max(1 / _CIPS_UNITS - 1 / self.units, 0)
        mean = np.nanmean(values)
        kept = max(1 - excess / np.nanvar(values), 0.05)
        return {"cips": mean + (values - mean) * np.sqrt(kept)}


@dataclass(frozen=True, eq=False)
class PanelResampler:
    """Each unit's own sieve, with one random sign a date for all units (Smeekes and Urbain 2014).

    A draw holds the units end to end.

    Attributes
    ----------
    build
        Gives each unit's resampler, and the positions of its rows among the panel's ``dates``.
    size
        Sets the bootstrap's batches, as the length of one series does.
    together
        False gives each unit signs of its own, for a test whose H0 is independence.
    """

    build: Callable[[], list[tuple[Resampler, Array]]]
    dates: int
    size: int
    oddities: Callable[[], list[str]]
    together: bool = True
    name = "panel sieve wild bootstrap"

    @cached_property
    def _units(self) -> list[tuple[Resampler, Array]]:
        return self.build()

    @cached_property
    def _order(self) -> Array:
        """That in which the units get their signs. It follows from their shocks, not the table."""
        shocks = (unit.sieve.shocks for unit, _ in self._units)
        return np.argsort([np.abs(u).mean() / u.std() for u in shocks], kind="stable")

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Panels under H0, shape (count, the units' lengths added up)."""

        def signs() -> Array:
            return np.where(rng.random((count, self.dates)) < 0.5, -1, 1)

        common = signs()
        series = [np.empty(0)] * len(self._units)
        for i in self._order:
            unit, places = self._units[i]
            own = common if self.together else signs()
            series[i] = unit.rebuilt(unit.sieve.shocks * own[:, places])
        return np.hstack(series)
