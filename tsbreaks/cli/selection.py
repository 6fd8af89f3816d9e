"""What ``--test`` and the options that tests share ask of a fit."""

from __future__ import annotations

import inspect
import re
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from tsbreaks.catalogue import FIT_ANALYSES
from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.fitted import Fit
from tsbreaks.fitted.estimates import estimate_of
from tsbreaks.formula.factors import EstimatedBreaks, read_factor
from tsbreaks.formula.parser import sides
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.rows import Test
from tsbreaks.numerics.dickey_fuller import LAG_RULES
from tsbreaks.systems.vecm import Vecm

_KERNEL_RULES = ("auto", "short", "long")


@dataclass
class Chosen:
    """One item of ``--test``: an analysis, a registered test, or both; and its options."""

    name: str
    analysis: str | None
    test: Test | None
    options: dict[str, Any] = field(default_factory=dict)
    owner: type = Fit  # whose method the analysis is

    @property
    def accepted(self) -> list[str]:
        if self.analysis:
            names = list(inspect.signature(getattr(self.owner, self.analysis)).parameters)
            if names[-1] == "others":  # It hands them on to a registered test.
                names[-1:] = (name for test in registry.TESTS for name in test.options.names())
            if self.owner is Vecm:
                names.append("rank")
            return list(dict.fromkeys(names[1:]))
        assert self.test is not None
        return self.test.options.names()

    @property
    def required(self) -> list[str]:
        """The options of an analysis that have no default."""
        _, *parameters = inspect.signature(
            getattr(self.owner, str(self.analysis))
        ).parameters.values()
        names = [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
        return [*names, "rank"] if self.owner is Vecm else names

    def takes(self, name: str, value: Any) -> bool:
        """Whether a shared option is meant for this test."""
        if name in self.options or name not in self.accepted:
            return False
        kernel = self.test is not None and self.test.lags == "kernel"
        kernel |= self.options.get("statistic") in ("zt", "za")
        if name == "lags":
            ruled = self.analysis not in ("residual_tests", "ecm")
            ruled &= self.test is None or self.test.lags != "residuals"
            return isinstance(value, int) or (ruled and (value in _KERNEL_RULES) == kernel)
        return name != "max_lags" or not kernel

    def run(self, fit: Fit, shared: dict[str, Any]) -> Any:
        """``shared`` holds the flags for the kind of p-value."""
        if self.analysis:
            taken = {name: value for name, value in shared.items() if name in self.accepted}
            return getattr(fit, self.analysis)(**taken | self.options)
        assert self.test is not None
        return self.test.prepare(estimate_of(fit), self.options, Options(**shared)).result()


def literal(word: str) -> Any:
    word = word.strip().strip("'\"")
    if re.fullmatch(r"\([\d.]+(, ?[\d.]+)+\)", word):
        return tuple(map(literal, word[1:-1].split(",")))
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return {"true": True, "false": False}.get(word.lower(), word)


def orders(text: str) -> Any:
    """One number or word, or a tuple of several."""
    items = tuple(literal(item) for item in text.strip("()").split(","))
    return items[0] if len(items) == 1 else items


def _named(name: str, screen: bool) -> Chosen:
    """On one series HEGY and Bai-Perron report all their statistics; in screening, one."""
    if name in FIT_ANALYSES and name not in registry.FAMILIES:
        return Chosen(name, FIT_ANALYSES[name], None)
    row = registry.find_by_name(name, FIT_ANALYSES)
    if not row.of_one_series:
        return Chosen(name, row.call.function, None, dict(row.call.options) if ":" in name else {})
    whole = name in FIT_ANALYSES or (
        name == row.method and row.several and row.family not in FIT_ANALYSES
    )
    return Chosen(name, row.call.function if whole and not screen else None, row)


def read(arguments: list[str], named: Callable[[str], Chosen]) -> list[Chosen]:
    tests: list[Chosen] = []
    for argument in arguments:
        first = len(tests)
        for item in re.split(r",(?![^()\[\]]*[)\]])", argument):  # at commas outside brackets
            key, equals, value = item.strip().partition("=")
            if not equals:
                tests.append(named(key.lower()))
                continue
            if len(tests) == first:
                raise TsbreaksError(f"In --test {argument}, name the test first, as in adf,{item}")
            test = tests[-1]
            key = check_choice("option", key.strip().replace("-", "_"), test.accepted)
            if key in ("terms", "term", "restrictions", "series", "cause", "effect", "ordering"):
                test.options.setdefault(key, []).append(value.strip())
            elif key in test.options:
                raise TsbreaksError(f"In --test {argument}, {key} is given twice.")
            else:
                test.options[key] = literal(value)
    return tests


def choose(args: Namespace, default: list[str]) -> list[Chosen]:
    """The tests to run, with each shared option handed to those that take it."""
    tests = read(args.test or default, partial(_named, screen=args.screen))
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
    if any(each.test and each.test.searches and "trim" not in each.options for each in tests):
        return True
    calls = (unit for text in formulas for unit in sides(text)[1].units() if unit.kind == "call")
    return any(isinstance(read_factor(call), EstimatedBreaks) for call in calls)
