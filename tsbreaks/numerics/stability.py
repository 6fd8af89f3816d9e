"""Tests of constant coefficients, each over a batch of series.

    y(t) = β(t)'x(t) + u(t).

The null hypothesis is that β(t) does not move, and large values reject. The tests look for one
break (the F tests), a random walk in β (Nyblom, Hansen), or any drift in sums of residuals or in
recursive estimates (CUSUM, MOSUM, fluctuation).

All start from the fit under the null: least squares, or FM-OLS if x is integrated. Below, e is its
residuals, σ² their variance or long-run variance, S(t) the running sum of the scores x(t) e(t), and
w the n recursive residuals. Gabriel (n.d.) surveys most of these tests.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.breaks.scan import Breaking, Scan
from tsbreaks.numerics.cointegration import Relation, fully_modified
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import (
    SINGULAR,
    Array,
    cholesky,
    forward_solve,
    gram,
    nothing_left,
    orthonormal,
    residualize,
    stack,
)
from tsbreaks.numerics.long_run import IID, LongRunVariance, long_run_matrix, long_run_variance
from tsbreaks.numerics.recursive import recursion

F_METHODS = ("supf", "avef", "expf")
MOSUMS = ("ols-mosum", "rec-mosum")


class Scores(NamedTuple):
    """A fit as the tests see it, on the rows from ``start``.

    Attributes
    ----------
    residuals
        Shape (series, N), where N = T - start.
    bases
        Mutually orthogonal bases of all the regressors.
    tested
        An orthonormal basis of the q columns whose coefficients may change: (..., q, N).
    scores
        Their products with the residuals, which sum to zero: (series, q, N).
    variance
        Of the errors: the long-run one, or the plain one if ``classical``.
    """

    residuals: Array
    bases: list[Array]
    tested: Array
    scores: Array
    variance: Array
    bandwidth: Array
    classical: bool
    start: int = 0

    @property
    def df_resid(self) -> int:
        return self.residuals.shape[-1] - sum(basis.shape[-2] for basis in self.bases)


class Path(NamedTuple):
    """Each series' statistic, (series,), and the path that it sums up, (series, steps).

    The path begins after ``start`` observations. ``shape`` times the critical value bounds it; None
    if the statistic is an average, which gives no bound.
    """

    statistic: Array
    values: Array
    start: int
    shape: Array | float | None = 1.0


def ols_scores(
    y: Array, terms: Deterministics, tested: tuple[int, ...], lrv: LongRunVariance
) -> Scores:
    """The least-squares fit of ``y``, (series, T), with scores for the ``tested`` columns.

    Where the scores need their long-run matrix Ω, they are multiplied by (T Ω / σ²)^-½, so that
    every test can divide by σ² alone.
    """
    e = terms.residuals(y)
    columns = orthonormal(terms.columns[list(tested)])
    scores = columns * e[:, None]
    variance, _, bandwidth = long_run_variance(e, lrv)
    jagged = any(terms.kinds[i] in ("seasonal", "fixed") for i in tested)
    if lrv != IID and jagged:
        # One long-run variance serves for slow columns only; others need the whole matrix.
        omega, _, bandwidth = long_run_matrix(scores, lrv)
        values, vectors = np.linalg.eigh(
            np.nan_to_num(omega * terms.nobs / variance[:, None, None])
        )
        scores = gram(vectors / np.sqrt(values)[:, None], vectors) @ scores
    return Scores(e, [terms.basis], columns, scores, variance, bandwidth, lrv == IID)


def fully_modified_scores(
    y: Array,
    x: Array,
    terms: Deterministics,
    relation: Relation,
    tested: tuple[int, ...],
    slopes: bool,
    lrv: LongRunVariance,
) -> Scores:
    """Hansen's (1992) scores for some deterministic terms and, if asked, the ``slopes``.

    On rows 2..T they are x(t) e(t) less the `FullyModified.bias`, and σ² is the long-run variance
    given the regressors' shocks. ``y`` has shape (series, T), and ``x`` (series, regressors, T).
    """
    fit = fully_modified(y, x, terms, relation, lrv)
    e = fit.residuals
    columns = orthonormal(terms.columns[list(tested), 1:])
    scores = columns * e[:, None]
    if slopes:
        integrated = residualize(relation.columns(x)[..., 1:], columns)
        lower = cholesky(gram(integrated))
        own = forward_solve(lower, integrated * e[:, None] - fit.bias)
        columns = stack(columns, forward_solve(lower, integrated))
        scores = stack(scores, own)
    return Scores(e, fit.bases, columns, scores, fit.variance, fit.bandwidth, False, start=1)


def f_sequence(fit: Scores, dates: Array) -> Array:
    """The F statistic for a break at each date, not divided by q: shape (series, dates).

    It is S' V⁻¹ S / σ², where σ² V is the variance of S at that date. For least squares S' V⁻¹ S is
    the fall in the RSS, and a ``classical`` fit takes σ² from the broken regression, as Chow (1960)
    does.
    """
    scan = Scan(fit.residuals[:, None], fit.bases, Breaking(fit.tested))
    parts = scan.parts(np.maximum(dates - fit.start, 0)[:, None])
    fall = np.concatenate([scan.score(part, fit.scores) for part in parts], axis=-1)
    if not fit.classical:
        return fall / fit.variance[:, None]
    # A break that fits exactly gets one very large value, whatever rounding leaves.
    rest = np.maximum(scan.unbroken_rss - fall, SINGULAR * fall)
    return fall * (fit.df_resid - fit.tested.shape[-2]) / rest


def trimmed_dates(nobs: int, trim: float) -> Array:
    """From ⌊trim T⌋ to T - ⌊trim T⌋. The 1e-9 keeps a whole product from rounding down."""
    edge = int(trim * nobs + 1e-9)
    return np.arange(edge, nobs - edge + 1)


def f_tests(fit: Scores, trim: float) -> dict[str, Path]:
    """Andrews's (1993) supremum, and Andrews and Ploberger's (1994) mean and exponential mean.

    They are max F, mean F and log mean exp(F/2) over the trimmed dates that have an F
    (Gabriel, equations 9, 11 and 12).
    """
    dates = trimmed_dates(fit.residuals.shape[-1] + fit.start, trim)
    values = f_sequence(fit, dates)
    sound = np.isfinite(values)
    count = sound.sum(axis=-1)
    filled = np.where(sound, values, -np.inf)
    top = np.where(count > 0, filled.max(axis=-1), np.nan)
    mean = np.where(sound, values, 0).sum(axis=-1) / count
    exponential = top / 2 + np.log(np.exp((filled - top[:, None]) / 2).sum(axis=-1) / count)
    start = int(dates[0])
    return {
        "supf": Path(top, values, start),
        "avef": Path(mean, values, start, None),
        "expf": Path(exponential, values, start, None),
    }


def _cumulated(scores: Array, variance: Array, start: int) -> Path:
    """The mean over t of |S(t)|² / σ², for orthonormalised ``scores``, (series, q, N)."""
    sums = np.cumsum(scores, axis=-1)
    values = (sums**2).sum(axis=-2) / variance[:, None]
    return Path(values.mean(axis=-1), values, start + 1, None)


def nyblom(fit: Scores) -> Path:
    """Nyblom's (1989) statistic; on FM-OLS scores, Hansen's (1992) Lc.

    It is Σ S(t)' V⁻¹ S(t) / T², with V = σ² Σ x(t) x(t)' / T (Gabriel, equation 13).
    """
    return _cumulated(fit.scores, fit.variance, fit.start)


def hansen(fit: Scores, lrv: LongRunVariance) -> Path:
    """Hansen's (1992) joint statistic, with the variance as one more parameter.

    It is Nyblom's with e(t)² less its mean as a further score, and with V the scores' own
    covariance, which allows for heteroskedasticity.
    """
    squares = fit.residuals[:, None] ** 2
    scores = fit.tested * fit.residuals[:, None]
    scores = stack(scores, squares - squares.mean(axis=-1, keepdims=True))
    omega = long_run_matrix(scores, lrv).variance * scores.shape[-1]
    return _cumulated(forward_solve(cholesky(omega), scores), np.ones(len(scores)), fit.start)


def residual_cusum(fit: Scores) -> Path:
    """Ploberger and Krämer's (1992) OLS-CUSUM; on FM-OLS residuals, Hao and Inder's (1996).

    It is the largest |e(1) + ... + e(t)| / (σ √T) (Gabriel, equations 5 to 7). A ``classical`` σ²
    is the RSS over its degrees of freedom.
    """
    nobs = fit.residuals.shape[-1]
    variance = fit.variance * (nobs / fit.df_resid if fit.classical else 1)
    values = np.cumsum(fit.residuals, axis=-1) / np.sqrt(variance * nobs)[:, None]
    return Path(np.abs(values).max(axis=-1), values, fit.start + 1)


def _variance(values: Array, lrv: LongRunVariance) -> Array:
    """The long-run variance of each row about its mean, with the divisor n - 1."""
    count = values.shape[-1]
    centred = values - values.mean(axis=-1, keepdims=True)
    return long_run_variance(centred, lrv).variance * count / (count - 1)


def cusum(fit: Scores, terms: Deterministics, lrv: LongRunVariance) -> Path:
    """Brown, Durbin and Evans's (1975) CUSUM of recursive residuals.

    It is the largest |w(1) + ... + w(r)| / (σ √n (1 + 2r/n)), with σ² the variance of w
    (Gabriel, section 2.1.1).
    """
    start, w, _ = recursion(fit.residuals, centred_columns(terms))
    count = w.shape[-1]
    values = np.cumsum(w, axis=-1) / np.sqrt(_variance(w, lrv) * count)[:, None]
    shape = 1 + 2 * np.arange(1, count + 1) / count
    return Path((np.abs(values) / shape).max(axis=-1), values, start + 1, shape)


def cusum_of_squares(fit: Scores, terms: Deterministics, lrv: LongRunVariance) -> Path:
    """Their CUSUM of squares, times √(n/2); with a long-run variance, Deng and Perron's (2008).

    With m the mean of w², it is the largest |Σ (w² - m)| / √(n v) over the first r terms. v is 2m²,
    as for normal errors, or the long-run variance of w².
    """
    start, w, _ = recursion(fit.residuals, centred_columns(terms))
    count = w.shape[-1]
    squares = w**2
    mean = squares.mean(axis=-1, keepdims=True)
    variance = 2 * mean**2 if fit.classical else _variance(squares, lrv)[:, None]
    values = np.cumsum(squares - mean, axis=-1) / np.sqrt(variance * count)
    return Path(np.abs(values).max(axis=-1), values, start + 1)


def moving_sums(cumulative: Path, share: float) -> Path:
    """The MOSUM of a CUSUM: Bauer and Hackl's (1978), or Chu, Hornik and Kuan's (1995).

    It is the largest |C(t + h) - C(t)| on the path C, where the window h is this share of the
    residuals. Each sum is dated at the middle of its window.
    """
    sums = np.pad(cumulative.values, ((0, 0), (1, 0)))
    window = max(int(share * cumulative.values.shape[-1] + 1e-9), 1)
    values = sums[:, window:] - sums[:, :-window]
    return Path(np.abs(values).max(axis=-1), values, cumulative.start + (window - 1) // 2)


def centred_squares(e: Array, lrv: LongRunVariance | None) -> tuple[Path, Array]:
    """Sansó, Aragó and Carrion's (2004) κ₂ for a break in variance, and its bandwidth.

    With z = e² / mean(e²) - 1 for ``e``, (series, T), it is the largest
    |z(1) + ... + z(t)| / √(T v), where v is the long-run variance of z. Without ``lrv``, v = 2 as
    for normal errors, which gives Inclán and Tiao's (1994) statistic.
    """
    squares = e**2 / (e**2).mean(axis=-1, keepdims=True) - 1
    variance, _, bandwidth = long_run_variance(squares, lrv or IID)
    # Squares that are all alike leave only rounding errors.
    variance = np.where(nothing_left(variance, 1), np.nan, variance if lrv else 2)
    values = np.cumsum(squares, axis=-1) / np.sqrt(variance * e.shape[-1])[:, None]
    return Path(np.abs(values).max(axis=-1), values, 1), bandwidth


def fluctuation(fit: Scores, terms: Deterministics, tested: tuple[int, ...]) -> Path:
    """Ploberger, Krämer and Kontrus's (1989) test, rescaled at each date (Kuan and Chen 1994).

    With b(t) the estimate from the first t rows and M(t) their Σ x x', it is the largest element,
    in size and over t, of √(t/T) M(t)^½ (b(t) - b(T)) / σ. Gabriel's equation 8 is the form without
    rescaling. For a subset of the coefficients, M is net of the other columns.
    """
    columns = terms.columns
    nobs = terms.nobs
    # The recursion on residuals gives each estimate's distance from the full-sample one.
    start, _, distance = recursion(fit.residuals, columns, estimates=True)
    moments = np.cumsum(columns.T[:, :, None] * columns.T[:, None, :], axis=0)[start - 1 :]
    index = list(tested)
    if len(index) < len(columns):
        moments = np.linalg.inv(np.linalg.inv(moments)[:, index][:, :, index])
    roots, vectors = np.linalg.eigh(moments)
    root = gram(vectors * np.sqrt(np.maximum(roots, 0))[:, None], vectors)
    variance = fit.variance * (nobs / fit.df_resid if fit.classical else 1)
    weight = np.sqrt(np.arange(start, nobs + 1) / (nobs * variance[:, None]))
    values = np.abs(np.einsum("tij,njt->nit", root, distance[:, index])).max(axis=1) * weight
    return Path(values.max(axis=-1), values, start)


def centred_columns(terms: Deterministics) -> Array:
    """The same span, with data columns measured from their first value for accuracy."""
    fixed = np.array(terms.kinds) == "fixed"
    if not terms.has("intercept") or not fixed.any():
        return terms.columns
    return terms.columns - fixed[:, None] * terms.columns[:, :1]


def stability_paths(
    method: str,
    fit: Scores,
    terms: Deterministics,
    tested: tuple[int, ...],
    trim: float,
    lrv: LongRunVariance,
) -> dict[str, Path]:
    """The method's path, with those of its siblings that come at no extra cost.

    For a MOSUM, ``trim`` is the window's share.
    """
    if method in F_METHODS:
        return f_tests(fit, trim)
    compute = {
        "nyblom": lambda: nyblom(fit),
        "hansen": lambda: hansen(fit, lrv),
        "ols-cusum": lambda: residual_cusum(fit),
        "cusum": lambda: cusum(fit, terms, lrv),
        "ols-mosum": lambda: moving_sums(residual_cusum(fit), trim),
        "rec-mosum": lambda: moving_sums(cusum(fit, terms, lrv), trim),
        "cusumsq": lambda: cusum_of_squares(fit, terms, lrv),
        "fluctuation": lambda: fluctuation(fit, terms, tested),
    }
    return {method: compute[method]()}
