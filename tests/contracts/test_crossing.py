"""Every kind of term with every method and output: a valid result, or the refusal that is due."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from everything import TESTS, call
from oracles import walks

import tsbreaks as tsb

TERMS = [
    "1",
    "0",
    "0 + trend",
    "trend(2)",
    "break(1987Q2)",
    "trend + break(1987Q2, slope) + break(1992Q1, level)",
    "break(1987Q2, level, decay=0.5) + pulse(1991Q1, decay=0.5)",
    "pulse(1991Q1, decay=?)",
    "pulse(1980Q1) + window(1985Q1, 1986Q2)",
    "trend + seasonal()",
    "0 + seasonal(4)",
    "seasonal(4.5, harmonics=1) + fourier(1)",
    "break(1987Q2) * seasonal(4)",
    "trend + break(?)",
    "break(1984Q1) + break(?, level)",
    "break(?, slope)",
    "breaks(2)",
    "breaks(?)",
    "fixed(w) + C(g)",
    "bs(trend, df=4)",
    "cr(trend, df=3) + break(1987Q2)",
    "x",
    "0 + x",
    "trend + seasonal(4) + log(abs(x)) + pulse(1985Q3)",
    "break(1987Q2) * x",
    "break(?) * x",
    "break(?):x",
    "lag(y)",
    "x:z",
    "pos(x) + neg(x)",
    "poly(x, 2)",
]
CALLS = {name: test for name, (_, test) in TESTS.items()} | {
    "summary": call("summary", seasonals=True),
    "regimes": call("regimes"),
    "components": call("components"),
    "conf_int": call("conf_int"),
    "recursive": call("recursive_params"),
    "correlogram": call("correlogram", 6),
    "forecast": call("forecast", 2),
    "outliers": call("find_outliers"),
    "wald": lambda fit: fit.wald_test(f"{[*fit.params.index, 'trend'][0]} = 1"),
    "compare": lambda fit: tsb.compare([fit, fit]),
    "hac": lambda fit: fit.model.fit(cov="hac"),
    "dols": lambda fit: fit.model.fit(method="dols"),
    "fmols": lambda fit: fit.model.fit(method="fmols").stability_test(draws=200),
    "arima": lambda fit: fit.model.fit(errors=(1, 0, 0)),
}
# These choose their own number of draws.
LONG_CALLS = {
    "diagnose": call("diagnose"),
    "find_breaks": call("find_breaks", select="sequential", max_breaks=3),
    "select": call("select_deterministics"),
    "persistence": call("persistence"),
    "order": call("integration_order"),
} | {name: CALLS.pop(name) for name in ("dickey-pantula", "q", "breaks:bai-perron", "compare")}

RELATIONS = TERMS[TERMS.index("x") :]
OF_ONE = [t for t in TERMS if t not in RELATIONS]
ESTIMATED = [t for t in TERMS if re.search(r"break\(\?|breaks", t)]
NO_CONSTANT = ["0", "0 + trend"]
DECAY, KINK, COUNTED = "pulse(1991Q1, decay=?)", "break(?, slope)", "breaks(?)"


CURVED = ["bs(trend, df=4)", "cr(trend, df=3) + break(1987Q2)"]
ASYMMETRIC = "pos(x) + neg(x)"


def having(pattern, among=TERMS):
    return [terms for terms in among if re.search(pattern, terms)]


def lacking(pattern, among=TERMS):
    return [terms for terms in among if not re.search(pattern, terms)]


# Patterns for the names of the calls.
ADF = "unit_root:adf|franses-haldrup|zivot-andrews|lumsdaine-papell"
GLS_LM = "unit_root:(dfgls|ers|ng-perron|union|lm)|lee-strazicich|dfgls, dated"
FORMS, PHI = "perron io|vogelsang-perron", "phi3|t-intercept"
WINDOWS = "unit_root:(recursive|rolling)|bubble:.*"
KPSS = "stationarity:(kpss|robust)|kurozumi|plugin"
COINTEGRATION = "cointegration:.*|gregory-hansen"
CHANGE = "persistence_change:ratio"
MEMORY = f"memory:.*|{CHANGE}"
KNOWN_TERMS = f"{WINDOWS}|{MEMORY}|.*:hegy|select|persistence|q|order|dickey-pantula"
TERM, CANOVA = "term:lr|term, dated", ".*:canova-hansen"
AS_RELATION = f"{KPSS}|{ADF}|unit_root:pp|{COINTEGRATION}|dols|fmols|diagnose"
NO_TEST = (
    "summary|regimes|components|conf_int|recursive|correlogram|forecast|outliers|wald.*|hac|arima"
    "|compare"
)
# The formulas, the calls, and the cause that the error must name. Any other pair must work.
REFUSALS = [
    ([DECAY], f"(?!({NO_TEST})$).*", "decay"),
    ([DECAY, *having("1992Q1|1991Q1")], "monitor:.*", "outside the sample"),
    (lacking(r"break\(\?|breaks"), "stationarity:inf", "Add break"),
    (TERMS, "unit_root:search", r"Add \?"),
    (["breaks(2)"], "stationarity:inf", "at most 1 estimated break"),
    (
        lacking(r"^trend|^breaks|df=", OF_ONE),
        "unit_root:lm|lee-strazicich",
        "intercept and a trend",
    ),
    (["breaks(2)"], "unit_root:lm|lee-strazicich", "intercept and a trend"),
    (OF_ONE, COINTEGRATION, "needs other series"),
    (OF_ONE, "dols|fmols", "relation with other series"),
    (lacking(r"trend( |$)"), "wald:wald", "Cannot read the restrictions"),
    (["0"], "wald", "Cannot read the restrictions"),
    (lacking(r"trend( |$)"), "term:lr", "not a term"),
    (lacking(r"break\(\?\)"), "term, dated", "not a term"),
    (NO_CONSTANT, TERM, "Add an intercept"),
    (lacking(r"seasonal\(4?\)"), CANOVA, "Add seasonal|no whole seasonal period"),
    ([*lacking("break"), *having("decay"), *RELATIONS], FORMS, "outlier= does not apply"),
    (lacking(r"^trend( |$)|df="), "phi3", "intercept and trend of"),
    ([*NO_CONSTANT, "trend(2)"], "t-intercept", "intercept and trend of"),
    (
        [
            *NO_CONSTANT,
            *having(r"\(2\)$|decay|fourier|\*|fixed|window", lacking("breaks")),
            KINK,
            *CURVED,
            *RELATIONS,
        ],
        "stationarity:simplified",
        "simplified test",
    ),
    (NO_CONSTANT, WINDOWS, "own intercept"),
    (["0"], "stability:(supf|avef|expf|chow|fluctuation|nyblom|hansen)", "no coefficient"),
    (["0"], "monitor:.*|find_breaks|breaks:.*", "needs a coefficient|terms that can break"),
    (having("decay=0.5"), "stability:chow", "collinear"),
    (ESTIMATED, f"{KNOWN_TERMS}|{PHI}|{CANOVA}|stability:.*|variance:.*|monitor:.*", "estimated"),
    (having(".", set(ESTIMATED) - set(RELATIONS)), "unit_root:pp", "estimated break"),
    (ESTIMATED, "outliers", "most likely has a unit root"),
    ([KINK], f"stationarity:inf|{ADF}|{GLS_LM}|{FORMS}|diagnose", "needs an intercept, and trend"),
    ([COUNTED], f"stationarity:inf|{ADF}|{GLS_LM}|{FORMS}|{TERM}|diagnose", "number of breaks"),
    (["fixed(w) + C(g)", *lacking("lag", RELATIONS)], "forecast", "future values"),
    (RELATIONS, f"{GLS_LM}|{PHI}", "integrated regressors|same series"),
    (RELATIONS, KNOWN_TERMS, "for one series"),
    (lacking("log", RELATIONS), TERM, r"may be I\(1\)|lags of the response"),
    (lacking("log", RELATIONS), "monitor:.*", "integrated regressor"),
    (["0 + x"], "cointegration:hao", "needs an intercept"),
    (having("break", RELATIONS), "cointegration:bounds", "ARDL model a break"),
    (having(r"break.* \* x"), "cointegration:hansen|fmols", "estimated|none may shift"),
    (
        ["break(?):x"],
        AS_RELATION + "|stationarity:inf",
        "needs the regressor|estimated|other series",
    ),
    (["lag(y)"], AS_RELATION, "same series"),
    (["lag(y)"], "outliers", "own lags"),
    (["x:z"], AS_RELATION, "no null distribution for the term"),
    (["poly(x, 2)"], AS_RELATION, "curved relation"),
    ([ASYMMETRIC], f"(?!cointegration:bounds|diagnose)({AS_RELATION})", "depend on each other"),
    (lacking("pos"), "symmetry:.*", "rises and the falls|needs a known date"),
    (["0", "1"], "residual:(breusch-pagan|white)", "needs a regressor"),
    (
        ["0", "1", "0 + seasonal(4)", *having(r"^break\(1987Q2\)( \* s|$)|window")],
        ".*:reset",
        "many values",
    ),
    (ESTIMATED, "residual:.*|unit_root:robust", "estimated"),
    (RELATIONS, "unit_root:robust", "integrated regressors|same series"),
    (["lag(y)"], MEMORY, "same series"),
    (NO_CONSTANT, MEMORY, "Add an intercept"),
    (
        [*having(r"window|\* seasonal|^(trend|0) \+ seasonal\(4?\)$|seasonal\(4\.5"), *CURVED],
        CHANGE,
        "Each side",
    ),
    (CURVED, "select", "straight trend"),
    (CURVED, "stability:chow", "collinear"),
    (CURVED[:1], "stability:(sup|ave|exp)f", "collinear"),
    (CURVED[:1], "forecast|monitor:.*", "cannot be extrapolated"),
]


@pytest.fixture(scope="module")
def data():
    frame = walks(64, 3).set_axis(pd.period_range("1980Q1", periods=64, freq="Q"))
    return frame.assign(w=np.sin(np.arange(64) ** 2), g=np.arange(64) ** 2 % 5 > 1)


def check(fit, method, causes):
    """``causes`` are those for which this call is to be refused, if any."""
    if causes:
        with pytest.raises(tsb.TsbreaksError, match="|".join(causes)):
            method(fit)
        return
    result = method(fit)
    if isinstance(result, pd.DataFrame):
        if list(result) == ["lower", "upper"]:  # An estimated break has no interval.
            result = result[fit.pvalues.notna()]
        assert np.isfinite(result.select_dtypes("number").to_numpy()).all()
    else:
        if isinstance(result, tsb.TestResult):
            assert np.isfinite(result.statistic)
            assert 0 < result.pvalue <= 1
            json.dumps(result.to_dict(), allow_nan=False)
        summary = result.summary()
        assert not re.search(r"\bnan\b", str(summary))
        for output in ("markdown", "latex", "html", "csv"):
            assert getattr(summary, f"to_{output}")()
        assert json.loads(summary.to_json())


@pytest.mark.parametrize(
    "terms",
    [
        pytest.param(t, marks=[pytest.mark.slow] * (i % 4 != 1 or t == "lag(y)"))
        for i, t in enumerate(TERMS)
    ],
)
@pytest.mark.parametrize(
    "calls", [CALLS, pytest.param(LONG_CALLS, marks=pytest.mark.slow)], ids=["short", "long"]
)
def test_every_pair(terms, calls, data):
    fit = tsb.fit(f"y ~ {terms}", data)
    for name, method in calls.items():
        print(name)  # Shown on failure.
        due = [why for some, names, why in REFUSALS if terms in some and re.fullmatch(names, name)]
        check(fit, method, due)
