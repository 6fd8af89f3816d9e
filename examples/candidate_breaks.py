"""Test stationarity with no break, with each candidate date, and with their combinations.

python examples/candidate_breaks.py [DATA FORMULA DATE ...]

This follows chapter 6 of the thesis on stationarity tests. DATA is a file or a bundled data set.
The dates must come from history, not from a look at the series; for that, use break(?).
"""

import sys
from itertools import combinations

from tabulate import tabulate

import tsbreaks as tsb

DEFAULT = ["uk_road_casualties", "log10(drivers) ~ trend + seasonal(12)", "1973-10", "1983-01"]


def main(source, formula, *dates):
    bundled = source in tsb.datasets.catalogue().index
    base = tsb.fit(formula, tsb.datasets.load(source) if bundled else tsb.read_table(source))
    rows, fits = [], []
    for count in range(len(dates) + 1):
        for chosen in combinations(dates, count):
            fit = base.update(" + ".join([". ~ .", *(f"break({date})" for date in chosen)]))
            exact = fit.stationarity_test(lrv="plugin")
            simplified = fit.stationarity_test("simplified", lrv="plugin")
            pvalues = exact.pvalue, simplified.pvalue, fit.stationarity_test("robust").pvalue
            rows.append([", ".join(chosen) or "none", exact.bandwidth, exact.statistic, *pvalues])
            fits.append(fit)
    headers = ["Breaks", "Bandwidth", "Statistic", "p exact", "p simplified", "p robust"]
    print(tabulate(rows, headers, floatfmt=("", ".1f", ".4f", ".4f", ".4f", ".4f")))
    print(f"\nThe specification with the least BIC:\n\n{min(fits, key=lambda fit: fit.bic)}")


if __name__ == "__main__":
    main(*(sys.argv[1:] or DEFAULT))
