"""Every registered test runs through every door, keeps its size, and has power."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from everything import BATCHED, EXACT, OWN_OPTIONS, ROWS, label, options_for, terms_for
from oracles import walks
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.cli import main
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Outcome
from tsbreaks.hypotheses.rows import Test as Row
from tsbreaks.hypotheses.unit_root import UnitRootTest

every_row = pytest.mark.parametrize("row", ROWS, ids=label)


def terms(row):
    return terms_for(row).replace("1898", "obs=30")


@every_row
def test_screen_and_the_command_line_give_the_single_result(row, tmp_path, capsys):
    data, options = walks(70, names="y x"), options_for(row)
    single = row.prepare(tsb.fit(f"y ~ {terms(row)}", data)._design, options).result()
    table = tsb.screen(f"~ {terms(row)}", data, tests={"t": {"test": label(row), **options}})
    assert table.loc["y", "t_name"] == single.name
    assert table.loc["y", "t_pvalue"] == pytest.approx(single.pvalue)

    data.to_csv(tmp_path / "a.csv", index=False)
    chosen = ",".join([label(row), *(f"{name}={value}" for name, value in options.items())])
    assert (
        main([str(tmp_path / "a.csv"), f"y ~ {terms(row)}", "--test", chosen, "--format", "json"])
        == 0
    )
    assert json.loads(capsys.readouterr().out)[1]["pvalue"] == pytest.approx(single.pvalue)


@every_row
def test_draws_are_used_or_refused(row):
    design = tsb.fit(f"y ~ {terms(row)}", walks(70))._design
    test = row.prepare(design, options_for(row) | {"draws": 321})
    if row.method in EXACT:
        with pytest.raises(tsb.TsbreaksError, match="draws= does not apply"):
            test.result()
    else:
        assert "321 draws" in test.result().null_distribution.source


@pytest.mark.parametrize("row", BATCHED, ids=label)
@pytest.mark.parametrize("replications", [150, pytest.param(1500, marks=pytest.mark.slow)])
def test_size(row, replications):
    draws = 400 if row.family == "symmetry" else 4 * replications  # It simulates for each series.
    options = OWN_OPTIONS.get(row.method, {}) | ({} if row.method in EXACT else {"draws": draws})
    design = tsb.fit(f"y ~ {terms(row)}", walks(120))._design
    process = {"integrated": int(row.prepare(design, options).integrated)}
    if row.family == "seasonal_unit_root":
        process = {"ar": (0, 0, 0, 1)}
    tests = {"t": {"test": label(row), **options}}
    table = tsb.simulate(
        f"y ~ {terms(row)}", nobs=120, tests=tests, replications=replications, **process
    )
    assert table["replications"].item() == replications
    excess = table["rejection_rate"].item() - 0.05
    if label(row) == "symmetry:short-run":  # It is cautious where x has no short run at all.
        excess = max(excess, 0)
    assert abs(excess) < 0.01 + 3 * np.sqrt(0.05 / replications)


def under_the_alternative(family, integrated, rng):
    """Series on which a family's null hypothesis is plainly false."""
    noise, steps = rng.standard_normal((2, 200))
    t, x = np.arange(200), steps.cumsum()
    late = t >= 80
    by_family = {
        "unit_root": lfilter([1], [1, -0.7], noise),
        "seasonal_unit_root": noise,
        "stationarity": noise.cumsum(),
        "seasonal_stationarity": noise.reshape(-1, 4).cumsum(axis=0).ravel(),
        "cointegration": x + (noise if integrated else noise.cumsum()),
        "bubble": noise.cumsum() + 1.03**t,
        "variance": noise * (1 + 2 * late),
        # Chow's date is the twelfth, and the CUSUM of squares looks at the variance.
        "stability": noise * (1 + late) + 3 * late + 6 * (t >= 12),
        "breaks": noise + 3 * late,
        "wald": noise + t / 10,
        "term": noise + 3 * late + t / 10,
        "memory": noise + 2 * (t // 50 % 2),
        "persistence_change": np.where(late, noise.cumsum(), noise),
        "symmetry": 3 * np.maximum(steps, 0).cumsum() + noise,
        "residual": lfilter([1], [1, -0.7], noise**3 * (1 + t / 20)) + ((t - 60) / 15) ** 2,
    }
    return {"y": by_family[family], "x": x}


@every_row
def test_power(row):
    """A test that rejects in the wrong tail has the right size too."""
    options, rng = options_for(row), np.random.default_rng(0)
    if label(row) == "cointegration:hansen":
        options |= {"lags": 4}  # Its default has no power against unrelated walks, and says so.

    def prepared(data):
        return row.prepare(tsb.fit(f"y ~ {terms(row)}", pd.DataFrame(data))._design, options)

    integrated = prepared(walks(200)).integrated
    samples = [under_the_alternative(row.family, integrated, rng) for _ in range(9)]
    assert np.median([prepared(data).result().pvalue for data in samples]) < 0.1


def modules_with(pattern):
    root = Path(tsb.__file__).parent
    found = (f for f in root.rglob("*.py") if re.search(pattern, f.read_text("utf-8")))
    return {f.relative_to(root).as_posix() for f in found}


def test_only_procedure_makes_results_and_p_values():
    made = r"(?<!class )\bTestResult\(|(?<!def )tail_probability\("
    assert modules_with(made) == {"hypotheses/procedure.py"}
    # A tail probability by any other road: a distribution's own methods, or scipy's.
    tails = r"\.(sf|cdf)\(|scipy\.stats|special\.(\w+dtrc?|kolmogorov|erfc?|(gamma|beta)incc?)\("
    assert {name for name in modules_with(tails) if not name.startswith("nulls/")} == {
        "build_tables.py",  # spaces the quantiles of a table
        "report/plots/statistic.py",  # draws a density
        "numerics/breaks/bai_perron.py",  # inverts the law of a date, for its interval
    }


def test_a_new_test_needs_only_a_procedure_and_a_row(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class PowerOptions(Options):
        power: int | None = None

    class RatioTest(UnitRootTest):
        name = "Variance ratio"
        statistic = symbol = "ratio"

        def run(self, y):
            e = self.terms.residuals(y)
            ratio = (e.cumsum(axis=-1) ** 2).sum(axis=-1) / (e**2).sum(axis=-1)
            return Outcome({"ratio": ratio / len(e.T) ** self.options.power})

    row = Row("unit_root", "ratio", RatioTest, PowerOptions, None)
    monkeypatch.setattr(registry, "TESTS", (*registry.TESTS, row))
    result = tsb.fit("y ~ 1", walks(250)).unit_root_test("ratio", power=2)
    e = np.random.default_rng(0).standard_normal((5000, 250)).cumsum(axis=1)
    e -= e.mean(axis=1, keepdims=True)
    direct = (e.cumsum(axis=1) ** 2).sum(axis=1) / (e**2).sum(axis=1) / 250**2
    assert result.critical_values[0.05] == pytest.approx(np.quantile(direct, 0.05), rel=0.08)


@pytest.mark.parametrize(
    ("family", "method", "message"),
    [
        ("cointegration", "johansen", "fit_system"),
        ("cointegration", "ARDL", "bounds"),
        ("cointegration", "Gregory Hansen", r"add break\(\?\) to it, and use cointegration_test"),
        ("stationarity", "za", r"use unit_root_test\(\)"),
        ("unit_root", "hegy", "seasonal_unit_root_test"),
        ("unit_root", "dfgsl", "Did you mean 'dfgls'"),
    ],
)
def test_another_name_is_not_sent_to_the_opposite_null(family, method, message):
    with pytest.raises(tsb.TsbreaksError, match=message) as caught:
        getattr(tsb.fit("y ~ x", walks(50)), f"{family}_test")(method)
    assert "mean 'hansen'" not in str(caught.value)


@pytest.mark.parametrize("trim", [0.1, 0.15])
def test_a_trim_without_a_search_is_noted(trim, nile):
    assert "trim= has no effect" in tsb.fit("flow ~ 1", nile).unit_root_test(trim=trim).notes[-1]
