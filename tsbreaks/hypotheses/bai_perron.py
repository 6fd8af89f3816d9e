"""Bai and Perron's tests for the number of breaks, each computed when first asked for."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.break_dates import MAX_BREAKS, feasible_breaks, shortest_regime
from tsbreaks.estimation.regressors import regressor_cautions
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.stability import all_terms
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.simulated import null_law
from tsbreaks.nulls.stability import NextBreakNull, PartitionNull
from tsbreaks.nulls.tails import tail_probability
from tsbreaks.numerics.breaks.bai_perron import double_maxima, next_break, sup_f
from tsbreaks.numerics.breaks.partition import Partition, everything_breaks
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import extend
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report import words
from tsbreaks.report.blocks import plural
from tsbreaks.report.result import Details, TestResult

_JAGGED = ("seasonal", "fixed")


class BreakTests:
    """``design`` has its estimated break undated; ``found`` holds the best dates by number."""

    def __init__(
        self, design: Design, found: dict[int, Partition], hac: LongRunVariance | None
    ) -> None:
        self.design, self.found, self.hac = design, found, hac
        self.shortest = shortest_regime(design, design.trim)
        columns, self.breaking = design.moving
        kinds = ["fixed" if column.kind == "regressor" else column.kind for column in columns]
        steps = Deterministics(self.breaking.steps, tuple(kinds))
        known = tuple(tau / design.nobs for tau in design.break_cuts)
        self._changes = steps, self.breaking.ramp, design.trim, known

    @cached_property
    def _slow_terms(self) -> Deterministics:
        """The terms that shape the laws: those that break, and those that move slowly."""
        design, steps = self.design, self._changes[0]
        regressors = design.matrix[[column.kind == "regressor" for column in design.columns]]
        terms = design.deterministics.plus(regressors, "fixed")
        brief = terms.only("outlier").columns
        windows = brief[brief.mean(axis=1) > 0.02]
        kept = terms.without("outlier", *_JAGGED).plus(steps.only(*_JAGGED).columns, "fixed")
        others = extend(kept.basis, terms.only(*_JAGGED).columns)
        slow = Deterministics(others, ("fixed",) * len(others)).slow_part(
            min(10, design.nobs // 16)
        )
        return kept.plus(slow, "fixed").plus(windows, "outlier")

    @cached_property
    def _experiment(self) -> PartitionNull:
        terms, most = self._slow_terms, len(self.found)
        if not self.design.break_cuts and everything_breaks(terms.basis, self.breaking):
            if (
                terms.powers and not self.hac
            ):  # One simulation, or table, then serves every smaller max_breaks.
                most = max(most, feasible_breaks(self.design, MAX_BREAKS, self.design.trim)[-1])
        else:
            most = min(most, 2)
        pooled = bool(self.hac) and not everything_breaks(self.design.basis, self.breaking)
        return PartitionNull(terms, *self._changes, most, pooled, hac=self.hac)

    @property
    def tested(self) -> int:
        """The most breaks for which there is a null distribution."""
        return min(len(self.found), self._experiment.most)

    def _result(
        self,
        name: str,
        statistic: Any,
        law: Distribution,
        null: int,
        alternative: str,
        cuts: Any,
    ) -> TestResult:
        design = self.design
        return TestResult(
            name=f"Bai-Perron {name}",
            statistic=float(statistic),
            pvalue=float(tail_probability(law, statistic, "upper")),
            null=f"{design.response} has {plural(null, 'break') if null else 'no break'}",
            alternative=f"{design.response} has {alternative}",
            null_distribution=law,
            tail="upper",
            nobs=design.nobs,
            break_dates=design.dates(cuts),
            _symbol=name,
            _setting=tuple(words.heading(design)),
        )

    @cached_property
    def against_none(self) -> dict[str, TestResult]:
        y, basis, results = self.design.y[None], self.design.basis, {}
        for k in range(1, self.tested + 1):
            name, found = f"supF({k})", self.found[k]
            with np.errstate(all="ignore"):
                (value,) = sup_f(y, basis, self.breaking, found, self.hac)
            if not np.isfinite(value):
                raise TsbreaksError(
                    f"{name} is undefined, since a regime's errors have no variance. "
                    'Raise trim=, or use cov="ols".'
                )
            law = null_law(self._experiment, name)
            results[name] = self._result(name, value, law, 0, plural(k, "break"), found.cuts[0])
        if self.tested > 1:
            values = np.array([result.statistic for result in results.values()])
            critical = np.array([result.critical_values[0.05] for result in results.values()])
            for name, value in double_maxima(values, critical).items():
                law = null_law(self._experiment, f"{name}({self.tested})")
                results[name] = self._result(name, value, law, 0, f"1 to {self.tested} breaks", ())
        return results

    def splittable(self, count: int) -> bool:
        edges = sorted([0, *self.found[count].cuts[0], *self.design.break_cuts, self.design.nobs])
        return bool(np.diff(edges).max() >= 2 * self.shortest)

    def one_more(self, count: int) -> TestResult:
        """supF(l + 1 | l)."""
        design, cuts = self.design, self.found[count].cuts[0].tolist()
        setting = design.basis, self.breaking, cuts, self.shortest, design.break_cuts
        with np.errstate(all="ignore"):
            (value,) = next_break(design.y[None], *setting, self.hac)
        shares = tuple(tau / design.nobs for tau in cuts)
        law = null_law(
            NextBreakNull(all_terms(design), *self._changes, shares, hac=self.hac), "supF"
        )
        name, more = f"supF({count + 1}|{count})", plural(count + 1, "break")
        # Regimes that are fitted exactly give no evidence of a further break.
        return self._result(name, np.nan_to_num(value), law, count, more, cuts)

    @cached_property
    def results(self) -> Mapping[str, TestResult]:
        further = {
            f"supF({count + 1}|{count})": partial(self.one_more, count)
            for count in range(1, len(self.found))
            if self.splittable(count)
        }
        return Details({**self.against_none, **further})

    def sequential(self, alpha: float) -> int:
        """The first number of breaks that is not rejected."""
        for count in range(len(self.found)):
            result = self.results.get(f"supF({count + 1}|{count})" if count else "supF(1)")
            if result is None or not result.reject(alpha):
                return count
        return len(self.found)

    def notes(self) -> list[str]:
        notes = []
        if self.tested < len(self.found):
            notes.append(
                "Some slow terms do not break, so the null distributions of supF(k), UDmax and "
                "WDmax can be simulated for up to two breaks only."
            )
        if regressor_cautions(self.design, "ols"):
            notes.append(
                "Some regressors look integrated, and then these p-values need them to be strictly "
                'exogenous. stability_test() on a fit with method="fmols" does not.'
            )
        return notes
