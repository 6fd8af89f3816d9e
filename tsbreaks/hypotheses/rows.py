"""A row of the catalogue: what a test is called, what it takes, and how it is set up."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from tsbreaks.advice import Call
from tsbreaks.errors import TsbreaksError, check_choice, refuse_options
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.ols import ols
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.hypotheses.testable import check_testable, refuse_correction

# What a row builds its procedure from. An "equation" is the design, or after ARDL that of the
# error-correction equation. The first three can be had from a formula and one series.
Subject = Literal["design", "equation", "estimate", "new rows", "system", "vecm", "panel"]

# Options of statsmodels, arch and urca. Leaving them out would change the test.
_PEER_OPTIONS = {
    **dict.fromkeys(["regression", "trend", "type", "model"], "the formula, as in y ~ trend"),
    **dict.fromkeys(["nlags", "autolag", "selectlags"], "lags="),
    "maxlag": "max_lags=",
}


@dataclass(frozen=True)
class Test:
    """One test.

    Attributes
    ----------
    family, method
        ``<family>_test(method)`` runs it, unless it has another ``door``. A family's first row is
        its default.
    build
        Takes what the test is ``of`` and its ``options``, and gives the procedure, or refuses.
    lags
        What ``lags=`` counts: lagged "differences" or "residuals", or those of a "kernel".
    searches
        Whether it tries dates although the formula has no ``break(?)``.
    several
        Whether its public method returns several statistics in one result.
    after_search
        Whether it holds for terms that ``?`` or ``maybe()`` chose.
    qualified
        Whether its method alone names another test, so that ``tests=`` needs its family too.
    """

    family: str
    method: str
    build: Callable[[Any, Any], Procedure]
    options: type[Options]
    lags: Literal["differences", "kernel", "residuals", None]
    aliases: tuple[str, ...] = ()
    searches: bool = False
    of: Subject = "design"
    door: Call | None = None
    several: bool = False
    after_search: bool = False
    qualified: bool = False

    @property
    def name(self) -> str:
        """One that no other row has."""
        return f"{self.family}:{self.method}"

    @property
    def call(self) -> Call:
        """The public method that runs it."""
        return self.door or Call(f"{self.family}_test", self.method)

    @property
    def of_one_series(self) -> bool:
        """Whether a formula and its data are all that it needs, as in ``screen``."""
        return self.of in ("design", "equation", "estimate")

    def run(self, owner: Any, **options: Any) -> Any:
        """Call that method on a fit, a system or a panel."""
        return getattr(owner, self.call.function)(
            *self.call.arguments, **self.call.options | options
        )

    def prepare(
        self, subject: Any, given: Mapping[str, Any], shared: Options | None = None
    ) -> Procedure:
        """The test on this subject. An option that it does not take is refused, not ignored.

        A test of one series takes an estimate, or a design for least squares. ``shared`` holds what
        the caller sets for all its tests, unless one is given its own.
        """
        shared = shared or Options()
        if self.of_one_series:
            subject, shared = self._from_fit(subject, shared)
        given = {name: value for name, value in given.items() if not _unset(name, value)}
        given, names = self.options.sorted(given), self.options.names()
        for name in given.keys() & _PEER_OPTIONS.keys() - set(names):
            raise TsbreaksError(f"There is no option {name}=. Use {_PEER_OPTIONS[name]} for that.")
        refuse_options(
            f"the {self.method!r} test", **{k: v for k, v in given.items() if k not in names}
        )
        shared = replace(shared, shared_draws="draws" not in given)
        return self.build(subject, shared.recast(self.options, **given))

    def _from_fit(self, fit: Estimate | Design, shared: Options) -> tuple[Any, Options]:
        """What `build` takes, and the options with the choices of the fit that the test repeats."""
        if self.of == "estimate":
            return (fit if isinstance(fit, Estimate) else _least_squares(fit)), shared
        design = fit.design if isinstance(fit, Estimate) else fit
        check_testable(design, self.after_search)
        if self.of == "design" and self.family != "breaks":
            refuse_correction(design)
        if not isinstance(fit, Estimate):
            return design, shared
        if self.of == "equation" and fit.short_run:
            return fit.short_run.equation.design, shared
        return design, replace(shared, long_run=fit.long_run)


def _least_squares(design: Design) -> Estimate:
    check_testable(design)
    return ols(design)


def _unset(name: str, value: Any) -> bool:
    """Whether this is the value that a fit's methods pass on when the user gave none."""
    return (
        value is None
        or (name == "perron_qu" and value is False)
        or (name == "sample" and isinstance(value, str) and value == "full")
    )


def by_method(rows: tuple[Test, ...], family: str, method: Any) -> Test:
    named = {row.method: row for row in rows if row.family == family}
    return named[check_choice("method", method, named)]


def options_of(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those among a public method's ``locals()``. ``others`` are the options that one row adds."""
    given = {k: v for k, v in arguments.items() if k not in ("self", "method", "others")}
    return given | arguments.get("others", {})


def prepared(
    rows: tuple[Test, ...], family: str, subject: Any, arguments: Mapping[str, Any]
) -> Procedure:
    """The test that a method of a system or a panel asks for with these ``locals()``."""
    default = next(row.method for row in rows if row.family == family)
    row = by_method(rows, family, arguments.get("method", default))
    return row.prepare(subject, options_of(arguments))
