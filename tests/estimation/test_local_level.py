"""The local level, against statsmodels 0.15 and against dense algebra."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tsbreaks as tsb
from tsbreaks.cli import main

NILE = tsb.datasets.load("nile")
LEVEL = {"errors": "local-level"}


def test_the_nile_is_that_of_unobserved_components_with_an_exact_diffuse_start():
    fit = tsb.fit("flow ~ 1", NILE, **LEVEL)
    assert fit.noise.variances == pytest.approx({"irregular": 15098.5, "level": 1469.18}, 1e-4)
    parts = fit.components()
    assert_allclose(parts.sum(axis=1), NILE["flow"])
    level = parts["trend"] + parts["level"]
    assert_allclose(level.iloc[[0, 30, -1]], [1111.669, 895.781, 798.367], rtol=1e-5)
    assert_allclose(fit.forecast(2)["mean"], 798.367, rtol=1e-5)


class Dense:
    """y = Xβ + walk + noise at the observed times, by generalised least squares."""

    def __init__(self, y, irregular, level):
        self.t = t = np.flatnonzero(~np.isnan(y)) + 1.0
        self.y, self.x = y[~np.isnan(y)], np.array([t**0, t])
        self.irregular, self.level = irregular, level
        self.inverse = np.linalg.inv(level * np.minimum.outer(t, t) + irregular * np.eye(len(t)))
        self.information = self.x @ self.inverse @ self.x.T
        self.beta = np.linalg.solve(self.information, self.x @ self.inverse @ self.y)
        self.e = self.y - self.beta @ self.x

    @property
    def log_likelihood(self):
        """The restricted one, at the best scale."""
        dets = np.linalg.slogdet(self.inverse)[1] - np.linalg.slogdet(self.information)[1]
        return (dets - (len(self.t) - 2) * np.log(self.e @ self.inverse @ self.e)) / 2

    def signal(self, t):
        """The best prediction of the trend plus the walk, and its standard error."""
        shared = self.level * np.minimum(self.t, t)
        weights = self.inverse @ shared
        rest = np.array([1, t]) - self.x @ weights
        variance = (
            self.level * t - shared @ weights + rest @ np.linalg.solve(self.information, rest)
        )
        return self.beta @ [1, t] + weights @ self.e, np.sqrt(variance)


def test_gaps_stay_open():
    rng = np.random.default_rng(0)
    y = 0.5 * np.arange(600) + rng.normal(0, 0.5, 600).cumsum() + rng.normal(size=600)
    y[[5, 6, 7, *range(300, 330), 596, 597, 598]] = np.nan
    fit = tsb.fit("y ~ trend", y, **LEVEL)
    noise = fit.noise
    dense = Dense(y, **noise.variances)
    assert fit.params["trend"] == pytest.approx(dense.beta[1])
    assert fit.regimes()["slope"].item() == pytest.approx(dense.beta[1])
    for ratio in noise.ratio_interval:
        loss = dense.log_likelihood - Dense(y, 1, ratio).log_likelihood
        assert 2 * loss == pytest.approx(3.841, abs=0.01)
    means, errors = np.transpose([dense.signal(t) for t in (*dense.t, 601, 602)])
    assert_allclose(dense.y - fit.components()["remainder"], means[:-2], rtol=1e-6)
    assert_allclose(fit.forecast(2)["mean"], means[-2:])
    # Ours are a little larger, since they allow for the unknown ratio.
    assert_allclose(noise.level_se, errors[:-2], rtol=0.08)
    ahead = np.sqrt(errors[-2:] ** 2 + dense.irregular)
    assert_allclose(fit.forecast(2)["se"], ahead, rtol=0.01)
    assert "36 periods without data" in " ".join(fit.notes)
    assert "consecutive" not in " ".join(fit.notes)
    with pytest.raises(tsb.TsbreaksError, match="runs through gaps"):
        fit.unit_root_test()


def test_rows_that_are_absent_count_as_missing():
    holed = NILE.drop(NILE.index[40:45])
    formula = "flow ~ trend + break(1930) + pulse(1950)"
    one, other = (tsb.fit(formula, data, **LEVEL) for data in (holed, holed.reindex(NILE.index)))
    pd.testing.assert_frame_equal(one.forecast(2), other.forecast(2))
    assert one.model.design.loc["1950", "pulse(1950)"] == 1
    assert one.model.design.loc["1950", "trend"] == 80


def test_variances_at_the_edges_are_told():
    still = tsb.fit("flow ~ break(1898)", NILE, **LEVEL)
    assert still.noise.ratio == still.noise.ratio_interval[0] == 0
    assert "may not move" in " ".join(still.notes)
    prices = tsb.fit("log(cpi) ~ trend", tsb.datasets.load("nelson_plosser"), **LEVEL)
    assert prices.noise.ratio == np.inf
    assert "infinite" in str(prices)
    assert '"ratio": null' in prices.noise.to_json()


def test_the_plot_has_the_level_in_a_band():
    fit = tsb.fit("flow ~ 1", NILE, **LEVEL)
    ax = fit.plot()
    line = next(line for line in ax.lines if line.get_label() == "Smoothed level")
    assert line.get_ydata()[-1] == pytest.approx(798.367, rel=1e-5)
    assert "95% band" in [band.get_label() for band in ax.collections]
    assert len(fit.plot("components").child_axes) >= 2


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [0.01, 0.2, 4])
def test_intervals_cover(ratio):
    rng, covered = np.random.default_rng(0), []
    for _ in range(200):
        level = rng.normal(0, np.sqrt(ratio), 100).cumsum()
        fit = tsb.fit("y ~ trend", level + rng.normal(size=100), **LEVEL)
        low, high = fit.noise.ratio_interval
        error = fit.components()[["trend", "level"]].sum(axis=1)[50] - level[50]
        inside = abs(error) < 1.96 * fit.noise.level_se[50]
        covered.append([low <= ratio <= high, fit.pvalues["trend"] > 0.05, inside])
    assert np.mean(covered, axis=0).min() >= 0.9


def test_nothing_else_closes_the_gaps(tmp_path, capsys):
    y = np.random.default_rng(0).normal(size=200).cumsum()
    y[80:130] = np.nan
    small, large = (tsb.fit(f, y, **LEVEL) for f in ("y ~ 1", "y ~ break(79, level)"))
    assert "BIC prefers (1)" in tsb.compare([small, large]).conclusion
    with pytest.raises(tsb.TsbreaksError, match="runs through gaps"):
        small.find_outliers()
    assert all(np.isnan(line.get_ydata()).sum() == 1 for line in small.plot().lines)
    assert small.rsquared_adj <= small.rsquared
    pd.DataFrame({"year": range(1800, 2000), "y": y}).to_csv(tmp_path / "a.csv", index=False)
    assert main([str(tmp_path / "a.csv"), "y ~ 1", "--errors", "local-level"]) == 0
    assert "Irregular" in capsys.readouterr().out
