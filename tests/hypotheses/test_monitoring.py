"""Moving sums, and the monitoring of new rows."""

import json

import numpy as np
import pandas as pd
import pytest
from change_rates import ar, monitored
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tsbreaks as tsb
from tsbreaks.cli import main

FEW = {"draws": 200}
ROAD = "log(drivers) ~ fixed(log(kms)) + fixed(petrol_price)"


def noise(nobs, seed=0):
    return np.random.default_rng(seed).standard_normal(nobs)


def flat(result):
    return " ".join(str(result).split())


def test_monitoring_sees_seasonal_autocorrelation():
    data = pd.DataFrame({"y": ar(noise(200, 4), 0.6, 4)})
    assert "autocorrelated errors" in flat(
        tsb.fit("y ~ seasonal(4)", data[:100]).monitor(data[100:])
    )


def test_mosums_as_in_strucchange(road):
    """R's strucchange 1.5-3, efp(h = 0.15), whose recursive variance has another divisor."""
    fit = tsb.fit(ROAD, road)
    assert fit.stability_test("ols-mosum", **FEW).statistic == pytest.approx(1.308534237)
    recursive = fit.stability_test("rec-mosum", **FEW).statistic
    assert recursive * np.sqrt(186 / 188) == pytest.approx(1.345873807)
    assert fit.stability_test("ols-mosum", window=28, **FEW).statistic == pytest.approx(1.308534237)


def test_alarms_as_in_strucchange(road, nile):
    """R's strucchange 1.5-3: mefp() and monitor()."""
    found = tsb.fit(ROAD, road["1976-01":"1982-12"]).monitor(road["1983-01":])
    assert str(found.alarm) == "1983-04"
    assert "autocorrelated errors" in flat(found)
    assert "Alarm, 1983-04" in found.plot().get_legend_handles_labels()[1]
    found = tsb.fit("flow ~ 1", nile[:"1895"]).monitor(nile["1896":], "ols-mosum", window=0.5)
    assert str(found.alarm) == "1906"


def test_the_monitored_path_and_boundary_by_their_definitions():
    y = pd.Series(noise(90), name="y")
    found = tsb.fit("y ~ 1", y[:50]).monitor(y[50:], horizon=60, draws=3000)
    table, x, a = found.to_frame(), np.arange(51, 91) / 50, found.test.critical_values[0.05]
    assert_allclose(table["path"], (y - y[:50].mean()).cumsum()[50:] / y[:50].std() / np.sqrt(50))
    assert_allclose(table["boundary"], np.sqrt(x * (x - 1) * (a**2 + np.log(x / (x - 1)))))
    assert a == pytest.approx(2.7955, abs=0.12)  # Chu, Stinchcombe and White's, for no end.


@given(
    st.integers(1, 60),
    st.sampled_from(["ols-cusum", "ols-mosum"]),
    st.sampled_from([1e-9, -3, 1e9]),
)
def test_neither_later_rows_nor_units_move_a_path(rows, method, scale):
    data = pd.DataFrame({"y": noise(120) + 3 * (np.arange(120) > 80)})
    formula, moved = "y ~ trend + seasonal(4)", scale * (data + 100 + np.arange(120)[:, None])
    whole = tsb.fit(formula, data[:60]).monitor(data[60:], method, **FEW).to_frame()
    part = tsb.fit(formula, moved[:60]).monitor(moved[60 : 60 + rows], method, **FEW).to_frame()
    assert_allclose(part.abs(), whole[:rows].abs(), rtol=1e-6, atol=1e-9)


def test_monitoring_uses_the_observed_lags():
    data = pd.DataFrame({"y": np.exp(noise(80))})
    fit = tsb.fit("log(y) ~ lag(log(y))", data[:60])
    y = np.log(data["y"].to_numpy())
    errors = y[60:] - fit.params.iloc[0] - fit.params.iloc[1] * y[59:-1]
    expected = errors.cumsum() / fit.resid.std(ddof=2) / np.sqrt(59)
    assert_allclose(fit.monitor(data[60:], **FEW).to_frame()["path"], expected)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ols-cusum", "ols-mosum"])
def test_false_alarms(method):
    assert 3 < monitored(method, "trend + seasonal(4)", 0, 0, 600)[0] < 7
    assert 3 < monitored(method, "trend + seasonal(4)", 0.5, 0, 600)[1] < 9


def test_on_the_command_line(capsys):
    tests = ["--test", "monitor,method=ols-mosum", "--test", "variance-breaks", "--format", "json"]
    assert main(["nile", "flow ~ 1", "--end", "1895", *tests]) == 0
    assert json.loads(capsys.readouterr().out)[1]["alarm"] == "1906"
    assert main(["nile", "flow ~ 1", *tests]) == 2
    assert "--end DATE" in capsys.readouterr().err
