"""After a search, every test and interval allows for it or refuses."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.cli import main

T = np.arange(120)
FEW = {"pvalue": "bootstrap", "draws": 99}


def noise(root, seed=0):
    return lfilter([1], [1, -root], np.random.default_rng(seed).standard_normal(120))


@pytest.fixture(scope="module")
def river(nile):
    return tsb.fit("flow ~ ?", nile)


def test_the_nile_is_stationary_around_its_break(river):
    found = river.diagnose(draws=99)
    assert (found.verdict, found.tests["unit root"].name) == ("stationary", "Search LR")
    asked = river.unit_root_test("adf", **FEW)
    assert asked.pvalue == found.tests["unit root"].pvalue
    assert any("replaces it" in note for note in asked.notes)


def test_a_walk_with_real_breaks_keeps_its_unit_root():
    fit = tsb.fit("y ~ ?", noise(1, 3) + 8 * (T > 30) + 1.5 * np.maximum(T - 70, 0))
    result = fit.unit_root_test(**FEW)
    assert "break(30, level)" in result.details["null_formula"]
    assert not result.reject(0.1)


def test_a_rival_that_is_stationary_keeps_the_verdict_open(road):
    found = tsb.fit("log(drivers) ~ ?", road).diagnose(draws=99)
    assert found.verdict != "unit root"
    assert any("close rival" in note for note in found.notes)


@pytest.mark.parametrize(
    "call",
    [
        *["drop1", "find_breaks", "stability_test", "integration_order", "persistence"],
        *["select_deterministics", "variance_test", "bubble_test", "find_variance_breaks"],
    ],
)
def test_other_tests_refuse(call, river):
    for fit in (river, river.update("log(.) ~ ."), river.model.fit(errors="auto")):
        with pytest.raises(tsb.TsbreaksError, match=r"break\(1898\) as known, but a search"):
            getattr(fit, call)()


def test_so_do_those_that_take_a_method_or_a_term(river):
    for call in (
        lambda: river.unit_root_test("dfgls"),
        lambda: river.term_test("break(1898)"),
        lambda: river.wald_test("break(1898) = 0"),
        lambda: river.update("+ trend").unit_root_test(),
        lambda: river.update("+ trend").diagnose(),
    ):
        with pytest.raises(tsb.TsbreaksError, match="earch chose"):
            call()


def test_a_relation_has_a_verdict_and_no_other_test():
    x = noise(1, 4) + 0.2 * T
    fit = tsb.fit("y ~ x + ?", pd.DataFrame({"y": x + noise(0.3, 2) + 8 * (T > 60), "x": x}))
    assert fit.diagnose(draws=99).verdict == "cointegrated"
    with pytest.raises(tsb.TsbreaksError, match="a search chose it"):
        fit.cointegration_test()


def test_a_trend_beyond_doubt_leaves_every_test_open():
    y = noise(1) + T
    fit = tsb.fit("y ~ ?", y)
    assert fit.unit_root_test().pvalue == tsb.fit("y ~ trend", y).unit_root_test().pvalue


def test_a_trend_that_chance_may_have_given_does_not():
    fits = (tsb.fit("y ~ ?", noise(1, seed)) for seed in range(200))
    doubtful = next(fit for fit in fits if fit.formula == "y ~ trend")
    assert doubtful.unit_root_test(**FEW).name == "Search LR"


def test_chosen_terms_have_no_p_value_or_interval(river):
    for fit in (river, pickle.loads(pickle.dumps(river)), river.update("+ pulse(1913)")):
        assert fit.tidy().loc["break(1898)", ["pvalue", "lower", "upper"]].isna().all()
    assert river.update("+ pulse(1913)").pvalues["pulse(1913)"] < 0.01
    assert not hasattr(river.update("+ pulse(1913)"), "search")


def test_other_errors_allow_for_the_date_of_a_kink():
    y = noise(0) + 0.1 * np.maximum(T - 40, 0)
    fit = tsb.fit("y ~ trend + ?", y)
    assert fit.bse["trend"] > 1.2 * tsb.fit(fit.formula, y).bse["trend"]


def test_forecasts_allow_for_the_rivals(road):
    fit = tsb.fit("log(drivers) ~ ?", road)
    assert fit.forecast(24)["se"].iloc[-1] > tsb.fit(fit.formula, road).forecast(24)["se"].iloc[-1]


def test_an_update_may_search_afresh(river, nile):
    assert tsb.fit("flow ~ 1", nile).update("+ ?").formula == river.formula
    again = river.update(". ~ . + pulse(1913) + ?")
    assert (again.formula, len(again.search.events)) == ("flow ~ pulse(1913) + break(1898)", 1)


def test_an_update_keeps_what_was_open(road):
    fit = tsb.fit("maybe(log(drivers)) ~ ?", road).update("+ maybe(pulse(1975-06))")
    assert fit.formula == "log(drivers) ~ seasonal(12) + break(1983-01)"
    with pytest.raises(tsb.TsbreaksError, match="only the scale"):
        fit.update("maybe() ~ .")


def test_a_date_is_remembered_under_another_spelling(river):
    assert np.isnan(river.update("~ break(1898, level)").pvalues.iloc[1])


def test_a_comparison_charges_for_the_date_and_has_no_f_test(nile):
    table = tsb.compare(["flow ~ ?", "flow ~ break(1898)", "flow ~ 1"], nile, **FEW)
    assert table.f_tests()["full"].tolist() == ["(2)"]
    found, stated, _ = table.to_frame().loc["bic_any_noise"]
    assert found - stated == pytest.approx(2 * np.log(99))


def test_screen_chooses_for_each_series():
    data = pd.DataFrame(
        {"a b": noise(0, 2) + 6 * (T > 50), "c": np.exp(0.03 * (T + noise(1))), "d": 1}
    )
    table = tsb.screen("maybe(log(.)) ~ ?", data, **FEW)
    assert table["formula"].tolist() == ["`a b` ~ break(50)", "log(c) ~ trend", None]
    assert table.loc["a b", "verdict"] == "stationary"
    assert "constant" in table.loc["d", "error"]


def test_a_name_is_enough_for_the_command(capsys):
    assert main(["nile", "flow", "--draws", "99", "--format", "json"]) == 0
    fit, verdict = json.loads(capsys.readouterr().out)
    assert fit["search"]["table"][0]["date"] == "1898"
    assert verdict["verdict"] == "stationary"
    assert main(["nile", "flwo"]) == 2
    assert "Did you mean 'flow'?" in capsys.readouterr().err


def test_find_breaks_points_to_the_search():
    assert any("with ?" in note for note in tsb.fit("y ~ 1", noise(1)).find_breaks().notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "process",
    [{}, {"slope_shift": 1, "level_shift": 6}, {"sd_ratio": 0.3, "sd_at": 0.3}, {"ma": -0.5}],
    ids=["walk", "broken", "calming", "MA"],
)
def test_size(process):
    table = tsb.simulate(
        "y ~ ?", nobs=100, tests="search", integrated=1, replications=60, **FEW, **process
    )
    assert table["rejection_rate"].item() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 60)


@pytest.mark.slow
def test_power_beside_a_shift_that_hides_it_from_adf():
    process = {"nobs": 100, "ar": 0.4, "level_shift": 8, "replications": 30}
    found = tsb.simulate("y ~ ?", tests="search", **process, **FEW)["rejection_rate"].item()
    assert (
        found > 0.85 > 0.2 > tsb.simulate("y ~ 1", tests="adf", **process)["rejection_rate"].item()
    )


@pytest.mark.slow
def test_the_large_shocks_of_a_walk_are_not_proposed_as_breaks():
    walks = np.random.default_rng(0).standard_t(3, (60, 120)).cumsum(axis=1)
    found = [tsb.fit("y ~ trend", y).diagnose(draws=99).suggestions for y in walks]
    assert np.mean([any("?" in text for text in texts) for texts in found]) <= 0.1
