"""Wald tests on an ARDL model: of its long-run coefficients, and of symmetry.

With θ = -δ/π the long-run coefficients, Rθ = r is the same as Rδ + rπ = 0, which is linear in the
error-correction equation. So is short-run symmetry: that the coefficients on the changes of pos(x)
and of neg(x) have the same sum (Shin, Yu and Greenwood-Nimmo 2014).

A simulation or a bootstrap draws from the equation as least squares fits it under H0, with the
regressors held at their values. Each draw repeats any choice of the orders.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from tsbreaks.errors import TsbreaksError, as_list, check_choice
from tsbreaks.estimation import statistics
from tsbreaks.estimation.error_correction import ErrorCorrection
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.regressors import halves, summed_name
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.cointegration.bounds import plan_of
from tsbreaks.hypotheses.options import Options, RestrictionOptions, SymmetryOptions
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import Reference, WholeProcedure
from tsbreaks.hypotheses.wald import WaldTest
from tsbreaks.nulls.bounds import BoundsNull
from tsbreaks.nulls.classical import chi_square
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.deterministics import digest
from tsbreaks.numerics.linalg import Array, gram, quadratic_form
from tsbreaks.report import words

_GIVEN_A_RELATION = (
    "This takes a relation in levels as given. The bounds test says if there is one."
)


class EquationTest(Procedure):
    """H0 is that `weights` times the equation's coefficients are zero."""

    tail: Tail = "upper"
    symbol = "W"
    shared_null = False

    def __init__(self, model: ErrorCorrection, options: Options) -> None:
        super().__init__(model.design, options)
        self.model = model

    @abstractmethod
    def weights(self, model: ErrorCorrection) -> Array:
        """Shape (restrictions, columns), at that model's orders."""

    def wald(self, model: ErrorCorrection, y: Array) -> Array:
        coefficients, root = model.regress(y)
        weights = self.weights(model)
        return quadratic_form(coefficients @ weights.T, gram(weights @ root))

    def run(self, y: Array) -> Outcome:
        return Outcome({self.statistic: self.model.at_own_orders(self.wald, y)}, extras={"y": y})

    @property
    def cost(self) -> float:
        return 2 * BoundsNull(self.design.deterministics, (), self.model.plan, True).cost

    def resampler(self, y: Array) -> Resampler:
        source = ErrorCorrection(self.design.with_response(y), self.model.plan).generous
        fit, weights = source.fit, self.weights(source)
        moves = np.linalg.lstsq(weights @ fit.root, weights @ fit.coefficients, rcond=None)[0]
        return source.resampler(fit.coefficients - fit.root @ moves)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        y = outcome.extras["y"][item]
        source = self.resampler(y)
        rows, sd = source.size, source.sieve.shocks.std()

        def generate(shocks: Array) -> Array:
            return source.rebuilt(sd * shocks[:, :rows])

        identity = self.identity, self.null, self.model.plan, digest(y)
        terms = self.design.deterministics
        return Reference(
            name, WholeProcedure(terms, identity, generate, self.statistics, self.cost)
        )

    def describe(self, name: str) -> Description:
        details = {"restrictions": len(self.weights(self.model))}
        return Description(len(self.model.fit.residuals), [self.model.row], details)


class LongRunTest(EquationTest):
    """``rows @ θ = constants``, by the delta method."""

    def __init__(
        self, model: ErrorCorrection, options: Options, rows: Array, constants: Array
    ) -> None:
        super().__init__(model, options)
        self.rows = rows
        self.constants = constants

    def weights(self, model: ErrorCorrection) -> Array:
        weights = np.zeros((len(self.rows), len(model.columns)))
        weights[:, list(model.lasting.values())] = self.rows
        weights[:, model.levels[0]] = self.constants
        return weights

    def wald(self, model: ErrorCorrection, y: Array) -> Array:
        params, root = model.in_the_long_run(*model.regress(y))
        return quadratic_form(params @ self.rows.T - self.constants, gram(self.rows @ root))


class ArdlWaldTest(LongRunTest):
    """A user's restrictions, whose standard p-value is the textbook's."""

    name = "Wald"
    symbol = "chi-square"

    def __init__(self, stated: WaldTest) -> None:
        super().__init__(
            stated.estimate.short_run, stated.options, stated.weights, stated.constants
        )
        self.stated = stated
        self.null = stated.null
        self.alternative = stated.alternative

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return super().reference(name, outcome, item)._replace(standard=chi_square(len(self.rows)))

    def doubts(self) -> list[str]:
        narrow = statistics.widening_notes(self.stated.estimate)
        return super().doubts() + ["long-run errors that are too small"] * bool(narrow)

    def describe(self, name: str) -> Description:
        return self.stated.describe(name)


def wald_test(estimate: Estimate, options: RestrictionOptions) -> Procedure:
    stated = WaldTest(estimate, options)
    return ArdlWaldTest(stated) if estimate.short_run else stated


def _pairs(design: Design, series: str | Sequence[str] | None) -> dict[str, tuple[int, int]]:
    """The places of pos(x) and neg(x) among the regressors, for each x that is tested."""
    pairs = {summed_name(design.regressors[pair[0]]): pair for pair in halves(design)}
    if not pairs:
        raise TsbreaksError(
            "A test of symmetry needs the rises and the falls of a series, as in y ~ pos(x) + "
            "neg(x)."
        )
    named = as_list(series)
    if series is None or not named:
        return pairs
    return {name: pairs[name] for name in (check_choice("series", n, pairs) for n in named)}


class _Symmetry(EquationTest):
    family = "symmetry test"

    def _say(self, pairs: dict[str, tuple[int, int]], term: str) -> None:
        self.name = term.capitalize()
        subject = f"rises and falls of {words.joined(pairs)} have"
        self.null = f"{subject} {term} effects of the same size on {self.design.response}"
        self.alternative = f"{subject} {term} effects of different sizes"


class LongRunSymmetryTest(LongRunTest, _Symmetry):
    def __init__(self, design: Design, options: SymmetryOptions) -> None:
        design = design.as_relation(mixed=True)
        pairs = _pairs(design, options.series)
        model = ErrorCorrection(design, plan_of(design, options))
        names = [factor.text for factor in design.regressors]
        unit = dict(zip(model.lasting, np.eye(len(model.lasting)), strict=True))
        rows = np.array(
            [unit[names[rises]] - unit[names[falls]] for rises, falls in pairs.values()]
        )
        super().__init__(model, options, rows, np.zeros(len(rows)))
        self._say(pairs, "long-run")

    def cautions(self, pvalue: float) -> list[str]:
        return [] if np.isnan(pvalue) else [_GIVEN_A_RELATION]


class ShortRunSymmetryTest(_Symmetry):
    def __init__(self, design: Design, options: SymmetryOptions) -> None:
        design = design.as_relation(mixed=True)
        self.pairs = _pairs(design, options.series)
        super().__init__(ErrorCorrection(design, plan_of(design, options)), options)
        self._say(self.pairs, "short-run")

    def weights(self, model: ErrorCorrection) -> Array:
        """A regressor with no lags has no changes in the equation, and acts through its level."""
        sums = np.zeros((len(model.levels) - 1, len(model.columns)))
        for row, place, q in zip(sums, model.levels[1:], model.orders.orders[1:], strict=True):
            row[slice(place + 1, place + 1 + q) if q else place] = 1
        return np.array([sums[rises] - sums[falls] for rises, falls in self.pairs.values()])
