"""Where a null distribution comes from: the standard source, or a simulation that was asked for."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tsbreaks import limits
from tsbreaks.errors import check_integer, refuse_options
from tsbreaks.hypotheses.options import Options
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.experiment import Draws, Experiment
from tsbreaks.nulls.simulated import null_distribution
from tsbreaks.numerics.linalg import Array

_MIN_DRAWS = 200  # With fewer, the 1% critical value is the most extreme draw.


class Reference(NamedTuple):
    """What a procedure knows of a statistic's distribution under Gaussian shocks.

    Attributes
    ----------
    statistic
        Its name among an experiment's draws.
    finite
        Its distribution at this sample size, if that has to be simulated.
    standard
        The exact distribution or the textbook's limit, which is preferred if there is one.
    """

    statistic: str
    finite: Experiment | Distribution | None = None
    standard: Experiment | Distribution | None = None


@dataclass(frozen=True)
class PValueMethod:
    """The standard distribution or, with ``draws``, a Monte Carlo one at the sample's length."""

    draws: int | None = None

    @classmethod
    def of(cls, options: Options) -> PValueMethod:
        if options.draws is None:
            return cls()
        return cls(check_integer("draws", options.draws, _MIN_DRAWS, limits.DRAWS))

    @property
    def standard(self) -> bool:
        return self.draws is None

    def distribution(self, reference: Reference) -> Distribution:
        source = reference.finite if self.draws else reference.standard or reference.finite
        if source is None:
            refuse_options("a test whose null distribution is exact", draws=self.draws)
        if isinstance(source, Experiment):
            return null_distribution(source, reference.statistic, self.draws)
        assert source is not None
        return source


@dataclass(frozen=True)
class WholeProcedure(Experiment):
    """Any test, run as it is on series that ``generate`` makes from standard normal shocks.

    ``identity`` is all that the distribution depends on, and so its key in the cache.
    """

    identity: Hashable
    generate: Callable[[Array], Array] = field(compare=False)
    statistics: Callable[[Array], Draws] = field(compare=False)
    one_by_one: bool = False

    @property
    def key(self) -> Hashable:
        return self.identity

    @property
    def grid(self) -> int:
        return self.terms.nobs

    @property
    def cost(self) -> float:
        # A typical regression takes 0.3 µs an observation, and building a design 2 ms.
        return 0.3 * self.terms.nobs + (2000 if self.one_by_one else 0)

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        return self.statistics(self.generate(self.noise(rng, count)))
