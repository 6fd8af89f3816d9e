"""What a formula makes of its data: deterministic columns, leads, precision and habits."""

import numpy as np
import pandas as pd
import pytest
from oracles import walks

import tsbreaks as tsb

T = np.arange(120)
NOISE = np.random.default_rng(0).standard_normal(120)


@pytest.mark.parametrize(
    "x",
    [
        T >= 60,
        T % 7 == 0,
        T + 1950,
        (0.1 * T).astype("float32"),
        (1990 + T / 12).round(2),
        T**2,
        np.maximum(T - 50, 0),
        T % 12,
        np.sin(T / 5),
        1.01**T,
        T**3.0,
        np.log(T + 1),
        np.sqrt(T),
        2000 + T // 12,
        (np.maximum(T - 60, 0) / 12).round(2),
        np.sin(2 * np.pi * T / 60).round(3),
    ],
)
def test_a_deterministic_column_is_fixed(x):
    data = {"y": NOISE, "x": x}
    fit = tsb.fit("y ~ x", data)
    assert "as fixed" in fit.notes[0]
    assert not any("fmols" in note for note in fit.notes)
    result, stated = fit.stationarity_test(), tsb.fit("y ~ fixed(x)", data).stationarity_test()
    assert (result.name, result.pvalue) == ("KPSS", stated.pvalue)


def test_so_is_a_function_of_one():
    assert tsb.fit("y ~ log(t)", {"y": NOISE, "t": T + 1}).stationarity_test().name == "KPSS"


@pytest.mark.parametrize("change", [np.round, lambda x: x + 50 * T, lambda x: x + 1e9, np.cumsum])
def test_a_random_column_is_not(change):
    data = {"y": NOISE, "x": change(walks(120)["x"].to_numpy())}
    assert tsb.fit("y ~ x", data).unit_root_test().name == "Engle-Granger"


def test_nor_is_a_smoothed_or_interpolated_walk():
    x = walks(120)["x"].to_numpy()
    for smooth in (np.interp(T, T[::4], x[::4]), np.convolve(x, np.hanning(13), "same")):
        assert not any("as fixed" in n for n in tsb.fit("y ~ x", {"y": NOISE, "x": smooth}).notes)


@pytest.mark.parametrize("seed", range(10))
def test_a_short_rounded_series_with_little_noise_is_not_exact(seed):
    y = np.round(0.5 * T[:30] + 0.2 * np.random.default_rng(seed).standard_normal(30))
    assert tsb.fit("y ~ trend", y).params["trend"] == pytest.approx(0.5, abs=0.05)


def test_a_dummy_beside_an_integrated_regressor_is_not_counted():
    data = walks(120).assign(after=T >= 60)
    assert "; x taken as I(1)" in str(tsb.fit("y ~ x + after", data).cointegration_test(draws=200))


def test_a_negative_lag_is_noted_as_a_lead():
    fit = tsb.fit("y ~ lag(y, -1)", NOISE)
    assert fit.model.design.iloc[0, 1] == NOISE[1]
    assert any("is a lead" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("formula", "y"),
    [
        ("y ~ trend", (3 + 0.1 * T).astype("float32")),
        ("y ~ trend", pd.array(3 + 0.1 * T, dtype="Float32")),
        ("log(y) ~ trend", np.exp(0.001 * T).astype("float32")),
        ("diff(y) ~ 1", 1e6 + 0.1 * T),
        ("y ~ trend", (3 + T / 7).round(2)),
        ("y ~ trend", (3 + 0.1 * T).astype("float32").astype(float)),
        ("log(y) ~ trend", (100 * 1.01**T).round(2)),
    ],
)
def test_an_exact_fit_is_judged_at_the_columns_precision(formula, y):
    with pytest.raises(tsb.TsbreaksError, match="nothing is left to test"):
        tsb.fit(formula, {"y": y})
    table = tsb.screen(formula.replace("y", "."), pd.DataFrame({"y": y}))
    assert "nothing is left" in table["error"].item()


@pytest.mark.parametrize(
    "y", [(1000 + 0.01 * NOISE).astype("float32"), (T + NOISE).round(), 1.0 * (NOISE > 0)]
)
def test_small_noise_is_still_noise(y):
    assert tsb.fit("y ~ trend", y).unit_root_test().reject()


@pytest.mark.parametrize(
    ("formula", "terms"),
    [("y ~ .", ["x", "z"]), ("log(abs(y)) ~ trend + . - z", ["trend", "x"])],
)
def test_a_dot_stands_for_the_other_columns(formula, terms):
    fit = tsb.fit(formula, walks(50).assign(land="a"))
    assert fit.params.index.tolist() == ["Intercept", *terms]
    assert "leaves out land" in fit.notes[0]


@pytest.mark.parametrize(
    ("term", "ours"),
    [
        ("factor(x)", "C(x)"),
        ("as.factor(x)", "C(x)"),
        ('Q("a b")', "backticks"),
        ("I(trend^2)", "trend(2)"),
        ("season", "seasonal()"),
        ("d(x)", "diff(x)"),
    ],
)
def test_other_spellings_name_ours(term, ours):
    with pytest.raises(tsb.TsbreaksError) as caught:
        tsb.fit(f"y ~ {term}", walks(50))
    assert ours in str(caught.value).splitlines()[0]


def test_habits_from_statsmodels():
    import statsmodels.formula.api as smf

    data = walks(50)
    fit, peer = tsb.fit("y ~ x + z", data), smf.ols("y ~ x + z", data).fit()
    assert (fit.ssr, fit.df_model) == pytest.approx((peer.ssr, peer.df_model))
    assert fit.predict().tolist() == pytest.approx(peer.predict())
    assert fit.tidy().to_numpy() == pytest.approx(peer.summary2().tables[1].to_numpy())


def test_a_restriction_on_a_name_that_holds_equals_signs():
    fit = tsb.fit("y ~ I(g == 1)", {"y": NOISE, "g": T % 3})
    for text in ("I(g == 1) = 0", "I(g == 1) == 0"):
        assert fit.wald_test(text).statistic == pytest.approx(fit.tvalues.iloc[1] ** 2)
