"""The ``tests=`` argument of ``screen`` and ``simulate``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.hypotheses.registry import FAMILIES, METHODS, OPTIONS
from tsbreaks.report.result import TestResult


@dataclass(frozen=True)
class Request:
    """One test with its options; or a user's function, which takes a fit."""

    family: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    function: Callable[[Any], TestResult] | None = None

    def procedure(self, design: Design) -> Procedure:
        return FAMILIES[self.family](design, **self.options)

    def result(self, fit: Any) -> TestResult:
        if self.function is None:
            return getattr(fit, f"{self.family}_test")(**self.options)
        result = self.function(fit)
        if not isinstance(result, TestResult):
            raise TypeError(f"A function in tests= must return a TestResult, not {type(result)}.")
        return result


def read_requests(tests: Any) -> dict[str, Request]:
    """Each test by its label."""
    if isinstance(tests, str):
        tests = [tests]
    if isinstance(tests, (list, tuple)) and all(isinstance(name, str) for name in tests):
        tests = {name: {} for name in tests}
    if not isinstance(tests, Mapping) or not tests:
        raise TsbreaksError(
            "tests= takes names such as 'unit_root' or 'stationarity:robust', or a dict from "
            "such names to their options."
        )
    return {str(label): _request(str(label), value) for label, value in tests.items()}


def _request(label: str, value: Any) -> Request:
    if callable(value):
        return Request(function=value)
    if not isinstance(value, Mapping):
        raise TsbreaksError(f"In tests=, {label!r} needs a dict of options or a function of a fit.")
    options = dict(value)
    family, _, method = str(options.pop("test", label)).partition(":")
    family = check_choice("test", family, FAMILIES)
    if method:
        options["method"] = method
    for name in options:
        check_choice(f"option of {family}_test()", name, ["method", *OPTIONS[family]])
    if "method" in options:
        check_choice("method", options["method"], METHODS[family])
    return Request(family, options)
