"""Advice can be followed: what it names exists and runs, and it is not then given again."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from oracles import walks

import tsbreaks as tsb
from tsbreaks.advice import Call, NewFormula, Option, parts_of

T = np.arange(60)
QUICK = ["lag(y)", "x + lag(x)", "break(?)", "breaks(2)", "x", "1"]
FORMULAS = [
    *QUICK,
    "0",
    "trend",
    "x * z",
    "x + z",
    "diff(x)",
    "trend + break(?, slope)",
    "break(?) * x",
    "breaks(?)",
    "break(obs=9) + seasonal(4)",
]
CALLS = ["stationarity_test", "unit_root_test", "stability_test", "find_breaks", "diagnose"]
# What each shape makes of white noise, given x.
SHAPES = {
    "walk": lambda e, x: e.cumsum(),
    "short": lambda e, x: e.cumsum(),
    "step": lambda e, x: e + 9 * (T > 25),
    "seasons": lambda e, x: (e + 1).cumsum() + 9 * (T % 4 == 1),
    "growth": lambda e, x: np.exp(0.1 * T + 0.02 * e.cumsum()),
    "runaway": lambda e, x: np.exp(1.07**T / 10 + 0.02 * e),
    "tied": lambda e, x: 3 * x + e,
    "shifted": lambda e, x: 3 * x + e + 12 * (T > 30),
}
# Words before a bracket that are terms or functions of a formula, or mathematics.
OF_FORMULAS = "I C break breaks diff fixed fourier lag log pulse seasonal trend window"
FIT_OPTIONS = ("method", "cov", "errors")


def sample(shape):
    data = walks(60).set_axis(pd.period_range("1980Q1", periods=60, freq="Q"))
    data["y"] = SHAPES[shape](np.diff(data["y"], prepend=0), data["x"])
    return data[:16] if shape == "short" else data


def said(result):
    """Every note and suggestion, and every sentence of the summary."""
    prose = [block.text for block in result.summary()._blocks if hasattr(block, "text")]
    return list(dict.fromkeys([*getattr(result, "suggestions", ()), *prose]))


def advice_of(owner, call, **options):
    try:
        return said(call(owner, **options))
    except tsb.TsbreaksError:
        return []


def assert_names_exist(text, owner):
    for name in re.findall(r"(?<![\w.])([a-z_]{3,})\(", text):
        known = name in OF_FORMULAS.split() or name in dir(owner) or name == "to_frame"
        assert known, f"{name}() in: {text}"


def follow(owner, call, refit=None):
    """Take each piece of the advice that ``call(owner)`` gives."""
    for text in advice_of(owner, call):
        assert_names_exist(text, owner)
        parts = parts_of(text)
        options = [part for part in parts if isinstance(part, Option) and part.value is not None]
        changes = [part.change for part in parts if isinstance(part, NewFormula)]
        for part in (part for part in parts if isinstance(part, Call)):
            assert str(getattr(owner, part.function)(*part.arguments, **part.options))
        for option in (option for option in options if option.name == "pvalue"):
            if not isinstance(getattr(call(owner), "tests", None), dict):
                assert text not in said(call(owner, pvalue=option.value))
        chosen = {option.name: option.value for option in options if option.name in FIT_OPTIONS}
        if refit and (chosen or changes):
            assert text not in advice_of(refit(*changes, **chosen), call), text


def method(name, *arguments, **fixed):
    return lambda owner, **options: getattr(owner, name)(*arguments, **fixed | options)


def refitted(data, fit, own, change=". ~ .", **options):
    formula = tsb.fit(fit.formula, data, trim=0.2).update(change).formula
    return tsb.fit(formula, data, trim=0.2, **own | options)


def cases(formulas, shapes, quick):
    return [
        pytest.param(terms, shape, marks=[] if quick(terms, shape) else [pytest.mark.slow])
        for terms in formulas
        for shape in shapes
    ]


@pytest.mark.parametrize(
    ("terms", "shape"), cases(FORMULAS, SHAPES, lambda t, s: t in QUICK and s == "walk")
)
def test_advice_on_a_fit(terms, shape):
    data = sample(shape)
    fit = tsb.fit(f"y ~ {terms}", data, trim=0.2)
    for call in [lambda fit: fit, *map(method, [*CALLS, "drop1", "cointegration_test"])]:
        follow(fit, call, partial(refitted, data, fit, {}))


@pytest.mark.parametrize("estimator", ["fmols", "dols", "ardl"])
@pytest.mark.parametrize(
    ("terms", "shape"),
    cases(
        ["x", "break(?) * x"],
        ["walk", "tied", "shifted", "step"],
        lambda t, s: (t, s) == ("x", "tied"),
    ),
)
def test_advice_on_a_relation(terms, shape, estimator):
    data, own = sample(shape), {"method": estimator}
    terms = terms.replace("break(?) *", "break(obs=30) +") if estimator == "ardl" else terms
    fit = tsb.fit(f"y ~ {terms}", data, trim=0.2, **own)
    for call in [lambda fit: fit, method("diagnose"), method("cointegration_test")]:
        follow(fit, call, partial(refitted, data, fit, own))


@pytest.mark.parametrize("shape", ["walk", "tied", "seasons"])
def test_advice_on_a_system(shape):
    system = tsb.fit_system("y + x + z ~ 1", sample(shape))
    follow(system, method("rank_test"))
    for text in said(system.vecm(1)):
        assert_names_exist(text, system.vecm(1))


@pytest.mark.parametrize("loadings", [[1] * 6, [1, -1] * 3])
@pytest.mark.parametrize("rows", [9, 60])
def test_advice_on_a_panel(loadings, rows):
    data = walks(60, names="a b c d e f") + 3 * np.outer(walks(60, 1)["x"], loadings)
    data.iloc[:2, 0] = np.nan
    panel = tsb.fit_panel("~ 1", data[:rows])
    for call in (
        *(method("unit_root_test", name) for name in ("ips", "cips")),
        method("stationarity_test"),
    ):
        follow(panel, call)


def test_an_error_names_only_methods_that_exist():
    model = tsb.fit_system("y + x ~ fixed(z)", walks(80), order=2).vecm(1)
    with pytest.raises(tsb.TsbreaksError, match="future values of z in the data") as caught:
        model.forecast(4)
    assert_names_exist(str(caught.value), model)


@pytest.mark.parametrize(
    ("term", "remedy"), [("I(x**2)", "curved relation"), ("lag(x)", "add the lags")]
)
def test_a_square_is_not_blamed_as_a_lag(term, remedy):
    with pytest.raises(tsb.TsbreaksError, match=remedy):
        tsb.fit(f"y ~ x + {term}", walks(80), method="ardl")


@pytest.mark.parametrize(
    ("habit", "message"),
    [
        (lambda fit: fit.unit_root_test(regression="ct"), "as in y ~ trend"),
        (lambda fit: fit.stationarity_test(nlags=3), "Use lags="),
        (lambda fit: fit.cointegration_test("adf"), "engle-granger"),
        (lambda fit: fit.predict(3), r"forecast\(3\)"),
        (lambda fit: fit.update(". ~ break(1898-99)"), "its first year, 1898"),
    ],
)
def test_a_habit_from_elsewhere_is_given_our_spelling(habit, message, nile):
    with pytest.raises(tsb.TsbreaksError, match=message):
        habit(tsb.fit("flow ~ 1", nile))


def test_a_year_taken_for_a_number_of_steps_is_noted(nile):
    assert 'write "1980"' in tsb.fit("flow ~ 1", nile).forecast(1980).attrs["notes"][-1]
