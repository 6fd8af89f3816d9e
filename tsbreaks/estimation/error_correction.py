"""The error-correction equation of an ARDL model (Pesaran and Shin 1999)."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.estimation.cases import SLOW, change_name
from tsbreaks.estimation.estimate import check_noise
from tsbreaks.formula.design import Design
from tsbreaks.formula.expression import Expression
from tsbreaks.formula.factors import Variable
from tsbreaks.formula.parser import Formula, term_text
from tsbreaks.formula.sample import Sample
from tsbreaks.nulls import coverage
from tsbreaks.nulls.experiment import SEED
from tsbreaks.numerics.ardl import EVENTS, ArdlOrders, ardl_rows, choose_orders, equation_terms
from tsbreaks.numerics.autoregression import recursion
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, Factored, LeastSquares, dot, independent, regressions
from tsbreaks.report.blocks import Cell


@dataclass(frozen=True, eq=False)
class ErrorCorrection:
    """The regression of Δy on the terms, and then on each series' level and changes."""

    design: Design
    plan: ArdlOrders

    @cached_property
    def _x(self) -> Array:
        return np.array([[self.design.sample.values[f] for f in self.design.regressors]])

    @cached_property
    def orders(self) -> ArdlOrders:
        return ArdlOrders(tuple(self.choices(self.design.y[None])[0].tolist()))

    @cached_property
    def _terms(self) -> list[int]:
        return [i for i, column in enumerate(self.design.columns) if column.kind != "regressor"]

    @cached_property
    def _changes(self) -> dict[str, Array]:
        """By name, those changes of the breaks, pulses and windows that add to the terms."""
        design, reach = self.design, max(self.orders.orders)
        kinds = tuple(design.columns[i].kind for i in self._terms)
        rows = equation_terms(Deterministics(design.matrix[self._terms], kinds), reach).columns
        events = [column.name for column in design.columns if column.kind in EVENTS]
        names = [change_name(name, lag) for name in events for lag in range(reach)]
        return {names[i - len(kinds)]: rows[i] for i in independent(rows) if i >= len(kinds)}

    @property
    def levels(self) -> Array:
        """Where the level of y, and of each regressor, stands among the columns."""
        return len(self._terms) + len(self._changes) + np.cumsum([0, *self.orders.sizes[:-1]])

    @cached_property
    def columns(self) -> Array:
        rows = ardl_rows(self.design.y[None], self._x, self.orders)[0, :-1]
        terms = self.design.matrix[self._terms, -rows.shape[1] :]
        columns = np.vstack([terms, *self._changes.values(), rows])
        for place, q in zip(self.levels[1:], self.orders.orders[1:], strict=True):
            if q:  # The textbook's level is the last period's.
                columns[place] -= columns[place + 1]
        return columns

    @property
    def names(self) -> list[str]:
        design, (p, *others) = self.design, self.orders.orders

        def changes(name: str, lags: range) -> list[str]:
            return [change_name(name, lag) for lag in lags]

        names = [*(design.names[i] for i in self._terms), *self._changes]
        names += [f"lag({design.response})", *changes(design.response, range(1, p))]
        for factor, q in zip(design.regressors, others, strict=True):
            names += [f"lag({factor.text})" if q else factor.text, *changes(factor.text, range(q))]
        return names

    @cached_property
    def fit(self) -> LeastSquares:
        """Its ``root`` is that of the classical covariance."""
        factored, nobs = Factored(self.columns), self.columns.shape[1]
        if involved := factored.collinear_rows:
            raise TsbreaksError(
                f"On the {nobs} rows that the lags leave, these are zero or collinear: "
                f"{listing(self.names[i] for i in involved)}. A break or pulse may lie too near "
                "the start."
            )
        fit = factored.fit(np.diff(self.design.y)[-nobs:])
        check_noise(self.design, fit.residuals)
        variance = dot(fit.residuals, fit.residuals) / (nobs - len(self.columns))
        return fit._replace(root=fit.root * np.sqrt(variance))

    @cached_property
    def equation(self) -> Design:
        """The same regression as a design of its own, whose columns are data.

        The regressors keep their values, as the model conditions on them. Tests find the lags of
        the response by their values, and rebuild those.
        """
        design, nobs = self.design, self.columns.shape[1]
        constant = int(design.formula.intercept)
        values = {
            _column(name): row
            for name, row in zip(self.names[constant:], self.columns[constant:], strict=True)
        }
        response = _column(f"diff({design.response})").expression
        text = f"{design.formula.text}, as ARDL{self.orders.orders} in error-correction form"
        formula = Formula(text, response, bool(constant), tuple((factor,) for factor in values))
        sample = Sample(
            design.calendar[-nobs:],
            design.sample.index[-nobs:],
            np.diff(design.y)[-nobs:],
            values,
            {},
            design.sample.notes,
            rounding=design.sample.rounding,
        )
        return Design(formula, sample, trim=design.trim)

    @property
    def rsquared(self) -> tuple[float, float]:
        """That of the changes, plain and adjusted."""
        e, change = self.fit.residuals, self.equation.y
        constant = self.design.has_constant
        total = change - change.mean() * constant
        left = dot(e, e) / dot(total, total)
        return float(1 - left), float(1 - left * (len(e) - constant) / (len(e) - len(self.columns)))

    @property
    def table(self) -> pd.DataFrame:
        errors = np.sqrt(dot(self.fit.root, self.fit.root))
        values = {
            "coefficient": self.fit.coefficients,
            "se": errors,
            "t": self.fit.coefficients / errors,
        }
        return pd.DataFrame(values, self.names)

    @property
    def adjustment(self) -> pd.Series:
        """π with its error, and the periods after which half of a disequilibrium is gone."""
        speed, error = self.table.iloc[self.levels[0], :2]
        half_life = np.log(0.5) / np.log(abs(1 + speed)) if 0 < abs(1 + speed) < 1 else np.nan
        values = {"coefficient": speed, "se": error, "half_life": half_life}
        return pd.Series(values, name="adjustment")

    @property
    def row(self) -> tuple[str, Cell]:
        rule, most = self.plan.rule, max(self.plan.orders)
        how = f"chosen by {rule.upper()} up to {most}" if rule else "fixed"
        return "Orders", f"ARDL{self.orders.orders}, {how}"

    @property
    def in_levels(self) -> str | None:
        """The same regression as a formula, unless losing rows to the lags would alter a term."""
        design, formula = self.design, self.design.formula
        if design.deterministics.has(*EVENTS, "smooth"):
            return None
        names = [design.response, *(factor.text for factor in design.regressors)]
        lags = zip(names, self.orders.orders, strict=True)
        added = [f"lag({name}, {j})" for name, most in lags for j in range(1, most + 1)]
        return formula.with_terms([*map(term_text, formula.terms), *added]).text

    @cached_property
    def _lasting(self) -> dict[str, int]:
        """By name, where the columns that have a long-run coefficient stand."""
        design = self.design
        places = dict(zip(self._terms, range(len(self._terms)), strict=True))
        regressors = [i for i in range(len(design.columns)) if i not in places]
        places |= dict(zip(regressors, self.levels[1:].tolist(), strict=True))
        lasting = (*SLOW, "fixed", "regressor")
        return {c.name: places[i] for i, c in enumerate(design.columns) if c.kind in lasting}

    def _in_the_long_run(self, coefficients: Array, root: Array) -> tuple[Array, Array]:
        """The coefficients over -π, and a root of their delta-method covariance; for a batch."""
        rows, own = list(self._lasting.values()), [self.levels[0]]
        params = -coefficients[..., rows] / coefficients[..., own]
        moves = root[..., rows, :] + params[..., None] * root[..., own, :]
        return params, -moves / coefficients[..., own, None]

    def long_run(self) -> tuple[list[str], Array, Array]:
        """The names, the long-run coefficients, and a root of their covariance."""
        return list(self._lasting), *self._in_the_long_run(self.fit.coefficients, self.fit.root)

    def estimates(self, y: Array) -> tuple[Array, Array]:
        """At these orders, for each row of ``y``: π and the long-run coefficients; their errors."""
        own, lags = self.levels[0], self.orders.orders[0]
        rows = ardl_rows(y, self._x, self.orders)
        columns = np.repeat(self.columns[None], len(y), axis=0)
        columns[:, own : own + lags] = rows[:, :lags]
        coefficients, root = regressions(columns, rows[:, -1])
        params, spread = self._in_the_long_run(coefficients, root)
        spread = np.hstack([root[:, [own]], spread])
        return np.hstack([coefficients[:, [own]], params]), np.sqrt(dot(spread, spread))

    def choices(self, y: Array) -> Array:
        """The orders that the plan gives each row of ``y``."""
        x, terms = self._x, self.design.deterministics
        if terms.has("intercept"):
            y, x = y - y.mean(axis=-1, keepdims=True), x - x.mean(axis=-1, keepdims=True)
        with np.errstate(all="ignore"):
            return choose_orders(y, x, terms, self.plan)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Series from this equation, whose residuals get random signs: shape (count, T)."""
        (coefficients, e, *_), own, lags = self.fit, self.levels[0], self.orders.orders[0]
        feedback = slice(own, own + lags)
        given = np.delete(coefficients, feedback) @ np.delete(self.columns, feedback, axis=0)
        shocks = e * np.sqrt(len(e) / (len(e) - len(self.columns)))
        inputs = given + shocks * rng.choice([-1, 1], (count, 1, len(e)))
        speed, *changes = coefficients[feedback]
        in_levels = np.diff([-1 - speed, *changes, 0])
        start = self.design.y[: -len(e)]
        y = recursion(in_levels[None], start[None, -lags:], inputs)[:, 0, lags:]
        return np.hstack([np.tile(start, (count, 1)), y])

    @cached_property
    def widening(self) -> Array:
        """By what the errors of π and of the long-run coefficients must grow to cover 95%.

        The series are drawn with a lag more of each variable than a criterion chose, and it chooses
        again in each. A lag that it wrongly dropped then biases the draws as it did the estimate.
        That lag was dropped for looking small, so the errors are also at least those of the wider
        model, with the distance between the two estimates added.
        """
        count, orders = 1 + len(self._lasting), self.orders.orders
        if self.design.nobs > coverage.LONG:
            return np.ones(count)
        if self.plan.rule:
            orders = tuple(np.minimum(np.add(orders, 1), self.plan.orders).tolist())
        ratios, least = np.full((coverage.DRAWS, count), np.nan), np.ones(count)
        with np.errstate(all="ignore"), suppress(TsbreaksError):
            source = ErrorCorrection(self.design, ArdlOrders(orders))
            y = source.draw(np.random.default_rng(SEED), coverage.DRAWS)
            (truth,), (wider,) = source.estimates(self.design.y[None])
            (own,), (usual,) = self.estimates(self.design.y[None])
            least = np.hypot(wider, own - truth) / usual
            chosen = self.choices(y)
            for each in np.unique(chosen, axis=0):
                which = (chosen == each).all(axis=1)
                model = ErrorCorrection(self.design, ArdlOrders(tuple(each.tolist())))
                values, errors = model.estimates(y[which])
                ratios[which] = (values - truth) / errors
        return np.fmax(coverage.widening(ratios), least)


def _column(name: str) -> Variable:
    """A fixed regressor of this name, whose values are supplied."""
    expression = Expression.column(name)
    return Variable(expression.source, expression, "fixed")
