"""screen and simulate."""

import os
import subprocess
import sys
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import false_discovery_control

import tsbreaks as tsb
from tsbreaks.nulls.shocks import Shocks


@pytest.fixture(scope="module")
def wide():
    rng = np.random.default_rng(0)
    values = (
        50 + rng.standard_normal((80, 9)).cumsum(axis=0) * (np.arange(9) % 2) + rng.random((80, 9))
    )
    frame = pd.DataFrame(
        values, pd.period_range("2015-01", periods=80, freq="M"), list("abcdefghx")
    )
    frame.iloc[:7, [2, 3]] = np.nan
    return frame


def assert_rows_equal_single_calls(table, fits, calls):
    for label, fit in fits.items():
        row = table.loc[label]
        assert (row["error"], row["nobs"]) == (None, fit.nobs)
        for name, call in calls.items():
            result = call(fit)
            figures = row[[f"{name}_statistic", f"{name}_pvalue"]].tolist()
            assert figures == pytest.approx([result.statistic, result.pvalue], rel=1e-8)
            assert (row[f"{name}_name"], row[f"{name}_dates"]) == (result.name, result.break_dates)
            assert (None if row[f"{name}_lags"] is pd.NA else row[f"{name}_lags"]) == result.lags


DEFAULTS = {"unit_root": tsb.Fit.unit_root_test, "stationarity": tsb.Fit.stationarity_test}


@pytest.mark.parametrize(
    ("left", "terms"),
    [
        ("I(. / x)", "trend"),
        ("", "trend + break(2020-02)"),
        ("diff(log(.))", "seasonal()"),
        ("", "break(?)"),
        (".", "x"),
    ],
)
def test_wide_equals_single_calls(left, terms, wide):
    table = tsb.screen(f"{left} ~ {terms}", wide)
    names = [name for name in wide if name != "x" or "x" not in left + terms]
    assert table.index.tolist() == names
    fits = {name: tsb.fit(f"{(left or '.').replace('.', name)} ~ {terms}", wide) for name in names}
    assert_rows_equal_single_calls(table, fits, DEFAULTS)
    pvalues = table["unit_root_pvalue"]
    assert table["unit_root_pvalue_fdr"].tolist() == pytest.approx(false_discovery_control(pvalues))


def test_many_series_equal_single_calls():
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((60, 500)))
    table = tsb.screen("~ trend", data)
    assert_rows_equal_single_calls(
        table, {i: tsb.fit("~ trend", data[i]) for i in (0, 499)}, DEFAULTS
    )
    assert table["verdict"].value_counts()["stationary"] > 400


def test_a_number_of_breaks_for_each_series(wide):
    table = tsb.screen("~ breaks(?)", wide, tests="stationarity")
    fits = {name: tsb.fit(f"{name} ~ breaks(?)", wide) for name in wide}
    assert_rows_equal_single_calls(table, fits, {"stationarity": tsb.Fit.stationarity_test})


def test_chosen_tests(wide):
    tests = {
        "stationarity:robust": {"draws": 200},
        "gls": {"test": "unit_root:dfgls", "lags": 1, "draws": 200},
        "stability": {},
    }
    calls = {
        "stationarity:robust": lambda fit: fit.stationarity_test("robust", draws=200),
        "gls": lambda fit: fit.unit_root_test("dfgls", lags=1, draws=200),
        "stability": lambda fit: fit.stability_test(),
    }
    fits = {name: tsb.fit(f"{name} ~ 1", wide) for name in wide}
    assert_rows_equal_single_calls(tsb.screen("~ 1", wide, tests=tests), fits, calls)
    assert_rows_equal_single_calls(tsb.screen("~ 1", wide, tests=calls), fits, calls)


@pytest.mark.parametrize("formula", ["log(value) ~ trend", "value ~ x"])
def test_long_equals_single_calls(formula, wide):
    long = wide.reset_index(names="date").melt(["date", "x"], var_name="land").dropna()
    table = tsb.screen(formula, long.sample(frac=1, random_state=0), by="land")
    fits = {land: tsb.fit(formula, rows) for land, rows in long.groupby("land")}
    assert_rows_equal_single_calls(table, fits, DEFAULTS)
    assert table.index.name == "land"


def test_a_bad_series_stops_nothing(wide):
    data = wide[["a"]].assign(
        flat=1.0, hole=wide["b"], text="n/a", empty=np.nan, negative=-wide["a"]
    )
    data.loc["2018-03", "hole"] = np.nan
    errors = tsb.screen("log(.) ~ trend", data)["error"]
    assert errors["a"] is None
    causes = [
        "log(flat) is constant",
        "missing at 2018-03",
        "Column 'text' holds",
        "No date",
        "positive",
    ]
    for error, cause in zip(errors.iloc[1:], causes, strict=True):
        assert cause in error


def test_a_repeated_date_spoils_only_its_series(wide):
    long = wide[["a", "b"]].reset_index(names="date").melt("date", var_name="land")
    errors = tsb.screen("value ~ 1", pd.concat([long, long.tail(1)], ignore_index=True), by="land")[
        "error"
    ]
    assert errors["a"] is None
    assert "more than once" in errors["b"]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("a ~ 1", {}, "pass by="),
        ("~ trnd", {}, "Did you mean 'trend'"),
        ("a ~ 1", {"by": "land"}, "does not name"),
        ("~ 1", {"tests": "unitroot"}, "Did you mean 'unit_root'"),
        ("~ 1", {"tests": {"unit_root": {"lag": 1}}}, "Did you mean 'lags'"),
        ("~ 1", {"n_jobs": 0}, "n_jobs"),
    ],
)
def test_mistakes_in_the_call_are_raised(formula, options, message, wide):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.screen(formula, wide, **options)


def test_simulate_gives_a_tidy_grid():
    settings = {"nobs": [60, 120], "ar": [0.5, (0.5, 0.2)], "replications": 300}
    table = tsb.simulate("y ~ trend", **settings)
    assert len(table) == 8
    assert table.loc[2, ["nobs", "ar", "test"]].tolist() == [60, (0.5, 0.2), "unit_root"]
    rate = table["rejection_rate"]
    assert table["se"].tolist() == pytest.approx(np.sqrt(rate * (1 - rate) / 300).tolist())
    assert not table.equals(tsb.simulate("y ~ trend", seed=1, **settings))


def test_simulate_batches_equal_single_calls():
    tests = {"stationarity": {}, "alone": tsb.Fit.stationarity_test}
    options = {"nobs": 48, "start": "2000-01", "walk": 0.05, "replications": 60}
    alone = tsb.simulate("y ~ break(2001-06)", tests=tests, **options)["rejection_rate"]
    batch = tsb.simulate("y ~ break(37.5%)", tests="stationarity", **options)["rejection_rate"]
    assert 0 < batch[0] == alone[0] == alone[1] < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [({"ar": 1.2}, "explosive"), ({"walk": -1}, "walk"), ({"replications": 10**9}, "1,000,000")],
)
def test_simulate_refusals(options, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.simulate("y ~ 1", nobs=50, **options)


def bulk(n_jobs):
    data = np.random.default_rng(0).standard_normal((400, 3000)).cumsum(axis=0)
    simulated = tsb.simulate("y ~ 1", nobs=300, walk=0.001, replications=1500, n_jobs=n_jobs)
    return tsb.screen("~ trend", data, n_jobs=n_jobs), simulated


def test_results_do_not_depend_on_the_workers():
    for one, two in zip(bulk(1), bulk(2), strict=True):
        assert_frame_equal(one, two)


def test_a_dask_cluster_that_loses_a_worker(wide):
    distributed = pytest.importorskip("dask.distributed")
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((50, 400)))

    def slow(fit):
        time.sleep(0.01)
        return fit.stationarity_test()

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            for _ in range(3000):
                if busy := [address for address, tasks in client.processing().items() if tasks]:
                    killed.append(workers[busy[0]])
                    os.kill(killed[0], 9)
                    return
                time.sleep(0.02)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        with joblib.parallel_config(backend="dask"):
            table = tsb.screen("~ 1", data, tests={"kpss": slow}, n_jobs=-1)
        killer.join()
    assert killed
    assert_frame_equal(table, tsb.screen("~ 1", data, tests={"kpss": tsb.Fit.stationarity_test}))


def test_importing_leaves_slow_modules_for_later():
    code = "import sys; from tsbreaks import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    slow = "scipy.special scipy.stats scipy.signal statsmodels matplotlib formulaic patsy joblib"
    assert "tsbreaks" in loaded.split()
    assert not set(slow.split()) & set(loaded.split())


def test_a_long_series_needs_memory_in_proportion():
    import tracemalloc

    y = np.random.default_rng(0).standard_normal(100_000)
    tracemalloc.start()
    fit = tsb.fit("y ~ trend + break(obs=40000)", y)
    results = fit.stationarity_test(), fit.unit_root_test()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * y.nbytes
    assert [result.reject(0.01) for result in results] == [False, True]


def test_simulated_shocks_have_their_stated_shape():
    rng = np.random.default_rng(0)
    student, garch, outliers = (
        Shocks.of(kind).draw(rng, 2000, 50, 100)[:, 50:]
        for kind in ("student", "garch", "outliers")
    )
    # The 97.5% point of t(3) is 3.182, and its variance 3.
    assert np.quantile(student, 0.975) == pytest.approx(3.182 / np.sqrt(3), rel=0.03)
    assert np.corrcoef(np.abs(garch[:, 0]), np.abs(garch[:, 1]))[0, 1] > 0.2
    assert outliers.mean(axis=0)[89:93] == pytest.approx([0, -12, 10, 0], abs=0.1)
    own = Shocks.of([3, -4, 0, 0]).draw(rng, 5, 0, 4)
    assert np.abs(own) == pytest.approx(np.tile([1.2, 1.6, 0, 0], (5, 1)))


def test_a_fall_in_variance_misleads_the_standard_adf_test():
    table = tsb.simulate(
        "y ~ trend", nobs=120, tests="adf", integrated=1, sd_ratio=[1, 0.2], sd_at=0.2
    )
    assert table["sd_ratio"].tolist() == [1, 0.2]
    assert table["rejection_rate"][0] < 0.1 < 0.3 < table["rejection_rate"][1]


@pytest.mark.parametrize("shocks", ["cauchy", [1.0, np.nan], np.ones(10)])
def test_unusable_shocks_are_refused(shocks):
    with pytest.raises(tsb.TsbreaksError, match="shocks"):
        tsb.simulate("y ~ 1", nobs=50, shocks=shocks, replications=5)
