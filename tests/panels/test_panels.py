"""Panels."""

import json
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from panel_rates import rates

import tsbreaks as tsb
from tsbreaks.cli import main

FEW = {"draws": 200}
BOOTSTRAP = {"pvalue": "bootstrap", "draws": 99}
CALLS = {
    **{
        name: lambda panel, name=name, **options: panel.unit_root_test(name, **options)
        for name in ("ips", "fisher", "llc", "cips")
    },
    "hadri": lambda panel, **options: panel.stationarity_test(**options),
    "cd": lambda panel, **options: panel.dependence_test(**options),
}
every_test = pytest.mark.parametrize("name", CALLS)


@pytest.fixture(scope="module")
def parity():
    return tsb.fit_panel("real_rate ~ 1", tsb.datasets.load("parity"), by="unit")


def noise(units=6, nobs=50, seed=0):
    values = np.random.default_rng(seed).standard_normal((nobs, units))
    return pd.DataFrame(values, pd.period_range("1970", periods=nobs, freq="Y")).add_prefix("u")


def ragged():
    data = noise().cumsum()
    data.iloc[:7, 1] = data.iloc[:12, 2] = data.iloc[-9:, 3] = np.nan
    return data


def flat(result):
    return " ".join(str(result).split())


def test_values_of_plm(parity):
    """R's plm 2.6-2: purtest (dfcor = TRUE for IPS), cipstest and pcdtest."""
    ips = parity.unit_root_test(lags=2)
    assert ips.details["t_bar"] == pytest.approx(-1.682447108)
    assert ips.statistic == pytest.approx(-0.7998385771, abs=0.08)
    assert parity.unit_root_test("llc", lags=2).statistic == pytest.approx(1.337394213, abs=0.05)
    assert parity.unit_root_test("cips", lags=2, **FEW).statistic == pytest.approx(
        -1.774395712, abs=2e-3
    )
    assert parity.stationarity_test(lags=0).statistic == pytest.approx(62.84552891)
    assert parity.dependence_test(residuals="levels").statistic == pytest.approx(68.7670441)


@pytest.mark.parametrize(
    ("units", "terms", "expected"), [(10, "1", -2.33), (20, "trend", -2.71), (200, "1", -2.06)]
)
def test_pesarans_critical_values(units, terms, expected):
    """Pesaran (2007), table II, at T = 50, as plm gives it."""
    result = tsb.fit_panel(f"~ {terms}", noise(units).cumsum()).unit_root_test("cips", lags=0)
    assert result.critical_values[0.05] == pytest.approx(expected, abs=0.04)


def test_fisher_pools_the_single_p_values():
    data = ragged()
    result = tsb.fit_panel("~ trend", data).unit_root_test("fisher", test="dfgls", lags=1)
    singles = [tsb.fit(f"{u} ~ trend", data).unit_root_test("dfgls", lags=1).pvalue for u in data]
    assert_allclose(result.details["units"]["pvalue"], singles, atol=0.02)
    assert result.statistic == pytest.approx(-2 * np.log(result.details["units"]["pvalue"]).sum())
    assert result.pvalue == pytest.approx(scipy.stats.chi2.sf(result.statistic, 12), abs=0.015)


def test_fisher_takes_relations_searches_and_the_opposite_null():
    x, e = noise(seed=1).cumsum(), noise()
    long = pd.concat([pd.DataFrame({"y": x[u] + e[u], "x": x[u], "unit": u}) for u in x])
    related = tsb.fit_panel("y ~ x", long, by="unit").unit_root_test("fisher", lags=0)
    assert related.reject(0.001)
    assert "cointegrated" in related.alternative
    assert tsb.fit_panel("~ break(?)", e).unit_root_test("fisher", lags=0).reject(0.001)
    assert tsb.fit_panel("~ 1", x).unit_root_test("fisher", test="kpss", lags=2).reject(0.001)


def test_cd_of_an_unbalanced_panel_by_its_definition():
    data = ragged()
    total = 0
    for a, b in combinations(data, 2):
        both = data[[a, b]].dropna()
        total += np.sqrt(len(both)) * both.corr().iloc[0, 1]
    result = tsb.fit_panel("~ 1", data).dependence_test(residuals="levels")
    assert result.statistic == pytest.approx(total / np.sqrt(15))
    assert "spurious" in result.notes[-1]


def test_ips_of_an_unbalanced_panel_averages_the_single_statistics():
    data = ragged()
    result = tsb.fit_panel("~ break(1995)", data).unit_root_test(lags=1)
    singles = [tsb.fit(f"{u} ~ break(1995)", data).unit_root_test(lags=1, **FEW) for u in data]
    assert_allclose(result.details["units"]["statistic"], [r.statistic for r in singles])
    assert result.details["units"]["nobs"].tolist() == [50, 43, 38, 41, 50, 50]


@every_test
@given(seed=st.integers(0, 99))
def test_units_terms_and_order_do_not_matter(name, seed):
    formula, data, rng = (
        "~ trend + break(1995) + seasonal(3)",
        noise().cumsum(),
        np.random.default_rng(seed),
    )
    design = tsb.Model("u0" + formula, data).design.to_numpy()
    moved = data + design @ rng.normal(0, 100, (design.shape[1], 6))
    # CIPS takes the units' mean, so it needs one unit of measurement.
    moved = (moved * (1e6 if name == "cips" else rng.lognormal(0, 5, 6))).iloc[
        :, rng.permutation(6)
    ]
    first, second = (CALLS[name](tsb.fit_panel(formula, d), **FEW) for d in (data, moved))
    assert (second.statistic, second.pvalue) == pytest.approx(
        (first.statistic, first.pvalue), rel=1e-5
    )


@every_test
def test_long_and_wide_data_agree_and_a_bootstrap_keeps_the_statistic(name):
    data = noise().cumsum()
    long = data.melt(var_name="unit", value_name="y", ignore_index=False).sort_index(kind="stable")
    wide = CALLS[name](tsb.fit_panel("~ 1", data), **BOOTSTRAP)
    stacked = tsb.fit_panel("y ~ 1", long, by="unit")
    assert CALLS[name](stacked, **BOOTSTRAP).pvalue == pytest.approx(wide.pvalue)
    assert CALLS[name](stacked, **FEW).statistic == pytest.approx(wide.statistic)
    assert str(pickle.loads(pickle.dumps(wide))) == str(wide)
    assert json.loads(json.dumps(wide.to_dict(), allow_nan=False))["pvalue"] == wide.pvalue
    assert max(map(len, str(wide).splitlines())) <= 80


def test_unusable_units_are_named():
    data = noise().cumsum().assign(still=1.0, text="x", short=np.nan, holed=noise()["u0"])
    data.loc["2013":, "short"] = noise()["u1"]["2013":]
    data.loc["1990", "holed"] = np.nan
    panel = tsb.fit_panel("~ 1", data)
    assert list(panel.excluded) == ["still", "text", "holed"]
    assert "missing at 1990" in panel.excluded["holed"]
    result = panel.unit_root_test(lags=1)
    assert list(result.details["excluded"]) == ["still", "text", "short", "holed"]
    assert "Left out: short. " in flat(result)
    assert "6 units" in flat(result)
    assert "Left out: short. " in flat(panel)


def test_dependence_is_named_by_the_tests_that_it_spoils(parity):
    for name, call in CALLS.items():
        spoiled = name not in ("cips", "cd")
        assert any("CD rejects" in note for note in call(parity, **FEW).notes) == spoiled
    assert not tsb.fit_panel("~ 1", noise().cumsum()).unit_root_test().notes


def test_copies_of_one_series_are_one_series_to_the_bootstrap():
    data = noise(12).mul(0.01).add(noise(1, seed=5)["u0"], axis=0).cumsum()
    result = tsb.fit_panel("~ 1", data).unit_root_test(lags=0, pvalue="bootstrap")
    assert result.critical_values[0.05] / np.sqrt(12) == pytest.approx(-1.6, abs=0.4)


def test_a_diagnosis_names_the_stationary_units():
    data = noise(8, 80).cumsum().assign(a=noise(1, 80, 1)["u0"], b=noise(1, 80, 2)["u0"])
    panel = tsb.fit_panel("~ 1", data)
    found = panel.diagnose(draws=199)
    assert (found.verdict, found.stationary) == ("some stationary", ("a", "b"))
    assert "a, b can be named" in flat(found)
    assert (
        tsb.fit_panel("~ 1", data.iloc[:, :8]).diagnose(draws=199).verdict
        == "unit roots not rejected"
    )
    assert len(panel.plot().lines) == 11


def test_a_short_unit_does_not_cost_the_others_their_bootstrap():
    data = noise().assign(new=noise(1, seed=1)["u0"]["2011":])
    result = tsb.fit_panel("~ 1", data).diagnose(draws=99).tests["unit root"]
    assert "bootstrap" in result.null_distribution.source
    assert list(result.details["excluded"]) == ["new"]


def test_units_without_dates_are_not_aligned_by_guess():
    long = ragged().melt(var_name="unit", value_name="y").dropna().reset_index(drop=True)
    with pytest.raises(tsb.TsbreaksError, match="which rows belong together"):
        tsb.fit_panel("y ~ 1", long, by="unit")


def test_a_shared_regressor_is_no_dependence():
    values = [
        tsb.fit_panel("~ u0", noise(60, 40, seed).cumsum()).dependence_test().statistic
        for seed in range(60)
    ]
    assert np.std(values) < 1.35


def test_hadri_warns_of_persistent_units(parity):
    assert "stationary panels too" in parity.stationarity_test().notes[-1]


def test_a_large_panel_keeps_its_size():
    pvalues = [
        tsb.fit_panel("~ 1", noise(1000, 25, seed).cumsum()).unit_root_test("ips", lags=0).pvalue
        for seed in range(12)
    ]
    assert scipy.stats.kstest(pvalues, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("formula", "call", "message"),
    [
        ("~ 1", lambda p: p.unit_root_test("llc"), "u2 lacks 1970, 1971"),
        ("~ 1", lambda p: p.unit_root_test("ips", test="pp"), "does not apply"),
        ("~ 1", lambda p: p.unit_root_test("fisher", test="pp", max_lags=2), "does not apply"),
        ("~ 1", lambda p: p.unit_root_test(lags=30), "at least"),
        ("~ 1", lambda p: p.dependence_test(residuals="levels", lags=1), "does not apply"),
        ("~ break(?)", lambda p: p.unit_root_test(), "fisher"),
        ("~ break(?)", lambda p: p.dependence_test(), "no form for estimated dates"),
        ("~ 1", lambda p: p.diagnose(alpha=0.01, draws=99), "so few draws"),
        ("~ u0", lambda p: p.stationarity_test(), "integrated regressors"),
        ("~ break(1950)", lambda p: p, "needs two units.*Left out: u0"),
    ],
)
def test_refusals(formula, call, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        call(tsb.fit_panel(formula, ragged()))


def test_on_the_command_line(capsys, parity):
    arguments = ["parity", "real_rate ~ 1", "--by", "unit", "--test", "ips", "--lags", "2"]
    assert main([*arguments, "--panel", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)[1]["pvalue"] == parity.unit_root_test(lags=2).pvalue
    assert main([*arguments[:4], "--panel", "--test", "fisher,test=pp,lrv=qs"]) == 0
    assert main(arguments) == 2
    assert "add --panel" in capsys.readouterr().err


@pytest.mark.slow
def test_size_of_independent_units():
    assert rates({}, 300).between(1.5, 9).all()


@pytest.mark.slow
def test_size_under_a_common_factor():
    found = rates({"factor": 2}, 300).drop(["cd", "cd, bootstrap"])
    assert found.filter(regex="cips|bootstrap").max() < 11


@pytest.mark.slow
def test_power():
    assert rates({"alternative": True}, 60).min() > 50


def cips_by_definition(data, lags):
    """Each unit on the mean change of the units at hand, and on the running sum of that."""
    changes = data.diff().mean(axis=1).fillna(0)
    taus = []
    for _, y in data.items():
        y = y.dropna()
        frame = pd.DataFrame({"y": y, "mean": changes.cumsum()[y.index]})
        columns = [
            frame.shift(),
            frame["mean"].diff(),
            *(frame.diff().shift(j + 1) for j in range(lags)),
        ]
        x = pd.concat(columns, axis=1).assign(one=1).to_numpy()[lags + 1 :]
        slopes, (rss,), *_ = np.linalg.lstsq(x, np.diff(y)[lags:], rcond=None)
        taus.append(slopes[0] / np.sqrt(rss / np.subtract(*x.shape) * np.linalg.inv(x.T @ x)[0, 0]))
    return np.mean(taus)


@pytest.mark.parametrize("lags", [0, 2])
def test_cips_takes_an_unbalanced_panel(lags):
    result = tsb.fit_panel("~ 1", ragged()).unit_root_test("cips", lags=lags, **FEW)
    assert result.statistic == pytest.approx(cips_by_definition(ragged(), lags))
    moved = tsb.fit_panel("~ 1", ragged() + 100 * np.arange(6))
    assert moved.unit_root_test("cips", lags=lags, **FEW).statistic == pytest.approx(
        result.statistic
    )


def test_cips_keeps_to_the_dates_of_three_units():
    data = noise(4).cumsum()
    data.iloc[:10, 2:] = np.nan
    result = tsb.fit_panel("~ 1", data).unit_root_test("cips", lags=1, **FEW)
    assert result.statistic == pytest.approx(cips_by_definition(data[10:], 1))
    assert "Only 1980 to 2019 is used" in flat(result)


def test_a_gap_is_named():
    data = noise().cumsum()
    data.iloc[20, 1] = np.nan
    panel = tsb.fit_panel("~ 1", data, missing="drop")
    assert "In u1: 1 periods without data" in flat(panel.unit_root_test("cips", **FEW))
    with pytest.raises(tsb.TsbreaksError, match="u1 lacks 1990"):
        panel.unit_root_test("llc")


@every_test
def test_a_pegged_or_short_unit_does_not_stop_the_bootstrap(name):
    data = noise(8).cumsum().assign(u0=np.repeat([1, 1.2, 1.5, 1.4, 1.1], 10))
    if name != "llc":
        data.iloc[6:, 1] = np.nan
    result = CALLS[name](tsb.fit_panel("~ 1", data), **BOOTSTRAP)
    assert "u0" in result.details["units"].index
    assert list(result.details["excluded"]) == ([] if name == "llc" else ["u1"])


@every_test
def test_a_bootstrap_ignores_the_order_of_the_units(name):
    data = noise().cumsum()
    panels = (tsb.fit_panel("~ 1", each) for each in (data, data.iloc[:, ::-1]))
    first, second = (CALLS[name](panel, **BOOTSTRAP).pvalue for panel in panels)
    assert first == pytest.approx(second)


@pytest.mark.parametrize("nobs", [5, 8, 10])
def test_a_short_panel_can_be_printed(nobs):
    panel = tsb.fit_panel("~ 1", noise(30, nobs).cumsum())
    assert panel.to_frame()["pvalue"].notna().all() == (nobs > 5)
    assert ("no tests of their own" in flat(panel)) == (nobs == 5)


def test_a_break_at_other_dates_is_not_shown_at_one():
    assert "from 1989 to 2001" in flat(tsb.fit_panel("~ break(obs=20)", ragged()))


def rate(make, call, count=300):
    rng = np.random.default_rng(0)
    return np.mean([call(make(rng)) for _ in range(count)])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ips", "fisher", "llc", "cips", "cd"])
@pytest.mark.parametrize(("nobs", "terms"), [(8, "1"), (10, "trend")])
def test_size_in_a_short_panel(name, nobs, terms):
    def make(rng):
        return tsb.fit_panel(f"~ {terms}", rng.standard_normal((nobs, 30)).cumsum(axis=0))

    assert 0.02 < rate(make, lambda panel: CALLS[name](panel, lags=0).reject()) < 0.085


def with_factor(rng, loadings, starts=0):
    y = (rng.standard_normal((60, 12)) + np.outer(rng.standard_normal(60), loadings)).cumsum(axis=0)
    return tsb.fit_panel("~ 1", np.where(np.arange(60)[:, None] < starts, np.nan, y))


@pytest.mark.slow
@pytest.mark.parametrize("loadings", [np.zeros(12), np.linspace(1, 3, 12)])
def test_size_of_cips_in_an_unbalanced_panel(loadings):
    starts = np.tile([0, 10, 25], 4)
    found = rate(
        lambda rng: with_factor(rng, loadings, starts), lambda p: CALLS["cips"](p).reject()
    )
    assert 0.02 < found < 0.09


def test_a_factor_whose_loadings_cancel_is_seen():
    panel = with_factor(np.random.default_rng(0), [2, -2] * 6)
    assert "beyond their mean" in flat(panel.unit_root_test("cips", **FEW))
    assert "move together" in flat(panel.unit_root_test(**FEW))
    assert "bootstrap" in panel.diagnose(draws=99).tests["cips"].null_distribution.source
    plain = with_factor(np.random.default_rng(0), np.linspace(1, 3, 12))
    assert not plain.unit_root_test("cips", **FEW).notes


@pytest.mark.slow
def test_and_the_bootstrap_of_cips_holds_under_it():
    def rejects(panel):
        return panel.unit_root_test("cips", **BOOTSTRAP).pvalue <= 0.05

    assert rate(lambda rng: with_factor(rng, [2, -2] * 6), rejects, 200) < 0.1
