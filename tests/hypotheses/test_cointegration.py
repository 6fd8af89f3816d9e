"""Long-run relations: their estimators and tests."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import kpss, residuals, walks
from scipy.signal import lfilter
from statsmodels.tsa.stattools import coint

import tsbreaks as tsb

US = "log(expenditure) ~ log(income)"


def endogenous(seed, nobs=250):
    """y = x + u, where u is autocorrelated and correlated with the steps of x."""
    steps, other = np.random.default_rng(seed).standard_normal((2, nobs))
    x = steps.cumsum()
    return {"x": x, "y": x + lfilter([1], [1, -0.4], 0.7 * steps + 0.7 * other)}


@pytest.mark.parametrize(("terms", "code"), [("1", "c"), ("trend", "ct")])
def test_engle_granger_agrees_with_statsmodels(terms, code):
    data = walks(150)
    statistic, pvalue, _ = coint(data["y"], data[["x", "z"]], code)
    result = tsb.fit(f"y ~ {terms} + x + z", data).cointegration_test()
    assert (result.statistic, result.pvalue) == pytest.approx((statistic, pvalue))
    assert result.details["response"] == "y"
    assert "y on the left" in str(result)


@pytest.mark.parametrize(
    ("terms", "options", "expected"),
    [
        # arch 9.0: FullyModifiedOLS(...).fit(bandwidth=4) and DynamicOLS(lags=2, leads=2)
        ("1", {"method": "fmols", "lags": 4, "drift": False}, 1.0001478),
        ("trend", {"method": "fmols", "lags": 4, "drift": False}, 0.8811978773),
        ("1", {"method": "fmols", "lags": 4}, 0.99877512),  # with x_trend="ct", diff=True
        ("1", {"method": "dols", "leads_lags": 2}, 0.9987136433),
        ("trend", {"method": "dols", "leads_lags": 2}, 0.8829366964),
    ],
)
def test_estimators_agree_with_arch(terms, options, expected, income):
    fit = tsb.fit(f"{US} + {terms}", income, **options)
    assert fit.params["log(income)"] == pytest.approx(expected)


def test_phillips_ouliaris_agrees_with_arch(income):
    # arch 9.0: phillips_ouliaris(bandwidth=4), which counts T where we count T - 1.
    fit = tsb.fit(US, income)
    for name, expected in {"zt": -2.370904851, "za": -12.21797369}.items():
        result = fit.cointegration_test("phillips-ouliaris", statistic=name, lags=4)
        assert result.statistic == pytest.approx(expected, rel=2 / 506)


def test_shin_by_its_definition():
    data, t = walks(90), np.arange(3, 88)
    y, x = data["y"].to_numpy(), data["x"].to_numpy()
    e = residuals(y[t], [t**0, t, x[t], *(x[t + j] - x[t + j - 1] for j in range(-2, 3))])
    result = tsb.fit("y ~ trend + x", data).cointegration_test("shin", lags=3, leads_lags=2)
    assert (result.statistic, result.nobs) == (pytest.approx(kpss(e, 3)), 85)


def test_hansens_statistics_by_their_definition():
    data = endogenous(0, 120)
    y, x, n = data["y"], data["x"], 119
    z = np.column_stack([x, np.ones(120)])
    u = np.column_stack([residuals(y, z.T)[1:], np.diff(x) - np.diff(x).mean()])
    omega, one_sided, _ = tsb.LongRunVariance(bandwidth=5).estimate(u, demean=False)
    slope = omega[0, 1] / omega[1, 1]
    variance, g = omega[0, 0] - slope * omega[0, 1], [one_sided[1, 0] - slope * one_sided[1, 1], 0]
    z, plus = z[1:], y[1:] - slope * u[:, 1]
    beta = np.linalg.solve(z.T @ z, z.T @ plus - n * np.array(g))
    sums = np.cumsum(z * (plus - z @ beta)[:, None] - g, axis=0)
    total = np.linalg.inv(z.T @ z)
    moments = [z[:t].T @ z[:t] for t in range(17, 102)]
    f = [
        s @ np.linalg.solve(m - m @ total @ m, s) / variance
        for s, m in zip(sums[16:], moments, strict=False)
    ]

    fit = tsb.fit("y ~ x", data, method="fmols", lags=4)
    assert_allclose(fit.params[::-1], beta)
    assert_allclose(fit.stability_test("supf", draws=200).details["path"], f)
    lc = np.einsum("ti,ij,tj", sums, total, sums) / (n * variance)
    assert fit.stability_test("hansen", draws=200).statistic == pytest.approx(lc)
    assert fit.cointegration_test("hansen", draws=200).statistic == pytest.approx(lc)
    cusum = np.abs(sums[:, 1]).max() / np.sqrt(n * variance)
    assert fit.stability_test("cusum", draws=200).statistic == pytest.approx(cusum)


@pytest.mark.parametrize(
    ("terms", "call", "critical", "error"),
    [
        # Shin (1994), table 1
        ("x", lambda fit: fit.cointegration_test("shin"), 0.314, 0.01),
        ("trend + x + z", lambda fit: fit.cointegration_test("shin"), 0.101, 0.004),
        # Gregory and Hansen (1996), table 1
        ("break(?) + x", lambda fit: fit.cointegration_test(lags=0), -4.61, 0.1),
        ("break(?) * x", lambda fit: fit.cointegration_test(lags=0), -4.95, 0.1),
        ("break(?) + x", lambda fit: fit.cointegration_test(statistic="za", lags=0), -40.48, 2),
        # Hao (1996), and Hao and Inder (1996), as quoted in Gabriel's survey
        ("x", lambda fit: fit.cointegration_test("hao"), 0.076, 0.005),
        ("x", lambda fit: fit.model.fit(method="fmols").stability_test("cusum"), 1.168, 0.03),
    ],
)
def test_published_critical_values(terms, call, critical, error):
    result = call(tsb.fit(f"y ~ {terms}", walks(1000)))
    assert result.critical_values[0.05] == pytest.approx(critical, abs=error)


@pytest.mark.parametrize("terms", ["x", "trend + break(obs=100, level) + seasonal(4) + x"])
@pytest.mark.slow
def test_intervals_cover_with_an_endogenous_regressor(terms):
    def coverage(method):
        fits = (tsb.fit(f"y ~ {terms}", endogenous(seed), method=method) for seed in range(600))
        return np.mean([abs(fit.params["x"] - 1) < 1.96 * fit.bse["x"] for fit in fits])

    assert coverage("ols") < 0.75
    assert 0.91 <= coverage("fmols") <= 0.97
    assert 0.91 <= coverage("dols") <= 0.97


def test_wald_test_of_a_unit_slope():
    fit = tsb.fit("y ~ x", endogenous(1), method="fmols")
    assert fit.wald_test("x = 1").statistic == pytest.approx(
        ((fit.params["x"] - 1) / fit.bse["x"]) ** 2
    )
    assert fit.wald_test("x = 0.9").reject(0.01)


def test_notes_on_the_regressors(income):
    assert any("log(income)" in n and 'method="fmols"' in n for n in tsb.fit(US, income).notes)
    assert any("drift" in note for note in tsb.fit(US, income).cointegration_test().notes)
    stationary = tsb.fit("y ~ diff(x)", walks(200))
    assert any("fixed(diff(x))" in note for note in stationary.cointegration_test().notes)
    assert not any("fmols" in note for note in stationary.notes)


def test_any_number_of_regressors_has_a_law():
    names = [f"x{i}" for i in range(7)]
    data = walks(120, names=" ".join(["y", *names]))
    six, seven = (tsb.fit(f"y ~ {' + '.join(names[:m])}", data) for m in (5, 7))
    tests = six.cointegration_test(lags=0), seven.cointegration_test(lags=0)
    assert "simulated" in tests[1].null_distribution.source
    assert tests[1].critical_values[0.05] < tests[0].critical_values[0.05]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("trend", "needs other series"),
        ("x + lag(x)", "same series"),
        ("x * z", "no null distribution"),
        ("x + break(obs=50):x", r"Write break\(obs=50\) \* x"),
        ("breaks(2) + x", "at most 1"),
        ("break(obs=30) * x + break(obs=60) * z", "different dates"),
    ],
)
def test_refusals(terms, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(f"y ~ {terms}", walks(100)).cointegration_test()


def test_lc_does_not_pass_unrelated_walks_as_cointegrated():
    steps = np.random.default_rng(0).standard_normal((100, 2))
    fit = tsb.fit("y ~ x", pd.DataFrame(steps.cumsum(axis=0), columns=["y", "x"]))
    result = fit.cointegration_test("hansen")
    assert result.pvalue > 0.05
    assert "no evidence of cointegration" in result.notes[-1]
    assert "no evidence" not in " ".join(fit.cointegration_test("hansen", lags=4).notes)
