"""Series that are neither of the things that the tests choose between."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tsbreaks as tsb


def noise(seed, nobs=120):
    return np.random.default_rng(seed).standard_normal(nobs)


EXPLOSIVE = lfilter([1], [1, -1.05], noise(0, 100) + 10 * (np.arange(100) == 0))


@pytest.mark.parametrize("x", [noise(3), noise(3).cumsum()], ids=["both", "response"])
def test_stationary_series_are_not_cointegrated(x):
    data = pd.DataFrame({"y": noise(2), "x": x})
    found = tsb.fit("y ~ x", data).diagnose()
    assert (found.verdict, found.firm) == ("inconclusive", False)
    assert "stationary" in found.reading
    assert tsb.screen("~ x", data)["verdict"].item() == "inconclusive"


def test_screen_words_a_relations_verdict_as_one():
    x = noise(3).cumsum()
    data = pd.DataFrame({"x": x, "tied": x + noise(2) / 2})
    assert tsb.screen("~ x", data)["verdict"].item() == "cointegrated"


def test_screen_takes_no_verdict_from_phi2():
    data = pd.DataFrame({"a": (noise(0) + 1).cumsum()})
    tests = {"unit_root": {"statistic": "phi2", "draws": 200}, "stationarity": {}}
    assert tsb.screen("~ trend", data, tests=tests)["verdict"].isna().all()
    tests["tau"] = {"test": "unit_root"}
    assert tsb.screen("~ trend", data, tests=tests)["verdict"].item() == "unit root"


@pytest.mark.parametrize("terms", ["1", "trend"])
def test_an_explosive_series_is_called_so(terms):
    fit = tsb.fit(f"y ~ {terms}", EXPLOSIVE)
    assert fit.diagnose().verdict == "explosive"
    assert tsb.screen(f"~ {terms}", {"y": EXPLOSIVE})["verdict"].item() == "explosive"
    for result in (fit.unit_root_test(), fit.integration_order(), fit.persistence()):
        assert "explosive" in str(result)
    assert "at least I(" not in str(fit.integration_order())


def test_a_drift_is_not_explosive():
    walks = (np.random.default_rng(0).standard_normal((100, 300)) + 1).cumsum(axis=0)
    assert "explosive" not in set(tsb.screen("~ 1", walks)["verdict"])


@pytest.mark.parametrize(
    ("freq", "period", "nobs", "term"),
    [
        ("h", 24, 480, "seasonal(24)"),
        ("W", 52.18, 200, "seasonal(52"),
        ("6MS", 2, 60, "seasonal(2)"),
        pytest.param("D", 365.25, 900, "seasonal(365.25", marks=pytest.mark.slow),
    ],
)
def test_diagnose_finds_a_season(freq, period, nobs, term):
    y = 10 * np.cos(2 * np.pi * np.arange(nobs) / period) + noise(0, nobs)
    series = pd.Series(y, pd.date_range("1991-01-03", periods=nobs, freq=freq))
    assert any(term in text for text in tsb.fit("y ~ 1", series).diagnose().suggestions)


@pytest.mark.parametrize(
    "call", ["diagnose", "find_breaks", "integration_order", "select_deterministics"]
)
def test_an_analysis_keeps_its_tests_warnings(call):
    y = np.where(np.random.default_rng(2).random(120) < 0.08, 3, 0)
    assert "rarely changes" in str(getattr(tsb.fit("y ~ 1", y), call)())


def test_a_shift_too_recent_for_any_search_is_noted():
    noise = np.random.default_rng(0).standard_normal(120)
    recent = tsb.fit("y ~ 1", noise + 8 * (np.arange(120) >= 117)).find_breaks()
    assert any("trim=" in note and "116 | 117" in note for note in recent.notes)
    assert not any("trim=" in note for note in tsb.fit("y ~ 1", noise).find_breaks().notes)


def monthly(y):
    return pd.Series(y, pd.period_range("1960-01", periods=len(y), freq="M"))


@pytest.mark.parametrize("period", [4, 12])
def test_seasons_that_widen_are_seen(period):
    t, e = np.arange(25 * period), np.random.default_rng(0).standard_normal(25 * period)
    y = np.exp(t / len(t) * (2 + np.cos(2 * np.pi * t / period)) + 0.02 * e.cumsum())
    dates = pd.period_range("1960", periods=len(t), freq={4: "Q", 12: "M"}[period])
    found = tsb.fit("y ~ trend", pd.Series(y, dates)).diagnose(draws=99)
    assert f"seasonal({period})" in " ".join(found.suggestions)


def test_seasons_that_are_left_out_do_not_hide_a_trend():
    t, e = np.arange(400), np.random.default_rng(0).standard_normal(400)
    seasons = 2 * np.sin(np.pi * t / 6) + 2 / 3 * np.sin(np.pi * t / 3)
    fit = tsb.fit("y ~ trend", monthly((0.03 + t / 8000 + 0.3 * e).cumsum() + seasons))
    assert "cannot judge trend" in " ".join(str(fit.drop1(draws=99)).split())
    assert not any("need for" in note for note in fit.diagnose(draws=99).notes)


@pytest.mark.parametrize(("nobs", "growth", "sd"), [(80, 1.05, 1), (200, 1.02, 1), (80, 1.04, 1)])
def test_noise_does_not_hide_explosive_growth(nobs, growth, sd):
    y = growth ** np.arange(nobs) + sd * np.random.default_rng(3).standard_normal(nobs)
    found = tsb.fit("y ~ 1", y).diagnose(draws=99)
    assert "explosive" in found.verdict + found.reading
    assert not found.firm


def test_a_crash_is_no_bubble():
    y = 0.3 * np.random.default_rng(0).standard_normal(120).cumsum()
    y[108:] += np.cumsum(1.3 ** np.arange(12))
    rise, fall = (tsb.fit("y ~ 1", sign * y).bubble_test(draws=200) for sign in (1, -1))
    assert (rise.details["directions"][-1], fall.details["directions"][-1]) == ("rise", "fall")
    assert "not a bubble" in " ".join(str(fall).split())


def test_a_variance_that_alternates_is_dated():
    y = np.random.default_rng(0).standard_normal(600) * np.repeat([1, 5] * 3, 100)
    dates = tsb.fit("y ~ 1", y).find_variance_breaks().break_dates
    assert dates == pytest.approx([99, 199, 299, 399, 499], abs=5)


def test_white_noise_is_seldom_called_integrated_and_never_without_a_word():
    series = np.random.default_rng(0).standard_normal((40, 60))
    found = [tsb.fit("y ~ trend + break(obs=30)", y).integration_order() for y in series]
    integrated = [each for each in found if each.order]
    assert len(integrated) < 14
    assert all("fragile" in str(each) for each in integrated)


def test_noises_are_compared(nile):
    fits = [tsb.fit("flow ~ 1", nile), tsb.fit("flow ~ 1", nile, errors=(1, 0, 0))]
    assert "noise of (2), by 2" in str(tsb.compare(fits))


def test_the_verdict_is_a_key_of_the_json(nile):
    found = tsb.fit("flow ~ break(1898)", nile).diagnose(draws=99)
    assert json.loads(found.to_json())["verdict"] == "stationary"


def test_limits_are_named_at_once():
    y = np.random.default_rng(0).standard_normal(20_001)
    with pytest.raises(tsb.TsbreaksError, match="at most 20,000"):
        tsb.fit("y ~ trend", y).find_breaks(select="robust")
    with pytest.raises(tsb.TsbreaksError, match="A horizon of 10,000,000 rows"):
        tsb.fit("y ~ 1", y[:100]).monitor(y[100:150], horizon=1e5, draws=100_000)


def test_the_lag_of_a_binary_response_is_no_dummy():
    y = np.random.default_rng(1).integers(0, 2, 120)
    fit = tsb.fit("y ~ lag(y)", y[:84])
    assert not any("dummy" in note for note in fit.notes)
    assert fit.monitor(y[84:], draws=200).alarm is None


def test_a_crash_is_not_called_growth():
    y = 30 + 0.3 * noise(0).cumsum()
    y[108:] -= np.cumsum(1.3 ** np.arange(12))
    found = tsb.fit("y ~ 1", y).diagnose()
    assert "fall" in found.reading
    assert "before the fall" in " ".join(found.suggestions)


def test_a_hyperinflation_is_explosive():
    growth = np.linspace(0, 0.6, 300) ** 2 * np.exp(0.5 * noise(1, 300))
    found = tsb.fit("y ~ trend", np.exp(growth.cumsum())).diagnose(draws=99)
    assert found.verdict == "explosive"
    assert "log(" in " ".join(found.suggestions)


def test_missing_seasons_are_named_in_a_comparison_and_a_relation():
    t, months = np.arange(120), pd.period_range("2000-01", periods=120, freq="M")
    y = 0.02 * t + 5 * np.sin(t * np.pi / 6) + 0.1 * noise(0)
    data = pd.DataFrame({"y": y, "x": noise(1).cumsum()}, months)
    assert (
        "seasonal(12)" in tsb.compare([tsb.fit(f, data) for f in ("y ~ 1", "y ~ trend")]).conclusion
    )
    assert "seasonal(12)" in tsb.fit("y ~ x", data).diagnose(draws=99).suggestions[0]


def test_white_noise_between_two_breaks_is_not_differenced():
    formula = "y ~ trend + break(obs=20) + break(obs=40)"
    fits = [tsb.fit(formula, noise(seed, 60), errors="auto") for seed in range(10)]
    assert sum(bool(re.search(r"ARIMA\(\d, ?[12]", str(fit))) for fit in fits) <= 2


def test_yearly_changes_are_not_integrated_regressors():
    data = pd.DataFrame({name: noise(seed, 150).cumsum() for seed, name in enumerate("xyz")})
    fit = tsb.fit("diff(y, 12) ~ diff(x, 12) + diff(z, 12)", data)
    assert len(fit.drop1(draws=99).to_frame()) == 2


def test_breaks_after_ardl_are_said_to_be_those_of_the_static_regression():
    x = noise(0).cumsum()
    data = pd.DataFrame({"y": lfilter([1], [1, -0.8], 0.2 * x + noise(1)), "x": x})
    found = tsb.fit("y ~ x", data, method="ardl", order=(1, 0)).find_breaks(max_breaks=1)
    assert "static regression" in " ".join(found.notes)


def test_short_spells_of_variance_are_found_or_mentioned():
    scale = np.repeat([5, 1, 5, 1], 40)
    found = [
        tsb.fit("y ~ 1", noise(seed, 160) * scale).find_variance_breaks() for seed in range(20)
    ]
    assert sum(not (each.break_dates or each.notes) for each in found) <= 2


def test_a_relation_that_is_found_cointegrated_is_not_called_spurious():
    called = []
    for seed in range(60):
        x, e = np.random.default_rng(seed).standard_normal((2, 150))
        noise = lfilter([1], [1, -0.7, -0.35, 0.2], e)
        data = pd.DataFrame({"x": x.cumsum(), "y": x.cumsum() + noise})
        fit = tsb.fit("y ~ x", data, method="fmols")
        if fit.cointegration_test().pvalue < 0.04:
            called.append(any("spurious" in note for note in fit.notes))
    assert len(called) > 10
    assert not any(called)
