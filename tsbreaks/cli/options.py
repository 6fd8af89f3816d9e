"""The arguments, and which of them go together."""

from __future__ import annotations

import argparse
import os
import textwrap
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import tsbreaks
from tsbreaks import catalogue
from tsbreaks.cli.figures import KINDS
from tsbreaks.cli.output import FORMATS
from tsbreaks.data.dates import FREQUENCIES
from tsbreaks.errors import TsbreaksError, did_you_mean
from tsbreaks.hypotheses.registry import FAMILIES
from tsbreaks.report.documents import SUFFIXES

_DESCRIPTION = """\
Fit a formula to a time series, and test it for a unit root and stationarity
with p-values for that very formula. Several formulas are compared. Given only a
column's name, find its formula. With neither, show what was read."""
_EPILOG = """\
formula terms:
  1  trend  trend(2)  seasonal(12)  fourier(1)  pulse(1990-03)  x  log(x)  `a b`
  break(1981-12)  break(1981-12, level)  break(?)  breaks(2)  window(1980, 1982)
  ? searches for the trend, seasons, breaks and outliers; maybe(term) offers one.
  A break's date is the last period of the old regime.

tests, by family or by method:
{tests}
  A system is written "a + b + c ~ terms".

examples:
  tsbreaks nile flow
  tsbreaks nile "flow ~ break(1898)"
  tsbreaks nile "flow ~ 1" "flow ~ trend" "flow ~ break(?)" --format latex
  tsbreaks nile "flow ~ 1" --test adf,lags=2 --test supf --report nile.html
  tsbreaks nelson_plosser "log(.) ~ trend" --screen --format csv
  tsbreaks nelson_plosser "log(.) ~ trend" --table --output table1.docx
  tsbreaks denmark "lrm ~ lry + ibo" --method dols --table --estimates
  tsbreaks denmark "lrm + lry + ibo + ide ~ seasonal(4)" --test vecm,rank=1
  tsbreaks download.csv "Value ~ trend" --where geo=Peru
  tsbreaks download.csv"""

_DATING = ("time", "no_dates", "frequency", "dayfirst", "monthfirst")
READING = (*_DATING, "decimal", "na_values", "encoding", "sheet", "subtable")
PVALUES = ("pvalue", "draws", "seed")
_FITTING = (
    "method",
    "cov",
    "errors",
    "no_drift",
    "seasonals",
    "classical",
    "order",
    "max_order",
    "case",
)
_PLOTTING = ("plot", "plot_kind")
_TESTING = ("missing", "trim", "test", "lags", "max_lags", "alpha", *PVALUES)


class Answered(Exception):
    """The help or the version, which is all that was asked for."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise TsbreaksError(f"{message.removeprefix('argument ')}. See tsbreaks --help.")

    def _print_message(self, message: str, file: Any = None) -> None:
        raise Answered(message)


class _Once(argparse.Action):
    """argparse would let a second value replace the first in silence."""

    def __call__(self, parser: Any, namespace: Namespace, value: Any, option: Any = None) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"{option} was given twice")
        setattr(namespace, self.dest, value)


def text(argument: str) -> str:
    """Under an ASCII locale, the bytes of an accented name arrive undecoded."""
    if any("\udc80" <= c <= "\udcff" for c in argument):
        return os.fsencode(argument).decode("utf-8", "replace")
    return argument


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    values = {name: getattr(args, name) for name in names}
    return {name: v for name, v in values.items() if v is not None and v is not False}


def refuse(args: Namespace, names: Iterable[str], context: str) -> None:
    for name in given(args, names):
        raise TsbreaksError(f"{flag(name)} does not apply {context}.")


def _test_list() -> str:
    groups = {family.replace("_", "-"): methods for family, methods in FAMILIES.items()}
    groups |= {"also": list(catalogue.FIT_ANALYSES)}
    groups["a system"] = [*(row.method for row in catalogue.OF_SYSTEMS), *catalogue.SYSTEM_ANALYSES]
    groups["a --panel"] = [*(row.method for row in catalogue.OF_PANELS), *catalogue.PANEL_ANALYSES]
    lines = [f"  {name:23}{' '.join(items)}" for name, items in groups.items()]
    indent: dict[str, Any] = {"subsequent_indent": " " * 25, "break_on_hyphens": False}
    return "\n".join(textwrap.fill(line, 79, **indent) for line in lines)


def build() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="tsbreaks",
        usage="%(prog)s DATA [FORMULA ...] [options]",
        description=_DESCRIPTION,
        epilog=_EPILOG.format(tests=_test_list()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "data",
        metavar="DATA",
        nargs="?",
        help="a data file (CSV, Excel, Stata, R, ...), - for standard input, or a bundled data set",
    )
    parser.add_argument(
        "formulas", metavar="FORMULA", nargs="*", type=text, help='"log(y) ~ trend", or a column'
    )
    parser.add_argument("--version", action="version", version=f"tsbreaks {tsbreaks.__version__}")
    parser.add_argument("--list-data", action="store_true", help="list the bundled data sets")

    def add(name: str, value: str | None, about: str, **more: Any) -> None:
        usual: dict[str, Any] = {"action": _Once, "metavar": value, "type": text} if value else {}
        group.add_argument(name, help=about, **(usual or {"action": "store_true"}) | more)

    def choose(name: str, value: str, choices: Iterable[str], about: str) -> None:
        add(name, value, f"{about}: {', '.join(choices)}", choices=list(choices))

    group = parser.add_argument_group("reading a file (needed only if an error asks)")
    add("--time", "COLUMN", "the dates; repeat for year, month and day columns", action="append")
    add("--no-dates", None, "take the rows in order, and read no dates")
    choose("--frequency", "NAME", list(FREQUENCIES.values()), "the rows to keep, if it has several")
    add("--decimal", "MARK", "the decimal mark, . or ,", choices=[".", ","])
    add("--dayfirst", None, "03/12/2021 is 3 December")
    add("--monthfirst", None, "03/12/2021 is 12 March")
    add("--na-values", "TEXT", "a sign for a missing value; may be repeated", action="append")
    add("--encoding", "NAME", "such as cp1251")
    add("--sheet", "NAME", "a workbook's sheet, an archive's file or an R object")
    add("--subtable", "N", "of tables one below another: its number, or words from its title")

    group = parser.add_argument_group("sample and fit")
    add("--where", "COLUMN=VALUE", "keep only these rows; may be repeated", action="append")
    add("--start", "DATE", "the first period to use, such as 1975-01 or obs=13")
    add("--end", "DATE", "the last period to use")
    choose("--missing", "RULE", ["raise", "drop"], "for gaps inside the sample")
    add("--trim", "SHARE", "the shortest regime in a search for breaks (0.15)", type=float)
    choose("--method", "NAME", ["ols", "fmols", "dols", "ardl"], "the estimator")
    choose("--cov", "NAME", ["ols", "hc1", "hac"], "the standard errors")
    add("--no-drift", None, "in fmols and dols, do not demean the regressors' changes")
    add("--errors", "ORDER", "the noise: auto, local-level, p,d,q or p,d,q,P,D,Q,s")
    add("--order", "LAGS", "of a VAR, or p,q1,q2,... of an ARDL; or aic, bic, hq, or a VAR's maic")
    add("--max-order", "N", "the highest order that a criterion may choose", type=int)
    add("--case", "N", "of a system: Johansen's case, from 1 to 5", type=int)

    group = parser.add_argument_group("tests")
    add(
        "--test",
        "NAME",
        "a test from the list below, with any options as in adf,lags=8,outlier=io; may be "
        "repeated, as may an option that takes a list, such as cause=a,cause=b (default: "
        "stationarity,unit-root,verdict)",
        action="append",
    )
    add("--lags", "LAGS", "a number; or aic, bic, maic, mbic, t-stat; or auto, short, long")
    add("--max-lags", "N", "the most lagged differences that a rule may choose", type=int)
    add("--alpha", "LEVEL", "the level behind a verdict or a sequence of tests (0.05)", type=float)
    choose("--pvalue", "KIND", ["standard", "bootstrap"], "by default only the verdict bootstraps")
    add("--draws", "N", "the size of a bootstrap or a simulation", type=int)
    add("--seed", "N", "the seed of those draws", type=int)

    group = parser.add_argument_group("many series")
    add("--screen", None, 'test every column, with a formula such as "log(.) ~ trend"')
    add("--by", "COLUMN", "test every unit of a panel; may be repeated", action="append")
    add("--panel", None, "pool the columns, or the groups of --by, in one test")
    add(
        "--table", None, "a paper's table of unit-root tests; by default ~ trend, with adf and kpss"
    )
    add("--differences", "N", "in that table, the highest order (1)", type=int)
    add("--estimates", None, "a paper's table of the formulas' estimates; with --table, both")
    add("--jobs", "N", "the number of workers, or -1 for all (1)", type=int)

    group = parser.add_argument_group("output")
    choose("--format", "NAME", FORMATS, "what is printed")
    add("--full", None, "print the whole fit and each test, as --test, --lags and the next two do")
    add("--classical", None, "show the textbook's errors even if the noise is not white")
    add("--seasonals", None, "show each seasonal coefficient")
    add("--output", "FILE", f"write to a file instead: {', '.join(SUFFIXES)}", type=str)
    add("--plot", "FILE", "also save a plot, as .png, .pdf, .svg and so on", type=str)
    choose("--plot-kind", "KIND", KINDS, "which plot")
    add("--report", "FILE", "also save plots, tables and verdict in one .html or .docx", type=str)
    return parser


def parse(argv: Sequence[str] | None) -> Namespace:
    parser = build()
    args, unknown = parser.parse_known_intermixed_args(argv)
    if unknown:
        known = [flag(name) for name in vars(args) if name not in ("data", "formulas")]
        hint = did_you_mean(unknown[0].partition("=")[0], known) or " See tsbreaks --help."
        raise TsbreaksError(f"Unknown option {unknown[0]!r}.{hint}")
    _check(args)
    args.screen, args.format = (
        args.screen or bool(args.by and not (args.panel or args.table)),
        args.format or "text",
    )
    return args


def _check(args: Namespace) -> None:
    """Refuse what would otherwise be accepted and ignored."""
    if args.list_data:
        if args.data is not None:
            raise TsbreaksError("--list-data takes no DATA. To see one data set, give its name.")
        refuse(args, sorted(set(vars(args)) - {"list_data", "format", "formulas"}), "to the list")
        return
    if args.data is None:
        raise TsbreaksError(
            'Give data and a formula, as in: tsbreaks nile "flow ~ break(1898)". '
            "See tsbreaks --help."
        )
    if args.output is not None:
        refuse(args, ["format"], "with --output, whose suffix names the format")
        if args.output == args.report:
            raise TsbreaksError("--output and --report name the same file.")
    if not args.table:
        refuse(args, ["differences"], "without --table")
    if (
        len(args.formulas) > 1
        and (args.estimates or not args.table)
        and not all("~" in formula for formula in args.formulas)
    ):
        raise TsbreaksError('Put each formula in quotes, as in "y ~ trend + break(1981-12)".')
    if args.dayfirst:
        refuse(args, ["monthfirst"], "with --dayfirst")
    if args.no_dates:
        refuse(args, ["time", "dayfirst", "monthfirst"], "with --no-dates")
    if args.estimates:
        if not args.formulas:
            raise TsbreaksError('--estimates needs formulas, such as "y ~ x" "y ~ x + trend".')
        refuse(args, [*_PLOTTING, "classical", "screen", "by", "panel", "full"], "to --estimates")
        if not args.table:
            refuse(args, ["alpha", "jobs"], "to --estimates")
            refuse(args, () if args.test else PVALUES, "to --estimates without --test")
        return
    if args.table:
        refuse(args, [*_FITTING, *_PLOTTING, "screen", "panel", "full"], "to --table")
        return
    if not args.formulas:
        unused = [*_TESTING, *_FITTING, *_PLOTTING, "report", "screen", "panel", "jobs"]
        refuse(args, unused, "without a formula")
    elif args.panel:
        refuse(args, [*_FITTING, "screen", "jobs"], "to a panel")
        if len(args.formulas) > 1:
            raise TsbreaksError("A panel takes one formula.")
    elif args.screen or args.by:
        refuse(args, [*_FITTING, *_PLOTTING], "to the screening of many series")
        if len(args.formulas) > 1:
            raise TsbreaksError("Screening takes one formula.")
    else:
        refuse(args, ["jobs"], "without --screen or --by")
    if args.plot is None:
        refuse(args, ["plot_kind"], "without --plot")
    if len(args.formulas) > 1:
        refuse(args, ["plot_kind"], "to a comparison, which has one plot")
        if args.test is None:
            refuse(args, ["lags", "max_lags", "alpha"], "to a comparison without --test")
