"""A test that does not suit the formula, or an option that does not suit the test, is refused."""

import pytest
from oracles import walks

import tsbreaks as tsb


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
