"""What a finished search reports: a range for each date, the runners-up, and its cautions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy

from tsbreaks.estimation.search.contest import Standing
from tsbreaks.estimation.search.rounds import Scale, best_of
from tsbreaks.estimation.search.spelling import is_still
from tsbreaks.estimation.search.terms import KINDS, LEVEL, PULSE, SLOPE, State, Terms
from tsbreaks.estimation.seasons import has_cycles
from tsbreaks.formula.choice import Event, Rival
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Seasonal
from tsbreaks.formula.request import Request
from tsbreaks.report import words
from tsbreaks.report.blocks import plural

# So many of each side's best formulas are weighed, and so many of those are reported.
_WEIGHED, _REPORTED = 15, 6
# A date's 95% range holds those whose score is within this of the best. For a jump the limit is
# -log(1 - √0.95). A kink's date is a regular parameter, but χ²'s 1.92 leaves out the other doubts.
_RANGE = {PULSE: 3.7, LEVEL: 3.7, SLOPE: 2.8}
_MOVES = 8  # So many dates stand for the error of each.
_RECENT = 3  # rows


def event_of(scale: Scale, term: int) -> Event:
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

    def near(x: int, y: int) -> bool:
        (kind, first), (other, second) = terms.split(x), terms.split(y)
        return {x, y} <= events and kind == other and abs(first - second) <= slack[kind]

    return len(a) == len(b) and all(x == y or near(x, y) for x, y in zip(a, b, strict=True))


def rivals_of(scales: list[Scale]) -> tuple[Rival, ...]:
    best = best_of(scales)
    pairs = [(scale, state) for scale in scales for state in _distinct(scale.standing)]
    weights = scipy.special.softmax([scale.score(state) for scale, state in pairs])
    chosen = [scale is best and state == best.standing.best for scale, state in pairs]
    rivals = []
    for i in np.lexsort([weights, chosen])[::-1][:_REPORTED]:
        scale, state = pairs[i]
        shares = scale.standing.shares(state)
        rivals.append(Rival(scale.spelling.formula(state), float(weights[i]), *shares))
    return tuple(rivals)


def notes_on(request: Request, best: Scale, design: Design, scales: int) -> Iterator[str]:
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
