"""Tests of a constant relation between integrated series: those of `stability`, after FM-OLS."""

from __future__ import annotations

from dataclasses import replace

from tsbreaks.advice import Call, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.regressors import (
    LongRunOptions,
    regressor_rows,
    relation_notes,
    relation_of,
)
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import StabilityOptions
from tsbreaks.hypotheses.procedure import Description
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.stability import METHODS, StabilityTest
from tsbreaks.nulls.stability import IntegratedStabilityNull
from tsbreaks.numerics import stability
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.robust import default_boundary
from tsbreaks.numerics.stability import Scores
from tsbreaks.report import words


class HansenTest(StabilityTest):
    """The tests of Hansen (1992), Hao (1996) and Hao and Inder (1996), after FM-OLS.

    The regressors are integrated, and H0 is cointegration with constant coefficients. The scores
    and the variance are the fully modified ones, and each draw of the null has its own walks.
    """

    has_limit = False

    exogenous = False

    def __init__(self, design: Design, options: StabilityOptions, method: str) -> None:
        method = {"hansen": "nyblom", "cusum": "ols-cusum"}.get(method, method)
        name = METHODS[method][1]
        if name is None:
            raise TsbreaksError(
                f"The {method!r} test has no form for integrated regressors. Use 'supf', 'avef', "
                "'expf', 'chow', 'hansen' or 'cusum'."
            )
        long_run = options.long_run or LongRunOptions()
        super().__init__(design, options, method, long_run.lrv)
        self.name = name
        self.max_persistence = default_boundary(design.nobs)  # Beyond it lies no cointegration.
        self.relation = replace(relation_of(design), demeaned=long_run.drift)
        self.x = regressor_rows(design)
        kinds = [design.columns[i].kind for i in self.tested]
        self.slopes = "regressor" in kinds
        partly = kinds.count("regressor") != self.relation.count or self.relation.shifts
        if self.slopes and (partly or (design.has_constant and "intercept" not in kinds)):
            raise TsbreaksError(
                "With integrated regressors the slopes are tested all together and with the "
                "intercept, and none may shift already. Use terms='Intercept' for the level alone."
            )
        others = [i for i, column in enumerate(design.columns) if column.kind != "regressor"]
        extra = len(self.terms.kinds) - len(others)
        self.deterministic = tuple(others.index(i) + extra for i in self.tested if i in others)
        self.null = f"{words.relation(design)} are cointegrated, and {self.null}"
        self.alternative += ", or no cointegration"

    def terms_of(self, design: Design) -> Deterministics:
        return design.deterministics

    def scores(self, y: Array, terms: Deterministics) -> Scores:
        return stability.fully_modified_scores(
            y, self.x, terms, self.relation, self.deterministic, self.slopes, self.lrv
        )

    def fixed_reference(self, name: str) -> Reference:
        if name == "chow":
            return super().fixed_reference(name)
        setting = (
            "supf" if self.trims else name,
            self.deterministic,
            self.slopes,
            self.trim,
            self.lrv,
        )
        return Reference(name, IntegratedStabilityNull(self.terms, self.relation, *setting))

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        described.setting[:0] = words.cointegration_rows(self.design)
        return described

    def assumptions(self, fit: Scores) -> list[str]:
        return relation_notes(self.design, self.relation, self.tail, self.pvalues.bootstrap)


class LcCointegrationTest(HansenTest):
    """Hansen's (1992) Lc, read as a test of cointegration.

    Errors with a unit root are the same as an intercept that is a random walk.
    """

    family = "cointegration test"

    def cautions(self, pvalue: float) -> list[str]:
        if not (self.lrv.prewhiten and pvalue >= 0.05):
            return []
        return [
            say(
                "This is no evidence of cointegration: with prewhitening, Lc seldom rejects for "
                "unrelated random walks. For that question use {}.",
                Call("cointegration_test", "engle-granger"),
            )
        ]
