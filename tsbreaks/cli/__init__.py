"""The command line: arguments in, text out."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

from tsbreaks import datasets
from tsbreaks.comparison import compare
from tsbreaks.data.reader import read_table
from tsbreaks.errors import TsbreaksError
from tsbreaks.inference.diagnosis import verdict_blocks
from tsbreaks.model import fit
from tsbreaks.report.summary import Reportable, Summary


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``tsbreaks`` command, and return its exit status."""
    parser = argparse.ArgumentParser(prog="tsbreaks")
    parser.add_argument("data", metavar="DATA", help="a bundled data set, a file, or -")
    parser.add_argument("formulas", metavar="FORMULA", nargs="+")
    args = parser.parse_args(argv)
    try:
        if args.data in datasets.catalogue().index:
            data = datasets.load(args.data)
        else:
            data = read_table(sys.stdin.buffer if args.data == "-" else args.data)
        parts: list[Reportable]
        if len(args.formulas) > 1:
            parts = [compare(args.formulas, data)]
        else:
            fitted = fit(args.formulas[0], data)
            verdict = Summary("Diagnosis", verdict_blocks(fitted.diagnose()))
            parts = [fitted, fitted.stationarity_test(), fitted.unit_root_test(), verdict]
        print("\n\n".join(part.to_text() for part in parts))
    except TsbreaksError as error:
        print(f"tsbreaks: {str(error).splitlines()[0]}", file=sys.stderr)
        return 2
    return 0
