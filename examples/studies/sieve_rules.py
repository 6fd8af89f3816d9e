"""What each rule of the bootstrap's sieve is worth: rejection rates with it and without it.

python examples/studies/sieve_rules.py [--replications 300] [--only WORD]

A rule is switched off by patching a constant or a helper of ``tsbreaks.nulls.sieve``. Both runs
have the same series and the same random signs, so the error of their difference is small. A series
that gets no p-value counts as not rejected, and the table gives the share of those.
"""

import argparse
from contextlib import nullcontext
from functools import cache
from itertools import cycle
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from tabulate import tabulate

import tsbreaks as tsb
from tsbreaks.nulls import sieve

ALPHA = 0.0501  # With 99 draws, a p-value of exactly 0.05 must count.
NOBS = 120
BURN_IN = 100
T = np.arange(NOBS)
# Each test's terms and options.
TESTS = {
    "ADF": ("trend", {"test": "adf"}),
    "Union": ("trend", {"test": "union"}),
    "Robust": ("trend", {"test": "robust"}),
    "KPSS": ("trend", {"test": "kpss"}),
    "sup F": ("1", {"test": "supf", "lrv": "qs"}),
    "SADF": ("1", {"test": "sadf"}),
}


def arma(ar=0.0, ma=0.0):
    return lambda e: lfilter([1, ma], [1, -ar], e)[BURN_IN:]


def walk(ar=0.0, ma=0.0, sd=1.0, nobs=NOBS):
    return lambda e: (sd * arma(ar, ma)(e)).cumsum()[:nobs]


def bubble(e):
    """From 100, 2% a period for the last 15 periods."""
    y = 100 + walk()(e)
    y[105:] += y[104] * (1.02 ** np.arange(1, 16) - 1)
    return y


FALLS = np.where(T < 24, 5, 1)  # The shocks' standard deviation.
# Each turns standard normal shocks into a series.
PROCESSES = {
    "white noise": arma(),
    "AR(0.5)": arma(0.5),
    "AR(0.5), T = 50": lambda e: arma(0.5)(e)[:50],
    "AR(0.8)": arma(0.8),
    "ARMA(0.8, −0.45)": arma(0.8, -0.45),
    "walk": walk(),
    "walk, T = 30": walk(nobs=30),
    "walk, pegged for 40%": walk(sd=T >= 48),
    "MA(−0.5) changes": walk(ma=-0.5),
    "MA(−0.8) changes": walk(ma=-0.8),
    "ARMA(0.4, −0.7) changes": walk(0.4, -0.7),
    "AR(0.2) changes": walk(0.2),
    "AR(0.5) changes": walk(0.5),
    "AR(0.5) changes, s.d. falls": lambda e: lfilter([1], [1, -0.5], FALLS * e[BURN_IN:]).cumsum(),
    "I(2)": walk(1),
    "bubble": bubble,
}
# The helpers as they are, for their stand-ins to call.
by_criterion = sieve._by_criterion
inverse_sd = sieve.inverse_sd
past = sieve._past
slopes = sieve._slopes
stable = sieve.stable


def uncorrected():
    """Hand `stable` the last slopes as they were fitted, before any correction of their bias."""
    fits = []

    def remembered(rows, response):
        fits[:] = [slopes(rows, response)]
        return fits[0].copy()

    def as_fitted(coefficients, *limits):
        return stable(fits[0][len(fits[0]) - len(coefficients) :], *limits)

    return {"_slopes": remembered, "stable": as_fitted}


def weighted_once():
    """`changes_sieve` asks for weights twice. Give it the first ones both times."""
    firsts, kept = cycle([True, False]), []

    def weights(u):
        if next(firsts):
            kept[:] = [inverse_sd(u)]
        return kept[0]

    return {"inverse_sd": weights}


# A rule; what replaces it; and the tests and processes on which it should show, for good or ill.
RULES = [
    (
        "Weights",
        {"inverse_sd": np.ones_like},
        [("ADF", "AR(0.5) changes, s.d. falls"), ("SADF", "bubble")],
    ),
    (
        "Floor under the variance",
        {"_QUIETEST": 1e-8},
        [("ADF", "walk, pegged for 40%"), ("SADF", "walk, pegged for 40%")],
    ),
    (
        "Six observations a lag",
        {"_max_lags": lambda nobs, width: int(sieve.schwert(nobs, 12))},
        [("ADF", "walk, T = 30")],
    ),
    (
        "Kendall's correction",
        uncorrected(),
        [
            ("KPSS", "AR(0.5)"),
            ("Robust", "AR(0.8)"),
            ("sup F", "AR(0.8)"),
            ("SADF", "AR(0.5) changes"),
        ],
    ),
    (
        "Cap on the sum",
        {"stable": lambda coefficients, _: stable(coefficients, np.inf)},
        [
            ("KPSS", "walk"),
            ("Robust", "walk"),
            ("ADF", "I(2)"),
            ("SADF", "I(2)"),
            ("SADF", "bubble"),
        ],
    ),
    (
        "Cap on the roots",
        {"stable": lambda coefficients, max_sum: stable(coefficients, max_sum, np.inf)},
        [("ADF", "walk, T = 30")],
    ),
    (
        "Lagged level",
        {"_past": lambda u, lags: past(u, lags) * (lags > 1)},  # Only the level has a single lag.
        [("ADF", "AR(0.5)"), ("ADF", "AR(0.5), T = 50")],
    ),
    (
        "Level kept after the choice of lags",
        {"_beyond_chance": lambda rows, change: 0.0},
        [("ADF", "AR(0.5)"), ("ADF", "AR(0.5), T = 50"), ("ADF", "white noise")],
    ),
    (
        "Level only beyond chance",
        {"_UNIT_ROOT_TAU": 0},
        [("ADF", "AR(0.5) changes"), ("ADF", "MA(−0.8) changes"), ("ADF", "AR(0.8)")],
    ),
    (
        "MA term",
        {"_moving_average": lambda levels, mixed: 0.0},
        [("ADF", "MA(−0.5) changes"), ("ADF", "MA(−0.8) changes"), ("ADF", "white noise")],
    ),
    ("MA only if significant", {"_MA_NEEDED": 0}, [("ADF", "walk"), ("ADF", "AR(0.8)")]),
    ("Stationary rivals", {"_STATIONARY": []}, [("ADF", "AR(0.5)"), ("ADF", "white noise")]),
    (
        "ARMA among the rivals",
        {"_STATIONARY": [(ar, 0.0) for ar in sieve._ROOTS]},
        [("ADF", "ARMA(0.8, −0.45)"), ("ADF", "MA(−0.8) changes")],
    ),
    ("Rivals' handicap", {"_STATIONARY_BETTER": 0}, [("ADF", "MA(−0.8) changes")]),
    (
        "MA margin",
        {"_MA_MARGIN": 0.1},
        [("ADF", "white noise"), ("ADF", "MA(−0.8) changes")],
    ),
    (
        "MA behind AR",
        {"_CHANGE_ROOTS": ()},
        [("Union", "ARMA(0.4, −0.7) changes"), ("Union", "AR(0.8)")],
    ),
    (
        "Lasting share",
        {"_LASTING": 0},
        [("Union", "ARMA(0.4, −0.7) changes"), ("Union", "AR(0.5)")],
    ),
    (
        "AR term's charge",
        {"_MIXED_CHARGE": 0},
        [("Union", "ARMA(0.4, −0.7) changes"), ("Union", "AR(0.8)")],
    ),
    (
        "First lag by AIC",
        {"_by_criterion": lambda *given, penalty=None: by_criterion(*given)},
        [("SADF", "AR(0.2) changes")],
    ),
    ("Second weights", weighted_once(), [("SADF", "AR(0.5) changes"), ("SADF", "bubble")]),
]


def pvalues(test, process, replications, patches=None):
    """Each series' bootstrap p-value, or NaN if it has none."""
    shocks = np.random.default_rng(0).standard_normal((replications, BURN_IN + NOBS))
    terms, options = TESTS[test]
    found = []
    with patch.multiple(sieve, **patches) if patches else nullcontext():
        # Every ten series get their own signs, lest all share the luck of one set of draws.
        for seed, part in enumerate(np.array_split(shocks, max(replications // 10, 1))):
            data = pd.DataFrame(np.transpose([PROCESSES[process](e) for e in part]))
            table = tsb.screen(
                f"~ {terms}", data, tests={"a": options}, pvalue="bootstrap", draws=99, seed=seed
            )
            found.extend(table["a_pvalue"])
    return np.array(found)


def rate(values):
    failed = np.isnan(values).mean()
    return f"{100 * np.mean(values < ALPHA):.1f}" + (f" ({failed:.0%} fail)" if failed else "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--only", default="", help="the rules with this word in their names")
    options = parser.parse_args()
    as_shipped = cache(pvalues)
    rows = []
    for rule, patches, cells in RULES:
        for cell in cells if options.only.lower() in rule.lower() else []:
            kept = as_shipped(*cell, options.replications)
            dropped = pvalues(*cell, options.replications, patches)
            gaps = 100 * (kept < ALPHA) - 100 * (dropped < ALPHA)
            rows.append([rule, *cell, rate(kept), rate(dropped), gaps.std() / np.sqrt(len(gaps))])
    headers = ["Rule", "Test", "Series", "With, %", "Without, %", "S.e. of the difference"]
    print(tabulate(rows, headers, "github", floatfmt=".1f"))


if __name__ == "__main__":
    main()
