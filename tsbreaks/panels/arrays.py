"""The statistics of a panel's units, and their dependence. ``y`` has shape (units, T).

Each unit i has a Dickey-Fuller regression with its own terms, lags and variance:

    Δy(i, t) = terms + γ(i) y(i, t-1) + lagged changes + ε(i, t).

The null hypothesis is that every γ(i) is zero. Levin, Lin and Chu (2002) pool independent units
under one γ. Pesaran's (2007) CIPS allows a common factor in ε: it adds the units' mean to each
regression, and averages the t ratios. His CD test (2004) asks whether the ε are correlated.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.deterministics import BREAK_KINDS, Deterministics
from tsbreaks.numerics.dickey_fuller import Lags, select_lags
from tsbreaks.numerics.linalg import (
    Array,
    batches,
    cholesky,
    dot,
    gram,
    orthonormal,
    residualize,
    unit_length,
)
from tsbreaks.numerics.long_run import LongRunVariance, long_run_variance
from tsbreaks.numerics.unit_root import controls_for, detrend, partialled_rows

# A correlation needs so many common rows.
COMMON_ROWS = 4
# The 95% point of Tracy and Widom's law. For correlations it is passed less often than that.
_TRACY_WIDOM = 0.98


def form_of(terms: Deterministics) -> str:
    """Breaks are removed beforehand, so that their size cannot matter."""
    return "ao" if terms.has(*BREAK_KINDS) else "io"


def _regressions(y: Array, terms: Deterministics, lags: Lags) -> Iterator[tuple[Array, Array, int]]:
    """Units with the same lags; their lagged changes, level and change; the rows that count.

    The variables are net of the controls: shape (units, k + 2, T - k - 1) for k lags.
    """
    e = detrend(y, terms, form_of(terms))
    controls = controls_for(terms, form_of(terms))
    chosen = select_lags(e, controls, lags)
    for k in np.unique(chosen).tolist():
        alike = np.flatnonzero(chosen == k)
        for part in batches(len(alike), terms.nobs * (k + 2)):
            rows, count, _ = partialled_rows(e[alike[part]], controls, k, k + 1)
            yield alike[part], rows[:, [*range(1, k + 1), 0, k + 1]], count


def adf_residuals(y: Array, terms: Deterministics, lags: Lags) -> Array:
    """ε, shape (units, T), with NaN in the rows that the lags or a dummy take."""
    residuals = np.full(y.shape, np.nan)
    controls = controls_for(terms, form_of(terms))
    for which, rows, _ in _regressions(y, terms, lags):
        first = rows.shape[1] - 1
        residuals[which, first:] = residualize(rows[:, -1:], orthonormal(rows[:, :-1]))[:, 0]
        residuals[np.ix_(which, controls.dummied(first - 1, first))] = np.nan
    return residuals


def levin_lin_chu(
    y: Array, terms: Deterministics, lags: Lags, lrv: LongRunVariance
) -> dict[str, Array]:
    """Each unit's sums for the pooled regression, in units of its shocks' standard deviation.

    With v and e what the lags and terms leave of y(t-1) and Δy(t), and σ² the mean square of ε,
    "level", "cross" and "change" are Σ v², Σ v e and Σ e², over σ². Each has shape (units,).

    "ratio" is its rows times its changes' long-run standard deviation, in the same units.
    """
    parts = {
        name: np.empty(len(y)) for name in ("level", "cross", "change", "rows", "ratio", "lags")
    }
    slow = orthonormal(np.vstack([terms.columns[:, 1:], np.diff(terms.columns)]))
    long_run = long_run_variance(residualize(np.diff(y), slow), lrv).variance
    for which, rows, count in _regressions(y, terms, lags):
        lower = cholesky(gram(rows))[:, -2:, -2:]
        variance = lower[:, 1, 1] ** 2 / count
        moments = gram(lower) / variance[:, None, None]
        parts["level"][which], parts["cross"][which] = moments[:, 0].T
        parts["change"][which] = moments[:, 1, 1]
        parts["rows"][which] = count
        parts["ratio"][which] = count * np.sqrt(long_run[which] / variance)
        parts["lags"][which] = rows.shape[1] - 2
    return parts


class Cohort(NamedTuple):
    """So many ``units`` with the same terms, whose rows lie at ``places`` among a panel's dates."""

    terms: Deterministics
    places: tuple[int, ...]
    units: int

    def df_resid(self, lags: int) -> int:
        """Of a unit's regression, with the mean's level, change and lagged changes."""
        return controls_for(self.terms, form_of(self.terms)).df_resid(lags) - lags - 2


def common_level(e: Sequence[Array], cohorts: Sequence[Cohort]) -> Array:
    """The units' mean, shape (panels, dates), from blocks (panels, units, T).

    It moves by the mean change, so that it does not jump where a unit enters or leaves.

    Its height makes the units' deviations sum to zero. In a balanced panel it is the plain mean;
    the extension to others is our own.
    """
    dates = 1 + max(cohort.places[-1] for cohort in cohorts)
    sums = np.zeros((len(e[0]), dates))
    counts = np.zeros(dates)
    for block, cohort in zip(e, cohorts, strict=True):
        adjacent = np.diff(cohort.places) == 1
        places = np.array(cohort.places[1:])[adjacent]
        sums[:, places] += np.diff(block.sum(axis=1))[:, adjacent]
        counts[places] += block.shape[1]
    level = np.cumsum(sums / np.maximum(counts, 1), axis=1)
    pairs = list(zip(e, cohorts, strict=True))
    gaps = sum((block - level[:, None, c.places]).sum(axis=(1, 2)) for block, c in pairs)
    return level + np.reshape(gaps, (-1, 1)) / sum(block[0].size for block in e)


def cross_augmented(y: Sequence[Array], cohorts: Sequence[Cohort], lags: int) -> Array:
    """Pesaran's (2007) t ratios, from blocks of shape (panels, units, T): shape (panels, units).

    Each is that of γ(i), once the regression also holds ȳ(t-1) and Δȳ at lags 0..``lags``, where ȳ
    is the `common_level`. There is a block for each cohort.
    """
    e = [detrend(b, c.terms, form_of(c.terms)) for b, c in zip(y, cohorts, strict=True)]
    level = common_level(e, cohorts)
    order = [*range(1, lags + 1), 0, lags + 1]
    found = []
    for block, (terms, places, _) in zip(e, cohorts, strict=True):
        controls = controls_for(terms, form_of(terms))
        mean = detrend(level[:, places], terms, form_of(terms))
        tau = np.empty(block.shape[:2])
        for part in batches(len(block), block[0].size * (lags + 2)):
            rows, count, width = partialled_rows(block[part], controls, lags, lags + 1)
            rows = rows[:, :, order]
            means = orthonormal(partialled_rows(mean[part], controls, lags, lags + 1)[0])
            flat = rows.reshape(len(rows), -1, rows.shape[-1])
            lower = cholesky(gram(residualize(flat, means).reshape(rows.shape)), dot(rows, rows))
            df_resid = count - width - 2 * lags - 3
            tau[part] = lower[..., -1, -2] / lower[..., -1, -1] * np.sqrt(df_resid)
        found.append(tau)
    return np.hstack(found)


def has_factor(e: Array, removed: int = 0) -> bool:
    """Whether the units' shocks share a factor, whatever the signs of its loadings.

    ``e`` is NaN where a unit has no row, and ``removed`` factors were taken out of it. The largest
    eigenvalue of the correlations is set against Johnstone's (2001) law for independent series.

    For n rows and p units, with a = √(n - ½) and b = √(p - ½), n times that eigenvalue has the
    centre (a + b)² and the scale (a + b) (1/a + 1/b)^⅓.
    """
    rows = np.isfinite(e).sum(axis=1).mean() - 1 - removed
    units = len(e) - removed
    if min(rows, units) < 2:
        return False
    scaled = _standardised(np.nan_to_num(e), np.isfinite(e))
    moments = gram(scaled) if len(e) < e.shape[1] else gram(scaled.T)
    largest = np.linalg.eigvalsh(moments)[-1] * rows * units / len(e)
    edge = np.sqrt(rows - 0.5) + np.sqrt(units - 0.5)
    spread = edge * ((rows - 0.5) ** -0.5 + (units - 0.5) ** -0.5) ** (1 / 3)
    return bool(largest > edge**2 + _TRACY_WIDOM * spread)


def _standardised(e: Array, common: Array) -> Array:
    """Rows with mean zero and length one where ``common`` holds, and zero elsewhere."""
    e = (
        e - (e * common).sum(-1, keepdims=True) / np.maximum(common.sum(-1, keepdims=True), 1)
    ) * common
    return unit_length(e)


def correlation_sums(e: Array) -> tuple[float, float, float]:
    """Over the pairs of units with rows in common: their number, Σ ρ, and Σ √T ρ.

    ρ is a pair's correlation on its T common rows. Pesaran's (2004) CD is the last sum over the
    root of the first.

    ``e`` is NaN where a unit has no row. A sum of correlations is a product of sums of
    standardised series, so the cost grows with the units times their patterns of rows.
    """
    patterns, kind = np.unique(np.isfinite(e), axis=0, return_inverse=True)
    order = np.argsort(kind.ravel(), kind="stable")
    e = np.nan_to_num(e[order])
    kind = kind.ravel()[order]
    sizes = np.bincount(kind)
    starts = np.append(0, sizes.cumsum())
    totals = np.zeros(3)
    for g, size in enumerate(sizes):
        common = patterns[g:] & patterns[g]
        later = _standardised(e[starts[g] :], common[kind[starts[g] :] - g])
        others = np.add.reduceat(later, starts[g:-1] - starts[g])
        own = e[starts[g] : starts[g + 1]]
        parts = batches(len(common), own.size)
        sums = dot(
            others, np.vstack([_standardised(own, common[p, None]).sum(axis=1) for p in parts])
        )
        pairs = 1.0 * size * sizes[g:]
        # Within a pattern, each pair came twice, and each unit with itself.
        sums[0] = (sums[0] - (later[:size] ** 2).sum()) / 2
        pairs[0] = size * (size - 1) / 2
        rows = common.sum(axis=1)
        totals += np.array([pairs, sums, np.sqrt(rows) * sums]) @ (rows >= COMMON_ROWS)
    return float(totals[0]), float(totals[1]), float(totals[2])
