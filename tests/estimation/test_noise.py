"""The noise model, against dense algebra written from the definitions, and in simulations."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.cli import main
from tsbreaks.estimation.noise.candidates import coarse
from tsbreaks.estimation.noise.restricted import Restricted
from tsbreaks.estimation.noise.volatility import find_spells
from tsbreaks.nulls.mixture import Mixture

NILE, ANNUAL = tsb.datasets.load("nile"), tsb.datasets.load("nelson_plosser")
BROKEN, SLOPE = "y ~ trend + break(obs=60)", "break(obs=60)[slope]"


def shocks(seed, nobs=120):
    return np.random.default_rng(seed).standard_normal(nobs)


def arma(seed, roots=(), theta=0.0, nobs=120):
    return lfilter([1, theta], np.poly(roots), shocks(seed, nobs + 100))[100:]


def flat(thing):
    return " ".join(str(thing).split())


def covariance(process, nobs):
    """From the moving-average form. A unit root sums the changes, from any level."""
    psi = lfilter(process.ma, process.ar, np.eye(1, 20_000)[0])
    stationary = toeplitz([psi[h:] @ psi[: len(psi) - h] for h in range(nobs)])
    sums = np.tri(nobs) if len(process.delta) > 1 else np.eye(nobs)
    return sums @ stationary @ sums.T


def test_the_restricted_likelihood_and_gls_are_those_of_the_definition():
    t, y = np.arange(40.0), arma(0, [0.7], nobs=40)
    x = np.array([np.ones(40), t, t > 15])
    noises = coarse().at(np.r_[0, 7:600:13])
    fits = Restricted(np.vstack([x, y]), 0, np.ones(40)).fits(noises)
    logs, (estimates, roots) = fits.log_likelihood(40), fits.estimates()
    assert 5 < noises.integrated.sum() < len(logs) - 5
    for i in range(len(logs)):
        inverse = np.linalg.inv(covariance(noises.process(i, 0), 40))
        information = x @ inverse @ x.T
        beta = np.linalg.solve(information, x @ inverse @ y)
        rss = (y - beta @ x) @ inverse @ (y - beta @ x)
        twice = np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(information)[1] - 37 * np.log(rss)
        assert logs[i] == pytest.approx(twice / 2, abs=1e-4)
        assert_allclose(estimates[i, 1:], beta[1:], atol=1e-5)
        assert_allclose(
            (roots[i] @ roots[i].T)[1:, 1:], np.linalg.inv(information)[1:, 1:], 1e-4, 1e-9
        )


def test_a_seasonal_term_and_a_changing_variance_enter_the_likelihood():
    y, scales, x = shocks(1, 30), np.repeat([2, 0.5], 15), np.ones((1, 30))
    noise = coarse().at(slice(1)).with_season(0.7)
    # The first year has its stationary variance, and each later value 0.7 of the last year's.
    mixing = np.linalg.inv(np.eye(30) - 0.7 * np.eye(30, k=-4))
    mixing *= scales / np.where(np.arange(30) < 4, np.sqrt(0.51), 1)
    inverse = np.linalg.inv(mixing @ mixing.T)
    e = y - (inverse @ y).sum() / inverse.sum()
    twice = np.linalg.slogdet(inverse)[1] - np.log(inverse.sum()) - 29 * np.log(e @ inverse @ e)
    found = Restricted(np.vstack([x, y]), 4, scales).fits(noise).log_likelihood(30)
    assert found[0] == pytest.approx(twice / 2)


def test_splitting_a_cell_keeps_its_prior_weight():
    cells = coarse()
    assert np.exp(cells.log_prior).sum() == pytest.approx(1)
    assert np.exp(cells.split().log_prior).sum() == pytest.approx(1)


def test_a_mixtures_interval_and_p_value_agree_with_its_definition():
    weights, centres, scales = np.array([[0.9, 0.1], [1, -3], [0.3, 20]])[:, :, None]
    mixture = Mixture(weights, centres, scales, 7)

    def below(x):
        return (weights * stats.t.cdf(x, 7, centres, scales)).sum()

    assert_allclose([below(end) for end in mixture.interval(0.1)], [0.05, 0.95])
    assert mixture.pvalues()[0] == pytest.approx(2 * below(0))


def test_a_spell_of_variance_is_found_and_outliers_make_none():
    spells = find_spells(shocks(0, 300) * np.repeat([1, 4, 1], 100))
    assert_allclose(spells.cuts, [100, 200], atol=5)
    assert not find_spells(shocks(0, 300) + 12 * (np.arange(300) == 50)).cuts


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.sampled_from([1e-20, -3.0, 1e15]), st.sampled_from([0.5, 1]))
def test_results_do_not_depend_on_units_or_on_the_terms_values(seed, scale, root):
    y = arma(seed, [root])
    plain = tsb.fit(BROKEN, y, errors="auto")
    moved = tsb.fit(BROKEN, scale * (y + 1000 + 2 * np.arange(120)), errors="auto")
    assert moved.noise.order == plain.noise.order
    assert moved.pvalues[SLOPE] == pytest.approx(plain.pvalues[SLOPE], rel=1e-3)
    assert_allclose(moved.forecast(3)["se"], abs(scale) * plain.forecast(3)["se"], rtol=1e-3)


@pytest.mark.parametrize(
    ("roots", "theta", "order"),
    [([0.5], 0, (1, 0, 0)), ([1], -0.5, (0, 1, 1)), ([1, 0.6], 0, (1, 1, 0))],
)
def test_in_a_long_series_it_is_the_true_model(roots, theta, order):
    y = arma(0, roots, theta, 3000)
    auto, stated = (tsb.fit("y ~ trend", y, errors=e) for e in ("auto", order))
    assert auto.noise.order == order
    assert_allclose(auto.params, stated.params, atol=0.2 * stated.bse.max(), rtol=0.01)
    assert_allclose(auto.bse, stated.bse, rtol=0.15)
    assert_allclose(auto.forecast(5)["se"], stated.forecast(5)["se"], rtol=0.02)


def test_seasons_and_a_change_of_variance_are_named():
    e = shocks(0, 200) * np.repeat([4, 1], 100)
    y = pd.Series(
        lfilter([1], [1, 0, 0, 0, -0.7], e), pd.period_range("1950Q1", periods=200, freq="Q")
    )
    fit = tsb.fit("y ~ trend", y.rename("y"), errors="auto")
    assert fit.noise.order == (0, 0, 0, 1, 0, 0, 4)
    assert "a seasonal AR term at lag 4" in flat(fit)
    assert "falls 3." in flat(fit) or "falls 4." in flat(fit)
    assert fit.forecast(1)["se"].item() == pytest.approx(1, abs=0.25)


def test_a_full_set_of_seasons_without_an_intercept_gives_the_same_model():
    data = tsb.datasets.load("uk_road_casualties")
    one, other = (
        tsb.fit(f"log(drivers) ~ {start} + trend + seasonal(12)", data, errors="auto")
        for start in "10"
    )
    assert_allclose(one.tidy().loc["trend"], other.tidy().loc["trend"], rtol=1e-5)
    assert_allclose(one.forecast(3), other.forecast(3), rtol=1e-6)


def test_a_jump_in_a_walk_is_dated_under_the_noise():
    walks = [shocks(seed).cumsum() + 6 * (np.arange(120) > 30) for seed in range(10)]
    plain, auto = ([tsb.fit("y ~ break(?)", y, errors=e) for y in walks] for e in (None, "auto"))
    assert sum(fit.break_dates == (30,) for fit in plain) <= 6
    assert sum(fit.break_dates == (30,) for fit in auto) >= 9
    assert np.isnan(auto[0].pvalues["break(?)"])


def test_the_summary_leads_with_what_allows_for_the_noise():
    y = shocks(0).cumsum()
    fit, auto = tsb.fit(BROKEN, y), tsb.fit(BROKEN, y, errors="auto")
    first, second = (line.split() for line in str(fit).splitlines() if line.startswith(SLOPE))
    assert_allclose(np.array(first[1:], float), auto.tidy().loc[SLOPE].iloc[[0, 1, 4, 5, 3]], 2e-3)
    assert float(second[-1]) == pytest.approx(fit.params[SLOPE], rel=1e-3)
    assert "a random walk" in flat(fit)
    assert "drop1() may disagree" in flat(fit)
    assert f"{fit.tvalues[SLOPE]:.2f}" in str(fit.summary(classical=True))
    assert f"{fit.tvalues[SLOPE]:.2f}" not in str(fit)
    pd.testing.assert_frame_equal(fit.forecast(3).to_frame(), auto.forecast(3).to_frame())
    assert str(pickle.loads(pickle.dumps(auto))) == str(auto)


def test_json_keeps_the_textbook_table_and_adds_the_other():
    blocks = json.loads(tsb.fit(BROKEN, shocks(1).cumsum()).to_json())["blocks"]
    tables = [block["headers"] for block in blocks if block.get("headers", [""])[0] == "Term"]
    assert tables[0] == ["Term", "Coefficient", "Std. error", "t", "p-value"]
    assert tables[1][:2] == ["Term", "Estimate"]


def test_white_residuals_keep_the_textbook():
    fit = tsb.fit("flow ~ break(1898)", NILE)
    assert str(fit) == str(fit.summary(classical=True))
    pd.testing.assert_frame_equal(fit.forecast(2), fit.forecast(2, noise=False))


def test_integrated_regressors_get_no_p_values_and_a_pointer():
    text = flat(tsb.fit("log(wages) ~ log(cpi)", ANNUAL))
    assert "Std. error" not in text
    assert 'method="fmols"' in text


def test_a_lag_of_the_response_keeps_its_coefficients():
    assert "Std. error" in str(tsb.fit("y ~ lag(y)", arma(0, [0.6])))
    short = tsb.fit("y ~ lag(y)", arma(0, [0.65 + 0.5j, 0.65 - 0.5j]))
    assert "Std. error" not in str(short)
    assert "further lags" in flat(short)


def test_a_forecast_starts_where_the_series_stands():
    fit, last = tsb.fit("log(cpi) ~ trend", ANNUAL), np.log(ANNUAL["cpi"].iloc[-1])
    assert abs(fit.forecast(1)["mean"].item() - last) < 0.06
    assert abs(fit.forecast(1, noise=False)["mean"].item() - last) > 0.2


def test_a_cointegrating_regression_continues_its_residuals():
    x = shocks(0, 201).cumsum()
    data = pd.DataFrame({"x": x, "y": 2 * x + arma(1, [0.7], nobs=201)})
    fit = tsb.fit("y ~ x", data[:200], method="fmols")
    gap = fit.predict(data[200:])["mean"] - fit.predict(data[200:], noise=False)["mean"]
    e = (data["y"][:200] - fit.model.design @ fit.params).to_numpy()
    assert gap.item() == pytest.approx(e[1:] @ e[:-1] / (e[:-1] @ e[:-1]) * e[-1], rel=0.25)


@pytest.mark.parametrize("errors", ["auto", "local-level"])
def test_too_little_is_refused_and_the_summary_falls_back(errors):
    with pytest.raises(tsb.TsbreaksError, match="takes 12 observations"):
        tsb.fit("y ~ trend", shocks(0, 9), errors=errors)
    with pytest.raises(tsb.TsbreaksError, match="fitted exactly"):
        tsb.fit("y ~ trend", np.arange(30.0), errors=errors)
    fit = tsb.fit("y ~ trend", shocks(0, 9))
    assert "Std. error" in str(fit)
    assert "on trust" in flat(fit)
    assert "to be white" in flat(fit.forecast(1))


def test_compare_ranks_formulas_that_are_not_nested():
    comparison = tsb.compare(["flow ~ trend", "flow ~ break(1898)"], NILE)
    assert "BIC prefers (2)" in comparison.conclusion
    text = str(comparison)
    assert text.index("Conclusion") < text.index("BIC, any noise") < text.index("Coefficient")
    assert "AIC" not in text


def test_compare_shows_an_f_test_only_where_it_holds():
    assert "Nested models" in str(tsb.compare(["flow ~ 1", "flow ~ break(1898)"], NILE))
    walk = tsb.compare(["y ~ 1", "y ~ trend"], shocks(0).cumsum())
    assert "Nested models" not in str(walk)
    assert len(walk.f_tests()) == 1
    assert "Nested models" in walk.to_csv()


def test_the_criterion_of_a_stated_noise_is_that_of_the_changes():
    y = NILE["flow"].to_numpy(float)
    fits = [tsb.fit("flow ~ 1", NILE, errors=e) for e in (None, (0, 1, 0))]
    changes = np.diff(np.eye(100), axis=0)
    expected = [
        stats.multivariate_normal(cov=cov).logpdf(np.diff(y))
        for cov in (y.var(ddof=1) * changes @ changes.T, np.mean(np.diff(y) ** 2) * np.eye(99))
    ]
    found = tsb.compare(fits).to_frame().loc["bic_own_noise"].to_numpy(float)
    assert_allclose(found, -2 * np.array(expected))


def test_the_command_has_both_tables(capsys):
    for flags, shown in ([], "Likeliest noise"), (["--classical"], "Coefficient"):
        assert main(["nile", "flow ~ trend", "--test", "adf", *flags]) == 0
        assert shown in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("roots", "theta"), [([], 0), ([0.9], 0), ([1], 0), ([1], -0.5), ([1, 0.7], 0), ([1, 1], 0)]
)
@pytest.mark.parametrize("sd", [1, 3])
def test_intervals_and_forecasts_cover(roots, theta, sd):
    covered = []
    for seed in range(200):
        e = shocks(seed, 232) * np.where(np.arange(232) < 140, sd, 1)
        y = lfilter([1, theta], np.poly(roots), e)[100:] + 0.1 * np.arange(132)
        fit = tsb.fit(BROKEN, y[:120], errors="auto")
        lower, upper = fit.forecast(12).iloc[-1][["lower", "upper"]]
        covered.append([fit.pvalues[SLOPE] > 0.05, lower < y[-1] < upper])
    assert np.mean(covered, axis=0).min() >= 0.89


@pytest.mark.slow
@pytest.mark.parametrize(("roots", "slope"), [([], 0.04), ([0.5], 0.09), ([1], 0.6)])
def test_a_true_change_of_slope_is_found(roots, slope):
    kink = slope * np.maximum(np.arange(120) - 59, 0)
    fits = (tsb.fit(BROKEN, arma(seed, roots) + kink, errors="auto") for seed in range(100))
    assert np.mean([fit.pvalues[SLOPE] < 0.05 for fit in fits]) > 0.7


@pytest.mark.slow
def test_the_criterion_seldom_prefers_a_false_break_in_a_walk():
    def prefers_break(y):
        comparison = tsb.compare(["y ~ trend", BROKEN], y)
        small, large = comparison.to_frame().loc["bic_any_noise"]
        return large < small - 2

    assert np.mean([prefers_break(arma(seed, [1])) for seed in range(100)]) <= 0.08


def test_rare_counts_keep_their_mean():
    counts = np.random.default_rng(42).poisson(0.15, 200)
    assert tsb.fit("y ~ 1", counts, errors="auto").params["Intercept"] == pytest.approx(
        counts.mean(), 0.05
    )


LOUD_END = shocks(1, 200) * np.repeat([1, 5], [170, 30])


def test_a_loud_spell_is_neither_autocorrelation_nor_outliers():
    fit = tsb.fit("y ~ 1", LOUD_END)
    assert "leaves some autocorrelation" not in flat(fit)
    assert "Calm spells get the most weight" in flat(fit)
    assert not fit.find_outliers().dates
    spiked = tsb.fit("y ~ 1", LOUD_END + 15 * (np.arange(200) == 50))
    assert spiked.find_outliers().dates == (50,)


def test_the_wald_test_agrees_with_the_interval():
    fit = tsb.fit("y ~ trend", arma(0, [0.7]), errors="auto")
    for end in fit.conf_int().loc["trend"]:
        assert fit.wald_test(f"trend = {end:.10f}").pvalue == pytest.approx(0.05, abs=0.02)


def test_beside_integrated_regressors_predictions_use_the_printed_coefficients():
    fit = tsb.fit("log(wages) ~ log(cpi)", ANNUAL)
    low, high = (fit.predict({"cpi": [x]})["mean"].item() for x in (100, 200))
    assert high - low == pytest.approx(fit.params["log(cpi)"] * np.log(2))


def test_an_intercept_that_a_unit_root_removes_is_still_told():
    assert "If the noise is stationary after all, Intercept is 9" in flat(tsb.fit("flow ~ 1", NILE))
