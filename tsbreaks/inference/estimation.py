"""Least-squares estimation, and the form that every estimator's output takes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.inference.date_errors import date_error_root
from tsbreaks.inference.integrated import LongRunOptions
from tsbreaks.inference.procedure import variance_row
from tsbreaks.numerics.exact import no_noise, within_last_decimal
from tsbreaks.numerics.linalg import Array, dot, least_squares
from tsbreaks.numerics.long_run import LongRunVariance, long_run_matrix, not_positive
from tsbreaks.numerics.partition import (
    best_partitions,
    everything_breaks,
    information_criteria,
    most_breaks,
    unbroken_rss,
)
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, plural

MAX_BREAKS = 5
NOT_EXACT = (
    "There were too many partitions to try them all, since some terms do not break. The dates "
    "are the best of a coarse grid, refined until none would move."
)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients of a design, by any method.

    Attributes
    ----------
    dated_root
        A square root of the covariance if the break dates were known.
    df_resid
        Degrees of freedom for t and F tests; None where inference is asymptotic.
    parameters
        How many the information criteria charge for.
    """

    method: str
    title: str
    design: Design
    names: list[str]
    params: Array
    dated_root: Array
    resid: Array
    df_resid: int | None
    llf: float
    parameters: int
    setting: list[tuple[str, Cell]] = field(default_factory=list)
    tables: list[Block] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    noise: Any = None
    long_run: LongRunOptions | None = None

    @cached_property
    def root(self) -> Array:
        """A square root of the covariance, ``root @ root.T``, with the error of estimated dates."""
        design = self.design
        if not design.cuts:
            return self.dated_root
        added = date_error_root(design, classical=self.df_resid is not None)
        by_name = dict(zip(design.names, added, strict=True))
        return np.hstack([self.dated_root, [by_name.get(n, 0 * added[0]) for n in self.names]])

    @property
    def bse(self) -> Array:
        return np.sqrt(dot(self.root, self.root))

    @property
    def searched(self) -> Array:
        """Which coefficients belong to a break or an outlier whose date was estimated."""
        found = self.design.outliers_found
        names = {c.name for c in self.design.columns if c.estimated or c.name in found}
        return np.array([name in names for name in self.names], dtype=bool)


def ols(design: Design, hac: LongRunVariance | None = None) -> Estimate:
    """Least squares, with classical or heteroskedasticity and autocorrelation consistent errors."""
    nobs, width = design.nobs, len(design.columns)
    fit = least_squares(design.matrix, design.y)
    rss = float(dot(fit.residuals, fit.residuals))
    check_noise(design, fit.residuals)
    errors: tuple[str, Cell] = ("Std. errors", "classical")
    root = fit.root * np.sqrt(rss / (nobs - width))
    if hac is not None and width:
        variance, _, bandwidth = long_run_matrix(fit.basis * fit.residuals, hac)
        values, vectors = np.linalg.eigh(nobs * variance)
        if values[0] < -1e-9 * values[-1]:
            raise TsbreaksError(not_positive(hac))
        root = fit.root @ (vectors * np.sqrt(np.maximum(values, 0)))
        errors = ("Std. errors", f"HAC, {variance_row(hac, float(bandwidth))[1]}")
    return Estimate(
        method="ols",
        title="Least squares",
        design=design,
        names=design.names,
        params=fit.coefficients,
        dated_root=root,
        resid=fit.residuals,
        df_resid=nobs - width if hac is None else None,
        llf=-nobs / 2 * (np.log(2 * np.pi * rss / nobs) + 1),
        parameters=width + len(design.cuts),
        setting=[errors],
    )


def check_noise(design: Design, residuals: Array) -> None:
    """Refuse a series that the formula fits exactly, at the precision of the data."""
    y, rss = design.y, dot(residuals, residuals)
    cause = None
    if no_noise(y, rss, design.sample.rounding):
        cause = "is constant" if np.ptp(y) == 0 else "is fitted exactly by the formula"
    elif within_last_decimal(y[None], residuals[None])[0]:
        cause = "is fitted exactly by the formula, up to its last decimal"
    if cause is None:
        return
    if design.cuts:
        dates = words.joined(map(design.calendar.boundary, design.cuts))
        cause += f", with {'breaks' if len(design.cuts) > 1 else 'a break'} at {dates}"
    raise TsbreaksError(f"{design.response} {cause}: nothing is left to test.")


def shortest_regime(design: Design, trim: float) -> int:
    """The fewest observations in a regime of a search."""
    shortest, width = int(trim * design.nobs + 1e-9), design.moving[1].width
    if shortest <= width:
        raise TsbreaksError(
            f"With trim={trim:g} a regime may have only {plural(shortest, 'observation')}, too "
            f"few for {plural(width, 'coefficient')}. That needs "
            f"{int(np.ceil((width + 1) / trim))} observations; there are {design.nobs}. "
            "Raise trim=, or give the dates."
        )
    return shortest


def partitions(design: Design, y: Array, counts: list[int], trim: float) -> dict[int, Any]:
    """The least-squares dates of each series, for each of several numbers of breaks."""
    known, breaking = design.known, design.moving[1]
    shortest = shortest_regime(design, trim)
    room = most_breaks(design.nobs, shortest, known.break_cuts)
    if max(counts) > room:
        raise TsbreaksError(
            f"With trim={trim:g} each regime has at least {shortest} observations, which leaves "
            f"room for {plural(room, 'estimated break')}. Ask for fewer, or lower trim=."
        )
    quadratic = max(counts) > 1 and everything_breaks(known.basis, breaking)
    if max(counts) > 1 and design.nobs > limits.SEARCH_NOBS * (1 if quadratic else 5):
        raise TsbreaksError(
            f"A search for several breaks takes at most {limits.SEARCH_NOBS:,} observations, "
            f"the limit; there are {design.nobs:,}. Aggregate the data, or use break(?)."
        )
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
    rss = np.maximum(rss, 1e-13 * rss[0])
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
    count, notes = counts[0], []
    if factor.count is None:
        count = int(np.nanargmin(criteria(design, found)["bic"]))
        notes.append(f"BIC chose {plural(count, 'break')}, out of at most {counts[-1]}.")
    return with_partition(replace(design, notes=tuple(notes)), found.get(count))


def with_partition(design: Design, partition: Any) -> Design:
    if partition is None:
        return design
    if not np.isfinite(partition.rss[0]):
        raise TsbreaksError(
            "At every candidate date the break's columns are collinear with the other terms. "
            "Let fewer terms break, or raise trim=."
        )
    notes = design.notes + (NOT_EXACT,) * (not partition.exact)
    design = replace(design, cuts=tuple(partition.cuts[0].tolist()), notes=notes)
    design.check()
    check_noise(design, design.residuals)
    return design
