"""HEGY, the sequential procedures, persistence and diagnoses."""

from statistics import mode

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from oracles import trend_columns, walks
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.analyses.persistence import degree


def noise(seed, nobs=250):
    return np.random.default_rng(seed).standard_normal(nobs)


def usual(outcome, count=9):
    """The outcome that most seeds give."""
    return mode(outcome(seed) for seed in range(count))


def test_hegy_equals_the_original_quarterly_regression(consumption):
    y = consumption["log_consumption"].reset_index(drop=True)
    lag = y.shift
    y3 = -(y - lag(2))
    columns = [
        (y + lag(1) + lag(2) + lag(3)).shift(),
        -(y - lag(1) + lag(2) - lag(3)).shift(),
        y3.shift(2),
        y3.shift(1),
        y.diff(4).shift(),
        *map(pd.Series, trend_columns(len(y), True, 4)),
    ]
    peer = sm.OLS(y.diff(4)[5:].to_numpy(), np.column_stack(columns)[5:]).fit()
    unit = np.eye(len(columns))
    joint = {"1/4": unit[2:4], "seasonal": unit[1:4], "all": unit[:4]}
    expected = {name: peer.f_test(rows).fvalue for name, rows in joint.items()}
    expected |= {"0": peer.tvalues[0], "1/2": peer.tvalues[1]}
    found = tsb.fit("log_consumption ~ trend + seasonal(4)", consumption).seasonal_unit_root_test(
        lags=1
    )
    assert found.to_frame()["statistic"].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("terms", "zero", "half", "pair"),
    [("1", -2.88, -1.95, 3.08), ("trend + seasonal(4)", -3.53, -2.94, 6.60)],
)
def test_hegy_critical_values(terms, zero, half, pair):
    # Hylleberg et al. (1990), table 1, T = 100; their t ratios are about 0.1 larger in size.
    tests = tsb.fit(f"y ~ {terms}", walks(100)).seasonal_unit_root_test(period=4, lags=0).tests
    found = [tests[name].critical_values[0.05] for name in ("0", "1/2", "1/4")]
    assert found == pytest.approx([zero, half, pair], abs=0.17)


@pytest.mark.slow
@pytest.mark.parametrize(("period", "terms"), [(4, "break(obs=70)"), (7, "trend")])
def test_hegy_size_and_power(period, terms):
    def rejections(root, count):
        series = (
            lfilter([1], [1, *[0] * (period - 1), -root], noise(s, 160)) for s in range(count)
        )
        fits = (tsb.fit(f"y ~ {terms} + seasonal({period})", y) for y in series)
        frames = [fit.seasonal_unit_root_test(max_lags=3).tests.values() for fit in fits]
        return np.mean([[test.reject() for test in tests] for tests in frames], axis=0)

    assert np.all(np.abs(rejections(1, 1000) - 0.05) <= 0.02)
    assert rejections(0, 40).min() > 0.8


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize(
    "terms", ["1", pytest.param("trend + break(obs=100) + seasonal(4)", marks=pytest.mark.slow)]
)
def test_integration_order_is_found(order, terms):
    found = []
    for seed in range(150):
        y = lfilter([1], [1, -0.4], noise(seed))
        for _ in range(order):
            y = y.cumsum()
        found.append(tsb.fit(f"y ~ {terms}", y).integration_order().order)
    assert np.mean(np.equal(found, order)) > 0.85


def test_dickey_pantula_regressions():
    y = pd.Series(noise(2).cumsum())
    d1, d2, d3 = y.diff(), y.diff().diff(), y.diff().diff().diff()
    steps = tsb.fit("y ~ 1", y).integration_order(lags=1).tests
    for order, added in ((3, [d2]), (2, [d1, d2]), (1, [y, d1, d2])):
        x = sm.add_constant(np.column_stack([v.shift() for v in (*added, d3)]))
        assert steps[order].statistic == pytest.approx(sm.OLS(d3[4:], x[4:]).fit().tvalues.iloc[1])


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda u: u + 0.1 * np.arange(250), ("y ~ trend", False, 1)),
        (lambda u: (u + 0.5).cumsum(), ("y ~ 1", True, 2)),
        (lambda u: u.cumsum(), ("y ~ 0", True, 3)),
    ],
    ids=["trend", "drift", "neither"],
)
def test_select_deterministics(make, expected):
    def ending(seed):
        chosen = tsb.fit("y ~ 1", make(noise(seed))).select_deterministics()
        assert f"Step {len(chosen.steps)}" in str(chosen)
        return chosen.formula, chosen.unit_root, len(chosen.steps)

    assert usual(ending) == expected


@pytest.mark.parametrize(
    ("root", "verdict"),
    [(0, "covariance stationary"), (0.96, "locally persistent"), (1, "unit root")],
)
def test_persistence_verdicts(root, verdict):
    def found(seed):
        return tsb.fit("y ~ 1", lfilter([1], [1, -root], noise(seed, 1200))).persistence(lags=0)

    assert usual(lambda seed: found(seed).verdict) == verdict


def test_persistence_measures():
    # Figueiredo and Leite Filho's worked values
    assert (degree(0.96, 39), degree(0.35, 54)) == pytest.approx((0.88, 0.11), abs=0.005)
    fit = tsb.fit("y ~ 1", lfilter([1], [1, -0.9], noise(0, 2000)))
    found = fit.persistence(lags=0)
    assert found.alpha == pytest.approx(0.9, abs=0.02)
    assert found.half_life == pytest.approx(np.log(0.5) / np.log(found.alpha))
    assert found.arma == pytest.approx({"ar": 0.9, "ma": 0}, abs=0.05)
    q = found.tests["Q"]
    variance = tsb.LongRunVariance("epanechnikov", bandwidth="short").estimate(fit.resid).variance
    assert q.statistic == pytest.approx(fit.resid.cumsum().abs().max() / np.sqrt(2000 * variance))
    assert q.critical_values[0.05] == pytest.approx(1.358, abs=1e-3)  # Kolmogorov's


@pytest.mark.parametrize("ma", [-0.5, 0.5])
def test_the_corrected_root_is_less_biased_under_ma_errors(ma):
    series = (lfilter([1, ma], [1, -0.95], noise(seed)) for seed in range(150))
    found = [tsb.fit("y ~ 0", y).persistence(lags=0) for y in series]
    plain, corrected = (
        np.mean([getattr(f, name) for f in found]) for name in ("alpha", "alpha_plus")
    )
    assert abs(corrected - 0.95) < abs(plain - 0.95)


def test_persistence_guards_a_negative_variance():
    y = np.resize([1.0, -1.0], 100) + 0.05 * noise(0, 100)
    found = tsb.fit("y ~ 1", y).persistence(lrv=tsb.LongRunVariance("epanechnikov", bandwidth=2))
    assert "negative variance" in str(found)
    assert np.isfinite(found.alpha_plus)


@pytest.mark.parametrize(
    ("make", "verdict"),
    [
        (lambda u: u, "stationary"),
        (lambda u: u.cumsum(), "unit root"),
        (lambda u: lfilter([1], [1, -0.8], u)[-50:], "inconclusive"),
        pytest.param(
            lambda u: u + 0.6 * (np.arange(250) > 125), "conflicting", marks=pytest.mark.slow
        ),
    ],
)
def test_the_four_outcomes(make, verdict):
    def outcome(seed):
        found = tsb.fit("y ~ 1", make(noise(seed))).diagnose()
        assert f"Verdict: {found.verdict}." in str(found)
        assert found.suggestions
        return found.verdict

    assert usual(outcome) == verdict


def test_diagnose_proposes_a_break():
    found = tsb.fit("y ~ 1", noise(0) + 10 * (np.arange(250) >= 100)).diagnose()
    assert found.verdict == "unit root"
    assert any("unmodelled break" in note and "near 99" in note for note in found.notes)
    assert any('the formula "y ~ ?"' in text for text in found.suggestions)
    assert 'the formula "y ~ break(?)"' in found.suggestions
    assert found.tests["unit root, with a break"].reject()


def test_diagnose_flags_seasonality_and_a_fragile_outcome(road):
    assert "seasonal(12)" in tsb.fit("drivers ~ trend", road).diagnose().suggestions[0]
    found = tsb.fit("log10(drivers) ~ trend + seasonal(12)", road).diagnose()
    assert not found.firm
    assert "fragile" in found.reading


@pytest.mark.parametrize(
    ("make", "verdict"),
    [
        (lambda u: u, "cointegrated"),
        pytest.param(
            lambda u: u + 8 * (np.arange(200) > 100),
            "cointegrated with a shift",
            marks=pytest.mark.slow,
        ),
        pytest.param(lambda u: u.cumsum(), "not cointegrated", marks=pytest.mark.slow),
    ],
)
def test_diagnose_a_relation(make, verdict):
    def outcome(seed):
        x = noise(100 + seed, 200).cumsum()
        found = tsb.fit("y ~ x", {"y": x + make(noise(seed, 200)), "x": x}).diagnose()
        assert {"Engle-Granger", "Gregory-Hansen", "Hansen Lc"} <= set(found.tests)
        assert "I(1)" in str(found)
        return found.verdict

    assert usual(outcome) == verdict
