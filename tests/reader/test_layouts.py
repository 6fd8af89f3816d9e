"""Files that are easily misread. Each is read rightly, or refused with its line."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import tsbreaks as tsb
from tsbreaks.cli import main

NAN = np.nan


def read(text, **options):
    return tsb.read_table(io.StringIO(text), **options)


def check(frame, first, columns):
    assert str(frame.index[0]) == first
    assert list(frame) == list(columns)
    for name, values in columns.items():
        np.testing.assert_array_equal(frame[name], values)


MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
ROWS = " ".join(f"{n:3}" for n in range(1, 13))
READ = {
    "R's row names": ('"x"\n"1" 112\n"2" 118\n"3" 132\n', "0", {"x": [112, 118, 132]}),
    "without quotes": ("x\n1 112\n2 118\n3 132\n4 129\n", "0", {"x": [112, 118, 132, 129]}),
    "dates as row names": (
        '"a" "b"\n"1990Q1" 1 2\n"1990Q2" 3 4\n',
        "1990Q1",
        {"a": [1, 3], "b": [2, 4]},
    ),
    "thousands": ("x\n1 112\n2 118\n1 132\n", "0", {"x": [1112, 2118, 1132]}),
    "a printed ts": (
        f"     {MONTHS}\n1949 {' ' * 40}  8   9\n1950 {ROWS}\n1951   5   6\n",
        "1949-01",
        {"value": [*[NAN] * 10, 8, 9, *range(1, 13), 5, 6, *[NAN] * 10]},
    ),
    "a printed quarterly ts": (
        "     Qtr1 Qtr2 Qtr3 Qtr4\n1960 0.71 0.63 0.85 0.44\n1961 0.61 0.69 0.92 0.55\n",
        "1960Q1",
        {"value": [0.71, 0.63, 0.85, 0.44, 0.61, 0.69, 0.92, 0.55]},
    ),
    "a printed annual ts": (
        "Time Series:\nStart = 1871 \nEnd = 1875 \nFrequency = 1 \n[1] 1120 1160  963\n[4] 1210 "
        "1160\n",
        "1871",
        {"value": [1120, 1160, 963, 1210, 1160]},
    ),
    "a printed mts": (
        "         kms  law\nNov 1969 9059   0\nDec 1969 7685   0\nJan 1970 9963   1\n",
        "1969-11",
        {"kms": [9059, 7685, 9963], "law": [0, 0, 1]},
    ),
    "years and months without headings": (
        "1958,11,1.5\n1958,12,2.5\n1959,1,3.5\n",
        "1958-11",
        {"value": [1.5, 2.5, 3.5]},
    ),
    "quarters without headings": (
        "".join(f"{1990 + n // 4} {n % 4 + 1} {n}.5\n" for n in range(8)),
        "1990Q1",
        {"value": np.arange(8) + 0.5},
    ),
    "days without headings": (
        "1990 1 30 1.5\n1990 1 31 2.5\n1990 2 1 3.5\n",
        "1990-01-30 00:00:00",
        {"value": [1.5, 2.5, 3.5]},
    ),
    "names of months under no heading": (
        "Prices\n;;index\n;;2015=100\n2012;December;95.8\n2013;January;96.5\n2013;February;97\n",
        "2012-12",
        {"index": [95.8, 96.5, 97]},
    ),
    "weeks": (
        "year,week,x\n2020,52,1\n2020,53,2\n2021,1,3\n",
        "2020-12-21 00:00:00",
        {"x": [1, 2, 3]},
    ),
    "last rows with other spacing": (
        "date   a   b\n1990   1   2\n1991   3   4\n1992   5   6\n1993 7 8\n",
        "1990",
        {"a": [1, 3, 5, 7], "b": [2, 4, 6, 8]},
    ),
    "spaces among tabs": (
        "date\ta\n1990-01\t1\n1990-02\t2\n1990-03\t3\n1990-04 4\n",
        "1990-01",
        {"a": [1, 2, 3, 4]},
    ),
    "cells that run together": (
        "Year   Q1   Q2   Q3   Q4  Mean\n2011   10   20   30   40    25\n"
        "2012   11   21   31   41    26\n2013   12   67**********    40\n",
        "2011Q1",
        {"value": [10, 20, 30, 40, 11, 21, 31, 41, 12, 67, NAN, NAN]},
    ),
    "codes that run together": (
        "year      a      b\n1990    1.5    2.5\n1991    2.5    3.5\n1992    3.5    4.5\n"
        "1993 -999.9-9999.9\n",
        "1990",
        {"a": [1.5, 2.5, 3.5, NAN], "b": [2.5, 3.5, 4.5, NAN]},
    ),
    "an empty cell among aligned ones": (
        "year     a     b\n1990   1.5   2.5\n1991         3.5\n1992   3.5\n1993   4.5   5.5\n",
        "1990",
        {"a": [1.5, NAN, 3.5, 4.5], "b": [2.5, 3.5, NAN, 5.5]},
    ),
    "a last year that stops early": (
        "Year Q1 Q2 Q3 Q4\n1990 1 2 3 4\n1991 5 6\n",
        "1990Q1",
        {"value": [1, 2, 3, 4, 5, 6, NAN, NAN]},
    ),
    "stars": ("year,x\n1990,1\n1991,***\n", "1990", {"x": [1, NAN]}),
    "prose in comments": (
        "# Monthly means at the station\n# Source: the observatory\n1990 1.5 2.5\n1991 3.5 "
        "4.5\n1992 5 6\n",
        "1990",
        {"value": [1.5, 3.5, 5], "value_2": [2.5, 4.5, 6]},
    ),
    "a comment below the header": ("when,x\n# revised, often\n1990-01,1\n", "1990-01", {"x": [1]}),
    "metadata below the header": (
        ",BBX1\n,Price of gold\nunit,USD\nlast update,yesterday\n1950-01,1\n1950-02,2\n",
        "1950-01",
        {"BBX1": [1, 2]},
    ),
    "metadata and no header": (
        "Source:,Bank\n1950-01,1\n1950-02,2\n",
        "1950-01",
        {"value": [1, 2]},
    ),
    "years over their quarters": (
        ",2020,,,,2021,\n,Q1,Q2,Q3,Q4,Q1,Q2\nGDP,1,2,3,4,5,6\n",
        "2020Q1",
        {"GDP": range(1, 7)},
    ),
    "marked years across": ("land,2019 (1),2020,2021*\nA,1,2,3\n", "2019", {"A": [1, 2, 3]}),
    "a marked last year": (
        "Year,Q1,Q2,Q3,Q4\n2021,1,2,3,4\n2022 (prelim.),5,6,7,8\n",
        "2021Q1",
        {"value": range(1, 9)},
    ),
    "row names with a gap": (
        '"year" "gdp"\n"1" 1990 0.5\n"2" 1991 1.5\n"4" 1992 3.5\n',
        "1990",
        {"gdp": [0.5, 1.5, 3.5]},
    ),
    "periods 1 to 4": (
        "year,period,x\n" + "".join(f"{2000 + n // 4},{n % 4 + 1},{n}\n" for n in range(8)),
        "2000Q1",
        {"x": range(8)},
    ),
    "middles of years": ("year,x\n1700.5,8\n1701.5,18\n1702.5,26\n", "1700", {"x": [8, 18, 26]}),
    "a header that is not aligned": (
        "date a b\n1990-01   1.25   0.5\n1990-02   1.75   0.1\n",
        "1990-01",
        {"a": [1.25, 1.75], "b": [0.5, 0.1]},
    ),
    "only the span for a heading": (
        f" 1948 1949\n 1948 {ROWS}\n 1949 {ROWS}\n  -99.99\n  Nino 3.4\n",
        "1948-01",
        {"value": [*range(1, 13)] * 2},
    ),
    "touching negatives": (
        "week sst anomaly\n1990-01-03 23.4-0.4\n1990-01-10 23.5-0.8\n",
        "1990-01-03 00:00:00",
        {"sst": [23.4, 23.5], "anomaly": [-0.4, -0.8]},
    ),
    "early years": ("Year,x\n1,956\n730,900\n1500,2338\n", "1", {"x": [956, 900, 2338]}),
    "tables side by side": (
        "date,x,,date,y\n1990Q1,1,,1990Q2,3\n1990Q2,2,,1990Q3,4\n",
        "1990Q1",
        {"x": [1, 2, NAN], "y": [NAN, 3, 4]},
    ),
    "the year beside full dates": (
        "date,x,year,y\n1990-12,1,1990,4\n1991-01,2,1991,5\n1992-02,3,1992,6\n",
        "1990-12",
        {"x": [1, 2, 3], "year": [1990, 1991, 1992], "y": [4, 5, 6]},
    ),
}


@pytest.mark.parametrize("name", READ)
def test_read_rightly(name):
    text, first, columns = READ[name]
    check(read(text), first, columns)


MIXED = {
    "M13": "year,period,x\n1913,M12,1\n1913,M13,7\n1914,M01,2\n1914,M02,3\n1914,M13,8\n",
    "a block below": (
        ",x\n191312,1\n191401,2\n191402,3\n\n Annual: January-December\n,x\n1913,7\n1914,8\n"
    ),
    "side by side": "Year,x,,Month,x\n1913,7,,1913-12,1\n1914,8,,1914-01,2\n,,,1914-02,3\n",
}


@pytest.mark.parametrize("name", MIXED)
def test_annual_rows_among_monthly_ones(name):
    with pytest.raises(tsb.TsbreaksError, match="frequency='monthly'"):
        read(MIXED[name])
    check(read(MIXED[name], frequency="monthly"), "1913-12", {"x": [1, 2, 3]})
    check(read(MIXED[name], frequency="annual"), "1913", {"x": [7, 8]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,x,y\n1990,1,2\n1991,3,4\n1992,5,6\n1993;7;8\n", "Line 5.* looks like data"),
        ("id,date,x\nA,1990,1\nA,1991,2\nA,1992,3\nA 1993 4\n", "Line 5.* looks like data"),
        ("a,b\n1.5,2\n3.5,4\n5.5,6\n7.5 8\n", "Line 5"),
        ("Year Q1 Q2 Q3 Q4 Mean\n1990 1 2 3 4 2.5\n1991 5 6**** 5.5\n", "Line 3 has 4 values"),
        ("date,x\n1990,1\n1991,2\n1991,3\n1992,4\n", "Line 4 repeats the date 1991 of line 3"),
        ("okres,x\nlipiec 2020,2\nczerwiec 2020,1\n", "Line 2: 'lipiec 2020' is not a date"),
        ("t,x\n4,1.5\n3,2.5\n2,3.5\n1,4.5\n", "Line 2"),
        ("s,1990,1991,1992\na,1,2,3\nb,4,5,6,7\n", "Line 3 has more cells"),
    ],
)
def test_refused_with_the_line(text, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("values", "missing"),
    [
        ([315.7, 317.4, -99.99, 317.1], [2]),
        ([2.96, -29.1, 38.8, -99.99, 0.4], [3]),
        ([12, 9999, 15, 14, 9999], [1, 4]),
        ([-0.3, 0.5, -9.99, 1.2], [2]),
        ([99.9, 105, 105.5, 105.2], []),  # An index.
        ([-60, 80, -99, 15], []),  # An anomaly in hundredths.
        ([980, 999, 1012, 950], []),
    ],
)
def test_codes_far_from_the_other_values_are_missing(values, missing):
    text = "year,x\n" + "".join(f"{1990 + i},{value}\n" for i, value in enumerate(values))
    frame = read(text)
    assert list(np.flatnonzero(frame.x.isna())) == missing
    assert ("as missing" in " ".join(frame.attrs["notes"])) == bool(missing)
    assert list(read(text, na_values=[]).x) == values


def test_a_panel_of_twelve_firms_is_not_monthly():
    rows = "".join(f"{year},{firm},{firm}.5\n" for year in (1990, 1991) for firm in range(1, 13))
    for text in (rows, rows.partition("\n")[2]):
        assert "by='firm'" in " ".join(read("year,firm,x\n" + text).attrs["notes"])
    money = "".join(f"{year},M{i},{i}.5\n" for year in (2000, 2001) for i in (1, 2, 3))
    assert "by='aggregate'" in " ".join(read("year,aggregate,x\n" + money).attrs["notes"])


def test_the_advised_groups_can_be_screened(tmp_path, capsys):
    keys = [(land, kind) for land in ("AUS", "DEU") for kind in ("RENT", "PRICE")]
    values = iter(np.random.default_rng(0).standard_normal(160))
    rows = [f"{a},H,{b},{year},{next(values)}" for a, b in keys for year in range(1980, 2020)]
    path = tmp_path / "panel.csv"
    path.write_text("\n".join(["land,topic,kind,year,x", *rows]))
    frame = tsb.read_table(path)
    assert "by=['land', 'kind']" in " ".join(frame.attrs["notes"])
    with pytest.raises(tsb.TsbreaksError, match=r"by=\['land', 'kind'\]"):
        tsb.fit("x ~ 1", frame)
    assert main([str(path)]) == 0
    assert capsys.readouterr().out.count("--by land --by kind") >= 1
    assert len(tsb.screen("x ~ 1", frame, by=["land", "kind"])) == 4


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        ("gbk", "货币和准货币供应量期末值"),
        ("cp1251", "Валовой внутренний продукт"),
        ("shift_jis", "消費者物価指数の前年同月比"),
        ("cp1250", "Średnie wynagrodzenie w złotych"),
    ],
)
def test_an_advised_encoding_reads_the_file(encoding, heading):
    content = f"date,{heading}\n1990,1\n1991,2\n".encode(encoding)
    with pytest.raises(tsb.TsbreaksError) as refusal:
        tsb.read_table(io.BytesIO(content))
    advised = re.findall(r"encoding='(\w+)'", str(refusal.value))
    assert [heading] in [list(tsb.read_table(io.BytesIO(content), encoding=e)) for e in advised]


def test_a_long_file_is_read_by_whole_columns():
    times = pd.date_range("2020-01-01", periods=3000, freq="17min")
    values = np.random.default_rng(0).normal(0, 2000, 3000).round(2)
    cells = [f"{value:,.2f}".translate(str.maketrans(",.", ".,")) for value in values]
    lines = [
        "when;x",
        *(f"{t:%d/%m/%Y %H:%M};{cell}" for t, cell in zip(times, cells, strict=True)),
    ]
    frame = read("\n".join(lines))
    assert (frame.index == times).all()
    np.testing.assert_array_equal(frame.x, values)
    for fault, message in [
        ("01/02/2020 25:00;1", "not a date"),
        ("01/02/2020 00:01;1.5", "decimal"),
    ]:
        with pytest.raises(tsb.TsbreaksError, match=f"Line (2001|2): .*{message}"):
            read("\n".join([*lines[:2000], fault, *lines[2000:]]))
