"""Johansen's tests and the error-correction model."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import walks
from system_rates import johansen, noisy_walks

import tsbreaks as tsb
from tsbreaks.cli import main

DANISH = "lrm + lry + ibo + ide ~ "


@pytest.fixture(scope="module")
def denmark():
    return tsb.datasets.load("denmark")


@pytest.fixture(scope="module")
def money(denmark):
    return tsb.fit_system(DANISH + "seasonal(4)", denmark, order=2).vecm(1)


def statistics(system, method="trace"):
    return [test.statistic for test in system.rank_test(method).tests]


@pytest.mark.parametrize(
    ("terms", "order", "case", "expected"),
    [  # urca 1.3-3, ca.jo(ecdet="const", K=2, season=4); the rest gretl 2022c, johansen.
        ("seasonal(4)", 2, 2, [49.14436518, 19.05691375, 8.694963736, 2.352233287]),
        ("0", 2, 1, [32.85391215, 15.94636717, 8.066075228, 2.230456906]),
        ("1", 1, 3, [54.80267424, 25.01678555, 9.992746382, 0.4684605805]),
        ("trend", 2, 4, [59.51161288, 26.63580394, 10.75335438, 2.130242828]),
        ("trend", 2, 5, [58.50891008, 26.28291122, 10.40371817, 1.936958873]),
        ("seasonal(4) + break(1982Q4)", 2, 2, [61.78154179, 25.86534015, 13.24501032, 3.767536482]),
    ],
)
def test_trace_statistics_of_urca_and_gretl(denmark, terms, order, case, expected):
    system = tsb.fit_system(DANISH + terms, denmark, order=order, case=case)
    assert_allclose(statistics(system), expected, rtol=1e-6)
    assert_allclose(statistics(system, "max-eigenvalue"), -np.diff([*expected, 0]), rtol=1e-5)


@pytest.mark.parametrize(
    ("terms", "case", "expected"),
    [  # MacKinnon, Haug and Michelis (1999); with breaks, Johansen, Mosconi and Nielsen (2000).
        ("0", 1, [24.2761, 12.3212, 4.1296]),
        ("1", 2, [35.19275, 20.26184, 9.164546]),
        ("1", 3, [29.7961, 15.4943, 3.8415]),
        ("trend", 5, [35.0116, 18.3985, 3.8415]),
        ("break(obs=500)", 2, [43.46, 26.44, 12.85]),
        ("trend + break(obs=250)", 4, [56.35, 35.21, 17.79]),
    ],
)
def test_published_critical_values(terms, case, expected):
    found = tsb.fit_system(f"y + x + z ~ {terms}", walks(1000), order=1, case=case).rank_test()
    assert_allclose([test.critical_values[0.05] for test in found.tests], expected, rtol=0.035)


@pytest.mark.parametrize(("rule", "order"), [("aic", 2), ("bic", 1), ("hq", 1)])
def test_gretls_orders(denmark, rule, order):
    system = tsb.fit_system(DANISH + "seasonal(4)", denmark, order=rule, max_order=5, case=3)
    assert system.order == order


def test_estimates_of_urca_and_gretl(money):
    beta = [1, -1.032948826, 5.206918662, -4.21587939, -6.0599317]
    assert_allclose(money.beta.iloc[:, 0], beta, atol=1e-6)
    assert_allclose(money.alpha.iloc[:, 0], [-0.21295494, 0.11502204, 0.02317724, 0.02941109], 1e-6)
    assert_allclose(
        money.alpha_se.iloc[:, 0], [0.05929813, 0.06209309, 0.02346883, 0.01581704], 1e-6
    )


def plain_model(y, order, free):
    """Changes, levels and a constant, each less its fit on lagged changes and the free terms."""
    changes, t = np.diff(y, axis=0, prepend=np.nan), np.arange(order, len(y))
    others = np.hstack([free[t], *(changes[t - j] for j in range(1, order))])
    blocks = changes[t], np.column_stack([y[t - 1], np.ones(len(t))])
    return [block - others @ np.linalg.lstsq(others, block, rcond=None)[0] for block in blocks]


def test_errors_of_two_relations_follow_their_definition():
    data = walks(90, 3).assign(w=np.random.default_rng(0).standard_normal(90))
    model = tsb.fit_system("y + x + z ~ fixed(w)", data, order=3).vecm(2)
    r0, r1 = plain_model(data[["y", "x", "z"]].to_numpy(), 3, data[["w"]].to_numpy())
    vectors = scipy.linalg.eigh(r1.T @ r0 @ np.linalg.solve(r0.T @ r0, r0.T @ r1), r1.T @ r1)[1]
    beta = vectors[:, -2:] @ np.linalg.inv(vectors[:2, -2:])
    alpha = np.linalg.lstsq(r1 @ beta, r0, rcond=None)[0].T
    omega = np.cov((r0 - r1 @ beta @ alpha.T).T, bias=True) + np.outer(*[model.resid.mean()] * 2)
    columns = np.linalg.inv(alpha.T @ np.linalg.solve(omega, alpha)).diagonal()
    rows = np.linalg.inv((r1.T @ r1)[2:, 2:]).diagonal()
    assert_allclose(model.beta, beta, atol=1e-8)
    assert_allclose(model.alpha, alpha, atol=1e-8)
    assert_allclose(model.beta_se[2:], np.sqrt(np.outer(rows, columns)), rtol=1e-6)


def test_likelihood_ratios_are_those_of_a_numerical_maximum(denmark, money):
    seasons = np.eye(4)[denmark.index.quarter - 1][:, :3] - 0.25
    r0, r1 = plain_model(denmark[["lrm", "lry", "ibo", "ide"]].to_numpy(), 2, seasons)

    def deviance(alpha, beta):
        e = r0 - np.outer(r1 @ beta, alpha)
        return len(e) * np.linalg.slogdet(e.T @ e)[1]

    def least(function, start):
        return scipy.optimize.minimize(function, start, method="BFGS", options={"gtol": 1e-7}).fun

    alpha, beta = money.alpha.to_numpy()[:, 0], money.beta.to_numpy()[:, 0]
    free = deviance(alpha, beta)
    held = least(lambda p: deviance(p[:4], [1, -1, p[4], -p[4], p[5]]), [*alpha, 5, -6])
    result = money.restriction_test(["lry = -1", "ibo = -ide"])
    assert result.statistic == pytest.approx(held - free, abs=1e-3)
    assert result.details["restrictions"] == 2
    held = least(lambda p: deviance([*p[:2], 0, 0], [1, *p[2:]]), [*alpha[:2], *beta[1:]])
    assert money.exogeneity_test(["ibo", "ide"]).statistic == pytest.approx(held - free, abs=1e-3)


def test_a_number_on_the_first_series_sets_the_scale():
    model = tsb.fit_system("a + b ~ 1", walks(80, 1, "a b"), order=1).vecm(1)
    texts = "b = -1", "a = 1, b = -1", "a = 2, b = -2", "a = -b"
    assert_allclose(
        [model.restriction_test(text).statistic for text in texts[1:]],
        model.restriction_test(texts[0]).statistic,
    )


def test_relations_hold_no_free_term():
    data = walks(200, 1, "a b")
    data["a"] = (
        data["b"] + 0.1 * np.random.default_rng(0).standard_normal(200) + 20 * (data.index >= 60)
    )
    model = tsb.fit_system("a + b ~ trend + break(obs=60)", data).vecm(1)
    assert model.relations.abs().max().item() < 0.5
    assert "hold up to" in str(model)


def test_forecasts_at_full_rank_are_those_of_a_var_in_levels():
    y = walks(80, 1, "a b").to_numpy()
    formula = "a + b ~ trend + pulse(obs=40, innovational)"
    ahead = tsb.fit_system(formula, walks(80, 1, "a b"), order=2).vecm(2).forecast(3)

    def row(t):
        return [1, t, t == 39, *y[t - 1], *y[t - 2]]

    x = np.array([row(t) for t in range(2, 80)], dtype=float)
    coefficients = np.linalg.lstsq(x, y[2:], rcond=None)[0]
    omega = np.cov((y[2:] - x @ coefficients).T, bias=True)
    for t in range(80, 83):
        y = np.vstack([y, np.array(row(t), dtype=float) @ coefficients])
    first = coefficients[3:5].T
    variances = omega.diagonal(), (omega + first @ omega @ first.T).diagonal()
    assert_allclose(ahead.xs("mean", axis=1, level=1), y[80:])
    assert_allclose(np.transpose([*ahead.attrs["noise_se"].values()])[:2] ** 2, variances)


TERMS = ["1", "trend + seasonal(4)", "break(obs=30)", "trend + break(obs=30, slope)", "fourier(1)"]


@given(
    st.sampled_from(TERMS),
    st.permutations("yxz"),
    st.lists(st.sampled_from([1e-8, -1.0, 1e7]), min_size=3, max_size=3),
    st.floats(-1e5, 1e5),
)
def test_units_offsets_and_order_do_not_matter(terms, names, scales, offset):
    data = walks(70)
    before = tsb.fit_system(f"y + x + z ~ {terms}", data).rank_test()
    after = tsb.fit_system(f"{' + '.join(names)} ~ {terms}", (data + offset) * scales).rank_test()
    assert_allclose(after.to_frame(), before.to_frame(), rtol=1e-5)


@pytest.mark.parametrize("terms", [*TERMS, "trend(2)", "trend + break(obs=30, level)"])
def test_the_terms_own_effects_do_not_matter(terms):
    data = walks(70)
    columns = tsb.Model(f"y ~ {terms}", data).design.to_numpy()
    effects = columns @ np.random.default_rng(0).normal(0, 3, (columns.shape[1], 3))
    before, after = (
        tsb.fit_system(f"y + x + z ~ {terms}", d, order=3) for d in (data, data + effects)
    )
    assert_allclose(statistics(after), statistics(before), rtol=1e-6)
    options = {"pvalue": "bootstrap", "draws": 99}
    assert_allclose(*(s.rank_test(**options).to_frame() for s in (before, after)), rtol=1e-4)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ 1", {}, "several series"),
        ("y + y ~ 1", {}, "named twice"),
        ("y + nope ~ 1", {}, "nope"),
        ("y + x ~ break(?)", {}, "estimated date"),
        ("y + x ~ 1", {"case": 4}, "case 2 or 3"),
        ("y + x ~ break(obs=30)", {"case": 3}, "unknown drifts"),
        ("y + x ~ break(obs=3)", {"order": 4}, "for a regime"),
        ("y + x + z ~ 1", {"order": 20}, "too many coefficients"),
        ("y + x + I(y - x) ~ 1", {}, "exact relation holds among y, x, I"),
        ("y + x ~ 1", {"order": 2, "max_order": 3}, "max_order= does not apply"),
        (" + ".join(f"I(y + {i})" for i in range(13)) + " ~ 1", {}, "at most 12"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit_system(formula, walks(60), **options)


def test_restrictions_that_cannot_be_tested(denmark, money):
    two = tsb.fit_system(DANISH + "1", denmark, order=2).vecm(2)
    for call, message in [
        (lambda: money.restriction_test("lrm = 1"), "how β is scaled"),
        (lambda: two.restriction_test("lry = -1"), "every combination"),
        (lambda: two.restriction_test("lrm = 0, lry = 0, ibo = 0"), "no room"),
        (lambda: two.exogeneity_test(["lrm", "lry", "ibo"]), "must adjust"),
    ]:
        with pytest.raises(tsb.TsbreaksError, match=message):
            call()


def test_a_drift_against_the_case_is_named():
    data = walks(200).add(0.5 * np.arange(200), axis=0)
    assert "There is a drift in y and x" in str(tsb.fit_system("y + x ~ 1", data).rank_test())
    assert "drift" not in " ".join(tsb.fit_system("y + x ~ trend", data).rank_test().notes)
    assert "No series drifts" in str(tsb.fit_system("y + x ~ 1", walks(200), case=3).rank_test())


def test_the_bootstrap_stands_beside_a_short_sample_only(denmark):
    assert "Bootstrap p" in str(tsb.fit_system(DANISH + "1", denmark).rank_test())
    assert "Bootstrap p" not in str(tsb.fit_system("y + x ~ 1", walks(600)).rank_test())


def test_plots_and_copies(money, denmark):
    assert len(money.plot().get_legend().get_texts()) == 1
    system = tsb.fit_system(DANISH + "break(1982Q4)", denmark)
    assert len(system.plot().get_legend().get_texts()) == 4
    assert pickle.loads(pickle.dumps(system)).rank_test().plot().get_ylabel() == "Density"


def test_the_command_line(capsys, tmp_path, denmark):
    arguments = ["denmark", DANISH + "seasonal(4)", "--order", "2", "--alpha", "0.2"]
    assert main([*arguments, "--format", "json", "--report", str(tmp_path / "a.html")]) == 0
    _, found, model = json.loads(capsys.readouterr().out)
    assert found["rank"] == 1
    assert found["tests"][0]["statistic"] == pytest.approx(49.14436518)
    assert model["title"] == "Vector error-correction model"
    assert main([*arguments[:2], "--test", "adf"]) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "falling"), [("1", False), ("trend + break(obs=60)", False), ("1", True)]
)
def test_size_and_power(terms, falling):
    rates = pd.DataFrame([johansen(terms, falling, seed) for seed in range(200)]).mean()
    sizes = rates[["Rank 0: trace", "Rank 0: max", "Rank 1: trace", "Rank 1: max"]]
    assert 0.025 < sizes.mean() < (0.10 if falling else 0.075)
    assert falling or rates["Found, speed 1"] > 0.85


def test_a_rank_that_an_ma_term_may_have_made_has_a_note():
    def noted(data):
        found = tsb.fit_system("y + x + z ~ 1", data).rank_test()
        return found.rank > 0 and "changes of y have a negative MA term" in " ".join(found.notes)

    assert sum(noted(noisy_walks(-0.8, seed)) for seed in range(20)) >= 12
    # These changes of y have such a term too, but from a true relation.
    walks = (noisy_walks(-1, seed) for seed in range(20))
    assert sum(noted(data.assign(y=data["y"] + data["x"])) for data in walks) <= 2


def test_the_rank_plot_names_its_hypothesis_and_advice_fits_the_formula():
    data = tsb.datasets.load("denmark")
    rank = tsb.fit_system("lrm + lry + ibo + ide ~ 1 + seasonal(4)", data).rank_test()
    assert rank.plot().get_xlabel() == "Statistic for H0: rank <= 1"
    (note,) = (note for note in rank.notes if "autocorrelated" in note)
    assert "seasonal()" not in note
