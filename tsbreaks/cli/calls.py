"""``--test`` for a system or a panel, whose tests are methods of their own."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping, Sequence

from tsbreaks.cli.options import PVALUES, flag, given
from tsbreaks.cli.selection import Chosen, literal, read
from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.hypotheses.rows import Test


def calls(
    args: Namespace,
    default: list[str],
    rows: Sequence[Test],
    analyses: Mapping[str, str],
    owners: Mapping[str, type],
) -> list[Chosen]:
    """``owners`` has the class of each kind of subject. An analysis goes to the first that has it.

    Each shared flag goes to the tests that take it.
    """
    by_method = {row.method: row for row in rows}

    def named(name: str) -> Chosen:
        if check_choice("test", name, [*by_method, *analyses]) in analyses:
            owner = next(each for each in owners.values() if hasattr(each, analyses[name]))
            return Chosen(name, analyses[name], None, {}, owner)
        row = by_method[name]
        method = {"method": row.method} if row.call.arguments else dict(row.call.options)
        return Chosen(name, row.call.function, row, method, owners[row.of])

    tests = read(args.test or default, named)
    shared = given(args, ["lags", "max_lags", "alpha", *PVALUES])
    for name, value in shared.items():
        takers = [test for test in tests if name in test.accepted and name not in test.options]
        if not takers:
            raise TsbreaksError(f"{flag(name)} {value} applies to none of the chosen tests.")
        for test in takers:
            test.options[name] = literal(value) if name == "lags" else value
    return tests
