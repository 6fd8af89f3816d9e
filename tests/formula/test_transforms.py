"""Ranges of lags, partial sums, and formulaic's transforms."""

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from oracles import noise, share, walks

import tsbreaks as tsb


@pytest.mark.parametrize(
    ("terms", "names"),
    [
        ("lag(x, 1:3)", ["lag(x, 1)", "lag(x, 2)", "lag(x, 3)"]),
        ("lag(log(abs(x)), 0:1)", ["log(abs(x))", "lag(log(abs(x)), 1)"]),
        ("lag(x - z, 0:1)", ["I(x - z)", "lag(x - z, 1)"]),
        ("fixed(lag(x, 2:1))", ["fixed(lag(x, 1))", "fixed(lag(x, 2))"]),
        ("z:lag(x, 1:2)", ["z:lag(x, 1)", "z:lag(x, 2)"]),
        ("lag(x, 1:4) - lag(x, 2:3)", ["lag(x, 1)", "lag(x, 4)"]),
    ],
)
def test_a_range_of_lags_is_a_term_for_each(terms, names):
    design = tsb.Model(f"y ~ {terms}", walks(30)).design
    assert list(design) == ["Intercept", *names]
    assert design.equals(tsb.Model(f"y ~ {' + '.join(names)}", walks(30)).design)


def test_a_range_of_lags_is_updated_and_forecast():
    fit = tsb.fit("y ~ lag(y, 1:3)", walks(60))
    assert fit.update(". ~ . - lag(y, 2:3)").formula == "y ~ lag(y, 1)"
    spelled = tsb.fit("y ~ lag(y, 1) + lag(y, 2) + lag(y, 3)", walks(60))
    assert fit.forecast(5).equals(spelled.forecast(5))


def test_partial_sums_start_at_zero():
    data = {"y": [1, 4, 2, 8, 5, 7], "x": [3, 5, 4, 4, 9, 2]}
    design = tsb.Model("y ~ pos(x) + neg(x)", data).design
    assert design["pos(x)"].tolist() == [0, 2, 2, 2, 7, 7]
    assert design["neg(x)"].tolist() == [0, 0, -1, -1, -1, -8]


THEIRS = {"cr(x, df=4)": "cr(x, df=4, constraints='center')"}
CALLS = [
    "bs(x, df=5)",
    "bs(x, df=3, degree=1)",
    "cr(x, df=4)",
    "poly(x, 3)",
    "center(x)",
    "scale(x)",
]


@pytest.mark.parametrize("call", CALLS)
def test_columns_and_new_rows_are_those_of_formulaic(call):
    data, new = walks(80), pd.DataFrame({"x": walks(80)["x"].quantile([0.2, 0.9]).to_numpy()})
    theirs = model_matrix(THEIRS.get(call, call), data)
    fit = tsb.fit(f"y ~ {call}", data)
    np.testing.assert_allclose(fit.model.design, theirs, atol=1e-12)
    expected = theirs.model_spec.get_model_matrix(new).to_numpy() @ fit.params.to_numpy()
    np.testing.assert_allclose(fit.predict(new, noise=False)["mean"], expected)


def test_a_polynomial_of_time_is_the_trend_to_every_test(nile):
    curve, trend = (tsb.fit(f"flow ~ {terms}", nile) for terms in ("poly(trend, 2)", "trend(2)"))
    np.testing.assert_allclose(curve.forecast(3), trend.forecast(3), rtol=1e-6)
    for call in ("unit_root_test", "stationarity_test"):
        ours, plain = getattr(curve, call)(lags=0), getattr(trend, call)(lags=0)
        assert ours.statistic == pytest.approx(plain.statistic)
        assert ours.critical_values == pytest.approx(plain.critical_values, rel=0.03)


@pytest.mark.parametrize(("test", "integrated"), [("adf", 1), ("dfgls", 1), ("kpss", 0)])
def test_tests_keep_their_size_around_a_spline(test, integrated):
    table = tsb.simulate(
        "y ~ bs(trend, df=5)", nobs=150, tests=[test], integrated=integrated, replications=1000
    )
    assert table["rejection_rate"].item() == pytest.approx(0.05, abs=0.025)


def test_a_spline_takes_up_any_drift():
    plain = walks(100)["y"]
    first, second = (
        tsb.fit("y ~ cr(trend, df=3)", y).unit_root_test("dfgls", lags=1)
        for y in (plain, plain + np.arange(100))
    )
    assert (second.statistic, second.pvalue) == pytest.approx((first.statistic, first.pvalue))
    assert "spline trend" in first.alternative


@pytest.mark.slow
def test_the_bootstrap_keeps_its_size_around_a_spline():
    def rejects(rng):
        fit = tsb.fit("y ~ bs(trend, df=5)", noise(rng, 150, [1, 0.4], kind="calming"))
        return fit.unit_root_test(pvalue="bootstrap", draws=199).reject()

    assert share(rejects, 300) < 0.09


def test_a_function_in_the_context_comes_first():
    context = {"poly": lambda x, k, by=1: by * x**k, "pos": abs, "scale": lambda x: 2 * x}
    design = tsb.Model(
        "y ~ poly(x, 2, by=3) + pos(z) + scale(x)", walks(20), context=context
    ).design
    x, z = walks(20)["x"], walks(20)["z"]
    np.testing.assert_allclose(design.iloc[:, 1:].T, [3 * x**2, abs(z), 2 * x])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ bs(x)", "whole number for its df"),
        ("y ~ bs(trend, df=2)", "at least 3"),
        ("y ~ bs(x, knots=3)", "not understood"),
        ("y ~ poly(x, 2, raw=TRUE)", "raw powers"),
        ("y ~ poly(trend, 11)", "the limit"),
        ("y ~ poly(x > 0, 2)", "distinct values"),
        ("y ~ log(bs(x, df=4))", "term of its own"),
        ("bs(y, df=4) ~ 1", "several columns"),
        ("y ~ bs(__import__('os'), df=4)", "Unknown function"),
        ("y ~ pos(x, 2)", "one series"),
        ("y ~ scale(x > 1e9)", "undefined"),
        ("y ~ lag(x, 1:9999)", "the limit"),
    ],
)
def test_refusals(formula, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(formula, walks(40))


def test_only_a_natural_spline_is_extrapolated(nile):
    with pytest.raises(tsb.TsbreaksError, match="cannot be extrapolated"):
        tsb.fit("flow ~ bs(trend, df=4)", nile).forecast(1)
    ahead = tsb.fit("flow ~ cr(trend, df=3)", nile).forecast(5, noise=False)
    np.testing.assert_allclose(np.diff(ahead["mean"], 2), 0, atol=1e-8)


def test_future_rows_do_not_move_a_scale():
    data = walks(44)
    ahead = data.assign(y=data["y"][:40], x=data["x"].where(data.index < 40, 99))
    fit, cut = (tsb.fit("y ~ scale(x):center(z)", each) for each in (ahead, data[:40]))
    np.testing.assert_allclose(fit.params, cut.params)
    np.testing.assert_allclose(fit.forecast(4), cut.predict(ahead[40:][["x", "z"]]))
