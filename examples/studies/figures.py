"""Draw the manual's figures: ``python examples/studies/figures.py [FOLDER]``.

The picture of Table 1 needs pdflatex and pdftoppm, and is left out without them.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import tsbreaks as tsb

PAGE = r"""\documentclass{article}\usepackage{booktabs}\pagestyle{empty}
\usepackage[paperwidth=16cm,paperheight=5.6cm,margin=2mm]{geometry}
\begin{document}\input{table}\end{document}"""


def table_one(folder: Path) -> None:
    """The README's Table 1, as LaTeX sets it."""
    series = tsb.datasets.load("nelson_plosser")[["real_gnp", "cpi", "money", "velocity"]]
    with tempfile.TemporaryDirectory() as work:
        tsb.unit_root_table("log(.) ~ trend", series).save(Path(work, "table.tex"))
        Path(work, "page.tex").write_text(PAGE)
        typeset = ["pdflatex", "-interaction=nonstopmode", "page"]
        draw = ["pdftoppm", "-png", "-singlefile", "-r", "130", "page.pdf", str(folder / "table1")]
        for command in typeset, draw:
            subprocess.run(command, cwd=work, check=True, capture_output=True)


def main(folder: Path) -> None:
    road = tsb.datasets.load("uk_road_casualties")
    drivers = tsb.fit(
        "log(drivers) ~ trend + break(1973-10) + break(1983-01, level) + seasonal(12)", road
    )
    rate = tsb.fit("rate ~ 1", tsb.datasets.load("us_real_interest"))
    nile = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
    power = tsb.simulate(
        "y ~ trend", nobs=[50, 100, 200], tests="unit_root", ar=[0.5, 0.6, 0.7, 0.8, 0.9, 0.95]
    )
    plots = {
        "search": tsb.fit("maybe(log(drivers)) ~ ?", road).plot(),
        "drivers": drivers.plot(),
        "breaks": rate.find_breaks().plot(),
        "cusum": nile.stability_test("ols-cusum").plot(),
        "power": tsb.plot_power(power),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, ax in plots.items():
        ax.figure.savefig(folder / f"{name}.png", dpi=110)
    if shutil.which("pdflatex") and shutil.which("pdftoppm"):
        table_one(folder.resolve())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "docs" / "images")
