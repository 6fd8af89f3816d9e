"""The null distribution of an experiment: from a shipped table, or simulated and cached.

A table is used if one fits. Otherwise the experiment is run, on its grid if the series is longer,
and its quantiles are carried to the series' length as `experiment` describes. A p-value p from n
draws has the standard error √(p (1 - p) / n): at 0.05, from 0.005 with 2,000 draws to 0.0015 with
20,000.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError
from tsbreaks.nulls import tables
from tsbreaks.nulls.cache import NULLS
from tsbreaks.nulls.distribution import Distribution, Empirical
from tsbreaks.nulls.experiment import LABEL, SEED, Draws, Experiment
from tsbreaks.parallel import run_batches


def null_distribution(
    experiment: Experiment, statistic: str, draws: int | None = None, seed: int = SEED
) -> Distribution:
    """The distribution of one of the experiment's statistics. ``draws`` takes no short cut."""
    nobs = experiment.terms.nobs
    if draws is not None:
        return _cached(experiment, draws, seed, shortened=False)[statistic]
    if nobs > experiment.settled:
        experiment = experiment.limit()
    if tabulated := tables.look_up(experiment, statistic):
        distribution, length = tabulated
    else:
        short = experiment.shortened() if nobs > experiment.grid else experiment
        length = short.terms.nobs
        distribution = _cached(short, None, seed, shortened=length < nobs)[statistic]
    if length == nobs or experiment.limit() == experiment:
        return distribution
    # What a rule for lags or bandwidth adds fades as 1/T, so no length has a jump.
    return distribution.towards(
        null_distribution(experiment.limit(), statistic, None, seed), length / nobs
    )


def _cached(
    experiment: Experiment, draws: int | None, seed: int, *, shortened: bool
) -> dict[str, Empirical]:
    def simulate() -> dict[str, Empirical]:
        count = draws or _usual_draws(experiment)
        check_cost(experiment.cost, count)
        return _described(experiment, experiment.run(count, seed=seed), count, shortened)

    return NULLS.get((experiment.key, draws, seed, shortened), simulate)


def simulate_together(experiments: Iterable[Experiment], seed: int) -> None:
    """Have their usual distributions at hand. One run of all the batches keeps every core busy.

    Those with a table or a shorter grid are left to `null_distribution`.
    """
    plain = (e for e in experiments if e.label is None and e.terms.nobs <= e.grid)
    draws = {e: _usual_draws(e) for e in plain if (e.key, None, seed, False) not in NULLS}
    for experiment, count in draws.items():
        check_cost(experiment.cost, count)
    tasks = [(e, *task) for e, count in draws.items() for task in e.tasks(count, seed)]
    cost = sum(e.cost * count for e, count in draws.items())
    parts = run_batches(Experiment.batch, tasks, label=LABEL, cost=cost)
    for experiment, count in draws.items():
        own = [part for task, part in zip(tasks, parts, strict=True) if task[0] is experiment]
        described = partial(_described, experiment, experiment.joined(own), count, False)
        NULLS.get((experiment.key, None, seed, False), described)


class TooSlow(TsbreaksError):
    """A simulation past the limit. A test that knows a likelier cause can name it instead."""


def check_cost(cost: float, draws: int) -> None:
    """Refuse ``draws`` of ``cost`` microseconds each, if they would pass the limit on time."""
    minutes = draws * cost / 60e6
    if minutes > limits.SIMULATION_MINUTES:
        raise TooSlow(
            f"Simulating this null distribution would take about {minutes:,.0f} minutes; the "
            f"limit is {limits.SIMULATION_MINUTES}. Use fewer lags, terms, breaks or draws."
        )


def _usual_draws(experiment: Experiment) -> int:
    """As many as are quick. The cost is a formula, so every machine takes the same number."""
    budgets = (20_000, experiment.budget), (10_000, experiment.budget), (5_000, 5e6)
    return next((draws for draws, budget in budgets if draws * experiment.cost <= budget), 2_000)


def _described(
    experiment: Experiment, draws: Draws, count: int, shortened: bool
) -> dict[str, Empirical]:
    grid = f" on a grid of {experiment.terms.nobs:,} points" if shortened else ""
    return distributions_of(draws, f"simulated for this formula{grid}, {count:,} draws")


def distributions_of(draws: Draws, source: str) -> dict[str, Empirical]:
    """Each statistic's distribution. If a tenth of its draws fail, the rest cannot stand for it."""
    distributions = {}
    for name, values in draws.items():
        if np.isfinite(values).mean() < 0.9:
            raise TsbreaksError(
                "The test is undefined for this formula: too few observations are left for its "
                "regressions, or the series changes too seldom. Use fewer terms or lags, or a "
                "longer sample."
            )
        distributions[name] = Empirical.from_draws(values, source)
    return distributions
