"""The file reader, on small files in the manner of statistics portals and spreadsheets."""

import datetime as dt
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError
from tsbreaks.reader import read_table

NAN = np.nan
CLEAN = "date,preço\n2019-11,1234.5\n2019-12,-2.25\n2020-01,30\n"


def read(content, **options):
    file = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
    return read_table(file, **options)


def check(frame, dates, columns):
    assert list(frame.index.astype(str)) == dates.split()
    assert list(frame) == list(columns)
    for name, values in columns.items():
        np.testing.assert_array_equal(frame[name].tolist(), values)


def check_clean(frame):
    check(frame, "2019-11 2019-12 2020-01", {"preço": [1234.5, -2.25, 30]})
    assert isinstance(frame.index, pd.PeriodIndex)
    assert frame.index.name == "date"


def notes(frame):
    return " ".join(frame.attrs["notes"])


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_a_clean_file_needs_no_notes(tmp_path):
    path = tmp_path / "clean.csv"
    path.write_text(CLEAN, encoding="utf-8")
    check_clean(read_table(path))
    assert read_table(str(path)).attrs == {"labels": {}, "notes": []}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(encoding, newline):
    check_clean(read(CLEAN.replace("\n", newline).encode(encoding)))


@pytest.mark.parametrize(("name", "encoding"), [("Выпуск", "cp1251"), ("preço", "mac_roman")])
def test_other_code_pages_must_be_named(name, encoding):
    content = CLEAN.replace("preço", name).encode(encoding)
    with pytest.raises(TsbreaksError, match=r"Line 1.*encoding="):
        read(content)
    assert list(read(content, encoding=encoding)) == [name]


VARIANTS = {
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "date      preço\nNov 2019  1234.5\nDec 2019   -2.25\nJan 2020      30\n",
    "declared separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "decimal commas": "Data;preço;\n11/2019;1.234,5;\n12/2019;-2,25;\n01/2020;30;\nFonte;X\n",
    "quoted commas": 'date,preço\n2019M11,"1 234,5"\n2019M12,"−2,25"\n2020M01,30\n',
    "accounts": 'date,preço\n201911,"$1,234.50"\n201912,($2.25)\n202001,$30\nTotal,1262.25\n',
    "flags": "date,preço\n2019-11,1234.5 e\n2019-12,-2.25*\n2020-01 (p),3E1\n",
    "newest first": "date,preço\n2020-01-31,30\n2019-12-31,-2.25\n2019-11-29,1234.5\n",
    "titles": "Prices, monthly, US$\nMarch 2020\nUpdated,2020-03-01\n\n" + CLEAN + "\n1 Revised\n",
    "units": CLEAN.replace("preço\n", "preço\n,US$\n"),
    "margins": ",,,\n,date,,preço\n,2019-11,,1234.5\n,,,\n,2019-12,,-2.25\n,2020-01,,30\n",
    "repeated header": CLEAN.replace("2020-01", "date,preço\n# new base\n2020-01"),
    "dates last": "preço,when\n1234.5,nov/19\n-2.25,dez/19\n30,jan/20\n",
    "year and month": "Ano,Mês,preço\n2019,11,1234.5\n2019,12,-2.25\n2020,1,30\n",
    "period codes": "Year,Period,preço\n2019,M11,1234.5\n2019,M12,-2.25\n2020,M01,30\n",
    "header as a comment": "# " + CLEAN.replace(",", " "),
    "year once": "Year,Month,preço\n2019,Nov,1234.5\n,Dec,-2.25\n2020,Jan,30\n",
    "row numbers": '"date" "preço"\n"1" 2019-11 1234.5\n"2" 2019-12 -2.25\n"3" 2020-01 30\n',
    "across": "Prices\nseries,2019M11,2019M12,2020M01\npreço,1234.5,-2.25,30\nSource: X\n",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_clean_result(name):
    check_clean(read(VARIANTS[name]))


@pytest.mark.parametrize("mark", [".", "..", "...", ":", ": c", "-", "NA", "#N/A", "n/a", ""])
def test_missing_values(mark):
    frame = read(f"DATE,x\n1999-01-04,{mark}\n1999-01-05,1.5\n")
    check(frame, "1999-01-04 1999-01-05", {"x": [NAN, 1.5]})


def test_missing_values_of_ones_own():
    text = "year,x\n1990,1\n1991,secret\n1992,-999\n1993,4\n"
    with pytest.raises(TsbreaksError, match=r"Line 3: 'secret' in column 'x'.*na_values="):
        read(text)
    check(read(text, na_values=["secret", "-999"]), "1990 1991 1992 1993", {"x": [1, NAN, NAN, 4]})


def test_long_names_are_shortened_and_kept():
    buy, sell = (
        f"12 - Taxa de câmbio comercial - média do período - {s}" for s in ("compra", "venda")
    )
    frame = read(
        f"Data,{buy},{sell},Adj Close,x,x,\n1953.09,1E-14,2,3,4,5,\n1953.10,2E-14,2,3,4,5,\n"
    )
    stem = "taxa_cambio_comercial"
    assert list(frame) == [f"{stem}_compra", f"{stem}_venda", "Adj Close", "x", "x_2"]
    assert frame.attrs["labels"] == {f"{stem}_compra": buy, f"{stem}_venda": sell, "x_2": "x"}
    assert frame.loc["1953-10", f"{stem}_compra"] == 2e-14


def test_thousands_or_decimals():
    text = "Data;x\n03/2011;125.022\n04/2011;117.600\n"
    with pytest.raises(TsbreaksError, match=r"Line 2: '125.022'.*125022.*decimal="):
        read(text)
    assert list(read(text, decimal=",").x) == [125022, 117600]
    assert list(read(text, decimal=".").x) == [125.022, 117.6]
    assert list(read(text + "05/2011;1.000.500\n").x) == [125022, 117600, 1000500]
    assert "decimal=" in notes(read(text.replace(";", ",")))


def test_other_columns_show_the_decimal_mark():
    frame = read(
        '"Data","Último","Vol.","Var%"\n"01.12.2021","100.700","14,58M","-1,10%"\n'
        '"30.11.2021","101.900","424,3K","0,50%"\n'
    )
    expected = {"Último": [101900, 100700], "Vol.": [424300, 14580000], "Var%": [0.5, -1.1]}
    check(frame, "2021-11-30 2021-12-01", expected)


def test_titles_and_a_legend_around_an_unnamed_column():
    frame = read(
        '"Tabela 1"\n"Variável - taxa (%)"\n"Mês",""\n"março 1979","..."\n"abril 1979","3.4"\n'
        '"Fonte: X"\n\n"Símbolo","Significado"\n"0","Zero,\narredondado"\n'
    )
    check(frame, "1979-03 1979-04", {"value": [NAN, 3.4]})
    assert frame.attrs["labels"] == {"value": "Variável - taxa (%)"}
    assert "Tabela 1" in notes(frame)
    assert "Fonte: X" in notes(frame)


def test_a_header_of_several_rows():
    frame = read("Price,Close,High\nTicker,ABC,ABC\nDate,,\n2021-01-04,1,2\n2021-01-05,3,4\n")
    check(frame, "2021-01-04 2021-01-05", {"Close": [1, 3], "High": [2, 4]})


def test_numbers_as_headings():
    check(read("obs,5,10\n1990Q1,1,2\n1990Q2,3,4\n"), "1990Q1 1990Q2", {"5": [1, 3], "10": [2, 4]})


def test_stacked_frequencies():
    text = (
        "Title,Price index\nCDID,AB12\nRelease date,16-02-2022\nImportant notes,\n"
        "1988,1\n1989,2\n1988 Q1,3\n1988 Q2,4\n1988 JAN,5\n1988 FEB,6\n"
    )
    with pytest.raises(TsbreaksError, match=r"Line 7.*'1988 Q1'.*frequency="):
        read(text)
    check(read(text, frequency="annual"), "1988 1989", {"AB12": [1, 2]})
    check(read(text, frequency="quarterly"), "1988Q1 1988Q2", {"AB12": [3, 4]})
    assert read(text, frequency="monthly").attrs["labels"] == {"AB12": "Price index"}


def test_a_long_panel_keeps_its_groups():
    frame = read("GEO,TIME,Value\nNA,2005M01,1\nNA,2005M02,:\nZA,2005M01,3\nZA,2005M02,4\n")
    expected = {"GEO": ["NA", "ZA", "NA", "ZA"], "Value": [1, 3, NAN, 4]}
    check(frame, "2005-01 2005-01 2005-02 2005-02", expected)
    assert "by='GEO'" in notes(frame)


def test_years_across_the_top():
    frame = read(
        "Source,Bank,\n\nUpdated,2019-07-10,\n\nCountry Name,Code,Unit,1960,1961,1962,\n"
        'Aruba,ABW,LCU,,1.5,2,\n"Korea, Rep.",KOR,LCU,3,4,5,\nWorld,WLD,LCU,,,,\n'
    )
    check(frame, "1960 1961 1962", {"ABW": [NAN, 1.5, 2], "KOR": [3, 4, 5], "WLD": [NAN] * 3})
    assert frame.attrs["labels"]["KOR"] == "Korea, Rep."


@pytest.mark.parametrize(
    "text",
    [
        "Year,Q1,Q2,Q3,Q4,Annual\n1990,1,2,3,4,10\n1991,5,6,7,8,26\n",
        ",1990,1991\nQ1,1,5\nQ2,2,6\nQ3,3,7\nQ4,4,8\n",
    ],
)
def test_years_by_seasons(text):
    quarters = " ".join(pd.period_range("1990Q1", periods=8, freq="Q").astype(str))
    check(read(text), quarters, {"value": range(1, 9)})


def test_two_date_columns():
    same = read("DATE,TIME PERIOD,x\n2004-09-06,06 Sep 2004,1\n2004-09-07,07 Sep 2004,2\n")
    check(same, "2004-09-06 2004-09-07", {"x": [1, 2]})
    text = "start,end,x\n2020-01,2020-03,1\n2020-02,2020-04,2\n"
    with pytest.raises(TsbreaksError, match=r"'start' and 'end'.*time="):
        read(text)
    assert str(read(text, time="end").index[0]) == "2020-03"


def test_dates_in_several_columns():
    check(read("a,b,x\n1990,Q4,1\n1991,Q1,2\n", time=["a", "b"]), "1990Q4 1991Q1", {"x": [1, 2]})
    check(read("year,qtr,x\n1990,4,1\n1991,1,2\n"), "1990Q4 1991Q1", {"x": [1, 2]})
    days = read("year,month,day,x\n1990,1,2,1\n1990,1,3,2\n")
    check(days, "1990-01-02 1990-01-03", {"x": [1, 2]})
    assert list(read("Date,Time,x\n2020-01-02,9:00,1\n2020-01-02,10:00,2\n").index.hour) == [9, 10]


def test_day_or_month_first():
    text = "date,x\n01/02/2020,1\n02/02/2020,2\n"
    with pytest.raises(TsbreaksError, match=r"Line 2: '01/02/2020'.*dayfirst="):
        read(text)
    check(read(text, dayfirst=True), "2020-02-01 2020-02-02", {"x": [1, 2]})
    check(read(text, dayfirst=False), "2020-01 2020-02", {"x": [1, 2]})


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("data\n1920\n1860\n1963\n2010\n", {"data": [1920, 1860, 1963, 2010]}),
        ("a,b\n1990,1991\n3,4\n", {"a": [1990, 3], "b": [1991, 4]}),
        ("x\n1,5\n2,25\n", {"x": [1.5, 2.25]}),
        ("x\n1850,5\n1900,25\n1875,5\n", {"x": [1850.5, 1900.25, 1875.5]}),
        ("a,b\n1,5\n2,25\n", {"a": [1, 2], "b": [5, 25]}),
        ("1.5\n2\n\n4\n", {"value": [1.5, 2, NAN, 4]}),
        ("time,x\n1,NA\n2,7\n", {"time": [1, 2], "x": [NAN, 7]}),
    ],
)
def test_files_without_dates(text, columns):
    frame = read(text)
    assert isinstance(frame.index, pd.RangeIndex)
    check(frame, " ".join(map(str, range(len(frame)))), columns)
    assert "no dates" in notes(frame)


def test_years_without_a_heading():
    text = "1990,5\n1991,7\n1992,6\n"
    check(read(text), "1990 1991 1992", {"value": [5, 7, 6]})
    check(read(text, time=False), "0 1 2", {"value": [1990, 1991, 1992], "value_2": [5, 7, 6]})


def test_workbooks():
    rows = [["Prices"], [], [None, "date", "preço"]]
    rows += [[None, dt.datetime(2019, 11, 1), 1234.5], [None, dt.date(2019, 12, 1), "-2,25"]]
    rows += [[None, dt.date(2020, 1, 1), 30]]
    other = [["year", "x"], [1990, 125.022], [1991, 117.618]]
    content = workbook(About=[["Read me"], ["Version", 2]], Prices=rows, Other=other)
    check_clean(read(content))
    assert "'Other'" in notes(read(content))
    check(read(content, sheet="Other", decimal=","), "1990 1991", {"x": [125.022, 117.618]})
    check_clean(read(workbook(Pasted=[[line] for line in CLEAN.splitlines()])))
    with pytest.raises(TsbreaksError, match="Did you mean 'Prices'"):
        read(content, sheet="prices")
    with pytest.raises(TsbreaksError, match="damaged"):
        read(content[:500])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("date,x\n", {}, "no numbers"),
        ("date,x\n1871,\n1872,\n", {}, "no column of numbers"),
        (CLEAN.replace("2019-11", "2019-13"), {}, "Line 2: '2019-13' is not a date"),
        (CLEAN.replace("2019-11", "n/a"), {}, "Line 2: 'n/a' is not a date"),
        (CLEAN.replace("2019-12", ""), {}, "Line 3: .* has no date"),
        (CLEAN.replace("2020-01", "Jna 2020"), {}, "Line 4: 'Jna 2020' is not a date"),
        (CLEAN.replace("2020-01", "#REF!"), {}, "Line 4: '#REF!' is not a date"),
        ("date,x\n2021-02-28,1\n2021-02-30,2\n", {}, "Line 3: '2021-02-30' is not a date"),
        ("date,x\n2020-S1,1\n2020-S2,2\n", {}, "Line 2: '2020-S1' is not a date"),
        ("date,x\n44200,1\n44201,2\n", {}, "Line 2: 44200 looks like a day number"),
        ("year;x\n1 871;1\n1 872;2\n", {}, "Line 2: '1 871' is not a date"),
        (CLEAN.replace("-2.25", "-2,25"), {}, "Line 3 has 3 cells"),
        (CLEAN.replace("-2.25", '"-2,25"'), {}, "Line 3: '-2,25'.*decimal comma"),
        (CLEAN.replace("-2.25", '"-2.25'), {}, "Line 3 .* never closed"),
        ("year a b\n1990 1 2\n1991 3\n", {}, "Line 3 has 2 values"),
        ("1,5\n2,5\n", {}, "one number or two.*decimal="),
        (CLEAN.encode() + b"\xff", {}, "Line 5 .* not valid UTF-8"),
        (b"\xd0\xcf\x11\xe0 workbook", {}, "workbook is damaged"),
        (b"\x89PNG\x00\x01\x02", {}, "not text"),
        (b"\x1f\x8b broken", {}, "Cannot read"),
        ("<!DOCTYPE html><p>1,2</p>", {}, "HTML"),
        (CLEAN, {"decimal": ","}, "Line 2: '1234.5'.*decimal=','"),
        (CLEAN, {"decimal": ";"}, "Unknown decimal"),
        (CLEAN, {"time": "dat"}, "Did you mean 'date'"),
        (CLEAN, {"frequency": "annual"}, "are monthly"),
        (CLEAN, {"sheet": "Data"}, "does not apply"),
        (CLEAN.encode(), {"encoding": "utf-9"}, "Unknown encoding"),
    ],
)
def test_refusals_name_the_cause(content, options, message):
    with pytest.raises(TsbreaksError, match=message):
        read(content, **options)


def test_paths_that_are_no_file(tmp_path):
    (tmp_path / "exports.csv").touch()
    for path, message in [
        (tmp_path / "export.csv", "Did you mean 'exports.csv'"),
        (tmp_path, "folder"),
        (f"file://{tmp_path}/exports.csv", "URL"),
        (CLEAN, "StringIO"),
        (3, "path or an open file"),
    ]:
        with pytest.raises(TsbreaksError, match=message):
            read_table(path)


def test_the_size_limit_holds_for_files_streams_and_archives(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    content = CLEAN.encode() + b"\n" * 1000
    (tmp_path / "large.csv").write_bytes(content)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/workbook.xml", content)
    streams = map(io.BytesIO, [content, gzip.compress(content), archive.getvalue()])
    for source in [tmp_path / "large.csv", *streams]:
        with pytest.raises(TsbreaksError, match="limit"):
            read_table(source)


CELLS = st.sampled_from(
    [
        *("", "date", "year", "month", "x", "Total", "NA", '"', "#", "Q1", "jan", "10:30"),
        *("1990", "1991", "1992", "1990.25", "1990-01", "1990Q1", "01/02/1990", "31.01.90"),
        *("1", "12", "1.5", "1,5", "1.234", "(3)", "2M", "5%", "1e999", "²"),
    ]
)
TABLES = st.builds(
    lambda rows, separator: "\n".join(separator.join(row) for row in rows),
    st.lists(st.lists(CELLS, max_size=4), max_size=6),
    st.sampled_from(",;\t "),
)
OPTIONS = [{}, {"time": "date"}, {"time": ["year", "x"]}, {"time": False}, {"decimal": ","}]
OPTIONS += [{"by": "x"}, {"where": {"x": 1}}, {"table": 2}]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(TABLES | st.text(max_size=30) | st.binary(max_size=30), st.sampled_from(OPTIONS))
def test_any_file_gives_a_frame_or_our_error(content, options):
    try:
        frame = read(content, **options)
    except TsbreaksError:
        return
    assert frame.index.is_monotonic_increasing
    assert frame.columns.is_unique
    assert frame.select_dtypes("number").notna().any(axis=None)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=2, max_size=6),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(";\t|"),
)
def test_numbers_survive_any_marks(cents, marks, separator):
    cells = [f"{cent / 100:,.2f}".translate(str.maketrans(",.", marks)) for cent in cents]
    lines = [f"{1990 + row}{separator}{cell}" for row, cell in enumerate(cells)]
    frame = read("\n".join([f"year{separator}x", *lines]), na_values=[])
    assert list(frame.x) == [cent / 100 for cent in cents]
