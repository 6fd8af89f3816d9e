"""Awkward inputs, and the answer that each must get from every test."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from everything import TESTS
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import walks

import tsbreaks as tsb

every_test = pytest.mark.parametrize("name", TESTS)
MONTHLY = "log(drivers) ~ trend + break(1981-12) + seasonal(12)"


@pytest.fixture(scope="module")
def river(nile):
    return pd.DataFrame({"y": nile["flow"], "x": walks(100)["x"].to_numpy()})


def run(name, data):
    terms, call = TESTS[name]
    return call(tsb.fit(f"y ~ {terms}", data))


def assert_same(a, b):
    assert (a.statistic, a.pvalue) == pytest.approx((b.statistic, b.pvalue), rel=1e-5)
    assert (a.lags, a.break_dates, a.nobs) == (b.lags, b.break_dates, b.nobs)


@every_test
def test_level_and_units_do_not_matter(name, river):
    plain, y = run(name, river), river["y"]
    for changed in (y + 1e9, y * 1e12, y * 1e-18):
        assert_same(run(name, river.assign(y=changed)), plain)


# In an innovational form a break enters the dynamics; the others test the terms themselves.
# A search may take or leave a term. An ARDL model may give x fewer lags than y.
@pytest.mark.parametrize(
    "name",
    sorted(
        set(TESTS)
        - {"perron io", "phi3", "term:lr", "wald:wald", "unit_root:search", "cointegration:bounds"}
        - {"symmetry:long-run", "symmetry:short-run"}
    ),
)
@given(st.integers(0, 1000))
@settings(max_examples=3)
def test_the_formulas_own_terms_do_not_matter(name, river, seed):
    design = tsb.Model(f"y ~ {TESTS[name][0]}", river).design
    design = design.loc[:, ["?" not in column and "breaks" not in column for column in design]]
    added = design @ np.random.default_rng(seed).normal(0, 1000, design.shape[1])
    assert_same(run(name, river.assign(y=river["y"] + added)), run(name, river))


@every_test
def test_one_distribution_gives_p_values_and_critical_values(name, river):
    result = run(name, river)
    law = result.null_distribution
    tail = {"lower": law.cdf, "upper": law.sf, "both": lambda x: 2 * law.sf(abs(x))}[result.tail]
    assert list(result.critical_values) == [0.01, 0.05, 0.10]
    for level, critical in result.critical_values.items():
        assert tail(critical) == pytest.approx(level)
    assert 0 < result.pvalue == pytest.approx(tail(result.statistic))
    assert result.reject(0.2) == (result.pvalue < 0.2)
    assert "accept" not in str(result).lower()
    assert max(map(len, str(result).splitlines())) <= 80
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["pvalue"] == result.pvalue
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@every_test
def test_order_and_missing_ends_do_not_matter(name, river):
    longer = river.reindex(pd.period_range("1860", "1975", freq="Y")).sample(frac=1, random_state=0)
    assert_same(run(name, longer), run(name, river))


@every_test
@pytest.mark.parametrize(
    "values",
    [
        [1, 3, 2, 5, 4],
        [0] * 9 + [1],
        [0, 0, 0, 2, 0, 0, 0, 0, 1, 0],
        [1, -1] * 20,
        [0] * 30 + [1] * 30,
    ],
    ids=["five", "last", "zeros", "alternating", "step"],
)
def test_degenerate_series_give_a_number_or_our_error(name, values):
    terms, call = TESTS[name]
    terms = terms.replace("1898", "obs=3").replace("1913", "obs=2")
    data = {"y": values, "x": walks(len(values))["x"]}
    try:
        result = call(tsb.fit(f"y ~ {terms}", data))
    except tsb.TsbreaksError:
        return
    assert np.isfinite(result.statistic)
    assert 0 < result.pvalue <= 1
    assert result.notes or len(values) > 10


def test_p_values_are_not_clipped(nile):
    law = tsb.fit("flow ~ 1", nile).stationarity_test().null_distribution
    assert 0 < law.sf(3) < 1e-6
    assert 0.99 < law.sf(0.02) < 1
    assert "<0.0001" in str(tsb.fit("y ~ 1", walks(500)).stationarity_test(lags=2))


@pytest.mark.parametrize(
    ("terms", "y"),
    [
        ("1", np.full(50, 0.1)),
        ("trend", 1e9 + 0.3 * np.arange(50)),
        ("break(?)", np.arange(50) // 25),
    ],
)
def test_nothing_is_left_to_test(terms, y):
    with pytest.raises(tsb.TsbreaksError, match="nothing is left to test"):
        tsb.fit(f"y ~ {terms}", y)


def test_trimmed_ends_are_noted(nelson_plosser):
    fit = tsb.fit("log(real_gnp) ~ trend + break(1929)", nelson_plosser)
    assert (fit.nobs, fit.model.design["trend"].iloc[0]) == (62, 1)
    assert fit.model.design.loc["1929":"1930", "break(1929)[level]"].tolist() == [0, 1]
    assert "49 at the start" in fit.unit_root_test().notes[0]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.nan, 'missing at 1975-03.*missing="drop"'),
        (np.inf, "infinite or undefined at 1975-03"),
        (0, r"at 1975-03 \(drivers = 0.0\).*positive"),
        (-5, r"at 1975-03 \(drivers = -5.0\)"),
    ],
)
def test_bad_values_are_named_by_date(value, message, road):
    data = road.astype(float)
    data.loc["1975-03", "drivers"] = value
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(MONTHLY, data)


def test_a_skipped_month(road):
    data = road.drop(pd.Period("1975-03"))
    with pytest.raises(tsb.TsbreaksError, match="skip 1975-03"):
        tsb.fit(MONTHLY, data)
    fit = tsb.fit(MONTHLY, data, missing="drop")
    assert "dropped" in fit.notes[0]
    assert fit.model.design.loc["1975-04", "seasonal(12)[Apr]"] == 1


def test_empty_days_are_holidays():
    y = pd.Series(walks(60)["y"].to_numpy(), pd.bdate_range("2020-01-01", periods=60))
    holiday = y.mask(y.index == "2020-01-20")
    fit = tsb.fit("diff(y) ~ 1", holiday)
    assert "holidays" in fit.notes[0]
    assert fit.model.response.equals(holiday.dropna().diff().iloc[1:])


def test_repeated_dates(road):
    with pytest.raises(tsb.TsbreaksError, match=r"1969-05 occurs more than once\. Keep one"):
        tsb.fit(MONTHLY, pd.concat([road, road.iloc[[4]]]))
    panel = pd.concat([road[["petrol_price"]].assign(land=land) for land in "ab"])
    with pytest.raises(tsb.TsbreaksError, match=r"screen\(formula, data, by='land'\)"):
        tsb.fit("petrol_price ~ 1", panel)


def as_polars(data):
    polars = pytest.importorskip("polars")
    return polars.from_pandas(data.to_timestamp().reset_index()).cast({"date": polars.Date})


def as_arrow(data):
    pytest.importorskip("pyarrow")
    return data.to_timestamp().reset_index().convert_dtypes(dtype_backend="pyarrow")


@pytest.mark.parametrize(
    "convert",
    [
        lambda data: data.to_timestamp(),
        lambda data: data.to_timestamp(how="end"),
        lambda data: data.to_timestamp().tz_localize("Asia/Tokyo"),
        lambda data: data.set_axis(data.index.astype(str)),
        lambda data: data.reset_index().astype({"date": str}),
        lambda data: data.to_timestamp().reset_index().iloc[::-1],
        lambda data: data.convert_dtypes(),
        lambda data: data.astype(object),
        lambda data: data["drivers"],
        as_arrow,
        as_polars,
    ],
)
def test_containers_and_dates_do_not_matter(convert, road):
    fit, plain = tsb.fit(MONTHLY, convert(road)), tsb.fit(MONTHLY, road)
    assert fit.params.equals(plain.params)
    assert_same(fit.stationarity_test(), plain.stationarity_test())


@pytest.mark.parametrize("convert", [np.array, list, pd.Series, lambda y: {"y": y}])
def test_a_bare_series(convert, nile):
    fit = tsb.fit("y ~ break(obs=28)", convert(nile["flow"].tolist()))
    assert fit.aic == tsb.fit("flow ~ break(1898)", nile).aic


def test_results_keep_the_users_time_stamps(road):
    data = road.to_timestamp(how="end")
    assert tsb.fit(MONTHLY, data).resid.index.equals(data.index)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("file.csv", {}, "read_table"),
        (np.ones((9, 2)), {}, "named columns"),
        ({"y": []}, {}, "empty"),
        ({"y": ["1", "2", "n/a", "4"]}, {}, "'n/a' at 2"),
        ({"y": [1, 2, 3], "when": [1, 2, 3]}, {"time": "whn"}, "Did you mean 'when'"),
        (pd.DataFrame(np.ones((9, 2)), columns=["y", "y"]), {}, "2 columns called"),
        ({"y": np.arange(9) * 1e200}, {}, "units"),
    ],
)
def test_unusable_data(data, options, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit("y ~ 1", data, **options)


def test_a_pickled_fit_works_in_another_process(road):
    data = road.copy()
    before = data.copy()
    fit = tsb.fit(MONTHLY, data)
    pd.testing.assert_frame_equal(data, before)
    data["drivers"] = 1
    shown = "str(f) + str(f.stationarity_test()) + str(f.update('- trend')) + str(f.forecast(2))"
    code = f"import pickle, sys; f = pickle.load(sys.stdin.buffer); print(ascii({shown}))"
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(fit), capture_output=True
    )
    assert done.stdout.decode().strip() == ascii(eval(shown, {"f": tsb.fit(MONTHLY, road)}))


def test_row_numbers_out_of_order_are_not_taken_for_time(nile):
    with pytest.raises(tsb.TsbreaksError, match="unclear which order"):
        tsb.fit("y ~ 1", walks(50).iloc[::-1])
    years = nile.set_axis(range(1871, 1971)).iloc[::-1]
    assert tsb.fit("flow ~ break(1898)", years).aic == tsb.fit("flow ~ break(1898)", nile).aic
    assert tsb.screen("flow ~ 1", years.assign(river="Nile"), by="river")["start"].item() == 1871
