"""Tests that some series help to predict others (Granger 1969).

In the VAR in levels, H0 is that the first k lags of the causes have no coefficients in the effects'
equations. The Wald statistic, with the residuals' covariance over their degrees of freedom, is χ²
with as many degrees of freedom as there are such coefficients. That needs stationary series, unless
the VAR is fitted with d further lags that are not tested (Toda and Yamamoto 1995). It then holds
for series that are integrated up to order d, be they cointegrated or not.

The bootstrap draws from the VAR without the causes in the effects' equations. Wald's statistic
depends on any change of variance, even under the bootstrap, so that ranks White's form of it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError, as_list, check_choice, check_integer
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.nulls.classical import chi_square, same_tail
from tsbreaks.nulls.tails import family_wise
from tsbreaks.numerics.linalg import Array
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    notes,
    number,
    plural,
    probability,
)
from tsbreaks.report.contract import Result
from tsbreaks.report.plots import canvas, statistic
from tsbreaks.report.result import TestResult, results_frame, shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.systems.johansen import SystemTest, is_explosive, second_opinions
from tsbreaks.systems.johansen_arrays import Var
from tsbreaks.systems.johansen_null import SystemResampler
from tsbreaks.systems.model import SystemModel
from tsbreaks.systems.rank_notes import model_notes, unit_root_pvalues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {"toda-yamamoto": "Toda-Yamamoto", "granger": "Granger"}
# The scores' covariance can be estimated for at most this many restrictions an observation.
_ROBUST_SHARE = 0.2
_PREDICTION = "Helping to predict is not causing: a third series, or foresight, can do that too."


@dataclass(frozen=True, kw_only=True)
class CausalityOptions(Options):
    cause: str | Sequence[str] | None = None
    effect: str | Sequence[str] | None = None
    integration: int | None = None


def _places(model: SystemModel, given: Any) -> list[int]:
    names = as_list(given)
    for name in (name for name in model.exogenous_names if name in map(str, names)):
        raise TsbreaksError(f"The model takes {name} as given. To test it, put it before '~'.")
    if not names:
        raise TsbreaksError("A list of causes or of effects must name at least one series.")
    return sorted({model.names.index(check_choice("series", name, model.names)) for name in names})


class CausalityTest(SystemTest):
    """A side that is not named is all the other series."""

    family = "causality test"
    symbol = "chi-square"

    def __init__(self, method: str, model: SystemModel, options: CausalityOptions) -> None:
        count = len(model.names)
        super().__init__(model.for_rank(count), options, count)
        self.name = _NAMES[method]
        self.extra = 0
        if method == "granger":
            options.refuse("the 'granger' test, which is for stationary series", "integration")
        else:
            given = 1 if options.integration is None else options.integration
            self.extra = check_integer("integration", given, 1, 2)
        causes, effects = (
            None if side is None else _places(model, side)
            for side in (options.cause, options.effect)
        )
        self.causes = causes or [i for i in range(count) if i not in (effects or ())]
        self.effects = effects or [i for i in range(count) if i not in self.causes]
        if set(self.causes) & set(self.effects) or not (self.causes and self.effects):
            raise TsbreaksError("The cause and the effect must be different series of the system.")
        longer = replace(self.model, order=self.model.order + self.extra)
        longer.checked(lambda: longer.evidence)
        self.df = self.model.order * len(self.causes) * len(self.effects)
        cause, effect = (
            words.joined(model.names[i] for i in s) for s in (self.causes, self.effects)
        )
        several = len(self.causes) > 1
        self.null = f"{cause} {'do' if several else 'does'} not help to predict {effect}"
        self.alternative = f"{cause} {'help' if several else 'helps'} to predict {effect}"

    def _measured(self, statistic: Callable[..., Array], y: Array) -> Array:
        """Draws may choose other orders, so each statistic is put on the scale of the data's."""

        def at(var: Var, y: Array) -> Array:
            if var.order + self.extra > self.model.highest_order:
                return np.full(len(y), np.nan)
            longer = self.model.var_of(var.order + self.extra)
            values = statistic(longer, y, self.causes, self.effects, var.order)
            return same_tail(values, var.order * len(self.causes) * len(self.effects), self.df)

        return self.model.at_own_order(at, y)

    def run(self, y: Array) -> Outcome:
        lags = np.full(len(y), self.model.order)
        return Outcome({self.statistic: self._measured(Var.exclusion, y)}, lags)

    @cached_property
    def _scale(self) -> float:
        """The data's Wald statistic over their robust one."""
        robust = self._measured(Var.robust_exclusion, self.series)
        return float(self.outcome.statistics[self.statistic][0] / robust[0])

    def statistics(self, y: Array) -> dict[str, Array]:
        """The bootstrap ranks the robust statistic, in the units of the one that is reported."""
        if self.df > _ROBUST_SHARE * self.model.var.nobs:
            return super().statistics(y)
        return {self.statistic: self._scale * self._measured(Var.robust_exclusion, y)}

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, standard=chi_square(self.df))

    @cached_property
    def own_resampler(self) -> SystemResampler:
        model, var = self.model, self.model.generous
        free = Var(var.order, var.restricted[:0], np.vstack([var.restricted, var.free]))
        return SystemResampler(model.y, free, free.fit_without(model.y, self.causes, self.effects))

    @cached_property
    def _integrated(self) -> list[str]:
        pvalues = zip(self.model.names, unit_root_pvalues(self.model, self.model.y), strict=True)
        return [name for name, pvalue in pvalues if not pvalue < 0.05]

    def describe(self, name: str) -> Description:
        model = self.model
        tested = plural(model.order, "lag")
        if self.extra:
            tested += f", beside {self.extra} more for series that are at most I({self.extra})"
        setting = [model.setting[0], ("Tested", tested)]
        details = {"df": self.df, "cause": [model.names[i] for i in self.causes]}
        details["effect"] = [model.names[i] for i in self.effects]
        described = Description(model.var.nobs - self.extra, setting, details, model_notes(model))
        if is_explosive(model, estimated := model.var.fit(model.y, self.rank)):
            described.notes.append(
                f"The estimated system is explosive, with a root of {estimated.largest_root:.3f}, "
                "which neither test allows for. Take logarithms of any series that grows."
            )
        if not self.extra and self._integrated:
            described.notes.append(
                say(
                    "This test needs stationary series, but a unit root is not rejected in {}, so "
                    "its p-value may be far too small. Use {}.",
                    words.joined(self._integrated),
                    Option("method", "toda-yamamoto"),
                )
            )
        return described


@dataclass(frozen=True, eq=False, repr=False)
class Causality(Result):
    """The test of every pair, as `System.causality_test` returns it if no series is named.

    Attributes
    ----------
    tests : dict of tuple to TestResult
        By ``(cause, effect)``. Each is given the past of all the other series.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> system = tsb.fit_system("lrm + lry + ibo ~ 1", tsb.datasets.load("denmark"), order=2)
    >>> round(system.causality_test().tests["ibo", "lrm"].statistic, 2)
    11.27
    """

    _answer = ("links",)

    tests: dict[tuple[str, str], TestResult]

    @classmethod
    def of(cls, names: list[str], test: Callable[[str, str], TestResult]) -> Causality:
        return cls(
            {(cause, effect): test(cause, effect) for cause, effect in permutations(names, 2)}
        )

    @property
    def links(self) -> tuple[tuple[str, str], ...]:
        """The pairs that reject at 5%; by the bootstrap, if the summary shows that."""
        return tuple(pair for pair, test in self._trusted[1].items() if test.reject())

    @property
    def _first(self) -> TestResult:
        return next(iter(self.tests.values()))

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        return self._first.notes

    def to_frame(self) -> pd.DataFrame:
        """A row for each ``cause`` and ``effect``, with the summary's ``bootstrap_pvalue``, if any.

        ``holm`` adjusts that, or else ``pvalue``, for the number of tests.
        """
        table = results_frame(dict(enumerate(self.tests.values())), "test").reset_index(drop=True)
        trusted = np.array([test.pvalue for test in self._trusted[1].values()])
        table["bootstrap_pvalue"] = np.nan if self._trusted[1] is self.tests else trusted
        pairs = pd.DataFrame(list(self.tests), columns=["cause", "effect"])
        return pairs.join(table).assign(holm=family_wise(trusted))

    @cached_property
    def _trusted(self) -> tuple[str, dict[tuple[str, str], TestResult]]:
        """Why the standard p-values are in doubt, and the tests that the conclusion rests on."""
        reasons, second = second_opinions(tuple(self.tests.values()))
        return reasons, dict(zip(self.tests, second, strict=True)) if second else self.tests

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw the p-values of the conclusion, and the ``notes``. Needs the ``plot`` extra."""
        named = {f"{cause} → {effect}": test for (cause, effect), test in self._trusted[1].items()}
        title = f"{self._first.name} causality tests: {dict(self._first._setting)['Formula']}"
        return canvas.noted(statistic.pvalues(ax, title, named), self.notes, notes)

    def summary(self) -> Summary:
        """Every pair, and in words which series help to predict which."""
        reasons, trusted = self._trusted
        both = trusted is not self.tests
        holm = self.to_frame()["holm"]
        rows: list[list[Cell]] = [
            [*pair, number(test.statistic), shown_pvalue(test)] for pair, test in self.tests.items()
        ]
        for row, test, adjusted in zip(rows, trusted.values(), holm, strict=True):
            row += [*([shown_pvalue(test)] if both else []), probability(adjusted)]
        headers = ["Cause", "Effect", "chi-square", "p-value", *["Bootstrap p"] * both, "Holm p"]
        legend = f"Null distribution: {self._first.null_distribution.source}."
        if both:
            legend += f" The bootstrap's are the ones to trust, since these data have {reasons}."
        elif reasons:
            legend += say(
                " These data have {}, so check with {}.", reasons, Option("pvalue", "bootstrap")
            )
        legend += f" Holm's allow for making {len(rows)} tests."
        found = [test.alternative for test in trusted.values() if test.reject()]
        verdict = "At the 5% level no series is found to help predict another."
        if found:
            verdict = f"At the 5% level, test by test: {'; '.join(found)}. {_PREDICTION}"
        hypothesis = ("H0", "the cause does not help to predict the effect, given the others")
        blocks: list[Block] = [
            Fields([hypothesis, *self._first._setting]),
            Table(headers, rows, labels=2),
            Paragraph(legend),
            Paragraph(verdict, "Conclusion"),
            *notes(self.notes),
        ]
        return Summary(f"{self._first.name} causality tests", blocks)
