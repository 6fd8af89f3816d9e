"""Unit-root tests on the Dickey-Fuller t ratios of windows. The bubble tests build on them.

τ(a, b) is the t ratio of γ on the rows a to b of

    Δy(t) = intercept (+ trend) + γ y(t-1) + lagged changes + ε(t).

For a least window of w rows, a scheme gives a path over the last row b:

    forward     τ(1, b)
    rolling     τ(b - w + 1, b)
    backward    the largest τ(a, b) over a ≤ b - w + 1

H0 is a unit root throughout. The path's minimum tests it against stationarity for a time (Banerjee,
Lumsdaine and Stock 1992). The null distribution repeats the test on random walks of the same
length. A rule chooses the lags once, on the whole sample.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.advice import Call, Option
from tsbreaks.errors import TsbreaksError, check_window
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import LagOptions, WindowOptions
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.hypotheses.regressions import MIN_DF_RESID, lag_row, plan_lags
from tsbreaks.hypotheses.testable import require_known_terms
from tsbreaks.hypotheses.unit_root import UnitRootTest
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import schwert
from tsbreaks.numerics.windows import Scheme, each_window, window_powers
from tsbreaks.report import words
from tsbreaks.report.blocks import plural

# A rule may give a window one lag for so many of its rows.
_ROWS_A_LAG = 5


class WindowTest(UnitRootTest):
    """``share`` is the default window, of the sample; ``lags`` the default lags."""

    scheme: Scheme

    def __init__(
        self, design: Design, options: WindowOptions, call: Call, share: float, lags: Any
    ) -> None:
        require_known_terms(design, call)
        super().__init__(design, options)
        if not self.terms.has("intercept"):
            raise TsbreaksError("Each window has its own intercept. Remove the 0 from the formula.")
        nobs = design.nobs
        width = window_powers(self.terms) + 1
        least = width + MIN_DF_RESID
        if options.window is None:
            self.window = max(int(share * nobs + 1e-9), least)
        else:
            self.window = check_window(options.window, nobs, least)
        room = min(self.window - least, nobs - 2 - self.window)
        lags = lags if options.lags is None else options.lags
        most = options.max_lags
        if isinstance(lags, str) and most is None:
            most = max(min(int(schwert(nobs, 4)), self.window // _ROWS_A_LAG, room), 0)
        chosen = options.recast(LagOptions, lags=lags, max_lags=most)
        self.lags = plan_lags(chosen, nobs, lambda k: nobs - 1 - len(self.terms.kinds) - 2 * k)
        if self.lags.max_lags > room:
            raise TsbreaksError(
                "A window of {} rows in {} observations cannot take {}. Use fewer, or another {}.",
                self.window,
                nobs,
                plural(self.lags.max_lags, "lag"),
                Option("window"),
            )

    def _cost(self, windows: float) -> float:
        # Each window eliminates its variables one by one; each row gives their products.
        width = window_powers(self.terms) + self.lags.max_lags + 2
        return 0.002 * width**2 * (windows + 4 * self.design.nobs)

    @property
    def cost(self) -> float:
        return self._cost(self.design.nobs)

    def paths(self, y: Array, *schemes: Scheme) -> tuple[Array, Array]:
        """Shape (schemes, series, T), with NaN before the first window ends; and the lags."""
        paths = np.full((len(schemes), *y.shape), np.nan)
        lags = np.empty(len(y), dtype=int)
        for which, k, windows in each_window(y, self.terms, self.lags):
            lags[which] = k
            for path, scheme in zip(paths, schemes, strict=True):
                path[which, k + self.window :] = windows.path(scheme, self.window).T
        return np.where(np.isfinite(paths), paths, np.nan), lags

    def describe(self, name: str) -> Description:
        lags = self.outcome.chosen_lags
        path = pd.Series(self.outcome.extras["path"][0], self.design.calendar.index, name="path")
        least = "" if self.scheme == "rolling" else "at least "
        path = path.iloc[lags + self.window :]
        notes = []
        if (exact := path.index[path.isna()]).size:
            notes.append(
                f"The path has no value at {plural(len(exact), 'date')} from "
                f"{words.date(exact[0])} to {words.date(exact[-1])}, since those windows are "
                "fitted exactly, as under a peg. Windows beside them hold few shocks, so the "
                "p-value is fragile; if you can, test the other periods alone."
            )
        return Description(
            self.design.nobs - 1 - lags,
            [lag_row(self.lags, lags), ("Window", f"{least}{self.window} rows")],
            {"path": path, "window": self.window},
            notes,
        )


class MinimumTauTest(WindowTest):
    """Banerjee, Lumsdaine and Stock's (1992) least t ratio of growing or of rolling windows."""

    symbol = "min tau"

    def __init__(self, method: str, design: Design, options: WindowOptions) -> None:
        rolling = method == "rolling"
        share = 1 / 3 if rolling else 1 / 4
        super().__init__(design, options, Call("unit_root_test", method), share, "bic")
        self.scheme = "rolling" if rolling else "forward"
        self.name = f"Banerjee-Lumsdaine-Stock {method}"
        self.alternative += ", at least for a time"

    def run(self, y: Array) -> Outcome:
        (path,), lags = self.paths(y, self.scheme)
        return Outcome({"tau": np.fmin.reduce(path, axis=-1)}, lags, extras={"path": path})

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        stop = int(np.nanargmin(self.outcome.extras["path"][0])) + 1
        start = stop - self.window - self.outcome.chosen_lags - 1 if self.scheme == "rolling" else 0
        described.setting.append(("Least in", self.design.calendar.span(start, stop)))
        return described
