"""Causality, responses and forecasts of a system; the modified AIC; exogenous series."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import noise, residuals, share, walks
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.cli import main

THREE = "lrm + lry + ibo ~ 1"
FEW = {"draws": 99}


def corrected(rng, nobs=150, kind="gaussian"):
    """a closes 30% of its gap to b each period, and b is a walk."""
    b = noise(rng, nobs, [1], kind=kind)
    a = lfilter([0, 0.3], [1, -0.7], b - b[0]) + noise(rng, nobs, [0.7], kind=kind)
    return pd.DataFrame({"a": a, "b": b - b[0]})


def path(result, shock, response, steps):
    table = result.to_frame().set_index(["shock", "response", "step"]).iloc[:, 0]
    return [table[shock, response, step] for step in steps]


@pytest.mark.parametrize(("terms", "value"), [("1", 11.265248), ("trend", 14.1279279)])
def test_toda_yamamoto_against_statsmodels(terms, value, denmark):
    """statsmodels 0.15: the Wald test of two lags in OLS with three."""
    system = tsb.fit_system(f"lrm + lry + ibo ~ {terms}", denmark, order=2)
    assert system.causality_test("ibo", "lrm").statistic == pytest.approx(value)


def test_blocks_against_statsmodels(denmark):
    api = pytest.importorskip("statsmodels.tsa.api")
    data = denmark[["lrm", "lry", "ibo", "ide"]].diff().dropna().reset_index(drop=True)
    theirs = api.VAR(data).fit(2).test_causality(["lrm", "lry"], ["ibo", "ide"], kind="wald")
    system = tsb.fit_system("lrm + lry + ibo + ide ~ 1", data, order=2)
    ours = system.causality_test(["ibo", "ide"], method="granger")
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.test_statistic, theirs.pvalue))
    assert ours.null == "ibo and ide do not help to predict lrm and lry"


def test_granger_warns_of_unit_roots(denmark):
    levels = tsb.fit_system(THREE, denmark, order=2).causality_test("ibo", method="granger")
    assert any("needs stationary series" in note for note in levels.notes)
    changes = tsb.fit_system("a + b ~ 1", walks(200, names="a b").diff())
    assert not any("stationary" in n for n in changes.causality_test("a", method="granger").notes)


def test_every_pair(denmark):
    system = tsb.fit_system(THREE, denmark, order=2)
    pairs = system.causality_test()
    table = pairs.to_frame().set_index(["cause", "effect"])
    assert len(table) == 6
    assert table.loc[("ibo", "lrm"), "pvalue"] == system.causality_test("ibo", "lrm").pvalue
    assert table["holm"].min() == pytest.approx(6 * table["bootstrap_pvalue"].min())
    assert ("ibo", "lrm") in pairs.links
    assert len(pairs.plot().get_yticks()) == 6


@given(scale=st.sampled_from([-1e-5, 1e7]), jump=st.floats(-50, 50))
def test_units_and_the_formulas_terms_do_not_matter(scale, jump):
    data, t = walks(70), np.arange(70)
    moved = data.assign(x=scale * (data["x"] + jump * (t >= 30) + t + np.maximum(t - 29, 0)))
    first, second = (
        tsb.fit_system("y + x + z ~ trend + break(obs=30)", each, order=2) for each in (data, moved)
    )
    assert second.causality_test("x", "y").statistic == pytest.approx(
        first.causality_test("x", "y").statistic, rel=1e-6
    )
    shares = [each.vecm(1).variance_decomposition(4, **FEW).to_frame() for each in (first, second)]
    np.testing.assert_allclose(*(each.iloc[:, 3:] for each in shares), atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("process", [{"roots": [1]}, {"roots": [1, 0.5]}, {"roots": [0.9]}])
@pytest.mark.parametrize("kind", ["gaussian", "calming"])
def test_the_causality_bootstrap_keeps_its_size(process, kind):
    def rejects(rng):
        data = {name: noise(rng, 120, **process, kind=kind) + np.arange(120) for name in "abc"}
        system = tsb.fit_system("a + b + c ~ trend", data)
        return system.causality_test("b", "a", pvalue="bootstrap", draws=199).reject()

    assert 0.02 <= share(rejects, 600) < 0.09


def test_a_false_restriction_does_not_stop_the_bootstrap():
    """Without b, the fitted system often has a root above one."""

    def rejects(rng):
        system = tsb.fit_system("a + b ~ 1", corrected(rng))
        return system.causality_test("b", "a", pvalue="bootstrap", **FEW).reject()

    assert share(rejects, 60) > 0.8


@pytest.mark.parametrize(
    ("kind", "values"),
    [  # statsmodels 0.15, VECM(deterministic="ci").irf; the last by Pesaran and Shin's formula
        ("orthogonal", [0.00203186875, -0.00793607096, -0.0123586696]),
        ("unit", [0.278217656, 0.0334445984, -0.08238912]),
        ("generalised", [0.0137998623, 0.00587668372, 0.00120860016]),
    ],
)
def test_responses_against_statsmodels(kind, values, denmark):
    found = tsb.fit_system(THREE, denmark, order=2).vecm(1).impulse_responses(8, kind=kind, **FEW)
    assert path(found, "lry", "lrm", [1, 4, 8]) == pytest.approx(values, rel=1e-6)


def test_shares_against_statsmodels(denmark):
    found = tsb.fit_system(THREE, denmark, order=2).vecm(1).variance_decomposition(8, **FEW)
    expected = [0.00300171102, 0.00992229922, 0.0378588138]
    assert path(found, "lry", "lrm", [2, 4, 8]) == pytest.approx(expected, rel=1e-6)
    np.testing.assert_allclose(found.to_frame().groupby(["step", "response"])["share"].sum(), 1)


def test_an_ordering_is_the_formula_in_that_order(denmark):
    model = tsb.fit_system(THREE, denmark, order=2).vecm(1)
    ordered = model.impulse_responses(3, ordering=["ibo", "lrm", "lry"], **FEW)
    other = (
        tsb.fit_system("ibo + lrm + lry ~ 1", denmark, order=2).vecm(1).impulse_responses(3, **FEW)
    )
    generalised = model.impulse_responses(3, kind="generalised", **FEW)
    for response in ("lrm", "lry"):
        assert path(ordered, "lrm", response, range(4)) == pytest.approx(
            path(other, "lrm", response, range(4))
        )
        assert path(ordered, "ibo", response, range(4)) == pytest.approx(
            path(generalised, "ibo", response, range(4))
        )


def test_rank_zero_cumulates_the_var_in_changes(denmark):
    levels = tsb.fit_system("lrm + ibo ~ 0", denmark, order=3).vecm(0).impulse_responses(6, **FEW)
    changes = tsb.fit_system("diff(lrm) + diff(ibo) ~ 0", denmark, order=2).vecm(2)
    summed = changes.impulse_responses(6, cumulative=True, **FEW)
    np.testing.assert_allclose(levels.to_frame()["value"], summed.to_frame()["value"], atol=1e-12)


def test_the_band_on_impact_is_that_of_a_standard_deviation():
    """Random signs alone would give every draw the same one."""
    model = tsb.fit_system("y + x ~ 1", walks(1000), order=1).vecm(0)
    first = model.impulse_responses(1).to_frame().iloc[0]
    assert first["upper"] - first["lower"] == pytest.approx(2 * 1.96 / np.sqrt(2000), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["gaussian", "calming"])
def test_bands_cover_in_a_relation(kind):
    def covers(rng):
        model = tsb.fit_system("a + b ~ 1", corrected(rng, kind=kind)).vecm(1)
        table = model.impulse_responses(12, kind="unit", draws=199).to_frame()
        own = table.query("shock == 'b' and response == 'a'")
        return (1 - 0.7 ** own["step"]).between(own["lower"], own["upper"]).to_numpy()

    assert share(covers, 300).min() > 0.88


@pytest.mark.slow
def test_bands_cover_a_persistent_root():
    """Without the correction for bias, they hold this response in two thirds of samples."""

    def covers(rng):
        data = {"a": noise(rng, 100, [0.9]), "b": noise(rng, 100, [0.5])}
        model = tsb.fit_system("a + b ~ 1", data, order=1).vecm(2)
        row = model.impulse_responses(12, kind="unit", draws=199).to_frame().iloc[-4]
        return row["lower"] < 0.9**12 < row["upper"]

    assert share(covers, 300) > 0.87


def test_plots_have_a_panel_each_and_hide_no_band(denmark):
    model = tsb.fit_system(THREE, denmark, order=2).vecm(1)
    found = model.impulse_responses(**FEW)
    panels = found.plot().child_axes
    own = found.to_frame().query("response == 'lrm'")
    assert len(panels) == 9
    assert (
        panels[0].get_ylim()[0] < own["lower"].min() < own["upper"].max() < panels[0].get_ylim()[1]
    )
    assert len(model.plot("forecast", steps=4).child_axes) == 3


@pytest.mark.parametrize("rank", [0, 1, 3])
@pytest.mark.parametrize(
    "terms", ["seasonal(4)", "trend + break(1982Q4) + pulse(1980Q1)", "ide + break(obs=30)"]
)
def test_each_equation_is_an_ordinary_fit(rank, terms, denmark):
    model = tsb.fit_system(f"lrm + lry + ibo ~ {terms}", denmark, order=2).vecm(rank)
    fit, lag = model.ecm("lry"), "lag(diff(ibo), 1)"
    np.testing.assert_allclose(fit.resid, model.resid["lry"], atol=1e-10)
    assert fit.params.filter(like="ect").tolist() == pytest.approx(model.alpha.loc["lry"].tolist())
    assert fit.bse[lag] == pytest.approx(model.short_run_se.loc[lag, "lry"])


def test_the_table_has_a_column_for_each_equation(denmark):
    system = tsb.fit_system(THREE, denmark, order=2)
    table = tsb.estimates_table(system.vecm(1), tests=["arch", "causality"], pvalue="standard")
    assert list(table.formulas) == ["lrm", "lry", "ibo"]
    assert f"[{system.causality_test('ibo', 'lrm').pvalue:.4f}]" in str(table)
    with pytest.raises(tsb.TsbreaksError, match="equations of a system"):
        tsb.estimates_table(tsb.fit("lrm ~ 1", denmark), tests="causality")


def test_at_rank_three_each_error_stands_beneath_its_coefficient(denmark):
    model = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", denmark, order=2).vecm(3)
    lines = str(model).splitlines()
    (at,) = (i for i, line in enumerate(lines) if line.startswith("alpha"))
    assert lines[at + 3].count("(") == 3


@pytest.mark.parametrize("count", [80, pytest.param(600, marks=pytest.mark.slow)])
def test_forecasts_allow_for_the_estimates(count):
    def covers(rng):
        data = corrected(rng, 72) + 0.5 * np.arange(72)[:, None]
        last = (
            tsb.fit_system("a + b ~ trend", data[:48], order=1).vecm(1).forecast(24)["a"].iloc[-1]
        )
        return last["lower"] < data["a"].iloc[-1] < last["upper"]

    assert share(covers, count) > 0.92 - 2 * np.sqrt(0.05 / count)


def test_the_modified_aic_from_its_definition():
    data = walks(90, names="a b")
    y, changes = data.to_numpy(), np.diff(data.to_numpy(), axis=0, prepend=np.nan)
    rows, expected = np.arange(3, 90), []

    def log_det(columns):
        e = np.array([residuals(changes[rows, i], columns) for i in range(2)])
        return np.linalg.slogdet(e @ e.T / len(rows))[1]

    for order in (1, 2, 3):
        lags = [changes[rows - j, i] for j in range(1, order) for i in range(2)]
        full = log_det([*lags, *y[rows - 1].T, np.ones(len(rows))])
        trace = len(rows) * (log_det(lags) - full)
        expected.append(full + 2 * (trace + 4 * order + 2) / len(rows))
    system = tsb.fit_system("a + b ~ 1", data, order="maic", max_order=3)
    assert system.to_frame()["maic(0)"].tolist() == pytest.approx(expected)


def noisy(rng):
    return {name: noise(rng, 150, [1], -0.5) for name in "abc"}


def test_the_modified_aic_keeps_the_size_under_measurement_error_and_has_power():
    def relations(formula, make, order):
        return share(
            lambda r: tsb.fit_system(formula, make(r), order=order).rank_test().rank > 0, 150
        )

    assert (
        relations("a + b + c ~ 1", noisy, "maic")
        < 0.11
        < 0.25
        < relations("a + b + c ~ 1", noisy, "hq")
    )
    assert relations("a + b ~ 1", corrected, "maic") > 0.8


def test_the_summary_gives_its_rank_beside_the_note():
    found = tsb.fit_system("a + b + c ~ 1", noisy(np.random.default_rng(3)), order=1).rank_test()
    assert found.rank > 0
    assert "the bootstrap's rank is 0" in " ".join(str(found).split())


@pytest.mark.parametrize(
    ("formula", "values"),
    [  # Pesaran, Shin and Smith (2000), at 5% for n - r = 2 and 1; not checked against the paper
        ("a + b ~ x", [25.23, 12.45]),
        ("a + b ~ trend + x", [30.77, 15.44]),
    ],
)
def test_an_exogenous_series_against_the_published_table(formula, values):
    found = tsb.fit_system(formula, walks(100, names="a b x"), order=1).rank_test()
    assert [test.critical_values[0.05] for test in found.tests] == pytest.approx(values, rel=0.03)


def test_an_exogenous_series_is_a_weakly_exogenous_one(denmark):
    """The partial system's trace at rank 1 is the full one's less the likelihood ratio of that."""
    whole = tsb.fit_system(THREE, denmark, order=2)
    partial = tsb.fit_system("lrm + lry ~ ibo", denmark, order=2)
    full, conditional = (each.rank_test("max-eigenvalue").statistic for each in (whole, partial))
    assert full - conditional == pytest.approx(whole.vecm(1).exogeneity_test("ibo").statistic)
    assert list(partial.vecm(1).beta.index) == ["lrm", "lry", "Intercept", "ibo"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["gaussian", "calming"])
def test_with_an_exogenous_series_the_bootstrap_keeps_its_size(kind):
    def rejects(rng):
        data = pd.DataFrame({name: noise(rng, 100, [1], kind=kind) for name in "abx"})
        system = tsb.fit_system(
            "a + b ~ trend + x", data.cumsum(axis=1).add(np.arange(100), axis=0)
        )
        return system.rank_test(pvalue="bootstrap", draws=199).reject()

    assert 0.02 < share(rejects, 300) < 0.09


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.causality_test("ibbo", "lrm"), "Did you mean 'ibo'"),
        (lambda s: s.causality_test("ibo", ["ibo", "lrm"]), "different series"),
        (lambda s: s.causality_test(["lrm", "lry", "ibo"]), "different series"),
        (lambda s: s.causality_test("ibo", method="granger", integration=2), "does not apply"),
        (lambda s: s.vecm(1).impulse_responses(1001), "from 1 to 1,000"),
        (lambda s: s.vecm(1).impulse_responses(1000, draws=10**6), "the limit"),
        (lambda s: s.vecm(1).impulse_responses(ordering=["lrm", "ibo"]), "each of"),
        (lambda s: s.vecm(1).impulse_responses(kind="unit", ordering=["lrm"]), "does not apply"),
        (lambda s: s.vecm(1).impulse_responses(alpha=0.001), "1,999 draws"),
        (lambda s: s.vecm(1).variance_decomposition(kind="unit"), "no shares"),
        (lambda s: s.vecm(1).ecm("ide"), "Unknown series"),
    ],
)
def test_refusals(call, message, denmark):
    with pytest.raises(tsb.TsbreaksError, match=message):
        call(tsb.fit_system(THREE, denmark, order=2))


def test_too_few_rows_for_the_further_lag():
    with pytest.raises(tsb.TsbreaksError, match="too many coefficients"):
        tsb.fit_system("y + x ~ 1", walks(20), order=5).causality_test("x")


def test_the_command_line(capsys, tmp_path, denmark):
    tests = ["--test", "responses,rank=1,steps=4,kind=unit,draws=99", "--test", "causality"]
    tests += ["--test", "granger,cause=ibo,cause=lry", "--test", "decomposition,rank=0,draws=99"]
    plot = ["--plot", str(tmp_path / "a.png"), "--plot-kind", "test"]
    assert main(["denmark", THREE, "--order", "2", *tests, *plot, "--format", "json"]) == 0
    _, responses, pairs, block, shares = json.loads(capsys.readouterr().out)
    assert responses["shocks"] == shares["responses"] == ["lrm", "lry", "ibo"]
    assert ["ibo", "lrm"] in pairs["links"]
    assert block["alternative"] == "lry and ibo help to predict lrm"


def test_the_table_of_pairs_says_what_its_summary_does(denmark):
    pairs = tsb.fit_system("lrm + lry + ibo + ide ~ 1", denmark, order=2).causality_test()
    table = pairs.to_frame()
    found = table[table["bootstrap_pvalue"] < 0.05]
    assert pairs.links == tuple(zip(found["cause"], found["effect"], strict=True))
    assert f"{table['holm'].min():.4f}" in str(pairs)


@pytest.mark.slow
def test_the_causality_bootstrap_keeps_its_size_when_the_variance_rises_late():
    def rejects(rng):
        steps = rng.standard_normal((120, 2)) * np.where(np.arange(120) < 90, 1, 3)[:, None]
        data = pd.DataFrame(lfilter([1], [1, -1.5, 0.5], steps, axis=0), columns=["a", "b"])
        system = tsb.fit_system("a + b ~ 1", data)
        return system.causality_test("b", "a", pvalue="bootstrap", draws=199).reject()

    assert share(rejects, 600) < 0.08


def test_a_changed_equation_keeps_the_wider_errors(denmark):
    fit = tsb.fit_system(THREE, denmark, order=2).vecm(1).ecm("lrm")
    assert fit.update(". ~ .").bse.equals(fit.bse)
    assert fit.update(". ~ . + diff(ide)").bse["lag(ect1)"] > 0.15  # Least squares gives 0.07.


def test_series_may_be_named_by_a_frames_columns(denmark):
    system = tsb.fit_system("lrm + lry + ibo ~ ide", denmark, order=2)
    assert system.causality_test(denmark[["lrm", "lry"]].columns).details["effect"] == ["ibo"]


def test_sums_of_rises_need_a_trend(denmark):
    with pytest.raises(tsb.TsbreaksError, match="Add trend"):
        tsb.fit_system("lrm + pos(ibo) + neg(ibo) ~ 1", denmark)
