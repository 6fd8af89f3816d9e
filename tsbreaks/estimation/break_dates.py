"""The dates of a design's estimated breaks, and intervals for them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Option
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import check_noise
from tsbreaks.estimation.regressors import integrated_names
from tsbreaks.estimation.trimming import stops
from tsbreaks.formula.design import Design
from tsbreaks.numerics.breaks.bai_perron import bai_intervals, likelihood_intervals
from tsbreaks.numerics.breaks.gls_dates import Room, gls_intervals, gls_partitions
from tsbreaks.numerics.breaks.partition import (
    best_partitions,
    everything_breaks,
    information_criteria,
    most_breaks,
    unbroken_rss,
)
from tsbreaks.numerics.linalg import SINGULAR, Array, batches
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report.blocks import plural

MAX_BREAKS = 5
NOT_EXACT = (
    "There were too many partitions to try them all, since some terms do not break. The dates "
    "are the best of a coarse grid, refined until none would move."
)


def shortest_regime(design: Design, trim: float) -> int:
    """The fewest observations in a regime of a search."""
    shortest, width = int(trim * design.nobs + 1e-9), design.moving[1].width
    if shortest <= width:
        raise TsbreaksError(
            "With {} a regime may have only {}, too few for {}. That needs {} observations; "
            "there are {}. Raise {}, or give the dates.",
            Option("trim", trim),
            plural(shortest, "observation"),
            plural(width, "coefficient"),
            int(np.ceil((width + 1) / trim)),
            design.nobs,
            Option("trim"),
        )
    return shortest


def gls_room(design: Design, trim: tuple[float, float]) -> Room:
    """Where dates that allow for persistent noise may lie."""
    columns, _ = design.moving
    if any(column.parts for column in columns):
        raise TsbreaksError(
            "With noise that may be integrated, an estimated break can shift only the level and "
            "the slope. Remove its interactions, or give its date."
        )
    shortest, last = (shortest_regime(design, share) for share in trim)
    return Room(design.nobs, shortest, last, design.known.break_cuts)


def check_search_length(design: Design, breaks: int, allowance: int = 1) -> None:
    """A search that is linear in the length has an ``allowance`` of so many times the limit."""
    if breaks > 1 and design.nobs > limits.SEARCH_NOBS * allowance:
        raise TsbreaksError(
            f"A search for several breaks takes at most {limits.SEARCH_NOBS:,} observations, "
            f"the limit; there are {design.nobs:,}. Aggregate the data, or look for one break."
        )


def partitions(design: Design, y: Array, counts: list[int], trim: float) -> dict[int, Any]:
    """The best dates of each series, for each of several numbers of breaks."""
    known, breaking = design.known, design.moving[1]
    if design.gls_trim:
        check_search_length(design, max(counts))
        return gls_partitions(y, known.basis, breaking, counts, gls_room(design, design.gls_trim))
    shortest = shortest_regime(design, trim)
    room = most_breaks(design.nobs, shortest, known.break_cuts)
    if max(counts) > room:
        raise TsbreaksError(
            "With {} each regime has at least {} observations, which leaves room for {}. Ask "
            "for fewer, or lower {}.",
            Option("trim", trim),
            shortest,
            plural(room, "estimated break"),
            Option("trim"),
        )
    quadratic = max(counts) > 1 and everything_breaks(known.basis, breaking)
    check_search_length(design, max(counts), 1 if quadratic else 5)
    if max(counts) * breaking.width > limits.BREAKING_COLUMNS:
        raise TsbreaksError(
            f"A search takes at most {limits.BREAKING_COLUMNS} changing coefficients over all "
            f"its breaks, the limit; this one has {max(counts) * breaking.width}."
        )
    return best_partitions(y, known.basis, breaking, counts, shortest, known.break_cuts)


def feasible_breaks(design: Design, most: int, trim: float) -> list[int]:
    room = most_breaks(design.nobs, shortest_regime(design, trim), design.known.break_cuts)
    return list(range(1, max(min(most, room), 1) + 1))


def criteria(design: Design, found: dict[int, Any]) -> dict[str, Array]:
    """The RSS and the information criteria of one series, for no break and for each partition."""
    known = design.known
    rss = np.concatenate(
        [unbroken_rss(design.y[None], known.basis), *(p.rss for p in found.values())]
    )
    # A perfect fit leaves rounding error, which must not choose among perfect fits.
    rss = np.maximum(rss, SINGULAR * rss[0])
    parameters = len(known.columns) + np.arange(len(rss)) * (design.moving[1].width + 1)
    return {"rss": rss, **information_criteria(rss, design.nobs, parameters)}


def date_breaks(design: Design) -> Design:
    """Give a design's estimated breaks their least-squares dates, and check the whole."""
    design.check()
    factor = design.formula.estimated
    if factor is None:
        return design
    check_noise(design, design.residuals)
    counts = [factor.count] if factor.count else feasible_breaks(design, MAX_BREAKS, design.trim)
    found = partitions(design, design.y[None], counts, design.trim)
    count = counts[0]
    if factor.count is None:
        count = int(np.nanargmin(criteria(design, found)["bic"]))
        note = f"BIC chose {plural(count, 'break')}, out of at most {counts[-1]}."
        design = replace(design, notes=(note,))
    elif design.notes:
        design = replace(design, notes=())
    return with_partition(design, found.get(count))


def dates_of(design: Design, y: Array) -> Iterator[tuple[int, ...]]:
    """The positions of the estimated breaks in each row of ``y``, shape (series, T)."""
    factor = design.formula.estimated
    assert factor is not None
    if factor.count is None:
        return (date_breaks(design.with_response(series)).cuts for series in y)
    parts = batches(len(y), design.nobs * (design.nobs if factor.count > 1 else 8))
    found = (
        partitions(design, y[part], [factor.count], design.trim)[factor.count] for part in parts
    )
    return (tuple(cuts) for partition in found for cuts in partition.cuts.tolist())


def with_partition(design: Design, partition: Any) -> Design:
    if partition is None:
        return design
    if not np.isfinite(partition.rss[0]):
        raise TsbreaksError(
            "At every candidate date the break's columns are collinear with the other terms. "
            "Let fewer terms break, or raise {}.",
            Option("trim"),
        )
    notes = design.notes if partition.exact else (*design.notes, NOT_EXACT)
    design = design.at(partition.cuts[0].tolist(), notes)
    design.check()
    check_noise(design, design.residuals)
    return design


def date_intervals(
    design: Design, alpha: float, hac: LongRunVariance | None
) -> tuple[list[tuple[int, int]], bool]:
    """Each estimated break's interval as positions, and whether one was cut to the sample."""
    if not design.cuts:
        return [], False
    columns, breaking = design.moving
    trending = breaking.ramp or any({"trend", "smooth"} & set(c.parts) for c in columns)
    trending |= any(c.kind == "regressor" for c in columns) and bool(integrated_names(design))
    # Bai takes the regressors that break to be stationary, and the rest to be of no help.
    find = likelihood_intervals if trending or design.formula.has_trend else bai_intervals
    with np.errstate(all="ignore"):
        setting = design.y - design.y.mean() * design.has_constant, design.known.basis, breaking
        if design.gls_trim:
            raw = gls_intervals(*setting, design.cuts, alpha)
        else:
            raw = find(*setting, design.cuts, alpha, hac)
    for stop in stops(design, breaking, design.cuts, design.trim):
        # The data were not allowed to speak of the dates beyond the limit.
        at = design.cuts.index(stop.cut)
        early = stop.cut - stop.before <= stop.after - stop.cut
        raw[at] = (stop.before + 1, raw[at][1]) if early else (raw[at][0], stop.after - 1)
    inside = [(max(low, 1), min(high, design.nobs - 1)) for low, high in raw]
    return inside, inside != raw
