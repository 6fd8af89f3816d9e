"""A Monte Carlo experiment: how to draw a test's statistics under its null hypothesis.

An experiment makes Gaussian series that obey H0, and runs the whole test on each, with the user's
terms and any choice of lags, bandwidth or dates. The statistics do not depend on the terms'
coefficients or the shocks' scale, so those are zero and one.

A long series is not simulated at its length T. With q(n) a quantile at the grid's length n, and q∞
that of the experiment's `limit`, our own approximation is

    q(T) = q∞ + (n / T) (q(n) - q∞).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, TypeVar

import numpy as np

from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import Lags
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import IID, LongRunVariance
from tsbreaks.parallel import run_batches, run_tasks

# Any fixed number would do. The shipped tables were drawn with this one.
SEED = 19_811_201
LABEL = "Simulating the null"
E = TypeVar("E", bound="Experiment")
# Each statistic's values by its name, with the draws on the first axis.
Draws = dict[str, Array]


@dataclass(frozen=True)
class Experiment(ABC):
    """Subclasses are frozen dataclasses, so that equal experiments share a cache entry."""

    terms: Deterministics
    # The microseconds worth spending on more draws than the usual 5,000.
    budget: ClassVar[float] = 0.45e6

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        """Simulate each statistic ``count`` times."""

    @property
    @abstractmethod
    def cost(self) -> float:
        """Roughly, the microseconds that one draw takes.

        It sets the batch size, the number of draws and the limit on time, but no statistic. It is
        a formula, not a timing, so that every machine takes the same draws. Each formula counts
        the passes over the data, and its constants were fitted to timings on one 2 GHz core.
        """

    @property
    def key(self) -> Hashable:
        """What the cache knows the experiment by."""
        return self

    @property
    def settled(self) -> int:
        """Past this length, what `limit` leaves out moves the distribution less than its error."""
        return 10 * self.grid

    @property
    def grid(self) -> int:
        """The longest series that is simulated on demand."""
        return 1000

    @property
    def batch_size(self) -> int:
        # About 50 ms of work, in arrays that stay near the processor's cache.
        return int(np.clip(min(50_000 / self.cost, 400_000 / self.terms.nobs), 1, 1000))

    @property
    def label(self) -> str | None:
        """What a shipped table of this experiment would be called, whatever its length."""
        return None

    def limit(self: E) -> E:
        """The experiment without its rule for lags or bandwidth, whose effect fades as 1/T."""
        return self

    @property
    def share(self) -> float:
        """The grid's length over the sample's."""
        return self.grid / self.terms.nobs

    def shortened(self: E) -> E:
        """The experiment on the grid. Fixed lags and bandwidths keep their share of the sample."""
        return replace(self, terms=self.terms.shortened(self.grid))

    def finish(self, draws: Draws) -> Draws:
        """Add the statistics that depend on the distribution of others."""
        return draws

    def noise(self, rng: np.random.Generator, *shape: int) -> Array:
        """Standard normal white noise, shape (*shape, T)."""
        return rng.standard_normal((*shape, self.terms.nobs))

    def walks(self, rng: np.random.Generator, *shape: int) -> Array:
        """Its running sums: random walks from zero, without drift."""
        steps = self.noise(rng, *shape)
        return np.cumsum(steps, axis=-1, out=steps)

    def run(
        self, draws: int, *, size: int | None = None, n_jobs: int = 1, seed: int = SEED
    ) -> Draws:
        """Each batch has a seed of its own, so the workers do not change the result."""
        tasks = self.tasks(draws, seed, size)
        if n_jobs == 1:
            return self.joined(run_batches(self.batch, tasks, label=LABEL, cost=draws * self.cost))
        return self.joined(run_tasks(self.batch, tasks, label=LABEL, n_jobs=n_jobs))

    def tasks(self, draws: int, seed: int, size: int | None = None) -> list[tuple[int, int, int]]:
        """The arguments of each `batch`."""
        size = size or self.batch_size
        return [
            (seed, i, min(size, draws - start)) for i, start in enumerate(range(0, draws, size))
        ]

    def joined(self, parts: Sequence[Draws]) -> Draws:
        return self.finish({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})

    def batch(self, seed: int, number: int, count: int) -> Draws:
        with np.errstate(all="ignore"):
            return self.draw(np.random.default_rng([seed, number]), count)


def limit_lags(lags: Lags) -> Lags:
    """The lags of a `limit`. A rule gives way to none, which is right for a random walk."""
    if lags.rule is None:
        return lags
    return Lags(None, 0, lags.max_lags, True) if lags.common else Lags()


def limit_variance(lrv: LongRunVariance) -> LongRunVariance:
    """The estimator of a `limit`. A rule gives way to the plain variance; a fixed width stays."""
    if isinstance(lrv.bandwidth, str):
        return IID
    return replace(lrv, prewhiten=False)


def shorter_lags(lags: Lags, share: float, kept: int = 0) -> Lags:
    """Lags for a grid that is ``share`` of the sample; up to ``kept`` of them are not cut."""
    if lags.rule:  # A rule keeps about Schwert's number, since its effect is scaled afterwards.
        kept = max(kept, 12)
    least = max(round(lags.min_lags * share), min(lags.min_lags, kept))
    most = max(round(lags.max_lags * share), min(lags.max_lags, kept))
    return lags._replace(min_lags=least, max_lags=most)


def shorter_variance(lrv: LongRunVariance, share: float) -> LongRunVariance:
    """The estimator for a grid that is ``share`` of the sample."""
    if isinstance(lrv.bandwidth, str):
        return lrv
    if lrv.bandwidth * share <= 1:
        return replace(IID, prewhiten=lrv.prewhiten)
    return replace(lrv, bandwidth=lrv.bandwidth * share)


def parsimonious(lags: Lags) -> bool:
    """Whether the rule seldom chooses a lag that is not there, so that its effect soon fades."""
    return lags.rule in ("aic", "bic") and not lags.common
