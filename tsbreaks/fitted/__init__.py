"""The fitted model. Each module here holds one group of its methods."""

from __future__ import annotations

from tsbreaks.fitted.analyses import Analyses
from tsbreaks.fitted.bubbles import Bubbles
from tsbreaks.fitted.forecasts import Forecasts
from tsbreaks.fitted.persistence import Shocks
from tsbreaks.fitted.plots import Plots
from tsbreaks.fitted.relations import Relations
from tsbreaks.fitted.residuals import Residuals
from tsbreaks.fitted.seasons import Seasons
from tsbreaks.fitted.stability import Stability
from tsbreaks.fitted.variance import Variance


class Fit(
    Bubbles, Seasons, Stability, Variance, Residuals, Relations, Shocks, Analyses, Forecasts, Plots
):
    """A fitted formula, as `tsbreaks.fit` returns it. Printing it shows its summary.

    The attributes have the names that statsmodels uses. The tests take their deterministic
    terms, and their null distribution, from the formula.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))
    >>> fit.nobs, round(fit.rsquared, 3), fit.unit_root_test().name
    (100, 0.437, 'Perron')
    """
