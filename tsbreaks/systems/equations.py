"""One equation of an error-correction model, as an ordinary fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tsbreaks.data.observations import Observations
from tsbreaks.estimation.cases import change_name
from tsbreaks.estimation.equations import Equation, unused
from tsbreaks.estimation.ols import ols
from tsbreaks.fitted import Fit
from tsbreaks.formula.parser import term_text
from tsbreaks.model import Model
from tsbreaks.nulls import coverage
from tsbreaks.systems.ranked import Ranked


def _equation(ranked: Ranked, place: int, gaps: list[str]) -> Equation:
    """A term that is free as a whole keeps its spelling. Any other free column is supplied."""
    model, design = ranked.model, ranked.model.design
    lags, _, changes = model.var.variables(model.y)
    whole = {i for i, lag in model.terms[1] if lag is None}
    split = {column.term for i, column in enumerate(design.columns) if i not in whole}
    if design.formula.has_trend and model.case == 4:  # A break would lose its slope with the trend.
        split |= {column.term for column in design.columns if column.cuts}
    regressors = {
        f"lag({n})": gap[model.order - 1 : -1] for n, gap in zip(gaps, ranked.gaps, strict=True)
    }
    events = {}
    for (i, lag), row in zip(model.terms[1], model.var.free, strict=True):
        column = design.columns[i]
        name = column.name if lag is None else change_name(column.name, lag)
        if column.kind == "regressor":
            regressors[name] = row
        elif lag is not None or column.term in split:
            events[name] = row
    regressors |= dict(zip(model.short_run_names[len(model.var.free) :], lags, strict=True))
    return Equation(
        design,
        model.names[place],
        changes[place],
        design.formula.intercept and () not in split,
        [term_text(term) for term in design.formula.terms if term not in split],
        regressors,
        events,
        dict(zip(gaps, ranked.gaps, strict=True)),
    )


def one_equation(ranked: Ranked, place: int, data: Observations, context: Mapping[str, Any]) -> Fit:
    gaps = [unused(f"ect{i + 1}", data) for i in range(ranked.rank)]
    equation = _equation(ranked, place, gaps)
    if gaps and ranked.model.design.nobs <= coverage.LONG:
        plain = ols(equation.design)
        errors = dict(zip(plain.names, plain.bse, strict=True))
        widened = (ranked.errors * ranked.widening)[len(ranked.fit.beta) + place]
        pairs = zip((f"lag({name})" for name in gaps), widened, strict=True)
        equation = replace(equation, widening={n: max(se / errors[n], 1) for n, se in pairs})
    return Model._of(equation, data, context).fit()
