"""The whole search: the seasons, the scale, the terms beside the noise, and the runners-up."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import check_noise
from tsbreaks.estimation.feedback import feeds_back
from tsbreaks.estimation.search.findings import event_of, notes_on, rivals_of
from tsbreaks.estimation.search.rounds import Scale, best_of, check_reached, search
from tsbreaks.estimation.search.spelling import Spelling
from tsbreaks.estimation.seasons import missing_season
from tsbreaks.formula.choice import Choice
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Seasonal
from tsbreaks.formula.request import Request
from tsbreaks.parallel import ticker

# The rows that a search needs beyond the columns that are stated or offered.
SPARE_ROWS = 14
# A series is easier to read as it is, so logarithms cost this; but less by the log of the ratio of
# its largest value to its least, up to a limit, since what grows manyfold mostly grows in percent.
_LOG_PRICE, _MANYFOLD = 1.0, 3.0
# Tests may take a trend as known if the formulas without one have no more weight than this.
_BEYOND_DOUBT = 0.01


def choose(request: Request, plain: Design, logged: Design | None = None) -> Design:
    """The best design, from those of the stated terms on each scale, with its `Choice`."""
    bases = [plain] if logged is None else [plain, logged]
    whole = plain.with_formula(request.whole)
    _check(whole)
    with ticker("Searching") as tick:
        seasons = _seasons(
            request, [base.with_formula(base.formula.plus(*request.offers)) for base in bases]
        )
        scales = _search_scales(request, bases, seasons, tick)
        # Large events can hide the seasons.
        if more := _seasons(request, [best_of(scales).design]):
            seasons += more
            scales = _search_scales(request, bases, seasons, tick)
    best = best_of(scales)
    spelling, state, design = best.spelling, best.standing.best, best.design
    design.check()
    check_reached(design)
    events = [event_of(best, term) for term in spelling.terms.events(state)]
    rivals = rivals_of(scales)
    doubt = sum(rival.weight for rival in rivals if not rival.formula.has_trend)
    choice = Choice(
        request,
        spelling.base.formula,
        (*seasons, *spelling.added(state)),
        tuple(sorted([*events, *spelling.offered_events(state)], key=lambda event: event.start)),
        rivals,
        bool(state) and (state != (spelling.terms.trend,) or doubt > _BEYOND_DOUBT),
        state,
        tuple(notes_on(request, best, design, len(scales))),
    )
    return replace(design, search=choice)


def _check(whole: Design) -> None:
    needed = len(whole.columns) + SPARE_ROWS
    if whole.nobs < needed:
        raise TsbreaksError(
            f"The search needs at least {needed} observations with these terms; there are "
            f"{whole.nobs}. State the formula, as in y ~ trend."
        )
    most = min(limits.FORMULA_SEARCH_NOBS, limits.FORMULA_SEARCH_CELLS // len(whole.columns))
    if whole.nobs > most:
        raise TsbreaksError(
            f"The search takes at most {most:,} observations with these terms, the limit; there "
            f"are {whole.nobs:,}. Aggregate the data, or shorten the sample."
        )
    if feeds_back(whole):
        raise TsbreaksError(
            "The search cannot tell the noise from the response's own lags on the right-hand "
            "side. Remove them: it models the noise itself."
        )
    stated = whole.with_formula(whole.formula.with_terms([]))
    check_noise(stated, stated.residuals)


def _seasons(request: Request, designs: list[Design]) -> list[str]:
    """The seasonal terms that are plain on either scale. Those that the user offers are theirs."""
    found: list[str] = []
    offered = {*request.whole.factors(Seasonal)} - {*request.stated.factors(Seasonal)}
    for design in designs if request.free and not offered else ():
        while term := missing_season(design.with_formula(design.formula.plus(*found))):
            wider = design.with_formula(design.formula.plus(*found, term))
            if design.nobs < len(wider.columns) + SPARE_ROWS or wider.factored.collinear_rows:
                break
            _check(wider)
            found.append(term)
    return found


def _search_scales(
    request: Request, bases: list[Design], seasons: list[str], tick: Callable[[], object]
) -> list[Scale]:
    scales = []
    for logged, stated in enumerate(bases):
        base = stated.with_formula(stated.formula.plus(*seasons))
        base.check()
        spelling = Spelling(request, base)
        offset = 0.0
        if logged:  # The Jacobian, for the rows that the kept columns leave.
            y = bases[0].y
            slope = np.ptp(base.y) / np.ptp(np.log(y))
            offset = spelling.terms.df * (np.log(slope) - np.log(y).mean())
            offset += min(np.log(y.max() / y.min()), _MANYFOLD) - _LOG_PRICE
        scales.append(Scale(spelling, search(spelling, tick), float(offset)))
    return scales
