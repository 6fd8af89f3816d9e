"""Kernel estimates of the long-run variance, for single series and for matrices.

For a stationary x with mean zero, let Γ(h) = Σ x(t-h) x(t)' / T. With a kernel w and a bandwidth b,

    Λ = Γ(0) + Σ w(h/b) Γ(h)  over h ≥ 1,    Ω = Λ + Λ' - Γ(0).

Ω is the long-run variance, 2π times the spectrum at zero, and Λ its one-sided part. For one series
they are written with γ(h), and Ω is ω². If 1 - w(z) is of order z^q near zero, the bandwidth of
least mean squared error is

    b = c (α T)^(1 / (2q + 1)),    α = (Σ |h|^q γ(h) / ω²)²  over all h.

The rules differ in how they estimate α: from an AR(1) (Andrews 1991), from the first
autocovariances (Newey and West 1994; Hobijn, Franses and Ooms 2004), or by iteration. Prewhitening
is Andrews and Monahan's (1992).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tsbreaks.errors import TsbreaksError, check_between, check_choice, check_flag, check_integer
from tsbreaks.numerics.kernels import KERNELS, Kernel
from tsbreaks.numerics.linalg import Array, dot, gram, inverse

# Past this many lags the FFT beats one product a lag.
FFT_LAGS = 32
# Andrews and Monahan (1992) bound the prewhitening filter, so that it can be inverted.
LARGEST_ROOT = 0.97
# A rule can give a bandwidth of zero, by which the lags could not be divided.
_NARROWEST = 1e-3
# α is infinite at an AR(1) coefficient of one.
_NEARLY_ONE = 0.999
# The quadratic spectral kernel first crosses zero at this many bandwidths.
_QS_FIRST_ZERO = 1.19
# Past this many bandwidths its weights are below 1e-5.
_QS_REACH = 200
RULES = {
    "short": "Schwert's short rule",
    "long": "Schwert's long rule",
    "hobijn": "Hobijn-Franses-Ooms",
    "newey-west": "Newey-West",
    "andrews": "Andrews",
    "plugin": "iterative plug-in",
}


class LongRunEstimate(NamedTuple):
    """A long-run variance, as `LongRunVariance.estimate` returns it.

    Attributes
    ----------
    variance
        The sum of the autocovariances at all leads and lags.
    one_sided
        The sum over lags 0, 1, ... of E[x(t - lag) x(t)'].
    bandwidth
        The bandwidth that was used.
    """

    variance: Any
    one_sided: Any
    bandwidth: Any


@dataclass(frozen=True)
class LongRunVariance:
    """A kernel estimator of the long-run variance: what ``lrv=`` takes in full.

    The estimate is γ(0) + 2 Σ w(h / bandwidth) γ(h). ``lags=L`` elsewhere in the package is
    ``bandwidth=L + 1`` here.

    Parameters
    ----------
    kernel : {"bartlett", "parzen", "qs", "epanechnikov"}
        The weights w. "qs" is the quadratic spectral kernel.
    bandwidth : float or {"hobijn", "newey-west", "andrews", "short", "long", "plugin"}
        A positive number, or the rule that chooses it. "short" and "long" are Schwert's;
        "plugin" is the iterative plug-in, for the "qs" kernel.
    prewhiten : bool
        Filter with a first-order autoregression, estimate, and undo the filter.

    References
    ----------
    Andrews (1991), Econometrica 59. Andrews and Monahan (1992), Econometrica 60. Newey and West
    (1994), Review of Economic Studies 61. Hobijn, Franses and Ooms (2004), Statistica
    Neerlandica 58.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> flow = tsb.datasets.load("nile")["flow"]
    >>> estimate = tsb.LongRunVariance("bartlett", bandwidth=5).estimate(flow)
    >>> round(estimate.variance), estimate.bandwidth
    (74194, 5.0)
    """

    kernel: str = "bartlett"
    _: KW_ONLY
    bandwidth: float | str = "hobijn"
    prewhiten: bool = False

    def __post_init__(self) -> None:
        check_choice("kernel", self.kernel, KERNELS)
        check_flag("prewhiten", self.prewhiten)
        if not isinstance(self.bandwidth, str):
            check_between("bandwidth", self.bandwidth)
        elif check_choice("bandwidth", self.bandwidth, RULES) == "plugin" and self.kernel != "qs":
            raise TsbreaksError("The 'plugin' bandwidth is defined for kernel='qs' only.")

    def __str__(self) -> str:
        if self == IID:
            return "no allowance for serial correlation"
        rule = RULES[self.bandwidth] if isinstance(self.bandwidth, str) else "fixed"
        return (
            f"{'prewhitened ' if self.prewhiten else ''}{KERNELS[self.kernel].title} kernel, {rule}"
        )

    def estimate(self, data: Any, *, demean: bool = True) -> LongRunEstimate:
        """Estimate the long-run variance of a series, or the matrix for the columns of a table.

        Parameters
        ----------
        data : array_like
            One series, or a column for each series.
        demean : bool
            Subtract the mean first.

        Returns
        -------
        LongRunEstimate
            Numbers for one series, matrices for several.
        """
        try:
            x = np.asarray(data, dtype=float).T
        except (TypeError, ValueError) as error:
            raise TsbreaksError(f"The data must be numbers: {error}") from None
        if x.ndim not in (1, 2) or x.shape[-1] < 4 or x.size == 0:
            raise TsbreaksError("Give a series, or columns of series, of at least 4 observations.")
        if not np.isfinite(x).all():
            row = np.flatnonzero(~np.isfinite(np.atleast_2d(x)).all(axis=0))[0]
            raise TsbreaksError(f"Observation {row + 1} is missing or infinite.")
        if np.any(np.ptp(x, axis=-1) == 0):
            raise TsbreaksError("A constant series has no long-run variance.")
        if check_flag("demean", demean):
            x = x - x.mean(axis=-1, keepdims=True)
        variance, one_sided, bandwidth = long_run_matrix(np.atleast_2d(x), self)
        if not np.all(variance.diagonal() > 0):
            raise TsbreaksError(not_positive(self))
        if x.ndim == 1:
            return LongRunEstimate(variance.item(), one_sided.item(), float(bandwidth))
        return LongRunEstimate(variance, one_sided, float(bandwidth))


# A bandwidth of one gives no weight to any lag, which leaves the plain variance.
IID = LongRunVariance("bartlett", bandwidth=1)
ANDREWS_MONAHAN = LongRunVariance("qs", bandwidth="andrews", prewhiten=True)


def not_positive(estimator: LongRunVariance) -> str:
    """The message for an estimate that is zero or negative."""
    return (
        f"The long-run variance ({estimator}) is not positive for these data. "
        "Use the Bartlett kernel, without prewhitening."
    )


def choose_estimator(
    lags: Any, lrv: Any, nobs: int, default: LongRunVariance | None = None
) -> LongRunVariance:
    """Turn a test's ``lags=`` and ``lrv=`` into one estimator."""
    automatic = lags is None or (isinstance(lags, str) and lags == "auto")
    if lags is None and lrv is None and default is not None:
        return default
    if not isinstance(lrv, LongRunVariance):
        lrv = check_choice("lrv", "bartlett" if lrv is None else lrv, [*KERNELS, "plugin", "iid"])
    if lrv not in KERNELS:
        if not automatic:
            raise TsbreaksError(f"lrv={lrv!r} sets its own bandwidth. Leave lags= out.")
        named = {"iid": IID, "plugin": LongRunVariance("qs", bandwidth="plugin")}
        estimator = named.get(lrv, lrv)
        if not isinstance(estimator.bandwidth, str) and estimator.bandwidth > nobs:
            raise TsbreaksError(
                f"A bandwidth of {estimator.bandwidth:g} needs as many observations; "
                f"there are {nobs}."
            )
        return estimator
    if automatic:
        return LongRunVariance(lrv)
    if isinstance(lags, str):
        return LongRunVariance(lrv, bandwidth=check_choice("lags", lags, ["auto", *RULES]))
    if check_integer("lags", lags) > nobs - 2:
        raise TsbreaksError(f"{lags} lags need at least {lags + 2} observations; there are {nobs}.")
    return IID if lags == 0 else LongRunVariance(lrv, bandwidth=int(lags) + 1)


def schwert(nobs: int, factor: int) -> float:
    """Schwert's (1989) number of lags before rounding, ``factor`` × (T/100)^¼."""
    return float(factor * (nobs / 100) ** 0.25)


def autocovariances(x: Array, lags: int) -> Array:
    """γ(0), ..., γ(``lags``), about zero and divided by T: (..., T) gives (..., lags + 1)."""
    nobs = x.shape[-1]
    if lags <= FFT_LAGS:
        products = [dot(x[..., h:], x[..., : max(nobs - h, 0)]) for h in range(lags + 1)]
        return np.stack(products, axis=-1) / nobs
    size = _fft_size(nobs + lags)
    spectrum = np.fft.rfft(x, size)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., : lags + 1] / nobs


def long_run_variance(x: Array, estimator: LongRunVariance) -> LongRunEstimate:
    """ω², Λ and b for each series: (..., T) gives (...). ω² is NaN where it is not positive."""
    variance, one_sided, bandwidth = long_run_matrix(x[..., None, :], estimator)
    variance = variance[..., 0, 0]
    return LongRunEstimate(
        np.where(variance > 0, variance, np.nan), one_sided[..., 0, 0], bandwidth
    )


def long_run_matrix(
    x: Array, estimator: LongRunVariance, lengths: Array | None = None
) -> LongRunEstimate:
    """Ω and Λ, (..., m, m), and b, (...), for the rows of ``x``, (..., m, T), taken about zero.

    Prewhitening fits x(t) = A x(t-1) + v(t) and applies the kernel to v. With B = (I - A)⁻¹, then
    Ω = B Ω(v) B' (Andrews and Monahan 1992) and Λ = B Λ(v) B' - B A Γ(0) (Hansen 1992).

    With Andrews's rule the items may be of unequal ``lengths``, (...), and filled up with zeros.
    """
    assert lengths is None or estimator.bandwidth == "andrews"
    nobs = x.shape[-1] if lengths is None else lengths[..., None, None]
    contemporary = gram(x) / nobs
    if not estimator.prewhiten:
        bandwidth = _bandwidth(x, estimator, lengths)
        lagged = _weighted_lags(x, KERNELS[estimator.kernel], bandwidth) * (x.shape[-1] / nobs)
        return LongRunEstimate(
            contemporary + lagged + _transposed(lagged), contemporary + lagged, bandwidth
        )
    now, before = _pairs(x, lengths)
    slope = _autoregression(now, before)
    white = now - slope @ before
    plain = LongRunVariance(estimator.kernel, bandwidth=estimator.bandwidth)
    shorter = None if lengths is None else lengths - 1
    variance, one_sided, bandwidth = long_run_matrix(white, plain, shorter)
    colour = np.linalg.inv(np.eye(x.shape[-2]) - slope)
    # Hansen (1992), transposed to our convention that the earlier value comes first.
    one_sided = colour @ one_sided @ _transposed(colour) - colour @ slope @ contemporary
    return LongRunEstimate(colour @ variance @ _transposed(colour), one_sided, bandwidth)


def _transposed(matrix: Array) -> Array:
    return np.swapaxes(matrix, -1, -2)


def _fft_size(least: int) -> int:
    """The first length from ``least`` that is 1, 3 or 5 times a power of two, for a fast FFT."""
    return min(factor << (-(-least // factor) - 1).bit_length() for factor in (1, 3, 5))


def _pairs(x: Array, lengths: Array | None) -> tuple[Array, Array]:
    """x(t) and x(t-1), (..., m, T - 1), both zero past the ``lengths``."""
    if lengths is None:
        return x[..., 1:], x[..., :-1]
    return x[..., 1:], x[..., :-1] * (np.arange(1, x.shape[-1]) < lengths[..., None, None])


def _autoregression(now: Array, before: Array) -> Array:
    """The VAR(1) matrix A, (..., m, m), scaled down if its largest root passes the bound."""
    slope = np.nan_to_num(gram(now, before) @ inverse(gram(before)))
    largest = np.array(np.abs(slope).sum(axis=-1).max(axis=-1))  # No root is larger than this.
    if now.shape[-2] > 1 and (doubtful := largest > LARGEST_ROOT).any():
        largest[doubtful] = np.abs(np.linalg.eigvals(slope[doubtful])).max(axis=-1)
    return slope * (LARGEST_ROOT / np.maximum(largest, LARGEST_ROOT))[..., None, None]


def _weights(kernel: Kernel, bandwidth: Array, nobs: int) -> Array:
    """w(h/b) for h = 1, 2, ..., up to the last that counts for any series: shape (..., lags)."""
    lags = min(int(np.ceil(bandwidth.max())) - 1, nobs - 1) if kernel.bounded else nobs - 1
    return kernel.weight(np.arange(1, lags + 1) / bandwidth[..., None])


def _weighted_lags(x: Array, kernel: Kernel, bandwidth: Array) -> Array:
    """Σ w(h/b) Γ(h) over h ≥ 1: (..., m, T) gives (..., m, m)."""
    nobs = x.shape[-1]
    weights = _weights(kernel, bandwidth, nobs)
    lags = weights.shape[-1]
    if x.shape[-2] == 1:
        return dot(autocovariances(x[..., 0, :], lags)[..., 1:], weights)[..., None, None]
    if lags <= FFT_LAGS // 2:
        total = np.zeros((*x.shape[:-1], x.shape[-2]))
        for h in range(1, lags + 1):
            total += weights[..., h - 1, None, None] * gram(x[..., :-h], x[..., h:])
        return total / nobs
    size = _fft_size(nobs + lags)
    spectrum = np.ascontiguousarray(np.fft.rfft(x, size))
    window = np.fft.rfft(np.insert(weights, 0, 0, axis=-1), size)
    # By Parseval's identity. Each of these frequencies stands for its mirror image too.
    window[..., 1 : (size + 1) // 2] *= 2
    return gram((spectrum * window[..., None, :]).view(float), spectrum.view(float)) / (size * nobs)


def needs_few_lags(estimator: LongRunVariance) -> bool:
    """Whether the first autocovariances are all that the estimator asks of a series."""
    by_model = estimator.prewhiten or estimator.bandwidth in ("andrews", "plugin")
    return KERNELS[estimator.kernel].bounded and not by_model


def from_autocovariances(
    gamma: Callable[[int], Array], nobs: int, estimator: LongRunVariance
) -> tuple[Array, Array]:
    """Such an estimator's ω² and b, (...), where ``gamma(k)`` is γ(0..k), shape (..., k + 1)."""
    bandwidth = _pilot_bandwidth(gamma, gamma(0).shape[:-1], nobs, estimator)
    weights = _weights(KERNELS[estimator.kernel], bandwidth, nobs)
    values = gamma(weights.shape[-1])
    variance = values[..., 0] + 2 * dot(values[..., 1:], weights)
    return np.where(variance > 0, variance, np.nan), bandwidth


def _bandwidth(x: Array, estimator: LongRunVariance, lengths: Array | None) -> Array:
    """One b for all the rows of ``x``: (..., m, T) gives (...).

    Andrews's rule pools the rows' AR(1) fits. The others work on the sum of the rows.
    """
    kernel = KERNELS[estimator.kernel]
    nobs = x.shape[-1]
    with np.errstate(all="ignore"):
        # Columns weigh alike, so that their units do not choose the bandwidth.
        if x.shape[-2] > 1 and isinstance(estimator.bandwidth, str):
            norms = np.sqrt(dot(x, x))[..., None]
            x = x * np.where(norms > 0, 1 / norms, 0)
        if estimator.bandwidth == "plugin":
            return _iterative_plugin(x.sum(axis=-2))
        if estimator.bandwidth == "andrews":
            ratio = _autoregressive_ratio(*_pairs(x, lengths), kernel.order)
            each = nobs if lengths is None else lengths
            return np.clip(_optimal(ratio, kernel, each), _NARROWEST, each)
    total = x[..., 0, :] if x.shape[-2] == 1 else x.sum(axis=-2)
    return _pilot_bandwidth(partial(autocovariances, total), x.shape[:-2], nobs, estimator)


def _pilot_bandwidth(
    gamma: Callable[[int], Array], shape: tuple[int, ...], nobs: int, estimator: LongRunVariance
) -> Array:
    """b where it is fixed, Schwert's, or chosen from the first n autocovariances.

    The last kind takes the sums in α over |h| ≤ n. With r the kernel's pilot rate, n is 4 (T/100)^r
    for Newey and West (1994), and T^r for Hobijn, Franses and Ooms (2004).
    """
    rule = estimator.bandwidth
    kernel = KERNELS[estimator.kernel]
    if not isinstance(rule, str):
        return np.full(shape, float(rule))
    if rule in ("short", "long"):
        lags = int(schwert(nobs, 4 if rule == "short" else 12))
        return np.full(shape, min(lags + 1.0, nobs))
    rate = kernel.pilot_rate
    pilot = int(nobs**rate if rule == "hobijn" else 4 * (nobs / 100) ** rate)
    with np.errstate(all="ignore"):
        values = gamma(pilot)
        moment = 2 * values @ np.arange(pilot + 1.0) ** kernel.order
        width = _optimal((moment / (2 * values.sum(axis=-1) - values[..., 0])) ** 2, kernel, nobs)
    # These two rules choose a whole number of lags.
    return np.clip(np.floor(width) + 1 if kernel.bounded else width, _NARROWEST, nobs)


def _optimal(ratio: Array, kernel: Kernel, nobs: Array | int) -> Array:
    """b = c (α T)^(1 / (2q + 1)), where ``ratio`` is α (Andrews 1991, equation 6.2)."""
    return np.nan_to_num(kernel.constant * (ratio * nobs) ** (1 / (2 * kernel.order + 1)))


def _autoregressive_ratio(now: Array, before: Array, order: int) -> Array:
    """Andrews's (1991) α(q), equation 6.4, from an AR(1) fit to each row of `_pairs`.

    It is the mean of (2ρ / (1 - ρ²))² for q = 1, or of (2ρ / (1 - ρ)²)² for q = 2, with the weights
    σ⁴ / (1 - ρ)⁴.
    """
    rho = np.nan_to_num(dot(now, before) / dot(before, before))
    shocks = now - rho[..., None] * before
    rho = np.clip(rho, -_NEARLY_ONE, _NEARLY_ONE)
    weight = dot(shocks, shocks) ** 2 / (1 - rho) ** 4
    shape = 2 * rho / ((1 - rho) * (1 + rho if order == 1 else 1 - rho))
    return (weight * shape**2).sum(axis=-1) / weight.sum(axis=-1)


def _iterative_plugin(x: Array) -> Array:
    """Raise a pilot bandwidth in steps of 0.1 until the optimal one is less than 0.1 above it.

    ``x``, (..., T), gives that pilot, (...). The curvature s = Σ h² w(h / pilot) γ(h) takes the
    place of α's numerator. The method is from an unattributed thesis on stationarity tests
    (section 3.3). Its pilot starts at zero, a trivial fixed point, so the start, the steps and the
    cut of the sum are ours. Past 100 the steps are 2%, to bound the time.
    """
    kernel = KERNELS["qs"]
    nobs = x.shape[-1]
    gamma = autocovariances(x.reshape(-1, nobs), nobs - 1)
    lags = np.arange(1.0, nobs)
    chosen = np.empty(len(gamma))
    waiting = np.arange(len(gamma))
    pilot = 4 * (nobs / 100) ** kernel.pilot_rate
    while waiting.size:
        # The curvature is summed to the kernel's first zero only; beyond it h² swamps the weights.
        near = lags[: int(_QS_FIRST_ZERO * pilot)]
        curvature = 2 * gamma[waiting, 1 : len(near) + 1] @ (near**2 * kernel.weight(near / pilot))
        # The optimum solves l = c (T s² / ω⁴(l))^(1/5), and is below l exactly when the right
        # side is, so one evaluation at pilot + 0.1 stands in for the Newton iteration.
        trial = pilot + 0.1
        far = lags[: int(_QS_REACH * trial)]
        weights = kernel.weight(far / trial)
        variance = gamma[waiting, 0] + 2 * gamma[waiting, 1 : len(far) + 1] @ weights
        optimal = kernel.constant * (nobs * (curvature / variance) ** 2) ** 0.2
        done = ~(optimal >= trial) | (trial >= nobs)
        chosen[waiting[done]] = pilot
        waiting = waiting[~done]
        pilot += 0.1 if pilot < 100 else pilot / 50
    return chosen.reshape(x.shape[:-1])
