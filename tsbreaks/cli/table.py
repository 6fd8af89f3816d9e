"""``--table``: the unit-root table of a file."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from tsbreaks.cli import selection
from tsbreaks.cli.inputs import Data
from tsbreaks.cli.options import PVALUES, given
from tsbreaks.cli.output import Section
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.parser import quoted
from tsbreaks.tables.unit_roots import unit_root_table

_USUAL = "~ trend"


def run(data: Data, args: Namespace) -> Section:
    tests: dict[str, dict[str, Any]] = {}
    for chosen in selection.choose(args, ["adf", "kpss"]):
        if chosen.test is None:
            raise TsbreaksError(f"--test {chosen.name} is no single test, so it has no column.")
        label = chosen.name
        while label in tests:
            label += "'"
        tests[label] = {"test": chosen.test.name, **chosen.options}
    table = unit_root_table(
        [text if "~" in text else _of_column(text, data) for text in args.formulas] or _USUAL,
        data.frame,
        tests=tests,
        by=args.by[0] if len(args.by or []) == 1 else args.by,
        time=data.time,
        n_jobs=1 if args.jobs is None else args.jobs,
        **given(args, ["differences", "alpha", "missing", "trim", *PVALUES]),
    )
    frame = table.to_frame()
    if frame["pvalue"].isna().all():
        raise TsbreaksError("No series could be tested. {}", table.notes[0])
    return Section(table.summary(), table)


def _of_column(text: str, data: Data) -> str:
    return f"{quoted(text) if text in data.frame else text} {_USUAL}"
