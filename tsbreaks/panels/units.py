"""A panel's units, in groups that share a design."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, first_line, say
from tsbreaks.bulk.many import ManySeries, shared_design
from tsbreaks.data.panel import Long
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.formula.design import Design
from tsbreaks.model import Model
from tsbreaks.numerics.linalg import Array
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, plural

_REASONS_SHOWN = 10


class Group(NamedTuple):
    """Units' positions, and their series with shape (units, T). ``design.y`` is a stand-in."""

    design: Design
    items: Array
    y: Array


@dataclass(frozen=True, eq=False)
class Units:
    """By position, ``excluded`` gives why a unit is in no group, and ``remarks`` its notes."""

    formula: str
    response: str
    labels: pd.Index
    groups: Sequence[Group]
    excluded: dict[int, str]
    remarks: dict[int, list[str]]

    def __post_init__(self) -> None:
        if len(self) < 2:
            reasons = " ".join(["", *["{}"] * len(self.exclusions[:2])])
            raise TsbreaksError(
                "A panel needs two units that can be used, and this has {}." + reasons,
                len(self),
                *self.exclusions[:2],
            )

    def __len__(self) -> int:
        return sum(len(group.items) for group in self.groups)

    @cached_property
    def dates(self) -> pd.Index:
        first, *others = (group.design.calendar.index for group in self.groups)
        return first.append(others).unique().sort_values()

    def places(self, group: Group) -> Array:
        return np.asarray(self.dates.get_indexer(group.design.calendar.index))

    @property
    def balanced(self) -> bool:
        return all(group.design.nobs == len(self.dates) for group in self.groups)

    def packed(self) -> Array:
        """The units end to end, shape (1, all observations)."""
        return np.concatenate([group.y.ravel() for group in self.groups])[None]

    def unpacked(self, y: Array) -> list[Array]:
        """For each group, the units of every panel in ``y``: shape (panels × units, T)."""
        parts = np.split(y, np.cumsum([group.y.size for group in self.groups])[:-1], axis=1)
        return [part.reshape(-1, g.design.nobs) for part, g in zip(parts, self.groups, strict=True)]

    def table(self, columns: Iterable[dict[str, Array]]) -> pd.DataFrame:
        """Each unit's span, and the values given for its group, in the data's order."""
        frames = []
        for group, values in zip(self.groups, columns, strict=True):
            index = group.design.calendar.index
            span = {"start": index[0], "end": index[-1], "nobs": len(index)}
            frames.append(pd.DataFrame(span | values, group.items))
        table = pd.concat(frames).sort_index()
        return table.set_axis(self.labels[table.index])

    def without(self, reasons: dict[int, str]) -> Units:
        kept = (~np.isin(group.items, list(reasons)) for group in self.groups)
        groups = [
            Group(g.design, g.items[keep], g.y[keep])
            for g, keep in zip(self.groups, kept, strict=True)
            if keep.any()
        ]
        return replace(self, groups=groups, excluded=self.excluded | reasons)

    def name(self, item: int) -> str:
        return words.series_name(self.labels[item])

    @property
    def exclusions(self) -> list[str]:
        """A sentence for each reason, which names its units."""
        alike = defaultdict(list)
        for item, reason in sorted(self.excluded.items()):
            alike[reason].append(self.name(item))
        found: list[str] = [
            say("Left out: {}. {}", listing(names, 20), reason) for reason, names in alike.items()
        ]
        if len(found) > _REASONS_SHOWN:
            found[_REASONS_SHOWN:] = [
                f"In all, {len(self.excluded):,} units are left out. `excluded` names each."
            ]
        return found

    @property
    def reasons(self) -> dict[Hashable, str]:
        return {self.labels[item]: reason for item, reason in sorted(self.excluded.items())}

    @property
    def notes(self) -> list[str]:
        """Which units are left out, and what a fit of each of the others would say of its data."""
        used = [item for item in sorted(self.remarks) if item not in self.excluded]
        own = words.notes_of_many([(self.name(item), self.remarks[item]) for item in used])
        return [*self.exclusions, *own]

    @property
    def typical_length(self) -> float:
        return float(np.median([g.design.nobs for g in self.groups for _ in g.items]))

    @property
    def heading(self) -> list[tuple[str, Cell]]:
        lengths = [group.design.nobs for group in self.groups]
        each = plural(max(lengths), "observation")
        if min(lengths) < max(lengths):
            each = f"{min(lengths):,} to {each}"
        span = f"{words.date(self.dates[0])} to {words.date(self.dates[-1])}"
        return [
            ("Formula", self.formula),
            ("Panel", f"{plural(len(self), 'unit')} of {each}, {span}"),
            *self._break_rows,
        ]

    @property
    def _break_rows(self) -> list[tuple[str, Cell]]:
        """A break at ``obs=20`` has another date in a unit that starts later."""
        designs = [group.design.known for group in self.groups]
        if len({design.dates(design.break_cuts) for design in designs}) == 1:
            return words.break_rows(designs[0], ())
        dates = sorted(date for design in designs for date in design.dates(design.break_cuts))
        span = f"{words.date(dates[0])} to {words.date(dates[-1])}"
        return [("Breaks", f"at other dates in different units, from {span}")]


def gather(many: ManySeries, formula: str) -> Units:
    """Fit each batch's design, and then the units that are left, one by one."""
    if isinstance(many.panel, Long) and many.panel.undated and np.ptp(np.diff(many.panel.edges)):
        raise TsbreaksError(
            "The units differ in length and the data have no dates, so it is unclear which rows "
            "belong together. Name the column of dates with {}.",
            Option("time"),
        )
    found: list[Group] = []
    for items, batch in zip(*many.batches(), strict=True):
        try:
            design, y, sound = shared_design(many.formula, many.options, *batch)
        except TsbreaksError:
            continue
        if sound.any():
            found.append(Group(design, np.array(items)[sound], y[sound]))
    excluded, done = {}, {item for group in found for item in group.items.tolist()}
    for item in (item for item in range(len(many.labels)) if item not in done):
        try:
            design = Model(many.formula.text, many.panel.alone(item), **many.options).fit()._design
            found.append(Group(design, np.array([item]), design.y[None]))
        except TsbreaksError as error:
            excluded[item] = many.named(first_line(error), item)
    excluded |= _of_another_frequency(found)
    found = [group for group in found if group.items[0] not in excluded]
    remarks: dict[int, list[str]] = {}
    for group in found:
        own = words.series_notes(group.design.known, group.y, many.response)
        remarks |= zip(group.items.tolist(), own, strict=True)
    return Units(formula, many.response, many.labels, _merged(found), excluded, remarks)


def _of_another_frequency(groups: list[Group]) -> dict[int, str]:
    """The units that are not spaced as most are, with the reason to leave each out."""
    kinds: list[list[Group]] = []
    for group in groups:
        calendar = group.design.calendar
        same = next((k for k in kinds if k[0].design.calendar.spaced_like(calendar)), None)
        if same is None:
            kinds.append([group])
        else:
            same.append(group)
    kinds.sort(key=lambda kind: -sum(len(group.items) for group in kind))
    return {
        item: f"The dates are {group.design.calendar.spacing}, but those of the other units are "
        f"{kinds[0][0].design.calendar.spacing}. Give all one frequency."
        for kind in kinds[1:]
        for group in kind
        for item in group.items.tolist()
    }


def _merged(groups: list[Group]) -> list[Group]:
    alike: dict[Hashable, list[Group]] = defaultdict(list)
    for number, group in enumerate(groups):
        design = group.design
        own = design.regressors or design.formula.estimated
        alike[number if own else (design.deterministics, *design.calendar.index)].append(group)
    return [
        Group(
            same[0].design, np.concatenate([g.items for g in same]), np.vstack([g.y for g in same])
        )
        for same in alike.values()
    ]
