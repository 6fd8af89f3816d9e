"""Tests of restrictions on α and β."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError, as_list, check_choice
from tsbreaks.hypotheses.options import Options, RestrictionOptions
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.wald import read_restrictions
from tsbreaks.nulls.classical import chi_square
from tsbreaks.numerics.linalg import Array, collinear_rows
from tsbreaks.report import words
from tsbreaks.report.blocks import plural
from tsbreaks.systems.johansen import SystemTest
from tsbreaks.systems.johansen_arrays import Restriction, Var, log_ratios
from tsbreaks.systems.model import SystemModel
from tsbreaks.systems.ranked import Ranked


@dataclass(frozen=True, kw_only=True)
class ExogeneityOptions(Options):
    series: str | Sequence[str] | None = None


class RestrictionTest(SystemTest):
    """The likelihood ratio of Johansen and Juselius (1990) for restrictions on every relation."""

    name = "Likelihood-ratio"
    symbol = "LR"

    def __init__(
        self, model: SystemModel, options: Options, rank: int, restriction: Restriction, null: str
    ) -> None:
        super().__init__(model, options, rank)
        self.restriction = restriction
        rows, kept = restriction.space.shape
        self.df = rank * (rows - kept + len(restriction.exogenous))
        self.null, self.alternative = null, "the restriction fails"

    def _ratio(self, var: Var, y: Array) -> Array:
        assert self.restriction is not None
        count, lower = y.shape[-2], var.factor(y)
        free = log_ratios(lower, count)
        held = log_ratios(self.restriction.applied(lower), count - len(self.restriction.exogenous))
        return np.maximum(var.nobs * (free[:, : self.rank] - held[:, : self.rank]).sum(axis=1), 0)

    def run(self, y: Array) -> Outcome:
        return Outcome({self.statistic: self.model.at_own_order(self._ratio, y)})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, standard=chi_square(self.df))

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        described.setting.append(("Rank", str(self.rank)))
        described.details["restrictions"] = self.df
        return described


def on_relations(subject: Ranked, options: RestrictionOptions) -> RestrictionTest:
    """Numbers are relative to the first series' coefficient, which is one unless it is given."""
    model, rank = subject.model, subject.rank
    _require_relations(rank)
    text, weights, constants = read_restrictions(options.restrictions, model.level_names)
    if constants.any() and rank > 1:
        raise TsbreaksError(
            "With several relations, a restriction must hold for every combination of them, so it "
            "can equate coefficients or set them to zero, as in 'a = -b' or 'c = 0'."
        )
    scales = (constants != 0) & (weights[:, 0] != 0) & ~weights[:, 1:].any(axis=1)
    first = 1.0
    if scales.sum() == 1:  # As in "a = 2, b = -2", where a's number only sets the scale.
        first = float(constants[scales][0] / weights[scales][0, 0])
        weights, constants = weights[~scales], constants[~scales]
    weights = weights - np.outer(constants / first, np.eye(weights.shape[1])[0])
    if scales.sum() > 1 or not 0 < len(weights) <= weights.shape[1] or collinear_rows(weights):
        raise TsbreaksError(
            f"The restrictions {text!r} repeat each other, or only say how β is scaled."
        )
    # In the units of each variable's own variation, so that no series swamps another.
    lower = model.var.factor(model.y[None])[0, : weights.shape[1]]
    scale = np.linalg.norm(lower, axis=1)
    space = scipy.linalg.null_space(
        weights / scale / np.linalg.norm(weights / scale, axis=1)[:, None]
    )
    if np.linalg.matrix_rank(space[: len(model.names)], tol=1e-9) < rank:
        raise TsbreaksError(
            f"The restrictions {text!r} leave no room for {plural(rank, 'relation')}."
        )
    where = "the relation" if rank == 1 else "every relation"
    restriction = Restriction(space / scale[:, None], ())
    return RestrictionTest(model, options, rank, restriction, f"{text} in {where}")


def exclusion(model: SystemModel, rank: int, name: str) -> float:
    """The p-value of leaving a series out of every relation."""
    space = np.delete(np.eye(len(model.level_names)), model.names.index(name), axis=1)
    test = RestrictionTest(model, Options(), rank, Restriction(space, ()), "")
    return test.pvalue(test.statistic)


def on_adjustment(subject: Ranked, options: ExogeneityOptions) -> RestrictionTest:
    model, rank, series = subject.model, subject.rank, options.series
    _require_relations(rank)
    given = as_list(series)
    names = list(dict.fromkeys(check_choice("series", name, model.names) for name in given))
    if rank == len(model.names):
        raise TsbreaksError("At full rank every series adjusts, so none is weakly exogenous.")
    if not 0 < len(names) <= len(model.names) - rank:
        raise TsbreaksError(
            f"With rank {rank}, at least {rank} of the {len(model.names)} series must adjust. Name "
            f"from one to {len(model.names) - rank}."
        )
    restriction = Restriction(np.eye(len(model.level_names)), [*map(model.names.index, names)])
    null = f"{words.joined(names)} {'is' if len(names) == 1 else 'are'} weakly exogenous"
    test = RestrictionTest(model, options, rank, restriction, null)
    test.alternative = f"{' or '.join(names)} adjusts to the relations"
    return test


def _require_relations(rank: int) -> None:
    if not rank:
        raise TsbreaksError(say("With {} there is no relation to restrict.", Option("rank", 0)))
