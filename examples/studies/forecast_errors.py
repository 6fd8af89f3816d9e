"""Forecasts of real series out of sample, beside R's auto.arima.

python examples/studies/forecast_errors.py [--origins 12] [FILE:COLUMN ...]

Each series is cut at evenly spaced dates in its last 40%, and forecast 1, 4 and 8 periods ahead. A
positive series is logged and gets a trend; months and quarters get seasonal(). auto.arima has its
defaults, and is left out unless Rscript has the forecast package. Ratios are of root mean squared
errors, and below one favour tsbreaks.
"""

import argparse
import shutil
import subprocess

import numpy as np
import pandas as pd
from tabulate import tabulate

import tsbreaks as tsb

STEPS = [1, 4, 8]
BUNDLED = {
    "nile": ["flow"],
    "nelson_plosser": None,
    "uk_road_casualties": ["drivers", "petrol_price"],
    "us_real_interest": ["rate"],
    "us_income_expenditure": None,
    "uk_consumption": None,
    "denmark": ["lrm", "lry", "ibo"],
}
AUTO_ARIMA = """
suppressMessages(library(forecast))
for (line in readLines("stdin")) {
  x <- scan(text = line, quiet = TRUE)
  ahead <- forecast(auto.arima(ts(x[-1], frequency = x[1])), h = 8, level = 95)
  cat(ahead$mean, ahead$lower, ahead$upper, "\\n")
}
"""


def all_series(files):
    for name, columns in {} if files else BUNDLED.items():
        data = tsb.datasets.load(name)
        yield from ((column, data[column]) for column in columns or data)
    for path, _, column in (file.rpartition(":") for file in files):
        yield column, tsb.read_table(path)[column]


def auto_arima(samples, period):
    """Shape (origins, 3, steps): the forecasts and their bounds."""
    lines = "\n".join(" ".join(map(repr, [period, *y.tolist()])) for y in samples)
    if shutil.which("Rscript"):
        command = ["Rscript", "-e", AUTO_ARIMA]
        done = subprocess.run(command, input=lines, capture_output=True, text=True)
        if done.returncode == 0:
            return np.array(done.stdout.split(), dtype=float).reshape(len(samples), 3, -1)
    return np.full((len(samples), 3, STEPS[-1]), np.nan)


def trial(series, origins):
    """For each method and step, the root mean squared error and the share of values covered."""
    y = series.dropna().rename("y")
    y, terms = (np.log(y), "trend") if y.min() > 0 else (y, "1")
    period = {"M": 12, "Q": 4}.get(y.index.freqstr[0], 1)
    formula = f"y ~ {terms}" + " + seasonal()" * (period > 1)
    ends = np.unique(np.linspace(0.6 * len(y), len(y) - STEPS[-1], origins).astype(int))
    fits, columns = [tsb.fit(formula, y.iloc[:end]) for end in ends], ["mean", "lower", "upper"]
    forecasts = {
        "tsbreaks": [fit.forecast(STEPS[-1])[columns].T for fit in fits],
        "noise=False": [fit.forecast(STEPS[-1], noise=False)[columns].T for fit in fits],
        "auto.arima": auto_arima([y.iloc[:end] for end in ends], period),
    }
    truth = np.array([y.iloc[end : end + STEPS[-1]] for end in ends])
    found = {}
    for method, values in forecasts.items():
        mean, lower, upper = np.swapaxes(values, 0, 1)
        errors = np.sqrt(np.mean((mean - truth) ** 2, axis=0))
        covered = np.mean(np.where(np.isnan(mean), np.nan, (lower <= truth) & (truth <= upper)), 0)
        found |= {(method, "error", step): errors[step - 1] for step in STEPS}
        found |= {(method, "covered", step): covered[step - 1] for step in STEPS}
    return pd.Series(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="your own series, in place of the bundled ones")
    parser.add_argument("--origins", type=int, default=12)
    args = parser.parse_args()
    trials = [trial(y, args.origins).rename(name) for name, y in all_series(args.files)]
    table = pd.DataFrame(trials).sort_index(axis=1)
    headers = [f"Step {step}" for step in STEPS]
    others = ("auto.arima", "noise=False")
    ratios = {other: table["tsbreaks", "error"] / table[other, "error"] for other in others}
    print(
        tabulate(ratios["auto.arima"], ["Over auto.arima", *headers], "github", ".2f"), end="\n\n"
    )
    rows = [[f"Error over that of {k}", *np.exp(np.log(v).mean())] for k, v in ratios.items()]
    rows += [[f"Covered by {k}", *table[k, "covered"].mean()] for k in ("tsbreaks", *others)]
    print(tabulate(rows, [f"{len(table)} series", *headers], "github", ".2f"))


if __name__ == "__main__":
    main()
