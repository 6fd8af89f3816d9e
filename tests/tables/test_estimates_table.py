"""Fits side by side, with the stars that their summaries trust."""

import numpy as np
import pytest

import tsbreaks as tsb


@pytest.fixture(scope="module")
def relation():
    data = tsb.datasets.load("denmark")
    methods = ("ols", "fmols", "dols", "ardl")
    return {m: tsb.fit("lrm ~ lry + ibo + seasonal(4)", data, method=m) for m in methods}


def rows(table):
    shown = [[getattr(c, "text", c) for c in row] for row in table.summary()._blocks[0].rows]
    return {row[0]: row[1:] for row in shown if row[0]}


def test_estimators_side_by_side(relation):
    table = tsb.estimates_table(relation, labels={"lry": "Income"}, digits=2)
    assert [cell.rstrip("*") for cell in rows(table)["Income"]] == [
        f"{fit.params['lry']:.2f}" for fit in relation.values()
    ]
    assert rows(table)["seasonal(4)"] == ["yes"] * 4
    assert len(rows(tsb.estimates_table(relation, seasonals=True))) == len(rows(table)) + 2


def test_least_squares_on_integrated_series_gets_no_errors_or_stars(relation):
    frame = tsb.estimates_table(relation).to_frame().set_index(["fit", "term"])
    assert frame.loc["ols"][["se", "pvalue"]].isna().all(axis=None)
    assert frame.loc[("fmols", "lry"), "se"] == relation["fmols"].bse["lry"]
    assert frame.loc[("ardl", "lry"), "se"] > relation["ardl"].bse["lry"]


def test_a_walk_gets_no_stars_from_the_textbook():
    fit = tsb.fit("y ~ trend", np.random.default_rng(0).standard_normal(200).cumsum())
    table = tsb.estimates_table([fit])
    assert fit.pvalues["trend"] < 0.01
    assert "*" not in rows(table)["trend"][0]
    assert "averaged over noises" in " ".join(str(table).split())


def test_an_estimated_break_gets_no_stars(nile):
    fits = [tsb.fit(f"flow ~ {terms}", nile) for terms in ("break(1898)", "?")]
    assert rows(tsb.estimates_table(fits, digits=0))["break(1898)"] == ["-248***", "-248"]


def test_keep_drop_and_the_label_of_a_term(nile):
    fit = tsb.fit("flow ~ trend + break(1898)", nile)
    options = {"labels": {"break(1898)": "Dam"}, "statistics": []}
    kept = tsb.estimates_table(fit, keep=["break(1898)", "trend"], **options)
    assert list(rows(kept)) == ["Dam, level", "Dam, slope", "trend", "Estimator"]
    dropped = tsb.estimates_table(fit, drop=["break(1898)[slope]", "Intercept"], **options)
    assert list(rows(dropped)) == ["trend", "Dam, level", "Estimator"]


def test_statistics_and_tests_beneath(nile):
    fits = [tsb.fit(formula, nile) for formula in ("flow ~ 1", "log(flow) ~ break(?)")]
    table = tsb.estimates_table(
        fits, statistics={"Mean": lambda f: f.model.response.mean()}, tests=["pp"], draws=99
    )
    assert rows(table)["Response"] == ["flow", "log(flow)"]
    assert rows(table)["Mean"][0] == "919.4"
    first, second = rows(table)["Phillips-Perron"]
    assert (first.rstrip("*"), second) == (f"{fits[0].unit_root_test('pp').statistic:.3f}", "–")
    assert any("No pp test" in note for note in table.notes)


@pytest.mark.parametrize("errors", [(1, 0, 0), (0, 1, 1), "auto", "local-level"])
def test_every_kind_of_noise(errors, nile):
    fit = tsb.fit("flow ~ break(1898)", nile, errors=errors)
    frame = tsb.estimates_table([fit], statistics=["sigma", "bic", "adjustment"]).to_frame()
    assert frame.set_index("term").loc["break(1898)", "se"] == fit.bse["break(1898)"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": "lyr"}, "Did you mean 'lry'"),
        ({"drop": ["trend"]}, "no fit has"),
        ({"labels": {"income": "Income"}}, "not in the table"),
        ({"statistics": ["r2"]}, "Unknown statistic"),
        ({"digits": -1}, "digits"),
    ],
)
def test_refusals(options, message, relation):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.estimates_table(relation, **options)
    with pytest.raises(tsb.TsbreaksError, match="list or a dict of fits"):
        tsb.estimates_table(["lrm ~ lry"])


def test_ardl_has_its_summarys_r_squared_and_a_break_its_date(relation, nile):
    (shown,) = rows(tsb.estimates_table([relation["ardl"]]))["R²"]
    assert float(shown) == pytest.approx(relation["ardl"]._short_run.rsquared[0], abs=1e-3)
    assert float(shown) < relation["ardl"].rsquared
    table = tsb.estimates_table([tsb.fit("flow ~ break(?)", nile)])
    assert rows(table)["Estimated break after"] == ["1898"]


def test_one_dict_labels_both_tables():
    data = tsb.datasets.load("nelson_plosser").rename(columns={"money": "level"})
    labels = {"cpi": "Prices", "level": "Money", "velocity": "Velocity"}
    fit = tsb.fit("log(cpi) ~ log(level) + break(1929, level)", data, method="dols")
    table = tsb.estimates_table(fit, labels=labels)
    assert {"log(Money)", "break(1929, level)"} <= set(rows(table))
    assert "The response is log(Prices)." in str(table)
    series = ["log(cpi) ~ 1", "level ~ 1", "log(velocity) ~ 1"]
    first = tsb.unit_root_table(series, data, labels=labels | {"log(velocity)": "v"}, draws=99)
    assert list(rows(first)) == ["Prices", "Money", "v"]
    assert "In logarithms: Prices and v." in str(first)


def test_notes_keep_their_cautions_and_name_no_call(relation, nile):
    fits = {**relation, "found": tsb.fit("flow ~ break(?)", nile)}
    notes = " ".join(tsb.estimates_table(fits).notes)
    assert "the t ratios of least squares are not valid." in notes
    assert "These estimates hold if there is a relation in levels." in notes
    assert "Estimated breaks have no p-values" in notes
    assert not [word for word in ("_test(", "find_breaks", "method=") if word in notes]


def test_a_table_without_errors_explains_no_stars(relation):
    text = " ".join(str(tsb.estimates_table(relation["ols"])).split())
    assert "No standard errors are shown" in text
    assert "*" not in text


def test_labels_reach_a_systems_headings_and_the_tests_hypotheses(relation):
    data, labels = tsb.datasets.load("denmark"), {"lrm": "Money", "ibo": "Rate"}
    model = tsb.fit_system("lrm + ibo ~ 1", data, order=2).vecm(1)
    system = tsb.estimates_table(model, labels=labels, tests=["causality"], draws=99)
    single = tsb.estimates_table(relation["dols"], labels=labels, tests="cointegration", draws=99)
    for table in system, single:
        assert "lrm" not in str(table)
        assert "ibo" not in str(table)
    assert "as in Money and Rate, R² is not centred" in " ".join(str(system).split())
    assert "lose observations at both ends" in " ".join(str(single).split())
