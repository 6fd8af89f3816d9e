"""How often the search for a formula errs, and how often its ranges and verdicts hold.

python examples/studies/search_rates.py [--replications 300] [--nobs 160] [PART ...]

The parts are "false", "events" and "verdicts". Sizes are in units of the shocks' s.d.
"""

import argparse

import numpy as np
import pandas as pd
from noise_rates import NOISES, arma
from tabulate import tabulate

import tsbreaks as tsb

STEPS = 12


def garch(rng, n):
    shocks, variance = rng.standard_normal(n), 1.0
    for i in range(n):
        shocks[i] *= variance**0.5
        variance = 0.05 + 0.15 * shocks[i] ** 2 + 0.8 * variance
    return shocks


NOISES = NOISES | {
    "AR(0.5), GARCH shocks": arma([0.5], shocks=garch),
    "Walk, GARCH shocks": arma([1], shocks=garch),
}
# The noise, and each event as its kind, its share of the sample, and its size.
EVENTS = {
    "Shift of 1.5, white": ("White", [("level", 0.4, 1.5)]),
    "Shift of 4, AR(0.5)": ("AR(0.5)", [("level", 0.3, 4)]),
    "Five shifts of 4, white": ("White", [("level", j / 6, 4 * (-1) ** j) for j in range(1, 6)]),
    "Jump of 6 in a walk": ("Random walk", [("level", 0.5, 6)]),
    "Slope of 0.2, AR(0.5)": ("AR(0.5)", [("slope", 0.6, 0.2)]),
    "Drift of 1 in a walk": ("Random walk", [("slope", 0.6, 1)]),
    "Two pulses of 7, AR(0.5)": ("AR(0.5)", [("pulse", 0.2, 7), ("pulse", 0.7, -7)]),
}
VERDICTS = {
    **{
        name: (name, [])
        for name in NOISES
        if "alk" in name or name in ("White", "AR(0.5)", "AR(0.9)")
    },
    "Walk with a jump and a drift": ("Random walk", [("level", 0.25, 6), ("slope", 0.6, 1)]),
    "AR(0.5) with two shifts": ("AR(0.5)", [("level", 0.3, 4), ("level", 0.7, -4)]),
}


def sample(rng, noise, events, nobs, ahead=0):
    t = np.arange(nobs + ahead)
    y = NOISES[noise](rng, len(t))
    for kind, share, size in events:
        since = t - round(share * nobs)
        y += size * {"level": since > 0, "slope": np.maximum(since, 0), "pulse": since == 0}[kind]
    return pd.DataFrame({"y": y}, pd.period_range("1900Q1", periods=len(t), freq="Q"))


def forecast_covers(fit, data):
    last = fit.forecast(STEPS).iloc[-1]
    return last["lower"] <= data["y"].iloc[-1] <= last["upper"]


def without_events(rng, name, nobs):
    data = sample(rng, name, [], nobs, STEPS)
    fit = tsb.fit("y ~ ?", data[:nobs])
    kinds = set(fit.search.events["kind"])
    lower, upper = tsb.fit("y ~ trend + ?", data[:nobs], errors="auto").conf_int().loc["trend"]
    found = bool(kinds & {"level", "slope"}), "pulse" in kinds, "trend" in fit.formula
    return [*found, lower <= 0 <= upper, forecast_covers(fit, data)]


def with_events(rng, name, nobs):
    noise, truth = EVENTS[name]
    data = sample(rng, noise, truth, nobs, STEPS)
    fit = tsb.fit("y ~ ?", data[:nobs])
    events = fit.search.events.query("kind != 'variance'")
    right = list(events["kind"]) == [kind for kind, *_ in truth]
    dates = data.index[[round(share * nobs) for _, share, _ in truth]]
    held = np.mean((events["first"] <= dates) & (dates <= events["last"])) if right else np.nan
    return [right, held, forecast_covers(fit, data)]


def verdicts(rng, name, nobs):
    verdict = tsb.fit("y ~ ?", sample(rng, *VERDICTS[name], nobs)).diagnose(draws=99).verdict
    return [verdict == each for each in ("stationary", "unit root", "conflicting")]


PARTS = {
    "false": (without_events, NOISES, "Break|Pulse|Trend|Stated trend covered|Forecast covers"),
    "events": (with_events, EVENTS, "Just those found|Date in range|Forecast covers"),
    "verdicts": (verdicts, VERDICTS, "Stationary|Unit root|Conflicting"),
}


def main(parts, replications, nobs):
    for measure, names, headers in (PARTS[part] for part in parts or PARTS):
        rows = []
        for number, name in enumerate(names):
            rng = np.random.default_rng(number)
            found = pd.DataFrame([measure(rng, name, nobs) for _ in range(replications)])
            rows.append([name, *100 * found.astype(float).mean()])
        print(tabulate(rows, ["%", *headers.split("|")], "github", floatfmt=".0f"), end="\n\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--nobs", type=int, default=160)
    main(**vars(parser.parse_args()))
