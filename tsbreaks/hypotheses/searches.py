"""What all tests that search over the dates of breaks share.

Such a statistic is the least of S(b) over the candidate dates b, with

    trim × T ≤ b ≤ (1 - trim) × T,

and with b kept a few periods from any other break. Under H0 there is no date to estimate, so the
null distribution must repeat the same search. That is why the number of breaks has to be stated.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Call, Option, say
from tsbreaks.errors import TsbreaksError, check_between, check_choice
from tsbreaks.estimation.trimming import trim_notes
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.hypotheses.regressions import lag_notes, lag_row, regression_nobs
from tsbreaks.nulls.search import search_cost
from tsbreaks.numerics.breaks.scan import count_candidates
from tsbreaks.numerics.breaks.search import Found, Search
from tsbreaks.numerics.dickey_fuller import Lags
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.report.blocks import Cell, plural


def check_trims(trim: Any, design: Design) -> tuple[float, float]:
    """The shortest regime and the shortest last one, from a share or a pair."""
    trim = design.gls_trim if trim is None else trim
    first, last = trim if isinstance(trim, (tuple, list)) and len(trim) == 2 else (trim, trim)
    return check_trim(first, design), check_trim(last, design)


def check_trim(trim: Any, design: Design) -> float:
    if isinstance(trim, (tuple, list)) and len(trim) == 2:
        raise TsbreaksError(
            "Here {} is one share. {} and {} take a pair.",
            Option("trim"),
            Call("find_breaks", select="robust"),
            Call("term_test"),
        )
    return design.trim if trim is None else check_between("trim", trim, 0, 0.5)


def plan_search(
    design: Design, options: Options, *, max_breaks: int, instead: str, light: bool = False
) -> Search:
    """The search that the formula asks for. A ``light`` one takes series of any length."""
    factor = design.formula.estimated
    assert factor is not None
    if factor.count is None:
        raise TsbreaksError(
            "With breaks(?) the number of breaks was chosen from the data, and no null "
            f"distribution allows for that. State it: breaks({max(len(design.cuts), 1)})."
        )
    if factor.count > max_breaks:
        most = plural(max_breaks, "estimated break")
        raise TsbreaksError(f"This test is defined for at most {most}. " + instead)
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
    lag_search = getattr(options, "lag_search", None)
    each = check_choice("lag_search", lag_search or "once", ["once", "each"]) == "each"
    known = tuple(tau / design.nobs for tau in design.known.break_cuts)
    level = any(not column.parts for column in columns)
    search = Search(
        factor.count, level, breaking.ramp, check_trim(options.trim, design), known, each
    )

    allowed = search.dates(design.nobs)
    dates = len(allowed)
    tried = int(count_candidates(allowed, 2, search.gap)) if search.count == 2 else dates
    if dates < 2 * search.count * search.gap:
        raise TsbreaksError(
            "With {}, {} observations leave only {} candidate dates; the search needs {}. "
            "Lower {}.",
            Option("trim", search.trim),
            design.nobs,
            dates,
            2 * search.count * search.gap,
            Option("trim"),
        )
    if tried > limits.SEARCH_CANDIDATES:
        raise TsbreaksError(
            f"This search has {tried:,} candidates; the limit is {limits.SEARCH_CANDIDATES:,}. "
            + say("Aggregate the data, raise {}, or use fewer breaks.", Option("trim"))
        )
    if design.nobs > limits.SEARCH_NOBS and (each or not light):
        raise TsbreaksError(
            f"This search takes at most {limits.SEARCH_NOBS:,} observations, the limit; there "
            f"are {design.nobs:,}. Aggregate the data, or give the date."
        )
    return search


def check_search_cost(design: Design, search: Search, lags: Lags, width: int | None) -> None:
    """Refuse a search that would take too long on the one series. ``width`` is `search_cost`'s."""
    if search.each and not lags.rule:
        raise TsbreaksError("lag_search= changes how lags are chosen, so lags= must be a rule.")
    minutes = search_cost(design.known.deterministics, search, lags, width) / 60e6
    if minutes > limits.SEARCH_MINUTES:
        raise TsbreaksError(
            f"This search would take about {minutes:,.0f} minutes; the limit is "
            f"{limits.SEARCH_MINUTES}. Use fewer lags or breaks, or aggregate the data."
        )


def in_batches(find: Callable[[Array], Found], y: Array, cells: float) -> Found:
    """Run a search on ``y``, shape (series, T), in parts. One series needs ``cells`` numbers."""
    parts = [find(y[part]) for part in batches(len(y), cells)]
    # Every candidate's statistic is kept for a single series only.
    fields = zip(
        *(part._replace(path=part.path[:, : 0 if len(y) > 1 else None]) for part in parts),
        strict=True,
    )
    return Found(*map(np.concatenate, fields))


def describe_search(
    design: Design, search: Search, dates: Array, outcome: Outcome, name: str
) -> Description:
    """The dates that were tried, the statistic at each of them, and any stop at their limit."""
    assert outcome.cuts is not None
    described = Description(design.nobs, [search_row(design, dates)])
    if search.count == 1:
        index = design.calendar.index[dates - 1]
        described.details["path"] = lambda: pd.Series(outcome.extras["path"][0], index, name=name)
    described.notes += trim_notes(
        design, design.moving[1], outcome.cuts[0], search.trim, between=False
    )
    return described


def search_row(design: Design, dates: Array) -> tuple[str, Cell]:
    return "Searched", design.calendar.span(int(dates[0]) - 1, int(dates[-1]))


def add_search_lags(described: Description, lags: Lags, search: Search, chosen: int) -> None:
    when = ", at each date" if search.each else ", once, without the break"
    described.nobs = regression_nobs(described.nobs, lags, chosen)
    described.setting.append(lag_row(lags, chosen, when))
    described.notes[:0] = lag_notes(lags, chosen)
