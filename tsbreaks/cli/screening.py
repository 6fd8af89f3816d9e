"""One formula over many series."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import pandas as pd

from tsbreaks.bulk.screening import screen
from tsbreaks.cli import selection
from tsbreaks.cli.inputs import Data
from tsbreaks.cli.options import PVALUES, given
from tsbreaks.cli.output import Section
from tsbreaks.cli.wording import reworded
from tsbreaks.errors import TsbreaksError
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    notes,
    probability,
)
from tsbreaks.report.contract import cell_of
from tsbreaks.report.summary import Summary


def run(data: Data, args: Namespace) -> Section:
    requests: dict[str, dict[str, Any]] = {}
    for test in selection.choose(args, ["unit-root", "stationarity"]):
        if test.test is None:
            raise TsbreaksError(f"--test {test.name} takes one series, so it cannot screen.")
        label = test.name.replace("-", "_")
        while label in requests:
            label += "_2"
        requests[label] = {"test": test.test.family, "method": test.test.method, **test.options}
    families = {request["test"] for request in requests.values()}
    if args.alpha is not None and not {"unit_root", "stationarity"} <= families:
        raise TsbreaksError(
            "--alpha is for the verdict, which needs a unit-root and a stationarity test."
        )
    table = screen(
        args.formulas[0],
        data.frame,
        by=args.by[0] if len(args.by or []) == 1 else args.by,
        tests=requests,
        time=data.time,
        n_jobs=1 if args.jobs is None else args.jobs,
        **given(args, ["alpha", "missing", "trim", *PVALUES]),
    )
    if table[[f"{label}_pvalue" for label in requests]].isna().all(axis=None):
        name, error = cell_of(table.index[0]), table["error"].iloc[0]
        raise TsbreaksError("No series could be tested. {}: {}", name, error)
    for column in ("error", "notes"):
        table[column] = [
            reworded(text) if isinstance(text, str) else None for text in table[column]
        ]
    flat = table.reset_index(allow_duplicates=True)
    rows = [[cell_of(value) for value in row] for row in flat.itertuples(index=False)]
    summary = _summary(table, list(requests), args.formulas[0])
    return Section(summary, records=Table(list(map(str, flat.columns)), rows))


def _summary(table: pd.DataFrame, labels: list[str], formula: str) -> Summary:
    names = [cell_of(name if isinstance(name, tuple) else (name,)) for name in table.index]
    words: list[tuple[str, list[Cell]]] = [("Series", names)]
    if "verdict" in table:
        words.append(("Verdict", list(map(cell_of, table["verdict"]))))
    figures: list[tuple[str, list[Cell]]] = [("Obs.", list(map(cell_of, table["nobs"])))]
    for label in labels:
        name = next(iter(table[f"{label}_name"].dropna()), label)
        figures.append((f"{name} p", list(map(probability, table[f"{label}_pvalue"]))))
        figures.append(("FDR p", list(map(probability, table[f"{label}_pvalue_fdr"]))))
        if table[f"{label}_dates"].nunique() > 1:
            figures.append((f"{name} breaks", list(map(cell_of, table[f"{label}_dates"]))))
    headers, columns = zip(*words, *figures, strict=True)
    blocks: list[Block] = [
        Fields([("Formula", formula)]),
        Table(headers, list(zip(*columns, strict=True)), labels=len(words)),
        Paragraph(
            "FDR p is adjusted for false discoveries across the series. For the statistics, lags "
            "and dates, use --format csv."
        ),
    ]
    if "formula" in table:
        chosen = zip(map(str, names), map(cell_of, table["formula"]), strict=True)
        blocks.append(Fields([row for row in chosen if row[1]], "Chosen formulas"))
    for name, error in zip(names, table["error"], strict=True):
        if isinstance(error, str):
            blocks.append(Paragraph(f"{name}: {error}", "Error"))
    return Summary(f"Screening of {len(table):,} series", [*blocks, *notes(table.notes)])
