"""A unit-root test that gains from fat tails: the ADF regression by Huber's M-estimator.

Its t ratio tends to a mix of Dickey and Fuller's law and the normal one, in proportions that depend
on the shocks' tails (Lucas 1995). So no one table fits it, and its p-value is always a bootstrap's.
"""

from __future__ import annotations

from dataclasses import replace

from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import AdfOptions
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.hypotheses.regressions import lag_notes, lag_row, regression_nobs
from tsbreaks.hypotheses.unit_root import FORMS, AdfTest
from tsbreaks.numerics import huber, unit_root
from tsbreaks.numerics.linalg import Array


class HuberTest(AdfTest):
    symbol = "t"
    undefined = (
        "The statistic is undefined for these data: the regression is singular, or more than half "
        "of the changes are the same."
    )

    def __init__(self, design: Design, options: AdfOptions) -> None:
        self.choose_statistic(options, ["tau"])
        super().__init__(design, replace(options, pvalue="bootstrap"))
        self.name = "Robust ADF"
        self.controls = unit_root.controls_for(self.terms, self.form)

    def run(self, y: Array) -> Outcome:
        e = unit_root.detrend(y, self.terms, self.form)
        tau, lags = huber.robust_tau(e, self.controls, self.lags)
        return Outcome({"tau": tau}, lags)

    @property
    def cost(self) -> float:
        return super().cost + self.design.nobs * (0.5 + 0.05 * len(self.controls.columns))

    def describe(self, name: str) -> Description:
        chosen = self.outcome.chosen_lags
        setting = [("Estimator", f"Huber's, with k = {huber.CLIP}"), lag_row(self.lags, chosen)]
        if self.broken:
            setting.insert(0, ("Form", FORMS[self.form]))
        nobs = regression_nobs(self.design.nobs, self.lags, chosen)
        return Description(nobs, setting, notes=lag_notes(self.lags, chosen))
