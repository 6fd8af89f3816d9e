"""Where a response of a given shape best explains a regression's residuals.

    y(t) = β'x(t) + ω s(t - τ) + ARIMA noise,

where the shape s is zero before lag 0: a pulse, a step, a decay or the noise's ψ weights
(Tsay 1988; Chen and Liu 1993). Whiten everything by the noise's model, and let e be the residuals
and r what the regressors leave of the shape. Then ω is estimated by r'e / r'r, with variance
σ² / r'r.
"""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.arma import Process, delayed, difference, divide, whiten
from tsbreaks.numerics.linalg import Array, dot, residualize

# Dates are screened first when exact whitening of them all would take more cells than this.
_EXACT_CELLS = 250_000
# With less than this share of its squares its own, a response is among the regressors already.
_OWN_SHARE = 1e-9


def effects(
    shape: Array, e: Array, basis: Array, process: Process, starts: Array
) -> tuple[Array, Array]:
    """The most promising ``starts``, best first, and for each |r'e| / √(r'r), which is σ |t|.

    ``shape`` is s, (T,). ``e``, (N,), and ``basis``, (k, N), are the whitened residuals and
    regressors, on the N rows that differencing leaves. The effect is that of generalised least
    squares, estimated jointly with the regressors.
    """
    most = max(10, _EXACT_CELLS // len(shape))
    if len(starts) > most:
        starts = starts[np.argsort(-_screen(shape, e, basis, process)[starts])[:most]]
    if not len(starts):
        return starts, np.empty(0)
    rows = whiten(difference(delayed(shape, starts), process.delta), process)[0]
    rest = residualize(rows, basis)
    length = dot(rest, rest)
    own = length > _OWN_SHARE * dot(rows, rows)
    sizes = np.abs(rest[own] @ e) / np.sqrt(length[own])
    # Rounded, so that ties go by the order of the starts and not by rounding error.
    ranks = np.argsort(-sizes.round(9), kind="stable")
    return starts[own][ranks], sizes[ranks]


def _screen(shape: Array, e: Array, basis: Array, process: Process) -> Array:
    """(r'e)² / r'r at every date, shape (T,), as correlations by the FFT.

    The shape is whitened by the π weights, which is exact away from the start. The floor on r'r
    keeps that approximation from dividing by zero.
    """
    nobs = len(shape)
    signature = divide(np.convolve(shape, process.full_ar)[:nobs], process.ma)
    rows = np.pad(np.vstack([e, basis]), ((0, 0), (nobs - len(e), 0)))
    spectrum = np.fft.rfft(rows, 2 * nobs) * np.fft.rfft(signature, 2 * nobs).conj()
    products = np.fft.irfft(spectrum)[:, :nobs]
    length = np.cumsum(signature**2)[::-1]
    return products[0] ** 2 / np.maximum(length - (products[1:] ** 2).sum(axis=0), 1e-4 * length)
