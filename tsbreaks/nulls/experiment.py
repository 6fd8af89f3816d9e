"""A Monte Carlo experiment: how to draw a test's statistics under its null hypothesis."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, TypeVar

import numpy as np

from tsbreaks.nulls.parallel import run_tasks
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array

SEED = 19_811_201
E = TypeVar("E", bound="Experiment")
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
        """Roughly, the microseconds that one draw takes."""

    @property
    def settled(self) -> int:
        """Past this length, the choice of lags or bandwidth no longer moves the distribution."""
        return 1000

    @property
    def grid(self) -> int:
        """The longest series that is simulated on demand."""
        return 1000

    @property
    def batch_size(self) -> int:
        return int(np.clip(min(50_000 / self.cost, 400_000 / self.terms.nobs), 1, 1000))

    @property
    def label(self) -> str | None:
        """What a shipped table of this experiment would be called, whatever its length."""
        return None

    def limit(self: E) -> E:
        """The experiment without the choices that a long series makes irrelevant."""
        return self

    def shortened(self: E) -> E:
        return replace(self, terms=self.terms.shortened(self.grid))

    def finish(self, draws: Draws) -> Draws:
        """Add the statistics that depend on the distribution of others."""
        return draws

    def noise(self, rng: np.random.Generator, *shape: int) -> Array:
        return rng.standard_normal((*shape, self.terms.nobs))

    def walks(self, rng: np.random.Generator, *shape: int) -> Array:
        steps = self.noise(rng, *shape)
        return np.cumsum(steps, axis=-1, out=steps)

    def run(self, draws: int, *, size: int | None = None, n_jobs: int = 1) -> Draws:
        """Each batch has a seed of its own, so the workers do not change the result."""
        size = size or self.batch_size
        tasks = [(i, min(size, draws - start)) for i, start in enumerate(range(0, draws, size))]
        parts = run_tasks(self._batch, tasks, label="Simulating the null", n_jobs=n_jobs)
        return self.finish({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})

    def _batch(self, number: int, count: int) -> Draws:
        with np.errstate(all="ignore"):
            return self.draw(np.random.default_rng([SEED, number]), count)
