"""Every row of the catalogue, through its public method: size, power, invariance and exports."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from everything import EXACT, FEW, OWN_OPTIONS, label, one_test, terms_for
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks import catalogue, results
from tsbreaks.cli import main
from tsbreaks.hypotheses.rows import Test as Row

every_row = pytest.mark.parametrize("row", catalogue.TESTS, ids=label)
# The tests of one series have their size and power checked in batches, by `simulate`.
other_rows = pytest.mark.parametrize(
    "row", [row for row in catalogue.TESTS if not row.of_one_series], ids=label
)
OPTIONS = OWN_OPTIONS | {
    "hegy": {"period": 4},
    "restriction": {"restrictions": "x = -1"},
    "exogeneity": {"series": "x"},
    "toda-yamamoto": {"cause": "x"},
    "granger": {"cause": "x"},
}


def sample(row, rng, null=True):
    """Data under the row's H0, or plainly not. Those of a panel have a column for each unit."""
    e = rng.standard_normal((6, 200))
    if row.of == "panel":
        e = e[:, :60] + (row.method == "cd" and not null) * rng.standard_normal(60)
        integrated = row.method == "cd" or null == (row.family == "unit_root")
        return pd.DataFrame((e.cumsum(axis=1) if integrated else e).T).add_prefix("u")
    if row.of == "new rows":
        return pd.DataFrame({"y": e[0] + 3 * (not null) * (np.arange(200) >= 120)})
    if row.family == "causality":
        pair = pd.DataFrame({"y": e[1] + (not null) * np.roll(e[0], 1), "x": e[0]})
        return pair if row.method == "granger" else pair.cumsum()
    x, gap = e[0].cumsum(), lfilter([1], [1, -0.3], e[1])
    if row.of == "vecm":
        slope = 1 + 0.5 * (row.method == "restriction" and not null)
        adjusting = row.method == "exogeneity" and not null
        return pd.DataFrame({"y": slope * x + gap * (not adjusting), "x": x - gap * adjusting})
    return pd.DataFrame({"y": e[1].cumsum() if null else x + gap, "x": x})


def formula(row):
    if row.of_one_series:
        return "y ~ " + terms_for(row).replace("1898", "obs=30")
    return {"new rows": "y ~ 1", "panel": "~ 1"}.get(row.of, "y + x ~ 1")


def options(row):
    exact = row.method in EXACT or row.of == "vecm" or row.family == "causality"
    return OPTIONS.get(row.method, {}) | ({} if exact else FEW)


def run(row, data, **more):
    if row.of == "panel":
        owner = tsb.fit_panel(formula(row), data)
    elif row.of == "new rows":
        owner, more = tsb.fit(formula(row), data[:50]), more | {"new_data": data[50:], "horizon": 4}
    elif row.of_one_series:
        owner = tsb.fit(formula(row), data)
    else:
        owner = tsb.fit_system(formula(row), data, order=1)
        owner = owner.vecm(1) if row.of == "vecm" else owner
    return row.run(owner, **options(row) | more)


def data_for(row):
    return sample(row, np.random.default_rng(0))


def test_names_are_distinct():
    assert len({row.name for row in catalogue.TESTS}) == len(catalogue.TESTS)


@pytest.mark.parametrize("owner", [results.Fit, results.System, results.Vecm, results.Panel])
def test_every_public_test_has_a_row(owner):
    doors = {row.call.function for row in catalogue.TESTS}
    assert {name for name in dir(owner) if name.endswith("_test") and name[0] != "_"} <= doors


@every_row
def test_the_public_method_goes_through_its_row(row, monkeypatch):
    used, prepare = [], Row.prepare

    def spy(self, *arguments):
        used.append(self)
        return prepare(self, *arguments)

    monkeypatch.setattr(Row, "prepare", spy)
    result = run(row, data_for(row))
    assert used[0] is row
    assert isinstance(result, tsb.TestResult) == (not row.several and row.of != "new rows")


@every_row
def test_level_and_units_do_not_matter(row):
    data = data_for(row)
    plain, moved = (one_test(row, run(row, each)) for each in (data, 1e6 * (data + 100)))
    assert (moved.statistic, moved.pvalue) == pytest.approx((plain.statistic, plain.pvalue), 1e-5)


@every_row
def test_exports(row):
    result = run(row, data_for(row))
    leading = one_test(row, result)
    if row.call.function.endswith("_test"):
        assert (result.statistic, result.pvalue) == (leading.statistic, leading.pvalue)
        assert result.reject(0.5) == (result.pvalue < 0.5)
        assert json.loads(result.to_json())["pvalue"] == result.pvalue
    assert json.dumps(result.to_dict(), allow_nan=False)
    for output in ("text", "markdown", "latex", "html", "csv"):
        assert getattr(result, f"to_{output}")()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@other_rows
def test_the_command_line_gives_the_same(row, tmp_path, capsys):
    data, path = data_for(row), str(tmp_path / "a.csv")
    data.set_axis(range(1801, 1801 + len(data))).to_csv(path, index_label="year")
    own = {"vecm": {"rank": 1}, "new rows": {"horizon": 4}}.get(row.of, {})
    flags = {"panel": ["--panel"], "new rows": ["--end", "1850"]}.get(row.of, ["--order", "1"])
    name = row.name if row.of == "new rows" else row.method
    chosen = ",".join([name, *(f"{key}={value}" for key, value in (options(row) | own).items())])
    assert main([path, formula(row), *flags, "--test", chosen, "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)[1]["pvalue"] == pytest.approx(run(row, data).pvalue)


@pytest.mark.parametrize("row", [*catalogue.OF_SYSTEMS, *catalogue.OF_PANELS], ids=label)
def test_a_fit_says_where_the_other_tests_are(row, nile):
    home = "fit_panel" if row.of == "panel" else "fit_system"
    with pytest.raises(tsb.TsbreaksError, match=home):
        tsb.fit("flow ~ 1", nile).unit_root_test(row.method)


@other_rows
@pytest.mark.parametrize("replications", [40, pytest.param(600, marks=pytest.mark.slow)])
def test_size(row, replications):
    rng = np.random.default_rng(0)
    more = {"draws": 2000} if "draws" in options(row) and row.method != "cd" else {}
    rate = np.mean([run(row, sample(row, rng), **more).reject() for _ in range(replications)])
    assert abs(rate - 0.05) < 0.01 + 3 * np.sqrt(0.05 / replications)


@other_rows
def test_power(row):
    rng = np.random.default_rng(0)
    assert np.median([run(row, sample(row, rng, null=False)).pvalue for _ in range(5)]) < 0.05
