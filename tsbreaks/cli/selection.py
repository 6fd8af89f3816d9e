"""What ``--test`` and the options that tests share ask of a fit."""

from __future__ import annotations

import inspect
import re
from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from tsbreaks.errors import TsbreaksError, check_choice, did_you_mean
from tsbreaks.fitted import Fit
from tsbreaks.formula.factors import EstimatedBreaks, read_factor
from tsbreaks.formula.source import Source
from tsbreaks.hypotheses.registry import METHODS
from tsbreaks.numerics.dickey_fuller import LAG_RULES

# Analyses of several steps, and the method of a fit behind each.
PROCEDURES = {
    "verdict": "diagnose",
    "diagnosis": "diagnose",
    "breaks": "find_breaks",
    "outliers": "find_outliers",
    "hegy": "seasonal_unit_root_test",
    "order": "integration_order",
    "deterministics": "select_deterministics",
    "persistence": "persistence",
}
_KERNEL_RULES = ("auto", "short", "long")
_KERNEL_METHODS = ("pp", "phillips-ouliaris", "shin", "hansen", "hao")
_SEARCHES = ("supf", "avef", "expf", "hao", "breaks")


@dataclass
class Chosen:
    """One test as typed, the method of a fit that runs it, and its options."""

    name: str
    call: str
    method: str
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def family(self) -> str | None:
        family = self.call.removesuffix("_test")
        return family if family in METHODS else None

    @property
    def arguments(self) -> dict[str, Any]:
        return ({"method": self.method} if self.family else {}) | self.options

    @property
    def accepted(self) -> list[str]:
        names = inspect.signature(getattr(Fit, self.call)).parameters
        return [name for name in names if name not in ("self", "method")]

    def takes(self, name: str, value: Any) -> bool:
        """Whether a shared option is meant for this test."""
        if name in self.options or name not in self.accepted or self.method == "robust":
            return False
        # Lags count autocovariances in these tests, and lagged differences in the others.
        kernel = self.family in ("stationarity", "stability") or self.method in _KERNEL_METHODS
        kernel |= self.options.get("statistic") in ("zt", "za")
        if name == "lags":
            return isinstance(value, int) or (value in _KERNEL_RULES) == kernel
        return name == "alpha" or not kernel


def literal(word: str) -> Any:
    word = word.strip().strip("'\"")
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return {"true": True, "false": False}.get(word.lower(), word)


def _named(name: str) -> Chosen:
    if name in PROCEDURES:
        return Chosen(name, PROCEDURES[name], name)
    family, _, method = name.partition(":")
    family = family.replace("-", "_")
    if family in METHODS:
        method = check_choice("method", method or METHODS[family][0], METHODS[family])
        return Chosen(name, f"{family}_test", method)
    families = [family for family, methods in METHODS.items() if name in methods]
    if len(families) == 1:
        return Chosen(name, f"{families[0]}_test", name)
    if families:
        spellings = " or ".join(f"{family}:{name}" for family in families)
        raise TsbreaksError(f"Two tests are called {name!r}. Write {spellings}.")
    known = [*PROCEDURES, *METHODS, *(method for group in METHODS.values() for method in group)]
    raise TsbreaksError(f"Unknown test {name!r}.{did_you_mean(name, known)} See tsbreaks --help.")


def _read(arguments: list[str]) -> list[Chosen]:
    tests: list[Chosen] = []
    for argument in arguments:
        first = len(tests)
        for item in re.split(r",(?![^()]*\))", argument):  # at commas outside brackets
            key, equals, value = item.strip().partition("=")
            if not equals:
                tests.append(_named(key.lower()))
                continue
            if len(tests) == first:
                raise TsbreaksError(f"In --test {argument}, name the test first, as in adf,{item}")
            test = tests[-1]
            key = check_choice("option", key.strip().replace("-", "_"), test.accepted)
            if key == "terms":
                test.options.setdefault(key, []).append(value.strip())
            elif key in test.options:
                raise TsbreaksError(f"In --test {argument}, {key} is given twice.")
            else:
                test.options[key] = literal(value)
    return tests


def choose(args: Namespace, default: list[str]) -> list[Chosen]:
    """The tests to run, with each shared option handed to those that take it."""
    tests = _read(args.test or default)
    lags = None if args.lags is None else literal(args.lags)
    if not isinstance(lags, (int, type(None))):
        check_choice("rule for --lags", lags, [*LAG_RULES, *_KERNEL_RULES])
    shared = {"lags": lags, "max_lags": args.max_lags, "alpha": None if args.screen else args.alpha}
    for name, value in shared.items():
        if value is None:
            continue
        takers = [test for test in tests if test.takes(name, value)]
        if not takers:
            option = f"--{name.replace('_', '-')} {value}"
            raise TsbreaksError(f"{option} applies to none of the chosen tests.")
        for test in takers:
            test.options[name] = value
    if args.trim is not None and not _searches(args.formulas, tests):
        raise TsbreaksError("--trim does not apply unless the formula or a test looks for breaks.")
    return tests


def _searches(formulas: list[str], tests: list[Chosen]) -> bool:
    if any(test.method in _SEARCHES and "trim" not in test.options for test in tests):
        return True
    calls = (
        unit for text in formulas for unit in Source.whole(text).units() if unit.kind == "call"
    )
    return any(isinstance(read_factor(call), EstimatedBreaks) for call in calls)
