"""A formula with several series on its left."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from tsbreaks.cli import selection
from tsbreaks.cli.calls import calls
from tsbreaks.cli.inputs import Data
from tsbreaks.cli.options import given, refuse
from tsbreaks.cli.output import Section
from tsbreaks.errors import TsbreaksError
from tsbreaks.systems.system import System, fit_system

_TESTS: dict[str, tuple[Any, dict[str, Any]]] = {
    "trace": (System.rank_test, {"method": "trace"}),
    "max-eigenvalue": (System.rank_test, {"method": "max-eigenvalue"}),
    "vecm": (System.vecm, {}),
}


def run(data: Data, args: Namespace) -> list[Section]:
    """By default the trace test, and the model of the rank that it finds."""
    if len(args.formulas) > 1 or args.screen:
        raise TsbreaksError("A system is neither compared nor screened. Give it alone.")
    refuse(args, ["method", "cov", "errors", "no_drift", "seasonals", "trim"], "to a system")
    if args.plot_kind not in (None, "test"):
        raise TsbreaksError("A system's plot is of its series, or with --plot-kind test of a test.")
    chosen = calls(args, ["trace"], _TESTS)
    options = given(args, ["missing", "max_order", "case"])
    if args.order is not None:
        options["order"] = selection.orders(args.order)
    system = fit_system(args.formulas[0], data.frame, time=data.time, **options)
    results: list[Any] = [system]
    for test in chosen:
        if test.name == "vecm" and "rank" not in test.options:
            raise TsbreaksError("Give the model its rank, as in --test vecm,rank=1.")
        results.append(getattr(system, str(test.analysis))(**test.options))
    if not args.test and 0 < (rank := results[1].rank) < len(results[1].tests):
        results.append(system.vecm(rank))
    return [Section(result.summary(), result, result._facts()) for result in results]
