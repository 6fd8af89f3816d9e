"""A call that a note or a verdict names does not refuse."""

import numpy as np
import pandas as pd
import pytest
from oracles import walks

import tsbreaks as tsb
from tsbreaks.advice import Call, Option, parts_of

QUICK = ["lag(y)", "x + lag(x)", "break(?)", "breaks(2)"]
FORMULAS = [
    *QUICK,
    "1",
    "0",
    "trend",
    "x",
    "x * z",
    "trend + break(?, slope)",
    "break(?) * x",
    "breaks(?)",
    "break(obs=9) + seasonal(4)",
]
CALLS = ["stationarity_test", "unit_root_test", "stability_test", "find_breaks", "diagnose"]


@pytest.mark.parametrize(
    ("terms", "shape"),
    [
        pytest.param(
            terms, shape, marks=[] if terms in QUICK and shape == "walk" else [pytest.mark.slow]
        )
        for terms in FORMULAS
        for shape in ("walk", "step", "short")
    ],
)
def test_advice_works(terms, shape):
    data = walks(60).set_axis(pd.period_range("1980Q1", periods=60, freq="Q"))
    if shape == "step":
        data["y"] = data["y"].diff().fillna(0) + 9 * (np.arange(60) > 25)
    fit = tsb.fit(f"y ~ {terms}", data[:16] if shape == "short" else data, trim=0.2)
    texts = list(fit.notes)
    for name in CALLS:
        try:
            result = getattr(fit, name)()
        except tsb.TsbreaksError:
            continue
        texts += [*result.notes, *getattr(result, "suggestions", ())]
    remedies = {str(part): part for text in texts for part in parts_of(text)}
    for remedy in remedies.values():
        if isinstance(remedy, Call):
            assert str(getattr(fit, remedy.function)(*remedy.arguments, **remedy.options))
        elif isinstance(remedy, Option) and remedy.name in ("method", "cov") and remedy.value:
            assert fit.model.fit(**{remedy.name: remedy.value}).nobs


@pytest.mark.parametrize(
    ("habit", "message"),
    [
        (lambda fit: fit.unit_root_test(regression="ct"), "as in y ~ trend"),
        (lambda fit: fit.stationarity_test(nlags=3), "Use lags="),
        (lambda fit: fit.cointegration_test("adf"), "engle-granger"),
        (lambda fit: fit.predict(3), r"forecast\(3\)"),
        (lambda fit: fit.update(". ~ break(1898-99)"), "its first year, 1898"),
    ],
)
def test_a_habit_from_elsewhere_is_given_our_spelling(habit, message, nile):
    with pytest.raises(tsb.TsbreaksError, match=message):
        habit(tsb.fit("flow ~ 1", nile))


def test_a_year_taken_for_a_number_of_steps_is_noted(nile):
    assert 'write "1980"' in tsb.fit("flow ~ 1", nile).forecast(1980).attrs["notes"][-1]
