"""Box and Tiao's responses: columns whose shape is estimated, and their long-run effects."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.break_dates import date_breaks
from tsbreaks.estimation.estimate import Estimate, check_noise
from tsbreaks.estimation.feedback import feeds_back
from tsbreaks.estimation.ols import ols
from tsbreaks.formula.columns import Column
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import ESTIMATED, Break, Factor, Pulse
from tsbreaks.numerics.arma import Order, delayed, difference, divide
from tsbreaks.numerics.likelihood import MOST_DECAY, Likelihood
from tsbreaks.numerics.linalg import Array, collinear_rows, dot, extend, least_squares
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report.blocks import Block, Cell, Table, number, percent

NOT_CONVERGED = (
    "The search for the maximum likelihood did not converge, so none of these numbers can be "
    "relied on. Fit a smaller model."
)


def free_decays(design: Design) -> list[Factor]:
    factors = design.formula.factors(Factor)
    return [f for f in factors if isinstance(f, (Break, Pulse)) and f.decay == ESTIMATED]


def innovational(design: Design) -> list[Pulse]:
    return [factor for factor in design.formula.factors(Pulse) if factor.innovational]


@dataclass(frozen=True, eq=False)
class Responses:
    """A design's columns as a function of the shape: ARMA coefficients, then free decays."""

    design: Design
    order: Order

    @cached_property
    def free(self) -> list[Factor]:
        free = free_decays(self.design)
        if len(free) > limits.DECAYS:
            raise TsbreaksError(
                f"At most {limits.DECAYS} decays can be estimated, the limit. State some, as in "
                "decay=0.7."
            )
        return free

    @cached_property
    def shocks(self) -> list[int]:
        """The columns of the innovational pulses."""
        pulses, columns = innovational(self.design), self.design.columns
        for term in self.design.formula.terms:
            if len(term) > 1 and (inside := [f for f in term if f in pulses]):
                raise inside[0].source.error("An innovational pulse cannot interact. Add it alone.")
        return [i for i, c in enumerate(columns) if c.term and c.term[0] in pulses]

    @property
    def shape_names(self) -> list[str]:
        return [*self.order.names, *(f"{factor.text}[decay]" for factor in self.free)]

    def at(self, shape: Array) -> Design:
        if not self.free:
            return self.design
        rates = shape[self.order.size :].tolist()
        return replace(self.design, decays=dict(zip(self.free, rates, strict=True)))

    def through_noise(self, matrix: Array, shape: Array) -> Array:
        """Give each innovational pulse the psi weights as its response."""
        if self.shocks:
            psi = self.order.process(shape).psi(matrix.shape[1])
            matrix = matrix.copy()
            matrix[self.shocks] = delayed(psi, matrix[self.shocks].argmax(axis=1))
        return matrix

    def matrix(self, shape: Array) -> Array:
        return self.through_noise(self.at(shape).matrix, shape)

    @cached_property
    def generic(self) -> Array:
        """A shape at which nothing is collinear by accident."""
        partials = np.where(self.order.autoregressive, 0.37, -0.23)
        return np.append(
            self.order.from_partials(partials), np.linspace(0.53, 0.61, len(self.free))
        )

    def identified(self, matrix: Array) -> list[int]:
        """The rows that differencing leaves, and leaves distinct from those before them."""
        if not self.order.lost:
            return list(range(len(matrix)))
        changes = difference(matrix, self.order.process(self.generic).delta)
        kept, basis = [], np.empty((0, changes.shape[1]))
        for i in np.flatnonzero(dot(changes, changes) > 1e-26 * dot(matrix, matrix)).tolist():
            if len(new := extend(basis, changes[i : i + 1])):
                kept.append(i)
                basis = np.vstack([basis, new])
        return kept

    @cached_property
    def kept(self) -> list[int]:
        return self.identified(self.matrix(self.generic))

    @cached_property
    def standardised(self) -> tuple[Likelihood, Array, float]:
        """The likelihood of ``(y - offset @ columns) / scale``, with that offset and scale.

        The search then sees the same numbers whatever the level and units of the series.
        """
        design, kept = self.design, self.kept
        shaped = {*self.free, *innovational(design)}
        steady = [j for j, i in enumerate(kept) if not shaped & set(design.columns[i].term)]
        matrix, delta = self.matrix(self.generic)[kept], self.order.process(self.generic).delta
        fit = least_squares(difference(matrix[steady], delta), difference(design.y, delta))
        rss = float(dot(fit.residuals, fit.residuals))
        check_noise(design, fit.residuals)
        offset, scale = np.zeros(len(kept)), float(np.sqrt(rss / len(fit.residuals)))
        offset[steady] = fit.coefficients
        # Any series with these differences will do, and this one is free of the level.
        from_rest = np.append(np.zeros(self.order.lost), fit.residuals / scale)
        y = divide(from_rest, delta)

        def columns(shape: Array) -> Array:
            return self.matrix(shape)[kept] if shaped else matrix

        return Likelihood(y, columns, self.order, len(self.free)), offset, scale


def with_decays(design: Design) -> tuple[Design, bool]:
    """Least-squares decays, in turn with any estimated dates, and whether the search settled."""
    for _ in range(10):
        responses = Responses(design, Order())
        best = responses.standardised[0].maximise()
        design = responses.at(best.shape)
        dated = date_breaks(replace(design, cuts=())) if design.formula.estimated else design
        if dated.cuts == design.cuts:
            return design, best.converged
        design = dated
    return design, False


def decay_slopes(responses: Responses, shape: Array, coefficients: Array) -> Array:
    """How the fitted values move with each decay. Refuses one that the data cannot tell."""
    kept, order = responses.kept, responses.order
    moves = 1e-5 * np.eye(len(shape))[order.size :]
    slopes = np.array(
        [
            coefficients @ (responses.matrix(shape + m) - responses.matrix(shape - m))[kept] / 2e-5
            for m in moves
        ]
    )
    rows = difference(
        np.vstack([responses.matrix(shape)[kept], slopes]), order.process(shape).delta
    )
    if involved := collinear_rows(rows):
        factor = responses.free[max(involved[-1] - len(kept), 0)]
        raise factor.source.error(
            "The data cannot tell this decay: too few observations follow it, or other terms "
            "take its place. State it, as in decay=0.7."
        )
    return slopes


def nonlinear_least_squares(design: Design, hac: LongRunVariance | None, hc1: bool) -> Estimate:
    """Least squares with ``decay=?``. The covariance is that of the linearised regression."""
    needed = len(design.columns) + len(free_decays(design)) + 2
    if design.nobs < needed:
        raise TsbreaksError(
            f"With its decays the formula needs at least {needed} observations; there are "
            f"{design.nobs}."
        )
    design, converged = with_decays(design)
    responses = Responses(design, Order())
    shape = np.array([design.decays[factor] for factor in responses.free])
    slopes = decay_slopes(responses, shape, design.factored.fit(design.y).coefficients)
    plain, linearised = ols(design), replace(design)
    columns = (*design.columns, *map(Column, responses.shape_names))
    linearised.__dict__.update(_built=(columns, np.vstack([design.matrix, slopes])))
    return replace(
        ols(linearised, hac, hc1),
        title="Nonlinear least squares",
        design=design,
        params=np.append(plain.params, shape),
        resid=plain.resid,
        llf=plain.llf,
        notes=[] if converged else [NOT_CONVERGED],
    )


def with_effects(estimate: Estimate) -> Estimate:
    """Add the table of interventions and its cautions, if the formula has a dynamic one."""
    design = estimate.design
    factors = design.formula.factors(Factor)
    if not any(getattr(f, "decay", None) or getattr(f, "innovational", None) for f in factors):
        return estimate
    cautions = _decay_cautions(design)
    if feeds_back(design):
        cautions.append(
            say(
                "No long-run effects are shown, since the response also enters the right-hand "
                "side. Model its dynamics with {} instead.",
                Option("errors"),
            )
        )
    tables = [] if feeds_back(design) else _effects_table(estimate)
    return replace(estimate, tables=[*tables, *estimate.tables], notes=[*estimate.notes, *cautions])


def _decay_cautions(design: Design) -> list[str]:
    found = []
    for factor, rate in design.decays.items():
        if not 1e-3 < rate < MOST_DECAY - 1e-3:
            lasting = "a level break" if isinstance(factor, Pulse) else "a slope break"
            found.append(
                f"The decay of {factor.text} is at the edge of its range, 0 to {MOST_DECAY}, "
                "where standard errors are not valid. "
                + ("Leave decay= out." if rate < 0.5 else f"The effect looks like {lasting}.")
            )
    if design.decays:
        found.append(
            "With no effect there is no decay to estimate, so the p-value of a term with decay=? "
            "is too small. To test for an effect, state the decay."
        )
    return found


def _effects_table(estimate: Estimate) -> list[Block]:
    design = estimate.design
    assert design.formula.response is not None
    base, terms = design.formula.response.log_base, [column.term for column in design.columns]
    rows: list[list[Cell]] = []
    for column in design.columns:
        factor = column.term[0] if len(column.term) == 1 else None
        if not isinstance(factor, (Break, Pulse)) or column.name not in estimate.names:
            continue
        if terms.count(column.term) > 1 or "slope" in column.parts:
            continue
        if any(factor in term for term in terms if len(term) > 1):
            continue
        measure, gain, slopes = _response(estimate, factor)
        if any("slope" in other.parts and other.cuts == column.cuts for other in design.columns):
            measure = "no limit"
        at = estimate.names.index(column.name)
        gradient = estimate.params[at] * slopes
        gradient[at] = gain
        value, error = estimate.params[at] * gain, np.linalg.norm(gradient @ estimate.root)
        cells: list[Cell] = [number(value), number(float(error))]
        if measure == "total":
            cells = [number(0), "", "", *cells]
        elif measure == "long run":
            with np.errstate(over="ignore"):
                cells += [percent(np.expm1(value * np.log(base))) if base else "", "", ""]
        else:
            cells = [measure, "", "", "", ""]
        rows.append([column.name, *cells])
    headers = ["Intervention", "Long run", "Std. error", "Change", "Total", "Its error"]
    used = [j for j in range(len(headers)) if any(row[j] != "" for row in rows)]
    table = Table([headers[j] for j in used], [[row[j] for j in used] for row in rows])
    return [table] if rows else []


def _response(estimate: Estimate, factor: Break | Pulse) -> tuple[str, float, Array]:
    """What is measured, that as a multiple of the coefficient, and its gradient."""
    slopes = np.zeros(len(estimate.names))
    if isinstance(factor, Pulse) and factor.innovational:
        order, coefficients = estimate.noise._order, estimate.noise._coefficients
        if order.D or order.d > 1:
            return "no limit", np.nan, slopes
        # The gain θ(1)/φ(1) is a product of four factors, each linear in its coefficients.
        blocks = list(zip(order.split(coefficients), (-1, 1, -1, 1), strict=True))
        values = np.array([(1 + sign * block.sum()) ** sign for block, sign in blocks])
        for i, ((_, sign), names) in enumerate(
            zip(blocks, order.split(np.array(order.names)), strict=True)
        ):
            slope = np.delete(values, i).prod() * (1 if sign > 0 else values[i] ** 2)
            slopes[[estimate.names.index(name) for name in names]] = slope
        return "long run" if order.d else "total", float(values.prod()), slopes
    rate = estimate.design.decays.get(factor, factor.decay or 0.0)
    gain = 1 / (1 - float(rate))
    if factor.decay == ESTIMATED:
        slopes[estimate.names.index(f"{factor.text}[decay]")] = gain**2
    if isinstance(factor, Pulse):
        return "total", gain, slopes
    return "long run", gain, slopes
