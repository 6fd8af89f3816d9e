"""Table 1: each cell is a single call, and the footnotes say what the stars mean."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.formula.differencing import differenced
from tsbreaks.numerics.linalg import spans

FEW = {"draws": 99}
BOOTSTRAP = {"pvalue": "bootstrap", **FEW}


def flat(result):
    return " ".join(str(result).split())


def test_each_cell_is_that_of_a_single_fit(nelson_plosser):
    data = nelson_plosser[["real_gnp"]]
    table = tsb.unit_root_table("log(.) ~ trend + break(1929, level)", data, **FEW).to_frame()
    formulas = "log(real_gnp) ~ trend + break(1929, level)", "diff(log(real_gnp)) ~ pulse(1930)"
    fits = [tsb.fit(formula, data) for formula in formulas]
    singles = [t(**BOOTSTRAP) for f in fits for t in (f.unit_root_test, f.stationarity_test)]
    assert table["statistic"].tolist() == [result.statistic for result in singles]
    assert table["pvalue"].tolist() == [result.pvalue for result in singles]
    assert table["lags"].tolist() == [result.lags for result in singles]


def test_nelson_and_plossers_figure(nelson_plosser):
    """Their Table 5 has a t ratio of -2.99 for real GNP, with one lagged difference."""
    table = tsb.unit_root_table(
        "log(real_gnp) ~ trend", nelson_plosser, tests={"adf": {"lags": 1}}, digits=2, **FEW
    )
    assert "-2.99 (1)" in str(table)


@pytest.mark.parametrize(
    "terms",
    [
        "1",
        "trend(3)",
        "trend + break(1990Q1)",
        "trend + break(1990Q1, slope) + break(obs=12, level)",
        "pulse(1990Q1) + window(1992Q1, 1993Q2) + pulse(1980Q1) + pulse(1999Q4)",
        "break(1990Q1, level, decay=0.5) + pulse(1995Q1, decay=0.7)",
        "seasonal(4) + fixed(w)",
    ],
)
@pytest.mark.parametrize("dated", [True, False])
def test_the_terms_of_the_changes_are_the_changes_of_the_terms(terms, dated):
    quarters = pd.period_range("1980Q1", periods=80, freq="Q")
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 2)), quarters, ["y", "w"])
    if not dated:
        data = data.set_axis(pd.RangeIndex(80))
        for position, quarter in enumerate(quarters):
            terms = terms.replace(str(quarter), f"obs={position + 1}")
    levels = tsb.fit(f"y ~ {terms}", data)._design
    changes = tsb.fit(differenced(levels).text, data)._design
    assert spans(changes.basis, np.diff(levels.matrix[1:]))
    assert len(changes.columns) <= len(levels.columns) + terms.count("(19") + 4


@pytest.mark.parametrize(
    ("terms", "changes"),
    [("trend + break(?)", "break(?, level)"), ("break(?)", "1"), ("0 + trend", "1"), ("0", "0")],
)
def test_estimated_dates_and_constants(terms, changes, nile):
    formula = differenced(tsb.fit(f"flow ~ {terms}", nile)._design)
    assert formula.text == f"diff(flow) ~ {changes}"


def test_the_order_of_integration():
    e = np.random.default_rng(1).standard_normal(400)
    series = {"noise": lfilter([1], [1, -0.3], e), "walk": e.cumsum(), "twice": e.cumsum().cumsum()}
    data = pd.DataFrame(series | {"both": e + 0.5 * (np.arange(400) > 200)})
    tests = {"adf": {"lags": 1}, "kpss": {}}
    table = tsb.unit_root_table("~ 1", data, tests=tests, pvalue="standard")
    assert list(table.orders.values()) == ["I(0)", "I(1)", "I(2) or more", "tests disagree"]
    deeper = tsb.unit_root_table("twice ~ 1", data, differences=2, pvalue="standard")
    assert deeper.orders == {"twice": "I(2)"}


def test_tests_that_both_fail_to_reject_leave_the_order_open(nelson_plosser):
    table = tsb.unit_root_table("log(money) ~ trend", nelson_plosser, **FEW)
    assert table.orders == {"money": "I(0) or I(1)"}
    levels = tsb.unit_root_table("log(money) ~ trend", nelson_plosser, differences=0, **FEW)
    assert levels.orders == {"money": "inconclusive"}


def test_changes_that_are_not_stationary_rule_out_the_lower_orders(nelson_plosser):
    table = tsb.unit_root_table("log(bond_yield) ~ trend", nelson_plosser, draws=199)
    assert table.orders == {"bond_yield": "I(2) or more"}


def test_a_series_is_not_called_stationary_if_its_changes_keep_a_unit_root():
    y = lfilter([1], [1, -1.8, 0.85], np.random.default_rng(11).standard_normal(50))
    table = tsb.unit_root_table("~ 1", y, tests={"adf": {"lags": 1}}, pvalue="standard")
    in_levels, in_changes = table.to_frame()["pvalue"]
    assert in_levels < 0.05 < 0.2 < in_changes
    assert table.orders == {"y": "tests disagree"}


def test_stars_and_their_footnote(nelson_plosser):
    table = tsb.unit_root_table("log(cpi) ~ trend", nelson_plosser, stars=(0.05, 0.01), draws=199)
    cells = table.summary()._blocks[0].rows[0][2:-1]
    pvalues = table.to_frame()["pvalue"]
    assert [c.after.count("*") for c in cells] == [(p < 0.05) + (p < 0.01) for p in pvalues]
    for words in (
        "ADF: the null hypothesis is a unit root; lags by AIC; p-values: sieve wild bootstrap",
        "KPSS: the null hypothesis is stationarity",
        "in levels, constant + trend; in first differences, constant",
        "* and ** mean a p-value below 0.05 and 0.01",
    ):
        assert words in flat(table)


def test_a_cell_shows_an_estimated_date_and_a_p_value_on_request(nile):
    table = tsb.unit_root_table("~ break(?)", nile, differences=0, pvalues=True, **FEW)
    statistics, pvalues = table.summary()._blocks[0].rows
    assert statistics[3].text.endswith(" (1898)")
    assert pvalues[3].value == table.to_frame()["pvalue"].iloc[1]


def test_subperiods_leave_out_a_break_that_they_do_not_reach(nelson_plosser):
    samples = [(None, 1945), (1946, 1970)]
    table = tsb.unit_root_table(
        "log(cpi) ~ trend + break(1929)", nelson_plosser, samples=samples, differences=0, **FEW
    )
    late = tsb.fit("log(cpi) ~ trend", nelson_plosser.loc["1946":]).unit_root_test()
    frame = table.to_frame().query("test == 'adf'")
    assert frame["sample"].tolist() == ["1860 to 1945", "1946 to 1970"]
    assert frame["statistic"].iloc[1] == late.statistic
    assert any("does not reach break(1929)" in note for note in table.notes)


def test_a_formula_for_each_series(nelson_plosser):
    options = {"tests": "adf", "differences": 0, "pvalue": "standard"}
    by_name = {"cpi": "log(.) ~ trend", "bond_yield": "~ 1"}
    for formulas in (by_name, ["log(cpi) ~ trend", "bond_yield ~ 1"]):
        table = tsb.unit_root_table(formulas, nelson_plosser, **options)
        assert table.to_frame()["formula"].tolist() == ["log(cpi) ~ trend", "bond_yield ~ 1"]
        assert "Terms" in table.summary()._blocks[0].headers


def test_groups():
    data = tsb.datasets.load("parity").query("unit in ['AUS', 'BEL']")
    options = {"by": "unit", "tests": "adf", "differences": 0, "pvalue": "standard"}
    one = tsb.unit_root_table("real_rate ~ 1", data, **options).to_frame()
    screened = tsb.screen("real_rate ~ 1", data, by="unit")
    assert one["series"].tolist() == ["AUS", "BEL"]
    assert one["statistic"].tolist() == pytest.approx(screened["unit_root_statistic"].tolist())
    every = tsb.unit_root_table("~ 1", data, **options).to_frame()
    assert every.query("series == 'real_rate'")["group"].tolist() == ["AUS", "BEL"]


def test_a_series_that_cannot_be_tested_stops_nothing(nile):
    data = nile.assign(flat=1.0, negative=-nile["flow"], text="a", empty=np.nan)
    table = tsb.unit_root_table("log(.) ~ 1", data, **FEW)
    errors = table.to_frame().groupby("series", sort=False)["error"].count()
    assert errors.tolist() == [0, 4, 4, 4, 4]
    for name in errors.index[1:]:
        assert any(note.startswith(f"{name}: Not tested") for note in table.notes)


def test_after_a_search_the_test_repeats_it(nile):
    frame = tsb.unit_root_table("~ ?", nile, **FEW).to_frame()
    assert frame["name"].tolist()[:2] == ["Search LR", "Kurozumi"]
    assert frame["formula"].iloc[2].startswith("diff(flow)")


def test_the_long_layout_and_a_wide_table_in_80_columns(nelson_plosser):
    options = {"tests": ["adf", "pp", "dfgls", "kpss"], "pvalue": "standard", "draws": 200}
    data = nelson_plosser[["industrial_production"]]
    long = tsb.unit_root_table("log(.) ~ trend", data, layout="long", **options)
    wide = tsb.unit_root_table("log(.) ~ trend", data, **options)
    assert [row[0][:2] for row in long.summary()._blocks[0].rows] == ["in", "Δ "]
    for table in (long, wide):
        assert max(map(len, str(table).splitlines())) <= 80
        assert all(f"{value:.3f}" in str(table) for value in table.to_frame()["statistic"])


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("flwo ~ 1", {}, "Did you mean 'flow'"),
        ({"flwo": "~ 1"}, {}, "Did you mean 'flow'"),
        ("~ 1", {"tests": ["supf"]}, "no test of a unit root"),
        ("~ 1", {"differences": 3}, "differences"),
        ("~ 1", {"samples": (1900, 1950)}, "list of pairs"),
        ("~ 1", {"samples": [(1700, 1950)]}, "outside the data"),
        ("~ 1", {"samples": [(1900, 1950)], "start": 1900}, "its own dates"),
        ("~ 1", {"labels": {"flwo": "Flow"}}, "not in the table"),
        ("~ 1", {"stars": 0.05}, "takes levels"),
    ],
)
def test_refusals(formula, options, message, nile):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.unit_root_table(formula, nile, **options)


def test_rows_of_one_column_are_told_apart(nelson_plosser):
    formulas = ["log(cpi) ~ trend", "cpi ~ trend", "diff(log(cpi)) ~ 1", "log(money) ~ trend"]
    table = tsb.unit_root_table(formulas, nelson_plosser, differences=0, tests="adf", **FEW)
    assert list(table.orders) == ["log(cpi)", "cpi", "diff(log(cpi))", "money"]
    assert "In logarithms: money." in flat(table)


def test_a_p_value_at_its_floor_has_that_levels_stars(nile):
    table = tsb.unit_root_table("~ break(1898)", nile, differences=0, pvalues=True, **FEW)
    statistics, pvalues = table.summary()._blocks[0].rows
    assert (statistics[2].after[:4], pvalues[2].text) == ("*** ", "[<0.0100]")


def test_a_group_that_starts_late_is_tested_on_what_it_has():
    data = tsb.datasets.load("parity").query("unit in ['AUS', 'BEL']")
    data = data[(data["unit"] == "BEL") | (data.index.year > 1979)]
    table = tsb.unit_root_table("real_rate ~ 1", data, by="unit", start=1975, **FEW)
    assert table.to_frame()["error"].isna().all()


def test_dates_that_cannot_be_meant(nile):
    with pytest.raises(tsb.TsbreaksError, match=r"No series' sample reaches break\(1798\)"):
        tsb.unit_root_table("~ break(1798)", nile, **FEW)
    with pytest.raises(tsb.TsbreaksError, match="each sample's own start"):
        tsb.unit_root_table("~ break(obs=28)", nile, samples=[(1871, 1970), (1890, 1970)])


def test_a_large_statistic_without_a_star_is_explained():
    # Changes with a large negative MA term, which make the printed values reject far too often.
    shocks = np.random.default_rng(3).standard_normal((120, 12))
    data = pd.DataFrame(lfilter([1, -0.7], [1, -1], shocks, axis=0)).add_prefix("y")
    table = tsb.unit_root_table("~ 1", data, tests="adf", differences=0, **FEW)
    cells = table.to_frame()
    printed = [tsb.fit(formula, data).unit_root_test().pvalue for formula in cells["formula"]]
    odd = cells[(cells["pvalue"] > 0.1) & (np.array(printed) < 0.01)]
    assert len(odd)
    noted = " ".join(note for note in table.notes if "the printed 1% value" in note)
    assert {*re.findall(r"y\d+", noted)} == {*odd["series"]}
