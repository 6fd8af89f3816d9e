"""Johansen's tests of the cointegrating rank, and what all tests on a system share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsbreaks.advice import Option
from tsbreaks.errors import TsbreaksError
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.linalg import Array
from tsbreaks.report import words
from tsbreaks.report.blocks import plural
from tsbreaks.report.result import TestResult
from tsbreaks.systems.johansen_arrays import Coefficients, Restriction, Var, rank_statistics
from tsbreaks.systems.johansen_null import SystemResampler
from tsbreaks.systems.model import SystemModel

# The limits serve once there are this many observations for each coefficient on the lags.
_OBSERVATIONS_A_LAG = 25
# A bootstrap is refused if an estimated root would grow a shock this many times over the sample.
_EXPLOSIVE = 1e4


def is_explosive(model: SystemModel, estimated: Coefficients) -> bool:
    return bool(model.var.nobs * np.log(estimated.largest_root) > np.log(_EXPLOSIVE))


def require_stable(model: SystemModel, estimated: Coefficients) -> None:
    if is_explosive(model, estimated):
        raise TsbreaksError(
            "With rank {} the estimated system is explosive (a root of {:.3f}), so a bootstrap "
            "cannot rebuild it. Take logarithms, or try another {}.",
            min(estimated.alpha.shape),
            estimated.largest_root,
            Option("order"),
        )


class SystemTest(Procedure):
    """A test whose H0 has this ``rank``, and any ``restriction``."""

    tail: Tail = "upper"
    restriction: Restriction | None = None

    def __init__(self, model: SystemModel, options: Options, rank: int) -> None:
        super().__init__(model.design, options)
        self.model, self.rank = model, rank
        self.short_sample = max(150, _OBSERVATIONS_A_LAG * len(model.names) * model.order)

    @property
    def series(self) -> Array:
        return self.model.y[None]

    @property
    def cost(self) -> float:
        return self.model.cost

    @cached_property
    def own_resampler(self) -> SystemResampler:
        model, var = self.model, self.model.generous
        estimated = var.fit(model.y, self.rank, self.restriction)
        require_stable(model, estimated)
        return SystemResampler(model.y, var, estimated)

    def describe(self, name: str) -> Description:
        return Description(self.model.var.nobs, self.model.setting)


@dataclass(frozen=True, kw_only=True)
class RankOptions(Options):
    rank: int | None = None


class RankTest(SystemTest):
    """Johansen's test that there are at most ``rank`` relations."""

    family = "test"

    def __init__(self, method: str, model: SystemModel, options: RankOptions) -> None:
        rank = options.rank or 0
        super().__init__(model.for_rank(rank), options, rank)
        self.statistic = method
        self.name = f"Johansen {method.replace('max-', 'maximum-')}"
        series, more = (
            words.joined([*model.names, *model.exogenous_names]),
            "at least " if method == "trace" else "",
        )
        relations = plural(rank, "cointegrating relation")
        self.null = (
            f"{series} have at most {relations}" if rank else f"{series} are not cointegrated"
        )
        self.alternative = f"{series} have {more}{plural(rank + 1, 'cointegrating relation')}"
        if rank + 1 == len(model.names) and not model.exogenous_names:
            self.alternative = f"{series} are stationary"

    def _outcome(self, evidence: Array) -> Outcome:
        statistics = {
            name: values[:, self.rank] for name, values in rank_statistics(evidence).items()
        }
        return Outcome(statistics, np.full(len(evidence), self.model.order - 1))

    def run(self, y: Array) -> Outcome:
        return self._outcome(self.model.at_own_order(Var.evidence, y))

    @cached_property
    def outcome(self) -> Outcome:
        return self._outcome(self.model.evidence)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(f"{name}({len(self.model.names) - self.rank})", self.model.limit)

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        eigenvalue = -np.expm1(-self.model.evidence[0, self.rank] / described.nobs)
        described.details |= {"eigenvalue": float(eigenvalue), "case": self.model.case}
        return described


def second_opinions(tests: tuple[TestResult, ...]) -> tuple[str, tuple[TestResult, ...]]:
    """Why the standard p-values are in doubt, and the bootstrap's if every test has one."""
    found: list[str] = []
    second = []
    for test in tests:
        opinion = test._second_opinion and test._second_opinion(bool(found))
        found += opinion.reasons if opinion else []
        if not opinion or opinion.pvalue is None or opinion.distribution is None:
            break
        second.append(replace(test, pvalue=opinion.pvalue, null_distribution=opinion.distribution))
    reasons = words.joined(dict.fromkeys(found)) if found else ""
    return reasons, tuple(second) if len(second) == len(tests) else ()
