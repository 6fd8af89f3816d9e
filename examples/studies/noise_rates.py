"""How often 95% intervals hold the truth when the noise is not known.

python examples/studies/noise_rates.py [--replications 400] [--nobs 120] [WORD ...]

The series are pure noise, so every coefficient is 0. "Printed" is the interval that print(fit)
shows, and "textbook" that of least squares. Words choose among the formulas.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from tabulate import tabulate

import tsbreaks as tsb

STEPS, BURN = 12, 100


def arma(roots=(), theta=0.0, seasonal=0.0, shocks=None):
    def make(rng, n):
        e = shocks(rng, n + BURN) if shocks else rng.standard_normal(n + BURN)
        ar = np.convolve(np.poly(roots), [1, 0, 0, 0, -seasonal])
        return lfilter([1, theta], ar, e)[BURN:]

    return make


def changing(ratio):
    return lambda rng, n: rng.standard_normal(n) * np.where(np.arange(n) < n - 50, 1, ratio)


NOISES = {
    "White": arma(),
    "AR(0.5)": arma([0.5]),
    "AR(0.9)": arma([0.9]),
    "Cycle": arma([0.65 + 0.4j, 0.65 - 0.4j]),
    "Seasonal AR(0.6)": arma([0.3], seasonal=0.6),
    "AR(0.5), t(3) shocks": arma([0.5], shocks=lambda rng, n: rng.standard_t(3, n)),
    "Random walk": arma([1]),
    "Walk, AR(0.5) changes": arma([1, 0.5]),
    "Walk, MA(-0.5) changes": arma([1], -0.5),
    "Walk, MA(-0.8) changes": arma([1], -0.8),
    "Walk, s.d. triples late": arma([1], shocks=changing(3)),
    "Integrated twice": arma([1, 1]),
}
# Each formula, its errors=, and the coefficient that is followed.
CASES = {
    "known break": ("y ~ trend + break(obs={half})", "auto", -1),
    "estimated break": ("y ~ trend + break(?)", "auto", 0),
    "regressor": ("y ~ x", "auto", -1),
    "local level": ("y ~ trend", "local-level", 0),
}


def printed_covers(fit, term):
    """Whether the first row of the summary for this term has a p-value of 0.05 or more."""
    line = next(line for line in str(fit).splitlines() if line.startswith(f"{term} "))
    return float(line.split()[-1].lstrip("<>")) >= 0.05


def trial(case, noise, nobs, rng):
    formula, errors, place = CASES[case]
    formula, count = formula.format(half=nobs // 2), nobs + STEPS
    data = pd.DataFrame({"y": noise(rng, count), "x": arma([0.5])(rng, count)})
    data.index = pd.period_range("1900Q1", periods=count, freq="Q")
    plain, modelled = (tsb.fit(formula, data[:nobs], errors=e) for e in (None, errors))
    term, new = plain.params.index[1:][place], data[nobs:]

    def holds(table, truth):
        return table["lower"] <= truth <= table["upper"]

    ahead = (plain if errors == "auto" else modelled).predict(new)
    return {
        "errors=": holds(modelled.conf_int().loc[term], 0),
        "Printed": printed_covers(plain, term),
        "Textbook": holds(plain.conf_int().loc[term], 0),
        "Step 1": holds(ahead.iloc[0], new["y"].iloc[0]),
        "Step 12": holds(ahead.iloc[-1], new["y"].iloc[-1]),
        "Textbook 12": holds(plain.predict(new, noise=False).iloc[-1], new["y"].iloc[-1]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--replications", type=int, default=400)
    parser.add_argument("--nobs", type=int, default=120)
    args = parser.parse_args()
    for case in (c for c in CASES if not args.words or any(word in c for word in args.words)):
        rates = {}
        for seed, (name, noise) in enumerate(NOISES.items()):
            rng = np.random.default_rng(seed)
            trials = [trial(case, noise, args.nobs, rng) for _ in range(args.replications)]
            rates[name] = 100 * pd.DataFrame(trials).mean()
        table = pd.DataFrame(rates).T
        print(tabulate(table, [case.capitalize(), *table], "github", ".0f"), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
