"""Exact laws, response surfaces, tables and the cache."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import walks
from scipy import integrate, special, stats
from statsmodels.tsa.adfvalues import mackinnonp

import tsbreaks as tsb
from tsbreaks import build_tables as build
from tsbreaks.nulls.cache import NULLS, Cache
from tsbreaks.nulls.mackinnon import mackinnon


def imhof(weights, x):
    """Imhof's (1961) formula 3.2, by quadrature."""

    def integrand(u):
        angle = np.arctan(weights * u).sum() / 2 - x * u / 2
        return np.sin(angle) / u * np.exp(-np.log1p((weights * u) ** 2).sum() / 4)

    edges = np.concatenate([[0], np.geomspace(1, 3e5, 200)])
    pieces = (integrate.quad(integrand, a, b)[0] for a, b in pairwise(edges))
    return 0.5 + sum(pieces) / np.pi


@pytest.mark.parametrize("df", [0.5, 1, 4, 500])
def test_one_weight_is_chi_square_far_into_both_tails(df):
    law = tsb.WeightedChiSquare([3.0], df=df)
    shares = np.array([1e-100, 1e-10, 0.01, 0.5])
    assert_allclose(law.sf(3 * stats.chi2.isf(shares, df)), shares, rtol=1e-8)
    assert_allclose(law.cdf(3 * stats.chi2.ppf(shares[1:], df)), shares[1:], rtol=1e-8)


def test_cramer_von_mises_against_anderson_and_darling():
    x, j = np.linspace(0.02, 2, 40)[:, None], np.arange(30)
    z = (4 * j + 1) ** 2 / (16 * x)
    terms = special.binom(j - 0.5, j) * np.sqrt(4 * j + 1) * np.exp(-z) * special.kv(0.25, z)
    series = terms.sum(axis=1) / (np.pi * np.sqrt(x[:, 0]))  # Their (1952) equation 4.35.
    assert_allclose(tsb.CramerVonMises().cdf(x[:, 0]), series, atol=1e-7)


def test_two_degrees_of_freedom_have_a_closed_form():
    x, j = np.array([0.1, 0.3, 0.75, 3, 40]), np.arange(1, 60)[:, None]
    exact = 2 * ((-1.0) ** (j + 1) * np.exp(-(j**2) * np.pi**2 * x / 2)).sum(axis=0)
    assert_allclose(tsb.CramerVonMises(2).sf(x), exact, rtol=1e-6)


@pytest.mark.parametrize("df", [1, 3, pytest.param(20, marks=pytest.mark.slow)])
def test_second_level_against_quadrature(df):
    law = tsb.CramerVonMises(df, level=2)
    t = (np.arange(1500) + 0.5) / 1500
    kernel = np.minimum.outer(t, t) - np.outer(t, t) - 3 * np.outer(t * (1 - t), t * (1 - t))
    weights = np.repeat(np.linalg.eigvalsh(kernel / 1500), df)
    x = law.ppf(0.9)
    assert imhof(weights, x) == pytest.approx(0.1, abs=2e-5)  # The grid's own error is 1e-5.


def test_tails_are_monotone_and_quantiles_invert_them():
    second = tsb.CramerVonMises(level=2)
    law = 0.09 * second + 0.49 * second
    for x in (np.geomspace(1e-4, 5, 250), np.geomspace(1e-2, 1, 2000)):
        assert np.all(np.diff(law.sf(x)) <= 0)
        assert np.all(np.diff(law.cdf(x)) >= 0)
    assert_allclose(law.sf(x)[::100], law.sf(x[::100]), rtol=1e-8)
    shares = np.array([1e-12, 0.01, 0.5, 0.95, 1 - 1e-9])
    assert_allclose(law.cdf(law.ppf(shares)), shares, rtol=1e-8)
    assert law.sf([-1, 0, np.inf]).tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    "call",
    [
        lambda: tsb.CramerVonMises(0),
        lambda: tsb.CramerVonMises(level=3),
        lambda: tsb.CramerVonMises().ppf(1),
        lambda: tsb.CramerVonMises().sf("x"),
        lambda: -1 * tsb.CramerVonMises(),
        lambda: tsb.WeightedChiSquare([1, -1]),
        lambda: tsb.WeightedChiSquare([1, 2], df=[1, 2, 3]),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(tsb.TsbreaksError):
        call()


@pytest.mark.parametrize("nobs", [40, 600])
@pytest.mark.parametrize("kernel", [False, True])
def test_design_law_against_all_eigenvalues(nobs, kernel):
    terms = f"trend + break(obs={nobs // 4}, slope) + break(obs={nobs // 2}, level) + seasonal(4)"
    fit = tsb.fit(f"y ~ {terms} + fourier(3)", walks(nobs))
    others = np.linalg.qr(fit.model.design, mode="complete")[0][:, len(fit.params) :]
    weights = np.linalg.svd(others.cumsum(axis=0) / nobs, compute_uv=False) ** 2
    narrow = tsb.LongRunVariance(bandwidth=0.5)  # A kernel, so ω² is taken as known.
    law = fit.stationarity_test(lrv=narrow if kernel else "iid").null_distribution
    x = law.ppf(0.95)
    expected = imhof(weights, x) if kernel else imhof(weights - x / nobs, 0)
    assert expected == pytest.approx(0.05, abs=3e-6)


def test_a_long_design_reaches_the_limit():
    law = (
        tsb.fit("y ~ trend + break(obs=30000)", walks(100_000))
        .stationarity_test()
        .null_distribution
    )
    second = tsb.CramerVonMises(level=2)
    assert law.sf((0.09 * second + 0.49 * second).ppf(0.95)) == pytest.approx(0.05, abs=1e-6)


@pytest.mark.parametrize(("powers", "code"), list(enumerate(["n", "c", "ct", "ctt"])))
def test_mackinnon_agrees_with_statsmodels_and_is_monotone(powers, code):
    x = np.linspace(-30, 4, 3001)
    for series in range(1, 7):
        law = mackinnon(powers, series)
        assert np.all(np.diff(law.cdf(x)) >= 0)
        expected = [mackinnonp(value, code, series) for value in x[::25]]
        # Where the published pieces overlap, staying monotone costs a little.
        assert_allclose(law.cdf(x[::25]), expected, atol=1e-3)
        assert np.median(np.abs(law.cdf(x[::25]) - expected)) < 1e-12


def test_simulated_nulls_repeat_and_leave_the_global_state_alone():
    fit = tsb.fit("y ~ break(obs=20)", walks(60))
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    first = fit.unit_root_test()
    assert fit.unit_root_test().null_distribution is first.null_distribution
    NULLS.clear()
    assert fit.unit_root_test().pvalue == first.pvalue
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_the_cache_is_bounded_and_safe_between_threads():
    cache = Cache(100_000)

    def use(i):
        return cache.get(i % 40, lambda: np.full(1000, i % 40))[0]

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(use, range(2000))) == [i % 40 for i in range(2000)]
    assert 0 < cache.size <= cache.capacity


@pytest.mark.parametrize("family", build.FAMILIES)
def test_every_planned_table_is_shipped(family):
    tables = json.loads((build.FOLDER / f"{family}.json").read_text())["tables"]
    planned = {
        experiments[0].label: (draws, [e.terms.nobs for e in experiments])
        for experiments, draws in build.FAMILIES[family]()
    }
    assert {label: (t["draws"], t["nobs"]) for label, t in tables.items()} == planned


@pytest.mark.parametrize(
    "family",
    [
        pytest.param(f, marks=[pytest.mark.slow] * (f in ("shin", "johansen")))
        for f in build.FAMILIES
    ],
)
def test_the_builder_reproduces_a_shipped_table(family):
    experiments, draws = next(build.FAMILIES[family]())
    table = json.loads((build.FOLDER / f"{family}.json").read_text())["tables"][
        experiments[0].label
    ]
    for name, quantiles in build.tabulate(experiments[0], draws).items():
        assert_allclose(quantiles, table["quantiles"][name][0], rtol=2e-4)
