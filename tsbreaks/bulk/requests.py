"""The ``tests=`` argument of ``screen`` and ``simulate``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.fitted import Fit
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.hypotheses.pvalues import PValueMethod
from tsbreaks.hypotheses.rows import Test
from tsbreaks.report.result import TestResult


@dataclass(frozen=True)
class Request:
    """A registered test with its options; or a user's function, which takes a fit."""

    test: Test | None = None
    options: dict[str, Any] = field(default_factory=dict)
    function: Callable[[Fit], TestResult] | None = None
    shared: Options | None = None

    @property
    def family(self) -> str | None:
        return self.test.family if self.test else None

    def procedure(self, design: Design) -> Procedure:
        assert self.test is not None
        return self.test.prepare(design, self.options, self.shared)

    def result(self, fit: Fit) -> TestResult:
        if self.function is None:
            return self.procedure(fit._design).result()
        result = self.function(fit)
        if not isinstance(result, TestResult):
            raise TypeError(f"A function in tests= must return a TestResult, not {type(result)}.")
        return result


def read_requests(tests: Any, shared: Options) -> dict[str, Request]:
    """Each test by its label. ``shared`` holds the kind of p-value, unless a test has its own."""
    PValueMethod.of(shared)  # A mistake in it is the call's, not each series'.
    if isinstance(tests, str):
        tests = [tests]
    if isinstance(tests, (list, tuple)) and all(isinstance(name, str) for name in tests):
        tests = {name: {} for name in tests}
    if not isinstance(tests, Mapping) or not tests:
        raise TsbreaksError(
            "tests= takes names such as 'unit_root' or 'stationarity:robust', or a dict from "
            "such names to their options."
        )
    return {
        str(label): replace(_request(str(label), value), shared=shared)
        for label, value in tests.items()
    }


def _request(label: str, value: Any) -> Request:
    if callable(value):
        return Request(function=value)
    if not isinstance(value, Mapping):
        raise TsbreaksError(f"In tests=, {label!r} needs a dict of options or a function of a fit.")
    options = dict(value)
    test = registry.find_by_name(str(options.pop("test", label)))
    if "method" in options:
        test = registry.find(test.family, options.pop("method"))
    if not test.of_one_series:
        raise TsbreaksError("{} needs new rows, so it cannot be one of tests=.", test.call)
    family = [row for row in registry.TESTS if row.family == test.family]
    for name in options:
        known = dict.fromkeys(option for row in family for option in row.options.names())
        check_choice(f"option of the {test.family} tests", name, known)
    return Request(test, options)
