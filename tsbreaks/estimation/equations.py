"""A relation's equation in changes, as a design that knows what its regressors are.

    Δy(t) = terms + π × (the last period's disequilibrium) + lagged Δy + Δx and its lags + ε(t).

After FM-OLS or DOLS the disequilibrium is the relation's residual (Engle and Granger 1987). Its
coefficients converge so fast that the errors of least squares hold, if there is a relation.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsbreaks import limits
from tsbreaks.data.observations import Observations
from tsbreaks.errors import TsbreaksError, check_integer
from tsbreaks.estimation.cases import change_name
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Seasonal, Variable
from tsbreaks.formula.parser import parse, quoted, term_text
from tsbreaks.formula.sample import Correction
from tsbreaks.numerics.linalg import Array, dot, independent, orthonormal, residualize

# The most lagged changes that AIC compares, as for ARDL(4); and the fewest degrees of freedom.
_USUAL_LAGS = 3
_MIN_DF_RESID = 5


@dataclass(frozen=True, eq=False)
class Equation:
    """The parts of such an equation. Each array is on the rows that it keeps.

    Attributes
    ----------
    relation
        The design in levels, whose calendar and data terms it shares.
    intercept, terms
        Those that it keeps of the relation's.
    regressors
        By their spelling in a formula.
    events
        By name, changes of the relation's terms, which no formula can spell.
    supplied
        Other columns that the data lack, on all of the relation's rows.
    gaps, levels, widening
        Of the regressors: see `Correction`.
    """

    relation: Design
    response: str
    changes: Array
    intercept: bool
    terms: list[str]
    regressors: Mapping[str, Array]
    events: Mapping[str, Array]
    supplied: Mapping[str, Array] = field(default_factory=dict)
    gaps: Collection[str] = ()
    levels: Collection[str] = ()
    widening: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def design(self) -> Design:
        relation, sample, nobs = self.relation, self.relation.sample, len(self.changes)
        events = {quoted(_bare(name)): row for name, row in self.events.items()}
        added = {**events, **self.regressors}
        formula = parse(f"diff({self.response}) ~ 1")
        formula = formula.with_terms([*self.terms, *added], self.intercept)
        values = {factor: row[-nobs:] for factor, row in sample.values.items()}
        values |= {_variable(text): row for text, row in added.items()}
        correction = Correction(
            int(sample.calendar.ticks[0]),
            relation.formula.intercept,
            regressors=frozenset(map(_variable, added)),
            gaps=frozenset(map(_variable, self.gaps)),
            levels=frozenset(map(_variable, self.levels)),
            events=frozenset(map(_variable, events)),
            widening=self.widening,
        )
        rows = replace(
            sample,
            calendar=sample.calendar[-nobs:],
            index=sample.index[-nobs:],
            y=self.changes,
            values=values,
            roundings={},
            correction=correction,
        )
        return Design(formula, rows, trim=relation.trim)

    def added_to(self, data: Observations) -> Observations:
        """The data with the columns that this supplies, so that its formula can be changed."""
        rows = data.calendar.index.get_indexer(self.relation.calendar.index)
        frame = data.frame.copy()
        for name, values in {**self.events, **self.supplied}.items():
            column = np.full(len(frame), np.nan)
            if data.calendar.has_holidays:  # An empty cell would turn its day into one.
                column[rows] = 0
            column[rows[-len(values) :]] = values
            frame[_bare(name)] = column
        return replace(data, frame=frame)


def _bare(name: str) -> str:
    return name.replace("`", "")


def _variable(text: str) -> Variable:
    ((factor,),) = parse(f"~ {text}").terms
    assert isinstance(factor, Variable)
    return factor


def unused(name: str, data: Observations) -> str:
    """A name for a supplied column."""
    while name in data:
        name += "_"
    return name


def adding_to(terms: Array, events: Mapping[str, Array]) -> dict[str, Array]:
    """Those of the ``events`` that add something to the terms, and to the events before them."""
    useful = independent(np.vstack([terms, *events.values()]))
    return {name: row for i, (name, row) in enumerate(events.items(), len(terms)) if i in useful}


def second_step(relation: Design, resid: Array, gap: str, lags: Any) -> Equation:
    """Engle and Granger's. By default AIC chooses one number of lags for every series."""
    most = _USUAL_LAGS if lags is None else check_integer("lags", lags, 0, limits.VAR_ORDER)
    width = len(relation.columns) + 1

    def needed(count: int) -> int:
        return (count + 1) * (width + 1) + _MIN_DF_RESID

    while lags is None and most and 2 * needed(most) > relation.nobs:
        most -= 1
    if needed(most) > relation.nobs:
        raise TsbreaksError(
            f"With lags={most} this needs about {needed(most)} observations; there are "
            f"{relation.nobs}."
        )

    def aic(count: int) -> float:
        design, nobs = _with_lags(relation, resid, gap, count).design, relation.nobs - most - 1
        basis = orthonormal(design.matrix[:, -nobs:])
        e = residualize(design.y[None, -nobs:], basis)[0]
        return float(nobs * np.log(dot(e, e)) + 2 * len(basis))

    return _with_lags(relation, resid, gap, min(range(most + 1), key=aic) if lags is None else most)


def _with_lags(relation: Design, resid: Array, gap: str, lags: int) -> Equation:
    """If the relation's errors are AR(lags + 1), the changes of its terms enter at each lag too."""
    nobs = relation.nobs - lags - 1

    def changes(name: str, x: Array, span: range) -> dict[str, Array]:
        return {change_name(name, lag): np.diff(x)[lags - lag :][:nobs] for lag in span}

    regressors = {f"lag({gap})": resid[lags:-1]}
    regressors |= changes(relation.response, relation.y, range(1, lags + 1))
    for factor in relation.regressors:
        regressors |= changes(factor.text, relation.sample.values[factor], range(lags + 1))
    seasons = [
        term for term in relation.formula.terms if all(isinstance(f, Seasonal) for f in term)
    ]
    kept = [i for i, column in enumerate(relation.columns) if column.term in ((), *seasons)]
    events: dict[str, Array] = {}
    for column, x in zip(relation.columns, relation.matrix, strict=True):
        if not (column.kind == "regressor" and len(column.term) == 1):
            slow = column.kind in ("trend", "smooth")  # Its changes are much the same at each lag.
            events |= changes(column.name, x, range(1 if slow else lags + 1))
    return Equation(
        relation,
        relation.response,
        np.diff(relation.y)[lags:],
        relation.formula.intercept,
        [term_text(term) for term in seasons],
        regressors,
        adding_to(relation.matrix[kept, -nobs:], events),
        {gap: resid},
        gaps=[f"lag({gap})"],
        levels=[f"lag({gap})"],
    )
