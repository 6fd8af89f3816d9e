"""Estimated dates that the trimming keeps from where the data would put them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsbreaks.advice import Option, say
from tsbreaks.formula.design import Design
from tsbreaks.numerics.breaks.bai_perron import date_profile
from tsbreaks.numerics.breaks.scan import Breaking

# The likelihood ratio at which a date leaves its 95% set (Eo and Morley 2015).
_CLEARLY_BETTER = 7.35
# The F statistic of a shift that mildly autocorrelated noise seldom gives at any date.
_PLAIN_SHIFT = 30


class Stop(NamedTuple):
    """A break held at ``cut``, its neighbours or the sample's ends, and its best date between."""

    cut: int
    before: int
    after: int
    best: int

    @property
    def length(self) -> int:
        """That of the shorter regime at the best date."""
        return min(self.best - self.before, self.after - self.best)


def stops(
    design: Design, breaking: Breaking, cuts: Sequence[int], trim: float, *, between: bool = True
) -> list[Stop]:
    """The breaks that lie on the trimming limit, or that clearly belong beyond it.

    Least squares trims ``between`` breaks too; the searches of tests trim the ends only.
    """
    cuts, nobs, known = [int(cut) for cut in cuts], design.nobs, design.known
    shortest = int(trim * nobs + 1e-9) if between else int(trim * nobs + 0.5)
    edges, found = sorted({0, *cuts, *known.break_cuts, nobs}), []
    for cut in (cut for cut in cuts if cut in edges[1:-1]):
        before, after = edges[edges.index(cut) - 1], edges[edges.index(cut) + 1]
        dates = np.arange(before + 1, after)
        rss = date_profile(design.y, known.basis, breaking, cuts, cuts.index(cut), dates)
        if not np.isfinite(rss).any():
            continue
        low, high = (before, after) if between else (0, nobs)
        best = int(dates[np.nanargmin(rss)])
        on_limit = min(cut - low, high - cut) <= shortest
        gain = (rss[cut - before - 1] - np.nanmin(rss)) * nobs
        beyond = min(best - low, high - best) < shortest and gain > _CLEARLY_BETTER * np.nanmin(rss)
        # A better date far away is another break, which the search did not stop short of.
        if on_limit or (beyond and abs(best - cut) < 1.5 * shortest):
            found.append(Stop(cut, low, high, _best_beyond(dates, rss, cut, low, high, shortest)))
    return found


def _best_beyond(
    dates: np.ndarray, rss: np.ndarray, cut: int, low: int, high: int, shortest: int
) -> int:
    """The best date from the limit that is nearer to ``cut`` outwards."""
    outside = dates - low <= shortest if cut - low <= high - cut else high - dates <= shortest
    rss = np.where(outside & np.isfinite(rss), rss, np.inf)
    return int(dates[rss.argmin()]) if np.isfinite(rss.min()) else cut


def trim_notes(
    design: Design, breaking: Breaking, cuts: Sequence[int], trim: float, *, between: bool = True
) -> list[str]:
    """A note for each of the `stops`, with a trimming that would let the search go on."""
    calendar = design.calendar
    notes: list[str] = []
    for stop in stops(design, breaking, cuts, trim, between=between):
        note = say(
            "The date {} is at the limit of the search, which {} sets, so the break may lie beyond "
            "it.",
            calendar.boundary(stop.cut),
            Option("trim", trim),
        )
        if stop.best != stop.cut:
            note += f" Out there {calendar.boundary(stop.best)} fits best."
        if stop.length <= breaking.width:
            note += " That leaves too few observations for a regime: use pulse() or window()."
        elif smaller := _trim_for(stop.length, breaking.width, design.nobs):
            note += say(" Use {}.", Option("trim", smaller))
        notes.append(note)
    return notes


def _trim_for(length: int, width: int, nobs: int) -> float | None:
    """The roundest trimming that admits a regime of this length, with room to spare if it can."""
    for longest in (length - 1, length):
        for step in (0.05, 0.01, 0.001, 1e-4, 1e-5, 1e-6):
            trim = round(int((longest + 0.49) / nobs / step) * step, 6)
            if int(trim * nobs + 1e-9) > width:
                return trim
    return None


def fit_trim_notes(design: Design) -> list[str]:
    """The same for a design's own least-squares dates."""
    return trim_notes(design, design.moving[1], design.cuts, design.trim) if design.cuts else []


def edge_notes(design: Design) -> list[str]:
    """A note for a plain shift in level too near an end of the sample for any search to try."""
    nobs, e, basis = design.nobs, design.residuals, design.basis
    shortest = int(design.trim * nobs + 1e-9)
    notes: list[str] = []
    if e[1:] @ e[:-1] > 0.8 * (e @ e):  # Persistent noise drifts off at the ends by itself.
        return notes
    for order in (slice(None), slice(None, None, -1)):
        lengths = np.arange(1, shortest)
        sums = e[order][: len(lengths)].cumsum()
        room = lengths - (basis[:, order][:, : len(lengths)].cumsum(axis=1) ** 2).sum(axis=0)
        gains = np.where(room > 1e-6, sums**2 / np.maximum(room, 1e-6), 0)
        if gains.size and gains.max() * nobs > _PLAIN_SHIFT * (e @ e - gains.max()):
            length = int(lengths[gains.argmax()])
            where = design.calendar.boundary(length if order.step is None else nobs - length)
            notes.append(
                say(
                    "The level seems to shift at {}, nearer to an end than {} lets a break be. "
                    "Lower that, or use pulse() or window().",
                    where,
                    Option("trim", design.trim),
                )
            )
    return notes
