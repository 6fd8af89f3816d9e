"""Where a response of a given shape best explains a regression's residuals."""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.arma import Process, delayed, difference, divide, whiten
from tsbreaks.numerics.linalg import Array, dot, residualize

# Dates are screened first when exact whitening of them all would take more cells than this.
_EXACT_CELLS = 250_000


def effects(
    shape: Array, e: Array, basis: Array, process: Process, starts: Array
) -> tuple[Array, Array]:
    """The most promising starts, best first, and the t ratio of each times the shocks' s.d.

    ``e`` and ``basis`` are the whitened residuals and regressors. The effect is that of
    generalised least squares, estimated jointly with the regressors.
    """
    most = max(10, _EXACT_CELLS // len(shape))
    if len(starts) > most:
        starts = starts[np.argsort(-_screen(shape, e, basis, process)[starts])[:most]]
    if not len(starts):
        return starts, np.empty(0)
    rows = whiten(difference(delayed(shape, starts), process.delta), process)[0]
    rest = residualize(rows, basis)
    length = dot(rest, rest)
    own = length > 1e-9 * dot(rows, rows)
    sizes = np.abs(rest[own] @ e) / np.sqrt(length[own])
    ranks = np.argsort(-sizes.round(9), kind="stable")
    return starts[own][ranks], sizes[ranks]


def _screen(shape: Array, e: Array, basis: Array, process: Process) -> Array:
    """The same at every date through the pi weights, which is exact away from the start."""
    nobs = len(shape)
    signature = divide(np.convolve(shape, process.full_ar)[:nobs], process.ma)
    rows = np.pad(np.vstack([e, basis]), ((0, 0), (nobs - len(e), 0)))
    spectrum = np.fft.rfft(rows, 2 * nobs) * np.fft.rfft(signature, 2 * nobs).conj()
    products = np.fft.irfft(spectrum)[:, :nobs]
    length = np.cumsum(signature**2)[::-1]
    return products[0] ** 2 / np.maximum(length - (products[1:] ** 2).sum(axis=0), 1e-4 * length)
