"""A vector autoregression, run forward.

    y(t) = A(1) y(t-1) + ... + A(k) y(t-k) + v(t),

for n series, where the input v holds the shocks and any deterministic part.
"""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.linalg import Array, stack


def recursion(matrices: Array, start: Array, inputs: Array) -> Array:
    """Continue from ``start``, (n, k), with the ``inputs`` v, (systems, n, steps).

    ``matrices`` is A(1), ..., A(k) side by side: (n, n k), or (systems, n, n k) if each system has
    its own. The result begins with ``start``, and has shape (systems, n, k + steps).
    """
    systems, count, steps = inputs.shape
    order = start.shape[1]
    y = np.empty((systems, order + steps, count))
    y[:, :order] = start.T
    y[:, order:] = np.swapaxes(inputs, 1, 2)
    blocks = np.split(matrices, order, axis=-1)
    oldest_first = np.swapaxes(np.concatenate(blocks[::-1], axis=-1), -1, -2)
    for t in range(steps):
        past = y[:, t : order + t].reshape(systems, -1)
        if matrices.ndim == 2:
            y[:, order + t] += past @ oldest_first
        else:
            y[:, order + t] += (past[:, None] @ oldest_first)[:, 0]
    return np.ascontiguousarray(np.swapaxes(y, 1, 2))


def largest_roots(matrices: Array) -> Array:
    """The size of the companion matrix's largest eigenvalue: (..., n, n k) gives (...)."""
    count, size = matrices.shape[-2:]
    return np.abs(np.linalg.eigvals(stack(matrices, np.eye(size - count, size)))).max(axis=-1)


def moving_average(matrices: Array, steps: int) -> Array:
    """Ψ(0) = I, ..., Ψ(steps), with Ψ(h) = A(1) Ψ(h-1) + ... + A(k) Ψ(h-k).

    Its element (i, j) is series i's response to a unit shock in equation j. ``matrices`` has shape
    (systems, n, n k), and the result (systems, steps + 1, n, n).
    """
    systems, count, size = matrices.shape
    order = size // count
    newest_first = np.zeros((systems, steps + order, count, count))
    newest_first[:, steps] = np.eye(count)
    for at in reversed(range(steps)):
        past = newest_first[:, at + 1 : at + 1 + order].reshape(systems, size, count)
        newest_first[:, at] = matrices @ past
    return newest_first[:, steps::-1]
