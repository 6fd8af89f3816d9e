"""One formula on a panel, with the tests that pool its units."""

from __future__ import annotations

from argparse import Namespace

from tsbreaks.catalogue import OF_PANELS, PANEL_ANALYSES
from tsbreaks.cli.calls import calls
from tsbreaks.cli.inputs import Data
from tsbreaks.cli.options import given
from tsbreaks.cli.output import Section
from tsbreaks.errors import TsbreaksError
from tsbreaks.panels.panel import Panel, fit_panel


def run(data: Data, args: Namespace) -> list[Section]:
    if args.plot_kind not in (None, "test"):
        raise TsbreaksError("A panel's plot is of its units, or with --plot-kind test of a test.")
    chosen = calls(args, ["verdict"], OF_PANELS, PANEL_ANALYSES, {"panel": Panel})
    by = args.by[0] if len(args.by or []) == 1 else args.by
    options = given(args, ["missing", "trim"])
    panel = fit_panel(args.formulas[0], data.frame, by=by, time=data.time, **options)
    results = [panel, *(getattr(panel, str(test.analysis))(**test.options) for test in chosen)]
    return [Section(result.summary(), result) for result in results]
