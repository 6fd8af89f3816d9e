"""Numbers such as -99.99 that stand for a missing value."""

from __future__ import annotations

import numpy as np

from tsbreaks.advice import Option, say
from tsbreaks.errors import listing

# All nines: -99, -9.99, 999.9, -9999. Below zero two will do, and above it three.
_CODES = np.array(
    [
        sign * float(f"{'9' * whole}.{'9' * decimals}0")
        for sign in (-1, 1)
        for whole in range(1, 9)
        for decimals in range(5)
        if whole + decimals >= (2 if sign < 0 else 3)
    ]
)


def blank_codes(columns: dict[str, np.ndarray], notes: list[str]) -> None:
    """Make missing, in place, the codes that lie far outside their column's other values."""
    found: dict[float, list[str]] = {}
    doubtful: list[tuple[float, str]] = []
    for name, values in columns.items():
        coded = np.isin(values, _CODES) if values.dtype == float else np.zeros(0, dtype=bool)
        if not coded.any():
            continue
        others = values[~coded & np.isfinite(values)]
        for code in np.unique(values[coded]).tolist():
            count = int((values == code).sum())
            if len(others) >= 3 and _is_far(code, count, others):
                found.setdefault(code, []).append(name)
            elif not len(others) or not others.min() <= code <= others.max():
                doubtful.append((code, name))
    for code, name in doubtful:
        if code in found:  # Another column has shown what it means in this file.
            found[code].append(name)
        elif code <= -99 and (columns[name] == code).sum() > 1:
            option = Option("na_values", [f"{code:.15g}"])
            notes.append(say("If {:g} in {} means a missing value, pass {}.", code, name, option))
    for code, names in found.items():
        for name in names:
            columns[name][columns[name] == code] = np.nan
        notes.append(
            say(
                "Read {:.15g} as missing in {}, where it lies far from the other values. To keep "
                "it, pass {}.",
                code,
                listing(names),
                Option("na_values", []),
            )
        )


def _is_far(code: float, count: int, others: np.ndarray) -> bool:
    """A longer code, or a repeated one, is less likely to be a true value, and need be less far."""
    low, high, largest = others.min(), others.max(), np.abs(others).max()
    if code > 0:
        return bool(code > (30 if code < 100 and count == 1 else 3) * largest)
    if f"{code:.15g}".count("9") >= 4 or code <= -999:
        return bool(code < 1.25 * low and low - code > 0.1 * (high - low))
    beyond = low >= 0 or -code > 1.5 * largest
    return bool(beyond and low - code > (high - low) * (0.25 if count > 1 else 1))
