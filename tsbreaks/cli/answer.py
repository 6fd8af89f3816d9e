"""The first screen: the verdict, the model, and each test once."""

from __future__ import annotations

from tsbreaks.analyses.diagnosis import Diagnosis, advice_blocks, verdict_line
from tsbreaks.analyses.fit_summary import brief
from tsbreaks.cli.output import Section
from tsbreaks.fitted import Fit
from tsbreaks.fitted.estimates import estimate_of
from tsbreaks.report.blocks import Block, Paragraph, notes, plural
from tsbreaks.report.result import bootstrap_legend
from tsbreaks.report.summary import Summary

LINES = 55
_FULL = "--full prints"


def first_screen(fit: Fit, diagnosis: Diagnosis) -> Section:
    """What does not fit in `LINES` gives way, from the least needed on, and a line says so."""
    model = brief(estimate_of(fit))
    tests, *terms = diagnosis._main
    legend = bootstrap_legend(diagnosis.tests.values())
    cautions = list(dict.fromkeys([*diagnosis.notes, *model.notes]))
    advice = advice_blocks(diagnosis)
    optional: dict[str, list[Block]] = {
        "the regimes": model.regimes,
        "the runners-up": model.rivals,
        "the tests of terms": terms,
        "the coefficients": model.coefficients,
        "the events": model.events,
    }
    hidden: list[str] = []
    kept = len(cautions)

    def screen() -> Section:
        def part(name: str) -> list[Block]:
            return [] if name in hidden else optional[name]

        more = [*hidden, *[plural(len(cautions) - kept, "more note")] * (kept < len(cautions))]
        rest = ", ".join(
            [*more, "the classical tests" if more else "the classical tests, and more"]
        )
        blocks = [
            verdict_line(diagnosis),
            model.about,
            *part("the events"),
            *part("the runners-up"),
        ]
        blocks += [
            *part("the coefficients"),
            *part("the regimes"),
            tests,
            *part("the tests of terms"),
        ]
        said = " ".join([*(b.text for b in legend if isinstance(b, Paragraph)), f"{_FULL} {rest}."])
        blocks += [Paragraph(said), *notes(cautions[:kept]), *advice]
        return Section(Summary(model.title, blocks), fit)

    def too_long() -> bool:
        return len(Summary(*screen().content("text")).to_text().splitlines()) > LINES

    for name in (name for name, blocks in optional.items() if blocks):
        if name == "the coefficients" and not model.events:  # Without them there would be no model.
            while too_long() and kept > len(cautions) // 2:
                kept -= 1
        if too_long():
            hidden.append(name)
    while too_long() and kept:
        kept -= 1
    return screen()
