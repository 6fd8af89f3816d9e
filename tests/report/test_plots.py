"""What the plots draw, read back from their axes."""

import io
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from scipy import stats

import tsbreaks as tsb
from tsbreaks.fitted.plots import KINDS
from tsbreaks.report.plots.statistic import density

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def drivers(road):
    return tsb.fit("log10(drivers) ~ trend + break(1981-12) + seasonal(12)", road)


@pytest.fixture(scope="module")
def level(nile):
    return tsb.fit("flow ~ 1", nile)


def drawn(ax, label):
    """The x and y of the line with this label, less the gaps at breaks."""
    (line,) = [line for line in ax.lines if line.get_label().startswith(label)]
    points = line.get_xydata()
    return points[np.isfinite(points[:, 1])].T


def day(text):
    return date2num(np.datetime64(text))


def svg(ax):
    buffer = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(buffer, format="svg")
    return buffer.getvalue()


def test_importing_the_package_leaves_matplotlib_alone():
    code = "import sys, tsbreaks.cli; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_missing_matplotlib_names_the_extra(level, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(tsb.TsbreaksError, match="pip install matplotlib"):
        level.plot()


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_draws_on_the_given_axes(drivers, road, kind):
    if kind == "multipliers":
        drivers = tsb.fit("log(drivers) ~ log(kms)", road, method="ardl")
    _, (ax, other) = plt.subplots(2)
    assert drivers.plot(kind, ax=ax) is ax
    title = "Dynamic multipliers" if kind == "multipliers" else drivers.formula
    assert title in " ".join(ax.get_title("left").split())
    assert len(plt.get_fignums()) == 1
    assert not other.has_data()


def test_the_trend_plot_has_dates_the_trend_and_the_break_between_its_two_periods(drivers):
    ax = drivers.plot()
    x, y = drawn(ax, "Observed")
    assert (x[0], x[-1]) == (day("1969-01-01"), day("1984-12-01"))
    np.testing.assert_allclose(y, drivers.model.response)
    np.testing.assert_allclose(drawn(ax, "Fitted")[1], drivers.components()["trend"])
    assert day("1981-12-01") < drawn(ax, "Break")[0][0] < day("1982-01-01")
    assert ">1976<" in svg(ax)


def test_adjusting_takes_out_the_seasonal_effects(drivers):
    expected = drivers.model.response - drivers.components()["seasonal"]
    np.testing.assert_allclose(drawn(drivers.plot(adjusted=True), "Seasonally")[1], expected)


def test_the_line_keeps_the_level_that_differenced_errors_leave_out(nile):
    ax = tsb.fit("flow ~ break(1898)", nile, errors=(0, 1, 1)).plot()
    assert drawn(ax, "Fitted")[1].mean() == pytest.approx(nile["flow"].mean())


def test_the_shading_is_the_interval_of_the_date(level):
    found = level.find_breaks()
    ax, (lower, _, upper) = found.plot(), found.conf_int().iloc[0]
    (span,) = ax.patches
    box = span.get_window_extent().transformed(ax.transData.inverted())
    assert day(str(lower)) < box.x0 < day(str(lower + 1))
    assert day(str(upper)) < box.x1 < day(str(upper + 1))


def test_components_residuals_correlogram_and_forecast_show_the_fits_numbers(drivers):
    panels = drivers.plot("components").child_axes
    for panel, name in zip(panels[1:], ["seasonal", "remainder"], strict=True):
        np.testing.assert_allclose(panel.lines[0].get_ydata(), drivers.components()[name])
    np.testing.assert_allclose(drawn(drivers.plot("residuals"), "Residuals")[1], drivers.resid)
    bars = drivers.plot("correlogram", nlags=7).containers
    np.testing.assert_allclose(
        [b.datavalues for b in bars], drivers.correlogram(7).to_numpy().T[:2]
    )
    x, y = drawn(drivers.plot("forecast", steps=3), "Forecast")
    assert x[0] == day("1985-01-01")
    np.testing.assert_allclose(y, drivers.forecast(3)["mean"])


@pytest.mark.parametrize(
    ("index", "first"),
    [
        (pd.RangeIndex(40), 0),
        (pd.period_range("1500", periods=40, freq="Y"), day("1500-01-01")),
        (pd.date_range("2020-01-31", periods=40, freq="ME"), day("2020-01-01")),
        (pd.date_range("2020-01-06", periods=40, freq="7D"), day("2020-01-06")),
        (pd.date_range("2020-01-06", periods=40, freq="h"), day("2020-01-06")),
    ],
)
def test_every_calendar_can_be_drawn(index, first):
    values = np.random.default_rng(0).standard_normal(40)
    fit = tsb.fit("y ~ break(obs=20)", pd.Series(values, index))
    for kind, label in [
        ("trend", "Observed"),
        ("residuals", "Residuals"),
        ("forecast", "Observed"),
    ]:
        assert drawn(fit.plot(kind), label)[0][0] == first
    assert svg(fit.plot())


def test_titles_and_legends_fit_narrow_axes(drivers):
    figure, (left, right) = plt.subplots(1, 2, figsize=(7, 4), layout="constrained")
    drivers.plot(ax=left)
    drivers.plot("correlogram", ax=right)
    figure.draw_without_rendering()
    assert left.get_tightbbox().x1 < right.get_tightbbox().x0
    assert min(left.bbox.width, right.bbox.width) > figure.bbox.width / 3


def test_names_are_never_mathtext(nile):
    name = r"$\nonsense$ R$_1"
    fit = tsb.fit(f"`{name}` ~ 1", nile.rename(columns={"flow": name}))
    assert svg(fit.plot()).count(f"`{name}` ~ 1</text>") == 1
    assert f"_first `{name}` ~ 1</text>" in svg(tsb.compare({"_first": fit}).plot())


def test_a_cusum_has_a_boundary_on_each_side(level):
    result = level.stability_test("cusum")
    path, upper, lower = (line.get_ydata() for line in result.plot().lines[:3])
    np.testing.assert_allclose(path, result.details["path"])
    np.testing.assert_allclose([upper, -lower], [result.details["boundary"]] * 2)


def test_a_search_is_drawn_against_its_critical_value(nile):
    result = tsb.fit("flow ~ break(?)", nile).unit_root_test(lags=0, draws=1000)
    ax = result.plot()
    assert set(drawn(ax, "5% boundary")[1]) == {result.critical_values[0.05]}
    assert drawn(ax, "Statistic, at 1898")[1] == pytest.approx(result.statistic)
    assert result.plot("density").get_ylabel() == "Density"


def test_the_density_is_that_of_the_null_distribution(nile):
    result = tsb.fit("flow ~ break(1898)", nile).stationarity_test()
    ax = result.plot()
    x, y = drawn(ax, "Density")
    assert y.sum() * (x[1] - x[0]) == pytest.approx(1, abs=0.01)
    assert drawn(ax, "Statistic")[0][0] == result.statistic
    assert ax.collections[0].get_paths()[0].vertices[:, 0].min() == result.critical_values[0.05]
    x, y = density(tsb.WeightedChiSquare([1.0] * 6), 0, 20)
    np.testing.assert_allclose(y, stats.chi2(6).pdf(x), atol=0.005)


def test_a_far_statistic_does_not_squeeze_the_density(level):
    result = level.stability_test("chow", at=1898)
    assert result.plot().get_xlim()[1] < result.statistic / 4


def test_a_comparison_has_a_line_for_each_fit(level):
    ax = tsb.compare([level, level.update(". ~ break(1898)")]).plot()
    assert len(ax.lines) == 3
    assert set(drawn(ax, "(2) flow ~ break(1898)")[1].round()) == {1098, 850}


def test_power_curves_run_along_the_setting_with_most_values():
    table = pd.DataFrame(
        [(n, ar, "adf", n / 100 * (1 - ar), 0.01) for n in (50, 100) for ar in (0.9, 0.5, 0.7)],
        columns=["nobs", "ar", "test", "rejection_rate", "se"],
    )
    np.testing.assert_allclose(
        drawn(tsb.plot_power(table), "adf, nobs = 100"), [[0.5, 0.7, 0.9], [0.5, 0.3, 0.1]]
    )
    assert len(tsb.plot_power(table, x="nobs").lines) == 3
    with pytest.raises(tsb.TsbreaksError, match="No setting varies"):
        tsb.plot_power(table.head(1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.plot("residual"), "Did you mean 'residuals'"),
        (lambda fit: fit.plot(steps=3), "steps= does not apply"),
        (lambda fit: fit.plot("residuals", adjusted=True), "adjusted= does not apply"),
        (lambda fit: fit.plot(adjusted=True), "nothing to adjust"),
        (lambda fit: fit.plot(ax="left"), "one matplotlib Axes"),
        (lambda fit: fit.unit_root_test().plot("path"), "has no path"),
        (lambda fit: tsb.compare([fit, fit.update("log(.) ~ .")]).plot(), "responses differ"),
        (lambda fit: tsb.plot_power(fit.regimes()), "table of simulate"),
    ],
)
def test_refusals_leave_no_figure_behind(level, call, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        call(level)
    assert not plt.get_fignums()
