"""Designs that no null distribution allows for, refused with the reason."""

from __future__ import annotations

from tsbreaks.advice import Call, NewFormula, Option, say
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import ESTIMATED, Break, Pulse


def check_consecutive(design: Design) -> None:
    if design.sample.keeps_time:
        raise TsbreaksError(
            "This needs consecutive observations, and the local level runs through gaps. "
            + say("Fit by least squares with {}, and use that fit.", Option("missing", "drop"))
        )


def refuse_chosen_terms(design: Design) -> None:
    if not design.rests_on_search:
        return
    assert design.search is not None
    chosen = [term for term in design.search.terms if not term.startswith("seasonal(")]
    valid: str = say("{} allows for the search.", Call("diagnose"))
    if not design.search.rivals:
        valid = say("{} searches afresh, and its tests allow for that.", NewFormula.adding("?"))
    raise TsbreaksError(
        "This would take {} as known, but a search chose {}, so its p-value would be false. {} "
        "State a term yourself only if you knew it beforehand.",
        listing(chosen, 4),
        "them" if len(chosen) > 1 else "it",
        valid,
    )


def check_testable(design: Design, after_search: bool = False) -> None:
    """Refuse gaps, and terms whose shape was estimated: no null distribution allows for that.

    The same goes for terms that a search chose, unless the test holds ``after_search``.
    """
    check_consecutive(design)
    if not after_search:
        refuse_chosen_terms(design)
    for factor in design.formula.factors(Break) + design.formula.factors(Pulse):
        if factor.decay == ESTIMATED:
            raise TsbreaksError(
                f"No null distribution allows for the estimated decay in {factor.text}. State "
                "it, as in decay=0.7."
            )


def refuse_correction(design: Design) -> None:
    if design.sample.correction:
        raise TsbreaksError(
            "This is an error-correction equation, which holds the series' own past. Ask this of "
            "the relation in levels. Its equation takes {}, {} and {}.",
            Call("residual_tests"),
            Call("stability_test"),
            Call("wald_test"),
        )


def require_known_terms(design: Design, call: Call) -> None:
    """Refuse what a procedure for one series with known dates has no null distribution for."""
    check_testable(design)
    refuse_correction(design)
    if design.regressors:
        raise TsbreaksError(
            "{} is for one series, but the formula has {}. Remove it, or write it in fixed() "
            "if it is deterministic.",
            call,
            design.regressors[0].text,
        )
    if design.formula.estimated:
        raise TsbreaksError(
            "{} has no null distribution for an estimated break date. Use {}, or give a date "
            "that is known beforehand.",
            call,
            Call("unit_root_test"),
        )
