"""An estimated date is never treated as known, and a search says when it hit its limit."""

import re

import numpy as np
import pandas as pd
import pytest

import tsbreaks as tsb

T = np.arange(1, 201)
KINK = np.maximum(T - 100, 0)


def noise(seed, nobs=200):
    return np.random.default_rng(seed).standard_normal(nobs)


@pytest.mark.parametrize("options", [{}, {"cov": "hac"}, {"errors": (1, 0, 0)}])
def test_an_estimated_break_has_no_interval(options, nile):
    fit = tsb.fit("flow ~ break(?)", nile, **options)
    assert fit.conf_int().isna().all(axis=1).tolist()[:2] == [False, True]
    assert any("no p-values or intervals" in note for note in fit.notes)


def test_a_clear_jump_adds_nothing_to_the_errors():
    y = noise(0) + 12 * (T > 80)
    known, found = (tsb.fit(f"y ~ trend + break({d}, level)", y) for d in ("obs=80", "?"))
    assert found.bse.tolist() == pytest.approx(known.bse.tolist())


def test_the_error_beside_a_kink_is_gauss_newtons():
    y = 0.1 * T + 0.2 * KINK + noise(1)
    fit = tsb.fit("y ~ trend + break(?, slope)", y)
    tau = fit.break_dates[0] + 1
    jacobian = np.column_stack([T**0, T, np.maximum(T - tau, 0), tau < T])
    expected = np.sqrt(fit.ssr / 196 * np.linalg.inv(jacobian.T @ jacobian)[1, 1])
    assert 1 <= fit.bse["trend"] / expected < 1.2
    assert fit.wald_test("trend = 0").statistic == pytest.approx(fit.tvalues["trend"] ** 2)


@pytest.mark.parametrize(
    ("term", "mean"),
    [
        ("break(?, level)", 0 * T),
        ("break(?, level)", 1.0 * (T > 100)),
        ("break(?, slope)", 0.2 * KINK),
        pytest.param("break(?)", 0.05 * KINK, marks=pytest.mark.slow),
        pytest.param("breaks(2, level)", 0 * T, marks=pytest.mark.slow),
        pytest.param("breaks(2, slope)", 0.2 * np.clip(T - 60, 0, 60), marks=pytest.mark.slow),
    ],
)
def test_a_trend_that_is_not_there_is_seldom_significant(term, mean):
    fits = (tsb.fit(f"y ~ trend + {term}", mean + noise(seed)) for seed in range(100))
    assert np.mean([fit.pvalues["trend"] < 0.05 for fit in fits]) < 0.10


def test_outliers_that_were_searched_for_have_no_p_values(nile):
    fit = tsb.fit("flow ~ 1", nile, errors=(1, 0, 0)).find_outliers(kinds="level").fit
    assert fit.pvalues.isna().tolist() == [False, True, False]


def test_kurozumi_keeps_its_size_with_a_real_kink():
    tests = {"stationarity": {"lags": 0}}
    table = tsb.simulate(
        "y ~ trend + break(?, slope)", nobs=100, slope_shift=0.4, tests=tests, replications=400
    )
    assert 0.025 < table["rejection_rate"].item() < 0.08


@pytest.fixture(scope="module")
def recent():
    index = pd.period_range("2000Q1", periods=100, freq="Q")
    x = noise(1, 100).cumsum()
    return pd.DataFrame({"y": noise(0, 100) + 8 * (T[:100] > 92), "x": x}, index)


@pytest.mark.parametrize(
    ("terms", "call"),
    [
        ("break(?)", lambda fit: fit),
        ("1", lambda fit: fit.find_breaks()),
        ("1", lambda fit: fit.stability_test(draws=200)),
        ("break(?)", lambda fit: fit.stationarity_test()),
        ("break(?)", lambda fit: fit.unit_root_test(lags=0, draws=200)),
        ("break(?)", lambda fit: fit.stationarity_test("inf", lags=0, draws=200)),
        ("break(?) + x", lambda fit: fit.cointegration_test(lags=0, draws=200)),
    ],
)
def test_a_search_names_the_trim_that_would_do(terms, call, recent):
    (note,) = (n for n in call(tsb.fit(f"y ~ {terms}", recent)).notes if "limit of the search" in n)
    assert "2022Q4 | 2023Q1 fits best" in note
    trim = float(re.search(r"Use trim=([0-9.]+)\.", note)[1])
    again = call(tsb.fit(f"y ~ {terms}", recent, trim=trim))
    assert pd.Period("2021Q1") < again.break_dates[0] <= pd.Period("2023Q1")
    assert not any("limit of the search" in note for note in again.notes)


def test_an_interval_at_the_limit_reaches_the_end(recent):
    (row,) = tsb.fit("y ~ 1", recent).find_breaks().conf_int().itertuples()
    assert row.lower <= pd.Period("2022Q4") <= row.upper


def test_a_break_well_inside_gets_no_such_note(nile):
    assert not any("trim" in note for note in tsb.fit("flow ~ break(?)", nile).notes)


def test_a_noiseless_step_is_dated():
    index = pd.period_range("2000-01", periods=45, freq="M")
    y = pd.Series(np.repeat([500.0, 1100.0, 700.0], [22, 13, 10]), index)
    with pytest.raises(tsb.TsbreaksError, match=r"a break at 2001-10 \| 2001-11"):
        tsb.fit("y ~ break(?)", y[:35])
    with pytest.raises(tsb.TsbreaksError, match=r"breaks at 2001-10 .* and 2002-11"):
        tsb.fit("y ~ 1", y).find_breaks()
