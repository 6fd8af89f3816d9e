"""Where a null distribution comes from: the standard source, a simulation, or a bootstrap.

    by default            the exact law or the textbook's limit; failing those, a simulation
    draws=                a simulation at this very length, with Gaussian shocks
    pvalue="bootstrap"    the test repeated on series rebuilt from the data's own shocks

A simulated p-value is a rank among B draws over B + 1, interpolated between draws. So it is never
below 1 / (B + 1).
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tsbreaks import limits
from tsbreaks.errors import check_choice, check_integer, refuse_options
from tsbreaks.hypotheses.options import Options
from tsbreaks.nulls.distribution import Distribution, Empirical
from tsbreaks.nulls.experiment import SEED, Draws, Experiment
from tsbreaks.nulls.resampling import Resamples
from tsbreaks.nulls.simulated import check_cost, distributions_of, null_distribution
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.parallel import run_batches

# With fewer draws there is no 1% critical value.
_MIN_DRAWS = {"standard": 200, "bootstrap": 99}
# A bootstrap takes the first of these that is quick. One less than a round number makes the
# tests at the usual levels exact (Davidson and MacKinnon 2000).
_BOOTSTRAP_DRAWS = (999, 499, 199)
# A bootstrap that takes no longer than this counts as quick.
QUICK = 2e6  # microseconds
# A first look, when only the decision is wanted. Its least p-value, 0.005, can settle a test at 5%.
PILOT_DRAWS = 199


def quick_draws(cost: float) -> int:
    """How many draws of so many microseconds to take, if the user has not said."""
    quick = (count for count in _BOOTSTRAP_DRAWS if count * cost <= QUICK)
    return next(quick, _BOOTSTRAP_DRAWS[-1])


def settles(pvalue: float, alpha: float) -> bool:
    """Whether a pilot's p-value is so far from the level that more draws would hardly cross it."""
    return alpha > 0.025 and (pvalue <= alpha / 5 or pvalue >= 3 * alpha)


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
    """The standard distribution; with ``draws`` a Monte Carlo one; or a bootstrap.

    ``shared`` draws were meant for several tests, so an exact one passes them over.
    """

    bootstrap: bool = False
    draws: int | None = None
    seed: int = SEED
    shared: bool = False

    @classmethod
    def of(cls, options: Options) -> PValueMethod:
        kind = check_choice(
            "pvalue", "standard" if options.pvalue is None else options.pvalue, _MIN_DRAWS
        )
        draws = options.draws
        if draws is not None:
            draws = check_integer("draws", draws, _MIN_DRAWS[kind], limits.DRAWS)
        seed = SEED if options.seed is None else check_integer("seed", options.seed)
        return cls(kind == "bootstrap", draws, seed, options.shared_draws)

    @property
    def gaussian_draws(self) -> int | None:
        return None if self.bootstrap else self.draws

    @property
    def standard(self) -> bool:
        return self.draws is None and not self.bootstrap

    def distribution(self, reference: Reference) -> Distribution:
        """The distribution under Gaussian shocks."""
        draws = self.draws
        source = reference.finite
        if draws is not None and source is None and not self.shared:
            refuse_options("a test whose null distribution is exact", draws=draws)
        if draws is None or source is None:
            draws = None
            source = reference.standard or source
        if isinstance(source, Experiment):
            return null_distribution(source, reference.statistic, draws, self.seed)
        assert source is not None
        return source

    def resampled(
        self, resampler: Resamples, statistics: Callable[[Array], Draws], cost: float
    ) -> dict[str, Empirical]:
        """The bootstrap distribution of each statistic. It belongs to one series: never cache it.

        ``cost`` is the microseconds that ``statistics`` takes for one series.
        """
        draws = self.draws or quick_draws(cost)
        check_cost(cost, draws)

        def batch(number: int, count: int) -> Draws:
            with np.errstate(all="ignore"):
                return statistics(resampler.draw(np.random.default_rng([self.seed, number]), count))

        # Batches bound the memory. Their size depends on the length alone, and so do the series.
        sizes = [part.stop - part.start for part in batches(draws, 8 * resampler.size)]
        parts = run_batches(batch, list(enumerate(sizes)), label="Bootstrapping", cost=draws * cost)
        values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return distributions_of(values, f"{resampler.name} of these data, {draws:,} draws")


@dataclass(frozen=True)
class WholeProcedure(Experiment):
    """Any test, run as it is on series that ``generate`` makes from standard normal shocks.

    ``identity`` is all that the distribution depends on, and so its key in the cache.
    """

    identity: Hashable
    generate: Callable[[Array], Array] = field(compare=False)
    statistics: Callable[[Array], Draws] = field(compare=False)
    draw_cost: float

    @property
    def key(self) -> Hashable:
        return self.identity

    @property
    def grid(self) -> int:
        return self.terms.nobs

    @property
    def cost(self) -> float:
        return self.draw_cost

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        return self.statistics(self.generate(self.noise(rng, count)))
