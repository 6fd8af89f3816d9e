"""The ARDL estimator and the bounds test."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import rss, walks
from system_rates import bounds, noisy_walks, relation

import tsbreaks as tsb
from tsbreaks.cli import main


def danish(terms="1", **options):
    options = {"order": (3, 1, 3, 2)} | options
    data = tsb.datasets.load("denmark")
    return tsb.fit(f"lrm ~ {terms} + lry + ibo + ide", data, method="ardl", **options)


@pytest.mark.parametrize(
    ("terms", "case", "statistic", "expected"),
    [  # Cases 2 and 3 are the documented example of R's ARDL; the rest statsmodels 0.15's UECM.
        ("0", 1, "f", 0.7109022909),
        ("1", 2, "f", 5.116768214),
        ("1", 3, "f", 6.205874871),
        ("1", 3, "t", -4.547938927),
        ("trend", 4, "f", 5.430622072),
        ("trend", 5, "t", -4.694529641),
    ],
)
def test_peers_statistics(terms, case, statistic, expected):
    result = danish(terms).cointegration_test(statistic=statistic, case=case, draws=200)
    assert result.statistic == pytest.approx(expected)


def test_the_long_run_relation_of_r_ardl():
    fit = danish(order="aic")
    assert fit.order == (3, 1, 3, 2)
    assert_allclose(fit.params[1:], [0.9964676357, -4.538115959, 2.891520139])
    assert_allclose(fit.bse[1:], [0.1239310022, 0.5202960556, 0.9950853411])
    assert_allclose(fit.adjustment[:2], [-0.4168523989, 0.0916574311])
    assert (1 + fit.adjustment["coefficient"]) ** fit.adjustment["half_life"] == pytest.approx(0.5)
    assert fit.df_resid == 52 - 13


@pytest.mark.parametrize(
    ("right", "case", "statistic", "expected"),
    [  # Pesaran, Shin and Smith (2001), Tables CI and CII.
        ("x", 3, "f", [4.94, 5.73]),
        ("x", 3, "t", [-2.86, -3.22]),
        ("x + z + w", 2, "f", [2.79, 3.67]),
    ],
)
def test_published_bounds(right, case, statistic, expected):
    fit = tsb.fit(f"y ~ {right}", walks(1000, names="y x z w"), method="ardl", order=1)
    result = fit.cointegration_test(statistic=statistic, case=case)
    assert_allclose(result.details["bounds"][0.05], expected, rtol=0.04)
    assert result.critical_values[0.05] == result.details["bounds"][0.05][1]


@pytest.mark.parametrize(("rule", "seed"), list(product(["aic", "bic"], range(3))))
def test_orders_and_statistic_equal_a_loop_of_regressions(rule, seed):
    data = relation(np.random.default_rng(seed), 0.2, 1, False)
    y, x, z = data.to_numpy().T

    def columns(t, p, q, r):
        lags = [y[t - j] for j in range(1, p + 1)] + [x[t - j] for j in range(q + 1)]
        return [*terms(t), *lags, *(z[t - j] for j in range(r + 1))]

    def terms(t):
        return [t**0, *(1.0 * (t >= 40 + j) for j in range(t[0] + 1))]

    def criterion(orders, t=np.arange(3, 100)):  # noqa: B008
        penalty = 2 if rule == "aic" else np.log(len(t))
        return len(t) * np.log(rss(y[t], columns(t, *orders))) + penalty * sum(orders)

    p, q, r = best = min(product(range(1, 4), range(4), range(4)), key=criterion)
    fit = tsb.fit("y ~ break(obs=40) + x + z", data, method="ardl", order=rule, max_order=3)
    assert fit.order == best
    t, change = np.arange(max(best), 100), np.diff([y, x, z], prepend=np.nan)
    short = [*(change[0, t - j] for j in range(1, p)), *(change[1, t - j] for j in range(q))]
    short += [*terms(t), *(change[2, t - j] for j in range(r))]
    full = rss(y[t], columns(t, *best))
    expected = (rss(change[0, t], short) / full - 1) * (len(t) - len(short) - 3) / 3
    assert fit.cointegration_test(draws=200).statistic == pytest.approx(expected)


@given(st.sampled_from([1e-8, -1.0, 1e7]), st.sampled_from([1e-6, 1e9]), st.floats(-1e5, 1e5))
def test_units_and_offsets_do_not_matter(first, second, offset):
    data = relation(np.random.default_rng(0), 0.3, 1, False)
    moved = (data + offset) * [first, second, 1]
    before, after = (tsb.fit("y ~ x + z + seasonal(4)", d, method="ardl") for d in (data, moved))
    assert after.params["x"] * second / first == pytest.approx(before.params["x"], rel=1e-6)
    for options in ({"case": 2, "draws": 200}, {"pvalue": "bootstrap", "draws": 99}):
        results = [fit.cointegration_test(**options) for fit in (before, after)]
        assert_allclose(*([r.statistic, r.pvalue] for r in results), rtol=1e-5)


@pytest.mark.parametrize(
    ("term", "event"),
    [
        ("break(obs=60)", np.arange(100) >= 60),
        ("trend + break(obs=60, slope)", np.maximum(np.arange(100) - 59, 0)),
        ("pulse(obs=61)", np.arange(100) == 60),
        ("window(40, 59)", (np.arange(100) >= 40) & (np.arange(100) < 60)),
    ],
)
def test_the_size_of_an_event_in_the_formula_does_not_matter(term, event):
    def statistics(size):
        data = walks(100)
        data["y"] += size * event
        bounds = tsb.fit(f"y ~ x + {term}", data, method="ardl").cointegration_test(draws=200)
        return bounds.statistic, tsb.fit_system(f"y + x ~ {term}", data).rank_test(draws=200).tests[
            0
        ].statistic

    assert_allclose(statistics(20), statistics(0))


def test_a_changed_formula_keeps_each_order():
    assert danish().update(". ~ . - ibo").order == (3, 1, 2)
    assert danish().find_breaks(draws=200).fit.params.index[0] == "Intercept"


def outcome(y, x):
    fit = tsb.fit("y ~ x", {"y": y, "x": x}, method="ardl", order=1)
    return fit.cointegration_test().details["outcome"], str(fit.cointegration_test())


def test_degenerate_cases_are_named():
    noise, other = np.random.default_rng(1).standard_normal((2, 200))
    walk = other.cumsum()
    assert outcome(walk + noise, walk)[0] == "relation"
    assert outcome(noise.cumsum(), walk)[0] == "no relation"
    assert "stationary by itself" in outcome(noise, walk)[1].replace("\n  ", " ")
    assert "does not return" in outcome((noise + other).cumsum(), other)[1].replace("\n  ", " ")


def test_between_the_bounds_it_is_inconclusive():
    result = danish(order="aic").cointegration_test()
    low, high = result.details["bounds"][0.05]
    assert low < result.statistic < high
    assert (result.details["outcome"], result.reject()) == ("inconclusive", False)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ trend", {}, "other series"),
        ("y ~ x + break(?)", {}, "known date"),
        ("y ~ x + z", {"order": (1, 1)}, "needs 3 numbers"),
        ("y ~ x", {"order": (0, 1)}, "from 1 to"),
        ("y ~ x + z", {"max_order": 20}, "needs at least"),
        ("y ~ x + pulse(obs=1)", {}, "too near the start"),
        ("y ~ x", {"lags": 2}, "lags= does not apply"),
        ("y ~ x", {"method": "ols", "order": 2}, "order= does not apply"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(formula, walks(60), **{"method": "ardl"} | options)


def test_in_a_comparison_and_on_the_command_line(capsys):
    fit = danish("seasonal(4)")
    table = tsb.compare([danish(), fit], draws=200).to_frame()
    assert table.loc["bounds_statistic", "(1)"] == pytest.approx(6.205874871)
    assert_allclose(fit.components().sum(axis=1), fit.model.response)
    assert fit.components()["seasonal"].std() > 0.01
    arguments = ["denmark", "lrm ~ lry + ibo + ide", "--method", "ardl", "--order", "3,1,3,2"]
    assert main([*arguments, "--test", "bounds,case=2,draws=200"]) == 0
    assert "5.117" in capsys.readouterr().out


def test_diagnose_turns_to_the_bounds_test_for_mixed_orders():
    rng = np.random.default_rng(0)
    data = relation(rng, 0.4, -0.3, False)
    found = tsb.fit("y ~ x + z", data).diagnose(draws=99)
    # A weak sample. The tests for I(1) regressors all reject, which is no sign of a shift.
    assert found.tests["Engle-Granger"].reject()
    assert found.tests["Gregory-Hansen"].reject()
    assert (found.verdict, found.tests["Bounds"].reject()) == ("inconclusive", False)
    data = relation(np.random.default_rng(1), 0.4, -0.3, False)
    found = tsb.fit("y ~ x + z", data).diagnose(draws=99)
    assert (found.verdict, found.tests["Bounds"].reject()) == ("cointegrated", True)
    assert "rests on the bounds test" in found.reading
    found = tsb.fit("y ~ x + z", relation(rng, 0.4, 1, False)).diagnose(draws=99)
    assert any('fit_system("y + x + z ~ 1"' in text for text in found.suggestions)


@pytest.mark.slow
@pytest.mark.parametrize("terms", ["1", "trend + break(obs=60)"])
def test_size_and_power(terms):
    rates = pd.DataFrame([bounds(terms, False, seed) for seed in range(400)]).mean()
    assert 0.03 < rates[["F", "t", "F, bootstrap", "F, one I(0), bootstrap"]].mean() < 0.07
    assert rates["Relation found"] > 0.7


def test_the_bootstrap_does_not_take_an_ma_term_for_a_relation():
    formula = "y ~ trend + break(obs=60) + x + z"
    fits = (tsb.fit(formula, noisy_walks(-0.5, seed), method="ardl") for seed in range(60))
    found = [fit.cointegration_test("bounds", pvalue="bootstrap", draws=99) for fit in fits]
    assert np.mean([test.reject() for test in found]) < 0.12


def test_the_bootstrap_does_not_depend_on_units_or_offsets():
    data = noisy_walks(-0.5, 0)
    first, second = (
        tsb.fit("y ~ trend + x + z", each, method="ardl").cointegration_test(
            "bounds", pvalue="bootstrap", draws=199
        )
        for each in (data, (data + 1e6) * [1e-9, 1e12, 1])
    )
    assert first.critical_values == pytest.approx(second.critical_values, rel=1e-6)


def test_a_verdict_gives_the_bounds_test_the_p_value_that_it_has_alone():
    fit = tsb.fit("y ~ x", walks(80), method="ardl")
    alone = fit.cointegration_test("bounds", pvalue="bootstrap")
    assert alone.pvalue > 0.15  # So far from the level that a pilot would have settled it.
    assert fit.diagnose().tests["Bounds"].pvalue == alone.pvalue
