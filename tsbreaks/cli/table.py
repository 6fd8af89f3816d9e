"""``--table`` and ``--estimates``: a paper's tables."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from tsbreaks.cli import analysis, selection
from tsbreaks.cli.inputs import Data
from tsbreaks.cli.options import PVALUES, given
from tsbreaks.cli.output import Section
from tsbreaks.errors import TsbreaksError
from tsbreaks.fitted import Fit
from tsbreaks.fitted.estimates import estimate_of
from tsbreaks.formula.factors import Seasonal
from tsbreaks.formula.parser import is_system, quoted
from tsbreaks.tables.estimates import estimates_table
from tsbreaks.tables.footnotes import NULLS
from tsbreaks.tables.unit_roots import unit_root_table

_USUAL, _TESTS = "~ trend", ["adf", "kpss"]


def run(data: Data, args: Namespace) -> list[Section]:
    """With both flags, Table 1 is of the fits' series, and takes the tests that it can."""
    chosen = selection.choose(args, _TESTS if args.table else [])
    if not args.estimates:
        formulas = [text if "~" in text else _of_column(text, data) for text in args.formulas]
        return [_unit_roots(formulas or [_USUAL], _labelled(chosen), data, args)]
    if any(map(is_system, args.formulas)):
        raise TsbreaksError("--estimates takes single equations. For a system use --test vecm.")
    first = [each for each in chosen if args.table and each.test and each.test.family in NULLS]
    beneath = _labelled([each for each in chosen if each not in first])
    fits = analysis.fits_of(data, args)
    table = estimates_table(fits, tests=beneath, **given(args, ["seasonals", *PVALUES]))
    sections = [Section(table.summary(), table)]
    if args.table:
        series = (text for pair in zip(args.formulas, fits, strict=True) for text in _series(*pair))
        tests = _labelled(first) or _TESTS
        sections.insert(0, _unit_roots(list(dict.fromkeys(series)), tests, data, args))
    return sections


def _labelled(chosen: list[selection.Chosen]) -> dict[str, dict[str, Any]]:
    tests: dict[str, dict[str, Any]] = {}
    for each in chosen:
        if each.test is None:
            raise TsbreaksError(f"--test {each.name} is no single test, so it fits no table.")
        label = each.name
        while label in tests:
            label += "'"
        tests[label] = {"test": each.test.name, **each.options}
    return tests


def _unit_roots(formulas: list[str], tests: Any, data: Data, args: Namespace) -> Section:
    table = unit_root_table(
        formulas,
        data.frame,
        tests=tests,
        by=args.by[0] if len(args.by or []) == 1 else args.by,
        time=data.time,
        n_jobs=1 if args.jobs is None else args.jobs,
        **given(args, ["differences", "alpha", "missing", "trim", *PVALUES]),
    )
    if table.to_frame()["pvalue"].isna().all():
        raise TsbreaksError("No series could be tested. {}", table.notes[0])
    return Section(table.summary(), table)


def _of_column(text: str, data: Data) -> str:
    return f"{quoted(text) if text in data.frame else text} {_USUAL}"


def _series(formula: str, fit: Fit) -> Iterator[str]:
    """The formula of one series; or each series of a relation, with a trend and any seasons."""
    design = estimate_of(fit).design
    if not design.regressors:
        yield formula
        return
    seasons = "".join(f" + {factor.text}" for factor in design.formula.factors(Seasonal))
    for name in design.response, *(factor.text for factor in design.regressors):
        yield f"{name} {_USUAL}{seasons}"
