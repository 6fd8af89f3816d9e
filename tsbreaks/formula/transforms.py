"""Functions that learn from the data: formulaic's splines, polynomials and standardisation.

Each keeps what it learned, such as knots or a mean, and applies that to any later rows. They are
called as plain functions on arrays, so formulaic still sees no text.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.source import Source
from tsbreaks.numerics.linalg import Array

State = dict[str, Any]
STANDARDISED = ("center", "scale")
# Each curve's options, in R's order, with their defaults and largest values.
CURVES: dict[str, dict[str, tuple[int | None, int]]] = {
    "bs": {"df": (None, limits.SPLINE_DF), "degree": (3, 5)},
    "cr": {"df": (None, limits.SPLINE_DF)},
    "poly": {"degree": (1, limits.TREND_DEGREE)},
}
_USAGE = {
    "bs": "bs(x, df=5) or bs(x, df=5, degree=2). The knots are at quantiles",
    "cr": "cr(x, df=4). The knots are at quantiles",
    "poly": "poly(x, 2). For raw powers, write trend(2) or x + I(x**2)",
}


def _call(name: str, x: Array, state: State, **options: Any) -> Any:
    from formulaic.transforms import TRANSFORMS  # Slow to import, and seldom needed.

    transform: Any = TRANSFORMS[name]
    return transform(x, _state=state, **options)


def standardised(name: str, x: Array, state: State, rows: Any) -> Array:
    """``center`` or ``scale``. An empty ``state`` is filled in from the values in the ``rows``."""
    values, sound = x.copy(), np.isfinite(x)
    if not state and sound[rows].any():
        _call(name, x[rows][sound[rows]], state)
    if state:
        values[sound] = np.nan_to_num(_call(name, x[sound], state), nan=np.inf, posinf=np.inf)
    return values


@dataclass(frozen=True)
class Curve:
    """A call such as ``bs(x, df=5)``, which gives several columns."""

    name: str
    options: tuple[tuple[str, int], ...]
    source: Source = field(compare=False)
    state: State = field(default_factory=dict, compare=False)

    @classmethod
    def read(cls, call: Source) -> Curve:
        name = call.function
        wrong = f"Write {_USAGE[name]}."
        given: dict[str, Source] = {}
        for place, argument in enumerate(call.arguments[1:]):
            *keyword, value = argument.split("=")
            key = keyword[0].text if keyword else [*CURVES[name], ""][min(place, len(CURVES[name]))]
            if key not in CURVES[name] or key in given:
                raise argument.error(f"{argument.text!r} is not understood. {wrong}")
            given[key] = value
        options = {}
        for key, (default, most) in CURVES[name].items():
            text = given[key].text if key in given else str(default)
            if not call.arguments or not re.fullmatch("[0-9]{1,4}", text):
                raise call.error(f"{name}() needs a whole number for its {key}. {wrong}")
            if not 1 <= int(text) <= most:
                raise call.error(f"The {key} must be from 1 to {most}, the limit.")
            options[key] = int(text)
        least = options["degree"] if name == "bs" else 2
        if options.get("df", least) < least:
            raise call.error(f"This spline needs a df of at least {least}.")
        return cls(name, tuple(options.items()), call)

    @property
    def width(self) -> int:
        """The number of its columns."""
        return self.options[0][1]

    def learned(self, x: Array) -> Curve:
        """The curve with the knots, or the orthogonal polynomials, of these values."""
        distinct = len(np.unique(x))
        if distinct <= self.width:
            raise self.source.error(
                f"This needs more than {self.width} distinct values; there are {distinct:,}."
            )
        curve = replace(self, state={})
        curve.columns(x)
        return curve

    def columns(self, x: Array) -> Array:
        """Shape (width, T). With an intercept they span a straight line too."""
        low, high = self.state.get("lower_bound", -np.inf), self.state.get("upper_bound", np.inf)
        if self.name == "bs" and (x.min() < low or x.max() > high):
            raise TsbreaksError(
                f"{self.source.text} is defined only over the range of the sample, so it cannot "
                "be extrapolated. Use cr(), which goes on in a straight line."
            )
        options: dict[str, Any] = dict(self.options)
        if self.name == "cr":  # Otherwise its columns sum to the intercept.
            options["constraints"] = "center"
        try:
            values = _call(self.name, np.asarray(x, dtype=float), self.state, **options)
        except ValueError as error:
            raise self.source.error(f"{self.name}() failed: {error}") from None
        return np.array(values).T if self.name == "poly" else np.array(list(values.values()))
