"""A formula with several series on its left."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from tsbreaks.catalogue import OF_SYSTEMS, SYSTEM_ANALYSES
from tsbreaks.cli import selection
from tsbreaks.cli.calls import calls
from tsbreaks.cli.inputs import Data
from tsbreaks.cli.options import given, refuse
from tsbreaks.cli.output import Section
from tsbreaks.errors import TsbreaksError
from tsbreaks.systems.system import System, fit_system
from tsbreaks.systems.vecm import Vecm


def run(data: Data, args: Namespace) -> list[Section]:
    """By default the trace test, and the model of the rank that it finds."""
    if len(args.formulas) > 1 or args.screen:
        raise TsbreaksError("A system is neither compared nor screened. Give it alone.")
    refuse(
        args,
        ["method", "cov", "errors", "no_drift", "seasonals", "classical", "trim"],
        "to a system",
    )
    if args.plot_kind not in (None, "test", "forecast"):
        raise TsbreaksError(
            "A system's plot is of its series; or use --plot-kind test or forecast."
        )
    chosen = calls(args, ["trace"], OF_SYSTEMS, SYSTEM_ANALYSES, {"system": System, "vecm": Vecm})
    options = given(args, ["missing", "max_order", "case"])
    if args.order is not None:
        options["order"] = selection.orders(args.order)
    system = fit_system(args.formulas[0], data.frame, time=data.time, **options)
    results: list[Any] = [system]
    for test in chosen:
        for needed in (name for name in test.required if name not in test.options):
            example = 1 if needed == "rank" else "..."
            raise TsbreaksError(
                f"Give the model its {needed}, as in --test {test.name},{needed}={example}."
            )
        owner = system.vecm(test.options.pop("rank")) if test.owner is Vecm else system
        results.append(getattr(owner, str(test.analysis))(**test.options))
    if not args.test and 0 < (rank := results[1].rank) < len(results[1].tests):
        results.append(system.vecm(rank))
    if args.plot_kind == "forecast" and not any(isinstance(each, Vecm) for each in results):
        raise TsbreaksError("A system's forecasts need its rank, as in --test vecm,rank=1.")
    return [Section(result.summary(), result) for result in results]
