"""Unit-root tests with estimated break dates, and what all tests with a search share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, check_between, check_choice
from tsbreaks.estimation.trimming import trim_notes
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.lags import lag_row
from tsbreaks.hypotheses.procedure import Outcome
from tsbreaks.nulls.search import search_cost
from tsbreaks.numerics.breaks.scan import count_candidates
from tsbreaks.numerics.breaks.search import Found, Search
from tsbreaks.numerics.dickey_fuller import Controls, Lags
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.report.blocks import Cell


def check_trim(trim: Any, design: Design) -> float:
    return design.trim if trim is None else check_between("trim", trim, 0, 0.5)


def plan_search(
    design: Design,
    trim: Any,
    lag_search: Any = None,
    *,
    most: int,
    instead: str,
    light: bool = False,
) -> Search:
    """The search that the formula asks for. A ``light`` one takes series of any length."""
    factor = design.formula.estimated
    assert factor is not None
    if factor.count is None:
        raise TsbreaksError(
            "With breaks(?) the number of breaks was chosen from the data, and no null "
            f"distribution allows for that. State it: breaks({max(len(design.cuts), 1)})."
        )
    if factor.count > most:
        raise TsbreaksError(
            f"This test is defined for at most {most} estimated break{'s' * (most > 1)}. {instead}"
        )
    columns, breaking = design.moving
    if any(column.parts and column.kind != "regressor" for column in columns):
        raise TsbreaksError(
            "In this test an estimated break shifts the level, the trend or a regressor's slope. "
            f"Remove the other interactions with {factor.text}, or give its date."
        )
    if not design.known.has_constant or (breaking.ramp and not design.formula.has_trend):
        raise TsbreaksError(
            "A search needs an intercept, and trend too if the slope breaks. Add them to the "
            "formula, or give the date."
        )
    each = check_choice("lag_search", lag_search or "once", ["once", "each"]) == "each"
    known = tuple(tau / design.nobs for tau in design.known.break_cuts)
    level = any(not column.parts for column in columns)
    search = Search(factor.count, level, breaking.ramp, check_trim(trim, design), known, each)

    allowed = search.dates(design.nobs)
    dates = len(allowed)
    tried = int(count_candidates(allowed, 2, search.gap)) if search.count == 2 else dates
    if dates < 2 * search.count * search.gap:
        raise TsbreaksError(
            f"With trim={search.trim:g}, {design.nobs} observations leave only {dates} candidate "
            f"dates; the search needs {2 * search.count * search.gap}. Lower trim=."
        )
    if tried > limits.SEARCH_CANDIDATES:
        raise TsbreaksError(
            f"This search has {tried:,} candidates; the limit is {limits.SEARCH_CANDIDATES:,}. "
            "Aggregate the data, raise trim=, or use fewer breaks."
        )
    if design.nobs > limits.SEARCH_NOBS and (each or not light):
        raise TsbreaksError(
            f"This search takes at most {limits.SEARCH_NOBS:,} observations, the limit; there "
            f"are {design.nobs:,}. Aggregate the data, or give the date."
        )
    return search


def check_search_cost(design: Design, search: Search, lags: Lags, width: int | None) -> None:
    if search.each and not lags.rule:
        raise TsbreaksError("lag_search= changes how lags are chosen, so lags= must be a rule.")
    minutes = search_cost(design.known.deterministics, search, lags, width) / 60e6
    if minutes > limits.SEARCH_MINUTES:
        raise TsbreaksError(
            f"This search would take about {minutes:,.0f} minutes; the limit is "
            f"{limits.SEARCH_MINUTES}. Use fewer lags or breaks, or aggregate the data."
        )


def in_batches(find: Callable[[Array], Found], y: Array, cells: float) -> Found:
    parts = [find(y[part]) for part in batches(len(y), cells)]
    # Every candidate's statistic is kept for a single series only.
    fields = zip(
        *(part._replace(path=part.path[:, : 0 if len(y) > 1 else None]) for part in parts),
        strict=True,
    )
    return Found(*map(np.concatenate, fields))


def path_details(design: Design, dates: Array, path: Array, name: str) -> dict[str, Any]:
    """The statistic at each date of a single break."""
    if len(path) != len(dates):
        return {}
    return {"path": lambda: pd.Series(path, design.calendar.index[dates - 1], name=name)}


def search_row(design: Design, dates: Array) -> tuple[str, Cell]:
    return "Searched", design.calendar.span(int(dates[0]) - 1, int(dates[-1]))


def search_lag_row(lags: Lags, search: Search, chosen: int) -> tuple[str, Cell]:
    return lag_row(lags, chosen, ", at each date" if search.each else ", once, without the break")


def search_notes(design: Design, search: Search, outcome: Outcome) -> list[str]:
    assert outcome.cuts is not None
    return trim_notes(design, design.moving[1], outcome.cuts[0], search.trim, between=False)


def searched_spare(controls: Controls, search: Search, width: int) -> Callable[[int], int]:
    return lambda k: controls.spare(k) - search.count * width
