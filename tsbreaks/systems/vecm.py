"""The vector error-correction model of a given rank."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy

from tsbreaks import limits
from tsbreaks.advice import Option, say
from tsbreaks.data.observations import Observations
from tsbreaks.errors import TsbreaksError, check_between, check_integer, listing
from tsbreaks.estimation.cases import SLOW
from tsbreaks.forecasting import inputs as forecast_inputs
from tsbreaks.forecasting.forecast import Forecast
from tsbreaks.hypotheses.options import PValue
from tsbreaks.hypotheses.rows import prepared
from tsbreaks.nulls import checks, coverage
from tsbreaks.nulls.checks import Check
from tsbreaks.nulls.experiment import SEED
from tsbreaks.numerics import correlations
from tsbreaks.numerics.autoregression import recursion
from tsbreaks.numerics.linalg import (
    Array,
    collinear_rows,
    gram,
    orthonormal,
    residualize,
)
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    fixed,
    notes,
    number,
    probability,
)
from tsbreaks.report.contract import Result
from tsbreaks.report.plots import canvas
from tsbreaks.report.plots import series as plots
from tsbreaks.report.result import TestResult, shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.systems.johansen import stationary_notes
from tsbreaks.systems.johansen_arrays import Coefficients, Var, portmanteau, relations
from tsbreaks.systems.johansen_null import SystemResampler
from tsbreaks.systems.model import SystemModel
from tsbreaks.systems.restrictions import Ranked, exclusion
from tsbreaks.systems.rows import TESTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A series is not shown to be in the relations unless leaving it out is rejected at this level.
_ABSENT = 0.01


class Vecm(Result):
    """An error-correction model, as `System.vecm` returns it. Printing it shows its summary.

    Each relation has a coefficient of one on one of the first ``rank`` series, and zero on the
    others of those. `beta_se` and `alpha_se` are asymptotic, and the summary widens them by a
    bootstrap; both take the rank as known. For impulse responses, use statsmodels.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> data = tsb.datasets.load("denmark")
    >>> model = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2).vecm(1)
    >>> model.equations
    ('lrm = 1.033 lry - 5.207 ibo + 4.216 ide + 6.060',)
    """

    _answer = ("rank", "equations")

    def __init__(
        self, model: SystemModel, rank: Any, data: Observations, context: Mapping[str, Any]
    ) -> None:
        self._model, self._data, self._context = model, data, context
        self._rank = check_integer("rank", rank, 0, len(model.names))
        self._fit = _normalised(model.var.fit(model.y, self._rank), model)

    def _by_relation(self, values: Array, index: Any) -> pd.DataFrame:
        names = [f"relation {i}" for i in range(1, self._rank + 1)]
        return pd.DataFrame(values, index, names, copy=True)

    @property
    def rank(self) -> int:
        """The number of relations."""
        return self._rank

    @property
    def beta(self) -> pd.DataFrame:
        """The relations, a column each: their coefficients on the series and restricted terms."""
        return self._by_relation(self._fit.beta, self._model.level_names)

    @property
    def alpha(self) -> pd.DataFrame:
        """How each series responds to a unit of each relation's disequilibrium."""
        return self._by_relation(self._fit.alpha, self._model.names)

    @property
    def _omega(self) -> Array:
        return gram(self._fit.residuals) / self._model.var.nobs

    def _estimates(self, var: Var, y: Array) -> Array:
        """β above α, and their errors: shape (systems, 2, rows, relations)."""
        lower = var.factor(y)
        sound = np.isfinite(lower).all(axis=(1, 2))
        found = np.full((len(y), 2, lower.shape[1], self._rank), np.nan)
        found[sound] = np.stack(relations(lower[sound], y.shape[1], self._rank, var.nobs), axis=1)
        return found

    @cached_property
    def _errors(self) -> Array:
        model = self._model
        if not self._rank:
            return np.empty((len(model.level_names) + len(model.names), 0))
        return self._estimates(model.var, model.y[None])[0, 1]

    @cached_property
    def _widening(self) -> Array:
        """By what the errors must grow to cover 95%, in draws that repeat the order's choice."""
        model, var = self._model, self._model.generous
        if model.design.nobs > coverage.LONG or not self._rank:
            return np.ones(self._errors.shape)
        source = SystemResampler(model.y, var, var.fit(model.y, self._rank))
        with np.errstate(all="ignore"):
            y = source.draw(np.random.default_rng(SEED), coverage.DRAWS)
            y = y[np.abs(y).max(axis=(1, 2)) < limits.MAGNITUDE]
            if len(y) < coverage.DRAWS:  # An explosive system, as a note says.
                return np.ones(self._errors.shape)
            values, errors = np.swapaxes(model.at_own_order(self._estimates, y), 0, 1)
            ratios = (values - self._estimates(var, model.y[None])[0, 0]) / errors
        return coverage.widening(ratios.reshape(len(y), -1)).reshape(self._errors.shape)

    @property
    def beta_se(self) -> pd.DataFrame:
        """The asymptotic errors of `beta`; zero where the normalisation sets a coefficient."""
        return self._by_relation(self._errors[: len(self._fit.beta)], self._model.level_names)

    @property
    def alpha_se(self) -> pd.DataFrame:
        """The asymptotic errors of `alpha`."""
        return self._by_relation(self._errors[len(self._fit.beta) :], self._model.names)

    @property
    def short_run(self) -> pd.DataFrame:
        """The coefficients on the free terms and lagged changes, a column for each equation."""
        values = np.hstack([self._fit.phi, *self._fit.gamma]).T
        return pd.DataFrame(values, self._model.short_run_names, self._model.names)

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals, a column for each equation."""
        index = self._model.design.sample.index[self._model.order :]
        return pd.DataFrame(self._fit.residuals.T, index, self._model.names, copy=True)

    @property
    def relations(self) -> pd.DataFrame:
        """Each relation's disequilibrium, by date, less its fit on any free terms."""
        model, (restricted, free) = self._model, self._model.terms
        values = self._fit.beta.T @ np.vstack([model.y, model.design.matrix[restricted]])
        terms = model.design.matrix[[i for i, lag in free if lag is None]]
        values = residualize(values, orthonormal(terms)) if self._rank else values
        return self._by_relation(values.T, model.design.sample.index)

    @property
    def equations(self) -> tuple[str, ...]:
        """Each relation, solved for its series. Free terms, such as seasons, are not shown."""
        names, rank = self._model.level_names, self._rank
        return tuple(
            words.equation(names[i], names[rank:], -self._fit.beta[rank:, i]) for i in range(rank)
        )

    def _test(self, family: str, arguments: dict[str, Any]) -> TestResult:
        return prepared(TESTS, family, Ranked(self._model, self._rank), arguments).result()

    def restriction_test(
        self,
        restrictions: str | Sequence[str],
        *,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test linear restrictions that hold in every relation.

        Parameters
        ----------
        restrictions : str or list of str
            In the names of the rows of `beta`, such as ``"ibo = -ide"`` or ``"trend = 0"``. With
            one relation they may hold numbers, as in ``"lry = -1"``.
        pvalue, draws, seed
            As in `System.rank_test`.

        Returns
        -------
        TestResult

        References
        ----------
        Johansen and Juselius (1990), Oxford Bulletin of Economics and Statistics 52.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> model = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2).vecm(1)
        >>> round(model.restriction_test("lry = -1").statistic, 2)
        0.04
        """
        return self._test("restriction", locals())

    def exogeneity_test(
        self,
        series: str | Sequence[str],
        *,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test that some series are weakly exogenous: that they adjust to no relation.

        Parameters
        ----------
        series : str or list of str
            As the formula spells them.
        pvalue, draws, seed
            As in `System.rank_test`.

        Returns
        -------
        TestResult

        References
        ----------
        Johansen and Juselius (1990), Oxford Bulletin of Economics and Statistics 52.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> model = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2).vecm(1)
        >>> model.exogeneity_test("lrm").reject(), model.exogeneity_test("ibo").reject()
        (True, False)
        """
        return self._test("exogeneity", locals())

    def forecast(self, steps: Any, *, alpha: float = 0.05) -> Forecast:
        """Forecast every series. The intervals take the coefficients as known.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last of them. A fixed regressor's future values must be in
            the data.
        alpha : float
            One less the intervals' coverage.

        Returns
        -------
        DataFrame
            Under each series' name, its ``mean``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> model = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2).vecm(1)
        >>> model.forecast(4)["lrm"].columns.tolist()
        ['mean', 'se', 'lower', 'upper']
        """
        model, fit, design = self._model, self._fit, self._model.design
        reach = -scipy.special.ndtri(check_between("alpha", alpha, 0, 1) / 2)
        future = forecast_inputs.ahead(design, self._data, self._context, steps, predicts=False)
        var, count = (
            model.var_on(design.extended(future.calendar, future.values)),
            len(future.index),
        )
        inputs = fit.terms(var.restricted, var.free)[None, :, model.var.nobs :][..., :count]
        impulses = np.zeros((len(model.y), len(model.y), count))
        impulses[..., 0] = np.linalg.cholesky(self._omega).T
        with np.errstate(all="ignore"):
            mean = recursion(fit.in_levels, model.y[:, -model.order :], inputs)[0, :, -count:]
            responses = recursion(fit.in_levels, 0 * model.y[:, : model.order], impulses)
            se = np.sqrt(np.cumsum((responses[..., -count:] ** 2).sum(axis=0), axis=1))
        if not np.isfinite(mean + se).all():
            raise TsbreaksError(
                "The system is explosive, and its forecasts overflow. Ask for fewer."
            )
        parts = {"mean": mean, "se": se, "lower": mean - reach * se, "upper": mean + reach * se}
        columns = {(n, key): v[i] for i, n in enumerate(model.names) for key, v in parts.items()}
        table = Forecast(columns, index=future.index)
        note = (
            "The intervals take the rank and the coefficients as known, and so are a little narrow."
        )
        table.attrs.update(alpha=alpha, notes=(note,))
        return table

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw each relation, which should look stationary. Needs the ``plot`` extra.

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
        if not self._rank:
            raise TsbreaksError("With rank 0 there is no relation to draw.")
        design = self._model.design
        lines = dict(zip(self.equations, self.relations.to_numpy().T, strict=True))
        return canvas.noted(
            plots.relations(ax, design.formula.text, design.calendar, design.break_cuts, lines),
            self.notes,
            notes,
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each element of β and α: its ``estimate``, asymptotic ``se``, and the
        ``bootstrap_se`` that the summary prints."""
        model = self._model
        rows = [*(("beta", n) for n in model.level_names), *(("alpha", n) for n in model.names)]
        labels = [(*row, i) for row in rows for i in range(1, self._rank + 1)]
        return pd.DataFrame(labels, columns=["matrix", "term", "relation"]).assign(
            estimate=np.vstack([self._fit.beta, self._fit.alpha]).ravel(),
            se=self._errors.ravel(),
            bootstrap_se=(self._errors * self._widening).ravel(),
        )

    def summary(self) -> Summary:
        """The relations, how the series adjust to them, and checks of the residuals."""
        model, rank = self._model, self._rank
        blocks: list[Block] = [Fields([*model.heading, ("Rank", str(rank))])]
        if rank:
            blocks.append(Fields([(f"Relation {i}", e) for i, e in enumerate(self.equations, 1)]))
            errors = self.beta_se * self._widening[: len(self.beta)]
            blocks += [_table("beta", self.beta, errors), self._adjustment_table()]
            how = ", widened by a bootstrap" if model.design.nobs <= coverage.LONG else ""
            legend = f"Standard errors are in brackets{how}."
            blocks.append(Paragraph(f"{legend} For impulse responses, use statsmodels."))
        blocks += [self._residual_table(), *notes(self.notes)]
        return Summary("Vector error-correction model", blocks)

    def _adjustment_table(self) -> Table:
        table = _table("alpha", self.alpha, self.alpha_se * self._widening[len(self.beta) :])
        if self._rank == len(self._model.names):
            return table
        names, header = self._model.names, "Weak exogeneity p"
        tests = [self.exogeneity_test(name) for name in names]
        if self._widening.max() > coverage.PLAIN:  # The chi-square's p-values are too small too.
            with suppress(TsbreaksError):  # An explosive system has no bootstrap, as a note says.
                tests = [self.exogeneity_test(name, pvalue="bootstrap") for name in names]
                header = "Weak exogeneity, bootstrap p"
        rows = [[*row, shown_pvalue(test)] for row, test in zip(table.rows, tests, strict=True)]
        return Table([*table.headers, header], rows)

    def _residual_table(self) -> Table:
        model, residuals = self._model, self._fit.residuals
        lags = max(1, min(4, residuals.shape[1] // 8))
        rows: list[list[Cell]] = [
            [
                name,
                number(float(e.std())),
                fixed(float(correlations.autocorrelations(e, 1)[0]), 3),
                probability(checks.jarque_bera(e).pvalue),
                probability(checks.arch_test(e, lags).pvalue),
                "",
            ]
            for name, e in zip(model.names, residuals, strict=True)
        ]
        if check := autocorrelation(model, residuals, self._rank):
            rows.append(["all", "", "", "", "", probability(check.pvalue)])
        return Table(["Residuals", "s.d.", "Lag 1", "Normality p", "ARCH p", "Portmanteau p"], rows)

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        model, found = self._model, words.design_notes(self._model.design)
        free = [model.design.columns[i] for i, lag in model.terms[1] if lag is None]
        if self._rank and (slow := [column.name for column in free if column.kind in SLOW]):
            found.append(
                f"The relations hold up to {words.joined(slow)}, which the model leaves free."
            )
        roots = self._fit.roots
        if roots[0] > 1 + 1e-6:
            found.append(f"The estimated system is explosive, with a root of {roots[0]:.3f}.")
        if self._widening.max(initial=1) > coverage.PLAIN:
            found.append(
                "The asymptotic errors in beta_se and alpha_se are too small here, by a factor of "
                f"up to {self._widening.max():.2f}; those above are not. "
                + say("Test restrictions with {}.", Option("pvalue", "bootstrap"))
            )
        return (*found, *self._normalisation_notes(), *stationary_notes(model, self._rank))

    def _normalisation_notes(self) -> list[str]:
        """The relations are solved for the first series, which must then be in them."""
        model, rank = self._model, self._rank
        if not 0 < rank < len(model.names):
            return []
        pvalues = {name: exclusion(model, rank, name) for name in model.names}
        absent = [name for name in model.names[:rank] if pvalues[name] > _ABSENT]
        if absent and min(pvalues.values()) < _ABSENT:
            return [
                f"The relations are solved for {words.joined(absent)}, which may be in none of "
                f"them (p = {pvalues[absent[0]]:.2f} for leaving {absent[0]} out). The "
                "coefficients and their errors are then arbitrary. Put "
                f"{min(pvalues, key=pvalues.__getitem__)} first in the formula."
            ]
        return []


def autocorrelation(model: SystemModel, residuals: Array, rank: int) -> Check | None:
    """The portmanteau test, with the degrees of freedom of Brüggemann, Lütkepohl and Saikkonen."""
    count, nobs = residuals.shape
    lags = min(max(model.order + 4, model.design.calendar.natural_period or 0, 8), 24 + model.order)
    if lags > nobs / 3:
        return None
    statistic = portmanteau(residuals, lags)
    df = count**2 * (lags - model.order + 1) - count * rank
    return checks.chi_square_check(statistic, df)


def _normalised(fit: Coefficients, model: SystemModel) -> Coefficients:
    """β with the identity in its first rows."""
    rank = fit.beta.shape[1]
    top = fit.beta[:rank]
    if rank and collinear_rows(top):
        raise TsbreaksError(
            f"The relations cannot be solved for {listing(model.names[:rank])}. Put other series "
            "first."
        )
    beta = np.vstack([np.eye(rank), np.linalg.solve(top.T, fit.beta[rank:].T).T])
    return fit._replace(beta=beta, alpha=fit.alpha @ top.T)


def _table(title: str, values: pd.DataFrame, errors: pd.DataFrame) -> Table:
    rows: list[list[Cell]] = []
    for name in values.index:
        rows.append([name])
        for value, error in zip(values.loc[name], errors.loc[name], strict=True):
            rows[-1] += [number(value), number(error).marked("(", ")") if error else ""]
    return Table([title, *(text for name in values for text in (name.capitalize(), ""))], rows)
