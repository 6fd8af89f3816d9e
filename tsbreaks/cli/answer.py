"""The first screen: the verdict, the model, and each test once."""

from __future__ import annotations

from collections.abc import Iterator

from tsbreaks.analyses.diagnosis import Diagnosis, advice_blocks, shock_blocks, verdict_line
from tsbreaks.analyses.fit_summary import brief
from tsbreaks.cli.output import Section
from tsbreaks.fitted import Fit
from tsbreaks.fitted.estimates import estimate_of
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Paragraph, notes, plural
from tsbreaks.report.result import bootstrap_legend
from tsbreaks.report.summary import Summary

LINES = 55
# What gives way when the screen is too long, in this order. Half of the notes go before the model.
_EXTRAS = ("the regimes", "the runners-up", "the tests of terms")
_MODEL = ("the coefficients", "the events")


def first_screen(fit: Fit, diagnosis: Diagnosis) -> Section:
    """The fullest screen that fits in `LINES`. A line names what it leaves out."""
    model = brief(estimate_of(fit))
    tests, *terms = diagnosis._main
    parts: dict[str, list[Block]] = {
        "the events": model.events,
        "the runners-up": model.rivals,
        "the coefficients": model.coefficients,
        "the regimes": model.regimes,
        "the tests": [tests, *shock_blocks(diagnosis)],
        "the tests of terms": terms,
    }
    cautions = list(dict.fromkeys([*diagnosis.notes, *model.notes]))
    legend = [
        b.text for b in bootstrap_legend(diagnosis.tests.values()) if isinstance(b, Paragraph)
    ]
    for hidden, kept in _cuts(len(cautions), searched=bool(model.events)):
        left_out = [name for name in hidden if parts[name]]
        if kept < len(cautions):
            left_out.append(plural(len(cautions) - kept, "more note"))
        pointer = f"--full prints {words.joined([*left_out, 'further details'])}."
        blocks = [verdict_line(diagnosis), model.about]
        blocks += [block for name, own in parts.items() if name not in hidden for block in own]
        blocks += [Paragraph(" ".join([*legend, pointer])), *notes(cautions[:kept])]
        section = Section(Summary(model.title, [*blocks, *advice_blocks(diagnosis)]), fit)
        if len(Summary(*section.content("text")).to_text().splitlines()) <= LINES:
            break
    return section


def _cuts(count: int, searched: bool) -> Iterator[tuple[tuple[str, ...], int]]:
    """The parts to hide and the number of notes to keep, from the fullest screen to the barest."""
    # A search's events tell what its coefficients do.
    extras = (*_EXTRAS, _MODEL[0]) if searched else _EXTRAS
    for number in range(len(extras)):
        yield extras[:number], count
    for kept in range(count, count // 2 - 1, -1):
        yield extras, kept
    for kept in range(count, -1, -1):
        yield (*_EXTRAS, *_MODEL), kept
