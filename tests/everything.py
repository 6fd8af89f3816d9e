"""Every test of the package as a call on a fit, for checks that hold for them all."""

from functools import partial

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

# By name: terms that suit the test, and the call.
TESTS = {
    "kpss": (BREAK, stationarity()),
    "kurozumi": (SEARCH, stationarity(lrv="qs")),
    "plugin": (BREAK, stationarity(lrv="plugin")),
    "simplified": (BREAK, stationarity("simplified")),
    "robust": (BREAK, stationarity("robust", **FEW)),
    "inf": (SEARCH, stationarity("inf", **FEW)),
    "adf": ("trend + seasonal(4) + pulse(1913)", unit_root(**FEW)),
    "perron": (BREAK, unit_root(**FEW)),
    "perron io": (BREAK, unit_root(outlier="io", **FEW)),
    "phi3": (BREAK, unit_root(statistic="phi3", **FEW)),
    "t-intercept": ("1", unit_root(statistic="t-intercept", **FEW)),
    **{m: (BREAK, unit_root(m, **FEW)) for m in ("pp", "dfgls", "ers", "ng-perron", "lm")},
    "zivot-andrews": (SEARCH, unit_root(**FEW)),
    "vogelsang-perron": (SEARCH, unit_root(outlier="ao", max_lags=2, **FEW)),
    "lee-strazicich": (SEARCH, unit_root("lm", max_lags=2, **FEW)),
    "lumsdaine-papell": ("breaks(2)", unit_root(max_lags=2, **FEW)),
    **{
        m: ("trend", stability(m, **FEW))
        for m in "supf avef expf cusum cusumsq ols-cusum fluctuation nyblom hansen".split()  # noqa: SIM905
    },
    "chow": ("trend", stability("chow", at="obs=12")),
    **{
        f"{m} with x": ("x", cointegration(m, **FEW))
        for m in ("engle-granger", "phillips-ouliaris", "shin", "hansen", "hao")
    },
    "gregory-hansen": ("break(?) * x", cointegration(max_lags=2, **FEW)),
    "hegy": ("trend", lambda fit: fit.seasonal_unit_root_test(period=4, **FEW).tests["1/4"]),
    "dickey-pantula": ("trend", lambda fit: fit.integration_order().tests[3]),
    "q": ("1", lambda fit: fit.persistence().tests["Q"]),
    "bai-perron": ("1", lambda fit: fit.find_breaks(max_breaks=1, cov="hac").tests["supF(1)"]),
}
