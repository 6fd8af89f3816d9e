"""Every registered test has a bootstrap that repeats, and leaves the statistic as it is."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from everything import BATCHED, OWN_OPTIONS, ROWS, label, terms_for
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import walks
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.cli import main
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.procedure import Procedure

BOOTSTRAP = {"pvalue": "bootstrap", "draws": 99}
every_row = pytest.mark.parametrize("row", ROWS, ids=label)


def terms(row):
    return terms_for(row).replace("1898", "obs=30")


def prepared(row, data, **options):
    design = tsb.fit(f"y ~ {terms(row)}", data)._design
    return row.prepare(design, OWN_OPTIONS.get(row.method, {}) | options)


@every_row
def test_it_repeats_and_keeps_the_statistic(row):
    data = walks(70, names="y x")
    first, again, other = (prepared(row, data, **BOOTSTRAP, seed=s).result() for s in (1, 1, 2))
    standard = prepared(row, data)
    assert first.statistic == pytest.approx(standard.outcome.statistics[standard.statistic][0])
    assert (first.pvalue, first.critical_values) == (again.pvalue, again.critical_values)
    assert first.critical_values != other.critical_values
    kind = "simulation" if row.method == "jarque-bera" else "bootstrap"
    assert f"{kind} of these data, 99 draws" in first.null_distribution.source
    assert first.pvalue >= 0.01


@every_row
def test_screen_gives_each_series_its_own(row):
    data = walks(70, names="y z x")
    tests = {"t": {"test": label(row), **OWN_OPTIONS.get(row.method, {})}}
    table = tsb.screen(f"~ {terms(row)}", data, tests=tests, **BOOTSTRAP)
    for name in "yz":
        single = prepared(row, data.assign(y=data[name]), **BOOTSTRAP).result()
        assert table.loc[name, "t_pvalue"] == pytest.approx(single.pvalue)


@every_row
@settings(max_examples=2, derandomize=True, deadline=None)
@given(scale=st.sampled_from([-1e-6, 1e9]), level=st.floats(-100, 100))
def test_units_level_and_sign_do_not_matter(row, scale, level):
    data = walks(70, names="y x")
    moved = data.assign(y=scale * (data["y"] + level))
    first, second = (prepared(row, each, **BOOTSTRAP).result() for each in (data, moved))
    assert second.pvalue == pytest.approx(first.pvalue, abs=1e-6)


@pytest.mark.parametrize("test", ["unit_root_test", "stationarity_test"])
def test_the_formulas_own_terms_do_not_matter(test):
    t, y = np.arange(90), walks(90)["y"].to_numpy()
    effects = 3 * t + 40 * (t >= 30) + np.maximum(t - 29, 0) + 9 * (t % 4 == 1) + 50 * (t == 59)
    formula = "y ~ trend + break(obs=30) + seasonal(4) + pulse(obs=60)"
    plain, loaded = (getattr(tsb.fit(formula, s), test)(**BOOTSTRAP) for s in (y, y + effects))
    assert loaded.critical_values == pytest.approx(plain.critical_values)


def test_on_gaussian_data_it_gives_the_published_critical_value():
    """MacKinnon (2010), table 2: -3.42 with a trend at T = 500."""
    fits = [tsb.fit("y ~ trend", walks(500, seed)) for seed in range(8)]
    values = [f.unit_root_test(lags=0, pvalue="bootstrap").critical_values[0.05] for f in fits]
    assert np.mean(values) == pytest.approx(-3.42, abs=0.06)


def test_under_a_fall_in_variance_it_matches_a_simulation_of_that_process():
    rng, sd = np.random.default_rng(0), np.where(np.arange(400) < 80, 5, 1)
    series = (rng.standard_normal((4001, 400)) * sd).cumsum(axis=1)
    level, change = (v - v.mean(1, keepdims=True) for v in (series[:, :-1], np.diff(series)))
    slope = (level * change).sum(1) / (level**2).sum(1)
    variance = ((change - slope[:, None] * level) ** 2).sum(1) / 397
    true = np.quantile(slope / np.sqrt(variance / (level**2).sum(1)), 0.05)
    results = [tsb.fit("y ~ 1", y).unit_root_test(lags=0, pvalue="bootstrap") for y in series[:8]]
    assert true < -4  # Against -2.87 with a constant variance.
    assert np.mean([r.critical_values[0.05] for r in results]) == pytest.approx(true, abs=0.25)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: tsb.fit("y ~ 1", d).unit_root_test(pvalue="wild"), "Unknown pvalue"),
        (lambda d: tsb.fit("y ~ 1", d).unit_root_test(pvalue="bootstrap", draws=50), "from 99"),
        (lambda d: tsb.fit("y ~ 1", d).diagnose(seed=-1), "seed must be"),
        (lambda d: tsb.fit("y ~ 1", d[:10]).unit_root_test(**BOOTSTRAP), "needs at least"),
        (lambda d: tsb.fit("y ~ x", d).wald_test("x = 0", **BOOTSTRAP), "not sound"),
        (lambda d: tsb.fit("y ~ x", d, method="dols").wald_test("x", **BOOTSTRAP), "only after"),
        (lambda d: tsb.fit("y ~ x", d).stability_test(**BOOTSTRAP), "not sound"),
        (lambda d: tsb.fit("y ~ 1", np.repeat([0, 1], 40)).unit_root_test(**BOOTSTRAP), "1 time"),
        (lambda d: tsb.screen("~ 1", d, pvalue="wild"), "Unknown pvalue"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        call(walks(80))


@pytest.mark.parametrize(
    "analysis",
    [
        "diagnose",
        "find_breaks",
        "integration_order",
        "select_deterministics",
        "seasonal_unit_root_test",
    ],
)
def test_an_analysis_hands_it_to_all_its_tests(analysis):
    data = walks(80).set_axis(pd.period_range("2000Q1", periods=80, freq="Q"))
    found = getattr(tsb.fit("y ~ 1", data), analysis)(**BOOTSTRAP)
    sources = {test.null_distribution.source for test in found.tests.values()}
    assert sources == {"sieve wild bootstrap of these data, 99 draws"}
    assert "bootstrap" in str(found)


def test_compare_uses_it():
    fits = [tsb.fit(formula, walks(80)) for formula in ("y ~ 1", "y ~ trend")]
    single = fits[1].unit_root_test(**BOOTSTRAP)
    assert f"{single.pvalue:.4f}" in str(tsb.compare(fits, **BOOTSTRAP))


def test_the_command_line_uses_it(capsys):
    flags = ["--test", "adf", "--pvalue", "bootstrap", "--draws", "199", "--seed", "4"]
    assert main(["nile", "flow ~ trend", *flags, "--format", "json"]) == 0
    fit = tsb.fit("flow ~ trend", tsb.datasets.load("nile"))
    single = fit.unit_root_test(pvalue="bootstrap", draws=199, seed=4)
    assert json.loads(capsys.readouterr().out)[1]["pvalue"] == single.pvalue


def test_a_diagnosis_bootstraps_unless_told_not_to_or_the_series_is_long(monkeypatch):
    fit = tsb.fit("y ~ trend", walks(80))
    assert "bootstrap" in fit.diagnose().tests["unit root"].null_distribution.source
    standard = fit.diagnose(pvalue="standard").tests["unit root"]
    assert (standard.name, standard.pvalue) == ("ADF", fit.unit_root_test().pvalue)
    monkeypatch.setattr(tsb.limits, "DIAGNOSIS_BOOTSTRAP_NOBS", 50)
    assert any("series is long" in note for note in fit.diagnose().notes)


def falling_walk(seed):
    shocks = np.random.default_rng(seed).standard_normal(150)
    return (shocks * np.where(np.arange(150) < 30, 5, 1)).cumsum()


@pytest.mark.parametrize(
    ("y", "reason"),
    [
        (walks(50)["y"], "a short sample"),
        (falling_walk(0), "a changing variance"),
        (walks(150)["y"] + 15 * (np.arange(150) == 100), "outliers"),
        (walks(300)["y"] + 2 * walks(300)["x"].diff().fillna(0), "a large negative MA term"),
    ],
)
def test_a_summary_gives_a_second_opinion_on_odd_data(y, reason):
    fit = tsb.fit("y ~ trend", y)
    text = " ".join(str(fit.unit_root_test()).split())
    assert "Bootstrap p" in text
    assert reason in text
    assert f"{fit.unit_root_test(pvalue='bootstrap').pvalue:.4f}" in text


def test_and_none_on_gaussian_data():
    assert "ootstrap" not in str(tsb.fit("y ~ trend", walks(200)).unit_root_test())


def test_the_conclusion_says_when_they_disagree():
    seen = set()
    for seed in range(8):
        fit = tsb.fit("y ~ trend", falling_walk(seed))
        standard, bootstrap = fit.unit_root_test(), fit.unit_root_test(pvalue="bootstrap")
        disagree = standard.reject() != bootstrap.reject()
        assert ("disagrees" in str(standard)) == disagree
        seen.add(disagree)
    assert seen == {True, False}


def test_the_second_opinion_waits_for_a_summary_and_survives_pickling(monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(Procedure, "own_resampler")
        result = tsb.fit("y ~ trend", falling_walk(0)).unit_root_test()
        assert result.to_dict()["pvalue"] == result.pvalue
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize("term", ["pulse(obs=40)", "break(obs=77)"])
def test_a_coefficient_that_rests_on_few_observations_keeps_its_variance(term):
    fit = tsb.fit(f"y ~ {term}", np.random.default_rng(0).standard_normal(80))
    exact, result = (
        fit.wald_test(f"{term} = 0", pvalue=kind) for kind in ("standard", "bootstrap")
    )
    assert result.critical_values[0.05] == pytest.approx(exact.critical_values[0.05], rel=0.3)


@pytest.mark.parametrize("method", ["cusum", "nyblom", "supf"])
def test_a_large_break_is_not_taken_for_persistence(method):
    y = np.random.default_rng(0).standard_normal(80) + 10 * (np.arange(80) > 40)
    assert tsb.fit("y ~ 1", y).stability_test(method, **BOOTSTRAP).pvalue < 0.02


NULLS = {
    "Gaussian": {},
    "variance falls": {"sd_ratio": 0.2, "sd_at": 0.2},
    "GARCH": {"shocks": "garch"},
    "outliers": {"shocks": "outliers"},
    "persistent": {"ar": 0.5},
    "MA": {"ma": -0.5},
}


# The residual tests whose H0 each of these processes makes false.
_OF_SIZES = ("breusch-pagan", "white", "arch", "jarque-bera")
CONTRADICTS = {
    "variance falls": _OF_SIZES,
    "GARCH": _OF_SIZES,
    "outliers": ("arch", "jarque-bera"),
    "persistent": ("breusch-godfrey", "ljung-box"),
    "MA": ("breusch-godfrey", "ljung-box"),
}


def rate(row, replications, **process):
    tests = {"t": {"test": label(row), **OWN_OPTIONS.get(row.method, {})}}
    table = tsb.simulate(
        f"y ~ {terms(row)}",
        nobs=120,
        tests=tests,
        replications=replications,
        alpha=0.0501,
        **BOOTSTRAP,
        **process,
    )
    return table["rejection_rate"].item()


@pytest.mark.slow
@pytest.mark.parametrize("row", BATCHED, ids=label)
@pytest.mark.parametrize("null", NULLS)
def test_size(row, null):
    process = NULLS[null] | {"integrated": int(prepared(row, walks(120)).integrated)}
    if row.method == "hegy":
        process |= {
            "integrated": 0,
            "ar": (0.5, 0, 0, 1, -0.5) if "ar" in process else (0, 0, 0, 1),
        }
    found = rate(row, 200, **process)
    # The H0 of these includes a constant variance, which a long or sharp burst of it contradicts.
    of_variance = row.family == "variance" or label(row) in (
        "stability:cusumsq",
        "stability:hansen",
    )
    if row.method in CONTRADICTS.get(null, ()):
        assert found > 0.1
    elif of_variance and null == "variance falls":
        assert found > 0.9
    elif not (of_variance and "shocks" in process):
        assert found < 0.1 + 2 * np.sqrt(0.09 / 200)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "process", "least"),
    [
        ("adf", {"ar": 0.7}, 0.7),
        ("union", {"ar": 0.7}, 0.7),
        ("dfgls", {"ar": 0.7}, 0.7),
        ("engle-granger", {"ar": 0.7}, 0.7),
        ("robust", {"integrated": 1}, 0.45),
        ("supf", {"level_shift": 2}, 0.7),
    ],
)
def test_power(name, process, least):
    assert rate(registry.find_by_name(name), 200, **process) > least


@pytest.mark.slow
def test_a_verdict_on_walks_whose_variance_falls():
    found = [tsb.fit("y ~ trend", falling_walk(seed)).diagnose(draws=99) for seed in range(150)]
    assert np.mean([d.verdict in ("stationary", "conflicting") for d in found]) < 0.1
    assert np.mean([any("?" in text for text in d.suggestions) for d in found]) < 0.1


RELATIONS = [row for row in ROWS if row.family == "cointegration"]


@pytest.mark.slow
@pytest.mark.parametrize("row", RELATIONS, ids=label)
@pytest.mark.parametrize("drifts", [(1, 1), (0.3, 0.3), (1, 0), (0, 1)])
def test_size_of_a_relation_between_series_that_drift(row, drifts):
    """Where H0 is cointegration, y takes its drift from x."""
    rng, rejected = np.random.default_rng(0), []
    integrated = prepared(row, walks(120)).integrated
    for _ in range(200):
        own, steps = rng.standard_normal((2, 120))
        x = (steps + drifts[1]).cumsum()
        y = (own + drifts[0]).cumsum() if integrated else drifts[0] * x + own
        test = prepared(row, {"y": y, "x": x}, **BOOTSTRAP)
        rejected.append(test.pvalue(test.statistic) <= 0.05)
    assert np.mean(rejected) < 0.06 + 2 * np.sqrt(0.05 / 200)


@pytest.mark.slow
def test_a_verdict_on_walks_whose_changes_are_arma():
    rng = np.random.default_rng(0)
    series = lfilter([1, -0.7], np.poly([1, 0.4]), rng.standard_normal((300, 120)))
    tests = (tsb.fit("y ~ trend", y).unit_root_test("union", **BOOTSTRAP) for y in series)
    assert np.mean([test.pvalue <= 0.05 for test in tests]) < 0.15
