"""Test statistics minimised over break dates.

    statistic = min over τ of t(τ),

where t(τ) is the Dickey-Fuller t ratio with breaks at the dates τ, which keep away from the ends.
Small values reject a unit root. The breaks enter in one of three ways:

    "io"    in the test regression       Zivot and Andrews (1992)
    "ao"    removed by least squares     Vogelsang and Perron (1998)
    "lm"    removed in differences       Lee and Strazicich (2003, 2013)

``y`` has shape (series, T), and ``cuts`` (candidates, breaks).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tsbreaks.numerics.breaks.piecewise import Piecewise
from tsbreaks.numerics.breaks.scan import Breaking, Scan, allowed_dates, best, candidates
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import (
    Controls,
    Lags,
    Moments,
    estimate,
    regression_rows,
    select_lags,
)
from tsbreaks.numerics.linalg import Array, batches, dot, extend, nothing_left, orthonormal, stack
from tsbreaks.numerics.unit_root import controls_for, detrend, score_detrend


@dataclass(frozen=True)
class Search:
    """Which breaks are tried.

    Attributes
    ----------
    count, level, slope
        How many breaks, and what changes at each.
    trim
        The share of the sample at each end that holds none.
    known
        The positions of the known breaks, as shares of the sample.
    each
        Whether lags are chosen at each date, rather than once without the break.
    """

    count: int
    level: bool
    slope: bool
    trim: float
    known: tuple[float, ...] = ()
    each: bool = False

    @property
    def gap(self) -> int:
        """The least distance between two breaks, as in Lee and Strazicich (2003)."""
        return 2 + self.slope

    def dates(self, nobs: int, *, nearest: bool = False) -> Array:
        """The candidates; the trimmed ends are rounded down or, if so defined, to the nearest."""
        edge = int(self.trim * nobs + 0.5 * nearest + 1e-9)
        last = int((1 - self.trim) * nobs + 0.5 + 1e-9) if nearest else nobs - edge
        known = [round(share * nobs) for share in self.known]
        return allowed_dates(max(edge, 2), min(last, nobs - 2), known, self.gap)

    def breaking(self, nobs: int) -> Breaking:
        """The columns that each break adds."""
        return Breaking.trend(nobs, self.level, self.slope)


class Found(NamedTuple):
    """For each series, the least statistic with its dates and lags; and every candidate's.

    ``cuts`` has shape (series, breaks), and ``path`` (series, candidates).
    """

    statistic: Array
    cuts: Array
    lags: Array
    path: Array


def least(path: Array, cuts: Array, lags: Array) -> Found:
    """The minimum of each series' ``path``. ``lags`` broadcasts to the path's shape."""
    statistic, place = best(path, np.arange(len(cuts)))
    chosen = np.broadcast_to(lags, path.shape)[np.arange(len(path)), place]
    return Found(statistic, cuts[place], chosen, path)


def _by_lags(chosen: Array, lags: Lags, find: Callable[[Array, Lags], Found]) -> Found:
    """Search each group of series with the number of lags chosen for it."""
    parts = [
        (
            chosen == k,
            find(chosen == k, Lags(None, k, lags.max_lags if lags.common else k, lags.common)),
        )
        for k in np.unique(chosen).tolist()
    ]
    if len(parts) == 1:
        return parts[0][1]
    fields = [np.empty((len(chosen), *field.shape[1:]), field.dtype) for field in parts[0][1]]
    for which, found in parts:
        for field, values in zip(fields, found, strict=True):
            field[which] = values
    return Found(*fields)


def _over_candidates(
    moments_at: Callable[[int, Array], Moments], lags: Lags, cuts: Array, cells: float
) -> tuple[Array, Array, Array]:
    """The t ratio, gamma and lags at each candidate, from its moments with k lags.

    Each has shape (series, candidates). ``cells`` is the memory that one candidate takes.
    """

    def fit(part: Array) -> Any:
        def selected(k: int, which: Any) -> Moments:
            # Only the candidates at which some series chose k lags are worth computing.
            needed = slice(None) if which is ... else which.any(axis=0)
            sums = moments_at(k, part[needed])
            which = which if which is ... else which[:, needed]
            return Moments(*(v[which] if np.ndim(v) else v for v in sums))

        return estimate(selected, lags)

    fits = [fit(cuts[part]) for part in batches(len(cuts), cells)]
    tau, gamma, chosen = (
        np.concatenate([getattr(f, name) for f in fits], axis=-1)
        for name in ("tau", "gamma", "lags")
    )
    return tau, gamma, chosen


def _controls_basis(controls: Controls, first: int) -> Array:
    """The controls on rows ``first`` onwards, with their dummies as columns."""
    dummied = controls.dummied(first - 1, first) - first
    dummies = np.arange(controls.columns.shape[1] - first) == dummied[:, None]
    return np.vstack([controls.basis(first - 1, first), dummies])


def innovational(y: Array, terms: Deterministics, search: Search, lags: Lags) -> Found:
    """Zivot and Andrews's (1992) test, and Lumsdaine and Papell's (1997) for two breaks.

        Δy(t) = terms + breaks + γ y(t-1) + lagged changes + ε(t),

    with no dummy at an estimated date. More breaks are added one at a time, after Kapetanios
    (2005). Here each goes where it most lowers the t ratio, and the last step gives the statistic
    and the path.
    """
    e = detrend(y, terms, "io")
    controls = controls_for(terms, "io")
    dates = search.dates(terms.nobs)
    cuts = candidates(dates, search.count if search.count < 3 else 1, search.gap)
    if search.each:
        return _innovational_each(e, controls, search, lags, cuts)

    def find(which: Array, fixed: Lags) -> Found:
        first = fixed.max_lags + 1
        rows = regression_rows(e[which], fixed.min_lags, first)
        basis = _controls_basis(controls, first)
        past = extend(basis, rows[:, 1:-1])
        breaking = search.breaking(terms.nobs - first)
        added = cuts[:0].reshape(len(rows), 0)
        while added.shape[1] < search.count:
            if added.size:
                columns = (breaking.columns(tau - first) for tau in added.T)
                past = extend(basis, stack(rows[:, 1:-1], *columns))
            scan = Scan(rows[:, [0, -1]], [basis, past], breaking)
            df_resid = scan.nobs - len(basis) - past.shape[1] - 1 - cuts.shape[1] * breaking.width
            parts = scan.parts(np.maximum(cuts - first, 0))
            path = np.concatenate([_t_ratio(scan, part, df_resid) for part in parts], axis=-1)
            path[:, cuts[:, 0] <= first] = np.nan
            for tau in added.T:
                path[np.abs(dates - tau[:, None]) < search.gap] = np.nan
            found = least(path, cuts, np.array(fixed.min_lags))
            added = np.column_stack([added, found.cuts])
        return found._replace(cuts=np.sort(added, axis=1))

    return _by_lags(select_lags(e, controls, lags), lags, find)


def _t_ratio(scan: Scan, cuts: Array, df_resid: int) -> Array:
    """That of the scan's first variable in the regression of its second: (series, candidates)."""
    (level,), (cross, change) = scan.moments(cuts)
    unexplained = level * change - cross**2
    sound = ~nothing_left(unexplained, level * scan.unbroken_rss) & (level > 0) & (df_resid > 0)
    return cross * np.sqrt(df_resid / np.where(sound, unexplained, np.nan))


def _innovational_each(
    e: Array, controls: Controls, search: Search, lags: Lags, cuts: Array
) -> Found:
    """The same test with the lags chosen afresh at each candidate."""
    scans: dict[int, tuple[Scan, Array]] = {}

    def moments_at(k: int, part: Array) -> Moments:
        first = k + 1
        if k not in scans:
            rows = regression_rows(e, k, first)
            basis = _controls_basis(controls, first)
            scans[k] = Scan(rows, [basis], search.breaking(rows.shape[-1])), dot(rows, rows)
        scan, scale = scans[k]
        products = np.empty((len(e), len(part), k + 2, k + 2))
        for i, row in enumerate(scan.moments(np.maximum(part - first, 0))):
            for j, entry in enumerate(row):
                products[..., i, j] = products[..., j, i] = entry
        products[:, part[:, 0] <= first] = np.nan
        width = sum(map(len, scan.bases)) + search.count * scan.breaking.width
        scale = np.broadcast_to(scale[:, None], products.shape[:-1])
        return Moments(products, scale, scan.nobs, width)

    # A date inside the rows that the longest regression gives up cannot be compared.
    usable = cuts[:, 0] > lags.max_lags + 1
    tau = np.full((len(e), len(cuts)), np.nan)
    chosen = np.zeros((len(e), len(cuts)), dtype=int)
    if usable.any():
        cells = len(e) * (lags.max_lags + 2) ** 2 / 4
        tau[:, usable], _, chosen[:, usable] = _over_candidates(
            moments_at, lags, cuts[usable], cells
        )
    return least(tau, cuts, chosen)


def two_step(
    scan_of: Callable[[Any], Scan],
    unbroken: Array,
    controls: Controls,
    search: Search,
    lags: Lags,
    cuts: Array,
    *,
    dummies: Callable[[int], int] = lambda lags: 0,
    levels: Breaking | None = None,
    coefficient: bool = False,
) -> Found:
    """Minimise the t ratio, or the ``coefficient``, of a regression on first-step residuals.

    ``scan_of(which)`` is the first step for some of the series; ``unbroken`` are its residuals
    without a break, on which lags are chosen once.

    ``dummies(k)`` rows drop out from each break on, with k lags. With ``levels`` the first step is
    in differences, and its residuals are summed.
    """

    def find(which: Any, rule: Lags) -> Found:
        scan = scan_of(which)
        steps = levels is not None and levels.ramp

        def moments_at(k: int, part: Array) -> Moments:
            return Piecewise.residuals(scan, part, levels).moments(controls, k, dummies(k), steps)

        width = 4 + sum(basis.shape[-2] for basis in scan.bases)
        cells = len(scan.variables) * max((rule.max_lags + 2) ** 2, width**2) / 2
        tau, gamma, chosen = _over_candidates(moments_at, rule, cuts, cells)
        return least(gamma if coefficient else tau, cuts, chosen)

    if search.each:
        return find(..., lags)
    return _by_lags(select_lags(unbroken, controls, lags), lags, find)


def additive(y: Array, terms: Deterministics, search: Search, lags: Lags) -> Found:
    """Perron's additive-outlier test, minimised over the dates (Vogelsang and Perron 1998).

    The residuals of y on the terms and breaks get a Dickey-Fuller regression without terms. A level
    shift has a dummy in each of the k + 1 rows whose difference or lags hold it.
    """
    e = detrend(y, terms, "ao")
    breaking = search.breaking(terms.nobs)
    return two_step(
        lambda which: Scan(e[which][:, None], [terms.masked.basis], breaking),
        e,
        controls_for(terms, "ao"),
        search,
        lags,
        candidates(search.dates(terms.nobs), search.count, search.gap),
        dummies=lambda k: (k + 1) * search.level,
    )


def lagrange(y: Array, terms: Deterministics, search: Search, lags: Lags) -> Found:
    """Lee and Strazicich's (2003, 2013) minimum LM test.

    With Z the terms and breaks, and S the running sum of the residuals of Δy on ΔZ, the t ratio is
    that of S(t-1) in the regression of Δy(t) on ΔZ(t), S(t-1) and lags of ΔS. In ΔZ a level shift
    is an impulse, and a change of slope is a step.
    """
    series, controls = score_detrend(y, terms)
    columns = terms.masked.without("intercept").columns
    basis = orthonormal(np.diff(columns, prepend=columns[:, :1]))
    shocks = np.diff(series, prepend=0)
    changes = Breaking(np.ones((int(search.slope), terms.nobs)), impulse=search.level)
    return two_step(
        lambda which: Scan(shocks[which][:, None], [basis], changes),
        series,
        controls,
        search,
        lags,
        candidates(search.dates(terms.nobs, nearest=True), search.count, search.gap),
        dummies=lambda k: int(search.level),
        levels=search.breaking(terms.nobs),
    )


def over_residuals(
    scan: Scan, cuts: Array, statistic: Callable[[Array], tuple[Array, Array]]
) -> Found:
    """Minimise a statistic that needs each date's residuals in full, as a kernel estimate does.

    It maps residuals, (series, candidates, T), to two arrays (series, candidates).
    The statistic's second value, its bandwidth, is returned in place of lags.
    """
    parts = batches(len(cuts), 4 * len(scan.variables) * scan.nobs)
    values = [statistic(scan.residuals(cuts[part])) for part in parts]
    path, bandwidth = (np.concatenate(field, axis=-1) for field in zip(*values, strict=True))
    return least(path, cuts, bandwidth)


UNIT_ROOT_SEARCHES = {"io": innovational, "ao": additive, "lm": lagrange}
