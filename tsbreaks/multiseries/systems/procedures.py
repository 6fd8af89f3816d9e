"""The tests on a system: of its rank, and of restrictions on α and β."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.wald import read_restrictions
from tsbreaks.multiseries.systems.model import SystemModel
from tsbreaks.nulls.classical import chi_square
from tsbreaks.nulls.pretest import residual_pvalue
from tsbreaks.nulls.systems.rank import SystemResampler
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.linalg import Array, collinear_rows
from tsbreaks.numerics.systems.johansen import Restriction, Var, log_ratios, rank_statistics
from tsbreaks.report import words
from tsbreaks.report.blocks import plural

METHODS = {"trace": "trace", "max-eigenvalue": "maximum-eigenvalue"}
# The limits serve once there are this many observations for each coefficient on the lags.
_OBSERVATIONS_A_LAG = 25
# A bootstrap is refused if an estimated root would grow a shock this many times over the sample.
_EXPLOSIVE = 1e4
# The level at which one series alone must reject a unit root, to be named as stationary.
_STATIONARY = 0.025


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
        count, nobs = self.model.y.shape
        width = count * (max(self.model.order, self.model.max_order) + 1) + len(self.design.columns)
        # A QR decomposition; and a step through time, which a batch of short series shares.
        return nobs * (width * (0.02 + 0.0005 * width) + min(nobs * width / 30_000, 3))

    @cached_property
    def own_resampler(self) -> SystemResampler:
        model, var = self.model, self.model.generous
        estimated = var.fit(model.y, self.rank, self.restriction)
        if model.var.nobs * np.log(estimated.roots[0]) > np.log(_EXPLOSIVE):
            raise TsbreaksError(
                "With rank {} the estimated system is explosive (a root of {:.3f}), so a bootstrap "
                "cannot rebuild it. Take logarithms, or try another {}.",
                self.rank,
                estimated.roots[0],
                Option("order"),
            )
        return SystemResampler(model.y, var, estimated)

    def describe(self, name: str) -> Description:
        return Description(self.model.var.nobs, self.model.setting)


class RankTest(SystemTest):
    """Johansen's test that there are at most ``rank`` relations."""

    family = "test"

    def __init__(self, model: SystemModel, options: Options, rank: int, method: str) -> None:
        super().__init__(model, options, rank)
        self.statistic = check_choice("method", method, METHODS)
        self.name = f"Johansen {METHODS[method]}"
        series, more = words.joined(model.names), "at least " if method == "trace" else ""
        relations = plural(rank, "cointegrating relation")
        self.null = (
            f"{series} have at most {relations}" if rank else f"{series} are not cointegrated"
        )
        self.alternative = f"{series} have {more}{plural(rank + 1, 'cointegrating relation')}"
        if rank + 1 == len(model.names):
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


def on_relations(
    model: SystemModel, options: Options, rank: int, restrictions: str | Sequence[str]
) -> RestrictionTest:
    """Numbers are relative to the first series' coefficient, which is one unless it is given."""
    _require_relations(rank)
    text, weights, constants = read_restrictions(restrictions, model.level_names)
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


def stationary_notes(model: SystemModel, rank: int) -> list[str]:
    """A series that is stationary by itself adds one to the rank, but relates to nothing."""
    if not 0 < rank < len(model.names):
        return []
    terms = model.design.deterministics
    # Each break lets a random walk look as stationary as one more series in a regression does.
    series = 1 + sum(kind in ("level", "slope", "smooth") for kind in terms.kinds)
    pvalues = (residual_pvalue(e, terms.has("trend"), series) for e in terms.residuals(model.y))
    names = [name for name, p in zip(model.names, pvalues, strict=True) if p < _STATIONARY]
    if not names:
        return []
    left = max(rank - len(names), 0)
    return [
        f"{words.joined(names)} {'look' if len(names) > 1 else 'looks'} stationary. A stationary "
        "series counts as a relation all by itself, which would leave "
        f"{plural(left, 'relation') if left else 'none'} between the integrated series. To set one "
        f"aside, write fixed({names[0]}) after '~'."
    ]


def on_adjustment(
    model: SystemModel, options: Options, rank: int, series: str | Sequence[str]
) -> RestrictionTest:
    _require_relations(rank)
    given = list(series) if isinstance(series, (list, tuple)) else [series]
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
