"""Series with no relation to their regressors, for a bootstrap.

    y*(t) = mean(t) + m t + u*(t),    u* integrated, from the sieve of the residuals.

The regressors keep their values. The drift m is the mean change that they and the terms leave,
shrunk to zero as far as chance explains it. The method is our own.
"""

from __future__ import annotations

import numpy as np

from tsbreaks.estimation.regressors import kept_drift
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import integrated_sieve
from tsbreaks.numerics.linalg import Array, dot, extend, orthonormal, residualize

# With less than this share of a constant left in the changes, the terms hold a trend already.
_OWN = 1e-6


def unrelated(y: Array, basis: Array, mean: Array | float = 0.0) -> Resampler:
    """Integrated noise around ``mean``, with any drift of ``y`` that the ``basis`` leaves.

    Random signs would erase that drift, and a sieve that was not told of it would take it for
    persistent changes. ``y`` has shape (T,), and the orthonormal ``basis`` (k, T).
    """
    time = np.arange(len(y), dtype=float)
    changes = orthonormal(np.diff(basis))
    steady, rest = residualize(np.vstack([np.diff(time), np.diff(y)]), changes)
    line = extend(basis, time[None])
    if len(line) and dot(steady, steady) > _OWN * len(y):
        drift = dot(steady, rest) / dot(steady, steady)
        # The error of the drift is that of the shocks' mean, over what is left of a constant.
        shocks = rest - drift * steady
        weight = np.sqrt(dot(steady, steady) / len(steady))
        if kept := kept_drift(np.cumsum(shocks - shocks.mean() + weight * drift)):
            basis = np.vstack([basis, line])
            mean = mean + kept * drift * time
    return Resampler(integrated_sieve(y, basis), (mean + 0 * time).__add__)
