"""The ADF test by Huber's M-estimator."""

import numpy as np
import pytest
from oracles import noise, share

import tsbreaks as tsb

FEW = {"draws": 99}


@pytest.mark.parametrize("lags", [0, 2])
def test_against_statsmodels(lags, nelson_plosser):
    api = pytest.importorskip("statsmodels.api")
    y = np.log(nelson_plosser["cpi"]).to_numpy()
    t, changes = np.arange(lags + 1, len(y)), np.diff(y, prepend=np.nan)
    columns = np.column_stack([y[t - 1], t**0, t, *(changes[t - j] for j in range(1, lags + 1))])
    theirs = api.RLM(changes[t], columns, M=api.robust.norms.HuberT()).fit(conv="coefs", tol=1e-12)
    ours = tsb.fit("y ~ trend", y).unit_root_test("robust", lags=lags, **FEW)
    assert ours.statistic == pytest.approx(theirs.tvalues[0], abs=1e-3)


def test_its_p_value_is_always_the_bootstraps(nile):
    result = tsb.fit("flow ~ break(1898)", nile).unit_root_test("robust")
    assert "bootstrap" in result.null_distribution.source


def test_the_bare_name_is_still_the_stationarity_test(nile):
    table = tsb.screen("~ 1", nile, tests=["robust", "unit_root:robust"], draws=200)
    assert table.loc["flow", ["robust_name", "unit_root:robust_name"]].tolist() == [
        "Robust",
        "Robust ADF",
    ]


def rejects(y, method):
    fit = tsb.fit("y ~ trend", y + np.arange(len(y)))
    return fit.unit_root_test(method, pvalue="bootstrap", draws=199).reject()


@pytest.mark.parametrize("process", [{"kind": "student"}, {"kind": "calming"}, {"ma": -0.5}])
@pytest.mark.parametrize("count", [30, pytest.param(400, marks=pytest.mark.slow)])
def test_size(process, count):
    rate = share(lambda rng: rejects(noise(rng, 120, [1], **process), "robust"), count)
    assert rate < 0.07 + 3 * np.sqrt(0.05 / count)


def test_it_beats_adf_under_fat_tails():
    robust, plain = (
        share(lambda rng, m=method: rejects(noise(rng, 120, [0.87], kind="student"), m), 80)
        for method in ("robust", "adf")
    )
    assert robust > plain + 0.2


def test_a_series_that_seldom_moves_is_refused():
    steps = np.random.default_rng(0).normal(size=100) * (np.arange(100) % 4 == 0)
    with pytest.raises(tsb.TsbreaksError, match="more than half"):
        tsb.fit("y ~ 1", steps.cumsum()).unit_root_test("robust", lags=0)
