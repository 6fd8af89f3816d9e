"""What a fit prints and tests is its own equation, with errors that cover."""

import inspect

import numpy as np
import pandas as pd
import pytest
from oracles import walks
from scipy.signal import lfilter

import tsbreaks as tsb


def flat(result):
    return " ".join(str(result).split())


def cells(result, header):
    """The rows of the summary's table that has this header, with numbers in full."""
    (table,) = [b for b in result.summary()._blocks if header in getattr(b, "headers", ())]
    rows = [[getattr(cell, "value", cell) for cell in row] for row in table.rows]
    return pd.DataFrame(rows, columns=table.headers)


@pytest.fixture(scope="module")
def denmark():
    return tsb.datasets.load("denmark")


@pytest.fixture(scope="module")
def pair(denmark):
    """An ARDL fit, and its error-correction equation written out."""
    terms = "lag(lrm) + lag(diff(lrm)) + lag(lry) + diff(lry) + ibo"
    ardl = tsb.fit("lrm ~ lry + ibo", denmark, method="ardl", order=(2, 1, 0))
    return ardl, tsb.fit(f"diff(lrm) ~ {terms}", denmark)


def test_recursive_estimates_after_ardl(pair):
    ardl, written = pair
    assert (ardl.recursive_residuals() ** 2).sum() == pytest.approx(ardl.ssr)
    np.testing.assert_allclose(ardl.recursive_params(), written.recursive_params(), rtol=1e-6)


@pytest.mark.parametrize("method", ["cusum", "cusumsq", "ols-cusum", "supf", "nyblom"])
def test_stability_tests_after_ardl(pair, method):
    first, second = (fit.stability_test(method, draws=200) for fit in pair)
    assert (first.statistic, first.pvalue) == pytest.approx((second.statistic, second.pvalue), 1e-4)


def test_the_variance_test_after_ardl(pair):
    first, second = (fit.variance_test(draws=200).statistic for fit in pair)
    assert first == pytest.approx(second)


def test_the_r_squared_under_the_short_run_table(pair):
    ardl, written = pair
    shown = cells(ardl, "R-squared").iloc[0, :2].tolist()
    assert shown == pytest.approx([written.rsquared, written.rsquared_adj])


def corrected(rng, nobs, speed):
    """diff(y) = speed * lag(y - x) + 0.5 diff(x) + noise, and x is a random walk."""
    own, steps = rng.standard_normal((2, nobs + 30))
    gap = lfilter([1], [1, -1 - speed], 0.87 * own - 0.5 * steps)
    return pd.DataFrame({"y": steps.cumsum() + gap, "x": steps.cumsum()})[30:].reset_index()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "nobs"),
    [
        ("x", 100),
        pytest.param(
            "trend + break(obs=40) + x",
            80,
            marks=pytest.mark.xfail(reason="The adjustment's error covers 84%: see validation.md."),
        ),
    ],
)
def test_the_errors_that_ardl_prints_cover(terms, nobs):
    rng, held = np.random.default_rng(0), []
    for _ in range(300):
        fit = tsb.fit(f"y ~ {terms}", corrected(rng, nobs, -0.3), method="ardl")
        speed, error = fit.adjustment[["coefficient", "se"]]
        slope, its_error = cells(fit, "z").iloc[-1, 1:3]
        error *= fit._short_run.widening[0]
        held.append([abs(speed + 0.3) < 1.96 * error, abs(slope - 1) < 1.96 * its_error])
    assert np.mean(held, axis=0).min() > 0.87


@pytest.mark.slow
@pytest.mark.parametrize(("terms", "nobs"), [("1", 80), ("trend + break(obs=100)", 200)])
def test_the_errors_that_a_vecm_prints_cover(terms, nobs):
    rng, held = np.random.default_rng(0), []
    for _ in range(300):
        model = tsb.fit_system(f"y + x ~ {terms}", corrected(rng, nobs, -0.15), order=1).vecm(1)
        (beta, beta_se), (alpha, alpha_se) = (
            cells(model, "beta").iloc[1, 1:],
            cells(model, "alpha").iloc[0, 1:3],
        )
        held.append([abs(beta + 1) < 1.96 * beta_se, abs(alpha + 0.15) < 1.96 * alpha_se])
    assert np.mean(held, axis=0).min() > 0.85


def test_the_textbook_errors_are_said_to_be_too_small(denmark):
    fit = tsb.fit("lrm ~ lry + ibo + ide", denmark, method="ardl")
    assert (cells(fit, "z")["Std. error"].to_numpy() > fit.bse.to_numpy()).all()
    assert "too small" in " ".join(fit.notes)
    model = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", denmark, order=2).vecm(1)
    assert cells(model, "beta").iloc[1, 2] > 1.5 * model.beta_se.iloc[1, 0]


@pytest.mark.parametrize("change", ["diff(x)", "lag(diff(log(x)))", "I(x / lag(x) - 1)"])
def test_a_change_is_not_taken_as_integrated(change):
    data = 100 + walks(150)
    fit = tsb.fit(f"diff(y) ~ {change} + diff(z)", data.assign(y=data["y"] + data["z"]))
    assert fit.drop1(draws=99).tests["diff(z)"].reject()
    assert fit.diagnose(draws=99).verdict == "stationary"
    assert len(tsb.compare([fit, fit.update("- diff(z)")], draws=200).term_tests()) == 1


def test_nor_does_it_count_among_a_relations_series():
    first, second = (tsb.fit(f"y ~ x + {z}", walks(150)) for z in ("diff(z)", "fixed(diff(z))"))
    assert first.cointegration_test(draws=200).pvalue == second.cointegration_test(draws=200).pvalue


def test_but_a_change_that_wanders_does_and_ardl_takes_any():
    data = walks(150).cumsum()
    assert tsb.fit("diff(y) ~ diff(x)", data).unit_root_test().name == "Engle-Granger"
    assert tsb.fit("y ~ x + diff(z)", walks(150), method="ardl", order=(1, 1, 2)).order == (1, 1, 2)


def test_a_stationary_column_has_a_test_of_terms():
    data = walks(150).diff().dropna()
    assert tsb.fit("y ~ x", data.assign(y=data["y"] + data["x"])).term_test("x", draws=99).reject()


def test_regimes_beside_a_regressor():
    fit = tsb.fit("y ~ break(obs=40) * x", walks(80))
    before, change = fit.params[["x", "break(obs=40):x"]]
    assert fit.regimes()["x"].tolist() == pytest.approx([before, before + change])
    assert list(cells(fit, "Regime")) == ["Regime", "Obs.", "Intercept at start", "x"]


def test_errors_that_allow_for_a_search_are_not_called_classical(nile):
    assert "Std. errors allow for the estimated date" in flat(tsb.fit("flow ~ break(?)", nile))


@pytest.mark.parametrize("method", ["fmols", "dols"])
def test_a_spurious_regression_is_pointed_out(method):
    data = walks(200)
    assert "spurious" in flat(tsb.fit("y ~ x", data, method=method))
    tied = data.assign(y=data["x"] + data["z"].diff())
    assert "spurious" not in flat(tsb.fit("y ~ x", tied, method=method))


def test_a_vecm_solved_for_a_series_that_is_in_no_relation():
    data = walks(150)
    data["y"] = data["x"] + walks(150, 1)["x"].diff()
    assert "solved for z, which may be in none" in flat(
        tsb.fit_system("z + y + x ~ 1", data).vecm(1)
    )
    assert "solved for" not in flat(tsb.fit_system("y + z + x ~ 1", data).vecm(1))


def test_a_stationary_series_is_named_as_the_relation():
    found = tsb.fit_system("y + x + diff(z) ~ 1", walks(150)).rank_test()
    assert found.rank == 1
    assert "diff(z) looks stationary" in flat(found)


def test_a_fit_can_be_inspected(nile):
    fit = tsb.fit("flow ~ 1", nile)
    assert not any(hasattr(fit, name) for name in ("order", "adjustment", "short_run", "noise"))
    assert "params" in dict(inspect.getmembers(fit))
