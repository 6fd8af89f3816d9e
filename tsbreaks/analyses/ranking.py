"""Criteria that rank formulas, nested or not, and noises, stationary or not.

Both are Schwarz's, on the likelihood of the T - 1 changes of the response. That is the same
quantity with and without a unit root, which a fit's own likelihood is not.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.noise.weighing import DATE_PRICE, any_noise_bic
from tsbreaks.estimation.statistics import shocks
from tsbreaks.numerics.arma import Order, whiten
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Paragraph, Table, fixed

# A smaller gap is barely worth a mention (Kass and Raftery 1995).
_CLEAR = 2


def quoted(label: str) -> str:
    return label if label.startswith("(") else f'"{label}"'


@dataclass(frozen=True, eq=False)
class Ranking:
    estimates: Mapping[str, Estimate]

    @cached_property
    def _rivals(self) -> dict[str, Estimate]:
        """The fits that have such a likelihood, if they are of one series."""
        designs = [estimate.design for estimate in self.estimates.values()]
        if not all(np.array_equal(design.y, designs[0].y) for design in designs):
            return {}
        return {
            label: estimate
            for label, estimate in self.estimates.items()
            if not estimate.long_run and estimate.design.has_constant
        }

    @property
    def one_formula(self) -> bool:
        return len({e.design.formula.text for e in self.estimates.values()}) == 1

    @cached_property
    def any_noise(self) -> dict[str, float]:
        """Each formula's criterion, averaged over the noises."""
        designs = {k: e.design for k, e in self._rivals.items() if not e.design.sample.keeps_time}
        if len(designs) < 2 or self.one_formula:
            return {}
        try:
            return dict(zip(designs, any_noise_bic(list(designs.values())), strict=True))
        except TsbreaksError:  # The notes of each fit say why its noise has no model.
            return {}

    @cached_property
    def own_noise(self) -> dict[str, float]:
        """Each fit's criterion under the noise that it was given, if any was."""
        found = {label: _own_bic(estimate) for label, estimate in self._rivals.items()}
        found = {label: value for label, value in found.items() if np.isfinite(value)}
        return found if len(found) > 1 and any(self.estimates[k].noise for k in found) else {}

    def blocks(self) -> list[Block]:
        columns = {"BIC, any noise": self.any_noise, "BIC, own noise": self.own_noise}
        if not (columns := {title: values for title, values in columns.items() if values}):
            return []
        rows: list[list[Cell]] = [
            [label, *(fixed(values.get(label, np.nan), 1) for values in columns.values())]
            for label in self.estimates
        ]
        legend = "Lower is better. These hold with or without a unit root."
        return [Table(["Fit", *columns], rows), Paragraph(legend)]

    def on_formulas(self, labels: Collection[str]) -> str:
        """Which of these the criterion prefers, in words; nothing if it does not cover them."""
        for values, noise in ((self.any_noise, "any"), (self.own_noise, "each fit's own")):
            if set(labels) <= set(values):
                lead = f"Under {noise} noise, BIC prefers"
                return _preference({label: values[label] for label in labels}, lead)
        return ""

    def on_noises(self) -> list[str]:
        """A sentence for each formula that was fitted with several noises."""
        groups: dict[object, dict[str, float]] = defaultdict(dict)
        for label, estimate in self.estimates.items():
            design, lags = estimate.design, getattr(estimate.noise, "differencing", ())
            key = design.formula.text, design.y.tobytes()
            if label in self.own_noise:
                groups[key][label] = self.own_noise[label]
            elif not estimate.long_run:  # Its own likelihood serves among those differenced alike.
                price = estimate.parameters * np.log(len(estimate.resid))
                groups[key, lags][label] = price - 2 * estimate.llf
        found = [_preference(values, "BIC prefers the noise of") for values in groups.values()]
        mixed = len({bool(getattr(e.noise, "differencing", ())) for e in self.estimates.values()})
        if mixed > 1 and (any(found) or self.one_formula):
            found.append("Whether there is a unit root is for its test to say, not for BIC.")
        return list(filter(None, found))


def _preference(values: Mapping[str, float], lead: str) -> str:
    least = min(values.values())
    best = [label for label, value in values.items() if value - least < 1e-6]
    if not (gaps := [value - least for label, value in values.items() if label not in best]):
        return ""
    end = "." if min(gaps) > _CLEAR else ", which is too little to tell."
    return f"{lead} {words.joined(map(quoted, best))}, by {min(gaps):.1f}{end}"


def _own_bic(estimate: Estimate) -> float:
    """NaN after more than one difference, whose likelihood is that of fewer values."""
    design = estimate.design
    order = estimate.noise._order if estimate.noise else Order()
    llf, count, changes = estimate.llf, estimate.parameters, design.nobs - 1
    if order.lost > 1:
        return np.nan
    if not order.lost:  # Integrating the constant out leaves the likelihood of the changes.
        process = estimate.noise._process if estimate.noise else order.process(np.empty(0))
        (ones,), variances = whiten(np.ones((1, design.nobs)), process)
        variance = np.sum(shocks(estimate) ** 2) / changes
        llf = -changes / 2 * (np.log(2 * np.pi * variance) + 1)
        llf -= (np.log(variances).sum() + np.log(ones @ ones)) / 2
        count -= 1
    return float(
        (count + DATE_PRICE * design.found_dates - len(design.cuts)) * np.log(changes) - 2 * llf
    )
