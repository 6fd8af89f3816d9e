"""Bai-Perron and the stability tests, against strucchange and published figures."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import positions, walks

import tsbreaks as tsb
from tsbreaks.numerics.breaks.bai_perron import argmax_cdf


@pytest.fixture
def numbered(interest):
    return tsb.fit("rate ~ 1", interest.set_axis(range(1, 104)))


def test_real_interest_rate_against_strucchange(numbered):
    # R strucchange 1.5-3: bp = breakpoints(RealInt ~ 1, h = 15); summary(bp); confint(bp)
    found = numbered.find_breaks()
    table = found.to_frame()
    rss = [1214.9218701, 644.9955178, 455.9501785, 445.1818646, 444.8797491, 449.6394855]
    bic = [555.7445201, 499.7952349, 473.3381312, 480.1458209, 489.3453559, 499.7109501]
    assert_allclose(table[["rss", "bic"]].T, [rss, bic])
    assert table["dates"][5] == (16, 31, 47, 64, 79)
    assert found.conf_int().to_numpy().tolist() == [[39, 47, 49], [77, 79, 81]]
    assert found.conf_int(0.1).to_numpy().tolist() == [[41, 47, 48], [77, 79, 80]]
    assert numbered.find_breaks(select="lwz").break_dates == (47, 79)


def test_real_interest_rate_against_bai_and_perron_2003(numbered):
    # As replicated in the vignette of the R package mbreaks.
    found = numbered.find_breaks(select="sequential", cov="hac")
    printed = [57.906, 43.014, 33.323, 24.771, 18.326, 57.906, 57.906, 33.927, 14.725, 0.033]
    assert_allclose([test.statistic for test in found.tests.values()], printed, atol=6e-4)
    assert found.break_dates == (24, 47, 79)
    assert_allclose(found.fit.regimes()["level"], [1.8236167, 0.8660848, -1.7961384, 5.6428896])
    # strucchange's confint(bp, breaks = 3, vcov = kernHAC) scales the variances a little otherwise.
    assert_allclose(found.conf_int(), [[18, 24, 35], [33, 47, 48], [77, 79, 81]], atol=1)


@pytest.mark.parametrize(
    ("terms", "printed", "error"),
    [
        ("1", [8.58, 7.22, 5.96, 4.99, 3.91, 8.88, 9.91], 0.03),
        # Not tabulated: 2,000 draws err by 2%, and a grid of 400 points for 1,000 by as much.
        pytest.param(
            "seasonal(2)",
            [11.47, 9.75, 8.36, 7.19, 5.85, 11.70, 12.81],
            0.06,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_critical_values_of_bai_and_perron_2003(terms, printed, error):
    fit = tsb.fit(f"diff(y) ~ {terms}", walks(1001))
    tests = list(fit.find_breaks(terms=["1", terms]).tests.values())
    assert_allclose([test.critical_values[0.05] for test in tests[:7]], printed, rtol=error)


def test_their_sequential_critical_values_are_powers_of_the_first_law():
    law = tsb.fit("y ~ 1", walks(1000)).stability_test().null_distribution
    found = law.ppf(0.95 ** (1 / np.arange(1, 6)))
    assert_allclose(found, [8.58, 10.13, 11.14, 11.83, 12.25], rtol=0.03)


def test_bais_law():
    # As strucchange computes it.
    found = [argmax_cdf(x, 1.5, 3.375) for x in (-8, -1, 1, 8)]
    assert_allclose(found, [0.0343666, 0.2003523, 0.5625416, 0.9005806], atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "level", "slope", "most"),
    [
        ("break(?)", 1, 0, 0.96),
        ("trend + break(?)", 1.5, 0.02, 0.98),
        ("trend + break(?, level)", 1.5, 0, 0.98),
        ("trend + break(?, slope)", 0, 0.06, 0.95),
    ],
)
def test_date_intervals_cover(terms, level, slope, most):
    since, covered = np.maximum(np.arange(1, 201) - 90, 0), []
    for seed in range(300):
        y = np.random.default_rng(seed).standard_normal(200) + level * (since > 0) + slope * since
        intervals = tsb.fit(f"y ~ {terms}", y).find_breaks(max_breaks=1).conf_int(0.1)
        covered += [low <= 89 <= high for low, _, high in intervals.to_numpy()]
    assert len(covered) > 280
    assert 0.86 <= np.mean(covered) <= most  # Whole dates, rounded outwards, add a little.


@pytest.mark.slow
def test_one_more_break_has_its_size():
    def further(seed, second):
        t = np.arange(200)
        y = np.random.default_rng(seed).standard_normal(200) + 8 * (t >= 60) + second * (t >= 130)
        return tsb.fit("y ~ 1", y).find_breaks(max_breaks=2).tests["supF(2|1)"].reject()

    assert 0.03 <= np.mean([further(seed, 0) for seed in range(1000)]) <= 0.07
    assert np.mean([further(seed, 1) for seed in range(50)]) > 0.9


def test_an_interval_is_cut_to_the_sample():
    y = np.resize([1.0, -1.0], 60) + 0.5 * (np.arange(60) >= 30)
    found = tsb.fit("y ~ 1", y).find_breaks(max_breaks=1, select="sequential", alpha=0.9)
    assert found.conf_int()[["lower", "upper"]].to_numpy().tolist() == [[0, 58]]
    assert any("cut" in note for note in found.notes)


def test_a_random_walk_draws_a_warning():
    def warned(y):
        return any("spurious breaks" in note for note in tsb.fit("y ~ 1", y).find_breaks().notes)

    assert all(warned(walks(200, seed)["y"]) for seed in range(10))
    assert not warned(walks(200)["y"].diff())


def test_a_number_chosen_in_the_formula(interest, nile):
    fit = tsb.fit("rate ~ breaks(?)", interest)
    assert fit.break_dates == (pd.Period("1972Q3"), pd.Period("1980Q3"))
    assert "BIC chose 2 breaks" in str(fit)
    assert tsb.fit("diff(flow) ~ breaks(?)", nile).break_dates == ()
    assert tsb.fit("diff(flow) ~ 1", nile).find_breaks().fit.formula == "diff(flow) ~ 1"


def test_chosen_terms_break():
    data = walks(150).diff().dropna().reset_index(drop=True)
    data["y"] += 3 * data["x"] * (data.index >= 60)
    found = tsb.fit("y ~ x", data).find_breaks(terms="x", max_breaks=2)
    assert found.fit.formula == "y ~ x + breaks(1):x"
    assert abs(positions(found)[0] - 60) <= 2


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        # R strucchange 1.5-3 on w ~ t: sctest of Fstats, efp(type = "Rec-CUSUM", "OLS-CUSUM",
        # "RE" or "Score-CUSUM"), and recresid for the CUSUM of squares.
        ("supf", 152.5919504),
        ("avef", 55.19467026),
        ("expf", 72.34582628),
        ("cusum", 1.940094911),
        ("ols-cusum", 1.508250644),
        ("fluctuation", 3.718348282),
        ("hansen", 4.42996213),
        ("cusumsq", 2.489174501),
    ],
)
def test_stability_statistics(method, expected, nelson_plosser):
    result = tsb.fit("log(real_wages) ~ trend", nelson_plosser).stability_test(method)
    assert result.statistic == pytest.approx(expected)
    path, boundary = result.details["path"], result.details["boundary"]
    assert path.index.equals(boundary.index)
    assert (path.abs() > boundary).any()


def test_stability_p_values_against_strucchange(interest):
    fit = tsb.fit("rate ~ 1", interest)
    assert fit.stability_test("cusum").pvalue == pytest.approx(0.02874494443, rel=1e-5)
    assert fit.stability_test("ols-cusum").pvalue == pytest.approx(7.360874532e-08)
    assert fit.stability_test("chow", at="1972Q3").pvalue == pytest.approx(0.9571227112)
    # Hansen's (1997) approximation, as strucchange has it
    critical = [fit.stability_test(m).critical_values[0.05] for m in ("avef", "expf")]
    assert critical == pytest.approx([2.87, 2.05], abs=0.06)


def test_nyblom_on_a_mean_is_the_stationarity_statistic(nile):
    fit = tsb.fit("flow ~ 1", nile)
    for lags in (0, 4):
        nyblom, kpss = fit.stability_test("nyblom", lags=lags), fit.stationarity_test(lags=lags)
        assert nyblom.statistic == pytest.approx(kpss.statistic)
    assert nyblom.critical_values[0.05] == pytest.approx(0.461, abs=0.04)


def test_a_trend_changes_the_ols_cusum_law(nile):
    level, trend = (tsb.fit(f"flow ~ {t}", nile).stability_test("ols-cusum") for t in (1, "trend"))
    assert level.critical_values[0.05] == pytest.approx(1.358, abs=1e-3)
    assert trend.critical_values[0.05] < 0.92


def test_recursion_starts_at_the_first_full_rank_window():
    data = walks(200)
    fit = tsb.fit("y ~ trend + break(obs=30) + x", data)
    x, y = fit.model.design.to_numpy(), data["y"].to_numpy()
    estimates = [np.linalg.lstsq(x[:t], y[:t], rcond=None)[0] for t in range(32, 201)]
    expected = [
        (y[t] - x[t] @ b) / np.sqrt(1 + x[t] @ np.linalg.solve(x[:t].T @ x[:t], x[t]))
        for t, b in zip(range(32, 200), estimates, strict=False)
    ]
    assert fit.recursive_residuals().index[0] == 32
    assert_allclose(fit.recursive_residuals(), expected, atol=1e-7)
    assert_allclose(fit.recursive_params(), estimates, atol=1e-7)
    other = tsb.fit("y ~ x + break(obs=30) + trend", data)
    assert other.stability_test("cusum").statistic == pytest.approx(
        fit.stability_test("cusum").statistic
    )


@pytest.mark.parametrize(
    ("terms", "call", "message"),
    [
        ("1", {"method": "chow"}, "needs at="),
        ("trend", {"method": "chow", "at": "obs=99"}, "can be from 1 to 97"),
        ("1", {"at": "obs=50"}, "does not apply"),
        ("trend", {"terms": "trnd"}, "Did you mean 'trend'"),
        ("seasonal(20)", {}, "needs at least 134 observations"),
        ("break(?)", {}, "find_breaks"),
        ("break(obs=98)", {"method": "cusum"}, "fewer than 5"),
    ],
)
def test_refusals(terms, call, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(f"y ~ {terms}", walks(100)).stability_test(**call)


def test_full_seasonal_dummies_hold_an_intercept():
    data = walks(101).diff()
    usual, full = (tsb.fit(f"y ~ {i} + seasonal(4)", data).find_breaks().tests for i in (1, 0))
    assert full["UDmax"].pvalue == pytest.approx(usual["UDmax"].pvalue)
