"""What all tests share, and the one door to a p-value.

A procedure is set up for a design, runs on a batch of series, and reports on one of them.

Its `run` is a function S of a series, with every choice of lags, bandwidth and dates inside it. For
a test that rejects in the upper tail,

    p-value = P(S(y*) > S(y)),

where y* obeys H0. For the standard p-value y* has Gaussian shocks, and `reference` names a formula
or a simulation. For the bootstrap, `resampler` rebuilds y* from the shocks of y itself.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.pvalues import (
    PILOT_DRAWS,
    QUICK,
    PValueMethod,
    Reference,
    WholeProcedure,
    settles,
)
from tsbreaks.nulls.distribution import Distribution, Empirical
from tsbreaks.nulls.resampling import Resampler, Resamples
from tsbreaks.nulls.tails import Tail, tail_probability
from tsbreaks.numerics.deterministics import digest
from tsbreaks.numerics.kernels import KERNELS
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, plural
from tsbreaks.report.result import Details, PathKind, SecondOpinion, TestResult

# In microseconds: an observation in a typical regression, and building a design for one series.
REGRESSION_COST = 0.3
REBUILD_COST = 2000
# A sieve needs this many residual degrees of freedom.
BOOTSTRAP_DF_RESID = 10
# A bootstrap needs so many shocks, whose signs then give 4,096 different series.
_BOOTSTRAP_MOVES = 12
# Stability tests take noise to be stationary however persistent it looks, short of this.
MAX_PERSISTENCE = 0.97


@dataclass
class Outcome:
    """A test's numbers, in arrays with one item for each series.

    Attributes
    ----------
    statistics
        By name; NaN where one is undefined.
    cuts
        The positions of the breaks that the test estimated, shape (series, breaks).
    """

    statistics: dict[str, Array]
    lags: Array | None = None
    bandwidth: Array | None = None
    cuts: Array | None = None
    extras: dict[str, Any] = field(default_factory=dict)

    @property
    def chosen_lags(self) -> int:
        """Those of the first series."""
        assert self.lags is not None
        return int(self.lags[0])

    @classmethod
    def with_kernel(
        cls, statistics: dict[str, Array], lrv: LongRunVariance, bandwidth: Array, **extras: Any
    ) -> Outcome:
        """The lags are the autocovariances that have weight, if the kernel cuts them off."""
        lags = np.ceil(bandwidth).astype(int) - 1 if KERNELS[lrv.kernel].bounded else None
        return cls(statistics, lags, bandwidth, extras=extras)

    @classmethod
    def joined(cls, singles: Sequence[Outcome]) -> Outcome:
        """One outcome from those of single series, whose numbers of breaks may differ."""
        first = singles[0]
        outcome = cls(
            {
                name: np.concatenate([o.statistics[name] for o in singles])
                for name in first.statistics
            }
        )
        for name in ("lags", "bandwidth"):
            if getattr(first, name) is not None:
                setattr(outcome, name, np.concatenate([getattr(o, name) for o in singles]))
        if first.cuts is not None:
            outcome.cuts = np.fromiter((o.cuts[0] for o in singles if o.cuts is not None), object)
        return outcome


class Claim(NamedTuple):
    """What one statistic tests, in words."""

    name: str
    symbol: str
    null: str
    alternative: str
    tail: Tail


@dataclass
class Description:
    """What a report adds to the numbers. ``cuts`` replaces the dates that it would give."""

    nobs: int
    setting: list[tuple[str, Cell]] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    tables: list[Block] = field(default_factory=list)
    cuts: Sequence[int] | None = None
    path_kind: PathKind = "extreme"
    conclusion: str = ""  # if the p-value does not tell it all


class Procedure(ABC):
    """One test on one design. Its constructor checks the options, and refuses what is invalid.

    The same ``run`` serves a user's series, ``screen`` and ``simulate``. ``statistic`` names the
    one of its statistics that is reported unless another is asked for.
    """

    name: str
    family = "test"
    statistic = "statistic"
    symbol = "Statistic"
    null: str
    alternative: str
    tail: Tail
    # Whether a unit root drives the series under H0.
    integrated = False
    # Whether series of a batch share null distributions, as `null_groups` tells.
    shared_null = True
    # Whether trim= has an effect.
    trims = False
    # Below this length, asymptotic p-values and choices of lags distort even Gaussian data.
    short_sample = 100
    undefined = (
        "The statistic is undefined for these data: the test's regression is singular or fits "
        "exactly, as when the series is mostly constant or wholly regular. Try fewer lags."
    )

    def __init__(self, design: Design, options: Options) -> None:
        self.design = design
        self.options = options
        self.pvalues = PValueMethod.of(options)

    @property
    def series(self) -> Array:
        """The series that `result` reports on, shape (1, T)."""
        return self.design.y[None]

    @abstractmethod
    def run(self, y: Array) -> Outcome:
        """Compute the statistics of each row of ``y``, shape (series, T)."""

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        """A statistic's null distribution for one series; by default, `run` on simulated ones."""
        terms = self.design.deterministics
        return Reference(
            name,
            WholeProcedure(terms, self.identity, self.null_series, self.statistics, self.cost),
        )

    @property
    def identity(self) -> tuple[object, ...]:
        """What tells this test on this design from all others."""
        design = self.design
        return repr(type(self)), self.name, repr(self.options), design.trim, digest(design.matrix)

    def null_series(self, shocks: Array) -> Array:
        """Series under H0 from standard normal shocks, both of shape (series, T)."""
        return shocks.cumsum(axis=-1) if self.integrated else shocks

    def resampler(self, y: Array) -> Resampler:
        """How to rebuild series under H0 from the residuals of ``y``, shape (T,).

        ``y`` need not be the design's own series, which in ``screen`` is a placeholder.
        """
        raise TsbreaksError(f"The {self.name} test has no sound bootstrap.")

    @property
    def cost(self) -> float:
        """Roughly, the microseconds that `statistics` takes for one series."""
        return REGRESSION_COST * self.design.nobs

    def statistics(self, y: Array) -> dict[str, Array]:
        """What a simulation or a bootstrap computes on its series, each of shape (series,)."""
        return self.run(y).statistics

    def claim(self, name: str) -> Claim:
        return Claim(self.name, self.symbol, self.null, self.alternative, self.tail)

    def describe(self, name: str) -> Description:
        """What the report says beside the numbers of `outcome`."""
        return Description(self.design.nobs)

    def describe_kernel(self, nobs: int, lrv: LongRunVariance) -> Description:
        """The same for a test whose outcome holds a kernel's bandwidth, and any variance."""
        outcome = self.outcome
        assert outcome.bandwidth is not None
        described = Description(nobs, [words.variance_row(lrv, float(outcome.bandwidth[0]))])
        if "variance" in outcome.extras:
            described.details["long_run_variance"] = float(outcome.extras["variance"][0])
        return described

    def cautions(self, pvalue: float) -> list[str]:
        """Notes that depend on the p-value, which is NaN if the statistic is undefined."""
        return []

    @cached_property
    def outcome(self) -> Outcome:
        """That of the design's own series."""
        with np.errstate(all="ignore"):
            return self.run(self.series)

    def require_bootstrap_length(self) -> None:
        needed = len(self.design.columns) + BOOTSTRAP_DF_RESID
        if self.design.nobs < needed:
            raise TsbreaksError(
                f"A bootstrap needs at least {needed} observations with this formula; there are "
                f"{self.design.nobs}."
            )

    def checked_resampler(self, y: Array) -> Resampler:
        self.require_bootstrap_length()
        require_shocks(moves(y), "The series moves")
        return self.resampler(y)

    @cached_property
    def own_resampler(self) -> Resamples:
        return self.checked_resampler(self.series[0])

    @cached_property
    def _own_bootstrap(self) -> dict[str, Empirical]:
        """Also beside a standard p-value, whose draws are then not the bootstrap's."""
        method = (
            self.pvalues if self.pvalues.bootstrap else PValueMethod(True, seed=self.pvalues.seed)
        )
        return self.resampled(method, self.own_resampler)

    def resampled(self, method: PValueMethod, resampler: Resamples) -> dict[str, Empirical]:
        """Each statistic's bootstrap distribution."""
        return method.resampled(resampler, self.statistics, self.cost)

    def distribution(self, name: str) -> Distribution:
        """The null distribution of one of the statistics in `outcome`."""
        if self.pvalues.bootstrap:
            return self._own_bootstrap[name]
        return self.pvalues.distribution(self.reference(name, self.outcome, 0))

    def doubts(self) -> list[str]:
        """What the data have that the standard p-value does not allow for, besides few rows."""
        return self.own_resampler.oddities()

    def second_opinion(self, name: str, anyway: bool = False) -> SecondOpinion | None:
        """The bootstrap p-value, if the data give a reason to doubt the standard one."""
        try:
            reasons = self.doubts()
            if self.design.nobs < self.short_sample:
                reasons.insert(0, "a short sample")
            if (
                not (reasons or anyway) or self.cost * 199 > 2 * QUICK
            ):  # Printing must not take minutes.
                return SecondOpinion(tuple(reasons)) if reasons else None
            distribution = self._own_bootstrap[name]
        except TsbreaksError:
            return None
        (value,) = self.outcome.statistics[name]
        pvalue = float(tail_probability(distribution, value, self.claim(name).tail))
        return SecondOpinion(tuple(reasons), pvalue, distribution)

    def pvalue(self, name: str) -> float:
        (value,) = self.outcome.statistics[name]
        return float(tail_probability(self.distribution(name), value, self.claim(name).tail))

    def pvalues_of(self, values: Array, distribution: Distribution) -> Array:
        """For parts of the statistic that have its tail, such as those of a panel's units."""
        return tail_probability(distribution, values, self.claim(self.statistic).tail)

    def rejects(self, alpha: float) -> bool:
        """The decision alone, which a small simulation settles in most cases."""
        name = self.statistic
        pilot = replace(self.pvalues, draws=PILOT_DRAWS)
        (value,) = self.outcome.statistics[name]
        if self.pvalues.draws is not None or not np.isfinite(value):
            return self.result().reject(alpha)
        distribution: Distribution
        if pilot.bootstrap:
            distribution = self.resampled(pilot, self.own_resampler)[name]
        else:
            reference = self.reference(name, self.outcome, 0)
            simulated = reference.standard is None and self.cost * PILOT_DRAWS < QUICK / 20
            distribution = (pilot if simulated else self.pvalues).distribution(reference)
        pvalue = float(tail_probability(distribution, value, self.claim(name).tail))
        return (pvalue if settles(pvalue, alpha) else self.pvalue(name)) < alpha

    def null_groups(self, outcome: Outcome, items: Array) -> list[Array]:
        """Some series of a batch, in groups that have one `reference`."""
        return [items]

    def evaluate(self, y: Array) -> tuple[Outcome, Array]:
        """Run the test on a batch: the outcome, and the p-values of `statistic`.

        The p-values have shape (series,), with NaN where the statistic is undefined.
        """
        with np.errstate(all="ignore"):
            outcome = self.run(y)
        values = outcome.statistics[self.statistic]
        tail = self.claim(self.statistic).tail
        pvalues = np.full(len(y), np.nan)
        sound = np.flatnonzero(np.isfinite(values))
        alike = self.shared_null and not self.pvalues.bootstrap
        for items in self.null_groups(outcome, sound) if alike and sound.size else sound[:, None]:
            item = int(items[0])
            distribution: Distribution
            if self.pvalues.bootstrap:
                drawn = self.resampled(self.pvalues, self.checked_resampler(y[item]))
                distribution = drawn[self.statistic]
            else:
                distribution = self.pvalues.distribution(
                    self.reference(self.statistic, outcome, item)
                )
            pvalues[items] = tail_probability(distribution, values[items], tail)
        return outcome, pvalues

    def heading(self, estimated: Sequence[int]) -> list[tuple[str, Cell]]:
        return [*words.heading(self.design), *words.break_rows(self.design, estimated)]

    def sample_notes(self, cuts: Sequence[int]) -> list[str]:
        return words.design_notes(self.design, cuts)

    def result(self, name: str | None = None) -> TestResult:
        """The report on the design's own series, for one statistic."""
        name = name or self.statistic
        design = self.design
        outcome = self.outcome
        claim = self.claim(name)
        statistic = float(outcome.statistics[name][0])
        if not np.isfinite(statistic):
            raise TsbreaksError(next(iter(self.cautions(np.nan)), self.undefined))
        distribution = self.distribution(name)
        pvalue = float(tail_probability(distribution, statistic, claim.tail))
        described = self.describe(name)
        estimated = [] if outcome.cuts is None else outcome.cuts[0].tolist()
        cuts = sorted({*design.known.break_cuts, *estimated})
        notes = [*self.sample_notes(cuts), *described.notes, *self.cautions(pvalue)]
        if self.options.trim is not None and not self.trims:
            notes.append(
                say("{} has no effect here: this test searches for no date.", Option("trim"))
            )
        return TestResult(
            name=claim.name,
            statistic=statistic,
            pvalue=pvalue,
            null=claim.null,
            alternative=claim.alternative,
            null_distribution=distribution,
            tail=claim.tail,
            nobs=int(described.nobs),
            lags=None if outcome.lags is None else int(outcome.lags[0]),
            bandwidth=None if outcome.bandwidth is None else float(outcome.bandwidth[0]),
            break_dates=design.dates(cuts if described.cuts is None else described.cuts),
            details=Details(described.details),
            notes=tuple(dict.fromkeys(notes)),
            _family=self.family,
            _symbol=claim.symbol,
            _setting=(*self.heading(estimated), *described.setting),
            _tables=tuple(described.tables),
            _path_kind=described.path_kind,
            _conclusion=described.conclusion,
            _bootstrap=self.pvalues.bootstrap,
            _second_opinion=None if self.pvalues.bootstrap else partial(self.second_opinion, name),
        )


def moves(y: Array) -> Array:
    """Whether each change of a series, on the last axis, differs from its usual one."""
    changes = np.diff(y)
    unusual = np.abs(changes - np.median(changes, axis=-1, keepdims=True))
    return unusual > 1e-9 * np.ptp(changes, axis=-1, keepdims=True)


def require_shocks(moving: Array, subject: str) -> None:
    """Random signs on a few shocks give only a few different series."""
    count = int(np.count_nonzero(moving))
    if count < min(_BOOTSTRAP_MOVES, (len(moving) + 1) / 2):
        raise TsbreaksError(
            f"{subject} only {plural(count, 'time')}, which is too few shocks for a bootstrap."
        )


def builds(make: Callable[[], object]) -> bool:
    """Whether a test takes this design, so that advice may name it."""
    try:
        make()
    except TsbreaksError:
        return False
    return True
