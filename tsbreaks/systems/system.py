"""`fit_system`, and the fitted system."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from tsbreaks.data.observations import Observations, within
from tsbreaks.errors import check_between
from tsbreaks.formula.expression import check_context
from tsbreaks.formula.source import Source
from tsbreaks.hypotheses.options import Options, PValue
from tsbreaks.hypotheses.rows import prepared
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    count,
    fixed,
    notes,
)
from tsbreaks.report.contract import Result
from tsbreaks.report.plots import canvas
from tsbreaks.report.plots import series as plots
from tsbreaks.report.result import TestResult
from tsbreaks.report.summary import Summary
from tsbreaks.systems.causality import Causality
from tsbreaks.systems.johansen_arrays import order_criteria
from tsbreaks.systems.model import SystemModel, build, with_order
from tsbreaks.systems.rank import Rank, rank_test
from tsbreaks.systems.rank_notes import model_notes
from tsbreaks.systems.rows import TESTS
from tsbreaks.systems.vecm import Vecm

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class System(Result):
    """A vector autoregression, as `tsbreaks.fit_system` returns it.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> system = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", tsb.datasets.load("denmark"))
    >>> system.order, system.case, system.nobs
    (1, 2, 55)
    """

    _answer = ("formula", "order", "case", "nobs")

    def __init__(self, model: SystemModel, data: Observations, context: Mapping[str, Any]) -> None:
        self._model, self._data, self._context = model, data, context

    @property
    def formula(self) -> str:
        """The formula's text."""
        return self._model.design.formula.text

    @property
    def order(self) -> int:
        """The VAR's order in levels: one more than its lagged changes. MAIC's is for rank 0."""
        return self._model.order

    @property
    def case(self) -> int:
        """Johansen's case, from 1 to 5."""
        return self._model.case

    @property
    def nobs(self) -> int:
        """The number of observations in the sample."""
        return self._model.design.nobs

    def rank_test(
        self,
        method: Literal["trace", "max-eigenvalue"] = "trace",
        *,
        alpha: float = 0.05,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> Rank:
        """Find the number of cointegrating relations, by testing 0, 1, ... in turn.

        Parameters
        ----------
        method : {"trace", "max-eigenvalue"}
            Against any higher rank, or against the next.
        alpha : float
            The level of each test.
        pvalue : {"standard", "bootstrap"}
            The limit for these terms, or a wild bootstrap, which also holds in short samples and
            under a changing variance.
        draws, seed : int, optional
            As in `Fit.unit_root_test`.

        Returns
        -------
        Rank

        References
        ----------
        Johansen (1991), Econometrica 59. Johansen, Mosconi and Nielsen (2000), Econometrics
        Journal 3. Cavaliere, Rahbek and Taylor (2012), Econometrica 80, and (2014), Econometric
        Reviews 33.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> system = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2)
        >>> system.rank_test().rank, system.rank_test("max-eigenvalue").rank
        (0, 1)
        """
        options = Options(pvalue=pvalue, draws=draws, seed=seed)
        return rank_test(self._model, method, check_between("alpha", alpha, 0, 1), options)

    def vecm(self, rank: int) -> Vecm:
        """Estimate the error-correction model by maximum likelihood.

        Parameters
        ----------
        rank : int
            The number of relations. They are solved for the first series in the formula.

        Returns
        -------
        Vecm

        References
        ----------
        Johansen (1991), Econometrica 59.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> system = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2)
        >>> system.vecm(rank=1).alpha["relation 1"].round(3).to_dict()
        {'lrm': -0.213, 'lry': 0.115, 'ibo': 0.023, 'ide': 0.029}
        """
        return Vecm(self._model, rank, self._data, self._context)

    def causality_test(
        self,
        cause: str | Sequence[str] | None = None,
        effect: str | Sequence[str] | None = None,
        *,
        method: Literal["toda-yamamoto", "granger"] = "toda-yamamoto",
        integration: int | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult | Causality:
        """Test the null hypothesis that some series do not help to predict others.

        Parameters
        ----------
        cause, effect : str or list of str, optional
            As the formula spells them. One that is left out is all the other series. With neither,
            every pair is tested.
        method : {"toda-yamamoto", "granger"}
            The first holds with or without unit roots and cointegration. The second has more power,
            but needs stationary series.
        integration : {1, 2}, optional
            For Toda-Yamamoto, the highest order of integration among the series; by default 1.
        pvalue, draws, seed
            As in `rank_test`.

        Returns
        -------
        TestResult, or Causality for every pair

        References
        ----------
        Granger (1969), Econometrica 37. Toda and Yamamoto (1995), Journal of Econometrics 66.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> system = tsb.fit_system("lrm + lry + ibo ~ 1", tsb.datasets.load("denmark"), order=2)
        >>> result = system.causality_test("ibo", "lrm")
        >>> result.reject(), result.alternative
        (True, 'ibo helps to predict lrm')
        """
        options: dict[str, Any] = {"method": method, "integration": integration}
        options |= {"pvalue": pvalue, "draws": draws, "seed": seed}

        def test(cause: Any, effect: Any) -> TestResult:
            named = options | {"cause": cause, "effect": effect}
            return prepared(TESTS, "causality", self._model, named).result()

        if cause is None and effect is None:
            return Causality.of(self._model.names, test)
        return test(cause, effect)

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw the series, each in its own standard deviations. Needs the ``plot`` extra.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default those of a new figure.
        notes : bool
            Print the notes beneath.

        Returns
        -------
        matplotlib Axes
        """
        model, design = self._model, self._model.design
        lines = {n: (y - y.mean()) / y.std() for n, y in zip(model.names, model.y, strict=True)}
        ylabel = "Standard deviations from the mean"
        return canvas.noted(
            plots.relations(ax, self.formula, design.calendar, design.break_cuts, lines, ylabel),
            self.notes,
            notes,
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        return (*words.design_notes(self._model.design), *model_notes(self._model))

    def to_frame(self) -> pd.DataFrame:
        """``aic``, ``bic`` and ``hq`` on common rows, for each order up to the highest compared.

        With ``order="maic"`` there is also that criterion for each rank, as ``maic(0)`` and so on.
        """
        model = self._model
        longest = replace(model, order=max(model.max_order, model.order))
        criteria = order_criteria(model.y[None], longest.var)
        for rank in range(len(model.names) if model.rule == "maic" else 0):
            criteria[f"maic({rank})"] = replace(model, rank=rank).criterion(model.y[None])
        orders = pd.RangeIndex(1, longest.order + 1, name="order")
        return pd.DataFrame({rule: values[0] for rule, values in criteria.items()}, orders)

    def summary(self) -> Summary:
        """The sample, the terms, and the criteria for the order."""
        model = self._model
        blocks: list[Block] = [Fields(model.heading)]
        if model.rule:
            criteria = self.to_frame()
            best = criteria.idxmin()
            rows: list[list[Cell]] = [
                [
                    count(order),
                    *(fixed(v, 3).marked("* " if best[n] == order else "") for n, v in row.items()),
                ]
                for order, row in criteria.iterrows()
            ]
            blocks.append(Table(["Order", *map(str.upper, criteria)], rows, labels=0))
            blocks.append(Paragraph("* marks each criterion's choice, on common rows."))
        blocks += notes(self.notes)
        return Summary(f"Vector autoregression: {words.joined(model.names)}", blocks)


def fit_system(
    formula: str,
    data: Any,
    *,
    order: int | Literal["aic", "bic", "hq", "maic"] = "hq",
    max_order: int | None = None,
    case: int | None = None,
    time: str | list[str] | None = None,
    missing: str = "raise",
    context: Mapping[str, Any] | None = None,
    start: Any = None,
    end: Any = None,
) -> System:
    """Fit a vector autoregression to series that may be cointegrated.

    Parameters
    ----------
    formula : str
        The series, then their terms: ``"a + b + c ~ trend + break(1982Q4) + seasonal(4)"``. A
        series after ``~`` is integrated and exogenous: it is in the relations, but has no equation.
    data, time, missing, context, start, end
        As for `Model`.
    order : int or {"hq", "aic", "bic", "maic"}
        The lags in levels, or the criterion that chooses them. Hannan and Quinn's keeps the tests'
        size best. Qu and Perron's modified AIC allows for measurement error, and chooses for each
        rank.
    max_order : int, optional
        The most that a criterion may choose. By default about 12 (T/100)^¼, and 5 (T/100)^¼ for
        "maic"; or fewer if the lags would take much of the sample.
    case : {1, 2, 3, 4, 5}, optional
        Johansen's case, which must agree with the formula. By default ``0``, ``1`` and ``trend``
        are cases 1, 2 and 4, whose tests do not depend on a drift.

    Returns
    -------
    System

    References
    ----------
    Johansen (1991), Econometrica 59. Johansen, Mosconi and Nielsen (2000), Econometrics Journal 3.
    Harbo, Johansen, Nielsen and Rahbek (1998), Journal of Business and Economic Statistics 16. Qu
    and Perron (2007), Econometric Theory 23.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> data = tsb.datasets.load("denmark")
    >>> formula = "lrm + lry + ibo + ide ~ seasonal(4) + break(1982Q4)"
    >>> system = tsb.fit_system(formula, data, order=2)
    >>> round(system.rank_test().tests[0].pvalue, 1)
    0.1
    """
    Source.whole(formula)  # Swapped arguments are named before the data are looked at.
    observations, context = within(data, time, start, end), check_context(context)
    model = with_order(build(formula, observations, context, missing, case), order, max_order)
    return System(model, observations, context)
