"""Stability tests on a regression with lags of the response."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.estimation.feedback import Feedback


def autoregression(seed, root=0.8):
    return pd.Series(
        lfilter([1], [1, -root], np.random.default_rng(seed).standard_normal(200))[100:]
    )


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ trend + lag(y) + lag(y, 4)",
        "y ~ before",
        "diff(y) ~ lag(y) + lag(diff(y))",
        "y ~ break(obs=50) * lag(y)",
    ],
)
def test_the_residuals_regenerate_the_series(formula):
    y = autoregression(0)
    fit = tsb.fit(formula, {"y": y, "before": y.shift()})
    feedback = Feedback.find(fit._design)
    (again,) = feedback.generate(fit.resid.to_numpy()[None], fit.params.to_numpy())
    assert again == pytest.approx(fit.model.response.to_numpy())
    assert feedback.redrawn(fit._design, again).matrix == pytest.approx(fit._design.matrix)


def test_the_critical_value_allows_for_the_feedback():
    # With the lag held fixed it is about 14; a direct simulation at a root of 0.8 gives 20.6.
    result = tsb.fit("y ~ trend + lag(y)", autoregression(1)).stability_test(draws=600)
    assert 18 < result.critical_values[0.05] < 23


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.stability_test(draws=200),
        lambda fit: fit.stability_test("chow", at="obs=50", draws=200),
        lambda fit: fit.find_breaks(max_breaks=1, draws=200).tests["supF(1)"],
    ],
    ids=["supf", "chow", "bai-perron"],
)
def test_size(call):
    fits = (tsb.fit("y ~ trend + lag(y)", autoregression(seed)) for seed in range(150))
    assert np.mean([call(fit).reject() for fit in fits]) < 0.10


def test_other_feedback_gets_a_warning():
    result = tsb.fit("y ~ lag(abs(y))", autoregression(0)).stability_test(draws=200)
    assert any("draws on the response" in note for note in result.notes)


@pytest.mark.parametrize("terms", ["before", "fixed(lag(y))"])
@pytest.mark.parametrize("family", ["unit_root", "stationarity"])
def test_an_own_lag_is_neither_integrated_nor_fixed(terms, family):
    y = autoregression(0)
    with pytest.raises(tsb.TsbreaksError, match="come from the same series"):
        getattr(tsb.fit(f"y ~ {terms}", {"y": y, "before": y.shift()}), f"{family}_test")()
