"""Time tsbreaks beside its peers, and check that the answers agree.

python examples/studies/benchmark.py [--quick]

The peers are statsmodels, arch, xtbreak and R's strucchange; those not installed are left out.
Calls run on one thread. "Cold" is the first call on a design, with its parsing and null
distribution; "warm" is the median of later calls. Whole commands may use every core.
"""

import os

USERS_ENVIRONMENT = dict(os.environ)
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

# ruff: noqa: E402
import argparse
import importlib.util
import shutil
import statistics
import subprocess
import sys
import time
import warnings

import numpy as np
import pandas as pd
from tabulate import tabulate

import tsbreaks as tsb

HAS_ARCH = importlib.util.find_spec("arch") is not None
HAS_STATSMODELS = importlib.util.find_spec("statsmodels") is not None
LONG_SERIES = """
import resource, sys, time, numpy as np, tsbreaks as tsb
tsb.fit("y ~ 1", [1, 3, 2, 5])
nobs = int(sys.argv[1])
y = np.random.default_rng(0).standard_normal(nobs).cumsum()
start = time.perf_counter()
fit = tsb.fit(f"y ~ trend + break(obs={nobs // 3})", y)
fit.stationarity_test(), fit.unit_root_test()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(time.perf_counter() - start, peak)
"""  # noqa: E501
LONG_NOISE = LONG_SERIES.replace(
    "fit.stationarity_test(), fit.unit_root_test()", 'fit.model.fit(errors="auto")'
)
LONG_SEARCH = LONG_SERIES.replace(
    "fit.stationarity_test(), fit.unit_root_test()",
    'tsb.fit("y ~ ?", y + 10 * (np.arange(nobs) > nobs // 3)).search.events',
)
PANEL = """
import sys, time, numpy as np, pandas as pd, tsbreaks as tsb
units, spread = map(int, sys.argv[1:])
rng = np.random.default_rng(0)
walks = rng.standard_normal((100, units)).cumsum(axis=0)
walks[np.arange(100)[:, None] < rng.integers(spread, size=units)] = np.nan
tsb.fit("y ~ 1", walks[-40:, 0]).diagnose()
start = time.perf_counter()
str(tsb.fit_panel("~ trend", pd.DataFrame(walks).add_prefix("u")).diagnose())
print(time.perf_counter() - start)
"""
IMPORT = """
import time, pandas
start = time.perf_counter()
import tsbreaks
print(time.perf_counter() - start)
from tsbreaks import *
print(time.perf_counter() - start)
"""
ROAD, SEASONS = "uk_road_casualties", "log10(drivers) ~ trend + seasonal(12)"
FOUR_TESTS = "adf,pp,dfgls,kpss"
COMMANDS = {
    "A column's name, with verdict": [ROAD, "drivers"],
    "A known break, with verdict": [ROAD, f"{SEASONS} + break(1981-12)"],
    "A relation, with its verdict": ["us_income_expenditure", "log(expenditure) ~ log(income)"],
    "--test breaks,cov=hac": [ROAD, SEASONS, "--test", "breaks,cov=hac"],
    "breaks(2), --test adf": [ROAD, f"{SEASONS} + breaks(2)", "--test", "adf"],
    "--test outliers": [ROAD, SEASONS, "--test", "outliers"],
    "Table 1, four tests": ["nelson_plosser", "log(.) ~ trend", "--table", "--test", FOUR_TESTS],
}
STRUCCHANGE = """
suppressMessages(library(strucchange)); y <- scan("stdin", quiet = TRUE); t <- seq_along(y)
seconds <- system.time(found <- breakpoints(y ~ t, h = 0.15, breaks = 5))[["elapsed"]]
cat(seconds, breakpoints(found, breaks = 5)$breakpoints)
"""


def series(nobs, seed=0):
    steps = np.random.default_rng(seed).standard_normal((2, nobs))
    return pd.DataFrame({"y": steps[0].cumsum() + steps[1], "x": steps[1].cumsum()})


def timed(call, budget):
    """The answer, the first call's seconds, and the median of later calls."""
    seconds = []
    while len(seconds) < 2 or (sum(seconds[1:]) < budget and len(seconds) < 300):
        start = time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - start)
    return answer, seconds[0], statistics.median(seconds[1:])


def python_peer(call, budget, share=1.0):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        answer, _, seconds = timed(call, budget)
    return answer, seconds / share


def strucchange(y):
    if shutil.which("Rscript"):
        text = " ".join(map(repr, y.tolist()))
        done = subprocess.run(
            ["Rscript", "-e", STRUCCHANGE], input=text, capture_output=True, text=True
        )
        if done.returncode == 0:
            seconds, *dates = map(float, done.stdout.split())
            return dates, seconds
    return None


def xtbreak_dates(y):
    import xtbreak

    line = np.column_stack([np.ones(len(y)), np.arange(1.0, len(y) + 1)])
    return [found.index for found in xtbreak.estimate(y, line, breaks=5).break_estimates]


def jobs(quick, budget):
    """Each job's name, our call, and each peer's answer and seconds."""
    if HAS_ARCH:
        from arch.unitroot import ADF, KPSS, ZivotAndrews
    if HAS_STATSMODELS:
        from statsmodels.tsa.api import VAR
        from statsmodels.tsa.arima.model import ARIMA
        from statsmodels.tsa.stattools import adfuller

    def figures(result):
        return [result.statistic, result.pvalue]

    def theirs(test):
        # arch's p-values are timed too, but come from other surfaces than ours.
        return [test.stat, test.pvalue][:1]

    for nobs in (500, 5000):
        data, peers = series(nobs), {}
        if HAS_ARCH:
            peers["arch"] = python_peer(lambda d=data: theirs(ADF(d["y"], trend="ct")), budget)
        if HAS_STATSMODELS:
            peers["statsmodels"] = python_peer(
                lambda d=data: adfuller(d["y"], None, "ct")[:2], budget
            )
        yield (
            f"ADF, lag search, T = {nobs:,}",
            lambda d=data: figures(tsb.fit("y ~ trend", d).unit_root_test()),
            peers,
        )

    data, peers = series(500 if quick else 5000), {}
    if HAS_ARCH:
        peers["arch"] = python_peer(lambda: theirs(ZivotAndrews(data["y"], lags=4)), budget)
    yield (
        f"Zivot-Andrews, 4 lags, T = {len(data):,}",
        lambda: figures(tsb.fit("y ~ trend + break(?, level)", data).unit_root_test(lags=4)),
        peers,
    )

    five = series(100 if quick else 1000)
    peers = {"strucchange": peer} if (peer := strucchange(five["y"])) else {}
    if importlib.util.find_spec("xtbreak"):
        peers["xtbreak"] = python_peer(lambda: xtbreak_dates(five["y"].to_numpy()), budget)
    yield (
        f"Five breaks, level and slope, T = {len(five):,}",
        lambda: [date + 1 for date in tsb.fit("y ~ trend + breaks(5)", five).break_dates],
        peers,
    )

    count, peers = 200 if quick else 10_000, {}
    wide = pd.DataFrame(np.random.default_rng(0).standard_normal((240, count)).cumsum(axis=0))

    def loop():  # A tenth of the series, scaled up.
        tests = ((ADF(wide[i], trend="ct"), KPSS(wide[i], trend="ct")) for i in range(count // 10))
        return [(theirs(adf)[0], theirs(kpss)[0]) for adf, kpss in tests]

    if HAS_ARCH:
        peers["arch"] = python_peer(loop, budget, share=0.1)
    columns = ["unit_root_statistic", "stationarity_statistic"]
    yield (
        f"screen, {count:,} series of 240",
        lambda: tsb.screen("~ trend", wide)[columns].to_numpy(),
        peers,
    )

    for nobs in (200, 2000) if quick else (200, 2000, 20_000):
        data, peers = series(nobs), {}
        if HAS_STATSMODELS and nobs == 200:  # One stated noise; there is no answer to compare.
            one = python_peer(
                lambda d=data: ARIMA(d["y"], order=(1, 1, 1), trend="t").fit(), budget
            )
            peers["statsmodels, ARIMA(1, 1, 1)"] = [], one[1]
        yield (
            f'errors="auto", T = {nobs:,}',
            lambda d=data: tsb.fit("y ~ trend", d, errors="auto").conf_int().iloc[0].tolist(),
            peers,
        )
        yield f"y ~ ?, T = {nobs:,}", lambda d=data: [len(tsb.fit("y ~ ?", d).params)], peers
        t = np.arange(nobs) / nobs
        broken = data.assign(y=np.diff(data["x"], prepend=0) + 4 * (t > 0.3) - 4 * (t > 0.7))
        yield (
            f"y ~ ? with two shifts, T = {nobs:,}",
            lambda d=broken: [len(tsb.fit("y ~ ?", d).search.events)],
            peers,
        )

    walks = np.random.default_rng(0).standard_normal((200, 4)).cumsum(axis=0)
    four, peers, draws = pd.DataFrame(walks, columns=list("abcd")), {}, 199 if quick else 999
    if HAS_STATSMODELS:  # Its draws are Gaussian and its VAR is in levels, so the bands differ.
        _, seconds = python_peer(lambda: VAR(four).fit(2).irf_errband_mc(True, draws, 20), budget)
        peers["statsmodels"] = [], seconds
    yield (
        "Response bands, 4 series, 20 steps",
        lambda: [
            tsb.fit_system("a + b + c + d ~ 1", four, order=2)
            .vecm(1)
            .impulse_responses(20, draws=draws)
            .alpha
        ],
        peers,
    )
    one = tsb.fit("y ~ trend", series(200))
    yield "diagnose(), T = 200", lambda: [one.diagnose().firm], {}
    yield "The root's interval, T = 200", lambda: one.persistence().root_interval, {}

    new = tsb.fit("y ~ trend + break(obs=156) + seasonal(12)", series(420))
    yield "Busetti-Harvey, T = 420", lambda: figures(new.stationarity_test()), {}
    yield "Perron, T = 420", lambda: figures(new.unit_root_test()), {}
    yield "Robust stationarity, T = 420", lambda: figures(new.stationarity_test("robust")), {}
    shift = tsb.fit("y ~ break(?) * x", series(500))
    yield "Gregory-Hansen, T = 500", lambda: figures(shift.cointegration_test()), {}
    for nobs in (2000,) if quick else (2000, 20_000):
        long = tsb.fit("y ~ trend + break(?)", series(nobs))
        yield f"Infimum, T = {nobs:,}", lambda f=long: figures(f.stationarity_test("inf")), {}


def fresh_processes(quick):
    """These come first, since a child process inherits its parent's peak memory."""
    if importlib.util.find_spec("resource"):
        long = (10_000, 100_000, 1_000_000)
        for job, script, sizes in (
            ("both tests", LONG_SERIES, long),
            ('errors="auto"', LONG_NOISE, long),
            ("y ~ ?", LONG_SEARCH, (2000, 20_000, 50_000)),
        ):
            rows = []
            for nobs in sizes[:1] if quick else sizes:
                output = subprocess.check_output([sys.executable, "-c", script, str(nobs)])
                rows.append([f"{nobs:,}", *map(float, output.split())])
            headers = [f"A break and {job}, T", "Cold, s", "Peak of the process, MB"]
            print(tabulate(rows, headers, "github", floatfmt=("", ".2f", ".0f")), end="\n\n")
    units = "20" if quick else "300"
    balanced, unequal = (
        float(subprocess.check_output([sys.executable, "-c", PANEL, units, spread]))
        for spread in ("1", "60")
    )
    print(f"Diagnosis of {units} units of 100: {balanced:.1f} s; of 41 to 100: {unequal:.1f} s\n")
    runs = [subprocess.check_output([sys.executable, "-c", IMPORT]).split() for _ in range(3)]
    bare, whole = np.array(runs, dtype=float).min(axis=0)
    print(f"Import after pandas: {bare:.3f} s; with every public name loaded: {whole:.2f} s\n")


def whole_commands(rounds):
    """Each in turn with the floor, the time that importing two of our dependencies takes."""
    runs = {"Floor": ["-c", "import pandas, formulaic"]}
    runs |= {name: ["-m", "tsbreaks", *arguments] for name, arguments in COMMANDS.items()}
    seconds = {name: [] for name in runs}
    for name in list(runs) * rounds:
        start = time.perf_counter()
        command = [sys.executable, *runs[name]]
        subprocess.run(command, env=USERS_ENVIRONMENT, check=True, capture_output=True)
        seconds[name].append(time.perf_counter() - start)
    medians = {name: statistics.median(values) for name, values in seconds.items()}
    rows = [[name, median, median / medians["Floor"]] for name, median in medians.items()]
    print(tabulate(rows, ["Command", "Seconds", "Floors"], "github", floatfmt=".1f"), end="\n\n")


def main(quick):
    fresh_processes(quick)
    whole_commands(1 if quick else 7)
    budget, rows = 0 if quick else 1.0, []
    tsb.fit("x ~ 1", series(50)).unit_root_test()  # Loads the modules that wait for a first call.
    for job, call, peers in jobs(quick, budget):
        answer, cold, warm = timed(call, budget)
        for peer, (other, seconds) in peers.items():
            np.testing.assert_allclose(answer[: len(other)], other, rtol=1e-6, err_msg=job)
            ratios = f"{seconds / cold:.3g}", f"{seconds / warm:.3g}"
            rows.append([job, 1e3 * cold, 1e3 * warm, peer, 1e3 * seconds, *ratios])
        if not peers:
            rows.append([job, 1e3 * cold, 1e3 * warm])
    headers = ["Job", "Cold, ms", "Warm, ms", "Peer", "Peer, ms", "Cold ratio", "Warm ratio"]
    rows = [row + [None] * (len(headers) - len(row)) for row in rows]
    print(tabulate(rows, headers, "github", floatfmt=",.1f"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that it runs")
    main(parser.parse_args().quick)
