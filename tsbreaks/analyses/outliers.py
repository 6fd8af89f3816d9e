"""Outliers of four kinds at unknown dates, found one at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import scipy

from tsbreaks import limits
from tsbreaks.advice import Call, Option, say
from tsbreaks.errors import TsbreaksError, check_between, check_choice
from tsbreaks.estimation import statistics
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.interventions import NOT_CONVERGED, Responses
from tsbreaks.estimation.noise.arima import arima, read_order, responses_of
from tsbreaks.estimation.noise.auto import automatic, refuse_feedback
from tsbreaks.estimation.noise.weighing import noise_model
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.testable import check_consecutive
from tsbreaks.numerics.arma import Order
from tsbreaks.numerics.likelihood import Maximum
from tsbreaks.numerics.linalg import Array, orthonormal, residualize
from tsbreaks.numerics.outliers import effects
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, fixed, notes, number
from tsbreaks.report.contract import Result
from tsbreaks.report.summary import Summary
from tsbreaks.report.words import design_notes

Fitted = TypeVar("Fitted")
# Where two kinds give the same column, the earlier is reported.
KINDS = ("additive", "level", "transient", "innovational")
MIN_DF_RESID = 15
_TITLES = {"level": "level shift", "transient": "transient change"}
SEARCHED = (
    "The outliers' dates were found by a search, so their terms have no p-values or intervals, and "
    "tests on this formula do not allow for it."
)


class Outlier(NamedTuple):
    """``start`` is the position, from 0, of the first observation affected."""

    start: int
    kind: str
    term: str


@dataclass(frozen=True, eq=False, repr=False)
class Outliers(Result, Generic[Fitted]):
    """What `Fit.find_outliers` found.

    Attributes
    ----------
    formula : str
        The formula with a term for each outlier.
    errors : tuple
        The orders of the noise, to be passed as ``errors=`` with that formula.
    fit : Fit
        That formula, fitted with that noise.
    critical : float
        The size that each outlier's z ratio exceeds.
    notes : tuple of str

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> found = tsb.fit("flow ~ 1", tsb.datasets.load("nile"), errors=(1, 0, 0)).find_outliers()
    >>> found.to_frame()[["date", "start", "kind", "effect"]].round({"effect": 1})
       date start   kind  effect
    0  1898  1899  level  -249.1
    """

    _answer = ("formula", "errors", "dates")

    formula: str
    errors: tuple[int, ...]
    fit: Fitted
    critical: float
    notes: tuple[str, ...]
    _found: tuple[Outlier, ...]
    _estimate: Estimate
    _design: Design

    @property
    def dates(self) -> tuple[Any, ...]:
        """The date of each, as its term in `formula` has it."""
        return tuple(self.to_frame()["date"])

    def to_frame(self) -> pd.DataFrame:
        """Each outlier's ``date``, ``start``, ``kind``, ``effect``, ``se``, ``z``, ``term``.

        ``start`` is the first period affected. So is ``date``, except that a level shift is
        dated, like any break, by the last period before it.
        """
        dates, terms = self._design.calendar.index, [outlier.term for outlier in self._found]
        estimate = self._estimate
        at = [estimate.names.index(term) for term in terms]
        return pd.DataFrame(
            {
                "date": dates[[o.start - (o.kind == "level") for o in self._found]],
                "start": dates[[outlier.start for outlier in self._found]],
                "kind": [outlier.kind for outlier in self._found],
                "effect": estimate.params[at],
                "se": estimate.bse[at],
                "z": statistics.t_ratios(estimate)[at],
                "term": terms,
            }
        )

    def summary(self) -> Summary:
        """The outliers by date, and the formula that includes them."""
        calendar, frame = self._design.calendar, self.to_frame()
        about = [*words.heading(self._design), ("Errors", str(Order(*self.errors)))]
        blocks: list[Block] = [Fields([*about, ("Critical value", fixed(self.critical))])]
        rows: list[list[Cell]] = [
            [
                (calendar.boundary if kind == "level" else calendar.label)(start),
                _TITLES.get(kind, kind),
                *(number(row.effect), number(row.se), fixed(row.z)),
            ]
            for (start, kind, _), row in zip(self._found, frame.itertuples(), strict=True)
        ]
        if rows:
            blocks.append(Table(["Date", "Kind", "Effect", "Std. error", "z"], rows, labels=2))
            blocks.append(Fields([("With them", self.formula), ("errors=", str(self.errors))]))
        else:
            blocks.append(Paragraph("No outlier was found.", "Conclusion"))
        return Summary(f"Outliers: {self._design.response}", [*blocks, *notes(self.notes)])


class _State(NamedTuple):
    found: tuple[Outlier, ...]
    responses: Responses
    best: Maximum

    @property
    def llf(self) -> float:
        likelihood, _, scale = self.responses.standardised
        return float(self.best.llf - likelihood.nobs * np.log(scale))


@dataclass
class _Search:
    design: Design
    order: Order
    kinds: list[str]
    decay: float
    given: float | None
    loud: Array

    def __post_init__(self) -> None:
        responses = responses_of(self.design, self.order)
        self.nobs = self.design.nobs - self.order.lost
        self.df = self.nobs - len(responses.kept) - len(responses.shape_names) - 1
        if self.df < MIN_DF_RESID:
            raise TsbreaksError(
                "With this formula and noise, {} needs at least {} observations; there are {}.",
                Call("find_outliers"),
                self.design.nobs - self.df + MIN_DF_RESID,
                self.design.nobs,
            )
        self.most = min(limits.OUTLIERS, self.df // 5)
        # Bonferroni's 5% bound, for a z ratio whose variance is divided by T.
        t = -scipy.special.stdtrit(self.df, 0.025 / (self.nobs * len(self.kinds)))
        self.critical = self.given or float(t * np.sqrt(self.nobs / self.df))
        self.clean = _State((), responses, responses.standardised[0].maximise())
        self.full = False
        self.sigma = float(np.sqrt(np.mean(self.loud**2))) or 1.0

    def excess(self, start: int, sigma: float) -> float:
        """How many times ``sigma`` the shocks are at this date, if they are larger."""
        return max(float(self.loud[start]) / sigma, 1.0)

    def with_terms(self, found: tuple[Outlier, ...]) -> Design:
        if not found:
            return self.design
        design, terms = self.design, tuple(outlier.term for outlier in found)
        formula, notes = design.formula.plus(*terms), (*design.notes, SEARCHED)
        return replace(design, formula=formula, notes=notes, outliers_found=terms)

    def state(self, found: tuple[Outlier, ...], near: _State) -> _State | None:
        """Re-estimate everything. None if the terms cannot stand together."""
        try:
            design = self.with_terms(found)
            design.check()
            responses = Responses(design, self.order)
            if len(responses.kept) < len(self.clean.responses.kept) + len(found):
                return None
        except TsbreaksError:
            return None
        likelihood = responses.standardised[0]
        starts = [near.best.point, likelihood.starts()[0]]
        return _State(tuple(sorted(found)), responses, likelihood.maximise(starts, polish=False))

    def outlier(self, kind: str, start: int) -> Outlier:
        date = self.design.calendar.spelling(start + (kind != "level"))
        option = {"additive": "", "transient": f", decay={self.decay!r}"}.get(kind, f", {kind}")
        return Outlier(start, kind, f"{'break' if kind == 'level' else 'pulse'}({date}{option})")

    def candidates(self, state: _State) -> Iterator[tuple[_State, float]]:
        """The best date of each kind, refitted, with its z ratio on a robust scale."""
        shape, nobs = state.best.shape, self.design.nobs
        rows, process = (
            state.responses.standardised[0].whitened(shape)[0],
            self.order.process(shape),
        )
        basis = orthonormal(rows[1:])
        e = residualize(rows[:1], basis)[0]
        # The median keeps several outliers from hiding each other; the floor is for ties.
        sigma = max(1.4826 * np.median(np.abs(e - np.median(e))), 0.3 * np.sqrt(np.mean(e**2)))
        unit = state.responses.standardised[2]
        free = np.setdiff1d(np.arange(nobs), [outlier.start for outlier in state.found])
        for kind in self.kinds:
            rate = {"additive": 0.0, "level": 1.0}.get(kind, self.decay)
            response = process.psi(nobs) if kind == "innovational" else rate ** np.arange(nobs)
            starts, sizes = effects(response, e, basis, process, free[free >= (kind == "level")])
            sizes = sizes / np.maximum(self.loud[starts] / (unit * sigma), 1)
            ranks = np.argsort(-sizes.round(9), kind="stable")[:3]
            for start, size in zip(starts[ranks].tolist(), sizes[ranks], strict=True):
                # A refit raises a level shift's ratio a good deal, but not without bound.
                if size / sigma < (0.4 if kind == "level" else 0.75) * self.critical:
                    break
                if larger := self.state((*state.found, self.outlier(kind, start)), state):
                    yield larger, size / sigma
                    break

    def add(self, state: _State) -> _State | None:
        """The likeliest further outlier, if any is large enough."""
        best, enough = None, False
        for larger, ratio in self.candidates(state):
            # The likelihood ratio, on the scale of a z ratio.
            gain = self.nobs * np.expm1(min(2 * (larger.llf - state.llf) / self.nobs, 50))
            (new,) = set(larger.found) - set(state.found)
            gain /= self.excess(new.start, self.sigma) ** 2
            enough |= bool(gain > self.critical**2 or ratio > self.critical)
            if best is None or larger.llf > best.llf + 1e-3:
                best = larger
        return best if enough else None

    def revise(self, state: _State) -> _State:
        """Choose each outlier's kind and date again, now that the others are in the model."""
        for outlier in state.found if len(state.found) > 1 else ():
            if rest := self.state(tuple(o for o in state.found if o != outlier), state):
                for other, _ in self.candidates(rest):
                    if other.llf > state.llf + 1e-2:
                        state = other
        return state

    def run(self) -> tuple[Outlier, ...]:
        try:
            return self._add_and_drop()
        except TsbreaksError as error:
            raise TsbreaksError(
                "With the outliers found so far, the model cannot be fitted. {} Look at the "
                "series, and write its exceptions as pulse() or break() terms.",
                error,
            ) from None

    def _add_and_drop(self) -> tuple[Outlier, ...]:
        state = self.clean
        while not self.full and (larger := self.add(state)):
            state, self.full = larger, len(larger.found) == self.most
        state = self.revise(state)
        while state.found:
            estimate = arima(state.responses)
            ratios = dict(zip(estimate.names, np.abs(statistics.t_ratios(estimate)), strict=True))
            sigma = estimate.noise.sigma
            local = {o: ratios[o.term] / self.excess(o.start, sigma) for o in state.found}
            weakest = min(local, key=local.__getitem__)
            if local[weakest] > self.critical:
                break
            state = self.state(tuple(o for o in state.found if o != weakest), state) or self.clean
        return state.found


def find_outliers(
    estimate: Estimate,
    refit: Callable[[Design, tuple[int, ...]], tuple[Fitted, Estimate]],
    kinds: Any,
    critical: Any,
    decay: Any,
    errors: Any,
) -> Outliers[Fitted]:
    """Chen and Liu (1993), with every candidate judged by the exact likelihood."""
    design, decay = estimate.design, check_between("decay", decay, 0, 1)
    named = KINDS if kinds is None else kinds if isinstance(kinds, (list, tuple, set)) else [kinds]
    chosen = {check_choice("kind", kind, KINDS) for kind in named or [named]}
    kinds = [kind for kind in KINDS if kind in chosen]
    critical = None if critical is None else check_between("critical", critical, 2, 1000)
    check_consecutive(design)
    named_noise = errors if isinstance(errors, str) else None
    auto = named_noise == "auto"
    if named_noise == "local-level":
        errors = (0, 1, 1)
    order = _likeliest(design) if auto else read_order(errors)
    loud = _loud_spells(design) if auto else np.zeros(design.nobs)
    search = _Search(design, order, kinds, decay, critical, loud)
    found = search.run()
    # Outliers distort the choice of orders, so choose again with them in the model.
    if auto and found and (again := _orders_with(search.with_terms(found), order)) != order:
        search = _Search(design, again, kinds, decay, critical, loud)
        found = search.run()
    fit, final = refit(search.with_terms(found), search.order.spelled)
    cautions = [*design_notes(design), *_cautions(search, found, final)]
    if auto:
        cautions.append(
            say("The noise is the likeliest of those that {} weighs.", Option("errors", "auto"))
        )
    return Outliers(
        final.design.formula.text,
        search.order.spelled,
        fit,
        search.critical,
        tuple(cautions),
        found,
        final,
        design,
    )


def _likeliest(design: Design) -> Order:
    refuse_feedback(design, "auto")
    order = noise_model(design, asked=True).order
    if order.d and design.formula.estimated:
        raise TsbreaksError(
            "The noise most likely has a unit root, and then this search takes no estimated break "
            "date. Give the date, or leave the term out: the search finds level shifts itself."
        )
    return order


def _loud_spells(design: Design) -> Array:
    """The shocks' s.d. at each date, if it changes; else zeros. Medians let no outlier raise it."""
    cuts = noise_model(design, asked=True).spells.cuts
    if not cuts:
        return np.zeros(design.nobs)
    sizes = np.abs(statistics.shocks(automatic(design)))
    spells = np.split(np.pad(sizes, (design.nobs - len(sizes), 0), "edge"), cuts)
    return np.concatenate([np.full(len(spell), 1.4826 * np.median(spell)) for spell in spells])


def _orders_with(design: Design, otherwise: Order) -> Order:
    try:
        return _likeliest(design)
    except TsbreaksError:  # The outliers' terms may leave too few observations to choose from.
        return otherwise


def _cautions(search: _Search, found: tuple[Outlier, ...], estimate: Estimate) -> list[str]:
    cautions = [SEARCHED] if found else []
    if not estimate.noise.converged:
        cautions.append(NOT_CONVERGED)
    if search.loud.any():
        cautions.append(
            "The shocks' variance changes, so outliers must be larger where it is high."
        )
    if search.full:
        cautions.append(
            f"The search stopped at {search.most} candidates, the limit for this sample. So many "
            "suggest a wrong model, or shocks with heavy tails."
        )
    if any(outlier.start == search.design.nobs - 1 for outlier in found):
        cautions.append(
            "At the last observation all kinds look alike, though they imply different forecasts."
        )
    if not search.loud.any() and statistics.residual_tests(estimate)["autocorrelation"][2] < 0.01:
        cautions.append(
            say(
                "The residuals are autocorrelated, which makes false outliers likely. Add "
                "seasonal() to the formula, or try other orders in {}.",
                Option("errors"),
            )
        )
    return cautions
