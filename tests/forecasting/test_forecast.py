"""Forecasts: their values, dates, intervals and refusals."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import tsbreaks as tsb

NILE = tsb.datasets.load("nile")
ROADS = tsb.datasets.load("uk_road_casualties")
MONTHS = pd.period_range("2000-01", periods=84, freq="M")


def sample(index=MONTHS):
    rng, nobs = np.random.default_rng(0), len(index)
    x, z = 30 + rng.standard_normal(nobs).cumsum(), rng.standard_normal(nobs)
    columns = {"y": x + rng.standard_normal(nobs), "x": x, "z": z}
    return pd.DataFrame({**columns, "g": rng.choice(list("abc"), nobs), "b": z > 0.3}, index=index)


def test_least_squares_matches_r():
    ahead = tsb.fit("flow ~ trend + break(1898)", NILE).forecast(5, alpha=0.1)
    # predict(lm(Nile ~ t + I(t > 28) + pmax(t - 28, 0)), data.frame(t = c(101, 105)),
    #         interval = "prediction", level = 0.9)
    expected = [[875.1741002, 656.1270108, 1094.221189], [877.9359498, 657.8647473, 1098.007152]]
    assert_allclose(ahead.loc[["1971", "1975"], ["mean", "lower", "upper"]], expected, rtol=1e-9)


def test_arima_matches_r():
    # predict(arima(Nile, c(1, 1, 1), xreg = 1:100), 5, newxreg = 101:105), steps 1, 2 and 5
    ahead = tsb.fit("flow ~ trend", NILE, errors=(1, 1, 1)).forecast(5)
    known = np.array(ahead.attrs["noise_se"])
    assert_allclose(ahead["mean"].iloc[[0, 1, 4]], [799.1831443, 813.1027297, 810.5675772], 1e-5)
    assert_allclose(known[[0, 1, 4]], [139.3048737, 148.3073883, 153.2655096], rtol=1e-5)
    assert (ahead["se"] > known).all()


def test_seasonal_arima_with_a_regressor_matches_r():
    # predict(arima(log(drivers), c(0, 1, 1), c(0, 1, 1), xreg = cbind(law, log(PetrolPrice))),
    #         14, newxreg = cbind(1, rep(log(0.12), 14))), steps 1, 2 and 14
    formula = "log(drivers) ~ break(1983-01) + log(petrol_price)"
    fit = tsb.fit(formula, ROADS, errors=(0, 1, 1, 0, 1, 1, 12))
    ahead = fit.predict({"petrol_price": [0.12] * 14})
    known = np.array(ahead.attrs["noise_se"])
    assert_allclose(ahead["mean"].iloc[[0, 1, 13]], [7.21735848, 7.103582383, 7.118982817], 1e-6)
    assert_allclose(known[[0, 1, 13]], [0.07542552261, 0.07729894168, 0.1001406743], rtol=1e-4)


def test_a_random_walk_with_drift_has_the_textbook_variance():
    ahead, changes = (
        tsb.fit("flow ~ trend", NILE, errors=(0, 1, 0)).forecast(20),
        NILE.diff()["flow"],
    )
    h = np.arange(1, 21)
    assert_allclose(ahead["mean"], NILE["flow"].iloc[-1] + h * changes.mean())
    assert_allclose(ahead["se"], changes.std() * np.sqrt(h + h**2 / 99))


def test_lags_of_the_response_take_the_forecasts():
    fit = tsb.fit("log(flow) ~ lag(log(flow))", NILE)
    (c, a), last, ahead = fit.params, np.log(NILE["flow"].iloc[-1]), fit.forecast(2)
    assert_allclose(ahead["mean"], [c + a * last, c + a * (c + a * last)])
    gradient = np.array([1 + a, c + 2 * a * last])
    variance = (fit.resid**2).sum() / fit.df_resid * (1 + a**2)
    assert ahead["se"].iloc[1] ** 2 == pytest.approx(
        variance + gradient @ fit.cov_params() @ gradient
    )


def test_an_innovational_pulse_at_the_end_fades_like_a_shock():
    fit = tsb.fit("flow ~ pulse(1970, innovational)", NILE, errors=(1, 0, 0))
    mean, _, phi = fit.params
    expected = mean + (NILE["flow"].iloc[-1] - mean) * phi ** np.arange(1, 4)
    assert_allclose(fit.forecast(3)["mean"], expected)


@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("trend + break(2003-01) + seasonal()", {}),
        ("0 + seasonal(12) + trend(2)", {"cov": "hac"}),
        ("C(g) * z + b", {}),
        ("C(b) + fixed(z) + diff(x) + lag(x, 2)", {}),
        ("break(2003-01) * x", {"method": "fmols"}),
        ("trend + log(x)", {"method": "dols"}),
        ("pulse(2006-01, decay=0.8) + break(2005-12, decay=0.9) + window(2001, 2002)", {}),
    ],
)
def test_terms_continue_as_they_would_in_a_longer_sample(terms, options):
    data = sample()
    fit = tsb.fit(f"y ~ {terms}", data[:-4], **options)
    expected = (tsb.Model(f"y ~ {terms}", data).design @ fit.params)[-4:]
    pd.testing.assert_series_equal(
        fit.predict(data[-4:], noise=False)["mean"], expected, check_names=False
    )


def test_an_estimated_break_continues_in_its_last_regime():
    ahead = tsb.fit("flow ~ break(?)", NILE).forecast(2)
    assert_allclose(ahead["mean"], NILE["flow"]["1899":].mean())
    assert "allow for the estimated break dates" in ahead.attrs["notes"][0]


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2000-01-01", periods=40, freq="MS"),
        pd.date_range("2000-03-31", periods=40, freq="QE"),
        pd.period_range("2000Q1", periods=40, freq="Q-MAR"),
        pd.bdate_range("2020-01-01", periods=40),
        pd.period_range("2020-01-05", periods=40, freq="W"),
        pd.date_range("2020-01-01", periods=40, freq="h"),
        pd.RangeIndex(40),
        pd.Index(1000 + 5 * np.arange(40)),
    ],
)
def test_forecasts_carry_the_datas_own_labels(index):
    data = sample(index)
    fit = tsb.fit("y ~ trend + lag(x)", data.iloc[:-6])
    ahead = fit.predict(data.iloc[-6:])
    assert list(ahead.index) == list(index[-6:])
    assert ahead.equals(fit.predict(data.iloc[-6:].reset_index(drop=True)))
    assert ahead.equals(fit.predict(data.iloc[-6:].iloc[::-1]))
    emptied = data.assign(y=data["y"].where(np.arange(40) < 34))
    assert ahead.equals(tsb.fit("y ~ trend + lag(x)", emptied).forecast(6))


def test_daily_seasons_follow_the_weekday_across_a_holiday():
    data = sample(pd.bdate_range("2020-01-01", periods=60))
    fit = tsb.fit("y ~ seasonal()", data[:-6])
    skipping = fit.predict(data[-6:].drop(data.index[-4]), noise=False)
    assert_allclose(skipping["mean"], fit.forecast(6, noise=False)["mean"].drop(data.index[-4]))


def test_lags_reach_ahead_and_leads_use_up_rows():
    data = sample()
    fit = tsb.fit("y ~ lag(x, 2)", data)
    assert_allclose(
        fit.forecast(2, noise=False)["mean"],
        fit.params.iloc[0] + fit.params.iloc[1] * data["x"][-2:],
    )
    with pytest.raises(tsb.TsbreaksError, match=r"future values of x.*forecast\(2\)"):
        fit.forecast(3)
    lead = tsb.fit("y ~ lag(x, -1)", data)
    expected = lead.params.iloc[0] + lead.params.iloc[1] * np.array([2, 3])
    assert_allclose(lead.predict({"x": [data["x"].iloc[-1], 2, 3]}, noise=False)["mean"], expected)


def test_original_units_are_lognormal_in_any_base():
    natural, decimal = (tsb.fit(f"{f}(flow) ~ break(1898)", NILE) for f in ("log", "log10"))
    logs, units = natural.forecast(2), natural.forecast(2, original_units=True)
    assert_allclose(units[["lower", "upper"]], np.exp(logs[["lower", "upper"]]))
    assert_allclose(units["mean"], np.exp(logs["mean"] + logs["se"] ** 2 / 2))
    assert_allclose(decimal.forecast(2, original_units=True), units)


def test_integrated_residuals_are_noted_in_print():
    walk = np.random.default_rng(0).standard_normal(200).cumsum()
    ahead = tsb.fit("y ~ trend", walk).forecast(2, noise=False)
    assert "too narrow" in ahead.attrs["notes"][0]
    assert "look integrated" in str(ahead)
    assert "look integrated" in str(ahead.round(1))
    assert "look integrated" in ahead._repr_html_()
    assert not tsb.fit("y ~ trend", walk, errors=(0, 1, 0)).forecast(2).attrs["notes"]


@pytest.mark.parametrize(
    ("terms", "call", "message"),
    [
        ("1", lambda f: f.forecast(0), "from 1 to 10,000"),
        ("1", lambda f: f.forecast(2, alpha=95), "alpha"),
        ("1", lambda f: f.forecast(2, original_units=True), "undoes a logarithm"),
        ("1", lambda f: f.noise, "errors="),
        ("x", lambda f: f.forecast(2), "future values of x with predict"),
        ("x", lambda f: f.predict({"X": [1.0]}), "no column 'x'"),
        ("x", lambda f: f.predict({"x": [1.0, np.nan, 2.0]}), "no value for 2007-02"),
        ("x", lambda f: f.predict({"x": ["high"]}), "not a number"),
        ("x", lambda f: f.predict({"x": [1j]}), "not real numbers"),
        ("x", lambda f: f.predict({"x": []}), "from 1 to"),
        ("x", lambda f: f.predict(sample()), "84 rows of the sample itself"),
        ("log(x)", lambda f: f.predict({"x": [-1.0]}), "undefined"),
        ("C(g)", lambda f: f.predict({"g": ["d"]}), "no coefficient for 'd'"),
        ("lag(log(y))", lambda f: f.forecast(2), "plain lags"),
        ("centre(x)", lambda f: f.predict({"x": [99.0]}), "inside the sample"),
    ],
)
def test_refusals(terms, call, message):
    fit = tsb.fit(f"y ~ {terms}", sample(), context={"centre": lambda x: x - x.mean()})
    with pytest.raises(tsb.TsbreaksError, match=message):
        call(fit)


def test_a_removed_term_may_not_come_back():
    fit = tsb.fit("y ~ 0 + fixed(k)", sample().assign(k=1.0), errors=(0, 1, 0))
    with pytest.raises(tsb.TsbreaksError, match="no coefficient for fixed"):
        fit.predict({"k": [2.0]})


def test_a_pickled_fit_forecasts_in_another_process():
    fit = tsb.fit("flow ~ break(1896, level, decay=?) + lag(flow)", NILE, errors=(0, 0, 1))
    code = (
        "import pickle, sys; fit = pickle.load(sys.stdin.buffer); "
        "pickle.dump(fit.forecast(3), sys.stdout.buffer)"
    )
    output = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(fit))
    assert_allclose(pickle.loads(output), fit.forecast(3))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "errors", "ar", "ma"),
    [
        ("y ~ trend + break(obs=90) + seasonal(4)", None, [1], [1]),
        ("y ~ lag(y)", None, [1, -0.6], [1]),
        ("y ~ trend + break(obs=60, level)", (1, 0, 0), [1, -0.6], [1]),
        ("y ~ 1", (1, 1, 0), [1, -1.8, 0.8], [1]),
        ("y ~ trend", (0, 1, 1), [1, -1], [1, -0.5]),
    ],
)
def test_intervals_cover(formula, errors, ar, ma):
    rng, inside = np.random.default_rng(1), []
    for _ in range(400 if errors else 2000):  # Least squares is cheap.
        y = lfilter(ma, ar, rng.standard_normal(232))[100:]
        ahead = tsb.fit(formula, y[:120], errors=errors).forecast(12)
        inside.append((ahead["lower"] < y[120:]) & (y[120:] < ahead["upper"]))
    coverage = np.mean(inside, axis=0)[[0, 3, 11]]
    print(formula, errors, coverage)
    assert ((coverage >= 0.92) & (coverage <= 0.98)).all()
