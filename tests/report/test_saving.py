"""Results written to Word, Excel, LaTeX and the other formats."""

import json
import os
import re
import sys

import docx
import matplotlib.text
import numpy as np
import openpyxl
import pandas as pd
import pytest
from documents import excel_cells, text_of, word_cells

import tsbreaks as tsb
from tsbreaks.report.documents import SUFFIXES

ODD = "=R&D_1% <b>#N/A"


@pytest.fixture(scope="module")
def table(nelson_plosser):
    data = nelson_plosser[["real_gnp", "cpi"]].rename(columns={"cpi": ODD})
    return tsb.unit_root_table("log(.) ~ trend", data, draws=199)


def saved(result, path, **options):
    result.save(path, **options)
    return path


def test_word_has_a_table_with_groups_and_raised_stars(table, tmp_path):
    document = docx.Document(saved(table, tmp_path / "a.docx", caption="Roots\x07"))
    groups, headers, first, second = word_cells(document.tables[0])
    assert document.paragraphs[0].text.strip() == "Roots"
    assert (groups[3], headers[3], first[3], second[0]) == ("Levels", "ADF", "−2.994 (1)", ODD)
    runs = document.tables[0].rows[2].cells[5].paragraphs[0].runs
    assert [run.text for run in runs if run.font.superscript] == ["***"]


def test_excel_has_numbers_in_full_and_no_formula(table, tmp_path):
    cells = excel_cells(saved(table, tmp_path / "a.xlsx", caption="=1+1"))
    formats = {cell.value: cell.number_format for cell in cells if isinstance(cell.value, float)}
    assert list(formats) == pytest.approx(table.to_frame()["statistic"].tolist(), rel=1e-14)
    assert list(formats.values())[2] == '0.000"*** (0)"'
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {"=1+1", ODD} <= {cell.value for cell in cells}


def test_latex_is_a_float_with_aligned_decimals(table, tmp_path):
    text = text_of(saved(table, tmp_path / "a.tex", caption="5% & more", label="tab:roots"))
    for part in (r"\caption{5\% \& more}", r"\label{tab:roots}", r"R\&D\_1\%", r"\cmidrule"):
        assert part in text
    assert r"$-$5&.322$^{***}$ (0)" in text
    assert text.count(r"\begin{table}") == text.count(r"\end{table}") == 1


def test_a_long_and_wide_table_goes_on_in_further_floats(tmp_path):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 60))).add_prefix("s")
    result = tsb.screen("~ 1", data)
    text = text_of(saved(result, tmp_path / "a.tex", label="tab:a"))
    floats = text.split(r"\begin{table}")[1:]
    assert (text.count(r"\label"), text.count("(continued)")) == (1, len(floats) - 1)
    assert max(part.count("\\\\\n") for part in floats) <= 44
    for column in result:
        assert column.replace("_", r"\_") in text


def test_text_formats_keep_names_as_text(table, tmp_path):
    assert "&lt;b&gt;" in text_of(saved(table, tmp_path / "a.html"))
    assert "&lt;b&gt;" in text_of(saved(table, tmp_path / "a.md"))
    assert f"'{ODD}" in text_of(saved(table, tmp_path / "a.csv"))
    assert ODD in json.loads(text_of(saved(table, tmp_path / "a.JSON")))["orders"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_several_results_in_one_document(suffix, table, nile, tmp_path):
    fit = tsb.fit("flow ~ 1", nile)
    path = tmp_path / f"my paper{suffix}"
    tsb.save({"First": table, "Second": fit, "Third": fit.forecast(2, noise=False)}, path)
    text = text_of(path)
    assert text.index("First") < text.index("Second") < text.index("Third") < text.index("narrow")
    pictures = {
        ".docx": lambda: len(docx.Document(path).inline_shapes),
        ".xlsx": lambda: len(openpyxl.load_workbook(path)["Second"]._images),
        ".html": lambda: text.count("<img"),
        ".tex": lambda: (tmp_path / re.search(r"linewidth\]\{(.*?)\}", text)[1]).exists(),
        ".md": lambda: (tmp_path / re.search(r"!\[Second\]\((.*?)\)", text)[1]).exists(),
    }
    assert pictures.get(suffix, lambda: len(list(tmp_path.iterdir())))() == 1


def test_a_sheet_for_each_result_and_a_figure_of_ones_own(nile, tmp_path):
    fit = tsb.fit("flow ~ 1", nile)
    tsb.save([fit, fit, fit.plot("residuals")], tmp_path / "a.xlsx", plots=False)
    names = openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames
    assert names == ["Least squares flow", "Least squares flow 2", "Figure"]


def test_refusals(table, nile, tmp_path, monkeypatch):
    for call, message in (
        (lambda: table.save(tmp_path / "a.pdf"), "must end in one of .docx"),
        (lambda: table.save(tmp_path / "no" / "a.tex"), "no folder"),
        (lambda: table.save(tmp_path / "a.tex", label="a}b"), "A label has"),
        (lambda: tsb.save([], tmp_path / "a.tex"), "nothing to save"),
        (lambda: tsb.save([nile], tmp_path / "a.tex"), "not DataFrame"),
        (lambda: tsb.save([tsb.fit("~ 1", nile).plot()], tmp_path / "a.csv"), "cannot hold a plot"),
    ):
        with pytest.raises(tsb.TsbreaksError, match=message):
            call()
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(tsb.TsbreaksError, match="pip install python-docx"):
        table.save(tmp_path / "a.docx")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file_whole(table, tmp_path, monkeypatch):
    def full(path, content):
        path.write_text("half")
        raise OSError(28, os.strerror(28))

    (tmp_path / "a.tex").write_text("old")
    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    with pytest.raises(OSError, match=r"a\.tex"):
        table.save(tmp_path / "a.tex")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def printed(ax):
    ax.figure.canvas.draw()
    return " ".join(" ".join(t.get_text().split()) for t in ax.findobj(matplotlib.text.Text))


def test_notes_travel_with_a_plot(nelson_plosser):
    fit = tsb.fit("log(real_gnp) ~ trend", nelson_plosser)
    assert fit.forecast(6).notes[0] in printed(fit.plot("forecast"))
    for result in (fit, fit.stationarity_test(), fit.find_breaks(), tsb.compare([fit])):
        assert "49 at the start" in printed(result.plot())
        assert "Note" not in printed(result.plot(notes=False))
