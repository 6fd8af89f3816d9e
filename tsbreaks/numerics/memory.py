"""Long memory: a series whose spectrum near zero is G λ^(-2d), as when (1 - L)^d x is short.

d is 0 for short memory, below ½ for a stationary series, and 1 for a unit root. With I the
periodogram at the m lowest frequencies λ(j) = 2πj / T, the estimates minimise

    local Whittle (Robinson 1995)                 log mean(λ^(2d) I[x]) - 2d mean(log λ)
    exact local Whittle (Shimotsu 2010)           log mean(I[(1 - L)^d x]) - 2d mean(log λ)

The first holds for d below ¾, and tends to 1 from there on. The second holds for any d.

x is what the terms leave of ``y``. Both have shape (series, T), and are zero before the sample.
"""

from __future__ import annotations

import numpy as np
import scipy

from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, dot, unit_length

# The estimates are sought between these.
LOWEST, HIGHEST = -1.0, 2.5
_NEWTON_STEPS, _REFINEMENTS = 8, 3


def fractional_difference(x: Array, d: float | Array) -> Array:
    """(1 - L)^d x, by the FFT. ``d`` is one number or one for each series; below zero it sums."""
    return _filtered(_padded_transform(x), d, x.shape[-1])


def _padded_length(nobs: int) -> int:
    return scipy.fft.next_fast_len(2 * nobs - 1, real=True)


def _padded_transform(x: Array) -> Array:
    return scipy.fft.rfft(x, _padded_length(x.shape[-1]))


def _filtered(transform: Array, d: float | Array, nobs: int) -> Array:
    product = transform * _padded_transform(_weights(d, nobs))
    return scipy.fft.irfft(product, _padded_length(nobs))[..., :nobs]


def _weights(d: float | Array, nobs: int) -> Array:
    """The coefficients of (1 - L)^d."""
    lags = np.arange(nobs)
    ratios = (lags - 1 - np.asarray(d)[..., None]) / np.maximum(lags, 1)
    ratios[..., 0] = 1
    return np.cumprod(ratios, axis=-1)


def periodogram(x: Array, count: int) -> Array:
    """At the first ``count`` frequencies above zero, up to a constant."""
    waves = scipy.fft.rfft(x)[..., 1 : count + 1]
    return waves.real**2 + waves.imag**2


def _centred_logs(count: int, offset: float = 0) -> Array:
    logs = np.log(np.arange(1, count + 1) + offset)
    return logs - logs.mean()


def _whittle(power: Array, logs: Array) -> Array:
    """The objective is convex, and its slope is twice a weighted mean of the centred ``logs``."""
    d = np.log(power + 1e-12 * power.mean(axis=-1, keepdims=True)) @ logs / (-2 * logs @ logs)
    for _ in range(_NEWTON_STEPS):
        weights = power * np.exp(2 * d[:, None] * logs)
        weights /= weights.sum(axis=-1, keepdims=True)
        mean = weights @ logs
        step = mean / (2 * (weights @ logs**2 - mean**2))
        d = np.clip(d - np.clip(step, -0.5, 0.5), LOWEST, HIGHEST)
    return d


def local_whittle(y: Array, terms: Deterministics, bandwidth: int) -> Array:
    return _whittle(periodogram(terms.residuals(y), bandwidth), _centred_logs(bandwidth))


def _tapered(x: Array, bandwidth: int) -> Array:
    """Hurvich and Chen's (2000) estimate from the tapered changes: less precise, but for any d."""
    changes = np.diff(x)
    nobs = changes.shape[-1]
    taper = 1 - np.exp(-2j * np.pi * (np.arange(nobs) + 0.5) / nobs)
    waves = scipy.fft.fft(changes * taper)[:, 1 : bandwidth + 1]
    # One is added back by moving the spectrum, so that the bounds are those of d itself.
    logs = _centred_logs(bandwidth, 0.5)
    return _whittle((waves.real**2 + waves.imag**2) * np.exp(-2 * logs), logs)


def _less_jumps(y: Array, terms: Deterministics) -> Array:
    """The residuals, with each jump measured by the changes, as suits an integrated series."""
    jumps = np.isin(terms.kinds, ["level", "outlier"])
    sizes = np.diff(y) @ np.linalg.pinv(unit_length(np.diff(terms.columns)))[:, jumps]
    columns = terms.columns[jumps] / np.linalg.norm(np.diff(terms.columns[jumps]), axis=1)[:, None]
    return terms.without("level", "outlier").residuals(y - sizes @ columns)


def exact_local_whittle(y: Array, terms: Deterministics, bandwidth: int) -> Array:
    """Shimotsu's two steps: the objective's least value near a tapered estimate.

    The mean estimates the level well for d up to ½, and the first value from ¾ on. Between them the
    level moves smoothly from one to the other. We treat the size of each jump in the same way.
    """
    nobs = y.shape[-1]
    mean_log = np.log(2 * np.pi * np.arange(1, bandwidth + 1) / nobs).mean()
    stationary = integrated = terms.residuals(y)
    start = _tapered(stationary, bandwidth)
    if terms.has("level", "outlier"):
        integrated = _less_jumps(y, terms)
        start = np.where(start > 0.5, _tapered(integrated, bandwidth), start)
    transform, move = map(
        _padded_transform, (stationary, integrated - integrated[:, :1] - stationary)
    )

    def objective(d: Array, which: Array | slice = slice(None)) -> Array:
        share = (1 - np.cos(4 * np.pi * np.clip(d, 0.5, 0.75))) / 2
        u = _filtered(transform[which] + share[:, None] * move[which], d, nobs)
        return np.log(periodogram(u, bandwidth).mean(axis=-1)) - 2 * d * mean_log

    step = 0.75 / np.sqrt(bandwidth)  # 1.5 standard errors
    trials = start + step * np.arange(-2, 3)[:, None]
    values = np.array([objective(d) for d in trials])
    # Where the least value is at an end, the five trials move that way, a step at a time.
    for _ in range(int((HIGHEST - LOWEST) / step)):
        least = np.nan_to_num(values).argmin(axis=0)
        up, down = (least == 4) & (trials[4] < HIGHEST), (least == 0) & (trials[0] > LOWEST)
        if not (moving := np.flatnonzero(up | down)).size:
            break
        trials[:, moving] += step * np.where(up, 1, -1)[moving]
        values[:, moving] = [objective(d, moving) for d in trials[:, moving]]
    middle = np.clip(np.nan_to_num(values).argmin(axis=0), 1, 3)
    three = np.take_along_axis(values, middle + np.arange(-1, 2)[:, None], axis=0)
    d = trials[middle, np.arange(len(y))] + step * vertex(three)
    step /= 20
    rough = np.arange(len(y))
    for _ in range(_REFINEMENTS):  # Again, where the parabola's least value was far off.
        three = np.array([objective(d[rough] + shift, rough) for shift in (-step, 0, step)])
        change = vertex(three, reach=10)
        d[rough] += step * change
        if not (rough := rough[np.abs(change) > 2]).size:
            break
    return np.clip(d, LOWEST, HIGHEST)


def vertex(three: Array, reach: float = 1) -> Array:
    """Where a parabola through values at -1, 0 and 1 is least, no further out than ``reach``."""
    below, middle, above = three
    curvature = np.maximum(below - 2 * middle + above, 1e-300)
    return np.clip((below - above) / 2, -reach * curvature, reach * curvature) / curvature


def spurious_memory(x: Array, bandwidth: int, trim: float) -> tuple[Array, Array]:
    """Qu's (2011) W, and the local Whittle estimate.

    W is the largest partial sum of that estimate's score over the frequencies, from a share
    ``trim`` of them on. Level shifts raise the very lowest ones more than long memory would.
    """
    logs, power = _centred_logs(bandwidth), periodogram(x, bandwidth)
    d = _whittle(power, logs)
    ratios = power * np.exp(2 * d[:, None] * logs)
    scores = np.cumsum(logs * (ratios / ratios.mean(axis=-1, keepdims=True) - 1), axis=-1)
    first = max(int(trim * bandwidth), 1) - 1
    return np.abs(scores[:, first:]).max(axis=-1) / np.sqrt(dot(logs, logs)), d
