"""Unit roots at seasonal frequencies.

For a period s, each z(j) filters y so that only the unit root at one frequency j/s is left:

    y(t) - y(t-s) = deterministic terms + Σ π(j)'z(j, t-1) + lags of the left side + ε(t).

H0 at a frequency is π(j) = 0. At 0 and 1/2, z is one regressor, and a small t ratio rejects. At the
others it is a pair, and a large F rejects, as it does in the joint tests. The test is that of
Hylleberg, Engle, Granger and Yoo (1990), and for months of Beaulieu and Miron (1993).

The null distributions are simulated on y(t) = y(t-s) + ε(t), for these terms and with the choice of
lags.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from tsbreaks import limits
from tsbreaks.advice import Call
from tsbreaks.errors import TsbreaksError, check_choice, check_integer
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Seasonal
from tsbreaks.hypotheses.options import HegyOptions
from tsbreaks.hypotheses.procedure import Claim, Description, Outcome
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.regressions import lag_notes, lag_row, plan_lags
from tsbreaks.hypotheses.testable import require_known_terms
from tsbreaks.hypotheses.unit_root import UnitRootTest
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import integrated_sieve
from tsbreaks.nulls.unit_root import HegyNull
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.numerics.seasonal import frequencies, hegy, seasonal_controls, seasonal_df_resid

JOINT = {"seasonal": "every seasonal frequency", "all": "every frequency"}


def seasonal_period(design: Design, period: Any) -> int:
    """The period that was given; or else the formula's; or else the calendar's."""
    if period is None:
        stated = [factor.period for factor in design.formula.factors(Seasonal) if factor.period]
        period = stated[0] if stated else design.calendar.natural_period
        if not period or period % 1:
            raise TsbreaksError(
                "The data imply no whole seasonal period. Give one, as in period=12."
            )
        period = int(period)
    return check_integer("period", period, 2, limits.LAGS)


class HegyTest(UnitRootTest):
    """Hylleberg, Engle, Granger and Yoo (1990).

    ``names`` maps each statistic, such as "1/4", to its number of cycles in a period.
    """

    name = "HEGY"
    family = "seasonal unit-root test"

    def __init__(self, design: Design, options: HegyOptions) -> None:
        require_known_terms(design, Call("seasonal_unit_root_test"))
        super().__init__(design, options)
        self.period = period = seasonal_period(design, options.period)
        self.names = {str(Fraction(int(key), period)): key for key in frequencies(period)}
        self.names |= {name: name for name in JOINT}
        self.statistic = check_choice(
            "statistic",
            "seasonal" if options.statistic is None else str(options.statistic),
            self.names,
        )
        options.refuse("the HEGY test", "sample")
        if isinstance(options.lags, str):
            check_choice("lags", options.lags, ["aic", "bic", "t-stat"])
        self.holidays = design.calendar.check_cycle(period, "The HEGY test")
        controls = seasonal_controls(self.terms, period)
        self.lags = plan_lags(
            options, design.nobs, lambda k: seasonal_df_resid(controls, period, k)
        )

    @property
    def cost(self) -> float:
        return HegyNull(self.terms, self.period, self.lags).cost

    def resampler(self, y: Array) -> Resampler:
        """Unit roots at all frequencies, as in Cavaliere, Skrobotov and Taylor (2019)."""
        return Resampler(integrated_sieve(y, self.null_basis, self.period))

    def run(self, y: Array) -> Outcome:
        parts = []
        for part in batches(len(y), y.shape[1] * (self.period + self.lags.max_lags)):
            values, lags = hegy(y[part], self.terms, self.period, self.lags)
            parts.append(Outcome({name: values[key] for name, key in self.names.items()}, lags))
        return Outcome.joined(parts)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(self.names[name], HegyNull(self.terms, self.period, self.lags))

    def claim(self, name: str) -> Claim:
        where = JOINT.get(name, f"frequency {name}")
        y = self.design.response
        texts = f"{y} has a unit root at {where}", f"{y} does not have a unit root at {where}"
        if name in ("0", "1/2"):  # These roots are real; the others come in pairs.
            return Claim(self.name, "t", *texts, "lower")
        return Claim(self.name, "F", *texts, "upper")

    def describe(self, name: str) -> Description:
        chosen = self.outcome.chosen_lags
        notes = [*self.holidays, *lag_notes(self.lags, chosen)]
        if not self.terms.has("seasonal", "fixed"):
            notes.append(
                "The formula has no seasonal term, so a fixed seasonal pattern would look like "
                f"seasonal unit roots. Add seasonal({self.period})."
            )
        nobs = self.design.nobs - self.period - chosen
        return Description(nobs, [lag_row(self.lags, chosen)], notes=notes)
