"""Bubbles, and the other tests on windows."""

import numpy as np
import pandas as pd
import pytest
from change_rates import ar, bubble
from numpy.testing import assert_allclose
from oracles import walks

import tsbreaks as tsb
from tsbreaks.numerics.windows import Windows

FEW = {"draws": 200}


def noise(nobs, seed=0):
    return np.random.default_rng(seed).standard_normal(nobs)


def flat(result):
    return " ".join(str(result).split())


def tau(y, lags, trend):
    t = np.arange(lags + 1, len(y))
    change = np.diff(y, prepend=0)
    x = np.array([y[t - 1], t**0, *[t] * trend, *(change[t - j] for j in range(1, lags + 1))]).T
    slopes, rss, *_ = np.linalg.lstsq(x, change[t], rcond=None)
    return slopes[0] / np.sqrt(rss[0] / (len(t) - len(x.T)) * np.linalg.inv(x.T @ x)[0, 0])


@pytest.mark.parametrize(("terms", "lags"), [("1", 0), ("1", 2), ("trend", 1)])
def test_each_window_is_a_regression_of_its_own(terms, lags):
    y, rows = walks(45)["y"].to_numpy(), 12
    size, fit = rows + lags + 1, tsb.fit(f"y ~ {terms}", walks(45))
    table = [
        [tau(y[a:b], lags, terms == "trend") for a in range(b - size + 1)] for b in range(size, 46)
    ]
    for test, method, path, extreme in [
        (fit.bubble_test, "gsadf", [max(row) for row in table], max),
        (fit.bubble_test, "sadf", [row[0] for row in table], max),
        (fit.unit_root_test, "recursive", [row[0] for row in table], min),
        (fit.unit_root_test, "rolling", [row[-1] for row in table], min),
    ]:
        result = test(method, lags=lags, window=rows, **FEW)
        assert_allclose(result.details["path"], path, atol=1e-8)
        assert result.details["path"].index[0] == size - 1
        assert result.statistic == pytest.approx(extreme(path))


@pytest.mark.parametrize(
    ("nobs", "method", "expected"),
    [(100, "sadf", 1.295), (100, "gsadf", 1.974), (400, "gsadf", 2.20)],
)
def test_published_critical_values_for_bubbles(nobs, method, expected):
    """R's exuber, radf_crit, at T = 100; Phillips, Shi and Yu (2015), table 1, at 400."""
    result = tsb.fit("y ~ 1", walks(nobs)).bubble_test(method)
    assert result.critical_values[0.05] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("method", "expected"), [("recursive", -4.33), ("rolling", -5.01)])
def test_published_critical_values_for_the_least_tau(method, expected):
    """Banerjee, Lumsdaine and Stock (1992), table 1, at T = 100."""
    result = tsb.fit("y ~ trend", walks(100)).unit_root_test(method, lags=0)
    assert result.critical_values[0.05] == pytest.approx(expected, abs=0.08)


def test_the_thinned_search_nearly_always_finds_the_largest():
    windows = Windows(y := noise((150, 600)).cumsum(axis=1), y, 1, 0)
    with np.errstate(all="ignore"):
        short = np.nanmax(windows.path("backward", 50), axis=0) - windows.largest(50)
    assert short.min() > -1e-9
    assert short.mean() < 0.025


@pytest.mark.parametrize("pvalue", ["standard", "bootstrap"])
def test_a_bubble_is_dated_and_shaded(pvalue):
    y = pd.Series(bubble(noise(120)), pd.period_range("2000-01", periods=120, freq="M"))
    result = tsb.fit("y ~ 1", y).bubble_test(pvalue=pvalue)
    ((first, last),) = result.details["episodes"]
    assert y.index[60] <= first <= y.index[66]
    assert last == y.index[74]
    assert str(last) in str(result)
    assert "Episode" in result.plot().get_legend_handles_labels()[1]
    assert not tsb.fit("y ~ 1", walks(120)).bubble_test(pvalue=pvalue).details["episodes"]


def test_early_windows_keep_their_digits_in_a_hyperinflation():
    y = np.exp(np.cumsum(0.01 * noise(200) + 0.4 * (np.arange(200) > 140)))
    path = tsb.fit("y ~ 1", y).bubble_test("sadf", **FEW).details["path"]
    assert path[99] == pytest.approx(tau(y[:100], 0, False))


def test_a_peg_is_no_bubble():
    y = 7.8 + np.cumsum(0.01 * noise(200) * (abs(np.arange(200) - 100) > 40))
    assert abs(tsb.fit("y ~ 1", y).bubble_test(**FEW).details["path"][135]) < 3


def test_what_moves_a_bubble_test_is_named():
    text = flat(tsb.fit("y ~ 1", (noise(200, 3) + 1).cumsum()).bubble_test())
    assert "these data have a drift" in text


def test_the_bootstrap_does_not_take_autocorrelated_changes_for_a_bubble():
    walk = pd.DataFrame({f"y{i}": ar(noise(120, i), 0.6).cumsum() for i in range(30)})
    table = tsb.screen("~ 1", walk, tests={"t": {"test": "sadf"}}, pvalue="bootstrap", draws=99)
    assert (table["t_pvalue"] <= 0.05).sum() <= 4  # Half of them, if the changes' signs were free.


def test_diagnose_points_to_bubbles_and_dates_a_change_in_variance():
    found = tsb.fit("y ~ 1", 1.04 ** np.arange(120) + noise(120).cumsum()).diagnose(draws=99)
    assert any("bubble_test()" in text for text in found.suggestions)
    y = (noise(200) * np.repeat([5, 1], 100)).cumsum()
    (note,) = (n for n in tsb.fit("y ~ 1", y).diagnose(draws=99).notes if "variance changes" in n)
    assert "falls most plainly at 9" in note
