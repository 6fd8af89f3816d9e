"""A relation's error-correction equation, ARDL forecasts and multipliers, and asymmetry."""

import numpy as np
import pandas as pd
import pytest
from oracles import noise, residuals, share, walks
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.cli import main
from tsbreaks.estimation.feedback import Feedback

TERMS = [
    "1",
    "0",
    "trend + break(obs=30) + seasonal(4)",
    "fourier(1) + pulse(1980Q1) + window(1983Q1, 1983Q4)",
    "cr(trend, df=3) + fixed(ide)",
]


def related(rng, nobs, speed=0.3, falls=1.0, drift=0.0, kind="gaussian"):
    """y closes a share of its gap to x each period. A fall in x counts ``falls`` times."""
    steps = rng.standard_normal(nobs) + drift
    target = np.where(steps > 0, steps, falls * steps).cumsum()
    y = lfilter([speed], [1, speed - 1], target) + noise(rng, nobs, [1 - speed], kind=kind)
    return pd.DataFrame({"y": y, "x": steps.cumsum()})


@pytest.mark.parametrize("terms", TERMS)
def test_the_equation_of_an_ardl_fit_is_the_one_that_was_fitted(terms, denmark):
    fit = tsb.fit(f"lrm ~ {terms} + lry + ibo", denmark, method="ardl", order=(2, 0, 2))
    equation = fit.ecm()
    np.testing.assert_allclose(equation.resid, fit.resid, atol=1e-9)
    np.testing.assert_allclose(equation.params, fit.short_run["coefficient"], rtol=1e-6)
    assert list(equation.pvalues.index[equation.pvalues.isna()]) == ["lag(lrm)", "lry", "lag(ibo)"]
    # Its formula means the same when it is read afresh from the data.
    np.testing.assert_allclose(equation.update(". ~ .").params, equation.params, rtol=1e-6)
    assert not any("unit root" in note for note in equation.update(". ~ . - diff(ibo)").notes)


@pytest.mark.parametrize("method", ["fmols", "dols"])
def test_the_second_step_is_engle_and_grangers(method, denmark):
    fit = tsb.fit("lrm ~ break(1982Q4) + lry", denmark, method=method)
    y, x, step = (np.diff(v) for v in (denmark["lrm"], denmark["lry"], fit.model.design.iloc[:, 1]))
    columns = [np.ones(53), fit.resid.to_numpy()[1:-1], y[:-1], x[1:], x[:-1], step[1:], step[:-1]]
    np.testing.assert_allclose(fit.ecm(lags=1).resid, residuals(y[1:], columns), atol=1e-12)


def test_its_draws_rebuild_the_disequilibrium(denmark):
    equation = tsb.fit("lrm ~ lry", denmark, method="fmols").ecm(lags=1)
    design, feedback = equation._design, Feedback.find(equation._design)
    params, e = equation.params.to_numpy(), equation.resid.to_numpy()
    np.testing.assert_allclose(feedback.generate(e[None], params)[0], design.y, atol=1e-10)
    gap = design.names.index("lag(ect)")
    moved = feedback.matrix(design.y + np.eye(design.nobs)[10])[gap] - design.matrix[gap]
    np.testing.assert_allclose(moved, np.arange(design.nobs) > 10, atol=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.ecm().unit_root_test(), "error-correction equation"),
        (lambda fit: fit.ecm().diagnose(), "error-correction equation"),
        (lambda fit: fit.ecm().persistence(), "error-correction equation"),
        (lambda fit: fit.ecm().wald_test("lag(y) = 0"), "no standard distribution"),
        (lambda fit: fit.ecm().forecast(1), "for the changes"),
        (lambda fit: fit.ecm(lags=1), "lags= does not apply"),
        (lambda fit: fit.model.fit().ecm(), "follows from a long-run relation"),
        (lambda fit: fit.model.fit(method="dols").ecm(lags=30), "needs about"),
        (lambda fit: fit.model.fit().multipliers(), "ardl"),
        (lambda fit: fit.multipliers(1001), "from 1 to 1,000"),
        (lambda fit: fit.symmetry_test(), "rises and the falls"),
        (lambda fit: fit.forecast(2), "future values of x"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        call(tsb.fit("y ~ x", walks(60), method="ardl", order=1))


def test_ardl_forecasts_against_statsmodels(denmark):
    fit = tsb.fit("lrm ~ lry + ibo", denmark[:"1986Q3"], method="ardl", order=(2, 1, 1))
    ahead = fit.predict(denmark["1986Q4":][["lry", "ibo"]])  # statsmodels 0.15, ARDL.forecast
    assert ahead["mean"].tolist() == pytest.approx([12.0668589, 12.0523902, 12.0596509, 12.0473237])
    levels = tsb.fit("lrm ~ lag(lrm, 1:2) + lag(lry, 0:1) + lag(ibo, 0:1)", denmark[:"1986Q3"])
    np.testing.assert_allclose(
        ahead, levels.predict(denmark["1986Q4":][["lry", "ibo"]], noise=False)
    )


def test_ardl_forecasts_cover():
    def covers(rng):
        data = related(rng, 108)
        fit = tsb.fit("y ~ pos(x) + neg(x)", data[:100], method="ardl", max_order=2)
        last = fit.predict(data[100:][["x"]]).iloc[-1]
        return last["lower"] < data["y"].iloc[-1] < last["upper"]

    assert 0.89 < share(covers, 500) < 0.99


def test_multipliers_are_the_forecasts_after_a_step():
    data = related(np.random.default_rng(0), 80)
    fit = tsb.fit("y ~ pos(x) + neg(x)", data, method="ardl", order=(2, 0, 2))
    table = fit.multipliers(30, draws=99).to_frame().pivot(index="step", columns="shock")["value"]
    flat, up, down = (
        fit.predict({"x": np.full(31, data["x"].iloc[-1] + step)})["mean"].to_numpy()
        for step in (0, 1, -1)
    )
    expected = {"x rises": up - flat, "x falls": down - flat, "x asymmetry": up + down - 2 * flat}
    for name, path in expected.items():
        np.testing.assert_allclose(table[name], path, atol=1e-9)
    assert table["x rises"].iloc[-1] == pytest.approx(fit.params["pos(x)"], rel=1e-3)
    assert len(fit.plot("multipliers").child_axes) == 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["gaussian", "calming"])
def test_the_multipliers_bands_cover(kind):
    def covers(rng):
        fit = tsb.fit("y ~ x", related(rng, 100, kind=kind), method="ardl")
        table, truth = fit.multipliers(12, draws=199).to_frame(), 1 - 0.7 ** np.arange(1, 14)
        return (table["lower"] < truth) & (truth < table["upper"])

    assert share(covers, 300).min() > 0.87


def test_nonlinear_ardl_against_statsmodels(denmark):
    fit = tsb.fit("lrm ~ pos(ibo) + neg(ibo)", denmark, method="ardl", order=1)
    # statsmodels 0.15, ARDL on partial sums that start at 0
    assert fit.params.iloc[1:].tolist() == pytest.approx([-3.68669737, -4.69583897])
    long_run = fit.wald_test("pos(ibo) = neg(ibo)").statistic
    assert fit.symmetry_test(draws=200).statistic == pytest.approx(long_run)
    short_run = fit.ecm().wald_test("diff(pos(ibo)) = diff(neg(ibo))").statistic
    assert fit.symmetry_test("short-run", draws=200).statistic == pytest.approx(short_run)


def test_the_bounds_are_those_of_one_walk_in_two_sums():
    """The oracle regresses a walk's changes on its level, the two sums, and their changes."""
    rng, values = np.random.default_rng(0), []
    for e, steps in rng.standard_normal((4000, 2, 99)):
        parts = np.array([np.maximum(steps, 0), np.minimum(steps, 0)])
        levels = [row.cumsum() - row for row in (e, *parts)]
        short, long = (residuals(e, [e**0, *parts, *more]) for more in ([], levels))
        values.append((short @ short / (long @ long) - 1) * 93 / 3)
    fit = tsb.fit("y ~ pos(x) + neg(x)", walks(100), method="ardl", order=1)
    ours = fit.cointegration_test().details["bounds"][0.05]
    assert ours[1] == pytest.approx(np.quantile(values, 0.95), rel=0.04)
    free = tsb.fit("y ~ x + z", walks(100), method="ardl", order=1).cointegration_test()
    assert ours[1] > free.details["bounds"][0.05][1] + 0.1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["long-run", "short-run"])
@pytest.mark.parametrize("process", [{}, {"drift": 0.5}, {"speed": 0.15}, {"kind": "calming"}])
def test_the_symmetry_tests_keep_their_size(method, process):
    def rejects(rng):
        fit = tsb.fit("y ~ pos(x) + neg(x)", related(rng, 120, **process), method="ardl")
        return fit.symmetry_test(method, pvalue="bootstrap", draws=199).reject()

    assert share(rejects, 200) < 0.11


def test_an_asymmetric_relation_is_diagnosed():
    data = related(np.random.default_rng(0), 150, speed=0.5, falls=0.5)
    found = tsb.fit("y ~ pos(x) + neg(x)", data, method="ardl").diagnose(draws=199)
    assert found.verdict == "cointegrated"
    assert found.tests["Long-run symmetry"].reject(0.01)


def test_recursive_bands_are_those_of_the_shorter_sample():
    data = walks(60).diff().dropna()
    (_, panel) = tsb.fit("y ~ x", data).plot("recursive", alpha=0.1).child_axes
    corners = panel.collections[0].get_paths()[0].vertices
    shorter = tsb.fit("y ~ x", data.loc[:40])
    reach = np.ptp(corners[corners[:, 0] == 40, 1]) / 2
    assert reach == pytest.approx(1.672 * shorter.bse["x"], rel=1e-3)  # Student's t(57)
    assert not tsb.fit("y ~ x", walks(60)).plot("recursive").child_axes[1].collections


def test_the_command_line(capsys, tmp_path):
    tests = [
        "--test",
        "ecm",
        "--test",
        "multipliers,steps=4",
        "--test",
        "residuals",
        "--draws",
        "99",
    ]
    plot = ["--plot", str(tmp_path / "a.png"), "--plot-kind", "recursive"]
    assert main(["denmark", "lrm ~ pos(ibo) + neg(ibo)", "--method", "ardl", *tests, *plot]) == 0
    printed = capsys.readouterr().out
    for title in ("Least squares: diff(lrm)", "Dynamic multipliers", "Residual tests"):
        assert title in printed


def test_a_changed_equation_keeps_its_trading_days():
    days = pd.bdate_range("2020-01-01", periods=130).delete([17, 60])
    data = related(np.random.default_rng(0), 128).set_axis(days).assign(z=np.arange(128) % 7)
    equation = tsb.fit("y ~ break(obs=70) + x", data, method="ardl", order=3).ecm()
    for change in (". ~ .", ". ~ . + fixed(z)"):
        changed = equation.update(change)
        assert (changed.nobs, changed.break_dates) == (125, equation.break_dates)
