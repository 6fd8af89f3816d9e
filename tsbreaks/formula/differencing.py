"""The formula of a series' changes, by the algebra of its terms.

    trend → constant        shift → pulse        change of slope → shift        pulse → two pulses

The constant stays in any case, as in published tables. Seasons and waves stay what they are.
"""

from __future__ import annotations

from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import (
    Break,
    EstimatedBreaks,
    Fourier,
    Pulse,
    Seasonal,
    Trend,
    Variable,
)
from tsbreaks.formula.parser import Formula, Term, term_text


def differenced(design: Design, terms: tuple[Term, ...] | None = None) -> Formula:
    """That of the design's own terms, or of some of them."""
    formula = design.formula
    texts = [
        text
        for term in (formula.terms if terms is None else terms)
        for text in _changes(design, term)
    ]
    changes = formula.with_terms(dict.fromkeys(texts), formula.intercept or formula.has_trend)
    return changes.with_response(f"diff({design.response})")


def _changes(design: Design, term: Term) -> list[str]:
    factor, later = term[0], design.calendar[1:]
    own = [column for column in design.columns if column.term == term]

    def pulses(*rows: int, decay: str = "") -> list[str]:
        """At these of the levels' rows, from 0. The changes lack the first."""
        return [f"pulse({later.spelling(row)}{decay})" for row in rows if 0 < row < design.nobs]

    match factor if len(term) == 1 else None:
        case Trend(degree=degree):
            return [] if degree == 1 else ["trend" if degree == 2 else f"trend({degree - 1})"]
        case Seasonal() | Fourier():
            return [factor.text]
        case Break(decay=float(rate)):
            return pulses(own[0].cuts[0], decay=f", decay={rate:g}")
        case Break(decay=None):
            cut, parts = own[0].cuts[0], {column.parts[0] for column in own}
            shift = [f"break({later.spelling(cut - 1)}, level)"] * ("slope" in parts and cut > 1)
            return [*(pulses(cut) if "level" in parts else ()), *shift]
        case EstimatedBreaks(count=count, part=part):
            # A pulse at an unknown date has no test, and in the limit changes none.
            sloped = part == "slope" or (part is None and design.formula.has_trend)
            return [f"breaks({count or '?'}, level)" if count != 1 else "break(?, level)"] * sloped
        case Pulse(decay=float(rate)):
            row = int(design.matrix[design.columns.index(own[0])].argmax())
            return [*pulses(row), *pulses(row + 1, decay=f", decay={rate:g}")]
        case Variable(role="fixed" | "regressor") if factor not in design.sample.curves:
            return [f"fixed(diff({factor.expression.source.text}))"]  # type: ignore[attr-defined]
    if len(term) == 1 and own[0].span:
        return pulses(*own[0].span)
    raise TsbreaksError(
        f"{term_text(term)} has no form in differences. Give the changes a formula of their own."
    )
