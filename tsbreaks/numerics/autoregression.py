"""A vector autoregression, run forward."""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.linalg import (
    Array,
)


def recursion(matrices: Array, start: Array, inputs: Array) -> Array:
    """Continue a VAR in levels from ``start``, shape (n, k), with inputs (systems, n, steps)."""
    (systems, count, steps), order = inputs.shape, start.shape[1]
    y = np.empty((systems, order + steps, count))
    y[:, :order], y[:, order:] = start.T, np.swapaxes(inputs, 1, 2)
    oldest_first = np.vstack([block.T for block in reversed(np.split(matrices, order, axis=1))])
    for t in range(steps):
        y[:, order + t] += y[:, t : order + t].reshape(systems, -1) @ oldest_first
    return np.ascontiguousarray(np.swapaxes(y, 1, 2))
