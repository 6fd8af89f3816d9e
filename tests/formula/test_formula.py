"""The formula language: terms, dates, names, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tsbreaks as tsb

T = np.arange(1.0, 37)


@pytest.fixture
def monthly():
    rng = np.random.default_rng(0)
    columns = {"y": 10 + rng.random(36), "x": 1 + rng.random(36), "g": list("abc") * 12}
    return pd.DataFrame(columns, pd.period_range("1980-03", periods=36, freq="M"))


def design(terms, data, **options):
    return tsb.Model(f"y ~ {terms}", data, **options).design


@pytest.mark.parametrize(
    ("terms", "columns"),
    [
        ("1", {"Intercept": T**0}),
        ("0 + trend", {"trend": T}),
        ("trend(2) - 1", {"trend(2)[t]": T, "trend(2)[t^2]": T**2}),
        ("break(1981-12)", {"Intercept": T**0, "break(1981-12)": T > 22}),
        (
            "0 + trend + break(1981-12)",
            {
                "trend": T,
                "break(1981-12)[level]": T > 22,
                "break(1981-12)[slope]": (T - 22) * (T > 22),
            },
        ),
        ("0 + trend + break(1981-12, level)", {"trend": T, "break(1981-12, level)": T > 22}),
        ("0 + break(1981-12, slope)", {"break(1981-12, slope)": (T - 22) * (T > 22)}),
        ("0 + pulse(1980-05)", {"pulse(1980-05)": T == 3}),
        ("0 + window(1980-05, 1980-07)", {"window(1980-05, 1980-07)": (T >= 3) & (T <= 5)}),
        ("0 + window(1981, 1981)", {"window(1981, 1981)": (T >= 11) & (T <= 22)}),
        ("0 + pulse(obs=2, decay=0.5)", {"pulse(obs=2, decay=0.5)": (T >= 2) * 0.5 ** (T - 2)}),
        (
            "0 + break(obs=2, level, decay=0.5)",
            {"break(obs=2, level, decay=0.5)": (T > 2) * (2 - 0.5 ** (T - 3))},
        ),
        (
            "0 + fourier(2)",
            {"fourier(2)[sin]": np.sin(np.pi * T / 9), "fourier(2)[cos]": np.cos(np.pi * T / 9)},
        ),
        ("C(g)", {"Intercept": T**0, "C(g)[b]": T % 3 == 2, "C(g)[c]": T % 3 == 0}),
    ],
)
def test_columns(terms, columns, monthly):
    found = design(terms, monthly)
    assert list(found) == list(columns)
    assert_allclose(found, pd.DataFrame(columns).astype(float), atol=1e-12)
    assert found.index.equals(monthly.index)


@pytest.mark.parametrize(
    "date",
    [
        "1981-12",
        "1981:12",
        "1981M12",
        "1981m12",
        "1981Q4",
        "1981-Q4",
        "1981",
        "1981-12-15",
        "obs=22",
        "'1981-12'",
    ],
)
def test_date_spellings(date, monthly):
    assert tsb.fit(f"y ~ break({date})", monthly).break_dates == (pd.Period("1981-12"),)


def test_dates_on_other_calendars(monthly):
    def dated(index, date):
        return tsb.fit(f"y ~ break({date})", monthly.set_axis(index)).break_dates[0]

    assert dated(monthly.index, "1981-02") == pd.Period("1981-02")
    assert dated(pd.period_range("1980Q1", periods=36, freq="Q"), "1982:3") == pd.Period("1982Q3")
    assert dated(pd.RangeIndex(100, 136), "110") == 110
    assert dated(pd.RangeIndex(100, 136), "obs=10") == 109
    weekdays = pd.bdate_range("2020-01-01", periods=36)
    assert dated(weekdays, "2020-01-12") == pd.Timestamp("2020-01-10")
    assert dated(weekdays, "2020-01") == pd.Timestamp("2020-01-31")


def test_only_the_step_interacts(monthly):
    found = design("trend + break(1981-12) * x", monthly)
    assert list(found)[2:] == [
        "break(1981-12)[level]",
        "break(1981-12)[slope]",
        "x",
        "break(1981-12):x",
    ]
    assert_allclose(found["break(1981-12):x"], monthly["x"] * (T > 22))


def test_seasonals_are_named_by_the_calendar_and_sum_to_zero(monthly):
    found = design("seasonal()", monthly)
    assert list(found)[1:3] == ["seasonal()[Jan]", "seasonal()[Feb]"]
    assert found.shape[1] == 12
    month = monthly.index.month
    assert_array_equal(found["seasonal()[Jan]"], 1.0 * (month == 1) - (month == 12))


@pytest.mark.parametrize("terms", ["seasonal(12, trig)", "0 + seasonal(12)", "C(m)"])
def test_forms_of_seasonality_agree(terms, road):
    road = road.assign(m=road.index.month)
    dummies, other = (tsb.fit(f"drivers ~ {t} + trend", road) for t in ("seasonal(12)", terms))
    assert_allclose(other.resid, dummies.resid, atol=1e-8)
    assert other.rsquared == pytest.approx(dummies.rsquared)
    assert other.stationarity_test().pvalue == pytest.approx(dummies.stationarity_test().pvalue)
    tests = [fit.unit_root_test(lags=2, draws=200) for fit in (other, dummies)]
    assert tests[0].statistic == pytest.approx(tests[1].statistic)


def test_a_yearly_cycle_follows_calendar_days():
    days = pd.bdate_range("2015-01-01", periods=1000)
    wave = np.sin(2 * np.pi * (days - days[0]).days / 365.25)
    y = wave + np.random.default_rng(0).normal(0, 0.01, 1000)
    fit = tsb.fit("y ~ seasonal(365.25, harmonics=2) + seasonal()", pd.Series(y, days))
    assert fit.rsquared > 0.999
    assert "seasonal()[Mon]" in fit.params


def test_data_terms(monthly):
    x, y = monthly["x"], monthly["y"]
    model = tsb.Model("diff(log(y)) ~ lag(x, 2) + I(y^2 - 3*x) + I(x > 1.5)", monthly)
    assert_allclose(model.response, np.log(y).diff()[2:])
    expected = np.column_stack([x.shift(2), y**2 - 3 * x, x > 1.5])[2:]
    assert_allclose(model.design.iloc[:, 1:], expected)


def test_a_lag_does_not_reach_across_a_gap(monthly):
    response = tsb.Model("diff(y) ~ 1", monthly.drop(monthly.index[10]), missing="drop").response
    assert_allclose(response, monthly["y"].diff().drop(monthly.index[[0, 10, 11]]))


def test_context_adds_functions_and_numbers(monthly):
    context = {"scale": lambda x, by: x * by, "k": 3}
    assert_allclose(
        design("0 + scale(x, by=k)", monthly, context=context).iloc[:, 0], 3 * monthly["x"]
    )


@pytest.mark.parametrize("name", ["trend", "yield", "NO₂", "PIB real", "a+b (%)", "break(1)"])
def test_odd_names_work_in_backticks(name, monthly):
    odd = monthly.rename(columns={"x": name})
    fit = tsb.fit(f"log(`{name}`) ~ trend + y", odd)
    assert_allclose(fit.params, tsb.fit("log(x) ~ trend + y", monthly).params)
    assert_allclose(
        tsb.fit(f"y ~ trend + `{name}`", odd).params, tsb.fit("y ~ trend + x", monthly).params
    )


@pytest.mark.parametrize(
    ("formula", "message", "pointed"),
    [
        ("y ~ break(1981-13)", "no month 13. Did you mean 1981-12", "1981-13"),
        ("y ~ brake(1981-12)", "Did you mean 'break'", "brake"),
        ("y ~ brake(1981)", "Did you mean 'break'", "brake"),
        ("y ~ trend + xx", "no column 'xx'. Did you mean 'x'", "xx"),
        ("y ~ trnd", "Did you mean 'trend'", "trnd"),
        ("y ~ log(x", "never closed. Did you mean", "("),
        ("y ~ break(1981-12, levl)", "Did you mean 'level'", "levl"),
        ("y ~ break(1981-02-30)", "no such day", "1981-02-30"),
        ("y ~ np.log(x)", "Did you mean 'log'", "np.log"),
        ("y ~ trend^2", r"Did you mean trend\(2\)", "^"),
        ("y ~ trend x", "operator is missing", "x"),
        ("y ~ trend +", "term is missing", "+"),
        ("y ~ trend - x", r"never in.*I\(a - b\)", "x"),
        ("y ~ (0 + trend)", "outside all brackets", "0"),
        ("y ~ x * (trend - 1)", "outside all brackets", "1"),
        ("y ~ ln(x)", "Did you mean 'log'", "ln"),
        ("y ~ 2", "not a term", "2"),
        ("y + x ~ 1", "one series", "y + x"),
        ("y ~ y", "also stands on the right", "y"),
        ("y ~ break(1990-01)", "outside the sample.*1980-03 to 1983-01", "break(1990-01)"),
        ("y ~ break(1983-02)", "too short.*1980-03 to 1983-01", "break(1983-02)"),
        ("y ~ trend + break(1983-01)", "too short.*1980-04 to 1982-12", "break(1983-01)"),
        ("y ~ pulse(1979-01)", "outside the sample", "pulse(1979-01)"),
        ("y ~ break(1981-12) + break(1981M12)", "are the same", "break(1981M12)"),
        ("y ~ break(?) + break(?)", r"Write breaks\(2\)", "break(?)"),
        ("y ~ breaks(1981)", r"Did you mean break\(1981\)", "breaks(1981)"),
        ("y ~ seasonal(1000000000)", "limit", "seasonal(1000000000)"),
        ("y ~ seasonal(52.18)", "harmonics=", "seasonal(52.18)"),
        ("y ~ trend(99)", "limit", "99"),
    ],
)
def test_errors_point_into_the_formula(formula, message, pointed, monthly):
    with pytest.raises(tsb.TsbreaksError, match=message) as caught:
        tsb.fit(formula, monthly)
    *_, line, carets = str(caught.value).splitlines()
    assert "".join(c for c, mark in zip(line, carets, strict=False) if mark == "^") == pointed


@pytest.mark.parametrize(
    ("terms", "names"),
    [
        ("break(1981-12) + break(obs=22)", r"break\(1981-12\), break\(obs=22\)"),
        ("x + I(2 * x)", r"x, I\(2 \* x\)"),
        ("seasonal(12) + seasonal(4)", r"seasonal\(12\), seasonal\(4\)"),
        ("I(0 * x + 7)", r"Intercept, I\(0"),
    ],
)
def test_collinear_terms_are_named(terms, names, monthly):
    with pytest.raises(tsb.TsbreaksError, match=f"collinear.*{names}"):
        design(terms, monthly)


@pytest.mark.parametrize(
    "term",
    [
        "open('made', 'w')",
        "I(__import__('os').mkdir('made'))",
        "I(x.__class__)",
        "I(().__class__)",
        "I(x[0])",
        "I(lambda: 1)",
        "{open('made', 'w')}",
        "eval('1')",
        "I(log(**x))",
        "spy(x) + exec('1')",
    ],
)
def test_code_is_refused_before_anything_runs(term, monthly, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls = []
    with pytest.raises(tsb.TsbreaksError):
        design(term, monthly, context={"spy": calls.append})
    assert not calls
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "terms",
    [
        "x + " * 3000 + "x",
        "(" * 100 + "x" + ")" * 100,
        " * ".join(f"lag(x, {i})" for i in range(1, 40)),
        "seasonal(30):seasonal(31):seasonal(29)",
        "I(" + "-" * 3000 + "x)",
    ],
)
def test_limits(terms, monthly):
    with pytest.raises(tsb.TsbreaksError, match="limit"):
        design(terms, pd.concat([monthly] * 3, ignore_index=True))


@pytest.mark.parametrize(
    ("old", "change", "new"),
    [
        ("y ~ trend", ". ~ . + break(1981-12)", "y ~ trend + break(1981-12)"),
        ("y ~ trend + break(1981-12)", ". ~ . - break(1981M12)", "y ~ trend"),
        ("y ~ trend", "log(.) ~ . - trend", "log(y) ~ 1"),
        ("y ~ trend", "- 1", "y ~ 0 + trend"),
        ("y ~ 0 + trend", "~ . + x", "y ~ 0 + trend + x"),
        ("y ~ 0 + trend", ". ~ . + 1", "y ~ trend"),
        ("y ~ 0", "+ trend", "y ~ 0 + trend"),
        ("y ~ 1", "x ~ . + trend", "x ~ trend"),
        ("y ~ x", ". ~ break(?) * .", "y ~ break(?) + x + break(?):x"),
    ],
)
def test_update(old, change, new, monthly):
    assert tsb.fit(old, monthly).update(change).formula == new


def test_update_refuses_to_remove_what_is_absent(monthly):
    with pytest.raises(tsb.TsbreaksError, match="not in the formula"):
        tsb.fit("y ~ break(1981-12)", monthly).update(". ~ . - break(1981-11)")


PIECES = [
    "y",
    "x",
    "g",
    "~",
    "+",
    "-",
    "*",
    ":",
    "/",
    "**",
    "(",
    ")",
    ",",
    ".",
    "?",
    "`",
    "'",
    "=",
    "0",
    "1",
    "2",
    "12",
    "0.5",
    "1e999",
    "1981-12",
    "1981Q5",
    "obs=3",
    "obs=",
    "trend",
    "trend(",
    "break(",
    "breaks(",
    "pulse(",
    "window(",
    "seasonal(",
    "fourier(",
    "fixed(",
    "C(",
    "I(",
    "log(",
    "diff(",
    "lag(",
    "level",
    "slope",
    "trig",
    "decay=",
    "harmonics=",
    "break(?)",
    "seasonal(4)",
    "C(g)",
    "pulse(1981)",
    "é",
    "₂",
    "²",
    "\\",
    "\n",
]


@given(st.lists(st.sampled_from(PIECES), max_size=9).map(" ".join) | st.text(max_size=20))
@settings(max_examples=1500)
def test_any_text_gives_a_fit_or_our_error(text):
    index = pd.period_range("1980-03", periods=36, freq="M")
    data = pd.DataFrame({"y": np.sin(T**2), "x": np.cos(T**3), "g": list("abc") * 12}, index)
    text += ")" * max(text.count("(") - text.count(")"), 0)
    for formula in (text, f"y ~ {text}"):
        try:
            outcome = tsb.fit(formula, data).resid
        except tsb.TsbreaksError as error:
            outcome = str(error)
        assert outcome if isinstance(outcome, str) else np.isfinite(outcome).all()
