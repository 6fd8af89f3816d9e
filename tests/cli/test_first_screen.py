"""The command's first screen, --table and --output."""

import json
import shlex

import docx
import pytest
from documents import text_of, word_cells

import tsbreaks as tsb
from tsbreaks.cli import main

TERMS = "trend + break(1973-10) + break(1983-01, level) + seasonal(12)"
ROAD = f"uk_road_casualties 'log(drivers) ~ {TERMS}'"
MANY = " + ".join(f"pulse({year})" for year in range(1900, 1945))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    def command(line, status=0):
        assert main([*shlex.split(line), "--draws", "99"]) == status
        out, err = capsys.readouterr()
        return err if status else out

    monkeypatch.chdir(tmp_path)
    return command


@pytest.mark.parametrize(
    "line",
    [
        ROAD,
        "uk_road_casualties drivers",
        "nelson_plosser 'log(real_gnp) ~ trend + break(?)'",
        "denmark 'lrm ~ lry + ibo + break(?)'",
        "denmark 'lrm ~ lry + ibo' --method ardl",
        f"nile 'flow ~ {MANY}'",
    ],
    ids=["known", "search", "estimated", "relation", "ardl", "many terms"],
)
def test_the_verdict_comes_first_in_55_lines(line, run):
    lines = run(line).splitlines()
    assert len(lines) <= 55
    assert lines[2].startswith("Verdict")
    assert "--full" in "".join(lines)


def test_a_date_that_differs_is_explained(run):
    text = " ".join(run("nelson_plosser 'log(real_gnp) ~ trend + break(?)'").split())
    assert text.count("breaks at") == 1
    assert "Its dating allows for a unit root" in text


def test_the_whole_is_there_on_request_and_in_other_formats(run):
    titles = ["Least squares", "Busetti-Harvey stationarity", "Perron unit-root", "Verdict, from"]
    for flags in ("--full", "--format markdown", "--format json", "--lags 2"):
        text = run(f"nile 'flow ~ break(1898)' --pvalue bootstrap {flags}")
        assert sorted(titles, key=text.index) == titles


def test_table_one(run):
    found = run("nelson_plosser 'log(cpi) ~ trend' bond_yield --table --test adf --format json")
    assert json.loads(found)[0]["orders"]["cpi"] == "I(1)"
    assert "First differences" in run("nile --table")
    assert "First differences" not in run("nile --table --differences 0")
    assert "AUS" in run("parity 'real_rate ~ 1' --table --by unit --test adf --differences 0")


def test_estimates_are_the_librarys(run):
    formulas = ["lrm ~ lry", "lrm ~ lry + ibo"]
    line = f"denmark {shlex.join(formulas)} --method dols --estimates --test cointegration"
    fits = [tsb.fit(formula, tsb.datasets.load("denmark"), method="dols") for formula in formulas]
    assert run(line) == f"{tsb.estimates_table(fits, tests=['cointegration'], draws=99)}\n"


def test_both_tables_in_one_file(run, tmp_path):
    run(
        "denmark 'lrm ~ lry + ibo' --method dols --table --estimates --test pp,shin --output a.docx"
    )
    first, second = map(word_cells, docx.Document(tmp_path / "a.docx").tables)
    assert [row[0] for row in first[2:]] == ["lrm", "lry", "ibo"]
    assert first[1][2] == "PP"
    assert ["Estimator", "DOLS"] in second
    assert second[-2][0] == "Shin"


def test_a_report_for_word_has_the_plots(run, tmp_path):
    run("denmark 'lrm + ibo ~ 1' --test responses,rank=1 --report a.docx")
    assert len(docx.Document(tmp_path / "a.docx").inline_shapes) == 2
    assert "Impulse responses" in text_of(tmp_path / "a.docx")


@pytest.mark.parametrize("suffix", ["docx", "xlsx", "tex", "html", "md", "csv", "json", "txt"])
def test_output(suffix, run, tmp_path):
    assert run(f"nile 'flow ~ break(1898)' --output a.{suffix}") == ""
    assert "Verdict" in text_of(tmp_path / f"a.{suffix}")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--table --output a.pdf", "--output takes a file name"),
        ("--table --output a.tex --format csv", "suffix names the format"),
        ("--table --method ardl", "does not apply to --table"),
        ("--table --test verdict", "no single test"),
        ("--estimates", "needs formulas"),
        ("'flow ~ 1' --estimates", "--draws does not apply"),
        ("'flow ~ 1' --estimates --plot a.png", "does not apply to --estimates"),
        ("'flow + lag(flow) ~ 1' --estimates --table", "single equations"),
        ("flow --differences 1", "without --table"),
    ],
)
def test_refusals(flags, message, run):
    assert message in run(f"nile {flags}", status=2)
