"""Least squares that is stable at any scale. Regressors are rows, with time on the last axis.

With X of shape (k, T), and Q an orthonormal basis of its rows,

    y = b'X + e,    b = (XX')⁻¹ X y,    e = y - Q'Q y.

One regression is solved by QR. Batches go through Cholesky factors of their cross-products, or
"moments", where a singular item gives NaN and spares the others. All of it is plain algebra.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# A regressor is redundant when less than this share of its length is its own.
COLLINEAR = 1e-11
# The same for sums of squares, whose rounding errors are larger.
SINGULAR = 1e-12
# If this share of each row's length is its own, one projection leaves only rounding error.
_WELL_APART = 0.02
# Batches of about this many numbers stay near the processor's cache.
BATCH_CELLS = 400_000
# Past this many numbers, QR is done in place to save memory.
_LARGE = 1_000_000
# A row lies in a span when less than this share of its squares is outside: 1e-9 of its length.
_OUTSIDE = 1e-18
# In a dependence between rows of length one, a smaller weight is rounding error.
_NO_WEIGHT = 1e-7


def nothing_left(squares: Any, before: Any) -> Any:
    """Whether a sum of squares is mere rounding error of the one ``before`` a fit.

    This is every kernel's rule. A statistic that would divide by such a sum is NaN.
    """
    return ~(np.asarray(squares) > SINGULAR * np.asarray(before))


def unless_rounding(squares: Array, before: Any) -> Array:
    """The sums of squares, with NaN where there is `nothing_left`."""
    return np.where(nothing_left(squares, before), np.nan, squares)


def dot(a: Array, b: Array) -> Array:
    """Σ a(t) b(t) over time: (..., T) and (..., T) give (...)."""
    return (a[..., None, :] @ b[..., None])[..., 0, 0][()]  # BLAS is twice as fast as einsum.


def gram(a: Array, b: Array | None = None) -> Array:
    """AB', or AA' without ``b``: (..., j, T) and (..., k, T) give (..., j, k)."""
    return a @ np.swapaxes(a if b is None else b, -1, -2)


def tail_sums(x: Array) -> Array:
    """Sum from each position to the end."""
    return np.cumsum(x[..., ::-1], axis=-1)[..., ::-1]


def running_sums(x: Array) -> Array:
    """Sums of the first 0, 1, ..., T values: (..., T) gives (..., T + 1)."""
    sums = np.zeros((*x.shape[:-1], x.shape[-1] + 1))
    np.cumsum(x, axis=-1, out=sums[..., 1:])
    return sums


def pick(x: Array, positions: Array) -> Array:
    """``x[..., positions]``, as a view if they are consecutive, or one column if all alike."""
    first = int(positions[0])
    moves = positions[1:] - positions[:-1]
    if not moves.any():
        return x[..., first : first + 1]
    if (moves == 1).all():
        return x[..., first : first + len(positions)]
    return x.take(positions, axis=-1)


def stack(*blocks: Array) -> Array:
    """Join blocks of rows, (..., k, T), repeating those that a whole batch shares."""
    batch = np.broadcast_shapes(*(block.shape[:-2] for block in blocks))
    return np.concatenate([np.broadcast_to(b, batch + b.shape[-2:]) for b in blocks], axis=-2)


def batches(count: int, cells_each: float) -> Iterator[slice]:
    """Split ``count`` items into runs that are cheap in memory."""
    size = max(1, int(BATCH_CELLS / max(cells_each, 1)))
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def unit_length(rows: Array) -> Array:
    """Scale each row to length one, leaving rows of zeros alone."""
    length = np.sqrt(dot(rows, rows))[..., None]
    return rows * (1 / np.where(length > 0, length, 1))


def orthonormal(rows: Array) -> Array:
    """An orthonormal basis of the span of ``rows``, shape (..., k, T).

    One matrix gives as many rows as its rank, by QR and if need be the SVD. A batch keeps its
    shape, and redundant rows become zeros: it goes by Cholesky if the rows are well apart, and
    otherwise by Gram-Schmidt with each projection made twice.
    """
    rows = unit_length(rows)
    if rows.ndim > 2:
        if rows.shape[-2] > 2:
            lower = cholesky(gram(rows))
            if (np.einsum("...ii->...i", lower) > _WELL_APART).all():
                return forward_solve(lower, np.eye(rows.shape[-2])) @ rows
        for i in range(1, rows.shape[-2]):
            row = rows[..., i : i + 1, :]
            before = rows[..., :i, :]
            row = residualize(residualize(row, before), before)
            own = dot(row, row)[..., None] > COLLINEAR**2
            rows[..., i : i + 1, :] = unit_length(row) * own
        return rows
    if len(rows) < 2:
        return rows[rows.any(axis=1)]
    q, r = _factor(rows)
    if np.abs(r.diagonal()).min() > COLLINEAR:
        return np.ascontiguousarray(q.T)
    left, values, _ = np.linalg.svd(r, full_matrices=False)
    return left[:, values > COLLINEAR].T @ q.T


def _factor(scratch: Array) -> tuple[Array, Array]:
    """The QR decomposition of ``scratch.T``, which it may overwrite."""
    if scratch.size <= _LARGE:
        q, r = np.linalg.qr(scratch.T)
        return q, r
    from scipy.linalg import qr  # NumPy's would hold three copies.

    return qr(scratch.T, overwrite_a=True, mode="economic", check_finite=False)


def triangle(matrix: Array) -> Array:
    """R in ``matrix`` = QR, so that R'R = matrix' matrix. Here observations run down columns."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def residualize(x: Array, *bases: Array) -> Array:
    """x - x Q'Q for each of some mutually orthogonal bases Q.

    ``x`` and the result have shape (..., m, T). A basis is shared, (k, T), or has the batch's axes.
    """
    for basis in bases:
        if basis.shape[-2] == 0:
            continue
        if basis.ndim == 2:  # One large product is much faster than a stack of small ones.
            flat = x.reshape(-1, x.shape[-1])
            fitted = np.dot(flat @ basis.T, basis).reshape(x.shape)
        else:
            fitted = gram(x, basis) @ basis
        x = np.subtract(x, fitted, out=fitted)
    return x


def extend(basis: Array, rows: Array) -> Array:
    """An orthonormal basis of what ``rows``, (..., m, T), add to ``basis``, (..., k, T)."""
    rest = residualize(rows, basis)
    if (dot(rest, rest) > _WELL_APART**2 * dot(rows, rows)).all():
        return orthonormal(rest)
    rest = residualize(residualize(unit_length(rows), basis), basis)
    return orthonormal(rest * (dot(rest, rest)[..., None] > COLLINEAR**2))


def independent(rows: Array) -> list[int]:
    """The positions of the rows that add something to those before them."""
    basis = np.empty_like(rows)
    kept = list[int]()
    for i, row in enumerate(unit_length(rows)):
        before = basis[: len(kept)]
        for _ in range(2):  # The second pass removes the rounding error of the first.
            row = row - before @ row @ before
        if (length := np.sqrt(row @ row)) > COLLINEAR:
            basis[len(kept)] = row / length
            kept.append(i)
    return kept


def spans(basis: Array, rows: Array) -> bool:
    """Whether every row lies in the span of the basis."""
    rest = residualize(unit_length(rows), basis)
    return bool(np.all(dot(rest, rest) < _OUTSIDE))


def cholesky(moments: Array, scale: Array | None = None) -> Array:
    """The lower C with CC' = ``moments``, (..., k, k); NaN from the first singular pivot on.

    C[i, i]² is the RSS of variable i on those before it. ``scale``, (..., k), holds the sums of
    squares against which that counts as zero; by default the moments' diagonal.
    """
    scale = np.einsum("...ii->...i", moments) if scale is None else scale
    try:
        lower = np.linalg.cholesky(moments)
    except np.linalg.LinAlgError:
        lower = _cholesky_by_column(moments)
    sound = ~nothing_left(np.einsum("...ii->...i", lower) ** 2, scale)
    if sound.all():
        return lower
    sound = np.logical_and.accumulate(sound, axis=-1)
    return np.where(sound[..., None, :], lower, np.nan)


def _cholesky_by_column(moments: Array) -> Array:
    """The same by hand, since LAPACK gives up on a whole batch when one matrix is singular."""
    lower = np.zeros_like(moments)
    with np.errstate(all="ignore"):
        for j in range(moments.shape[-1]):
            column = moments[..., j:, j] - dot(lower[..., j:, :j], lower[..., j : j + 1, :j])
            lower[..., j:, j] = column / np.sqrt(column[..., :1])
    return lower


def forward_solve(lower: Array, right: Array) -> Array:
    """Solve ``lower @ x = right``, (..., k, k) and (..., k, m); NaN spreads instead of raising."""
    batch = np.broadcast_shapes(lower.shape[:-2], right.shape[:-2])
    if lower.size == lower.shape[-1] ** 2 and np.isfinite(lower).all() and np.isfinite(right).all():
        return np.linalg.inv(lower) @ right  # For one matrix, LAPACK beats the loop.
    x = np.empty(batch + right.shape[-2:])
    for i in range(lower.shape[-1]):
        known = np.einsum("...j,...jk->...k", lower[..., i, :i], x[..., :i, :])
        x[..., i, :] = (right[..., i, :] - known) / lower[..., i, i : i + 1]
    return x


def inverse(moments: Array, scale: Array | None = None) -> Array:
    """Invert positive definite matrices, (..., k, k); NaN where `cholesky` finds one singular."""
    root = forward_solve(cholesky(moments, scale), np.eye(moments.shape[-1]))
    return np.swapaxes(root, -1, -2) @ root


def quadratic_form(vector: Array, matrix: Array) -> Array:
    """v' M⁻¹ v: (..., k) and a positive definite (..., k, k) give (...)."""
    scaled = forward_solve(cholesky(matrix), vector[..., None])[..., 0]
    return dot(scaled, scaled)


class LeastSquares(NamedTuple):
    """One regression: coefficients (k,), residuals (T,), basis (k, T) and root (k, k).

    ``root @ root.T`` is (XX')⁻¹, and ``basis`` is ``root.T @ X``.
    """

    coefficients: Array
    residuals: Array
    basis: Array
    root: Array


class Factored:
    """The QR decomposition of regressors, shape (k, T), for all that is asked of them."""

    def __init__(self, columns: Array) -> None:
        self._columns = columns
        centred, self._transform = _centre(columns)
        q, self._r = _factor(centred)
        self.basis = np.ascontiguousarray(q.T)

    @property
    def collinear_rows(self) -> list[int]:
        """The first set of rows that are linearly dependent, or nothing."""
        redundant = np.flatnonzero(np.abs(self._r.diagonal()) <= COLLINEAR)
        if not redundant.size:
            return []
        last = int(redundant[0])
        rows = unit_length(self._columns[: last + 1])
        weights = np.linalg.lstsq(rows[:last].T, rows[last], rcond=None)[0]
        return [*np.flatnonzero(np.abs(weights) > _NO_WEIGHT).tolist(), last]

    def fit(self, y: Array) -> LeastSquares:
        """Regress one series, shape (T,), on them, if they have full rank."""
        basis = self.basis
        root = self._transform @ np.linalg.inv(self._r)
        coordinates = basis @ y
        residuals = y - coordinates @ basis
        # A second pass removes the rounding error of a level far above the noise.
        correction = basis @ residuals
        coefficients = root @ (coordinates + correction)
        return LeastSquares(coefficients, residuals - correction @ basis, basis, root)


def least_squares(columns: Array, y: Array) -> LeastSquares:
    """Regress ``y``, (T,), on ``columns``, (k, T), of full rank."""
    return Factored(columns).fit(y)


def regressions(columns: Array, y: Array) -> tuple[Array, Array]:
    """Regress each series, (series, T), on its own ``columns``, (series, k, T), by QR.

    Returns b, (series, k), and a root R, (series, k, k), with RR' = (XX')⁻¹ RSS / (T - k).
    """
    width, nobs = columns.shape[-2:]
    lower = np.swapaxes(triangle(np.swapaxes(stack(columns, y[:, None]), 1, 2)), 1, 2)
    root = np.swapaxes(forward_solve(lower[:, :-1, :-1], np.eye(width)), 1, 2)
    sd = np.abs(lower[:, -1:, -1:]) / np.sqrt(nobs - width)
    return dot(root, lower[:, None, -1, :-1]), root * sd


def collinear_rows(columns: Array) -> list[int]:
    """The first set of linearly dependent rows of ``columns``, (k, T), or nothing."""
    return Factored(columns).collinear_rows


def _centre(columns: Array) -> tuple[Array, Array]:
    """Centre on a leading constant, if any, and scale: ``result = transform.T @ columns``."""
    transform = np.eye(len(columns))
    centred = columns.copy()
    length = np.sqrt(dot(columns, columns))
    if len(columns) > 1 and np.all(columns[0] == 1):
        transform[0, 1:] = -columns[1:].mean(axis=1)
        centred[1:] += transform[0, 1:, None]
        # What centring leaves of a constant is rounding error, not a regressor.
        length = np.maximum(np.sqrt(dot(centred, centred)), 1e-4 * length)
    length = np.where(length > 0, length, 1)
    centred /= length[:, None]
    return centred, transform / length
