"""What a search for the formula found: its events in plain words, and the runners-up."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from tsbreaks.advice import Call, say
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.noise.auto import automatic
from tsbreaks.estimation.noise.of_fit import trusted
from tsbreaks.estimation.noise.volatility import date_ranges
from tsbreaks.estimation.noise.weighing import noise_model
from tsbreaks.formula.choice import Choice, Rival
from tsbreaks.formula.design import Design
from tsbreaks.formula.parser import term_text
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, notes, number, percent
from tsbreaks.report.contract import Result
from tsbreaks.report.summary import Summary

# A rival is close if it has this share of the chosen formula's weight (Kass and Raftery 1995).
_CLOSE = 1 / 3
# Within this of 0 or 1, the weight of a unit root settles what the noise is called.
_PLAIN = 0.25
_SHOWN, _FAINT = 3, 0.01


class _Row(NamedTuple):
    """An event. Its dates are positions: of the last period of the old regime, or of a pulse."""

    date: int
    kind: str
    first: int
    last: int
    effect: float
    offered: bool = False


def _noise(rival: Rival) -> str:
    if rival.white > 0.5:
        return "white"
    if _PLAIN < rival.integrated < 1 - _PLAIN:
        return "persistent"
    return "unit root" if rival.integrated > 0.5 else "stationary"


@dataclass(frozen=True, eq=False, repr=False)
class Search(Result):
    """What ``?`` and ``maybe()`` chose, as `Fit.search` gives it.

    The method is our own. Each formula is scored by its restricted likelihood (Patterson and
    Thompson 1971), averaged over noises from white to integrated, less a price for each term.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> search = tsb.fit("flow ~ ?", tsb.datasets.load("nile")).search
    >>> search.formula, search.noise
    ('flow ~ break(1898)', 'white')
    >>> search.events.round({"effect": 0})
        kind  date first  last  effect
    0  level  1898  1896  1899  -248.0
    """

    _answer: ClassVar[tuple[str, ...]] = ("formula", "noise", "weight", "alternatives")

    _estimate: Estimate
    _choice: Choice

    @property
    def _design(self) -> Design:
        return self._estimate.design

    @cached_property
    def _rivals(self) -> list[Rival]:
        """With the noise that a fit of each would report, which is finer than the search's."""
        design, found = self._design, []
        for rival in self._choice.rivals:
            if rival.formula.response == design.formula.response:
                with suppress(TsbreaksError):
                    model = noise_model(replace(design, formula=rival.formula, search=None), True)
                    rival = rival._replace(white=model.white, integrated=model.integrated)
            found.append(rival)
        return found

    @property
    def formula(self) -> str:
        """The chosen one."""
        return self._design.formula.text

    @property
    def noise(self) -> str:
        """Its noise: "white", "stationary", "unit root", or "persistent" if that is in doubt."""
        return _noise(self._rivals[0])

    @property
    def weight(self) -> float:
        """Its share of the weight of all the formulas that came near. It is no p-value."""
        return self._choice.rivals[0].weight

    @property
    def alternatives(self) -> pd.DataFrame:
        """The runners-up, best first: ``formula``, ``noise`` and ``weight``."""
        rows = [(r.formula.text, _noise(r), r.weight) for r in self._rivals[1:]]
        return pd.DataFrame(rows, columns=["formula", "noise", "weight"])

    @property
    def events(self) -> pd.DataFrame:
        """A row for each event, in the order of time.

        ``kind`` is "level", "slope", "pulse" or "variance". ``date`` is the last period of the old
        regime, or that of the pulse; ``first`` and ``last`` are its 95% range. ``effect`` is in the
        units of the response, for a slope a period; for the variance it is the ratio of the new
        s.d. to the old.
        """
        table = pd.DataFrame(self._rows, columns=list(_Row._fields))
        index = self._design.sample.index
        dates = {name: index[table[name].to_numpy(int)] for name in ("date", "first", "last")}
        table = table.assign(**dates).astype({"effect": float})
        return table[["kind", *dates, "effect"]]

    @property
    def notes(self) -> tuple[str, ...]:
        """Whether the choice was close, and what limited it."""
        return (*self._close_call(), *self._choice.notes)

    def to_frame(self) -> pd.DataFrame:
        """The table of `events`."""
        return self.events

    @cached_property
    def _rows(self) -> list[_Row]:
        best = trusted(self._estimate) or self._estimate
        effects = dict(zip(best.names, best.params.tolist(), strict=True))
        rows = self._changes_of_variance()
        for event in self._choice.events:
            name = next(column.name for column in self._design.columns if event.is_in(column))
            date = event.start - (event.kind != "pulse")
            ends = date - event.early, date + event.late
            rows.append(_Row(date, event.kind, *ends, effects.get(name, np.nan), not event.moves))
        return sorted(rows)

    def _changes_of_variance(self) -> list[_Row]:
        try:
            noise = automatic(self._design).noise
        except TsbreaksError:
            return []
        cuts, sd = noise._weighed.spells
        shocks = np.pad(noise._shocks, (self._design.nobs - len(noise._shocks), 0), "edge")
        found = zip(cuts, date_ranges(shocks, cuts), sd[1:] / sd[:-1], strict=True)
        return [
            _Row(cut - 1, "variance", a - 1, b - 1, float(ratio)) for cut, (a, b), ratio in found
        ]

    def _in_words(self, row: _Row) -> str:
        design, effect = self._design, row.effect
        assert design.formula.response is not None
        base, year = design.formula.response.log_base, design.calendar.per_year
        way = "rises" if effect > (row.kind == "variance") else "falls"
        if row.kind == "variance":
            return f"the shocks' s.d. {way} {max(effect, 1 / effect):.1f}-fold"
        size = number(abs(effect)).text
        if row.kind == "slope":
            yearly = abs(effect) * np.log(base) * year if base and year else np.inf
            if yearly < 0.25:  # Beyond this, a change in logs is far from one in percent.
                return f"growth {way} by {100 * yearly:.1f} points a year"
            return f"the slope {way} by {size} a period"
        if base and abs(effect) * np.log(base) < 5:
            size = percent(abs(base**effect - 1), 1).text
        if row.kind == "pulse":
            return f"an outlier, {size} too {'high' if effect > 0 else 'low'}"
        if self._rivals[0].integrated > 1 - _PLAIN:
            return f"one large shock: a lasting {way[:-1]} of {size}"
        doubt = ", or one large shock" * (self._rivals[0].integrated > _PLAIN)
        return f"the level {way} by {size}{doubt}"

    def _close_call(self) -> list[str]:
        best, *others = self._rivals
        close = [rival for rival in others if rival.weight > _CLOSE * best.weight]
        if not close:
            return []
        opposed = [r for r in close if abs(r.integrated - best.integrated) > 0.5]
        if not opposed:
            other = _against(close[0], best)
            return [f"The choice is close: the data hardly prefer this formula to the one {other}."]
        kinds = ["stationary noise", "a unit root"][:: 1 if best.integrated < 0.5 else -1]
        text = (
            "The choice is close: this formula with {} fits hardly better than the one {} with "
            "{}. {} tests for the unit root."
        )
        return [say(text, kinds[0], _against(opposed[0], best) + ",", kinds[1], Call("diagnose"))]

    def _blocks(self) -> list[Block]:
        """The events and the rivals, as a fit's summary also shows them."""
        calendar = self._design.calendar
        rows: list[list[Cell]] = [
            [
                calendar.label(row.date)
                if row.kind == "pulse"
                else calendar.boundary(row.date + 1),
                self._in_words(row),
                "as offered"
                if row.offered
                else " to ".join(map(calendar.label, sorted({row.first, row.last}))),
            ]
            for row in self._rows
        ]
        events: Block = Table(["Date", "Event", "95% range"], rows, labels=3)
        if not rows:
            events = Paragraph("The search found no event.")
        best, *others = self._rivals
        shown = [rival for rival in others[:_SHOWN] if rival.weight > _FAINT]
        ranks: list[list[Cell]] = [
            [_against(rival, best), _noise(rival), percent(rival.weight, 0)]
            for rival in (best, *shown)
        ]
        return [events, Table(["Formulas that came near", "Noise", "Weight"], ranks, labels=2)]

    def summary(self) -> Summary:
        """The chosen formula, its events, and the runners-up."""
        about = Fields(words.heading(self._design))
        title = f"Search: {self._choice.request.text}"
        return Summary(title, [about, *self._blocks(), *notes(self.notes)])


def _against(rival: Rival, best: Rival) -> str:
    """How a formula differs from the chosen one, which is shorter than its text."""
    if rival is best:
        return "the chosen one"
    own, chosen = ([term_text(term) for term in r.formula.terms] for r in (rival, best))
    response = rival.formula.response
    assert response is not None
    parts = [f"of {response.source.text}"] * (response != best.formula.response)
    for word, terms, others in (("with", own, chosen), ("without", chosen, own)):
        if extra := [term for term in terms if _bare(term) not in map(_bare, others)]:
            parts.append(f"{word} {listing(extra, 3)}")
    return "; ".join(parts) or "with its terms in other parts"


def _bare(term: str) -> str:
    return term.replace(", level)", ")")


def search_of(estimate: Estimate) -> Search | None:
    """None unless the formula is the very one that a search chose."""
    choice = estimate.design.search
    return Search(estimate, choice) if choice and choice.rivals else None
