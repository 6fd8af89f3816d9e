"""Standard errors that a bootstrap has widened, until ±1.96 of them cover the truth in 95%.

The asymptotic errors of an error-correction model leave out the bias of its adjustment and the
choice of its lags. The bootstrap's t ratios have both (the symmetric percentile-t method).

    t* = (estimate* - estimate) / se*,    factor = max(1, the 95% point of |t*| / 1.96).
"""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.linalg import Array

# One less than a round number, with 20 draws beyond the 95% point.
DRAWS = 399
# Beyond this length the asymptotic errors are taken as they are.
LONG = 2000
# A factor below this is within the bootstrap's own error of one.
PLAIN = 1.1
# The normal distribution's 97.5% point.
_NORMAL = 1.959963984540054


def widening(ratios: Array) -> Array:
    """Factors of at least one, from the t ratios of the draws, shape (draws, estimates).

    An estimate that most draws leave undefined keeps its error.
    """
    sizes = np.abs(ratios)
    sizes[:, np.isfinite(sizes).mean(axis=0) < 0.5] = 0
    return np.maximum(spread(sizes), 1)


def spread(errors: Array) -> Array:
    """The standard error of which ±1.96 cover 95% of the ``errors`` on the first axis."""
    sizes = np.abs(errors)
    quantile = np.nanquantile if np.isnan(sizes).any() else np.quantile  # The first is slow.
    return quantile(sizes, 0.95, axis=0) / _NORMAL
