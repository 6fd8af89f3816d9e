"""A system's series on one sample, with its terms sorted into restricted and free ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Option, say
from tsbreaks.data.observations import Observations
from tsbreaks.errors import TsbreaksError, check_choice, check_integer, listing, refuse_options
from tsbreaks.estimation.cases import CASES, SLOW, change_name, choose_case, longest_lag
from tsbreaks.estimation.interventions import innovational
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Variable
from tsbreaks.formula.parser import parse_system
from tsbreaks.formula.sample import select
from tsbreaks.hypotheses.testable import check_testable
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.exact import exact_relation, last_decimal
from tsbreaks.numerics.linalg import (
    Array,
    independent,
    orthonormal,
    running_sums,
    spans,
)
from tsbreaks.numerics.long_run import schwert
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, plural
from tsbreaks.systems.johansen_arrays import Var, modified_aic, order_criteria
from tsbreaks.systems.johansen_null import RankNull

_RULES = ("aic", "bic", "hq", "maic")
# By default a criterion compares orders whose lags take at most this share of the observations,
# or a larger one for the first few. More lags make it overfit when the variance changes.
_LAG_SHARE, _FEW_LAGS_SHARE, _FEW_LAGS = 0.15, 0.25, 4
# Where there is a relation, the modified AIC takes nearly all the lags that it may. With Schwert's
# 12 (T/100)^¼ it finds a plain one at T = 150 in 57% of samples; with this factor, in 90%.
_MAIC_LAGS = 5
# The limit is simulated with this many points for each series, and for the shortest regime.
_POINTS_A_SERIES, _POINTS_A_REGIME = 40, 20
_GRIDS = 200, 2000
# Rounding to a decimal leaves errors with an s.d. of 0.29 units of it. This allows for chance.
_ROUNDING_SD = 0.35


class Term(NamedTuple):
    """A column of the design, or with a ``lag`` the change in it so many periods ago."""

    column: int
    lag: int | None = None


@dataclass(frozen=True, eq=False)
class SystemModel:
    """``design`` holds the right-hand side, and ``y`` the series: shape (n, T).

    ``roundings`` has, for each series, the sum of squares that its precision can leave. The
    modified AIC's ``order`` depends on the ``rank`` that it is chosen for.
    """

    design: Design
    names: list[str]
    y: Array
    case: int
    roundings: Array
    order: int = 1
    rule: str | None = None
    max_order: int = 1
    rank: int = 0

    def _columns(self, *kinds: str) -> list[int]:
        return [i for i, column in enumerate(self.design.columns) if column.kind in kinds]

    def _rows(self, matrix: Array, terms: list[Term]) -> Array:
        changes = lagged(np.diff(matrix), self.order - 1, self.order - 1)
        rows = [matrix[c, self.order :] if lag is None else changes[c, lag] for c, lag in terms]
        return np.reshape(rows, (len(terms), matrix.shape[1] - self.order))

    @cached_property
    def terms(self) -> tuple[list[int], list[Term]]:
        """The restricted columns, and the free terms.

        If the series are some terms plus a VAR, those terms enter the relations, and their changes
        enter freely at each lag. For a break, these are Johansen, Mosconi and Nielsen's dummies. An
        exogenous integrated series enters in the same way.
        """
        matrix, slow = self.design.matrix, self._columns(*SLOW, "regressor")
        own, lasting = [Term(i) for i in slow], [] if self.case in (3, 5) else slow
        # An innovational pulse is a shock to the changes, and needs only its own dummy.
        shocks = innovational(self.design)
        events = [
            i for i in self._columns("outlier") if self.design.columns[i].term[0] not in shocks
        ]
        changes = [Term(i, lag) for i in lasting + events for lag in range(self.order)]
        if lasting:
            span = orthonormal(self._rows(matrix, changes[: len(slow) * self.order]))
            own = [term for term in own if spans(span, self._rows(matrix, [term]))]
        free = own + [Term(i) for i in range(len(matrix)) if i not in slow] + changes
        kept = independent(np.vstack([self._rows(matrix, free), matrix[slow, self.order - 1 : -1]]))
        restricted = [slow[i - len(free)] for i in kept if i >= len(free)]
        return restricted, [free[i] for i in kept if i < len(free)]

    def var_on(self, matrix: Array) -> Var:
        """For the design's matrix, or for that matrix continued past the sample."""
        restricted, free = self.terms
        return Var(self.order, matrix[restricted, self.order - 1 : -1], self._rows(matrix, free))

    @cached_property
    def var(self) -> Var:
        return self.var_on(self.design.matrix)

    @cached_property
    def evidence(self) -> Array:
        return self.var.evidence(self.y[None])

    @cached_property
    def _vars(self) -> dict[int, Var]:
        return {self.order: self.var}

    def var_of(self, order: int) -> Var:
        if order not in self._vars:
            self._vars[order] = replace(self, order=order).var
        return self._vars[order]

    def criterion(self, y: Array) -> Array:
        """That of the rule, for each system and order: shape (systems, ``max_order``)."""
        longest = self.var_of(self.max_order)
        if self.rule == "maic":
            return modified_aic(y, longest, self.rank)
        return order_criteria(y, longest)[str(self.rule)]

    def for_rank(self, rank: int) -> SystemModel:
        """The model with the order that its rule chooses under this rank."""
        if self.rule != "maic" or rank == self.rank:
            return self
        return replace(self, rank=rank).chosen()

    def chosen(self) -> SystemModel:
        longest = replace(self, order=self.max_order)
        criterion = longest.checked(lambda: longest.criterion(self.y[None]))
        model = replace(self, order=1 + int(np.argmin(criterion)))
        model.checked(lambda: model.evidence)
        return model

    def at_own_order(self, statistic: Callable[[Var, Array], Array], y: Array) -> Array:
        """A statistic of each system in a batch, which repeats any choice of the order."""
        if self.rule is None:
            return statistic(self.var, y)
        chosen = 1 + self.criterion(y).argmin(axis=1)
        parts = [statistic(self.var_of(k), y[chosen == k]) for k in np.unique(chosen).tolist()]
        return np.concatenate(parts)[chosen.argsort(kind="stable").argsort()]

    @property
    def cost(self) -> float:
        """Roughly, the microseconds that it takes to draw one system and estimate it."""
        count, nobs = self.y.shape
        width = count * (max(self.order, self.max_order) + 1) + len(self.design.columns)
        # A QR decomposition; and a step through time, which a batch of short series shares.
        return nobs * (width * (0.02 + 0.0005 * width) + min(nobs * width / 30_000, 3))

    @property
    def generous(self) -> Var:
        """The VAR that a bootstrap draws from. If the order was chosen, it has AIC's lags too.

        Lags that the criterion missed would otherwise be missing from every draw as well.
        """
        if self.rule is None:
            return self.var
        by_aic = 1 + int(order_criteria(self.y[None], self.var_of(self.max_order))["aic"].argmin())
        return self.var_of(max(by_aic, self.order))

    @property
    def exogenous_names(self) -> list[str]:
        """The integrated series that are in the relations, but have no equation."""
        return [factor.text for factor in self.design.regressors]

    @property
    def level_names(self) -> list[str]:
        """The rows of β."""
        return [*self.names, *(self.design.names[i] for i in self.terms[0])]

    @property
    def short_run_names(self) -> list[str]:
        """The free terms, and then the lagged changes."""
        names, lags = self.design.names, range(1, self.order)
        free = [names[i] if lag is None else change_name(names[i], lag) for i, lag in self.terms[1]]
        return free + [change_name(name, lag) for lag in lags for name in self.names]

    @cached_property
    def lasting(self) -> Array:
        """What moves slowly among the fixed regressors and windows, which are always free."""
        others = self.design.deterministics.only("fixed", "outlier")
        cycles = max(min(10, self.design.nobs // 16), 1)
        return others.slow_part(cycles) if others.kinds else others.columns

    @cached_property
    def limit(self) -> RankNull:
        """The experiment for the rank statistics' limit with these terms."""
        design, count = self.design, len(self.names)
        slow = design.deterministics.only(*SLOW)
        exogenous = len(self.exogenous_names)
        if slow.powers is not None and slow.powers <= 2 and not (len(self.lasting) or exogenous):
            return RankNull.tabulated(self.case)
        if self.case in (3, 5):
            free = slow.columns[:, 1:]
            restricted = np.arange(1.0, design.nobs)[None] ** len(free)
        else:  # The changes of steps are pulses, which leave no trace in the limit.
            free = np.diff(slow.without("intercept", "level").columns)
            restricted = slow.columns[:, 1:]
        free = np.vstack([free, self.lasting[:, 1:]])
        shortest = np.diff([0, *design.break_cuts, design.nobs]).min() / design.nobs
        points = np.clip(
            max(_POINTS_A_SERIES * (count + exogenous), _POINTS_A_REGIME / shortest), *_GRIDS
        )
        columns = _averaged(np.vstack([free, restricted]), 2 * round(points / 2))
        kinds = ("free",) * len(free) + ("restricted",) * len(restricted)
        return RankNull(Deterministics(columns, kinds), count, self.case, exogenous=exogenous)

    @property
    def setting(self) -> list[tuple[str, Cell]]:
        """The rows that every summary of this system adds to its formula and sample."""
        how = f"chosen by {self.rule.upper()} from 1 to {self.max_order}" if self.rule else "fixed"
        how += f" for rank {self.rank}" * (self.rule == "maic")
        exogenous = f"{words.joined(self.exogenous_names or [''])}, taken as I(1) and not adjusting"
        return [
            ("VAR order", f"{self.order}, {how}; {plural(self.order - 1, 'lagged change')}"),
            ("Case", f"{self.case}: {CASES[self.case][0]}"),
            *[("Exogenous", exogenous)] * bool(self.exogenous_names),
        ]

    @property
    def heading(self) -> list[tuple[str, Cell]]:
        return [*words.heading(self.design), *words.break_rows(self.design, ()), *self.setting]

    def checked(self, values: Callable[[], Array]) -> Array:
        """``values``, unless the sample is too short for this order, or they are undefined."""
        design, count = self.design, len(self.names)
        remedy = "Use a lower order, fewer series or terms, or a longer sample."
        if self.order > self.highest_order:
            raise TsbreaksError(
                f"A VAR of order {self.order} in {count} series has too many coefficients for "
                f"{design.nobs} observations{', or for a regime' if design.break_cuts else ''}. "
                f"{remedy}"
            )
        names = self._identity()
        if names or not np.isfinite(found := values()).all():
            raise TsbreaksError(
                f"An exact relation holds among {listing(names or self.names, 12)}, their lags and "
                "the terms, up to rounding, so nothing is left to test. Remove one of the series."
            )
        return found

    def _identity(self) -> list[str]:
        """The series that an identity ties together: at one date, or as a stock to its flows."""
        design, count = self.design, len(self.names)
        decimals = [design.nobs * (_ROUNDING_SD * last_decimal(y)) ** 2 for y in self.y]
        involved = exact_relation(self.y, self.roundings + decimals, design.basis)
        if not involved:  # Decimals do not count here, since a slow series moves by less than one.
            rows = np.vstack([self.y[:, 1:], self.y[:, :-1]])
            basis = orthonormal(design.matrix[:, 1:])
            involved = exact_relation(rows, np.tile(self.roundings, 2), basis)
        return list(dict.fromkeys(self.names[i % count] for i in involved))

    @property
    def highest_order(self) -> int:
        """That which leaves each equation a few degrees of freedom, and each regime two rows."""
        design, count = self.design, len(self.names)
        events = len(design.break_cuts) + len(design.deterministics.outliers)
        events += len(self.exogenous_names)
        room = design.nobs - len(design.columns) - count - 2
        return min(room // (count + 1 + events), longest_lag(design))


def _averaged(columns: Array, points: int) -> Array:
    """Step functions of time, averaged over the cells of another grid."""
    nobs = columns.shape[1]
    edges, time = np.linspace(0, nobs, points + 1), np.arange(nobs + 1)
    return np.array([np.diff(np.interp(edges, time, sums)) for sums in running_sums(columns)])


def build(
    text: str, data: Observations, context: Mapping[str, Any], missing: str, case: Any
) -> SystemModel:
    """The system of a formula, with its order still to be set."""
    formula, series = parse_system(text)
    if len(series) > limits.SYSTEM_SERIES:
        raise TsbreaksError(
            f"A system takes at most {limits.SYSTEM_SERIES} series, the limit; this has "
            f"{len(series)}."
        )
    if formula.estimated:
        raise formula.estimated.source.error(
            "The rank tests have no null distribution for an estimated date. Give one that is "
            "known beforehand."
        )
    # The other series join the terms, so that all share one sample.
    whole = replace(formula, terms=(*formula.terms, *((variable,) for variable in series[1:])))
    sample = select(whole, data, context, missing)
    for variable in sample.deterministic.intersection(series):
        raise variable.source.error("This is a dummy, a trend or a cycle. Move it after '~'.")
    for variable in sample.curves.keys() & set(series):
        raise variable.source.error("This gives several columns, so it is a term after '~'.")
    for variable in () if formula.has_trend else sample.sums.keys() & set(series):
        raise variable.source.error("A sum of rises or of falls drifts. Add trend to the formula.")
    design = Design(formula, sample)
    _check_exogenous(design, series)
    check_testable(design)
    design.check()
    case = choose_case(design, case, restricted=True)
    slow = [column for column in design.columns if column.kind in (*SLOW, "regressor")]
    if crossed := [column.name for column in slow if len(column.parts) > 1]:
        raise TsbreaksError(f"The rank tests have no form for {crossed[0]}. Use break(date).")
    if case in (3, 5) and len(slow) > (case - 1) // 2:
        raise TsbreaksError(
            "With a break, a curved trend or an exogenous series, the null distribution in case {} "
            "depends on unknown drifts. Use {}.",
            case,
            say("trend and {}", Option("case", 4)),
        )
    y = np.array([sample.y, *(sample.values[variable] for variable in series[1:])])
    floating = [sample.rounding, *(sample.roundings.get(variable, 0) for variable in series[1:])]
    return SystemModel(design, [variable.text for variable in series], y, case, np.array(floating))


def _check_exogenous(design: Design, series: list[Variable]) -> None:
    """Each must be an integrated series of its own, as the null distribution has it."""
    seen = [set(variable.expression.names) for variable in series]
    for factor in design.regressors:
        names = set(factor.expression.names)
        shaped = factor in design.sample.curves or factor in design.sample.sums
        if shaped or names in seen or (factor,) not in design.formula.terms:
            raise factor.source.error(
                f"A series after '~' is taken as one more integrated series, which {factor.text} "
                f"is not. The model adds its own lags. If it is stationary, write "
                f"fixed({factor.text})."
            )
        seen.append(names)


def with_order(model: SystemModel, order: Any, max_order: Any) -> SystemModel:
    """Set the VAR's order, or choose it on the rows that the highest leaves."""
    if not isinstance(order, str):
        refuse_options("a fixed order", max_order=max_order)
        model = replace(model, order=check_integer("order", order, 1, limits.VAR_ORDER))
        model.checked(lambda: model.evidence)
        return model
    rule, (count, nobs) = check_choice("order", order, _RULES), model.y.shape
    if max_order is None:
        rows = (nobs - len(model.design.columns)) / count
        room = max(_LAG_SHARE * rows, min(_FEW_LAGS_SHARE * rows, _FEW_LAGS))
        usual = schwert(nobs, _MAIC_LAGS if rule == "maic" else 12)
        max_order = max(1, int(min(usual, room, model.highest_order, limits.VAR_ORDER)))
    max_order = check_integer("max_order", max_order, 1, limits.VAR_ORDER)
    return replace(model, rule=rule, max_order=max_order).chosen()
