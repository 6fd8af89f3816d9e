"""Every test of the package as a call on a fit, for the contracts that hold for them all.

Each row of the registry is here without being named, so none can be forgotten. The calls go
through the public methods, as a user's do.
"""

from functools import partial

import tsbreaks as tsb
from tsbreaks import catalogue

ROWS = [row for row in catalogue.OF_FITS if row.of_one_series]
# These simulate afresh for each series, which is slow, so their sizes are checked beside their own
# tests.
_EACH = ("unit_root:search", "unit_root:robust", "persistence_change:ratio")
BATCHED = [row for row in ROWS if row.name not in _EACH and row.family != "memory"]
FEW = {"draws": 200}  # Enough to repeat exactly, and quick.


def call(name, *method, **options):
    return partial(_call, name, method, options)


def _call(name, method, options, fit):
    return getattr(fit, name)(*method, **options)


stationarity, unit_root, stability, cointegration = (
    partial(call, f"{family}_test")
    for family in ("stationarity", "unit_root", "stability", "cointegration")
)
BREAK = "trend + break(1898)"
SEARCH = "trend + break(?)"

# The terms that suit a family, and the rows that need others, or options.
TERMS = {
    "stationarity": BREAK,
    "unit_root": BREAK,
    "cointegration": "x",
    "breaks": "1",
    "symmetry": "pos(x) + neg(x)",
    "seasonal_stationarity": "seasonal(4)",
}
OWN_TERMS = {"inf": SEARCH, "search": "trend + maybe(break(1898))"}
OWN_OPTIONS = {
    "lr": {"term": "trend"},
    "wald": {"restrictions": "trend = 0"},
    "long-run": {"max_order": 2},
    "short-run": {"max_order": 2},
    "chow": {"at": "obs=12"},
    "hegy": {"period": 4, "statistic": "1/4"},
    "bai-perron": {"max_breaks": 1, "cov": "hac"},
}
EXACT = ("kpss", "simplified", "chow", "wald", "reset")  # These take no draws.


def label(row):
    return row.name


def terms_for(row):
    return OWN_TERMS.get(row.method, TERMS.get(row.family, "trend"))


def options_for(row):
    return OWN_OPTIONS.get(row.method, {}) | ({} if row.method in EXACT else FEW)


def one_test(row, result, statistic=None):
    """The TestResult in what a public method returned: the one named, or the leading one."""
    if isinstance(result, tsb.TestResult):
        return result
    if row.method == "bai-perron":
        return result.tests["supF(1)"]
    return result.tests[statistic] if statistic else result._leading


def _registered(row, fit, **more):
    options = options_for(row) | more
    statistic = options.pop("statistic", None) if row.several else None
    return one_test(row, row.run(fit, **options), statistic)


def _monitored(row, fit):
    """The fit's formula on the first two thirds of its rows, watched on the rest."""
    data = fit._model._data.frame.loc[fit.model.response.index]
    cut = 2 * len(data) // 3
    return row.run(tsb.fit(fit.formula, data.iloc[:cut]), new_data=data.iloc[cut:], **FEW).test


# By name: terms that suit the test, and the call. After the registry's rows come the other
# procedures that a formula or an option leads to.
TESTS = {
    **{label(row): (terms_for(row), partial(_registered, row)) for row in ROWS},
    **{
        row.name: ("trend", partial(_monitored, row))
        for row in catalogue.OF_FITS
        if row.of == "new rows"
    },
    "kurozumi": (SEARCH, stationarity(lrv="qs")),
    "plugin": (BREAK, stationarity(lrv="plugin")),
    "franses-haldrup": ("trend + seasonal(4) + pulse(1913)", unit_root(**FEW)),
    "perron io": (BREAK, unit_root(outlier="io", **FEW)),
    "phi3": (BREAK, unit_root(statistic="phi3", **FEW)),
    "t-intercept": ("1", unit_root(statistic="t-intercept", **FEW)),
    "zivot-andrews": (SEARCH, unit_root(**FEW)),
    "vogelsang-perron": (SEARCH, unit_root(outlier="ao", max_lags=2, **FEW)),
    "lee-strazicich": (SEARCH, unit_root("lm", max_lags=2, **FEW)),
    "dfgls, dated": (SEARCH, unit_root("dfgls", max_lags=2, **FEW)),
    "term, dated": (SEARCH, call("term_test", "break(?)", **FEW)),
    "lumsdaine-papell": ("breaks(2)", unit_root(max_lags=2, **FEW)),
    "gregory-hansen": ("break(?) * x", cointegration(max_lags=2, **FEW)),
    "dickey-pantula": ("trend", lambda fit: fit.integration_order().tests[3]),
    "q": ("1", lambda fit: fit.persistence().tests["Q"]),
}
