"""The shocks' s.d. at each date, as the search allows for it: its spells, and single large shocks.

Under heavy tails a large shock fades through the noise like any other. Without a place in the
model, it would be taken for an outlier or for a pair of shifts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from tsbreaks.estimation.noise.volatility import FLOOR, PRICE, Spells
from tsbreaks.numerics.linalg import Array

# Beside its date, each of the first few large shocks costs this. That is more than a pulse or a
# jump does, so a few that those fit as well are reported as events, and many are heavy tails.
_LARGE_PRICE, _FEW = 2.2, 2
# Beyond so many s.d., the chance of a larger shock falls with this power, as under Student's t(3).
_LARGE, _TAIL = 4, 3
_ROWS_A_SHOCK = 10


class Variance(NamedTuple):
    """``scales``, (T,), are relative s.d.; ``price`` is minus the log of their prior.

    ``large`` holds the positions of the shocks that have an s.d. of their own, largest first.
    """

    scales: Array
    price: float = 0.0
    large: tuple[int, ...] = ()


def variance_of(spells: Spells, shocks: Array, heavy: bool) -> Variance:
    """``shocks``, (T,), are over their spells' s.d.

    If the tails may be ``heavy``, the largest get their own, while that pays.
    """
    nobs = len(shocks)
    squares = shocks**2 / np.mean(shocks**2) + FLOOR
    ranked = np.argsort(-squares, kind="stable")[: heavy * nobs // _ROWS_A_SHOCK]
    count = np.arange(len(ranked) + 1)
    rest = (squares.sum() - np.append(0, squares[ranked].cumsum())) / (nobs - count)
    deviance = (nobs - count) * np.log(rest) + np.append(0, np.log(squares[ranked]).cumsum())
    prices = count * np.log(nobs) - scipy.special.gammaln(count + 1)
    prices += _LARGE_PRICE * np.minimum(count, _FEW)
    best = int(np.argmin(deviance / 2 + prices))
    scales = spells.scales(nobs)
    sizes = np.sqrt(squares[ranked[:best]] / rest[best])
    scales[ranked[:best]] *= sizes
    price = prices[best] + _TAIL * np.log(np.maximum(sizes / _LARGE, 1)).sum()
    price += PRICE / 2 * np.log(nobs) * len(spells.cuts)
    return Variance(scales, float(price), tuple(ranked[:best].tolist()))
