"""The command line, and every use of it that the README and the manual show."""

import csv
import doctest
import io
import json
import os
import pickle
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

import tsbreaks as tsb
from tsbreaks.advice import Call, Option, screen_by
from tsbreaks.cli import main, options
from tsbreaks.cli.wording import reworded
from tsbreaks.errors import TsbreaksError

ROOT = Path(__file__).parents[2]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if page.exists() and "```console" in page.read_text(encoding="utf-8")
]
VALUES = [3.5, 1.25, 4.0, 1.5, 5.75, 9.0, 2.25, 6.5, 5.0, 3.25, 5.5, 8.0]


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: Run(main(shlex.split(line)), *capsys.readouterr())


@pytest.fixture
def results(run):
    def results(line):
        status, out, err = run(f"{line} --format json")
        assert status == 0, err
        return json.loads(out)

    return results


def rows(header, pattern):
    return "\n".join([header, *(pattern.format(i=i, v=v) for i, v in enumerate(VALUES, 1))])


def process(*arguments, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", "tsbreaks", *arguments],
        env=os.environ | environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_documented_commands_print_what_is_shown(page, run):
    """``$ cat FILE`` makes the file, for later commands. Other programs are passed over."""
    for block in re.findall(r"```console\n(.*?)```", page.read_text(encoding="utf-8"), re.S):
        for example in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.M)[1:]:
            command, _, shown = example.partition("\n")
            if command.startswith("cat "):
                Path(command[4:]).write_text(shown, encoding="utf-8")
            elif found := re.match(r"(?:\S*python\S* -m |\S*/)?tsbreaks (.*?)( > \S+)?$", command):
                status, out, err = run(found[1])
                assert (status != 0) == ("tsbreaks: error:" in shown), (command, err)
                got = err if found[2] else out + err
                flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
                wanted = re.sub(r"\s*^\.\.\.$\s*", "...", shown, flags=re.M)  # A cut may be empty.
                same = doctest.OutputChecker().check_output(wanted, got, flags)
                assert same or not shown.strip(), f"$ {command}\n{got}"


def test_the_manual_lists_every_flag():
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    flags = set(re.findall(r"--[a-z-]+", options.build().format_help()))
    assert not flags - set(re.findall(r"`(--[a-z-]+)", manual))


def test_one_formula_gives_the_fit_both_tests_and_the_verdict(results, nile):
    fit = tsb.fit("flow ~ break(1898)", nile)
    summary, stationarity, unit_root, verdict = results("nile 'flow ~ break(1898)'")
    assert summary == json.loads(fit.to_json())
    assert stationarity["pvalue"] == fit.stationarity_test().pvalue
    assert unit_root["pvalue"] == fit.unit_root_test().pvalue
    assert verdict["verdict"] == "stationary"


def test_several_formulas_are_compared(run, nile):
    expected = tsb.compare(["flow ~ 1", "flow ~ trend"], nile).to_latex()
    assert run("nile 'flow ~ 1' 'flow ~ trend' --format latex") == (0, expected + "\n", "")


@pytest.mark.parametrize(
    ("flags", "call"),
    [
        ("--test adf --lags 3", lambda fit: fit.unit_root_test(lags=3)),
        ("--test adf --lags bic --max-lags 0", lambda f: f.unit_root_test(lags="bic", max_lags=0)),
        ("--test kpss,adf --lags short", lambda fit: fit.stationarity_test(lags="short")),
        ("--test kpss,lags=2,adf --lags 5", lambda fit: fit.stationarity_test(lags=2)),
        ("--test pp,statistic=rho", lambda fit: fit.unit_root_test("pp", statistic="rho")),
        ("--test stability:chow,at=1900", lambda fit: fit.stability_test("chow", at=1900)),
        ("--test avef --trim 0.25", lambda fit: fit.stability_test("avef", trim=0.25)),
    ],
)
def test_flags_choose_the_test(results, nile, flags, call):
    found, expected = results(f"nile 'flow ~ 1' {flags}")[1], call(tsb.fit("flow ~ 1", nile))
    assert (found["name"], found["statistic"]) == (expected.name, expected.statistic)


def test_flags_choose_the_sample_and_the_fit(run, road):
    formula = "drivers ~ seasonal(12)"
    fit = tsb.fit(formula, road.loc["1975-01":"1980-12"], cov="hac")
    flags = "--start 1975 --end 1980 --cov hac --seasonals --test kpss"
    out = run(f"uk_road_casualties '{formula}' {flags}").out
    assert out.startswith(fit.summary(seasonals=True).to_text())


def test_a_default_test_that_is_refused_leaves_the_rest(run, monkeypatch):
    def refuse(self, **options):
        raise tsb.TsbreaksError("No such law.")

    monkeypatch.setattr(tsb.Fit, "diagnose", refuse)
    status, out, _ = run("nile 'flow ~ 1'")
    assert status == 0
    assert "ADF unit-root test" in out
    assert "(verdict) No such law." in out


@pytest.mark.parametrize(
    ("content", "flags", "shown"),
    [
        (rows("Ano;y", "19{i:02};1{i:02}.5{i:02}"), "--decimal ,", "101501"),
        (rows("Day,y", "{i:02}/03/2021,{v}"), "--dayfirst", "2021-03-01 to 2021-03-12"),
        (rows("Day,y", "03/{i:02}/2021,{v}"), "--monthfirst", "2021-03-01 to 2021-03-12"),
        (rows("a,b,y", "19{i:02}-01,20{i:02}-01,{v}"), "--time b", "2001-01 to 2012-01"),
        (rows("Year,y", "19{i:02},{v}") + "\n1913,x\n1914,2", "--na-values x", "1901 to 1914"),
        (rows("Date,y\n1990,1\n1991,2", "1990-{i:02},{v}"), "--frequency monthly", "1990-12"),
        (rows("Год,Выпуск", "19{i:02},{v}"), "--encoding cp1251", "Выпуск"),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(run, content, flags, shown):
    Path("a.csv").write_text(content, encoding="cp1251")
    status, _, err = run("a.csv")
    assert status == 2
    assert flags.split()[0] in err
    assert not re.search(r"\w=", err)
    out = run(f"a.csv {flags}").out
    assert shown in out
    assert out.rstrip().endswith(flags)


def test_sheets_and_files_without_dates(run):
    with pd.ExcelWriter("a.xlsx") as book:
        for name in ("first", "second"):
            frame = pd.DataFrame({"year": range(1901, 1913), name: VALUES})
            frame.to_excel(book, sheet_name=name, index=False)
    line = "a.xlsx 'second ~ 1' --sheet second --test kpss"
    assert "1901 to 1912, 12 obs" in run(line).out
    assert "0 to 11, 12 obs" in run(f"{line} --no-dates").out


def test_the_suggested_command_works(run, road):
    road[["drivers"]].drop(road.index[50]).rename(columns={"drivers": "it's $ y"}).to_csv("a b.csv")
    command = run("'a b.csv'").out.rpartition("Try: tsbreaks ")[2]
    status, out, _ = run(f"{command} --test kpss")
    assert status == 0
    assert "`it's $ y` ~ seasonal(12)" in out


def test_standard_input_is_read_and_notes_stay_out_of_the_results(run, monkeypatch):
    content = rows("Ano;y", "19{i:02};{v}").replace(".", ",").encode("utf-16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    status, out, err = run("- 'y ~ 1' --test kpss --format json")
    assert (status, json.loads(out)[1]["nobs"]) == (0, 12)
    assert "tsbreaks: note: The decimal mark is a comma" in err


def test_screening_gives_the_librarys_table(run, results, nelson_plosser):
    expected = tsb.screen("log(.) ~ trend", nelson_plosser)
    out = run("nelson_plosser 'log(.) ~ trend' --screen --format csv").out
    table = pd.read_csv(io.StringIO(out), index_col=0)
    assert list(table) == list(expected)
    assert table["unit_root_pvalue"].tolist() == pytest.approx(
        expected["unit_root_pvalue"].tolist(), rel=1e-12
    )

    long = nelson_plosser[["cpi", "wages"]].assign(**{"=flat": 1.0})
    long.melt(ignore_index=False, var_name="name").dropna().to_csv("long.csv")
    line = "long.csv 'log(value) ~ trend' --by name"
    found = {row["name"]: row for row in results(line)}
    assert found["cpi"]["unit_root_pvalue"] == pytest.approx(expected["unit_root_pvalue"]["cpi"])
    assert found["=flat"]["verdict"] is None
    assert "Error: =flat: log(value) is constant" in run(line).out
    assert "'=flat" in [row[0] for row in csv.reader(io.StringIO(run(f"{line} --format csv").out))]


def test_plot_and_report_are_written(run, nile):
    nile.rename(columns={"flow": "<b>ä"}).to_csv("a.csv")
    line = "a.csv '`<b>ä` ~ break(1898)' --plot a.png --plot-kind residuals --report a.html"
    assert run(line).status == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    page = Path("a.html").read_text(encoding="utf-8")
    assert page.count("<img") == page.count('src="data:image/svg+xml') == 5
    assert page.index("Verdict:</strong> stationary") < page.index("<h2>Least squares")
    assert "&lt;b&gt;ä" in page
    assert not re.search("<b>|<script|<link|https?:", page)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Give data and a formula"),
        ("nil 'flow ~ 1'", "Did you mean 'nile'?"),
        ("none.csv 'flow ~ 1'", "no file 'none.csv'"),
        ("'flow ~ 1' nile", "data come before"),
        ("nile flow '~' 1", "in quotes"),
        ("nile 'flow ~ brake(1898)'", "at 'brake' (character 8)"),
        ("nile 'flow ~ " + " " * 90 + "trand'", "at 'trand' (character 98)"),
        ("nile 'flow ~ seasonal(1000000000)'", "limit"),
        ("nile --lags 2", "--lags does not apply without a formula"),
        ("nile --decimal ,", "--decimal does not apply to the bundled"),
        ("nile --list-data", "takes no DATA"),
        ("--list-data --lags 0", "--lags does not apply"),
        ("nile 'flow ~ 1' 'flow ~ trend' --lags 2", "without --test"),
        ("nile '~ 1' --screen --cov hac", "--cov does not apply"),
        ("nile '~ 1' --screen --test outliers", "takes one series"),
        ("nile '~ 1' --screen --test adf --alpha 0.1", "--alpha is for the verdict"),
        ("nile '~ 1' --screen --jobs 0", "--jobs must be"),
        ("nile 'log(-.) ~ 1' --screen", "No series could be tested"),
        *(
            (f"nile 'flow ~ 1' {flags}", message)
            for flags, message in [
                ("--lag 2", "Did you mean '--lags'?"),
                ("--lags 2 --lags 3", "given twice"),
                ("--lags many", "Unknown rule"),
                ("--max-lags x", "--max-lags: invalid"),
                ("--test kpss --lags aic", "none of the chosen tests"),
                ("--test adf --alpha 0.1", "none of the chosen tests"),
                ("--test kps", "Did you mean 'kpss'?"),
                ("--test hansen", "stability:hansen"),
                ("--test lags=2", "name the test first"),
                ("--test adf,lgs=2", "Did you mean 'lags'?"),
                ("--trim 0.2", "--trim does not apply"),
                ("--jobs 2", "--jobs does not apply"),
                ("--seasonals", "--seasonals does not apply"),
                ("--plot-kind residuals", "without --plot"),
                ("--start 1800", "outside the data, 1871 to 1970"),
                ("--start 1950 --end 1900", "No observation"),
                ("--end soon", "--end: 'soon' is not a date"),
                ("--plot a.csv", "ends in .png"),
                ("--report nowhere/a.html", "no folder"),
            ]
        ),
    ],
)
def test_bad_input_gets_one_line(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("tsbreaks: error: ")
    assert message in err


def test_a_file_that_cannot_be_written_gets_one_line(run):
    Path("a.png").mkdir()
    status, _, err = run("nile 'flow ~ 1' --test kpss --plot a.png")
    assert (status, err.count("\n")) == (1, 1)
    assert "Cannot write a.png" in err


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (Option("na_values", ["no data"]), "--na-values 'no data'"),
        (Option("time"), "--time"),
        (Option("time", False), "--no-dates"),
        (screen_by("GEO"), "--by GEO"),
        (Option("errors", (1, 0, 0)), "--errors 1,0,0"),
        (Call("stationarity_test", "robust"), "--test robust"),
        (Call("find_breaks", cov="hac"), "--test breaks,cov=hac"),
        ("the column 'trim=' or diagnose()", "the column 'trim=' or diagnose()"),
    ],
)
def test_advice_names_flags(message, expected):
    error = pickle.loads(pickle.dumps(TsbreaksError("Use {}.", message)))
    assert reworded(error) == f"Use {expected}."
    assert str(error) == f"Use {message}."


@pytest.mark.skipif(os.name == "nt", reason="needs the C locale")
def test_an_ascii_locale():
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    arguments = ["-", "`NO₂ ä €` ~ 1".encode(), "--test", "kpss"]
    child = process(*arguments, PYTHONIOENCODING="ascii", **ascii_only)
    out, err = child.communicate(rows("Year,NO₂ ä €", "19{i:02},{v}").encode())
    assert child.returncode == 0, err
    assert rb"`NO2 a \u20ac` ~ 1" in out


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX pipes")
def test_a_closed_pipe_is_quiet():
    with process("nile") as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)
