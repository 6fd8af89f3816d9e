"""A design in words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from tsbreaks.advice import say
from tsbreaks.errors import listing
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import (
    CurvedTrend,
    Factor,
    Fourier,
    Pulse,
    Seasonal,
    Trend,
    Variable,
    Window,
)
from tsbreaks.numerics.kernels import KERNELS
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import IID, LongRunVariance
from tsbreaks.report.blocks import Cell, number, plural

# Below these lengths a note calls a result fragile.
SHORT_SAMPLE = 25
SHORT_REGIME = 10
# Of a note whose numbers differ from series to series.
_WORDINGS_SHOWN = 2
# Why a test dates a break otherwise than its fit does.
GLS_DATES = (
    "The unit-root test breaks at {}. Its dating allows for a unit root, which the fit's least "
    "squares does not."
)
LEAST_FAVOURABLE = (
    "The test breaks at {}, which is least favourable to a unit root. The fit's least-squares "
    "dates differ, and are better if the series is stationary."
)


def joined(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def deterministic_part(design: Design, breaks: bool = True) -> str:
    """What the series moves around, such as "a linear trend with one break"."""
    formula = design.formula
    degree = max((factor.degree for factor in formula.factors(Trend)), default=0)
    names = ["a constant level" if design.has_constant else "zero", "a linear trend"]
    base = [*names, "a quadratic trend", "a polynomial trend"][min(degree, 3)]
    if curves := formula.factors(CurvedTrend):
        base = "a polynomial trend" if curves[0].curve.name == "poly" else "a spline trend"
    extras = []
    count = len(design.known.break_cuts) + (len(design.cuts) if breaks else 0)
    if count:
        base = base.replace("constant ", "")
        extras.append("one break" if count == 1 else f"{count} breaks")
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


def date(label: object) -> str:
    return str(label).removesuffix(" 00:00:00")


def series_name(label: object) -> str:
    """That of one of many series, which several columns may tell apart."""
    return ", ".join(map(date, label)) if isinstance(label, tuple) else date(label)


def boundaries(design: Design, cuts: Iterable[int]) -> str:
    return joined(design.calendar.boundary(int(cut)) for cut in cuts)


def relation(design: Design) -> str:
    return joined([design.response, *(factor.text for factor in design.regressors)])


def heading(design: Design) -> list[tuple[str, Cell]]:
    sample = f"{design.calendar.span()}, {plural(design.nobs, 'observation')}"
    asked = design.search.request.text if design.search and design.search.rivals else None
    rows: list[tuple[str, Cell]] = [("Chosen from", asked)] if asked else []
    return [("Formula", design.formula.text), *rows, ("Sample", sample)]


def break_rows(design: Design, estimated: Iterable[int]) -> list[tuple[str, Cell]]:
    """Each break as the last old and the first new period, with the estimated ones marked."""
    found = [e.start for e in design.search.dated if e.kind != "pulse"] if design.search else []
    marks = dict.fromkeys(design.known.break_cuts, "")
    marks |= dict.fromkeys([*estimated, *(cut for cut in found if cut in marks)], " (estimated)")
    dates = [design.calendar.boundary(int(tau)) + marks[tau] for tau in sorted(marks)]
    return [("Breaks" if len(dates) > 1 else "Break", "; ".join(dates))] if dates else []


def design_notes(design: Design, cuts: Any = None) -> list[str]:
    """How the data were read, and where they are too few or too discrete to trust a p-value."""
    (found,) = series_notes(design, design.y[None], design.response, cuts)
    return found


def series_notes(design: Design, y: Array, response: str, cuts: Any = None) -> list[list[str]]:
    """The same for each row of ``y``, shape (series, T), on one design."""
    cuts = design.break_cuts if cuts is None else cuts
    cautions = list(design.sample.notes)
    if design.nobs < SHORT_SAMPLE:
        cautions.append(say("With only {} observations, any result is fragile.", design.nobs))
    start, stop = min(pairwise([0, *cuts, design.nobs]), key=lambda span: span[1] - span[0])
    if len(cuts) and stop - start < SHORT_REGIME and not design.search:
        cautions.append(
            say(
                "The regime {} has only {}. For a brief episode, pulse() or window() may suit "
                "better.",
                design.calendar.span(start, stop),
                plural(stop - start, "observation"),
            )
        )
    sticky = (
        "{} rarely changes from one period to the next, which p-values for continuous noise do "
        "not allow for."
    )
    few = np.count_nonzero(np.diff(y), axis=1) < design.nobs / 4
    return [[*cautions, say(sticky, response)] if still else [*cautions] for still in few]


def notes_of_many(notes: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """The notes of several named series, each once and with those to which it applies."""
    kinds: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, texts in notes:
        for text in texts:
            kinds[getattr(text, "template", None) or text][text].append(name)
    found: list[str] = []
    for wordings in kinds.values():
        shown = list(wordings.items())[:_WORDINGS_SHOWN]
        for text, names in shown:
            everyone = len(names) == len(notes)
            found.append(text if everyone else say("In {}: {}", listing(names, 10), text))
        if rest := [name for names in list(wordings.values())[len(shown) :] for name in names]:
            found[-1] += f" Much the same holds in {listing(rest, 10)}."
    return found


def variance_row(lrv: LongRunVariance, bandwidth: float) -> tuple[str, Cell]:
    if lrv == IID:
        return "Variance", str(lrv)
    whole = KERNELS[lrv.kernel].bounded and bandwidth % 1 == 0
    width = plural(int(bandwidth) - 1, "lag") if whole else f"bandwidth {bandwidth:.2f}"
    return "Variance", f"{lrv}, {width}"


def cointegration_rows(design: Design, leads_lags: int | None = None) -> list[tuple[str, Cell]]:
    regressors = joined(factor.text for factor in design.regressors)
    rows: list[tuple[str, Cell]] = [
        ("Relation", f"{design.response} on the left, which matters; {regressors} taken as I(1)")
    ]
    if leads_lags is not None:
        rows.append(("Changes", f"of the regressors, with {leads_lags} leads and lags"))
    return rows


def equation(left: str, names: Iterable[str], coefficients: Iterable[float]) -> str:
    """Such as "y = 1.033 x - 6.060"."""
    right = ""
    for name, value in zip(names, coefficients, strict=True):
        term = number(abs(value)).text + ("" if name == "Intercept" else f" {name}")
        right += (
            f" {'-' if value < 0 else '+'} {term}" if right else f"{'-' if value < 0 else ''}{term}"
        )
    return f"{left} = {right or 0}"
