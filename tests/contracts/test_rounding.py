"""Rounding error is never taken for data: a statistic ignores the units, or is refused."""

import numpy as np
import pandas as pd
import pytest
from everything import TESTS
from oracles import walks

import tsbreaks as tsb

T = np.arange(100)
YEARS = pd.period_range("1871", periods=100, freq="Y")
E = np.random.default_rng(0).standard_normal(100)
X = walks(100, 1)["x"].to_numpy()
AWKWARD = {
    "a closed season": np.where(T % 4 == 2, 0, 50 + 5 * E),
    "a peg at the end": 50 + np.where(T < 55, E, 0).cumsum(),
    "a crawl, then a float": 100 + 0.37 * T + np.where(T < 55, 0, E).cumsum(),
    "tied to x at first": 3 + 2 * X + np.where(T < 55, 0, E),
    "moves only at the end": np.append(np.ones(97), [2, 2.5, 2.2]),
}
UNITS = [(1, float), (7.3, float), (1.1, "float32")]


def assert_ignores_units(statistic):
    """``statistic`` takes a function that changes the units and the precision."""
    values = []
    for scale, dtype in UNITS:
        try:
            values.append(statistic(lambda y, s=scale, d=dtype: (s * y).astype(d)))
        except tsb.TsbreaksError:
            values.append(np.nan)
    np.testing.assert_allclose(values, values[0], rtol=2e-3, atol=1e-3)


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize("kind", AWKWARD)
def test_every_test(name, kind):
    terms, call = TESTS[name]

    def statistic(convert):
        data = pd.DataFrame({"y": convert(AWKWARD[kind]), "x": X}, YEARS)
        return call(tsb.fit(f"y ~ {terms}", data)).statistic

    assert_ignores_units(statistic)


def shares(count=4):
    sizes = np.exp(0.05 * walks(100, 2, " ".join("abcdef"[:count])))
    return sizes.div(sizes.sum(axis=1), axis=0)


PANELS = {
    "shares": shares(),
    "demeaned": walks(100).sub(walks(100).mean(axis=1), axis=0),
    "a pegged unit": walks(100).assign(w=AWKWARD["a peg at the end"]),
    "copies": pd.DataFrame({"a": X, "b": 2 * X, "c": X + 1}),
}


@pytest.mark.parametrize("method", ["ips", "fisher", "llc", "cips", "hadri", "cd"])
@pytest.mark.parametrize("kind", PANELS)
def test_every_test_of_a_panel(method, kind):
    def statistic(convert):
        panel = tsb.fit_panel("~ 1", convert(PANELS[kind]))
        other = {"hadri": panel.stationarity_test, "cd": panel.dependence_test}.get(method)
        test = other(lags=1) if other else panel.unit_root_test(method, lags=1, draws=200)
        return test.statistic

    assert_ignores_units(statistic)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (shares(), "mean has no shocks"),
        (shares().round(4), "mean has no shocks"),
        (PANELS["demeaned"], "mean has no shocks"),
        (PANELS["copies"], "same series as a, b, c"),
    ],
)
def test_cips_names_what_is_wrong_with_the_mean(data, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit_panel("~ 1", data).unit_root_test("cips")


def accounts():
    data = 100 + walks(100)
    return data.assign(net=data["x"] - data["z"], stock=500 + (data["x"] - 100).cumsum())


@pytest.mark.parametrize("dtype", [float, "float32"])
@pytest.mark.parametrize(
    ("call", "formula", "data", "message"),
    [
        (tsb.fit, "net ~ x + z", accounts(), "fitted exactly"),
        (tsb.fit, "y ~ x + z + net", accounts(), "collinear.*x, z, net"),
        (tsb.fit, "y ~ a + b + c", shares(3).assign(y=E), "collinear"),
        (tsb.fit_system, "y + net + x + z ~ 1", accounts(), "among net, x, z,"),
        (tsb.fit_system, "y + stock + x ~ 1", accounts(), "among stock, x,"),
        (tsb.fit_system, "a + b + c ~ 1", shares(3), "among a, b, c,"),
    ],
)
def test_an_identity_is_refused_at_any_precision(call, formula, data, message, dtype):
    with pytest.raises(tsb.TsbreaksError, match=message):
        call(formula, data.astype(dtype))


def test_so_it_is_in_a_system_of_rounded_shares():
    with pytest.raises(tsb.TsbreaksError, match="up to rounding"):
        tsb.fit_system("a + b + c ~ 1", shares(3).round(4))


def test_single_precision_alone_changes_nothing():
    ranks = (tsb.fit_system("y + x + z ~ 1", accounts().astype(d)) for d in (float, "float32"))
    first, second = (system.rank_test().tests[0].statistic for system in ranks)
    assert second == pytest.approx(first, rel=1e-4)


def test_a_closed_season_is_left_out():
    data = pd.Series(AWKWARD["a closed season"], pd.period_range("1990Q1", periods=100, freq="Q"))
    found = tsb.fit("y ~ seasonal(4)", data).seasonal_stationarity_test(form="dummy", draws=200)
    assert list(found.tests) == ["Q1", "Q2", "Q4", "joint"]
    assert "never varies in season Q3" in " ".join(found.tests["joint"].notes)


def test_the_windows_of_a_peg_are_skipped():
    result = tsb.fit("y ~ 1", AWKWARD["a peg at the end"]).unit_root_test(
        "rolling", lags=0, draws=200
    )
    # The last change is in row 54, and a window of 33 rows needs two of them.
    assert result.details["path"].dropna().index[-1] == 53 + 32
    assert "fitted exactly" in " ".join(result.notes)


@pytest.mark.parametrize("response", ["diff(y)", "diff(log(y))"])
def test_windows_on_the_changes_of_a_crawl(response):
    y = AWKWARD["a crawl, then a float"]
    y = np.exp(y / 40) if "log" in response else y

    def statistic(convert):
        fit = tsb.fit(f"{response} ~ 1", pd.DataFrame({"y": convert(y)}))
        return fit.unit_root_test("rolling", draws=200).statistic

    assert_ignores_units(statistic)


def test_an_identity_inside_the_formula_is_refused():
    data = pd.DataFrame({"x": 100 + X, "z": 50 + E.cumsum()}).eval("y = x + z")
    with pytest.raises(tsb.TsbreaksError):
        tsb.fit("I(y - x - z) ~ 1", data).unit_root_test()


def test_cips_refuses_a_mean_that_is_a_line():
    with pytest.raises(tsb.TsbreaksError, match="mean has no shocks"):
        tsb.fit_panel("~ 1", PANELS["demeaned"].add(T, axis=0)).unit_root_test("cips")


def test_closed_seasons_have_a_null_distribution_of_their_own():
    def critical(closed):
        y = pd.DataFrame({"y": np.where(np.isin(T % 4, closed), 0, 50 + 5 * E)})
        result = tsb.fit("y ~ seasonal(4)", y).seasonal_stationarity_test(form="dummy", draws=500)
        return result.tests["joint"].critical_values[0.05]

    assert critical([0, 2]) < critical([2]) < critical([])
