"""The command line: arguments in, text out."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from tsbreaks.analyses.diagnosis import Diagnosis
from tsbreaks.cli import (
    analysis,
    answer,
    figures,
    inputs,
    options,
    output,
    panels,
    preview,
    screening,
    systems,
    table,
)
from tsbreaks.cli.wording import reworded
from tsbreaks.errors import TsbreaksError
from tsbreaks.fitted import Fit
from tsbreaks.formula.parser import is_system

__all__ = ["main"]

# As a shell reports death by SIGINT and by SIGPIPE.
_INTERRUPTED, _CLOSED_PIPE = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``tsbreaks`` command.

    Parameters
    ----------
    argv : list of str, optional
        The arguments; by default those of the process.

    Returns
    -------
    int
        The exit status: 0 for success, 2 for bad input, 1 for a failure of the system.

    Examples
    --------
    >>> from tsbreaks.cli import main
    >>> main(["--version"])
    tsbreaks ...
    0
    """
    try:
        _run(options.parse(argv))
    except options.Answered as reply:
        return _answer(str(reply))
    except TsbreaksError as error:
        output.tell(f"error: {reworded(error)}")
        return 2
    except OSError as error:
        return _failed(error)
    except MemoryError:
        output.tell("error: Out of memory. Shorten the sample with --start or --end.")
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def _answer(text: str) -> int:
    try:
        output.write(text)
    except OSError as error:
        return _failed(error)
    return 0


def _failed(error: OSError) -> int:
    if error.filename is None and sys.stdout is sys.__stdout__:
        # Python would try the broken stream again at exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if isinstance(error, BrokenPipeError):
        return _CLOSED_PIPE
    output.tell(f"error: Cannot write {error.filename or 'the output'}: {error.strerror}.")
    return 1


def _run(args: Namespace) -> None:
    if args.list_data:
        output.show([preview.catalogue()], args.format, "Bundled data sets")
        return
    figures.check_targets(args)
    data = inputs.load(args)
    notes = [reworded(note) for note in data.notes]
    if len(args.formulas) == 1 and not args.panel and (args.estimates or not args.table):
        args.formulas = [inputs.formula_for(args.formulas[0], data, args)]
    if args.table or args.estimates:
        sections = table.run(data, args)
    elif not args.formulas:
        sections, notes = [preview.describe(data, args)], []  # The preview holds them.
    elif args.panel:
        sections = panels.run(data, args)
    elif any(map(is_system, args.formulas)):
        sections = systems.run(data, args)
    elif args.screen:
        sections = [screening.run(data, args)]
    else:
        sections = analysis.run(data, args)
    title = args.formulas[0] if len(args.formulas) == 1 else data.name
    notes += figures.save(sections, args, title, " ".join([f"Data: {data.source}.", *notes]))
    verdict = next((s.result for s in sections if isinstance(s.result, Diagnosis)), None)
    if verdict and isinstance(sections[0].result, Fit) and analysis.is_brief(args):
        sections = [answer.first_screen(sections[0].result, verdict)]
    if args.output is None:
        output.show(sections, args.format, title)
    else:
        output.save(sections, args.output, title, notes)
    for note in notes:
        output.tell(f"note: {note}")
