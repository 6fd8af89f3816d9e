"""One formula with its tests, or several compared."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from tsbreaks.advice import first_line
from tsbreaks.analyses.diagnosis import Diagnosis, verdict_blocks
from tsbreaks.analyses.fit_summary import seasonal_terms
from tsbreaks.cli import selection
from tsbreaks.cli.inputs import Data
from tsbreaks.cli.options import PVALUES, given, refuse
from tsbreaks.cli.output import Section
from tsbreaks.comparison import compare
from tsbreaks.errors import TsbreaksError
from tsbreaks.fitted import Fit
from tsbreaks.fitted.estimates import estimate_of
from tsbreaks.formula.request import read_request
from tsbreaks.model import fit
from tsbreaks.report.blocks import Block, Fields, Paragraph
from tsbreaks.report.summary import Summary


def is_brief(args: Namespace) -> bool:
    """Whether the first screen is enough: no flag asks for what only the whole has."""
    asked = given(args, ["full", "test", "lags", "max_lags", "seasonals", "classical"])
    plain = args.format == "text" and (args.output or ".txt").lower().endswith(".txt")
    return len(args.formulas) == 1 and plain and not asked


def fits_of(data: Data, args: Namespace) -> list[Fit]:
    options = given(args, ["missing", "trim", "method", "cov", "max_order"])
    if args.case is not None:
        raise TsbreaksError(
            "--case is for a system. For the bounds test, write --test bounds,case=N."
        )
    if args.order is not None:
        options["order"] = selection.orders(args.order)
    if args.no_drift:
        options["drift"] = False
    if args.errors is not None:
        options["errors"] = selection.orders(args.errors)
    fits = [fit(formula, data.frame, time=data.time, **options) for formula in args.formulas]
    if args.seasonals and not any(seasonal_terms(estimate_of(each)) for each in fits):
        raise TsbreaksError("--seasonals does not apply to a formula without seasonal().")
    return fits


def run(data: Data, args: Namespace) -> list[Section]:
    alone = len(args.formulas) == 1
    usual = ["bounds"] if args.method == "ardl" else ["stationarity", "unit-root"]
    if alone and read_request(args.formulas[0]):
        usual = []  # The verdict holds the tests that allow for the search.
    chosen = selection.choose(args, [*usual, "verdict"] if alone else [])
    verdict_is_enough = is_brief(args) and args.report is None and args.plot_kind != "test"
    if verdict_is_enough:
        chosen = chosen[::-1]  # The other tests are run only if there is no verdict.
    for test in (test for test in chosen if test.analysis == "monitor"):
        later = data.whole[data.whole.index > data.frame.index.max()]
        if later.empty:
            raise TsbreaksError("--test monitor watches the rows after --end DATE. Give that date.")
        test.options["new_data"] = later
    fits = fits_of(data, args)

    shared = given(args, PVALUES)
    if shared and alone and not any("pvalue" in test.accepted for test in chosen):
        refuse(args, PVALUES, "to any of the chosen tests")
    main: Any = fits[0] if alone else compare(fits, **shared)
    if not alone:
        refuse(args, ["classical"], "to a comparison")
    summary = main.summary(seasonals=args.seasonals, **given(args, ["classical"]))
    sections = [Section(summary, main)]
    refusals: list[tuple[str, TsbreaksError]] = []
    for each in fits:
        for test in chosen:
            try:
                sections.append(_section(each, test.run(each, shared), test, alone))
            except TsbreaksError as error:
                if args.test or test.options:
                    raise
                refusals.append((test.name, error))
            if verdict_is_enough and not refusals:
                break
    # A default test that this formula does not allow leaves the rest worth reading.
    if refusals and len(sections) == 1 and usual and args.errors != "local-level":
        raise refusals[0][1]
    if refusals:
        reasons = {first_line(error): name for name, error in reversed(refusals)}
        blocks = [Paragraph(f"({name}) " + text, "Note") for text, name in reasons.items()]
        sections.append(Section(Summary("Not available for this formula", blocks)))
    return sections


def _section(fitted: Fit, result: Any, test: selection.Chosen, alone: bool) -> Section:
    if not isinstance(result, Diagnosis):
        return Section(result.summary(), result)
    summary = result.summary() if test.name == "diagnosis" else _verdict(result, fitted, alone)
    return Section(summary, result)


def _verdict(diagnosis: Diagnosis, fitted: Fit, alone: bool) -> Summary:
    """The verdict rests on tests of its own, which may differ from those printed before it."""
    blocks: list[Block] = [] if alone else [Fields([("Formula", fitted.formula)])]
    blocks += diagnosis._main
    return Summary("Verdict, from the tests in this table", [*blocks, *verdict_blocks(diagnosis)])
