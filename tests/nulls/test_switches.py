"""No null distribution jumps where a table, a grid or a limit takes over."""

import numpy as np
import pytest
from oracles import walks

import tsbreaks as tsb

slow = pytest.mark.slow


def bai_perron(fit):
    return fit.find_breaks(cov="hac", max_breaks=1, trim=0.05).tests["supF(1)"]


@pytest.mark.parametrize(
    ("terms", "call", "nobs"),
    [
        ("trend", lambda fit: fit.stability_test(lags=150), 1000),
        ("trend + break(?)", lambda fit: fit.unit_root_test(), 500),
        ("trend + break(?)", lambda fit: fit.unit_root_test(lags=3), 119),
        ("break(?) * x", lambda fit: fit.cointegration_test(lags=1), 149),
        pytest.param("trend", bai_perron, 1000, marks=slow),
        pytest.param(
            "trend", lambda fit: fit.unit_root_test("ng-perron", lags=60), 1000, marks=slow
        ),
        pytest.param("trend", lambda fit: fit.unit_root_test("dfgls"), 1000, marks=slow),
        pytest.param(
            "trend + break(obs=500)", lambda fit: fit.unit_root_test(lags=60), 1000, marks=slow
        ),
        pytest.param(
            "x + z", lambda fit: fit.cointegration_test("shin", lags=100), 500, marks=slow
        ),
        pytest.param(
            "x + z", lambda fit: fit.model.fit(method="fmols").stability_test(), 1000, marks=slow
        ),
    ],
)
def test_one_more_observation_hardly_moves_the_critical_value(terms, call, nobs):
    before, after = (call(tsb.fit(f"y ~ {terms}", walks(n))) for n in (nobs, nobs + 1))
    assert after.critical_values[0.05] == pytest.approx(before.critical_values[0.05], rel=0.02)


@slow
def test_the_kernels_effect_fades_as_a_direct_simulation_says():
    # 15.4 is from 2,000 draws at T = 2,500; the limit is 14.0, and the value at 1,000 is 17.3.
    result = bai_perron(tsb.fit("y ~ trend", walks(2500)))
    assert result.critical_values[0.05] == pytest.approx(15.4, abs=0.5)


@pytest.mark.parametrize("term", ["pulse(obs=92)", "window(obs=90, obs=93)", "late"])
def test_a_late_pulse_costs_the_recursive_tests_only_its_own_periods(term):
    y = np.random.default_rng(0).standard_normal(100) * np.repeat([1, 5], 50)
    fit = tsb.fit(f"y ~ {term}", {"y": y, "late": np.arange(100) == 91})
    dummy = fit.model.design.iloc[:, 1].to_numpy() > 0
    without = tsb.fit("y ~ 1", y[~dummy])
    for method in ("cusum", "cusumsq", "fluctuation"):
        result = fit.stability_test(method, draws=200)
        assert result.statistic == pytest.approx(
            without.stability_test(method, draws=200).statistic
        )
        assert result.details["path"].index[-1] == 99
        assert 91 not in result.details["path"].index


def test_a_late_step_is_said_to_blind_them():
    result = tsb.fit("y ~ break(obs=85)", walks(100).diff()).stability_test("cusum")
    assert result.nobs == 13
    assert "simulated" in result.null_distribution.source
    assert any("blind to a change before" in note for note in result.notes)
