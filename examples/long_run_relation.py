"""Is there a long-run relation, did it shift, and is its slope one?

python examples/long_run_relation.py [DATA LEFT RIGHT]

This follows section 4 of Gabriel's survey of stability tests. DATA is a file or a bundled data
set; LEFT and RIGHT are formula terms, such as "log(rate)" and "log(relative_prices)".
"""

import sys

from tabulate import tabulate

import tsbreaks as tsb

DEFAULT = ["us_income_expenditure", "log(expenditure)", "log(income)"]
MODELS = {
    "level": "break(?) + {}",
    "level, with trend": "trend + break(?, level) + {}",
    "regime": "break(?) * {}",
    "regime and trend": "trend + break(?) * {}",
}


def show(title, results):
    rows = [
        [label, r.statistic, r.pvalue, ", ".join(map(str, r.break_dates))]
        for label, r in results.items()
    ]
    print(tabulate(rows, [title, "Statistic", "p-value", "Date"], floatfmt=".4f"), end="\n\n")


def main(source, left, right):
    bundled = source in tsb.datasets.catalogue().index
    data = tsb.datasets.load(source) if bundled else tsb.read_table(source)
    ols = tsb.fit(f"{left} ~ {right}", data)
    fits = {
        "OLS": ols,
        "FM-OLS": ols.model.fit(method="fmols"),
        "DOLS": ols.model.fit(method="dols"),
    }
    rows = [
        [name, fit.params[right], *([] if fit is ols else [fit.wald_test(f"{right} = 1").pvalue])]
        for name, fit in fits.items()
    ]
    print(
        tabulate(rows, ["Estimator", "Slope", "p-value of slope = 1"], floatfmt=".4f"), end="\n\n"
    )

    shifts = {}
    for name, terms in MODELS.items():
        fit = ols.update(f". ~ {terms.format(right)}")
        for statistic in ("adf", "zt", "za"):
            shifts[f"{name}, {statistic}"] = fit.cointegration_test(statistic=statistic)
    show("Gregory-Hansen (H0: no cointegration)", shifts)

    modified = fits["FM-OLS"]
    methods = "supf", "avef", "expf", "hansen"
    tests = [modified.stability_test(method) for method in (*methods, "cusum")]
    show("H0: constant coefficients", {test.name: test for test in tests})
    tests = [modified.stability_test(method, terms="Intercept") for method in methods]
    tests.append(ols.cointegration_test("hao"))
    show("H0: cointegration (intercept only)", {test.name: test for test in tests})
    print(ols.diagnose())


if __name__ == "__main__":
    main(*(sys.argv[1:] or DEFAULT))
