"""How series answer a shock, step by step, with a bootstrap's bands."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Option
from tsbreaks.errors import TsbreaksError, check_between, check_integer
from tsbreaks.nulls.experiment import SEED
from tsbreaks.nulls.resampling import Resamples
from tsbreaks.nulls.simulated import check_cost
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    count,
    notes,
    number,
    percent,
)
from tsbreaks.report.contract import Result, cell_of
from tsbreaks.report.plots import canvas, panels
from tsbreaks.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A summary prints these steps, and the last.
_STEPS_SHOWN = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 36, 48, 60, 120, 240, 480)
_DRAWS, _MIN_DRAWS = 999, 99


class Bands(NamedTuple):
    """What a bootstrap of responses is asked for."""

    alpha: float
    draws: int
    seed: int

    @classmethod
    def of(cls, alpha: Any, draws: Any, seed: Any) -> Bands:
        alpha = check_between("alpha", alpha, 0, 1)
        draws = _DRAWS if draws is None else check_integer("draws", draws, _MIN_DRAWS, limits.DRAWS)
        if (draws + 1) * alpha < 2:
            raise TsbreaksError(
                "A band with {} needs at least {:,.0f} draws.",
                Option("alpha", alpha),
                2 / alpha - 1,
            )
        return cls(alpha, draws, SEED if seed is None else check_integer("seed", seed))

    def drawn(
        self, source: Resamples, measure: Callable[[Array], Array], cells: int, cost: float
    ) -> Array:
        """A ``measure`` of each draw, which gives so many ``cells`` in ``cost`` microseconds."""
        if self.draws * cells > limits.RESPONSE_CELLS:
            raise TsbreaksError(
                f"The draws would hold {self.draws * cells:,} responses; the limit is "
                f"{limits.RESPONSE_CELLS:,}. Ask for fewer steps or draws."
            )
        check_cost(cost, self.draws)
        parts = []
        for batch, part in enumerate(batches(self.draws, source.size)):
            y = source.draw(np.random.default_rng([self.seed, batch]), part.stop - part.start)
            with np.errstate(all="ignore"):
                parts.append(measure(y))
        return np.concatenate(parts)

    @staticmethod
    def sound(estimate: Array, draws: Array) -> Array:
        """The draws that are finite. If a tenth fail, the rest cannot stand for them."""
        finite = np.isfinite(draws).reshape(len(draws), -1).all(axis=1)
        if finite.mean() < 0.9 or not np.isfinite(estimate).all():
            raise TsbreaksError("The model is explosive, and its responses overflow.")
        return draws[finite]

    def around(self, estimate: Array, draws: Array) -> Array:
        """The estimate above the ends of its band, which are percentiles of the ``draws``.

        Draws that were corrected for bias can leave the estimate out. The band then reaches to it.
        """
        shares = [self.alpha / 2, 1 - self.alpha / 2]
        lower, upper = np.quantile(self.sound(estimate, draws), shares, axis=0, method="weibull")
        return np.stack([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])

    @property
    def row(self) -> tuple[str, Cell]:
        level = f"{100 * (1 - self.alpha):g}%"
        return "Bands", f"{level} at each step, by a wild bootstrap of {self.draws:,} draws"


@dataclass(frozen=True, eq=False, repr=False)
class Responses(Result):
    """Impulse responses, a variance decomposition, or an ARDL model's dynamic multipliers.

    Attributes
    ----------
    shocks, responses : tuple of str
        What moves, and the series that answer it.
    alpha : float
        One less the bands' coverage, which holds at each step, not at all steps together.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> model = tsb.fit_system("lrm + lry + ibo ~ 1", tsb.datasets.load("denmark")).vecm(1)
    >>> list(model.impulse_responses(8).to_frame())
    ['step', 'shock', 'response', 'value', 'lower', 'upper']
    """

    _answer: ClassVar[tuple[str, ...]] = ("shocks", "responses", "alpha")

    shocks: tuple[str, ...]
    responses: tuple[str, ...]
    alpha: float
    notes: tuple[str, ...]
    # The estimates, lower ends and upper ends: shape (3, steps, responses, shocks).
    _values: Array
    _title: str
    _setting: Sequence[tuple[str, Cell]]
    _legend: str
    _measure: Literal["value", "share"] = "value"
    # Which shocks share a panel, by its title. The last in each has the band.
    _panels: dict[str, list[int]] | None = None

    @property
    def _steps(self) -> Array:
        """A share is of the error so many steps ahead, so it has no step 0."""
        return np.arange(self._values.shape[1]) + (self._measure == "share")

    def to_frame(self) -> pd.DataFrame:
        """``step``, ``shock``, ``response``, ``value`` or ``share``, ``lower`` and ``upper``."""
        labels = {"step": self._steps, "shock": self.shocks, "response": self.responses}
        frame = pd.MultiIndex.from_product(list(labels.values()), names=list(labels)).to_frame(
            False
        )
        value, lower, upper = np.swapaxes(self._values, -1, -2).reshape(3, -1)
        return frame.assign(**{self._measure: value, "lower": lower, "upper": upper})

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw a panel for each shock and response. Needs the ``plot`` extra.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default those of a new figure. The panels are their ``child_axes``.
        notes : bool
            Print the notes beneath.

        Returns
        -------
        matplotlib Axes
        """
        columns = self._panels or {shock: [j] for j, shock in enumerate(self.shocks)}
        grid = {
            response: {
                title: {self.shocks[j]: self._values[:, :, i, j] for j in places}
                for title, places in columns.items()
            }
            for i, response in enumerate(self.responses)
        }
        title = f"{self._title}, with {100 * (1 - self.alpha):g}% bands"
        ax = panels.responses(ax, title, self._steps, grid, shares=self._measure == "share")
        return canvas.noted(ax, [self._legend, *self.notes], notes)

    def _table(self, title: str, names: Sequence[str], values: Array) -> Table:
        """``values`` has shape (3, steps, names). A star marks a band that leaves out zero."""
        rows: list[list[Cell]] = []
        for step, (row, lower, upper) in zip(self._steps, np.swapaxes(values, 0, 1), strict=True):
            if step not in (*_STEPS_SHOWN, self._steps[-1]):
                continue
            stars = np.where((lower > 0) | (upper < 0), "*", "")
            cells = [
                number(value).marked(after=star) for value, star in zip(row, stars, strict=True)
            ]
            rows.append([count(step), *(map(percent, row) if self._measure == "share" else cells)])
        return Table(["Step", *names], rows, title, aligned=True)

    def summary(self) -> Summary:
        """The estimates at some of the steps. CSV and JSON hold all of them, with their bands."""
        legend = self._legend
        if self._measure == "share" or self._panels:
            subject = "Shares in the error of" if self._measure == "share" else "Response of"
            tables = [
                self._table(f"{subject} {name}", self.shocks, self._values[:, :, i])
                for i, name in enumerate(self.responses)
            ]
        else:
            tables = [
                self._table(f"Responses to a shock to {name}", self.responses, self._values[..., j])
                for j, name in enumerate(self.shocks)
            ]
        if self._measure == "value":
            legend += " * marks a band that leaves out zero."
        frame = self.to_frame()
        records = [list(map(cell_of, row)) for row in frame.itertuples(index=False)]
        about = Fields(self._setting)
        below: list[Block] = [Paragraph(legend), *notes(self.notes)]
        stored = [about, Table(list(frame), records, labels=3), *below]
        return Summary(self._title, [about, *tables, *below], stored)
