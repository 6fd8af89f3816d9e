"""The error-correction equation of an ARDL model (Pesaran and Shin 1999)."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.estimation.cases import SLOW, change_name
from tsbreaks.estimation.equations import Equation, adding_to
from tsbreaks.estimation.estimate import check_noise
from tsbreaks.formula.design import Design
from tsbreaks.formula.parser import term_text
from tsbreaks.nulls import coverage
from tsbreaks.nulls.experiment import SEED
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import Sieve
from tsbreaks.numerics.ardl import EVENTS, ArdlOrders, ardl_rows, choose_orders, equation_terms
from tsbreaks.numerics.autoregression import recursion
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, Factored, LeastSquares, dot, regressions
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

    def _every_change(self, matrix: Array) -> dict[str, Array]:
        """By name, the changes of the breaks, pulses and windows at each lag."""
        design, reach = self.design, max(self.orders.orders)
        kinds = tuple(design.columns[i].kind for i in self._terms)
        rows = equation_terms(Deterministics(matrix[self._terms], kinds), reach).columns
        events = [column.name for column in design.columns if column.kind in EVENTS]
        names = [change_name(name, lag) for name in events for lag in range(reach)]
        return dict(zip(names, rows[len(kinds) :], strict=True))

    @cached_property
    def _changes(self) -> dict[str, Array]:
        """Those that add to the terms."""
        matrix = self.design.matrix
        return adding_to(matrix[self._terms, max(self.orders.orders) :], self._every_change(matrix))

    @property
    def levels(self) -> Array:
        """Where the level of y, and of each regressor, stands among the columns."""
        return len(self._terms) + len(self._changes) + np.cumsum([0, *self.orders.sizes[:-1]])

    @property
    def own(self) -> slice:
        """Where the level and the lagged changes of y stand."""
        return slice(self.levels[0], self.levels[0] + self.orders.orders[0])

    def columns_on(self, matrix: Array, y: Array) -> Array:
        """The regressors, from the design's matrix and response, which may go past the sample."""
        x = np.delete(matrix, self._terms, axis=0)
        rows = ardl_rows(y[None], x[None], self.orders)[0, :-1]
        changes = self._every_change(matrix)
        terms = matrix[self._terms, -rows.shape[1] :]
        columns = np.vstack([terms, *(changes[name] for name in self._changes), rows])
        for place, q in zip(self.levels[1:], self.orders.orders[1:], strict=True):
            if q:  # The textbook's level is the last period's.
                columns[place] -= columns[place + 1]
        return columns

    @cached_property
    def columns(self) -> Array:
        return self.columns_on(self.design.matrix, self.design.y)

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
    def equation(self) -> Equation:
        """The same regression as one of its own."""
        design, first = self.design, self.levels[0]
        regressors = set(design.regressors)
        return Equation(
            design,
            design.response,
            np.diff(design.y)[-self.columns.shape[1] :],
            design.formula.intercept,
            [term_text(term) for term in design.formula.terms if not regressors & set(term)],
            dict(zip(self.names[first:], self.columns[first:], strict=True)),
            self._changes,
            levels=[self.names[place] for place in self.levels],
        )

    @property
    def rsquared(self) -> tuple[float, float]:
        """That of the changes, plain and adjusted."""
        e, change = self.fit.residuals, self.equation.changes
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

    @cached_property
    def lasting(self) -> dict[str, int]:
        """By name, where the columns that have a long-run coefficient stand."""
        design = self.design
        places = dict(zip(self._terms, range(len(self._terms)), strict=True))
        regressors = [i for i in range(len(design.columns)) if i not in places]
        places |= dict(zip(regressors, self.levels[1:].tolist(), strict=True))
        lasting = (*SLOW, "fixed", "regressor")
        return {c.name: places[i] for i, c in enumerate(design.columns) if c.kind in lasting}

    def in_the_long_run(self, coefficients: Array, root: Array) -> tuple[Array, Array]:
        """The coefficients over -π, and a root of their delta-method covariance; for a batch."""
        rows, own = list(self.lasting.values()), [self.levels[0]]
        params = -coefficients[..., rows] / coefficients[..., own]
        moves = root[..., rows, :] + params[..., None] * root[..., own, :]
        return params, -moves / coefficients[..., own, None]

    def long_run(self) -> tuple[list[str], Array, Array]:
        """The names, the long-run coefficients, and a root of their covariance."""
        return list(self.lasting), *self.in_the_long_run(self.fit.coefficients, self.fit.root)

    def regress(self, y: Array) -> tuple[Array, Array]:
        """At these orders, each row's coefficients, and a root of their covariance."""
        rows = ardl_rows(y, self._x, self.orders)
        columns = np.repeat(self.columns[None], len(y), axis=0)
        columns[:, self.own] = rows[:, : self.orders.orders[0]]
        return regressions(columns, rows[:, -1])

    def estimates(self, y: Array) -> Array:
        """π and the long-run coefficients, above their errors: shape (series, 2, coefficients)."""
        own = [self.levels[0]]
        coefficients, root = self.regress(y)
        params, spread = self.in_the_long_run(coefficients, root)
        spread = np.hstack([root[:, own], spread])
        values = np.hstack([coefficients[:, own], params])
        return np.stack([values, np.sqrt(dot(spread, spread))], axis=1)

    def multipliers(self, coefficients: Array, steps: int) -> Array:
        """y's path after a lasting rise of one in each regressor: shape (series, k, steps + 1).

        ``coefficients`` has shape (series, columns).
        """
        matrices = self.in_levels(coefficients)
        paths = []
        for place, q in zip(self.levels[1:], self.orders.orders[1:], strict=True):
            inputs = np.repeat(coefficients[:, place, None], steps + 1 + q, axis=1)
            if q:  # The level is the last period's, so on impact only the change counts.
                inputs[:, 0] = 0
                inputs[:, :q] += coefficients[:, place + 1 : place + 1 + q]
            rest = np.zeros((1, matrices.shape[-1]))
            paths.append(
                recursion(matrices, rest, inputs[:, None, : steps + 1])[:, 0, -steps - 1 :]
            )
        return np.stack(paths, axis=1)

    def in_levels(self, coefficients: Array) -> Array:
        """The coefficients on y(t-1), ..., y(t-p) in the equation for y(t): shape (..., 1, p)."""
        own = coefficients[..., None, self.own]
        return np.diff(own[..., 1:], prepend=-1 - own[..., :1], append=0)

    def continued(self, coefficients: Array, columns: Array, start: Array, shocks: Array) -> Array:
        """The series that go on from ``start``, with a step for each of the ``shocks``.

        ``columns`` are those of the same steps. The rows in them for y's own past are not used.
        """
        given = np.delete(coefficients, self.own) @ np.delete(columns, self.own, axis=0)
        lags = self.orders.orders[0]
        y = recursion(self.in_levels(coefficients), start[None, -lags:], (given + shocks)[:, None])
        return np.hstack([np.tile(start, (len(y), 1)), y[:, 0, lags:]])

    def resampler(self, coefficients: Array | None = None) -> Resampler:
        """The wild bootstrap of this equation, by default with its own coefficients."""
        e = self.fit.residuals
        used = self.fit.coefficients if coefficients is None else coefficients
        rebuilt = partial(self.continued, used, self.columns, self.design.y[: -len(e)])
        return Resampler(Sieve(e * np.sqrt(len(e) / (len(e) - len(self.columns)))), rebuilt)

    def choices(self, y: Array) -> Array:
        """The orders that the plan gives each row of ``y``."""
        x, terms = self._x, self.design.deterministics
        if terms.has("intercept"):
            y, x = y - y.mean(axis=-1, keepdims=True), x - x.mean(axis=-1, keepdims=True)
        with np.errstate(all="ignore"):
            return choose_orders(y, x, terms, self.plan)

    def at_own_orders(self, measure: Callable[[ErrorCorrection, Array], Array], y: Array) -> Array:
        """A measure of each row of ``y``, which repeats any choice of the orders."""
        combinations, which = np.unique(self.choices(y), axis=0, return_inverse=True)
        which = which.ravel()
        parts = [
            measure(ErrorCorrection(self.design, ArdlOrders(tuple(orders))), y[which == i])
            for i, orders in enumerate(combinations.tolist())
        ]
        return np.concatenate(parts)[which.argsort(kind="stable").argsort()]

    @cached_property
    def generous(self) -> ErrorCorrection:
        """The model that a bootstrap draws from: with a lag more of each than a criterion chose.

        A lag that the criterion wrongly dropped then biases the draws as it did the estimate.
        """
        if not self.plan.rule:
            return self
        orders = np.minimum(np.add(self.orders.orders, 1), self.plan.orders)
        return ErrorCorrection(self.design, ArdlOrders(tuple(orders.tolist())))

    @cached_property
    def widening(self) -> Array:
        """By what the errors of π and of the long-run coefficients must grow to cover 95%.

        A lag that was dropped looked small, so the errors are also at least those of the `generous`
        model, with the distance between the two estimates added.
        """
        count = 1 + len(self.lasting)
        if self.design.nobs > coverage.LONG:
            return np.ones(count)
        ratios, least = np.full((coverage.DRAWS, count), np.nan), np.ones(count)
        with np.errstate(all="ignore"), suppress(TsbreaksError):
            y = self.generous.resampler().draw(np.random.default_rng(SEED), coverage.DRAWS)
            truth, wider = self.generous.estimates(self.design.y[None])[0]
            own, usual = self.estimates(self.design.y[None])[0]
            least = np.hypot(wider, own - truth) / usual
            drawn = self.at_own_orders(ErrorCorrection.estimates, y)
            ratios = (drawn[:, 0] - truth) / drawn[:, 1]
        return np.fmax(coverage.widening(ratios), least)
