"""The defining regressions, written plainly and apart from the package, to check it against."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def walks(nobs, seed=0, names="y x z"):
    steps = np.random.default_rng(seed).standard_normal((nobs, len(names.split())))
    return pd.DataFrame(steps.cumsum(axis=0), columns=names.split())


def noisy_walks(nobs, seed):
    """Walks with serially correlated steps, so that lag rules choose more than zero."""
    data = walks(nobs, seed)
    data["y"] += 0.6 * data["y"].shift(fill_value=0) + np.random.default_rng(seed).random(nobs)
    return data


def residuals(y, columns):
    if not len(columns):
        return y
    x = np.column_stack(columns).astype(float)
    return y - x @ np.linalg.lstsq(x, y, rcond=None)[0]


def rss(y, columns):
    return float(np.sum(residuals(y, columns) ** 2))


def regression(y, lags, columns=(), dummies=(), first=None):
    """Regress the change of y on its lagged level: the t ratio, RSS and number of rows."""
    first = lags + 1 if first is None else first
    t = np.array([i for i in range(first, len(y)) if i not in dummies])
    change = np.diff(y, prepend=np.nan)
    others = [change[t - j] for j in range(1, lags + 1)] + [c[t] for c in columns]
    level, target = residuals(y[t - 1], others), residuals(change[t], others)
    slope = level @ target / (level @ level)
    left = np.sum((target - slope * level) ** 2)
    spare = len(t) - 1 - (np.linalg.matrix_rank(np.column_stack(others) * 1.0) if others else 0)
    return slope * np.sqrt(level @ level * spare / left), left, len(t)


def aic_lags(y, most, columns=(), dummies=()):
    fits = [regression(y, k, columns, dummies, most + 1) for k in range(most + 1)]
    return int(np.argmin([n * np.log(left) + 2 * k for k, (_, left, n) in enumerate(fits)]))


def trend_columns(nobs, trend=True, seasons=0):
    t = np.arange(1.0, nobs + 1)
    return [t**0, *[t] * trend, *(1.0 * (t % seasons == s) for s in range(1, seasons))]


def break_columns(nobs, cuts, level, slope):
    t = np.arange(1.0, nobs + 1)
    return [c for tau in cuts for c in [1.0 * (t > tau)] * level + [np.maximum(t - tau, 0)] * slope]


def kpss(e, lags):
    gamma = [e[h:] @ e[: len(e) - h] / len(e) for h in range(lags + 1)]
    variance = gamma[0] + 2 * sum((1 - h / (lags + 1)) * gamma[h] for h in range(1, lags + 1))
    return np.sum(np.cumsum(e) ** 2) / len(e) ** 2 / variance


def positions(result):
    """Break dates of data on a RangeIndex, as the number of old observations."""
    return tuple(int(label) + 1 for label in result.break_dates)


def noise(rng, nobs, roots=(), ma=0.0, kind="gaussian"):
    """ARMA noise with these autoregressive roots, after a burn-in."""
    e = rng.standard_t(3, nobs + 50) if kind == "student" else rng.standard_normal(nobs + 50)
    if kind == "calming":
        e[: 50 + 3 * nobs // 10] *= 3
    return lfilter([1, ma], np.poly(roots), e)[50:]


def share(check, count, seed=0):
    """How often a function of a random generator is true."""
    rng = np.random.default_rng(seed)
    return np.mean([check(rng) for _ in range(count)], axis=0)
