"""A formula on a sample: the matrix, and what each test needs to know about it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsbreaks.data.calendar import Calendar
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.formula.choice import Choice
from tsbreaks.formula.columns import Block, Column, ColumnBuilder, term_name
from tsbreaks.formula.factors import CurvedTrend, Factor, Variable
from tsbreaks.formula.parser import Formula, Term
from tsbreaks.formula.sample import Sample
from tsbreaks.numerics.breaks.scan import Breaking
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.exact import exact_relation
from tsbreaks.numerics.linalg import Array, Factored, orthonormal, residualize, spans

TRIM = 0.15


@dataclass(frozen=True, eq=False)
class Design:
    """The regressors of a formula, one row of ``matrix`` each.

    Attributes
    ----------
    cuts
        The positions of the estimated breaks. Until they are set, those breaks have no columns.
    trim
        The shortest regime of a search, as a share of the sample.
    decays
        The values of the ``decay=?`` factors.
    outliers_found
        The terms that a search for outliers added.
    gls_trim
        If the dates allow for persistent noise: the shortest regime, and the shortest last one.
    search
        What ``?`` or ``maybe()`` chose.
    """

    formula: Formula
    sample: Sample
    cuts: tuple[int, ...] = ()
    trim: float = TRIM
    decays: Mapping[Factor, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    outliers_found: tuple[str, ...] = ()
    gls_trim: tuple[float, float] | None = None
    search: Choice | None = None

    def _builder(self) -> ColumnBuilder:
        sample = self.sample
        return ColumnBuilder(
            self.formula, sample, sample.calendar, sample.values, self.cuts, self.decays
        )

    @cached_property
    def _built(self) -> tuple[tuple[Column, ...], Array]:
        return _stacked(self._builder().build(), self.nobs)

    @property
    def columns(self) -> tuple[Column, ...]:
        return self._built[0]

    @property
    def matrix(self) -> Array:
        return self._built[1]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def y(self) -> Array:
        return self.sample.y

    @property
    def nobs(self) -> int:
        return len(self.sample.y)

    @property
    def calendar(self) -> Calendar:
        return self.sample.calendar

    @property
    def response(self) -> str:
        assert self.formula.response is not None
        return self.formula.response.source.text

    @cached_property
    def factored(self) -> Factored:
        return Factored(self.matrix)

    @cached_property
    def basis(self) -> Array:
        matrix = self.matrix
        if 0 < len(matrix) <= self.nobs and not self.factored.collinear_rows:
            return self.factored.basis
        if self.formula.intercept:  # Centring keeps a regressor far from zero apart from it.
            matrix = np.vstack([matrix[:1], matrix[1:] - matrix[1:].mean(axis=1, keepdims=True)])
        return orthonormal(matrix)

    @property
    def residuals(self) -> Array:
        """Those of least squares."""
        return residualize(self.y[None], self.basis)[0]

    @cached_property
    def has_constant(self) -> bool:
        """Whether the columns span a constant, as a full set of seasonals does."""
        return self.formula.intercept or spans(self.basis, np.ones((1, self.nobs)))

    @property
    def regressors(self) -> list[Variable]:
        """The data factors that tests take to be integrated."""
        return [f for f in self.formula.factors(Variable) if self.sample.role(f) == "regressor"]

    @property
    def break_cuts(self) -> tuple[int, ...]:
        """The positions of all breaks, known and estimated."""
        return tuple(sorted({cut for column in self.columns for cut in column.cuts}))

    @property
    def found_dates(self) -> int:
        """How many dates were estimated or searched for."""
        found = {event.start for event in self.search.dated} if self.search else ()
        return len(self.cuts) + len(found)

    @property
    def rests_on_search(self) -> bool:
        """Whether a search chose terms that tests may not take as known."""
        return self.search is not None and self.search.binding

    def dates(self, cuts: Iterable[int]) -> tuple[Any, ...]:
        return tuple(self.calendar.index[int(tau) - 1] for tau in cuts)

    @cached_property
    def known(self) -> Design:
        """The design without the columns of its estimated breaks."""
        return replace(self, cuts=()) if self.cuts else self

    def at(self, cuts: Iterable[int], notes: tuple[str, ...]) -> Design:
        """The design with its estimated breaks at these positions."""
        dated = replace(self, cuts=tuple(cuts), notes=notes)
        if not self.cuts:  # What does not depend on the dates is not built again.
            dated.__dict__.update(known=self, moving=self.moving)
        return dated

    def with_formula(self, formula: Formula) -> Design:
        """Other terms on the same sample. They may use only data terms that it holds."""
        search = self.search and self.search.within(formula)
        return Design(formula, self.sample, trim=self.trim, decays=self.decays, search=search)

    def as_relation(self, mixed: bool = False) -> Design:
        """The design for a method that relates series, which may count differences among them.

        It does if it allows ``mixed`` orders of integration, or if there are no other series.
        """
        if not self.sample.changes or (self.regressors and not mixed):
            return self
        return replace(self, sample=replace(self.sample, changes=frozenset()))

    def with_response(self, y: Array) -> Design:
        """The same terms for another series, with its breaks still to be estimated."""
        other = replace(self, sample=replace(self.sample, y=y, rounding=0.0), cuts=())
        other.__dict__.update(_built=self.known._built)
        return other

    def extended(self, calendar: Calendar, values: Mapping[Variable, Array]) -> Array:
        """The matrix on a calendar that starts with the sample's and goes on."""
        builder = ColumnBuilder(self.formula, self.sample, calendar, values, self.cuts, self.decays)
        matrix = _stacked(builder.build(), len(calendar))[1]
        same = len(matrix) == len(self.matrix) and np.allclose(matrix[:, : self.nobs], self.matrix)
        if not same:
            raise TsbreaksError(
                "The new dates do not follow the sample's days and hours, so its seasons do not "
                "apply to them. Leave those rows out."
            )
        return matrix

    @cached_property
    def deterministics(self) -> Deterministics:
        """Every column but those of the regressors."""
        keep = [i for i, column in enumerate(self.columns) if column.kind != "regressor"]
        columns = [self.columns[i] for i in keep]
        matrix = self.matrix if len(keep) == len(self.columns) else self.matrix[keep]
        kinds = [column.kind for column in columns]
        if not self.formula.intercept:
            matrix, kinds = _with_explicit_intercept(matrix, kinds)
        elif self.formula.factors(CurvedTrend):
            matrix, kinds = _with_explicit_trend(matrix, kinds, columns)
        shifts = {cut for column in columns if "level" in column.parts for cut in column.cuts}
        outliers = tuple(column.span for column in columns if column.span)
        terms = Deterministics(matrix, tuple(kinds), tuple(sorted(shifts)), outliers)
        if matrix is self.matrix and "factored" in self.__dict__:
            terms.__dict__["basis"] = self.basis
        return terms

    @cached_property
    def moving(self) -> tuple[tuple[Column, ...], Breaking]:
        """What changes at each estimated date: the columns that step, and whether the slope."""
        builder, factor = self._builder(), self.formula.estimated
        assert factor is not None
        block: Block = []
        ramp = False
        for term, full in builder.codings():
            if factor not in term:
                continue
            parts = builder.break_parts(factor, len(term) == 1)
            if "slope" in parts and len(term) > 1:
                raise factor.source.error("Only the step of an estimated break can interact.")
            ramp |= "slope" in parts
            if "level" in parts:
                block += builder.term(term, tuple(f for f in term if f != factor), full)
        columns, steps = _stacked(block, self.nobs)
        if any(not column.parts for column in columns):  # Beside a level shift, means are free.
            steps -= steps.mean(axis=1, keepdims=True) * [[bool(c.parts)] for c in columns]
        return columns, Breaking(steps, ramp)

    def positions(self, terms: Any) -> list[int]:
        """The columns that a term's or a column's name, or a list of them, refers to."""
        wanted = [terms] if isinstance(terms, str) or not isinstance(terms, Iterable) else terms
        found: set[int] = set()
        for name in wanted:
            bare = "intercept" if name == "1" else "".join(str(name).split())
            matches = {
                i
                for i, column in enumerate(self.columns)
                if bare in ("".join(text.split()) for text in (column.name, term_name(column)))
                or (bare == "intercept" and not column.parts)
            }
            if not matches:
                known = list(dict.fromkeys(map(term_name, self.columns)))
                raise TsbreaksError(
                    f"{name!r} is not a term of the formula.{did_you_mean(name, known)} "
                    f"Its terms are {listing(known, 12)}. Name one of those, or add it."
                )
            found |= matches
        if not found:
            raise TsbreaksError("terms= must name at least one term.")
        return sorted(found)

    def identity_among(self, response: bool = False) -> list[int]:
        """The regressors that are collinear but for being held in single precision.

        With the ``response`` among them, that has the position after the last column.
        """
        roundings: dict[Term, float] = {(f,): ss for f, ss in self.sample.roundings.items()}
        coarse = [i for i, column in enumerate(self.columns) if column.term in roundings]
        if not coarse:
            return []
        rows, errors = self.matrix[coarse], [roundings[self.columns[i].term] for i in coarse]
        basis = orthonormal(np.delete(self.matrix, coarse, axis=0))
        if response:
            rows, errors = np.vstack([rows, self.y]), [*errors, self.sample.rounding]
        places = [*coarse, len(self.columns)]
        return [places[i] for i in exact_relation(rows, np.array(errors), basis)]

    def check(self) -> None:
        """Refuse a design whose coefficients cannot be told apart."""
        width = len(self.columns)
        if self.nobs < width + 2:
            raise TsbreaksError(
                f"This formula needs at least {width + 2} observations, two more than its "
                f"coefficients; there are {self.nobs}."
            )
        redundant = (self.factored.collinear_rows or self.identity_among()) if width else []
        involved = [self.columns[i] for i in redundant]
        terms = list(dict.fromkeys(map(term_name, involved)))
        if len(involved) == 1 and not self.matrix[redundant[0]].any():
            raise TsbreaksError(f"{involved[0].name} is zero throughout the sample. Remove it.")
        if involved:
            short = " A break may leave a regime too short for its terms."
            raise TsbreaksError(
                f"These terms are collinear, so their effects cannot be told apart: "
                f"{listing(terms, 10)}. Remove one.{short * any(c.cuts for c in involved)}"
            )
        if len(set(self.names)) < width:
            raise TsbreaksError(f"Two columns share a name: {listing(self.names, 12)}.")


def _stacked(block: Block, nobs: int) -> tuple[tuple[Column, ...], Array]:
    matrix = np.array([values for _, values in block], dtype=float).reshape(len(block), nobs)
    return tuple(column for column, _ in block), matrix


def _with_explicit_intercept(matrix: Array, kinds: list[str]) -> tuple[Array, list[str]]:
    """Rewrite a full set of seasonal dummies as an intercept and effects that sum to zero."""
    seasonal = [i for i, kind in enumerate(kinds) if kind == "seasonal"]
    if not seasonal or not spans(orthonormal(matrix[seasonal]), np.ones((1, matrix.shape[1]))):
        return matrix, kinds
    matrix = matrix.copy()
    matrix[seasonal] -= matrix[seasonal].mean(axis=1, keepdims=True)
    return np.vstack([np.ones(matrix.shape[1]), matrix]), ["intercept", *kinds]


def _with_explicit_trend(
    matrix: Array, kinds: list[str], columns: list[Column]
) -> tuple[Array, list[str]]:
    """Rewrite a curve of time as a straight line and bends, so that tests see that it trends."""
    alone = [i for i, column in enumerate(columns) if len(column.term) == 1]
    curve = [i for i in alone if isinstance(columns[i].term[0], CurvedTrend)]
    if not curve:
        return matrix, kinds
    time = np.arange(1.0, matrix.shape[1] + 1)
    weights = np.linalg.lstsq(matrix[[0, *curve]].T, time, rcond=None)[0][1:]
    line = curve[int(np.abs(weights).argmax())]
    matrix = matrix.copy()
    matrix[line] = time
    return matrix, [*kinds[:line], "trend", *kinds[line + 1 :]]
