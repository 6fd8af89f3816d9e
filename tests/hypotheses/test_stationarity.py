"""The KPSS family against peers and printed tables. Sizes are in test_size.py."""

import numpy as np
import pytest
from oracles import break_columns, kpss, residuals, trend_columns, walks
from statsmodels.tsa import stattools

import tsbreaks as tsb

THESIS = "y ~ trend + break(50%)"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("terms", "code"), [("1", "c"), ("trend", "ct")])
def test_kpss_agrees_with_statsmodels(terms, code, nelson_plosser):
    for name, series in nelson_plosser.items():
        statistic, _, lags, *_ = stattools.kpss(np.log(series.dropna()), code)
        result = tsb.fit(f"log({name}) ~ {terms}", nelson_plosser).stationarity_test()
        assert (result.statistic, result.lags) == (pytest.approx(statistic), lags)


def test_kpss_agrees_with_urca_and_the_paper(nile, nelson_plosser):
    # R urca 1.3-3: ur.kpss(Nile, type = "mu", lags = "short")
    short = tsb.fit("flow ~ 1", nile).stationarity_test(lags="short")
    assert (short.statistic, short.lags, short.bandwidth) == (pytest.approx(0.9654349078), 4, 5)
    # Kwiatkowski et al. (1992), table 5
    fit = tsb.fit("log(real_gnp) ~ trend", nelson_plosser)
    assert fit.stationarity_test(lags=8).statistic == pytest.approx(0.137, abs=5e-4)


@pytest.mark.parametrize(
    ("terms", "critical"),
    [
        ("break(obs=100)", 0.37538),
        ("break(obs=500)", 0.18688),
        ("trend + break(obs=300)", 0.07889),
        ("trend + break(obs=100, slope)", 0.12716),
        ("trend + break(obs=400, slope)", 0.08643),
    ],
)
def test_critical_values_of_kurozumi_2002(terms, critical):
    result = tsb.fit(f"y ~ {terms}", walks(1000)).stationarity_test()
    assert result.critical_values[0.05] == pytest.approx(critical, abs=2e-4)


@pytest.mark.parametrize(
    ("terms", "method", "statistic", "pvalue"),
    [
        ("trend + seasonal(12)", "kpss", 0.262, 0.00375),
        ("trend + break(obs=156)", "kpss", 0.0544, 0.12305),
        ("trend + break(obs=60) + break(obs=156)", "simplified", 0.24, 0.2418),
    ],
)
def test_p_values_of_the_thesis_chapter_6(terms, method, statistic, pvalue):
    law = tsb.fit(f"y ~ {terms}", walks(420)).stationarity_test(method).null_distribution
    assert law.sf(statistic) == pytest.approx(pvalue, rel=0.015)  # Its statistics are rounded.


def test_simplified_frees_the_level_and_adds_up_the_regimes():
    data = walks(80)
    e = residuals(data["y"].to_numpy(), trend_columns(80) + break_columns(80, [30], 1, 1))
    parts = sum(np.sum(np.cumsum(part) ** 2) / len(part) ** 2 for part in (e[:30], e[30:]))
    result = tsb.fit("y ~ trend + break(obs=30, slope)", data).stationarity_test(
        "simplified", lags=0
    )
    assert result.statistic == pytest.approx(parts / np.mean(e**2))
    assert result.pvalue == pytest.approx(tsb.CramerVonMises(2, level=2).sf(result.statistic))
    assert "both change" in result.notes[0]


def test_kurozumi_tests_at_the_least_squares_date(nile):
    estimated, known = (
        tsb.fit(f"flow ~ break({d})", nile).stationarity_test() for d in ("?", 1898)
    )
    assert (estimated.name, estimated.pvalue) == ("Kurozumi", known.pvalue)
    assert "assumes that the breaks are real" in estimated.notes[-1]


def test_results_report_their_variance(nile):
    fit = tsb.fit("flow ~ 1", nile)
    result = fit.stationarity_test(lrv="plugin")
    alone = tsb.LongRunVariance("qs", bandwidth="plugin").estimate(nile["flow"])
    assert result.details["long_run_variance"] == pytest.approx(alone.variance)
    assert (result.bandwidth, result.lags) == (alone.bandwidth, None)
    assert fit.stationarity_test(lags=3).statistic == pytest.approx(kpss(fit.resid.to_numpy(), 3))


def test_notes_on_persistence():
    fit = tsb.fit("y ~ 1", walks(200))
    assert "stationarity_test('robust')" in fit.stationarity_test().notes[0]
    assert not fit.update("diff(.) ~ .").stationarity_test().notes[1:]
    robust = fit.stationarity_test("robust", boundary=0.7)
    assert robust.details["persistence"] == 0.7
    assert "root looks larger" in robust.notes[0]


def rates(tests, nobs, replications=3000, formula=THESIS, **process):
    table = tsb.simulate(formula, nobs=nobs, tests=tests, replications=replications, **process)
    return table["rejection_rate"]


@pytest.mark.parametrize(
    ("terms", "nobs", "options"),
    [
        ("trend", 30, {}),
        ("trend + break(50%)", 50, {}),
        ("trend + break(50%)", 50, {"lags": 8}),
        ("trend + break(50%)", 50, {"method": "simplified"}),
        ("trend + break(33%) + break(67%)", 100, {}),
        ("trend(5)", 150, {}),
    ],
)
def test_kpss_keeps_its_size_when_the_bandwidth_is_long_for_its_terms(terms, nobs, options):
    # The limiting distribution rejects from 17% to all of these white noises.
    found = rates({"stationarity": options}, nobs, 2000, f"y ~ {terms}", ma=[0, -0.4])
    assert 0.035 <= found.iloc[0] <= 0.09
    assert found.iloc[1] <= 0.08


def test_it_keeps_its_power_there():
    assert rates("stationarity", 62, 1000, walk=100).item() > 0.4


def test_the_p_value_at_a_long_bandwidth_is_that_of_white_noise_at_that_bandwidth():
    y = walks(60)
    result = tsb.fit("y ~ trend + break(obs=30)", y).stationarity_test()
    columns = trend_columns(60) + break_columns(60, [30], 1, 1)
    noises = np.random.default_rng(0).standard_normal((4000, 60))
    drawn = np.array([kpss(residuals(e, columns), result.lags) for e in noises])
    assert result.pvalue == pytest.approx((drawn >= result.statistic).mean(), abs=0.025)
    assert result.critical_values[0.05] == pytest.approx(np.quantile(drawn, 0.95), rel=0.05)


@pytest.mark.parametrize(
    "nobs", [100, *(pytest.param(n, marks=pytest.mark.slow) for n in (200, 500))]
)
def test_robust_keeps_its_size(nobs):
    assert rates("stationarity:robust", nobs, ar=[0, 0.2, 0.5, 0.8]).between(0.02, 0.075).all()
    assert rates("stationarity:robust", nobs, ar=(0.5, 0.2)).item() <= 0.10
    assert rates("stationarity:robust", nobs, ma=[0.4, -0.4]).max() <= 0.10


def test_robust_has_power_where_the_classical_test_only_seems_to():
    weak, strong = rates("stationarity:robust", 200, walk=[0.1, 10])
    assert weak >= 0.80
    assert strong >= 0.65
    assert rates("stationarity", 200, 500, ar=0.8).item() > 0.2


@pytest.mark.slow
def test_robust_on_a_series_longer_than_its_grid():
    assert rates("stationarity:robust", 3000, 1500, ar=[0, 0.9]).between(0.03, 0.07).all()


@pytest.mark.parametrize(
    ("method", "share", "printed"),
    [
        ("kpss", 10, [0.0567, 0.3281, 0.8692]),
        pytest.param("kpss", 50, [0.0503, 0.2153, 0.7952], marks=pytest.mark.slow),
        pytest.param("simplified", 10, [0.0532, 0.2365, 0.7840], marks=pytest.mark.slow),
        pytest.param("simplified", 50, [0.0520, 0.1709, 0.7608], marks=pytest.mark.slow),
    ],
)
def test_table_5_5_of_the_thesis(method, share, printed):
    plain = tsb.LongRunVariance(bandwidth=0.5)  # No lags, and the limiting law, as in the thesis.
    test = {"stationarity": {"method": method, "lrv": plain}}
    found = rates(test, 100, 10_000, f"y ~ trend + break({share}%, slope)", walk=[0, 0.01, 0.1])
    error = np.sqrt(2 * np.multiply(printed, np.subtract(1, printed)) / 10_000)
    assert np.all(np.abs(found - printed) < 3.5 * error)


def test_a_seed_moves_the_robust_p_value_and_not_the_statistic():
    fit = tsb.fit("y ~ 1", np.random.default_rng(0).standard_normal(60))
    one, two = (fit.stationarity_test("robust", draws=500, seed=seed) for seed in (1, 2))
    assert one.statistic == two.statistic
    assert one.pvalue != two.pvalue
