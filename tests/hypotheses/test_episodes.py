"""Bubbles, window tests, breaks in variance, Canova-Hansen, MOSUM and monitoring."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from episode_rates import STUDIES, ar, bubble, monitored, screened
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import walks

import tsbreaks as tsb
from tsbreaks.analyses.variance_breaks import _refined
from tsbreaks.cli import main
from tsbreaks.numerics.episodes.windows import Windows

FEW = {"draws": 200}
ROAD = "log(drivers) ~ fixed(log(kms)) + fixed(petrol_price)"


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


def test_variance_statistics_by_their_definitions():
    y = noise(150) * np.repeat([1, 2], 75)
    squares = (y - y.mean()) ** 2
    centred, fit = squares - squares.mean(), tsb.fit("y ~ 1", y)
    peak = np.abs(centred.cumsum()).max()
    omega = sum(
        (1 - abs(j) / 5) * centred[abs(j) :] @ centred[: 150 - abs(j)] for j in range(-4, 5)
    )
    assert fit.variance_test(lags=4, **FEW).statistic == pytest.approx(peak / np.sqrt(omega))
    plain = fit.variance_test("inclan-tiao")
    assert plain.statistic == pytest.approx(peak / squares.mean() / np.sqrt(300))


@pytest.mark.parametrize(("nobs", "expected"), [(100, 1.27), (500, 1.33), (5000, 1.358)])
def test_inclan_and_tiaos_table(nobs, expected):
    """Inclán and Tiao (1994), table 1, and its limit."""
    result = tsb.fit("y ~ 1", noise(nobs)).variance_test("inclan-tiao")
    assert result.critical_values[0.05] == pytest.approx(expected, abs=0.025)


def test_variance_regimes():
    found = tsb.fit("y ~ 1", noise(900, 1) * np.repeat([1, 3, 1.5], 300)).find_variance_breaks(
        alpha=0.01
    )
    assert_allclose(found.break_dates, [299, 599], atol=12)
    assert_allclose(found.to_frame()["sd"], [1, 3, 1.5], rtol=0.12)
    assert "2 breaks" in flat(found)
    assert "Break in variance" in found.plot().get_legend_handles_labels()[1]
    assert tsb.fit("y ~ 1", noise(900)).find_variance_breaks().break_dates == ()


def test_a_search_that_cycles_stops():
    peaks = iter([40, 60] * 100)
    assert _refined(lambda start, stop: next(peaks), [50], 100)[1] is False


def test_a_crisis_is_not_hidden_by_its_own_end():
    found = tsb.fit("y ~ 1", noise(300, 1) * np.repeat([1, 10, 1], 100)).find_variance_breaks()
    assert not found.test.reject()
    assert_allclose(found.break_dates, [99, 199], atol=4)


def test_a_flat_stretch_gets_a_second_opinion():
    y = 100 + np.cumsum(noise(200) * (np.arange(200) >= 80))
    assert "bootstrap disagrees" in flat(tsb.fit("y ~ 1", y).unit_root_test("rolling"))


def test_drift_is_seen_in_weekly_data_and_at_one_frequency():
    y = noise((11, 52)).cumsum(axis=0).ravel()
    assert (
        tsb.fit("diff(y) ~ seasonal(52)", y)
        .seasonal_stationarity_test(**FEW)
        .tests["joint"]
        .reject()
    )
    y = noise(240) + noise(240, 1).cumsum() * np.cos(np.arange(240) * np.pi / 6)
    assert tsb.fit("y ~ seasonal(12)", y).seasonal_stationarity_test().verdict in (
        "drifting",
        "conflicting",
    )


def test_monitoring_sees_seasonal_autocorrelation():
    data = pd.DataFrame({"y": ar(noise(200, 4), 0.6, 4)})
    assert "autocorrelated errors" in flat(
        tsb.fit("y ~ seasonal(4)", data[:100]).monitor(data[100:])
    )


def test_a_walk_is_named_as_unfit_for_the_variance_test():
    assert "Test diff(y)" in tsb.fit("y ~ 1", walks(200)).variance_test(**FEW).notes[0]


@pytest.mark.parametrize(
    ("form", "expected"),
    [  # R's uroot 2.1-2: ch.test(diff(y), type = "trigonometric" or "dummy", NW.order = 4)
        ("trig", [1.564144322, 1.39208934, 1.981095611]),
        ("dummy", [0.3106926686, 1.561738578, 1.211528791, 0.1895165205, 2.042895761]),
    ],
)
def test_canova_hansen_as_in_uroot(form, expected, consumption):
    fit = tsb.fit("diff(log_consumption) ~ seasonal(4)", consumption)
    found = fit.seasonal_stationarity_test(form=form, lags=4, **FEW)
    assert_allclose(found.to_frame()["statistic"], expected)
    assert found.verdict == "drifting"
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_canova_and_hansens_table():
    table = tsb.fit("y ~ seasonal(4)", noise(3000)).seasonal_stationarity_test().to_frame()
    assert_allclose(table["critical_5"], [0.749, 0.470, 1.01], atol=0.012)


def test_a_fixed_pattern_and_its_harmonics():
    y = noise(240) + 3 * np.cos(np.arange(240) * np.pi / 6)
    found = tsb.fit("y ~ seasonal(12, harmonics=2)", y).seasonal_stationarity_test(draws=500)
    assert (list(found.tests), found.verdict) == (["1/12", "1/6", "joint"], "fixed")


def test_mosums_as_in_strucchange(road):
    """R's strucchange 1.5-3, efp(h = 0.15), whose recursive variance has another divisor."""
    fit = tsb.fit(ROAD, road)
    assert fit.stability_test("ols-mosum", **FEW).statistic == pytest.approx(1.308534237)
    recursive = fit.stability_test("rec-mosum", **FEW).statistic
    assert recursive * np.sqrt(186 / 188) == pytest.approx(1.345873807)
    assert fit.stability_test("ols-mosum", window=28, **FEW).statistic == pytest.approx(1.308534237)


def test_alarms_as_in_strucchange(road, nile):
    """R's strucchange 1.5-3: mefp() and monitor()."""
    found = tsb.fit(ROAD, road["1976-01":"1982-12"]).monitor(road["1983-01":])
    assert str(found.alarm) == "1983-04"
    assert "autocorrelated errors" in flat(found)
    assert "Alarm, 1983-04" in found.plot().get_legend_handles_labels()[1]
    found = tsb.fit("flow ~ 1", nile[:"1895"]).monitor(nile["1896":], "ols-mosum", window=0.5)
    assert str(found.alarm) == "1906"


def test_the_monitored_path_and_boundary_by_their_definitions():
    y = pd.Series(noise(90), name="y")
    found = tsb.fit("y ~ 1", y[:50]).monitor(y[50:], horizon=60, draws=3000)
    table, x, a = found.to_frame(), np.arange(51, 91) / 50, found.test.critical_values[0.05]
    assert_allclose(table["path"], (y - y[:50].mean()).cumsum()[50:] / y[:50].std() / np.sqrt(50))
    assert_allclose(table["boundary"], np.sqrt(x * (x - 1) * (a**2 + np.log(x / (x - 1)))))
    assert a == pytest.approx(2.7955, abs=0.12)  # Chu, Stinchcombe and White's, for no end.


@given(
    st.integers(1, 60),
    st.sampled_from(["ols-cusum", "ols-mosum"]),
    st.sampled_from([1e-9, -3, 1e9]),
)
def test_neither_later_rows_nor_units_move_a_path(rows, method, scale):
    data = pd.DataFrame({"y": noise(120) + 3 * (np.arange(120) > 80)})
    formula, moved = "y ~ trend + seasonal(4)", scale * (data + 100 + np.arange(120)[:, None])
    whole = tsb.fit(formula, data[:60]).monitor(data[60:], method, **FEW).to_frame()
    part = tsb.fit(formula, moved[:60]).monitor(moved[60 : 60 + rows], method, **FEW).to_frame()
    assert_allclose(part.abs(), whole[:rows].abs(), rtol=1e-6, atol=1e-9)


def test_monitoring_uses_the_observed_lags():
    data = pd.DataFrame({"y": np.exp(noise(80))})
    fit = tsb.fit("log(y) ~ lag(log(y))", data[:60])
    y = np.log(data["y"].to_numpy())
    errors = y[60:] - fit.params.iloc[0] - fit.params.iloc[1] * y[59:-1]
    expected = errors.cumsum() / fit.resid.std(ddof=2) / np.sqrt(59)
    assert_allclose(fit.monitor(data[60:], **FEW).to_frame()["path"], expected)


@pytest.mark.parametrize(
    ("formula", "call", "message"),
    [
        ("y ~ 0", lambda f, d: f.bubble_test(), "own intercept"),
        ("y ~ x", lambda f, d: f.bubble_test(), "for one series"),
        ("y ~ break(?)", lambda f, d: f.bubble_test(), "estimated break"),
        ("y ~ 1", lambda f, d: f.bubble_test(window=3), "at least 5"),
        ("y ~ 1", lambda f, d: f.bubble_test(window=12.5), "window must be"),
        ("y ~ 1", lambda f, d: f.bubble_test(lags=12), "cannot take 12 lags"),
        ("y ~ 1", lambda f, d: f.unit_root_test(window=20), "does not apply"),
        ("y ~ 1", lambda f, d: f.unit_root_test("rank"), "does not offer"),
        ("y ~ 1", lambda f, d: f.stability_test("cusum", window=20), "only to the MOSUM"),
        ("y ~ 1", lambda f, d: f.stability_test("ols-mosum", window=1), "shorter than"),
        ("y ~ 1", lambda f, d: f.variance_test("inclan-tiao", lags=2), "does not apply"),
        ("y ~ 1", lambda f, d: f.seasonal_stationarity_test(period=4), r"Add seasonal\(4\)"),
        ("y ~ x", lambda f, d: f.monitor(d[60:]), "integrated regressor"),
        ("y ~ break(?)", lambda f, d: f.monitor(d[60:]), "last regime"),
        ("y ~ 1", lambda f, d: f.monitor(d[60:], horizon=1.2), "Use horizon=2"),
        ("y ~ 1", lambda f, d: f.monitor(d[61:]), "continue the sample"),
        ("y ~ 1", lambda f, d: f.monitor(d[60:][["x"]]), "no column 'y'"),
        ("y ~ 1", lambda f, d: f.monitor(d[60:].drop(70).reindex(d.index[60:])), "no value for 70"),
        ("y ~ 1", lambda f, d: f.monitor(d[60:], window=0.5), "does not apply"),
    ],
)
def test_refusals(formula, call, message):
    data = walks(80, 3)
    with pytest.raises(tsb.TsbreaksError, match=message):
        call(tsb.fit(formula, data[:60]), data)


def test_on_the_command_line(capsys):
    tests = ["--test", "monitor,method=ols-mosum", "--test", "variance-breaks", "--format", "json"]
    assert main(["nile", "flow ~ 1", "--end", "1895", *tests]) == 0
    assert json.loads(capsys.readouterr().out)[1]["alarm"] == "1906"
    assert main(["nile", "flow ~ 1", *tests]) == 2
    assert "--end DATE" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES, ids=lambda study: f"{study[0]} {study[2]}")
def test_size_and_power(study):
    name, options, terms, processes = study
    for label, process in processes.items():
        rate = screened(name, options, terms, process, 500)[1]
        if label.startswith("H1"):
            assert rate > 70
        else:
            assert 1.5 < rate < (14 if (name, label) == ("kappa2", "GARCH") else 9), label


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ols-cusum", "ols-mosum"])
def test_false_alarms(method):
    assert 3 < monitored(method, "trend + seasonal(4)", 0, 0, 600)[0] < 7
    assert 3 < monitored(method, "trend + seasonal(4)", 0.5, 0, 600)[1] < 9
