"""The code in the README, the manual and the examples runs, and its output is what they show."""

import doctest
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tsbreaks as tsb
from tsbreaks.fitted.estimates import estimate_of
from tsbreaks.hypotheses import registry, unit_root
from tsbreaks.numerics import unit_root as numerics

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Each example's arguments for a short run, and something that it must print.
EXAMPLES = {
    "benchmark": (["--quick"], "Warm ratio"),
    "bootstrap_rates": (["--replications", "1"], "GARCH"),
    "candidate_breaks": ([], "1973-10, 1983-01"),
    "figures": (["."], ""),
    "forecast_errors": (["--origins", "1"], "Covered by tsbreaks"),
    "noise_rates": (["--replications", "1"], "Local level"),
    "hand_made_residuals": (["--replications", "20"], "Stock test"),
    "long_run_relation": (["uk_consumption", "log_consumption", "log_income"], "Verdict"),
    "paper_tables": (["tables.docx"], "1946–1970"),
    "panel_rates": (["--replications", "1"], "Common factor"),
    "robust_test": (["--replications", "10"], "AR(2)"),
    "search_rates": (["--replications", "1", "--nobs", "60"], "Conflicting"),
    "seat_belt_law": ([], "1983"),
    "change_rates": (["--replications", "2"], "a bubble"),
    "sieve_rules": (["--replications", "2", "--only", "MA term"], "MA term"),
    "system_rates": (["--replications", "1"], "Rank 1 found"),
    "term_rates": (["--replications", "1"], "Random walk"),
    "thesis_tables": (["--replications", "10"], "Table 5.7"),
    "validation": (["--replications", "50", "Simplified"], "Simplified"),
}
SIMULATIONS = ("benchmark", "_rates", "_errors", "robust_test", "sieve_rules", "thesis_tables")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```pycon" in page.read_text("utf-8")], ids=lambda p: p.name
)
def test_a_page_shows_real_output(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    # Blank lines belong to the output here, where doctest would end it.
    text = "\n".join(re.sub(r"(?m)^\n", "<BLANKLINE>\n", block) for block in blocks)
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert runner.run(test).failed == 0


def test_all_python_in_the_manual_is_checked():
    assert not [page.name for page in PAGES if "```python" in page.read_text("utf-8")]


def test_the_page_on_adding_a_test_gives_one_that_works(monkeypatch, nile):
    text = (ROOT / "docs" / "adding-a-test.md").read_text("utf-8")
    statistic, procedure, row = re.findall(r"```(?:py|text)\n(.*?)```", text, re.DOTALL)
    for code, module in (statistic, numerics), (procedure, unit_root):
        added = {}
        exec(code, vars(module), added)
        monkeypatch.setattr(module, *added.popitem(), raising=False)
    (test,) = eval(f"[{row}]", {**vars(registry), "unit_root": unit_root})
    fit = tsb.fit("flow ~ break(1898)", nile)
    result = test.prepare(estimate_of(fit), {}).result()
    e = fit.resid.to_numpy()
    assert result.statistic == pytest.approx(sum(e.cumsum() ** 2) / sum(e**2) / 100**2)
    assert (result.name, result.reject(0.01)) == ("Breitung", True)


def test_the_calls_that_reproduce_other_software():
    text, names = (ROOT / "docs" / "other-software.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"(?m)^>>> (.*)", text)), names)
    rows = re.findall(r"(?m)^\| `.*` \| (-?[0-9.]+) \| `(.*)` \|$", text)
    assert len(rows) > 15
    for printed, call in rows:
        assert f"{eval(call, names).statistic:.4f}" == printed, call


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, marks=[pytest.mark.slow] * path.stem.endswith(SIMULATIONS), id=path.stem)
        for path in sorted((ROOT / "examples").rglob("*.py"))
    ],
)
def test_an_example_runs(path, tmp_path):
    arguments, expected = EXAMPLES[path.stem]
    command = [sys.executable, "-X", "utf8", path, *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert expected in done.stdout


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda p: p.stem)
def test_a_notebook_prints_what_it_shows(path, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples" / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
            shown = "".join(line for output in cell["outputs"] for line in output.get("text", []))
            assert capsys.readouterr().out.split() == shown.split()
