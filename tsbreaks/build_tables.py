"""Rebuild the shipped tables: ``python -m tsbreaks.build_tables [FAMILY ...] [--jobs N]``.

Each file records its seed, and each table its lengths and draws. The numbers do not depend on
the number of jobs.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from tsbreaks.nulls.cointegration import GregoryHansenNull, ShinNull, default_leads_lags
from tsbreaks.nulls.experiment import SEED, Experiment
from tsbreaks.nulls.search import UnitRootSearchNull, default_lags
from tsbreaks.nulls.stability import BaiPerronNull, StabilityNull
from tsbreaks.nulls.tables import probits
from tsbreaks.numerics.breaks.search import Search
from tsbreaks.numerics.cointegration import Relation
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import Lags
from tsbreaks.numerics.long_run import IID, LongRunVariance
from tsbreaks.systems.johansen_null import RankNull

FOLDER = Path(__file__).parent / "nulls" / "quantiles"
TRIM = 0.15
# One experiment at several lengths, and its number of draws.
Plan = tuple[list[Experiment], int]
# Polynomial terms, and whether the level and the slope break.
_MODELS = ((1, True, False), (2, True, False), (2, False, True), (2, True, True))
_LENGTHS = (50, 70, 100, 200, 500, 1000)
_terms = Deterministics.polynomial


def _lag_rules(lengths: Sequence[int]) -> list[list[tuple[int, Lags]]]:
    searched = [(n, default_lags(n)) for n in lengths if n <= 500]
    return [[(n, Lags()) for n in lengths], searched]


def _unit_root() -> Iterator[Plan]:
    for form, count, (powers, level, slope) in product(("io", "ao", "lm"), (1, 2), _MODELS):
        if (form == "lm" and not (level and powers == 2)) or (count == 2 and form == "ao"):
            continue
        lengths, draws = {
            (1, True): (_LENGTHS, 20_000),
            (1, False): ((50, 100, 200, 500), 10_000),
            (2, True): ((50, 100, 250), 10_000),
            (2, False): ((50, 100, 150), 3_000),
        }[count, form == "io"]
        search = Search(count, level, slope, TRIM)
        for rule in _lag_rules(lengths) if level or count == 1 else []:
            yield [UnitRootSearchNull(_terms(n, powers), form, search, k) for n, k in rule], draws


def _gregory_hansen() -> Iterator[Plan]:
    for count, powers, regime in product((1, 2, 3, 4), (1, 2), (False, True)):
        relation = Relation(count, moving=tuple(range(count * regime)))
        search = Search(1, True, regime and powers == 2, TRIM)
        plain, searched = _lag_rules((50, 100, 200, 500))
        forms = [(plain, False), (searched, False), (plain, True)]
        for rule, coefficient in forms if count < 3 else forms[:1]:
            yield (
                [
                    GregoryHansenNull(_terms(n, powers), relation, search, k, coefficient)
                    for n, k in rule
                ],
                10_000 if count == 1 else 5_000,
            )


def _shin() -> Iterator[Plan]:
    for count, powers in product((1, 2, 3, 4), (1, 2)):
        yield [ShinNull(_terms(500, powers), Relation(count), IID)], 50_000


def _infimum() -> Iterator[Plan]:
    designs = [(0, *model) for model in _MODELS] + [(1, 1, True, False), (2, 1, True, False)]
    for (count, powers, level, slope), lrv in product(designs, (LongRunVariance(), IID)):
        experiments: list[Experiment] = []
        for nobs in (50, 100, 200, 500):
            reach = default_leads_lags(nobs) if count and lrv != IID else None
            relation, search = Relation(count, leads_lags=reach), Search(1, level, slope, TRIM)
            experiments.append(ShinNull(_terms(nobs, powers), relation, lrv, search))
        yield experiments, 5_000


def _stability() -> Iterator[Plan]:
    for powers, trim in product((1, 2), (0.1, TRIM)):
        tested = tuple(range(powers))
        yield (
            [StabilityNull(_terms(n, powers), "supf", tested, trim, IID) for n in _LENGTHS],
            50_000,
        )


def _bai_perron() -> Iterator[Plan]:
    for powers in (1, 2):
        yield (
            [
                BaiPerronNull(_terms(n, powers), _terms(n, 1), powers == 2, TRIM, (), 5)
                for n in (40, 60, 100, 200, 400, 1000)
            ],
            10_000,
        )


def _johansen() -> Iterator[Plan]:
    return (([RankNull.tabulated(case)], 50_000) for case in range(1, 6))


FAMILIES = {
    "unit-root": _unit_root,
    "gregory-hansen": _gregory_hansen,
    "shin": _shin,
    "infimum": _infimum,
    "stability": _stability,
    "bai-perron": _bai_perron,
    "johansen": _johansen,
}


def tabulate(experiment: Experiment, draws: int, n_jobs: int = 1) -> dict[str, list[float]]:
    """The quantiles of each statistic, as the files hold them."""
    shares, size = scipy.special.ndtr(probits(draws)), max(20, 20_000 // experiment.terms.nobs)
    return {
        name: [float(f"{q:.5g}") for q in np.nanquantile(values, shares, method="weibull")]
        for name, values in experiment.run(draws, size=size, n_jobs=n_jobs).items()
    }


def build(family: str, folder: Path = FOLDER, n_jobs: int = 1) -> Path:
    """Simulate one family's tables, and write its file."""
    lines = []
    for experiments, draws in FAMILIES[family]():
        (label,) = {experiment.label for experiment in experiments}
        columns = [tabulate(experiment, draws, n_jobs) for experiment in experiments]
        table: dict[str, Any] = {"draws": draws, "nobs": [e.terms.nobs for e in experiments]}
        table["quantiles"] = {name: [column[name] for column in columns] for name in columns[0]}
        lines.append(f"{json.dumps(label)}:{json.dumps(table, separators=(',', ':'))}")
        print(label, flush=True)
    header = {"command": f"python -m tsbreaks.build_tables {family}", "seed": SEED}
    body = ",\n".join(lines)
    folder.mkdir(exist_ok=True)
    path = folder / f"{family}.json"
    path.write_text(f'{json.dumps(header)[:-1]}, "tables": {{\n{body}\n}}}}\n', encoding="utf-8")
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description="Rebuild the shipped null distributions.")
    parser.add_argument("families", nargs="*", help=f"any of {', '.join(FAMILIES)}; default all")
    parser.add_argument("--jobs", type=int, default=1, help="joblib workers; -1 for all")
    arguments = parser.parse_args()
    if unknown := set(arguments.families) - set(FAMILIES):
        parser.error(f"unknown family {unknown.pop()!r}")
    for family in arguments.families or FAMILIES:
        build(family, n_jobs=arguments.jobs)


if __name__ == "__main__":
    main()
