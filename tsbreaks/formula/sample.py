"""The rows that a formula can use, with its data terms evaluated on them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Option, Phrase, say
from tsbreaks.data.calendar import Calendar
from tsbreaks.data.observations import Observations
from tsbreaks.data.spacing import instants
from tsbreaks.errors import TsbreaksError, check_choice, listing
from tsbreaks.formula.expression import PARTIAL_SUMS, Expression, States
from tsbreaks.formula.factors import Seasonal, Variable
from tsbreaks.formula.parser import Formula, parse, quoted
from tsbreaks.formula.source import Source
from tsbreaks.formula.transforms import Curve
from tsbreaks.nulls.pretest import unit_root_pvalues
from tsbreaks.numerics.exact import is_deterministic, last_decimal
from tsbreaks.numerics.linalg import Array

_DOUBLE = float(np.finfo(float).eps)
CLOSED_GAPS = (
    "periods without data inside the sample were dropped; their neighbours count as consecutive."
)
TRIMMED = "Rows with missing values were trimmed: {}."
LONG_HOLIDAY = pd.Timedelta(days=14)


@dataclass(frozen=True)
class Correction:
    """What the terms of an error-correction equation are, none of which tests take as integrated.

    Attributes
    ----------
    first
        The tick of the relation's first period.
    intercept
        Whether the relation has one, beside which the seasonal effects sum to zero.
    regressors
        All the data factors.
    gaps
        The last period's disequilibrium, if it moves one for one with the response's level.
    levels
        Those whose t ratio has no standard distribution if there is no relation.
    events
        The changes of breaks, pulses and windows.
    widening
        By name, the factors by which a system's bootstrap widens the errors of the adjustment.
    """

    first: int
    intercept: bool
    regressors: frozenset[Variable]
    gaps: frozenset[Variable]
    levels: frozenset[Variable]
    events: frozenset[Variable]
    widening: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Sample:
    """Complete observations, on which t runs from 1.

    Attributes
    ----------
    index
        The labels that results carry.
    values
        For each data factor its numbers; for a category, codes into ``categories``.
    deterministic
        The regressors whose values are plainly a function of time, as a dummy's are.
    rounding
        The sum of squares that the data's own precision can leave in the residuals.
    closes_gaps
        Whether periods without data are passed over, also among new rows.
    roundings
        As ``rounding``, for the values of each regressor that is held in single precision.
    changes
        The regressors that are differences and look stationary.
    keeps_time
        Whether t counts the periods without data too.
    curves
        The data factors that are splines or polynomials of their ``values``.
    sums
        The factors pos(x) and neg(x), with the signs of the changes that they sum.
    states
        What center() and scale() learned, for later rows.
    correction
        If this is the sample of an error-correction equation, what its regressors are.
    """

    calendar: Calendar
    index: pd.Index
    y: Array
    values: dict[Variable, Array]
    categories: dict[Variable, list[Any]]
    notes: tuple[str, ...]
    deterministic: frozenset[Variable] = frozenset()
    rounding: float = 0.0
    closes_gaps: bool = False
    roundings: Mapping[Variable, float] = field(default_factory=dict)
    changes: frozenset[Variable] = frozenset()
    keeps_time: bool = False
    curves: Mapping[Variable, Curve] = field(default_factory=dict)
    sums: Mapping[Variable, int] = field(default_factory=dict)
    states: States = field(default_factory=dict)
    correction: Correction | None = None

    @property
    def origin(self) -> int:
        """The periods before the first: an equation in changes counts time as its relation does."""
        return int(self.calendar.ticks[0]) - self.correction.first if self.correction else 0

    def role(self, factor: Variable) -> str:
        """How tests treat a data factor: as a "regressor", as "fixed" or as a "category"."""
        corrected = self.correction is not None and factor in self.correction.regressors
        return "fixed" if corrected or factor in self.deterministic | self.changes else factor.role


def expand_dot(text: str, data: Observations) -> tuple[str, Observations]:
    """Put every other column of numbers in place of a dot on the right-hand side, as R does."""
    if not isinstance(text, str) or "." not in text:
        return text, data
    left, *right = Source.whole(text).split("~")
    dots = [unit for side in right for unit in side.units() if unit.text == "."]
    if not dots:
        return text, data
    response = parse(f"{left.text} ~ 1").response
    used = [*(response.names if response else data.names), *map(str, data.date_parts)]
    names = [quoted(name) for name in data.numeric_names() if name not in used]
    if not names:
        raise dots[0].error("A dot stands for the other columns of numbers, but there are none.")
    if left_out := [name for name in data.names if name not in (*used, *data.numeric_names())]:
        note = f"The dot leaves out {listing(left_out)}, as not numbers. For categories add C(x)."
        data = replace(data, notes=(*data.notes, note))
    terms = " + ".join(names)
    for dot in reversed(dots):
        whole = dot.text == right[0].text
        text = text[: dot.start] + (terms if whole else f"({terms})") + text[dot.stop :]
    return text, data


def bind(formula: Formula, data: Observations) -> tuple[Formula, Observations]:
    """Give an unnamed response its column, and a bare series its name."""
    if formula.response is None:
        names = data.numeric_names()
        if len(names) != 1:
            raise TsbreaksError(
                f"Name the series before '~': '{quoted((names or ['y'])[0])} {formula.text}'. "
                + say("To test every column, use {}.", Phrase("tsb.screen", "--screen"))
            )
        return formula.with_response(quoted(names[0])), data
    wanted = formula.response.names
    if data.bare and len(wanted) == 1 and wanted[0] not in data and "y" in (*wanted, *data.names):
        data = Observations(data.frame.set_axis(wanted, axis=1), data.calendar, data.notes)
    return formula, data


def select(
    formula: Formula, data: Observations, context: Mapping[str, Any], missing: str
) -> Sample:
    """Evaluate the data terms, trim the ends, and refuse holes."""
    response, factors = formula.response, formula.factors(Variable)
    assert response is not None
    check_choice("missing", missing, ["raise", "drop"])
    expressions = [response, *formula.expressions]
    curves = _curves(formula, context)
    for expression in expressions:
        expression.check(data, context)
    notes = list(data.notes)
    if formula.has_trend and "trend" in data:
        notes.append("trend is the time trend. For the column of that name, write `trend`.")
    notes += [
        f"{expression.source.text} is a lead: it uses a later period's value. R's ts has the "
        "opposite sign; here the last period's value is lag(x) or lag(x, 1)."
        for expression in expressions
        if expression.leads
    ]
    if data.calendar.has_holidays:
        data = _without_holidays(data, expressions, notes)

    states: States = {}
    y = response.evaluate(data, context, states)
    values, categories = {}, {}
    for factor in factors:
        if factor.role == "category":
            values[factor], categories[factor] = category_codes(factor, data, context)
        else:
            values[factor] = factor.expression.evaluate(data, context, states)
    rows = _usable_rows(_series(response, y, values), data, missing, notes)
    if states:  # Now that the sample is known, center() and scale() learn from it alone.
        states = {}
        y = response.evaluate(data, context, states, rows)
        for factor in (factor for factor in factors if factor not in categories):
            values[factor] = factor.expression.evaluate(data, context, states, rows)
    for expression, numbers in _series(response, y, values):
        _check_values(expression, numbers, rows, data)

    roundings = {
        factor: _rounding(factor.expression, values[factor], data, context, rows)
        for factor in factors
        if factor.role != "category" and _precision(factor.expression, data) > _DOUBLE
    }
    values = {factor: numbers[rows] for factor, numbers in values.items()}
    for factor, levels in categories.items():
        used, values[factor] = np.unique(values[factor].astype(int), return_inverse=True)
        categories[factor] = [levels[code] for code in used]
        if not 1 < len(used) <= limits.COLUMNS:
            raise factor.source.error(
                f"This has {len(used):,} categories; it needs from 2 to {limits.COLUMNS:,}."
            )
    calendar, index = data.calendar, data.frame.index
    if len(y[rows]) < len(y):
        calendar, index = calendar[rows], index[rows]
    for seasonal in formula.factors(Seasonal):
        if seasonal.period and (fault := calendar.season_note(seasonal.period)):
            notes.append(f"{seasonal.text} {fault}")
    # The past of a response of zeros and ones is no dummy.
    others = [factor for factor in factors if not factor.expression.looks_back_on(response)]
    deterministic = [f for f in others if _is_deterministic(f, values[f], data, rows)]
    if deterministic:
        notes.append(
            f"Tests take {listing(f.text for f in deterministic)} as fixed, not integrated: the "
            "values are those of a dummy, a trend or a cycle."
        )
    coarsest = max([0.0, *(_precision(expression, data) for expression in formula.expressions)])
    rounding = _rounding(response, y, data, context, rows)
    rounding += coarsest**2 * y[rows].var() * len(calendar)
    return Sample(
        calendar,
        index,
        y[rows],
        values,
        categories,
        tuple(notes),
        frozenset(deterministic),
        rounding,
        missing == "drop",
        roundings,
        _stationary_changes([f for f in others if f not in deterministic], values, data, rows),
        curves={factor: curve.learned(values[factor]) for factor, curve in curves.items()},
        sums={
            factor: PARTIAL_SUMS[name]
            for factor in factors
            if (name := factor.expression.outer) in PARTIAL_SUMS.keys() - context.keys()
        },
        states=states,
    )


def _series(
    response: Expression, y: Array, values: Mapping[Variable, Array]
) -> list[tuple[Expression, Array]]:
    return [(response, y), *((factor.expression, x) for factor, x in values.items())]


def _curves(formula: Formula, context: Mapping[str, Any]) -> dict[Variable, Curve]:
    assert formula.response is not None
    factors = [f for f in formula.factors(Variable) if f.expression.is_curve(context)]
    single = [formula.response, *(f.expression for f in factors if f.role == "category")]
    for expression in (each for each in single if each.is_curve(context)):
        raise expression.source.error("This gives several columns, so it is a term after '~'.")
    return {factor: Curve.read(factor.expression.source) for factor in factors}


def _stationary_changes(
    factors: list[Variable], values: dict[Variable, Array], data: Observations, rows: Any
) -> frozenset[Variable]:
    """A difference is stationary unless it plainly is not, as a rate of inflation may not be."""

    def rejects(x: Array) -> bool:
        return not unit_root_pvalues(x[None])[0] > 0.05

    def has_stationary_steps(expression: Expression) -> bool:
        # A change over a year is so persistent that its own test has little power.
        names = [name for name in expression.names if name in data]
        if not expression.is_plain_difference or len(names) != 1:
            return False
        x = data.numbers(names[0])[rows]
        with np.errstate(all="ignore"):
            steps = np.diff(np.log(x) if len(expression.functions) > 1 else x)
        return bool(np.isfinite(steps).all()) and rejects(steps)

    changes = [f for f in factors if f.role == "regressor" and f.expression.is_change]
    return frozenset(f for f in changes if rejects(values[f]) or has_stationary_steps(f.expression))


def _precision(expression: Expression, data: Observations) -> float:
    return max([_DOUBLE, *(data.precision(name) for name in expression.names if name in data)])


def _is_deterministic(factor: Variable, values: Array, data: Observations, rows: Any) -> bool:
    """Whether a regressor is so itself, or is a function of such columns, as log(t) is."""
    if factor.role != "regressor":
        return False
    expression = factor.expression
    precision = _precision(expression, data)
    if is_deterministic(values, precision):
        return True
    if len(expression.key) == 1 or not expression.smooth:
        return False
    columns = (data.numbers(name)[rows] for name in expression.names if name in data)
    return all(np.isfinite(x).all() and is_deterministic(x, precision) for x in columns)


def _rounding(
    expression: Expression, y: Array, data: Observations, context: Mapping[str, Any], rows: Any
) -> float:
    """The sum of squares by which the last digit of the data can move an expression's values."""
    errors = _precision(expression, data) * y[rows]
    if len(expression.key) > 1 and expression.smooth:
        # A difference or a logarithm changes the size of the values, but not that of their errors.
        logged = [function.text[:3] for function in expression.functions] == ["log"]
        moved = {}
        for cycle, name in enumerate((name for name in expression.names if name in data), 3):
            # Each column has its own signs, or the errors of an identity would cancel too.
            x, signs = data.numbers(name), 1 - 2 * (np.arange(len(y)) % cycle == 0)
            # Rounding errors have an s.d. of 0.29 units. A logarithm hides them from `check_noise`.
            unit = last_decimal(x) if logged and np.nanmin(x) > 100 * last_decimal(x) else 0.0
            moved[name] = x + (x * data.precision(name) + 0.35 * unit) * signs
        nudged = Observations(pd.DataFrame(moved), data.calendar)
        errors = np.nan_to_num(
            expression.evaluate(nudged, context)[rows] - y[rows], posinf=0, neginf=0
        )
    return float(errors @ errors)


def category_codes(
    factor: Variable, data: Observations, context: Mapping[str, Any]
) -> tuple[Array, list[Any]]:
    """Each row's category as a number (NaN if missing), and the categories in order."""
    expression = factor.expression
    plain = len(expression.key) == 1 and expression.key[0] in data
    cells = data.column(expression.key[0]) if plain else expression.evaluate(data, context)
    try:
        coded = pd.Categorical(cells)
    except TypeError as error:
        raise factor.source.error(f"These values cannot be categories: {error}") from None
    return np.where(coded.codes < 0, np.nan, coded.codes), coded.categories.tolist()


def _without_holidays(
    data: Observations, expressions: list[Expression], notes: list[str]
) -> Observations:
    names = {name for expression in expressions for name in expression.names if name in data}
    empty = np.zeros(len(data.calendar), dtype=bool)
    for name in names:
        empty |= data.column(name).isna().to_numpy()
    if empty.any() and not empty.all():
        notes.append(say("{:,} dates without data were left out, as holidays.", empty.sum()))
        data = data.rows(~empty)
    gaps = np.diff(instants(data.calendar.index))
    if gaps.size and gaps.max() > LONG_HOLIDAY:
        where = data.calendar.boundary(int(gaps.argmax()) + 1)
        notes.append(say("There is a long gap, {}. Its two sides count as consecutive.", where))
    return data


def _usable_rows(
    series: list[tuple[Expression, Array]], data: Observations, missing: str, notes: list[str]
) -> Any:
    calendar = data.calendar
    absent = np.logical_or.reduce([np.isnan(numbers) for _, numbers in series])
    present = np.flatnonzero(~absent)
    if not present.size:
        names = listing(expression.source.text for expression, _ in series)
        raise TsbreaksError(
            f"No date has a value for {'all of ' if len(series) > 1 else ''}{names}."
        )
    rows = slice(present[0], present[-1] + 1)
    early, late = rows.start, len(absent) - rows.stop
    if early or late:
        ends = [f"{n:,} at the {end}" for n, end in ((early, "start"), (late, "end")) if n]
        notes.append(say(TRIMMED, " and ".join(ends)))
    holes = rows.stop - rows.start - len(present)
    skipped = (
        int(calendar.ticks[present[-1]] - calendar.ticks[present[0]]) + 1 - len(present) - holes
    )
    if not holes and not skipped:
        return rows
    if missing == "drop":
        notes.append(f"{holes + skipped:,} {CLOSED_GAPS}")
        return present
    remedy = say(
        "Fill the gap, shorten the sample, or pass {} to close it.", Option("missing", "drop")
    )
    if skipped:
        raise TsbreaksError(f"The data skip {listing(calendar[rows].skipped())}. " + remedy)
    expression, numbers = next((e, v) for e, v in series if np.isnan(v[rows]).any())
    places = rows.start + np.flatnonzero(np.isnan(numbers[rows]))
    dates = listing([*map(calendar.label, places[:6]), *places[6:]])
    raise TsbreaksError(f"{expression.source.text} is missing at {dates}. " + remedy)


def usable_size(size: Any) -> Any:
    return (size == 0) | ((size >= 1 / limits.MAGNITUDE) & (size <= limits.MAGNITUDE))


def _check_values(expression: Expression, numbers: Array, rows: Any, data: Observations) -> None:
    size, text = np.abs(numbers[rows]).max(), expression.source.text
    if np.isinf(size):
        places = np.arange(len(numbers))[rows][np.isinf(numbers[rows])]
        inputs = [n for n in expression.names if n in data and len(expression.key) > 1]
        cause = ", ".join(f"{name} = {data.column(name).iloc[places[0]]}" for name in inputs)
        logged = any(function.text.startswith("log") for function in expression.functions)
        raise TsbreaksError(
            f"{text} is infinite or undefined at {data.calendar.label(places[0])}"
            + (f" ({cause})" if cause else "")
            + (f" and {len(places) - 1:,} later dates." if len(places) > 1 else ".")
            + (" A logarithm needs positive values." if logged else "")
            + " Correct the data or shorten the sample."
        )
    if not usable_size(size):
        raise TsbreaksError(
            f"{text} is of size {size:.0e}, outside 1e-60 to 1e+60. Change its units."
        )
