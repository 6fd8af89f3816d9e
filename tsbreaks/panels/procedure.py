"""What the panel tests share. Each runs a test for one series on every group, and pools it."""

from __future__ import annotations

import math
import zlib
from abc import abstractmethod
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.advice import Call, Option, first_line, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import AdfOptions, Options
from tsbreaks.hypotheses.procedure import (
    BOOTSTRAP_DF_RESID,
    Description,
    Outcome,
    Procedure,
    builds,
    moves,
    require_shocks,
)
from tsbreaks.hypotheses.pvalues import Reference, WholeProcedure
from tsbreaks.hypotheses.testable import check_testable
from tsbreaks.hypotheses.unit_root import AdfTest
from tsbreaks.nulls.cache import NULLS
from tsbreaks.nulls.experiment import Draws
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.simulated import check_cost
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import BATCH_CELLS, Array
from tsbreaks.numerics.long_run import schwert
from tsbreaks.panels.nulls import PanelResampler, SumsNull
from tsbreaks.panels.units import Units
from tsbreaks.report.blocks import Cell

# The residual degrees of freedom that give a t ratio a variance to speak of; and the fewest that
# leave it a finite one with some room.
DF_RESID = 6
_LEAST_DF_RESID = 4
# A unit's moments are simulated for about so many microseconds in all, within these counts. A
# large panel takes more, since it repeats their error for every unit.
_POOL_BUDGET, _POOL_DRAWS, _POOL_A_UNIT, _MOST_POOL_DRAWS = 1e6, (2_000, 20_000), 20, 200_000


@dataclass(frozen=True, kw_only=True)
class PanelOptions(Options):
    """The options of a panel's test, some of which are for each unit's."""

    lags: Any = None

    @property
    def own(self) -> dict[str, Any]:
        """Those of the test for one series."""
        return {k: v for k, v in self.given.items() if k in ("lags", "max_lags", "lrv")}


@dataclass(frozen=True, kw_only=True)
class UnitOptions(PanelOptions):
    max_lags: int | None = None


def unit_adf(design: Design, own: dict[str, Any], typical_length: float) -> AdfTest:
    """A unit's ADF regression. Units are short, so BIC chooses among a few lags.

    A very short unit would add only noise to a panel of longer ones. If most are short, as
    ``typical_length`` tells, fewer degrees of freedom must do.
    """
    options = replace(AdfOptions(lags="bic"), **own)
    terms, breaks = len(design.columns), len(design.break_cuts)
    if isinstance(options.lags, str) and options.max_lags is None:
        room = (design.nobs - terms - breaks - 2 - DF_RESID) // (3 + breaks)
        options = replace(options, max_lags=max(min(math.ceil(schwert(design.nobs, 4)), room), 0))
    test = AdfTest(design, options)
    used = terms + 2 * test.lags.max_lags + 2
    needed = max(used + DF_RESID, terms + BOOTSTRAP_DF_RESID)
    if typical_length < needed:
        needed = used + _LEAST_DF_RESID
    if design.nobs < needed:
        raise TsbreaksError(f"This test needs at least {needed} observations of a unit.")
    return test


def own_seed(design: Design) -> int:
    """Each set of terms is simulated with its own, so that their errors do not add up."""
    return zlib.crc32(repr(design.known.deterministics.key).encode())


def require_one_series(design: Design, name: str) -> None:
    check_testable(design)
    if design.regressors or design.formula.estimated:
        raise TsbreaksError(
            "The {} test has no form for integrated regressors or estimated dates. Use {}, which "
            "pools any test for one series, or write a deterministic regressor in fixed().",
            name,
            Call("unit_root_test", "fisher"),
        )


class PanelTest(Procedure):
    """``tests`` has a test for one series for each group. A series here is a packed panel.

    Units that cannot be tested are left out, and named.
    """

    family = "panel unit-root test"
    short_sample = 0
    # Whether H0 takes the units to be independent.
    independent = True

    def __init__(self, units: Units, options: PanelOptions) -> None:
        super().__init__(units.groups[0].design.known, options)
        self.own, self.null = options.own, f"{units.response} has a unit root in every unit"
        self.alternative = f"{units.response} is stationary in some units"
        self.typical_length = units.typical_length
        self.tests: list[Any] = []
        reasons: dict[int, str] = {}
        refusals = []
        for group in units.groups:
            try:
                test = self.for_design(group.design)
                if self.pvalues.bootstrap:
                    test.require_bootstrap_length()
                sound = self.defined(test, group.y)
            except TsbreaksError as error:
                refusals.append(error)
                reasons |= dict.fromkeys(group.items.tolist(), first_line(error))
                continue
            reasons |= dict.fromkeys(group.items[~sound].tolist(), test.undefined)
            self.tests += [test] if sound.any() else []
        if len(refusals) == len(units.groups):
            raise refusals[0]
        self.units = units.without(reasons)

    def leave_out(self, reasons: dict[int, str]) -> None:
        pairs = zip(self.tests, self.units.groups, strict=True)
        self.tests = [test for test, group in pairs if set(group.items.tolist()) - set(reasons)]
        self.units = self.units.without(reasons)

    def for_design(self, design: Design) -> Procedure:
        require_one_series(design, self.name)
        return unit_adf(design, self.own, self.typical_length)

    def defined(self, test: Any, y: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.isfinite(test.run(y).statistics[test.statistic])

    @property
    def series(self) -> Array:
        return self.units.packed()

    @property
    def cost(self) -> float:
        return sum(
            t.cost * len(g.items) for t, g in zip(self.tests, self.units.groups, strict=True)
        )

    def _unit_resampler(self, test: Any, item: int, y: Array) -> Resampler:
        """A unit that seldom moves keeps its few shocks, since the others supply the variety."""
        try:
            test.require_bootstrap_length()
            resampler = test.resampler(y)
        except TsbreaksError as error:
            raise TsbreaksError("In {}: {}", self.units.name(item), error) from None
        if type(resampler) is not Resampler or not resampler.wild:
            raise TsbreaksError(f"The {test.name} test has no bootstrap for a panel.")
        return resampler

    def _unit_resamplers(self) -> list[tuple[Resampler, Array]]:
        found = []
        moving = np.zeros(len(self.units.dates), dtype=bool)
        for test, group in zip(self.tests, self.units.groups, strict=True):
            places = self.units.places(group)
            moving[places[1:]] |= moves(group.y).any(axis=0)
            resamplers = map(partial(self._unit_resampler, test), group.items, group.y)
            found += [(resampler, places[-resampler.size :]) for resampler in resamplers]
        require_shocks(moving[1:], "The units move")
        return found

    @cached_property
    def own_resampler(self) -> PanelResampler:
        size = sum(group.y.size for group in self.units.groups)
        if len(self.units.groups) > 1:
            # The groups are tested in turn, so batches of a few draws would be all overhead.
            size = max(size // 16, min(size, BATCH_CELLS // 256))
        return PanelResampler(self._unit_resamplers, len(self.units.dates), size, self.oddities)

    @cached_property
    def dependence(self) -> str | None:
        """What shows that the units move together: "" if nothing, and None if it is untestable."""
        from tsbreaks.panels.dependence import CdOptions, CdTest  # which builds on this class

        try:
            return CdTest(self.units, CdOptions()).evidence(0.05)
        except TsbreaksError:
            return None

    def oddities(self) -> list[str]:
        return ["units that move together"] if self.independent and self.dependence else []

    def bootstrap_advice(self, note: str) -> str:
        """A note on the standard p-value, which points to the bootstrap if there is one."""
        pairs = zip(self.tests, self.units.groups, strict=True)
        test, (_, items, y) = max(pairs, key=lambda pair: pair[1].design.nobs)
        if builds(partial(self._unit_resampler, test, items[0], y[0])):
            return say("{} Use {}.", note, Option("pvalue", "bootstrap"))
        return note

    def heading(self, estimated: Any) -> list[tuple[str, Cell]]:
        return self.units.heading

    def sample_notes(self, cuts: Any) -> list[str]:
        return self.units.notes

    def cautions(self, pvalue: float) -> list[str]:
        if self.pvalues.bootstrap or not self.independent or self.dependence == "":
            return []
        if self.dependence is None:
            return ["This p-value takes the units to be independent, which CD cannot test here."]
        notes = [
            self.bootstrap_advice(
                f"The units move together ({self.dependence}), but this p-value takes them to be "
                "independent, and is probably too small."
            )
        ]
        if isinstance(self.tests[0], AdfTest) and builds(self._cips):
            notes.append(say("{} allows for a common factor.", Call("unit_root_test", "cips")))
        return notes

    def _cips(self) -> None:
        from tsbreaks.panels.cips import CipsTest  # which builds on this class

        if CipsTest(self.units, PanelOptions()).factor_remains:
            raise TsbreaksError("The units' mean does not hold their common factor.")

    @abstractmethod
    def unit_table(self) -> pd.DataFrame:
        """Each unit's span and its own numbers."""

    def describe(self, name: str) -> Description:
        details = {"units": self.unit_table, "excluded": self.units.reasons}
        return Description(sum(group.y.size for group in self.units.groups), details=details)


class SumsTest(PanelTest):
    """A test whose statistic is a function of sums over the units."""

    @abstractmethod
    def addends(self, test: Any, y: Array) -> Draws:
        """What each unit adds to the sums."""

    @abstractmethod
    def combine(self, sums: Draws) -> Draws:
        """The statistic, from the sums."""

    def pool_key(self, test: Any) -> Hashable:
        return repr(type(self)), test.design.deterministics, repr(test.options), repr(self.own)

    def pool_draws(self, test: Any) -> int:
        quick = np.clip(_POOL_BUDGET / (test.cost * len(self.designs)), *_POOL_DRAWS)
        alike = self.designs[test.design.deterministics]
        return int(max(round(quick, -3), min(_POOL_A_UNIT * alike, _MOST_POOL_DRAWS)))

    @cached_property
    def designs(self) -> Counter[Deterministics]:
        """How many units have each set of terms."""
        return Counter(g.design.deterministics for g in self.units.groups for _ in g.items)

    def simulated(self, test: Any, addends: Any, tag: str = "") -> Draws:
        """The addends of many independent Gaussian units with a test's design."""
        draws = self.pool_draws(test)
        check_cost(test.cost, draws)
        key = self.pool_key(test), draws, tag
        whole = WholeProcedure(
            test.design.deterministics, key, test.null_series, addends, test.cost
        )
        values = NULLS.get(key, partial(whole.run, draws, seed=own_seed(test.design)))
        sound = np.isfinite(sum(values.values()))
        return {name: each[sound] for name, each in values.items()}

    def pool(self, test: Any) -> Draws:
        return self.simulated(test, partial(self.addends, test))

    @cached_property
    def pools(self) -> list[tuple[Draws, int]]:
        """Each group's, with its number of units."""
        return [
            (self.pool(t), len(g.items)) for t, g in zip(self.tests, self.units.groups, strict=True)
        ]

    def run(self, y: Array) -> Outcome:
        parts = list(map(self.addends, self.tests, self.units.unpacked(y)))
        sums = {
            n: np.hstack([p[n].reshape(len(y), -1) for p in parts]).sum(axis=1) for n in parts[0]
        }
        return Outcome(self.combine(sums), extras={"parts": parts, "sums": sums})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        merged: dict[Hashable, tuple[Draws, int]] = {}
        for test, (pool, count) in zip(self.tests, self.pools, strict=True):
            key = self.pool_key(test), self.pool_draws(test)
            merged[key] = pool, count + merged.get(key, (pool, 0))[1]
        identity = tuple((key, count) for key, (_, count) in merged.items())
        terms = self.design.deterministics
        return Reference(name, SumsNull(terms, identity, list(merged.values()), self.combine))
