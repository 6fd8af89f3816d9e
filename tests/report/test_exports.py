"""Every summary in every format, with awkward names kept as text."""

import csv
import io
import json
import math
import re
from html import unescape
from html.parser import HTMLParser

import pytest

import tsbreaks as tsb
from tsbreaks.report.blocks import Fields, Paragraph, Table, number, probability
from tsbreaks.report.summary import Summary

NAMES = [
    "a_b_c",
    "50% & more",
    "<b>bold</b>",
    "a|b",
    "back\\slash\\|",
    "#1 $x$ {y}",
    "~~a~~ ^b^",
    "`code` *star* [link](x)",
    "=SUM(A1)",
    "+1",
    "-1",
    "@home",
    "&amp;",
    'Mäkeläinen, "NO₂"',
]


def everywhere(name):
    """A summary with the name in each place that text can go."""
    table = Table([name, "Value"], [[name, number(-1 / 3)]], name)
    return Summary(name, [Fields([(name, name)]), table, Paragraph(name), Paragraph(name, "Note")])


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def fit():
    return tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_in_html(name):
    page = Page(everywhere(name).to_html())
    assert page.texts.count(name) == 8
    assert "b" not in page.tags


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_in_markdown(name):
    lines = everywhere(name).to_markdown().splitlines()
    row = [line for line in lines if line.startswith("|")][-1]
    cell, value = (c.strip() for c in re.findall(r"((?:\\.|[^|\\])+)\|", row))
    assert unescape(re.sub(r"\\(.)", r"\1", cell)) == name
    assert not set(re.sub(r"\\.|&#?\w+;", "", cell)) & set("<>*_`[]$~^&#")
    assert value == "-0.3333"
    assert not lines[-3].startswith(("-", "+"))


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_and_numbers_stay_numbers_in_csv(name):
    rows = list(csv.reader(io.StringIO(everywhere(name).to_csv())))
    guarded = "'" * name.startswith(("=", "+", "-", "@")) + name
    assert [cell for row in rows for cell in row].count(guarded) == 8
    assert float(rows[6][1]) == -1 / 3


@pytest.mark.parametrize("name", NAMES)
def test_names_are_unchanged_in_json(name):
    content = json.loads(everywhere(name).to_json())
    assert content["title"] == name
    assert content["blocks"][1]["rows"] == [[name, -1 / 3]]


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("a_b 5% & #1 $ {x}", r"a\_b 5\% \& \#1 \$ \{x\}"),
        ("<b>|", r"\textless{}b\textgreater{}\textbar{}"),
        ("\\input ~^", r"\textbackslash{}input \textasciitilde{}\textasciicircum{}"),
        ("[1] `a", r"{[}1{]} \textasciigrave{}a"),
        ("NO₂ m² Δπ", r"NO\textsubscript{2} m\textsuperscript{2} $\Delta$$\pi$"),
        ("Ma\u0308kela\u0308inen --lags", "Mäkeläinen -{}-lags"),
    ],
)
def test_names_are_escaped_once_in_latex(name, written):
    assert everywhere(name).to_latex().count(written) == 8


def test_latex_has_booktabs_rules_true_minus_signs_and_tables_that_fit_a_page():
    rows = [["x", number(-2.5), probability(1e-9)]] * 50
    text = Summary("Long", [Table(["Term", "t", "p"], rows)]).to_latex()
    assert text.count(r"\toprule") == text.count(r"\bottomrule") == 2
    assert len(re.findall(r"\$-\$2.500 & \\textless\{\}0.0001 \\\\", text)) == 50
    assert r"\hline" not in text


@pytest.mark.parametrize("form", ["text", "markdown", "latex", "html", "csv"])
def test_control_codes_do_not_leave_their_cell(form):
    awkward, tame = (getattr(everywhere(n), f"to_{form}")() for n in ("a\nb\x1bc", "a b c"))
    assert awkward == tame


def test_json_has_null_for_what_is_not_finite():
    cells = [number(math.nan), number(math.inf), "", probability(1e-30)]
    text = Summary("x", [Table(list("abcd"), [cells], labels=0)]).to_json()
    assert json.loads(text)["blocks"][0]["rows"] == [[None, None, None, 1e-30]]


def test_numbers_are_exported_in_full(fit):
    result = fit.stationarity_test()
    content = json.loads(result.to_json())
    assert (content["name"], content["pvalue"]) == ("Busetti-Harvey", result.pvalue)
    rows = {row[0]: row for row in csv.reader(io.StringIO(fit.to_csv())) if row}
    assert float(rows["break(1898)"][1]) == fit.params["break(1898)"]
    assert float(rows["break(1898)"][4]) == fit.pvalues["break(1898)"]


@pytest.mark.parametrize(
    "make",
    [
        lambda fit: fit,
        lambda fit: fit.summary(),
        lambda fit: fit.stationarity_test(),
        lambda fit: fit.update(". ~ 1").find_breaks(),
        lambda fit: tsb.compare([fit, fit.update(". ~ 1")]),
    ],
)
def test_every_result_exports_the_same_tables(fit, make):
    result = make(fit)
    content = json.loads(result.to_json())
    kinds = [block["type"] for block in content["blocks"]]
    assert result.to_text().startswith(content["title"])
    assert result.to_latex().count(r"\toprule") == kinds.count("table") > 0
    assert len(re.findall(r"^\|[-:|]+\|$", result.to_markdown(), re.M)) == kinds.count("table")
    assert result._repr_html_().count("<table>") == len(kinds) - kinds.count("paragraph")
