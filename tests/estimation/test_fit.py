"""Least squares, its summary, and comparisons."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import tsbreaks as tsb

MAIN = "log10(drivers) ~ trend + break(1981-12) + seasonal(12)"
ATTRIBUTES = "params bse tvalues pvalues resid fittedvalues nobs rsquared rsquared_adj llf aic bic"


def peer(fit, **options):
    return sm.OLS(fit.model.response, fit.model.design).fit(**options)


@pytest.mark.parametrize("formula", [MAIN, "drivers ~ 0 + kms", "drivers ~ break(1974) * log(kms)"])
def test_ols_agrees_with_statsmodels(formula, road):
    fit = tsb.fit(formula, road)
    other = peer(fit)
    for name in [*ATTRIBUTES.split(), "df_resid"]:
        assert_allclose(getattr(fit, name), getattr(other, name), rtol=1e-7, atol=1e-10)
    assert_allclose(fit.conf_int(0.1), other.conf_int(0.1), rtol=1e-7)
    assert_allclose(fit.cov_params(), other.cov_params(), rtol=1e-6, atol=1e-14)


@pytest.mark.parametrize("lags", [0, 6, 40])
def test_hac_agrees_with_statsmodels(lags, road):
    fit = tsb.fit(MAIN, road, cov="hac", lags=lags)
    other = peer(fit, cov_type="HAC", cov_kwds={"maxlags": lags})
    assert_allclose(fit.bse, other.bse, rtol=1e-7)
    assert_allclose(fit.pvalues, other.pvalues, atol=1e-9)


@pytest.mark.parametrize("cov", ["ols", "hac"])
def test_wald_agrees_with_statsmodels(cov, road):
    hac = cov == "hac"
    fit = tsb.fit(MAIN, road, cov=cov, lags=4 if hac else None)
    other = peer(fit, **{"cov_type": "HAC", "cov_kwds": {"maxlags": 4}} if hac else {})
    text = "break(1981-12)[level] = 0.01, trend + break(1981-12)[slope] = 0"
    ours, theirs = fit.wald_test(text), other.wald_test(text, scalar=True)
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trnd = 0", "Did you mean 'trend'"),
        ("trend = 0, trend = 1", "contradict"),
        (3, "as text"),
        ("", "as text"),
    ],
)
def test_bad_restrictions(text, message, road):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(MAIN, road).wald_test(text)


def test_an_estimated_date_is_not_tested_as_known(nile):
    fit = tsb.fit("flow ~ break(?)", nile)
    assert fit.pvalues.isna().tolist() == [False, True]
    assert "1898 | 1899 (estimated)" in str(fit)
    assert fit.aic == pytest.approx(tsb.fit("flow ~ break(1898)", nile).aic + 2)
    with pytest.raises(tsb.TsbreaksError, match="estimated"):
        fit.wald_test("break(?) = 0")


def test_regressors_far_from_zero_or_at_any_scale(road):
    plain = tsb.fit("drivers ~ trend(2) + kms", road)
    moved = tsb.fit("I(drivers * 1e12) ~ trend(2) + I(kms * 1e-9 + 1e3)", road)
    assert_allclose(moved.tvalues.iloc[1:], plain.tvalues.iloc[1:], rtol=1e-6)


def test_regimes_of_a_known_path():
    t = np.arange(1, 121)
    growth = np.cumsum(np.where(t <= 60, 0.01, 0.002)) + 0.5 * (t > 60)
    y = np.exp(growth + np.random.default_rng(0).normal(0, 1e-6, 120))
    data = pd.Series(y, pd.period_range("2000-01", periods=120, freq="M"))
    for function in ("log", "log10"):
        table = tsb.fit(f"{function}(y) ~ trend + break(2004-12)", data).regimes()
        assert_allclose(table["growth"], np.expm1([0.12, 0.024]), rtol=1e-4)
    table = tsb.fit("log(y) ~ trend + break(2004-12)", data).regimes()
    assert table["end"].astype(str).tolist() == ["2004-12", "2009-12"]
    assert_allclose(table[["level", "slope"]], [[0.01, 0.01], [1.102, 0.002]], rtol=1e-3)
    assert "growth" not in tsb.fit("y ~ trend", data).regimes()


def test_components_add_up(road):
    fit = tsb.fit(f"{MAIN} + pulse(1974-01) + log(kms)", road)
    parts = fit.components()
    assert list(parts) == ["trend", "seasonal", "outliers", "regressors", "remainder"]
    assert_allclose(parts.sum(axis=1), fit.model.response)
    assert_allclose(parts["remainder"], fit.resid, atol=1e-10)
    assert parts["seasonal"].iloc[:12].sum() == pytest.approx(0, abs=1e-12)


def test_summary_reads_in_80_columns(road):
    fit = tsb.fit(MAIN, road)
    text = str(fit.summary(classical=True))
    assert str(fit) == str(fit.summary())
    assert max(map(len, str(fit).splitlines())) <= 80
    for part in (MAIN, "1969-01 to 1984-12", "1981-12 | 1982-01", "-7.1%", "11 not shown", "Ljung"):
        assert part in text
    assert "seasonal(12)[Nov]" in str(fit.summary(seasonals=True))
    long = tsb.fit(f"drivers ~ `{'k' * 150}`", road.rename(columns={"kms": "k" * 150}))
    for shown in (fit, long, fit.unit_root_test(), tsb.compare([fit, long] * 4)):
        assert max(map(len, str(shown).splitlines())) <= 80
        assert "accept" not in str(shown).lower()


def test_results_do_not_share_memory_with_the_fit(nile):
    fit = tsb.fit("flow ~ trend", nile)
    before = fit.stationarity_test().statistic, fit.aic, fit.params["trend"]
    for values in (fit.params, fit.resid, fit.model.response, fit.model.design):
        values.iloc[-1] = 1e6
    assert (fit.stationarity_test().statistic, fit.aic, fit.params["trend"]) == before


def test_comparison(road):
    fits = [tsb.fit("log(drivers) ~ trend + seasonal(12)", road)]
    fits.append(fits[0].update(". ~ . + break(1983-01)"))
    table = tsb.compare(fits)
    frame = table.to_frame()
    assert frame.loc["aic"].tolist() == [fit.aic for fit in fits]
    assert frame.loc["trend (se)", "(2)"] == fits[1].bse["trend"]
    assert frame.loc["unit_root_pvalue", "(2)"] == fits[1].unit_root_test().pvalue
    statistic, pvalue, _ = peer(fits[1]).compare_f_test(peer(fits[0]))
    assert_allclose(table.f_tests()[["statistic", "pvalue"]], [[statistic, pvalue]])
    assert str(tsb.compare([fit.formula for fit in fits], road)) == str(table)


@pytest.mark.parametrize(
    ("other", "note"),
    [
        ("log(flow) ~ trend", "responses differ"),
        ("diff(flow) ~ trend", "samples differ"),
        ("flow ~ break(?)", "not valid for an estimated date"),
    ],
)
def test_comparison_says_what_is_not_comparable(other, note, nile):
    table = tsb.compare({"a": "flow ~ 1", "b": other}, nile)
    assert any(note in text for text in table.notes)
    assert table.f_tests().empty


def test_datasets_carry_their_credit():
    for name, row in tsb.datasets.catalogue().iterrows():
        data = tsb.datasets.load(name)
        assert isinstance(data.index, pd.PeriodIndex)
        assert data.attrs["credit"] == row["credit"]
    assert str(tsb.datasets.load("us_real_interest").index[-1]) == "1986Q3"
