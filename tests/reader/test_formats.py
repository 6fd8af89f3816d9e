"""The same table in each format."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import struct
import subprocess
import sys
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import tsbreaks as tsb
from tsbreaks import limits

VALUES = [1.5, np.nan, 30.125]
MONTHS = pd.period_range("1990-11", periods=3, freq="M")
FRAME = pd.DataFrame({"date": MONTHS.to_timestamp(), "y": VALUES})
CSV = b"date,y\n1990-11,1.5\n1990-12,\n1991-01,30.125\n"


def read(content, **options):
    return tsb.read_table(io.BytesIO(content), **options)


def check(frame):
    assert frame.index.equals(MONTHS)
    np.testing.assert_array_equal(frame["y"], VALUES)


def written(write, **options):
    file = io.BytesIO()
    write(file, **options)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def ods(rows):
    space = "urn:oasis:names:tc:opendocument:xmlns"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = (
        f'<office:document-content xmlns:office="{space}:office:1.0" '
        f'xmlns:table="{space}:table:1.0">'
        f'<office:body><office:spreadsheet><table:table table:name="Data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def ods_cell(kind, value):
    name = "value" if kind == "float" else f"{kind}-value"
    return f'<table:table-cell office:value-type="{kind}" office:{name}="{value}"/>'


def r_object(value, **attributes):
    """R's serialization of numbers, texts or a list (R Internals, section 1.8)."""
    if isinstance(value, tuple):
        kind, body = 19, b"".join(value)
    elif isinstance(value[0], str):
        kind, body = 16, b"".join(map(r_text, value))
    else:
        kind, body = 14, struct.pack(f">{len(value)}d", *value)
    flags = kind | 0x200 * bool(attributes) | 0x100 * ("class" in attributes)
    return (
        struct.pack(">ii", flags, len(value)) + body + (r_pairs(attributes) if attributes else b"")
    )


def r_text(text):
    return struct.pack(">ii", 0x40009, len(text)) + text.encode()


def r_pairs(items):
    pairs = (struct.pack(">ii", 0x402, 1) + r_text(name) + item for name, item in items.items())
    return b"".join(pairs) + struct.pack(">i", 254)


def rds(item, start=b""):
    return gzip.compress(start + b"X\n" + struct.pack(">3i", 2, 0x40000, 0x20300) + item)


def r_class(*names):
    return {"class": r_object(list(names))}


TSP = r_object([1990 + 10 / 12, 1991, 12])
R_TS = r_object(VALUES, tsp=TSP, **r_class("ts"))
R_DAYS = r_object([7609, 7639, 7670], **r_class("Date"))
R_FRAME = r_object(
    (R_DAYS, r_object(VALUES)),
    names=r_object(["date", "y"]),
    **{"row.names": r_object(["1", "2", "3"])},
    **r_class("tbl_df", "tbl", "data.frame"),
)
RECORDS = [
    {"date": str(m), "y": None if v != v else v} for m, v in zip(MONTHS, VALUES, strict=True)
]
FILES = {
    "bz2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped({"a/data.csv": CSV, "Metadata_data.csv": "x", "__MACOSX/._data.csv": ""}),
    "Stata": lambda: written(FRAME.to_stata, write_index=False, convert_dates={"date": "tm"}),
    "Stata 14": lambda: written(FRAME.to_stata, write_index=False, version=118),
    "Parquet": lambda: written(FRAME.to_parquet),
    "Parquet periods": lambda: written(pd.DataFrame({"y": VALUES}, MONTHS).to_parquet),
    "ods": lambda: ods(
        [ods_cell("string", "date") + ods_cell("string", "y")]
        + [
            ods_cell("date", f"{m}-01") + ods_cell("float", v) * (v == v)
            for m, v in zip(MONTHS, VALUES, strict=True)
        ]
    ),
    "R frame": lambda: rds(R_FRAME),
    "R zoo": lambda: rds(
        r_pairs({"y": r_object(VALUES, index=R_DAYS, **r_class("zoo"))}), b"RDX2\n"
    ),
    "R ts": lambda: rds(r_pairs({"note": r_object(["text"]), "y": R_TS}), b"RDX2\n"),
    "records": lambda: json.dumps(RECORDS).encode(),
    "records inside": lambda: json.dumps({"count": 3, "observations": RECORDS}).encode(),
    "records after a page": lambda: json.dumps([{"page": 1}, RECORDS]).encode(),
    "a record a line": lambda: "\n".join(map(json.dumps, RECORDS)).encode(),
    "columns": lambda: json.dumps({key: [r[key] for r in RECORDS] for key in RECORDS[0]}).encode(),
    "pandas's JSON": lambda: (
        b'{"y":{"657417600000":1.5,"660009600000":null,"662688000000":30.125}}'
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format(name):
    check(read(FILES[name]()))


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_cut_short_is_refused(name):
    content = FILES[name]()
    with pytest.raises(tsb.TsbreaksError):
        read(content[: len(content) * 3 // 5])


def test_stata_labels():
    frame = FRAME.assign(land=[1, 2, 1], size=[5, 9, 7]).astype({"land": "int8", "size": "int8"})
    labels = {"land": {1: "Peru", 2: "Chile"}, "size": {9: "large"}}
    options = {"write_index": False, "variable_labels": {"y": "Output"}, "value_labels": labels}
    table = read(written(frame.to_stata, **options))
    assert list(table["land"]) == ["Peru", "Chile", "Peru"]
    assert list(table["size"]) == [5, 9, 7]
    assert table.attrs["labels"] == {"y": "Output"}


def test_choosing_among_files_and_objects():
    archive = zipped({"a.csv": "x\n1\n", "b.csv": CSV})
    with pytest.raises(tsb.TsbreaksError, match=r"'a.csv', 'b.csv'.*sheet='a.csv'"):
        read(archive)
    check(read(archive, sheet="b.csv"))
    objects = rds(r_pairs({"first": R_TS, "second": R_FRAME}), b"RDX2\n")
    assert "not 'second'" in " ".join(read(objects).attrs["notes"])
    check(read(objects, sheet="second"))


def test_a_sheet_of_contents_is_passed_over():
    listed = {"Series": ["A", "B"], "Start": "1990-11", "End": "1991-01", "Unit": "US$", "Obs": 3}
    data = FRAME.assign(a=1.0, b=2.0, c=3.0)
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame(listed).to_excel(book, sheet_name="Index", index=False)
        data.to_excel(book, sheet_name="Data", index=False)
    check(read(file.getvalue()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps(FRAME), "pickle, which can run code and is never opened"),
        (gzip.compress(pickle.dumps(FRAME)), "pickle"),
        (bytes(range(256)), "binary, not text, and of an unknown kind"),
        (b"$FL2@(#) SPSS", "an SPSS file"),
        (b'{"a": 1}', "holds no lists of records"),
        (b"[" * 100_000, "not valid JSON"),
        (rds(r_object(["text"])), "holds no data frame"),
    ],
    ids=range(7),
)
def test_other_kinds_are_named(content, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        read(content)


@pytest.mark.parametrize(
    "pack",
    [
        lambda: bz2.compress(CSV * 2000),
        lambda: lzma.compress(CSV * 2000),
        lambda: zipped({"a.csv": CSV * 2000}),
        lambda: written(pd.DataFrame({"y": np.zeros(20_000)}).to_parquet),
        lambda: rds(r_object([0.0] * 20_000)),
        lambda: ods(
            [ods_cell("float", 1).replace("/>", ' table:number-columns-repeated="9000"/>')]
        ),
    ],
)
def test_the_size_limit_holds_after_unpacking(pack, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)
    content = pack()
    assert len(content) < 20_000
    with pytest.raises(tsb.TsbreaksError, match="limit"):
        read(content)


def r_seconds(stamps, **attributes):
    return r_object([stamp.timestamp() for stamp in stamps], **attributes)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Pacific/Auckland", "America/Lima"])
@pytest.mark.parametrize("place", ["index", "series", "nowhere"])
def test_an_xts_keeps_its_months_in_any_zone(zone, place):
    """Where R used its computer's zone, the file names none."""
    name = r_object([zone if place != "nowhere" else ""])
    on_index = {"tzone": name} if place != "series" else {}
    on_series = {".indexTZ": name} if place == "series" else {}
    index = r_seconds(MONTHS.to_timestamp().tz_localize(zone), **on_index)
    series = r_object(VALUES, index=index, **on_series, **r_class("xts", "zoo"))
    frame = read(rds(r_pairs({"y": series}), b"RDX2\n"))
    check(frame)
    assert ("UTC" in " ".join(frame.attrs["notes"])) == (place == "nowhere")


def test_hours_in_a_zone_stay_in_order_at_midnight():
    hours = pd.date_range("2021-01-01 23:00", periods=3, freq="h", tz="Asia/Tokyo")
    index = r_seconds(hours, tzone=r_object(["Asia/Tokyo"]))
    series = rds(r_object(VALUES, index=index, **r_class("xts", "zoo")))
    for content in (series, written(pd.DataFrame({"y": VALUES}, hours).to_parquet)):
        assert list(read(content).index) == list(hours.tz_localize(None))


def r_frame(**columns):
    return r_object(tuple(columns.values()), names=r_object(list(columns)), **r_class("data.frame"))


def test_the_columns_of_an_r_frame_may_be_other_objects():
    matrix = r_object([1, 2, 3, 4, 5, 6], dim=r_object([3, 2]))
    frame = read(rds(r_frame(y=R_TS, m=matrix, parts=r_object((R_TS, R_TS, R_TS)))))
    check(frame)
    assert list(frame["m.V2"]) == [4, 5, 6]
    assert "'parts'" in " ".join(frame.attrs["notes"])
    parts = {"year": r_object([1990, 1990, 1991]), "month": r_object([11, 12, 1])}
    check(read(rds(r_frame(**parts, y=R_TS))))


def test_other_objects_in_a_workspace_are_passed_over():
    function = struct.pack(">4i", 0x403, 253, 254, 254)
    objects = {"f": function, ".Random.seed": r_object([1, 2]), "n": r_object([5]), "y": R_TS}
    frame = read(rds(r_pairs(objects), b"RDX2\n"))
    check(frame)
    assert all(name in " ".join(frame.attrs["notes"]) for name in ("'f'", "'n'"))


@pytest.mark.parametrize("frequency", ["Y", "Y-JUN", "Q", "Q-MAR", "M", "2M", "W", "D", "h"])
@pytest.mark.parametrize("place", ["index", "column", "headings"])
def test_parquet_periods(frequency, place):
    periods = pd.period_range("1990-11-05", periods=3, freq=frequency)
    frame = pd.DataFrame({"y": VALUES}, periods)
    stored = {"index": frame, "column": frame.reset_index(), "headings": frame.T}[place]
    table = read(written(stored.to_parquet))
    starts = table.index if frequency in "WDh" else table.index.start_time
    assert list(starts) == list(periods.start_time)
    np.testing.assert_array_equal(table["y"], VALUES)


def test_parquet_periods_in_a_new_process():
    code = "import sys, tsbreaks; print(tsbreaks.read_table(sys.stdin.buffer).index[0])"
    done = subprocess.run(
        [sys.executable, "-c", code], input=FILES["Parquet periods"](), capture_output=True
    )
    assert done.stdout.strip() == b"1990-11"


def test_parquet_decimals_and_lists():
    stored = FRAME.assign(y=[Decimal("1.500"), None, Decimal("30.125")], tags=[[1], [], [2]])
    frame = read(written(stored.to_parquet))
    check(frame)
    assert "'tags'" in " ".join(frame.attrs["notes"])


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("dates", ["iso ms", "epoch ms", "epoch s", "epoch ns"])
@pytest.mark.parametrize(("start", "zone"), [("1969-12", None), ("2021-03", "Europe/Berlin")])
def test_every_json_form_of_pandas(dates, start, zone):
    months = pd.period_range(start, periods=3, freq="M")
    stamps = months.to_timestamp().tz_localize(zone).rename("date")
    frame = pd.DataFrame({"y": VALUES, "x": [7, 8, 9]}, stamps)
    flat = frame.reset_index()
    forms = [
        *((frame, {"orient": orient}) for orient in ("columns", "index", "split")),
        *((frame["y"], {"orient": orient}) for orient in ("index", "split")),
        *((flat, {"orient": orient}) for orient in ("columns", "index", "split", "records")),
        (flat, {"orient": "split", "index": False}),
        (flat, {"orient": "records", "lines": True}),
    ]
    date_format, date_unit = dates.split()
    if date_format == "iso":
        forms += [(table, {"orient": "table"}) for table in (frame, frame["y"], flat)]
    for table, form in forms:
        found = read(table.to_json(date_format=date_format, date_unit=date_unit, **form).encode())
        assert found.index.equals(months), form
        assert list(found) == ["y", "x"] if table.ndim == 2 else found.shape[1] == 1
        np.testing.assert_array_equal(found.iloc[:, 0], VALUES)


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_json_of_a_panel(orient):
    index = pd.MultiIndex.from_product([["Korea, Rep.", "Peru"], MONTHS.to_timestamp()])
    text = pd.DataFrame({"y": VALUES * 2}, index).to_json(orient=orient, date_format="iso")
    frame = read(text.encode())
    check(frame[frame["level_0"] == "Korea, Rep."])


def test_json_without_dates():
    assert list(read(b"[1.5,2,3]")["value"]) == [1.5, 2, 3]
    sums = [[5_000_000_000, 1], [6_100_000_000, 2], [7_250_000_000, 3]]
    assert read(json.dumps(sums).encode()).to_numpy().tolist() == sums


@pytest.mark.parametrize(
    "name",
    ["./a.csv", "../a.csv", "/a.csv", "b\\a.csv", ".a.csv", ".cache/a.csv", "metadata/a.csv"],
)
def test_odd_names_in_an_archive(name):
    litter = {"./": "", "b/Thumbs.db": "x", "./._a.csv": "x", "README.txt": "x", "empty": ""}
    check(read(zipped({name: CSV, **litter})))
    check(read(zipped({name: CSV, "other.csv": "x\n1\n"}), sheet=name))
