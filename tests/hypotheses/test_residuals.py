"""The tests of residuals, and HC1 errors."""

import numpy as np
import pytest
from oracles import noise, share, walks

import tsbreaks as tsb

CHANGES = "diff(lrm) ~ diff(lry) + diff(ibo)"
BOOTSTRAP = {"pvalue": "bootstrap", "draws": 199}


@pytest.mark.parametrize(
    ("method", "options", "value", "df"),
    [  # statsmodels 0.15: stats.diagnostic, and stats.stattools.jarque_bera
        ("breusch-godfrey", {"lags": 4}, 15.5445792, "chi-square(4)"),
        ("breusch-pagan", {}, 1.04372475, "chi-square(2)"),
        ("white", {}, 3.16756869, "chi-square(5)"),
        ("arch", {"lags": 4}, 1.89548246, "chi-square(4)"),
        ("reset", {}, 1.81995622, "F(2, 49)"),
        ("jarque-bera", {}, 2.49285259, "chi-square(2)"),
    ],
)
def test_against_statsmodels(method, options, value, df, denmark):
    result = tsb.fit(CHANGES, denmark).residual_test(method, **options)
    assert result.statistic == pytest.approx(value, rel=1e-7)
    assert result.null_distribution.source.startswith(df)


def test_ljung_box_against_statsmodels(nile):
    diagnostic = pytest.importorskip("statsmodels.stats.diagnostic")
    fit = tsb.fit("flow ~ 1", nile, errors=(1, 0, 1))
    theirs = diagnostic.acorr_ljungbox(fit.noise._shocks, lags=[8], model_df=2).iloc[0]
    ours = fit.residual_test("ljung-box", lags=8)
    assert [ours.statistic, ours.pvalue] == pytest.approx(theirs.tolist())


def test_white_counts_no_square_of_a_dummy(denmark):
    fit = tsb.fit("diff(lrm) ~ break(1982Q4) + diff(ibo)", denmark)
    assert fit.residual_test("white").details["df"] == 4


def test_after_ardl_they_are_of_its_equation(denmark):
    fit = tsb.fit("lrm ~ lry + ibo", denmark, method="ardl", order=(2, 1, 1))
    # statsmodels 0.15, acorr_breusch_godfrey on the error-correction equation
    assert fit.residual_test(lags=2).statistic == pytest.approx(5.57946515)
    assert (
        fit.residual_tests(draws=99)
        .to_frame()
        .equals(fit.ecm().residual_tests(draws=99).to_frame())
    )


def test_the_table_says_what_it_leaves_out(nile):
    table = tsb.fit("flow ~ 1", nile).residual_tests(lags=3, draws=99)
    assert list(table.tests) == ["breusch-godfrey", "ljung-box", "arch", "jarque-bera"]
    assert {test.lags for test in table.tests.values()} == {3, None}
    assert [note.split(".")[0] for note in table.notes] == [
        f"No {name} test" for name in ("Breusch-Pagan", "White", "RESET")
    ]
    assert len(table.plot().collections[0].get_offsets()) == 4
    shocks = tsb.fit("flow ~ 1", nile, errors="auto").residual_tests(lags=6)
    assert list(shocks.tests) == ["ljung-box", "arch", "jarque-bera"]


@pytest.mark.parametrize(
    ("formula", "options", "call", "message"),
    [
        ("y ~ break(?) + x", {"method": "fmols"}, {}, "estimated break"),
        ("y ~ 1", {"errors": (1, 0, 0)}, {}, "for least squares"),
        ("y ~ 1", {"errors": (2, 0, 0)}, {"method": "ljung-box", "lags": 2}, "more lags"),
        ("y ~ 1", {}, {"lags": 38}, "at least 44 observations"),
        ("y ~ x", {}, {"method": "white", "lags": 2}, "lags= does not apply"),
        ("y ~ 1", {}, {"method": "durbin"}, "Unknown method"),
    ],
)
def test_refusals(formula, options, call, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(formula, walks(40), **options).residual_test(**call)


# Each H0 holds, beside a fault that another test is for.
@pytest.mark.parametrize(
    ("method", "formula", "process"),
    [
        ("breusch-godfrey", "y ~ trend", {"kind": "calming"}),
        ("breusch-godfrey", "y ~ trend + lag(y)", {"roots": [0.9], "kind": "calming"}),
        ("ljung-box", "y ~ trend + lag(y)", {"roots": [1], "kind": "student"}),
        ("breusch-pagan", "y ~ trend", {"roots": [0.8]}),
        ("white", "y ~ trend", {"roots": [0.8], "kind": "student"}),
        ("arch", "y ~ trend", {"roots": [0.8]}),
        ("reset", "y ~ trend", {"roots": [0.6], "kind": "calming"}),
        ("jarque-bera", "y ~ trend", {"roots": [0.9]}),
        ("jarque-bera", "y ~ trend", {"roots": [1]}),
    ],
)
@pytest.mark.parametrize("count", [60, pytest.param(500, marks=pytest.mark.slow)])
def test_the_bootstrap_keeps_its_size(method, formula, process, count):
    def rejects(rng):
        fit = tsb.fit(formula, noise(rng, 120, **process) + 0.1 * np.arange(120))
        return fit.residual_test(method, **BOOTSTRAP).reject()

    assert share(rejects, count) < 0.06 + 3 * np.sqrt(0.05 / count)


def test_hc1_against_statsmodels(denmark):
    fit = tsb.fit(CHANGES, denmark, cov="hc1")  # statsmodels 0.15, cov_type="HC1"
    assert fit.bse.tolist() == pytest.approx([0.00366848632, 0.191668202, 0.313084696])


def test_hc1_is_trusted_under_a_changing_variance_but_not_under_autocorrelation():
    rng = np.random.default_rng(0)
    calming = tsb.fit("y ~ trend", noise(rng, 300, kind="calming"), cov="hc1")
    assert tsb.estimates_table(calming).to_frame()["se"].tolist() == calming.bse.tolist()
    persistent = tsb.fit("y ~ trend", noise(rng, 300, [0.8]), cov="hc1")
    assert any("HC1 standard errors mislead" in note for note in persistent.notes)


def test_hc1_gives_a_pulse_the_error_of_one_observation(nile):
    classical, robust = (tsb.fit("flow ~ pulse(1913)", nile, cov=cov) for cov in ("ols", "hc1"))
    assert robust.bse["pulse(1913)"] == pytest.approx(classical.bse["pulse(1913)"], rel=0.01)
