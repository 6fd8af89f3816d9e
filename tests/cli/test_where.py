"""--where, --by and --subtable, and the command that a preview suggests."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import tsbreaks as tsb
from tsbreaks.cli import main

YEARS = range(1981, 2021)
NAMES = [(land, item) for land in ("Peru", "Chad", "Sri Lanka") for item in ("gdp", "cpi (a=1)")]
DRAWS = dict(zip(NAMES, np.random.default_rng(0).normal(9, 1, (6, 40)).round(3), strict=True))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wide = [",".join(map(str, [*name, *values])) for name, values in DRAWS.items()]
    Path("wide.csv").write_text("\n".join([",".join(map(str, ["land,item", *YEARS])), *wide]))
    long = [
        f"{len(land)},{land},{item},{year},{year},{year}.37,{year - 1980},{x}"
        for (land, item), values in DRAWS.items()
        for year, x in zip(YEARS, values, strict=True)
    ]
    Path("long.csv").write_text("\n".join(["size,land,item,year,yc,mid,step,amount", *long]))
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def kpss(name):
    return tsb.fit("y ~ 1", DRAWS[name]).stationarity_test()


@pytest.mark.parametrize(("file", "column"), [("wide.csv", "value"), ("long.csv", "amount")])
def test_where_chooses_a_series(run, file, column):
    flags = "--where 'land=Sri Lanka' --where 'item=cpi (a=1)' --test kpss --format json"
    _, out, _ = run(f"{file} '{column} ~ 1' {flags}")
    assert json.loads(out)[1]["statistic"] == pytest.approx(kpss(NAMES[5]).statistic)


@pytest.mark.parametrize("file", ["wide.csv", "long.csv"])
def test_by_needs_no_reshaping(run, file):
    flags = "--by land --where land=Peru --where land=Chad --test kpss --format json"
    found = {
        row["land"]: row["kpss_statistic"]
        for row in json.loads(run(f"{file} 'gdp ~ 1' {flags}")[1])
    }
    assert found == pytest.approx(
        {land: kpss((land, "gdp")).statistic for land in ("Peru", "Chad")}
    )
    assert run(f"{file} 'gdp ~ 1' --by land --panel --test ips")[0] == 0


@pytest.mark.parametrize("flags", ["", "--screen", "--panel", "--by land"])
def test_the_advice_on_stacked_series_can_be_followed(run, flags):
    status, _, err = run(f"long.csv 'amount ~ 1' {flags}")
    assert status == 2
    advice = err.partition("choose one with ")[2].rstrip(".\n")
    assert advice.startswith("--where ")
    kept = flags if flags.startswith("--by") else ""
    assert run(f"long.csv 'amount ~ 1' {kept} {advice} --test kpss")[0] == 0


@pytest.mark.parametrize(
    ("line", "column"),
    [
        ("long.csv", "amount"),
        ("long.csv --by land", "gdp"),
        ("long.csv --where land=Peru --where item=gdp", "amount"),
        ("wide.csv --by land", "gdp"),
        ("wide.csv --by land --where item=gdp", "value"),
    ],
)
def test_the_preview_suggests_the_values(run, line, column):
    command = run(line)[1].rpartition("Try: tsbreaks ")[2]
    assert shlex.split(command)[1] == f"{column} ~ 1"
    assert run(f"{command} --test kpss")[0] == 0


def test_where_on_a_bundled_data_set(run):
    road = tsb.datasets.load("uk_road_casualties")
    column = road.columns[0]
    assert "Rows 1 " in " ".join(
        run(f"uk_road_casualties --where {column}={road[column].max()}")[1].split()
    )


def test_a_table_is_chosen(run):
    Path("two.csv").write_text("A\nyear,x\n2001,1\n2002,2\n\nB\nyear,y\n2001,3\n2002,4\n")
    assert "--subtable 2" in " ".join(run("two.csv")[1].split())
    assert run("two.csv --subtable B")[1].rstrip().endswith("'y ~ 1' --subtable B")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--where land", "--where takes COLUMN=VALUE"),
        ("--where lnad=Peru", "--where names 'lnad', which is not a column. Did you mean 'land'?"),
        ("--where land=Perú", "Did you mean 'Peru'?"),
        ("--where year=1990", "--start and --end"),
        ("--where size=9 --where land=Peru", "No row of those chosen has 'Peru'"),
        ("--by lnad", "Did you mean 'land'?"),
    ],
)
def test_bad_choices_get_one_line(run, flags, message):
    status, out, err = run(f"long.csv 'amount ~ 1' {flags}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
