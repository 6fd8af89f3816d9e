"""A formula that leaves something to the search: ``?``, ``maybe(term)`` or ``maybe(log(y))``."""

from __future__ import annotations

from dataclasses import dataclass

from tsbreaks import limits
from tsbreaks.formula.expression import MAYBE
from tsbreaks.formula.factors import ESTIMATED, Break, Pulse
from tsbreaks.formula.parser import Formula, is_open, parse, sides, term_text, update
from tsbreaks.formula.source import Source

_ONLY_THE_SCALE = "Before '~' only the scale can be left open, as in maybe(log(y)) ~ ?."


@dataclass(frozen=True)
class Request:
    """What stays, and what is open.

    Attributes
    ----------
    stated
        The terms that stay, on the response as it is.
    offers
        The terms in ``maybe()``.
    free
        Whether there is a ``?``.
    logged
        The response's logarithm, if that is on offer.
    """

    text: str
    stated: Formula
    offers: tuple[str, ...]
    free: bool
    logged: str | None

    @property
    def whole(self) -> Formula:
        """With every offer taken. All the formulas are fitted to the rows that this one can use."""
        return self.stated.plus(*self.offers)


def read_request(text: str) -> Request | None:
    """None if the formula leaves nothing open."""
    if isinstance(text, str) and ESTIMATED not in text and MAYBE not in text:
        return None  # Reading it twice would take a twentieth of a short test's time.
    left, right = sides(text)
    parts = right.split("+")
    chosen = [part for part in parts if _is_choice(part)]
    if not chosen and not _is_choice(left):
        return None
    response, logged = _scales(left) if _is_choice(left) else (left.text, None)
    rest = " + ".join(part.text for part in parts if part not in chosen)
    stated = parse(f"{response} ~ {rest if len(chosen) < len(parts) else 1}")
    if not stated.intercept:
        raise right.error(
            "The search needs the intercept, since it compares noises with and without a unit root."
        )
    offers: list[str] = []
    for part in (part for part in chosen if part.text != ESTIMATED):
        offers.append(_offer(part, stated.plus(*offers)))
    if len(offers) > limits.OFFERS:
        raise right.error(f"A formula takes at most {limits.OFFERS} maybe() terms, the limit.")
    request = Request(text.strip(), stated, tuple(offers), len(offers) < len(chosen), logged)
    _refuse_estimated_shapes(request.whole)
    return request


def widest(text: str) -> Formula:
    """The formula, with every offer taken if it has any."""
    request = read_request(text)
    return request.whole if request else parse(text)


def opened(formula: Formula) -> Request:
    """The request for whatever this formula leaves out."""
    request = read_request(reopened(formula, f". ~ . + {ESTIMATED}") or "")
    assert request is not None
    return request


def reopened(old: Formula | Request, change: str) -> str | None:
    """The text after a change such as ``. ~ . + ?``; None if that leaves nothing open.

    Beside an old request, a dot also stands for what that left open on its side.
    """
    if isinstance(change, str) and change.lstrip().startswith("+"):
        change = f". ~ . {change}"
    if not any(map(is_open, Source.whole(change).units())):
        return None
    left, right = sides(change)
    parts = right.split("+")
    choices = [part.text for part in parts if _is_choice(part)]
    rest = " + ".join(part.text for part in parts if not _is_choice(part))
    if _is_choice(left) and (left.text == ESTIMATED or len(left.arguments) != 1):
        raise left.error(_ONLY_THE_SCALE)
    scale = left.arguments[0].text if _is_choice(left) else left.text
    stated = old.stated if isinstance(old, Request) else old
    response, terms = (side.text for side in sides(update(stated, f"{scale} ~ {rest or 1}").text))
    response = f"{MAYBE}({response})" if _is_choice(left) else response
    if isinstance(old, Request):
        before, after = sides(old.text)
        response = (before.text or response) if left.text in ("", ".") else response
        if any(unit.text == "." for unit in right.units()):
            choices[:0] = [part.text for part in after.split("+") if _is_choice(part)]
    kept = dict.fromkeys([terms] * (terms != "1") + choices)
    return f"{response} ~ {' + '.join(kept) or 1}"


def _is_choice(part: Source) -> bool:
    units = list(part.units())
    return len(units) == 1 and is_open(units[0])


def _scales(left: Source) -> tuple[str, str]:
    """The series in ``maybe(log(y))``, and its logarithm."""
    inside = left.arguments if left.text != ESTIMATED else []
    response = parse(f"{inside[0].text} ~ 1").response if len(inside) == 1 else None
    if response is None or not response.log_base or len(inside[0].arguments) != 1:
        raise left.error(_ONLY_THE_SCALE)
    (series,) = inside[0].arguments
    plain = series.text if len(list(series.units())) == 1 else f"I({series.text})"
    return plain, inside[0].text


def _offer(call: Source, earlier: Formula) -> str:
    terms = parse(f"~ {call.arguments[0].text}").terms if len(call.arguments) == 1 else ()
    if len(terms) != 1:
        raise call.error("maybe() takes one term, as in maybe(break(1973-10)). Give each its own.")
    if terms[0] in earlier.terms:
        raise call.error(f"{term_text(terms[0])} is in the formula already. Keep one.")
    return term_text(terms[0])


def _refuse_estimated_shapes(formula: Formula) -> None:
    if formula.estimated:
        raise formula.estimated.source.error(
            "This has a search of its own, so it cannot stand beside ? or maybe(). ? looks for "
            "any number of breaks."
        )
    for factor in formula.factors(Break) + formula.factors(Pulse):
        if factor.decay == ESTIMATED or getattr(factor, "innovational", False):
            raise factor.source.error(
                "Beside ? or maybe(), a term needs a known shape. State its decay, as in decay=0.7."
            )
