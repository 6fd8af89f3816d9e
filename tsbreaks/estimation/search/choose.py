"""The whole search: the seasons, the scale, the terms beside the noise, and the runners-up."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import check_noise
from tsbreaks.estimation.feedback import feeds_back
from tsbreaks.estimation.search.contest import Contest, Standing
from tsbreaks.estimation.search.spelling import Spelling, is_still
from tsbreaks.estimation.search.starts import partitions, staircase
from tsbreaks.estimation.search.terms import KINDS, LEVEL, PULSE, SLOPE, State, Terms
from tsbreaks.estimation.seasons import has_cycles, missing_season
from tsbreaks.formula.choice import Choice, Event, Rival
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Seasonal
from tsbreaks.formula.request import Request
from tsbreaks.parallel import ticker
from tsbreaks.report import words
from tsbreaks.report.blocks import plural

# The rows that a search needs beyond the columns that are stated or offered.
SPARE_ROWS = 14
# The noise is modelled afresh around the best formula, and the search repeated, until that
# formula's score moves by less than this; so many times at most.
_SETTLED, _ROUNDS = 2.0, 3
# In a longer sample, the stationary side may lose only because the noise was fitted to its rival.
_LONG = 300
# A series is easier to read as it is, so logarithms cost this; but less by the log of the ratio of
# its largest value to its least, up to a limit, since what grows manyfold mostly grows in percent.
_LOG_PRICE, _MANYFOLD = 1.0, 3.0
# So many of each side's best formulas are weighed, and so many of those are reported.
_WEIGHED, _REPORTED = 15, 6
# A date's 95% range holds those whose score is within this of the best. For a jump the limit is
# -log(1 - √0.95). A kink's date is a regular parameter, but χ²'s 1.92 leaves out the other doubts.
_RANGE = {PULSE: 3.7, LEVEL: 3.7, SLOPE: 2.8}
_MOVES = 8
_RECENT = 3
# Tests may take a trend as known if the formulas without one have no more weight than this.
_BEYOND_DOUBT = 0.01


@dataclass(frozen=True)
class _Scale:
    """A finished search on one scale. ``offset`` makes its scores those of the series as it is."""

    spelling: Spelling
    standing: Standing
    offset: float

    def score(self, state: State) -> float:
        return self.standing.score(state) + self.offset

    @property
    def design(self) -> Design:
        return self.spelling.design(self.standing.best)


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
        if more := _seasons(request, [_best(scales).design]):
            seasons += more
            scales = _search_scales(request, bases, seasons, tick)
    best = _best(scales)
    spelling, state, design = best.spelling, best.standing.best, best.design
    design.check()
    _check_noise(design)
    events = [_event(best, term) for term in spelling.terms.events(state)]
    rivals = _rivals(scales)
    doubt = sum(rival.weight for rival in rivals if not rival.formula.has_trend)
    choice = Choice(
        request,
        spelling.base.formula,
        (*seasons, *spelling.added(state)),
        tuple(sorted([*events, *spelling.offered_events(state)], key=lambda event: event.start)),
        rivals,
        bool(state) and (state != (spelling.terms.trend,) or doubt > _BEYOND_DOUBT),
        state,
        tuple(_notes(request, best, design, len(scales))),
    )
    return replace(design, search=choice)


def _notes(request: Request, best: _Scale, design: Design, scales: int) -> Iterator[str]:
    """What the search could not look for, or cannot yet tell."""
    terms, calendar = best.spelling.terms, design.calendar
    events = terms.events(best.standing.best)
    if request.logged and scales == 1:
        yield f"{design.response} is not positive throughout, so it has no logarithm."
    if request.free and is_still(design.y):
        yield (
            f"{design.response} mostly keeps one value, or does not move. Every move would stand "
            "out, so the search did not look for dated events. Offer any in maybe()."
        )
    period = calendar.natural_period
    if (
        request.free
        and period
        and not request.whole.factors(Seasonal)
        and not has_cycles(design.nobs, period)
    ):
        yield f"The sample is too short to look for seasons. If it has any, add seasonal({period})."
    if large := best.standing.variance.large:
        dates = words.joined(map(calendar.label, large[:3]))
        yield (
            f"The search took {plural(len(large), 'unusually large shock')} for part of the "
            f"noise, not for events. The largest came in {dates}."
        )
    if any(terms.split(event)[1] >= design.nobs - _RECENT for event in events):
        yield "The last event is so recent that the data cannot tell whether it will last."
    if len(events) >= terms.most:
        yield (
            f"The search stopped at {len(events)} events, its limit for this sample. There may be "
            "more, or the shocks may have heavy tails."
        )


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


def _check_noise(design: Design) -> None:
    try:
        check_noise(design, design.residuals)
    except TsbreaksError as error:
        raise TsbreaksError("The search reached {}. {}", design.formula.text, error) from None


def _seasons(request: Request, designs: list[Design]) -> list[str]:
    """The seasonal terms that are plain on either scale. Those that the user offers are theirs."""
    found: list[str] = []
    if not request.free or set(request.whole.factors(Seasonal)) - set(
        request.stated.factors(Seasonal)
    ):
        return found
    for design in designs:
        while term := missing_season(
            with_seasons := design.with_formula(design.formula.plus(*found))
        ):
            wider = with_seasons.with_formula(with_seasons.formula.plus(term))
            if design.nobs < len(wider.columns) + SPARE_ROWS or wider.factored.collinear_rows:
                break
            _check(wider)
            found.append(term)
    return found


def _best(scales: list[_Scale]) -> _Scale:
    return max(scales, key=lambda scale: scale.score(scale.standing.best))


def _search_scales(
    request: Request, bases: list[Design], seasons: list[str], tick: Callable[[], object]
) -> list[_Scale]:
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
        scales.append(_Scale(spelling, _search(spelling, tick), float(offset)))
    return scales


def _search(spelling: Spelling, tick: Callable[[], object]) -> Standing:
    terms, y = spelling.terms, spelling.base.y
    (starts,) = partitions(terms, y[None])

    def modelled(state: State, steady: bool = False) -> Standing:
        design = spelling.design(terms.trending(state))
        if state != terms.trending(state):
            _check_noise(spelling.design(state))
        _check_noise(design)
        return Contest(terms, design, steady).on(y)

    def in_turn(around: State) -> Standing:
        """The noise's variance and short run given the terms, and the terms given those."""
        standing = modelled(around).climb([*starts, around], tick)
        for _ in range(_ROUNDS - 1):
            if terms.trending(standing.best) == terms.trending(around):
                break
            around = standing.lightened().best
            again = modelled(around)
            alike = again.variance.price == standing.variance.price
            if alike and abs(again.score(around) - standing.score(around)) < _SETTLED:
                break
            standing = again.climb([*starts, *standing.leaders], tick)
        return standing.lightened()

    found = [in_turn(())]
    if found[0].variance.price:  # An event that is left out can pass for a change of variance.
        steady = modelled((), steady=True).climb(starts, tick).lightened()
        if terms.trending(steady.best) not in map(terms.trending, ((), found[0].best)):
            found.append(in_turn(steady.best))
    if terms.nobs > _LONG and starts:
        first = found[0]
        others = (s for s in (*first.leaders, *starts) if {*terms.events(s)} - {*first.best})
        seeds = {
            max(others, key=first.sides[0], default=starts[-1]),
            *staircase(terms, spelling.base.residuals),
        }
        found += map(in_turn, sorted(seeds))
    return max(found, key=lambda standing: standing.score(standing.best))


def _event(scale: _Scale, term: int) -> Event:
    """With the range of its date, between the neighbours of its own kind."""
    terms, state = scale.spelling.terms, scale.standing.best
    kind, start = terms.split(term)
    others = [terms.split(other)[1] for other in state if terms.split(other)[0] == kind]
    first = max((other + 1 for other in others if other < start), default=int(kind != PULSE))
    stop = min((other for other in others if other > start), default=terms.nobs)
    profile = scale.standing.profile(state, term)[first:stop]
    errors = np.arange(first, stop) - start
    # A pulse elsewhere is another event, not another date for this one.
    near = np.abs(errors) <= (1 if kind == PULSE else terms.nobs)
    inside = np.append(errors[near & (profile >= profile[start - first] - _RANGE[kind])], 0)
    chances = scipy.special.softmax(np.where(near, profile, -np.inf)).cumsum()
    moves = errors[np.searchsorted(chances, (np.arange(_MOVES) + 0.5) / _MOVES)]
    text = scale.spelling.term_of(term, state)
    return Event(
        KINDS[kind], text, start, -int(inside.min()), int(inside.max()), (*moves.tolist(),)
    )


def _distinct(standing: Standing) -> Iterator[State]:
    """The best formulas that were met, less those that only date the same events otherwise."""
    met = {*standing.leaders}
    for side in standing.sides:
        met.update(sorted(side.seen, key=side.seen.__getitem__, reverse=True)[:_WEIGHED])
    kept: list[State] = []
    for state in sorted(met, key=lambda s: (s != standing.best, -standing.score(s), s)):
        if np.isfinite(standing.score(state)) and not any(
            _alike(standing.terms, state, other) for other in kept
        ):
            kept.append(state)
            yield state


def _alike(terms: Terms, a: State, b: State) -> bool:
    slack = {PULSE: 0, LEVEL: max(3, terms.nobs // 20), SLOPE: max(5, terms.nobs // 8)}
    events = {*terms.events(a)} | {*terms.events(b)}
    return len(a) == len(b) and all(
        x == y
        or (
            {x, y} <= events
            and x // terms.nobs == y // terms.nobs
            and abs(x - y) <= slack[x // terms.nobs]
        )
        for x, y in zip(a, b, strict=True)
    )


def _rivals(scales: list[_Scale]) -> tuple[Rival, ...]:
    best = _best(scales)
    pairs = [(scale, state) for scale in scales for state in _distinct(scale.standing)]
    weights = scipy.special.softmax([scale.score(state) for scale, state in pairs])
    chosen = [scale is best and state == best.standing.best for scale, state in pairs]
    return tuple(
        Rival(scale.spelling.formula(state), float(weights[i]), *scale.standing.shares(state))
        for i in np.lexsort([weights, chosen])[::-1][:_REPORTED]
        for scale, state in [pairs[i]]
    )
