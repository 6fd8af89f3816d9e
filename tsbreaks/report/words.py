"""A design in words."""

from __future__ import annotations

from collections.abc import Iterable

from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Factor, Fourier, Pulse, Seasonal, Trend, Variable, Window
from tsbreaks.report.blocks import Cell, plural


def joined(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def deterministic_part(design: Design, breaks: bool = True) -> str:
    """What the series moves around, such as "a linear trend with one break"."""
    formula = design.formula
    degree = max((factor.degree for factor in formula.factors(Trend)), default=0)
    names = ["a constant level" if design.has_constant else "zero", "a linear trend"]
    base = [*names, "a quadratic trend", "a polynomial trend"][min(degree, 3)]
    extras = []
    number = len(design.known.break_cuts) + (len(design.cuts) if breaks else 0)
    if number:
        base = base.replace("constant ", "")
        extras.append("one break" if number == 1 else f"{number} breaks")
    if formula.factors(Fourier):
        extras.append("smooth change")
    if formula.factors(Seasonal):
        extras.append("seasonal effects")
    if any(isinstance(factor, (Pulse, Window)) for factor in formula.factors(Factor)):
        extras.append("outliers")
    extras += [
        factor.text for factor in formula.factors(Variable) if factor not in design.regressors
    ]
    return f"{base} with {joined(extras)}" if extras else base


def relation(design: Design) -> str:
    return f"{design.response} and {', '.join(factor.text for factor in design.regressors)}"


def heading(design: Design) -> list[tuple[str, Cell]]:
    sample = f"{design.calendar.span()}, {plural(design.nobs, 'observation')}"
    return [("Formula", design.formula.text), ("Sample", sample)]


def break_rows(design: Design, estimated: Iterable[int]) -> list[tuple[str, Cell]]:
    """Each break as the last old and the first new period, with the estimated ones marked."""
    marks = dict.fromkeys(design.known.break_cuts, "") | dict.fromkeys(estimated, " (estimated)")
    dates = [design.calendar.boundary(int(tau)) + marks[tau] for tau in sorted(marks)]
    return [("Break" + "s" * (len(dates) > 1), "; ".join(dates))] if dates else []
