"""One contract for every result. The types are found by themselves, so none can be forgotten."""

import importlib
import json
import pkgutil
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from documents import text_of

import tsbreaks as tsb
from tsbreaks import results
from tsbreaks.report.blocks import Figure, Paragraph, Table
from tsbreaks.report.contract import Result, ResultFrame
from tsbreaks.report.documents import SUFFIXES

FEW = {"draws": 200}


def descendants(kind):
    return {each for child in kind.__subclasses__() for each in (child, *descendants(child))}


def result_types():
    """Every type that a call can return: one that nothing extends, or that is exported."""
    for module in pkgutil.walk_packages(tsb.__path__, "tsbreaks."):
        importlib.import_module(module.name)
    found = descendants(Result) | descendants(ResultFrame)
    kept = (k for k in found if not k.__subclasses__() or k.__name__ in results.__all__)
    return sorted(kept, key=lambda kind: kind.__name__)


@cache
def examples():
    """By type, a result and what its JSON must say."""
    nile, denmark = tsb.datasets.load("nile"), tsb.datasets.load("denmark")
    fit, broken = tsb.fit("flow ~ 1", nile), tsb.fit("flow ~ break(1898)", nile)
    seasons = tsb.fit("diff(log_consumption) ~ seasonal(4)", tsb.datasets.load("uk_consumption"))
    system = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", denmark, order=2)
    panel = tsb.fit_panel("real_rate ~ 1", tsb.datasets.load("parity"), by="unit")
    loud = np.random.default_rng(0).normal(size=300) * np.repeat([1, 9], [200, 100])
    loud[200] = 20
    found = [
        (broken, {"break_dates": ["1898"], "nobs": 100}),
        (fit.stationarity_test(), {"name": "KPSS"}),
        (broken.diagnose(draws=99), {"verdict": "stationary"}),
        (broken.drop1(draws=99), {"needed": ["break(1898)"]}),
        (fit.find_breaks(max_breaks=1), {"break_dates": ["1898"]}),
        (fit.update("~ ?").search, {"formula": "flow ~ break(1898)", "noise": "white"}),
        (fit.find_outliers(), {"dates": ["1898"]}),
        (tsb.fit("y ~ 1", loud).find_variance_breaks(**FEW), {"break_dates": [199]}),
        (broken.integration_order(**FEW), {"order": 0}),
        (fit.persistence(lags=0), {"verdict": "locally persistent"}),
        (fit.select_deterministics(**FEW), {"unit_root": False}),
        (seasons.seasonal_unit_root_test(**FEW), {"period": 4}),
        (seasons.seasonal_stationarity_test(**FEW), {"verdict": "drifting"}),
        (tsb.fit("flow ~ 1", nile[:25]).monitor(nile[25:], "ols-mosum"), {"alarm": "1906"}),
        (fit.model.fit(errors=(1, 0, 0)).noise, {"order": [1, 0, 0]}),
        (fit.model.fit(errors="local-level").noise, {"order": [0, 1, 1]}),
        (tsb.compare([fit, broken]), {"conclusion": tsb.compare([fit, broken]).conclusion}),
        (system, {"order": 2, "case": 2}),
        (system.rank_test("max-eigenvalue"), {"rank": 1}),
        (system.vecm(1), {"rank": 1}),
        (system.causality_test(method="granger"), {}),
        (system.vecm(1).impulse_responses(3, draws=99), {"shocks": ["lrm", "lry", "ibo", "ide"]}),
        (broken.residual_tests(draws=99), {"rejected": []}),
        (panel, {"excluded": {}}),
        (panel.diagnose(lags=4, draws=99), {"stationary": []}),
        (tsb.unit_root_table("~ break(1898)", nile, draws=99), {"orders": {"flow": "I(0)"}}),
        (tsb.estimates_table([broken]), {"formulas": {"(1)": "flow ~ break(1898)"}}),
        (fit.forecast(3), {}),
        (fit.correlogram(4), {}),
        (tsb.screen("log(.) ~ trend", tsb.datasets.load("nelson_plosser").iloc[:, :2]), {}),
    ]
    return {type(result): (result, answer) for result, answer in found}


every_type = pytest.mark.parametrize("kind", result_types(), ids=lambda kind: kind.__name__)


@every_type
def test_it_is_public_and_has_a_summary_a_frame_and_notes(kind):
    assert getattr(results, kind.__name__) is kind
    result, _ = examples()[kind]
    assert type(result.to_frame()) is pd.DataFrame
    assert not result.to_frame().empty
    assert isinstance(result.notes, tuple)
    blocks = result.summary()._blocks
    printed = [b.text for b in blocks if isinstance(b, Paragraph) and b.label == "Note"]
    assert printed == list(dict.fromkeys(result.notes))


@every_type
def test_its_json_names_its_answer(kind):
    result, answer = examples()[kind]
    if isinstance(result, pd.DataFrame):
        assert json.loads(result.summary().to_json())["blocks"][0]["rows"]
        return
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    for exported in (plain, json.loads(result.to_json())):
        assert {name: exported[name] for name in answer} == answer
        assert exported["notes"] == list(result.notes)


@every_type
def test_its_tables_hold_numbers_and_not_their_rounded_text(kind):
    tables = [b for b in examples()[kind][0].summary()._blocks if isinstance(b, Table)]
    for cell in (cell for table in tables for row in table.rows for cell in row[table.labels :]):
        assert isinstance(cell, Figure) or "." not in cell or not cell.lstrip("-")[:1].isdigit(), (
            cell
        )


@every_type
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_it_is_saved_with_its_notes(kind, suffix, tmp_path):
    result, _ = examples()[kind]
    result.save(tmp_path / f"a{suffix}", caption="Caption")
    letters = re.sub("[^a-z]", "", text_of(tmp_path / f"a{suffix}").lower())
    assert "caption" in letters
    for note in result.notes:
        assert max(re.findall("[a-z]+", note), key=len) in letters


def test_a_figure_is_rounded_only_when_it_is_written(nile):
    result = tsb.fit("flow ~ 1", nile).stationarity_test()
    figure = result.summary()._blocks[1].rows[0][0]
    assert (figure.value, figure.text) == (result.statistic, "0.8691")
    assert figure._replace(digits=2).text == "0.87"


def test_the_leading_hypotheses():
    kinds = (results.SeasonalUnitRoots, results.SeasonalStationarity, results.Rank)
    for kind, leading in zip(kinds, ("seasonal", "joint", 0), strict=True):
        result, _ = examples()[kind]
        assert result.pvalue == result.tests[leading].pvalue


def test_a_vecm_with_no_relation_has_an_empty_table():
    model = tsb.fit_system("lrm + lry ~ 1", tsb.datasets.load("denmark")).vecm(0)
    assert model.to_frame().empty
    assert model.to_dict()["rank"] == 0
