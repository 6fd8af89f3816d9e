"""Long-run variances."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.numerics.kernels import KERNELS
from tsbreaks.numerics.long_run import long_run_matrix, long_run_variance

L = tsb.LongRunVariance
estimators = st.builds(
    L,
    st.sampled_from(["bartlett", "parzen", "qs"]),
    bandwidth=st.sampled_from([3, 7.5, "hobijn", "newey-west", "andrews", "short", "long"]),
    prewhiten=st.booleans(),
) | st.just(L("qs", bandwidth="plugin"))


def ar1(phi, shape, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((*shape[:-1], shape[-1] + 100))
    return lfilter([1], [1, -phi], shocks)[..., 100:]


def test_against_sandwich(nile):
    # R sandwich 3.0-2, m = lm(Nile ~ 1): 100 * kernHAC(m, kernel = "Parzen", bw = 7.5, prewhite =
    # FALSE, adjust = FALSE); bwNeweyWest and bwAndrews(m, prewhite = FALSE, weights = 1).
    def estimate(kernel, bandwidth):
        return L(kernel, bandwidth=bandwidth).estimate(nile["flow"])

    assert estimate("parzen", 7.5).variance == pytest.approx(80796.26142)
    assert estimate("qs", "newey-west").bandwidth == pytest.approx(6.071928211)
    assert estimate("bartlett", "newey-west").bandwidth == int(7.404193531) + 1
    # sandwich adds an intercept to the AR(1) behind Andrews's rule.
    for kernel, width in {
        "qs": 5.842428599,
        "parzen": 11.760864892,
        "bartlett": 6.498564961,
    }.items():
        assert estimate(kernel, "andrews").bandwidth == pytest.approx(width, rel=1e-3)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("bandwidth", [4.5, 60])
def test_matrices_against_the_definition(kernel, bandwidth):
    x = ar1(0.5, (3, 150)).T
    x[1:, 1] += x[:-1, 0]
    weights = KERNELS[kernel].weight(np.arange(1, 150) / bandwidth)
    lagged = sum(w * x[:-h].T @ x[h:] for h, w in enumerate(weights, 1)) / 150
    found = L(kernel, bandwidth=bandwidth).estimate(x, demean=False)
    assert_allclose(found.one_sided, x.T @ x / 150 + lagged)
    assert_allclose(found.variance, x.T @ x / 150 + lagged + lagged.T)
    alone = L(kernel, bandwidth=bandwidth).estimate(x[:, 1], demean=False)
    assert alone.variance == pytest.approx(found.variance[1, 1])


@pytest.mark.parametrize("kernel", ["bartlett", "qs"])
@pytest.mark.parametrize("prewhiten", [False, True])
@pytest.mark.parametrize("width", [1, 3])
def test_series_of_unequal_length_in_one_batch(kernel, prewhiten, width):
    estimator = L(kernel, bandwidth="andrews", prewhiten=prewhiten)
    lengths = np.array([90, 12, 41, 89])
    x = ar1(0.8, (4, width, 90)) * (np.arange(90) < lengths[:, None, None])
    together = long_run_matrix(x, estimator, lengths)
    for i, nobs in enumerate(lengths):
        alone = estimator.estimate(x[i, :, :nobs].T, demean=False)
        for found, expected in zip(together, alone, strict=True):
            assert_allclose(found[i], expected)


def test_prewhitening_recovers_a_var():
    slope = np.array([[0.7, 0.2], [0.0, 0.5]])
    x = np.random.default_rng(0).standard_normal((60_000, 2))
    for t in range(1, len(x)):
        x[t] += slope @ x[t - 1]
    found = L("qs", bandwidth="andrews", prewhiten=True).estimate(x)
    colour = np.linalg.inv(np.eye(2) - slope)
    # The sampling error is about 2% of the largest entry; a transposed formula is off by 25%.
    assert_allclose(found.variance, colour @ colour.T, atol=0.6)
    assert_allclose(found.one_sided, np.cov(x.T) @ colour.T, atol=0.3)


@pytest.mark.parametrize(
    ("nobs", "printed"),
    [
        (100, [0.988, 1.45, 3.18, 14.6]),
        (200, [0.997, 1.48, 3.43, 17.2]),
        (1000, [0.996, 1.53, 3.77, 20.9]),
    ],
)
def test_plugin_reproduces_table_5_1_of_the_thesis(nobs, printed):
    for phi, value in zip((0, 0.2, 0.5, 0.8), printed, strict=True):
        found = long_run_variance(ar1(phi, (500, nobs)), L("qs", bandwidth="plugin"))
        assert found.variance.mean() == pytest.approx(value, rel=0.15)


@given(estimators, st.integers(0, 1000))
def test_units_and_batches_do_not_matter(estimator, seed):
    x = ar1(0.4, (3, 80), seed)
    plain = estimator.estimate(x.T)
    scale = np.array([1e-9, 1, 1e9])
    scaled = estimator.estimate(x.T * scale + 5 * scale)
    assert_allclose(scaled.variance, plain.variance * np.outer(scale, scale), rtol=1e-6)
    each = [estimator.estimate(row, demean=False).variance for row in x]
    assert_allclose(long_run_variance(x, estimator).variance, each)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: L("bartlet"), "Did you mean 'bartlett'"),
        (lambda: L(bandwidth=0), "above 0"),
        (lambda: L(bandwidth="plugin"), "kernel='qs'"),
        (lambda: L().estimate([1, 2, np.nan, 4, 5]), "Observation 3"),
        (lambda: L().estimate(np.ones(9)), "constant"),
        (lambda: L("epanechnikov", bandwidth=2).estimate([1, -1] * 20), "not positive"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        call()
