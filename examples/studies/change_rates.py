"""Size and power of the tests of bubbles, variance and seasons, and of monitoring.

python examples/studies/change_rates.py [--replications 1000] [--jobs 1]
"""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter
from tabulate import tabulate

import tsbreaks as tsb

NOBS = 120
T = np.arange(NOBS)
BOOTSTRAP = {"pvalue": "bootstrap", "draws": 199}


def ar(e, root, period=1):
    return lfilter([1], [1, *[0] * (period - 1), -root], e)


def garch(e):
    u, variance = e.copy(), 1.0
    for t in range(len(e)):
        u[t] = e[t] * np.sqrt(variance)
        variance = 0.1 + 0.1 * u[t] ** 2 + 0.8 * variance
    return u


def bubble(e):
    """From 100, 3% a period for 15 periods, and then back to where it began."""
    y = 100 + e.cumsum()
    y[60:75] += y[59] * (1.03 ** np.arange(1, 16) - 1)
    return y


def under_way(e):
    """From 100, 2% a period for the last 15 periods."""
    y = 100 + e.cumsum()
    y[105:] += y[104] * (1.02 ** np.arange(1, 16) - 1)
    return y


def fat(e):
    """Student's t with five degrees of freedom."""
    seed = int(abs(e[0]) * 1e9)
    return np.random.default_rng(seed).standard_t(5, len(e))


BROKEN = "trend + break(obs=70) + seasonal(4)"
EFFECTS = 0.2 * T + 8 * (T >= 70) + 3 * (T % 4 == 0)
TRIPLES = np.where(T < 60, 1, 3)
# A test with its options; its terms; and processes that turn standard normal shocks into series.
STUDIES = [
    *(
        (name, {}, terms, processes)
        for name in ("gsadf", "sadf")
        for terms, processes in {
            "1": {
                "random walk": np.cumsum,
                "s.d. triples": lambda e: (e * TRIPLES).cumsum(),
                "GARCH": lambda e: garch(e).cumsum(),
                "drift of 0.5 s.d.": lambda e: (e + 0.5).cumsum(),
                "AR(0.5) changes": lambda e: ar(e, 0.5).cumsum(),
                "H1: a bubble": bubble,
                "H1: a bubble under way": under_way,
            },
            BROKEN: {"random walk": lambda e: e.cumsum() + EFFECTS},
        }.items()
    ),
    (
        "gsadf",
        {"lags": "bic"},
        "1",
        {"AR(0.5) changes": lambda e: ar(e, 0.5).cumsum(), "H1: a bubble": bubble},
    ),
    *(
        (name, {}, terms, processes)
        for name in ("recursive", "rolling")
        for terms, processes in {
            "trend": {
                "random walk": np.cumsum,
                "AR(0.5) changes": lambda e: ar(e, 0.5).cumsum(),
                "s.d. falls to a third": lambda e: (e / TRIPLES).cumsum(),
                "H1: AR(0.3)": lambda e: ar(e, 0.3),
            },
            BROKEN: {"random walk": lambda e: e.cumsum() + EFFECTS},
        }.items()
    ),
    ("kappa2", {}, BROKEN, {"white noise": lambda e: e + EFFECTS}),
    (
        "kappa2",
        {},
        "1",
        {
            "t(5)": fat,
            "GARCH": garch,
            "AR(0.5)": lambda e: ar(e, 0.5),
            "H1: s.d. triples": lambda e: e * TRIPLES,
        },
    ),
    ("inclan-tiao", {}, "1", {"white noise": lambda e: e, "t(5)": fat}),
    ("canova-hansen", {}, BROKEN, {"white noise": lambda e: e + EFFECTS}),
    (
        "canova-hansen",
        {},
        "seasonal(4)",
        {
            "AR(0.5)": lambda e: ar(e, 0.5),
            "s.d. triples": lambda e: e * TRIPLES,
            "H1: seasonal walk": lambda e: np.diff(ar(e, 1, 4), prepend=0),
        },
    ),
    *(
        (
            name,
            {},
            "trend",
            {
                "white noise": lambda e: e,
                "AR(0.5)": lambda e: ar(e, 0.5),
                "H1: 1.5 s.d. for 20 periods": lambda e: e + 1.5 * (abs(T - 69.5) < 10),
            },
        )
        for name in ("ols-mosum", "rec-mosum")
    ),
]


def screened(name, options, terms, process, replications):
    shocks = np.random.default_rng(1).standard_normal((replications, NOBS))
    data = pd.DataFrame([process(e) for e in shocks]).T.add_prefix("y")
    tests = {
        "standard": {"test": name, **options},
        "bootstrap": {"test": name, **options, **BOOTSTRAP},
    }
    table = tsb.screen(f"~ {terms}", data, tests=tests)
    return [100 * (table[f"{kind}_pvalue"] <= 0.05).mean() for kind in tests]


def monitored(method, terms, root, shift, replications):
    """A fit to 100 periods, watched for 400 more. Any shift comes after 50 of those."""
    alarms = []
    for seed in range(replications):
        e = np.random.default_rng(seed).standard_normal(500)
        data = pd.DataFrame({"y": ar(e, root) + shift * (np.arange(500) >= 150)})
        fit = tsb.fit(f"y ~ {terms}", data[:100])
        found = (fit.monitor(data[100:], method, horizon=5, **kind) for kind in ({}, BOOTSTRAP))
        alarms.append([each.alarm is not None for each in found])
    return list(100 * np.mean(alarms, axis=0))


def jobs_of(replications):
    for name, options, terms, processes in STUDIES:
        title = ", ".join([name, *(f"{key}={value}" for key, value in options.items())])
        for label, process in processes.items():
            yield (
                [title, terms, label],
                delayed(screened)(name, options, terms, process, replications),
            )
    settings = [
        ("1", 0, 0),
        ("trend + seasonal(4)", 0, 0),
        ("1", 0.5, 0),
        ("trend + seasonal(4)", 0.5, 0),
        ("1", 0, 1),
    ]
    for method in ("ols-cusum", "ols-mosum"):
        for terms, root, shift in settings:
            label = "H1: a shift of 1 s.d." if shift else f"AR({root})" if root else "white noise"
            yield (
                [f"monitor, {method}", terms, label],
                delayed(monitored)(method, terms, root, shift, replications),
            )


def main(replications, jobs):
    labels, work = zip(*jobs_of(replications), strict=True)
    rows = [
        [test, f"`{terms}`", process, *rates]
        for (test, terms, process), rates in zip(labels, Parallel(jobs)(work), strict=True)
    ]
    print(
        tabulate(
            rows, ["Test", "Terms", "Process", "Standard", "Bootstrap"], "github", floatfmt=".1f"
        )
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    main(**vars(parser.parse_args()))
