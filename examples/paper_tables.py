"""Two published layouts of a unit-root table, on bundled data.

python examples/paper_tables.py [FILE]

With a FILE such as tables.docx or tables.tex, both are also saved there.
"""

import sys

import tsbreaks as tsb

data = tsb.datasets.load("nelson_plosser")

# Gabriel's Quadro 4.1: each series above its difference, with its terms, three tests and two stars.
tests = {"adf": {}, "pp": {"statistic": "rho"}, "kpss": {}}
gabriel = tsb.unit_root_table(
    "log(.) ~ trend", data[["cpi", "wages"]], tests=tests, layout="long", stars=(0.05, 0.01)
)

# Figueirêdo and Leite's Tabela 1: real output by subperiod, with DF-GLS and its lags.
periods = [(1909, 1970), (1909, 1945), (1930, 1970), (1946, 1970)]
figueiredo_leite = tsb.unit_root_table(
    "log(real_gnp) ~ trend", data, tests="dfgls", differences=0, samples=periods, digits=2
)

print(gabriel, figueiredo_leite, sep="\n\n")
if sys.argv[1:]:
    tsb.save({"Prices and wages": gabriel, "Real GNP by period": figueiredo_leite}, sys.argv[1])
