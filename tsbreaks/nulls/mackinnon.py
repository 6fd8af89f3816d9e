"""MacKinnon's response surfaces for the Dickey-Fuller and Engle-Granger t ratios.

Under a unit root, or no cointegration, and as T grows,

    P(t ratio ≤ τ) ≈ Φ(c0 + c1 τ + c2 τ² + c3 τ³),

with one set of coefficients, without c3, for the left tail, and another for the rest. They depend
on the powers of t in the regression and on the number of integrated series.

The figures are those of MacKinnon (1994), Journal of Business and Economic Statistics 12, tables 3
and 4, as statsmodels 0.15 transcribes them.
"""

from __future__ import annotations

from functools import cache

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyder, polyroots, polyval

from tsbreaks.nulls.distribution import Distribution
from tsbreaks.numerics.linalg import Array

# By number of polynomial terms, then of integrated series: the lowest, switching and highest tau,
# the probit's coefficients below the switch, and those above it.
_SURFACES = (
    (
        (-19.04, -1.04, 99.0, 0.6344, 1.2378, 0.032496, 0.4797, 0.93557, -0.06999, 0.033066),
        (-19.62, -1.53, 1.51, 1.9129, 1.3857, 0.035322, 1.5578, 0.8558, -0.2083, -0.033549),
        (-21.21, -2.68, 0.86, 2.7648, 1.4502, 0.034186, 2.2268, 0.68093, -0.32362, -0.054448),
        (-23.25, -3.09, 0.88, 3.4336, 1.4835, 0.0319, 2.7654, 0.64502, -0.30811, -0.044946),
        (-21.63, -3.07, 1.05, 4.0999, 1.5533, 0.0359, 3.2684, 0.68051, -0.26778, -0.034972),
        (-25.74, -3.77, 1.24, 4.5388, 1.5344, 0.029807, 3.7268, 0.7167, -0.23648, -0.028288),
    ),
    (
        (-18.83, -1.61, 2.74, 2.1659, 1.4412, 0.038269, 1.7339, 0.93202, -0.12745, -0.010368),
        (-18.86, -2.62, 0.92, 2.92, 1.5012, 0.039796, 2.1945, 0.64695, -0.29198, -0.042377),
        (-23.48, -3.13, 0.55, 3.4699, 1.4856, 0.03164, 2.5893, 0.45168, -0.36529, -0.050074),
        (-28.07, -3.47, 0.61, 3.9673, 1.4777, 0.026315, 3.0387, 0.45452, -0.33666, -0.041921),
        (-25.96, -3.78, 0.79, 4.5509, 1.5338, 0.029545, 3.5049, 0.52098, -0.29158, -0.033468),
        (-23.27, -3.93, 1.0, 5.1399, 1.6036, 0.034445, 3.9489, 0.58933, -0.25359, -0.02721),
    ),
    (
        (-16.18, -2.89, 0.7, 3.2512, 1.6047, 0.049588, 2.5261, 0.61654, -0.37956, -0.060285),
        (-21.15, -3.19, 0.63, 3.6646, 1.5419, 0.036448, 2.85, 0.5272, -0.36622, -0.051695),
        (-25.37, -3.5, 0.71, 4.0983, 1.5173, 0.029898, 3.221, 0.5255, -0.32685, -0.041501),
        (-26.63, -3.65, 0.93, 4.5844, 1.5338, 0.028796, 3.652, 0.59758, -0.27483, -0.032081),
        (-26.53, -3.8, 1.19, 5.0722, 1.5634, 0.029472, 4.0712, 0.66428, -0.23464, -0.02546),
        (-26.18, -4.36, 1.42, 5.53, 1.5914, 0.030392, 4.4735, 0.71757, -0.20681, -0.021196),
    ),
    (
        (-17.17, -3.21, 0.54, 4.0003, 1.658, 0.048288, 3.0778, 0.49529, -0.41477, -0.059359),
        (-21.1, -3.51, 0.79, 4.3534, 1.6016, 0.037947, 3.4713, 0.5967, -0.32507, -0.042286),
        (-24.33, -3.81, 1.08, 4.7343, 1.5768, 0.032396, 3.8637, 0.67852, -0.26286, -0.031381),
        (-24.03, -3.83, 1.43, 5.214, 1.6077, 0.033449, 4.2736, 0.76199, -0.21534, -0.024026),
        (-24.33, -4.12, 3.49, 5.6481, 1.6274, 0.033455, 4.6679, 0.82618, -0.1822, -0.019147),
        (-28.22, -4.63, 1.92, 5.9296, 1.5929, 0.028223, 5.0009, 0.83735, -0.16994, -0.016928),
    ),
)


class MacKinnon(Distribution):
    """The distribution of one ``row`` of the surfaces, held flat where its polynomials turn."""

    source = "MacKinnon's (1994) response surface, asymptotic"
    _middle = -2.0

    def __init__(self, row: tuple[float, ...]) -> None:
        lowest, self._switch, self._highest = row[:3]
        self._left = row[3:6]
        self._right = row[6:]
        # The printed bounds are rounded, and can lie just past a polynomial's turning point.
        self._lowest = max(lowest, -row[4] / (2 * row[5]))
        turns = polyroots(polyder(self._right))
        turns = turns[np.isreal(turns)].real
        self._peak = turns[turns > self._switch].min(initial=self._highest)

    def _tails(self, x: Array) -> tuple[Array, Array]:
        left = polyval(x.clip(self._lowest, self._switch), self._left)
        # The two pieces do not quite meet; the maximum keeps the whole monotone.
        right = np.maximum(polyval(x.clip(self._switch, self._peak), self._right), left)
        probit = np.where(x <= self._switch, left, np.where(x > self._highest, np.inf, right))
        return scipy.special.ndtr(probit), scipy.special.ndtr(-probit)


@cache
def mackinnon(powers: int | None, series: int = 1) -> Distribution | None:
    """The surface for a polynomial trend and so many integrated series, if there is one.

    ``powers`` counts the terms: 0 none, 1 an intercept, 2 a trend too, 3 its square too.
    """
    if powers is None or powers >= len(_SURFACES) or series > len(_SURFACES[0]):
        return None
    return MacKinnon(_SURFACES[powers][series - 1])
