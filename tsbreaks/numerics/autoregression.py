"""A vector autoregression, run forward.

    y(t) = A(1) y(t-1) + ... + A(k) y(t-k) + v(t),

for n series, where the input v holds the shocks and any deterministic part.
"""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.linalg import (
    Array,
)


def recursion(matrices: Array, start: Array, inputs: Array) -> Array:
    """Continue from ``start``, (n, k), with the ``inputs`` v, (systems, n, steps).

    ``matrices`` is A(1), ..., A(k) side by side, (n, n k). The result begins with ``start``, and
    has shape (systems, n, k + steps).
    """
    systems, count, steps = inputs.shape
    order = start.shape[1]
    y = np.empty((systems, order + steps, count))
    y[:, :order] = start.T
    y[:, order:] = np.swapaxes(inputs, 1, 2)
    oldest_first = np.vstack([block.T for block in reversed(np.split(matrices, order, axis=1))])
    for t in range(steps):
        y[:, order + t] += y[:, t : order + t].reshape(systems, -1) @ oldest_first
    return np.ascontiguousarray(np.swapaxes(y, 1, 2))
