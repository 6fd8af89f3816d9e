"""The options of each test. None stands for the test's own default."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeVar

from tsbreaks.errors import refuse_options
from tsbreaks.estimation.regressors import LongRunOptions
from tsbreaks.numerics.long_run import LongRunVariance

PValue = Literal["standard", "bootstrap"]
LagRule = Literal["aic", "bic", "maic", "mbic", "t-stat"]
BandwidthRule = Literal["auto", "short", "long"]
O = TypeVar("O", bound="Options")  # noqa: E741


@dataclass(frozen=True, kw_only=True)
class Options:
    """What every test takes. The last two are not the user's.

    Attributes
    ----------
    long_run
        The choices of an FM-OLS, DOLS or ARDL fit.
    shared_draws
        Whether ``draws`` was given for several tests at once.
    """

    pvalue: PValue | None = None
    draws: int | None = None
    seed: int | None = None
    trim: Any = None  # A share; for some searches, a pair.
    long_run: LongRunOptions | None = None
    shared_draws: bool = False

    @classmethod
    def names(cls) -> list[str]:
        return [f.name for f in fields(cls) if f.name not in ("long_run", "shared_draws")]

    @property
    def given(self) -> dict[str, Any]:
        """Those that the user set."""
        values = {name: getattr(self, name) for name in self.names()}
        return {name: value for name, value in values.items() if value is not None}

    @classmethod
    def sorted(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The user's options under the names of the fields, for a test that hands some on."""
        return given

    def refuse(self, context: str, *names: str) -> None:
        """Refuse those of these options that were given, since this formula has no use for them."""
        refuse_options(context, **{name: getattr(self, name, None) for name in names})

    def recast(self, kind: type[O], **changes: Any) -> O:
        """The options that another test shares with this one."""
        shared: dict[str, Any] = {
            field.name: getattr(self, field.name, None) for field in fields(kind)
        }
        return kind(**shared | changes)


@dataclass(frozen=True, kw_only=True)
class KernelOptions(Options):
    lags: int | BandwidthRule | None = None
    lrv: str | LongRunVariance | None = None


@dataclass(frozen=True, kw_only=True)
class KpssOptions(KernelOptions):
    leads_lags: int | None = None


@dataclass(frozen=True, kw_only=True)
class RobustOptions(Options):
    boundary: float | None = None
    leads_lags: int | None = None


@dataclass(frozen=True, kw_only=True)
class PhillipsOptions(KernelOptions):
    statistic: str | None = None
    outlier: Literal["ao", "io"] | None = None


@dataclass(frozen=True, kw_only=True)
class StabilityOptions(KernelOptions):
    at: Any = None
    window: float | None = None
    terms: str | Sequence[str] | None = None


@dataclass(frozen=True, kw_only=True)
class LagOptions(Options):
    statistic: str | None = None
    lags: int | LagRule | None = None
    max_lags: int | None = None
    sample: Literal["full", "common"] | None = None


@dataclass(frozen=True, kw_only=True)
class WindowOptions(Options):
    lags: int | LagRule | None = None
    max_lags: int | None = None
    window: float | None = None


@dataclass(frozen=True, kw_only=True)
class SeasonOptions(KernelOptions):
    statistic: str | None = None
    form: Literal["trig", "dummy"] | None = None
    period: int | None = None


@dataclass(frozen=True, kw_only=True)
class MonitorOptions(Options):
    window: float | None = None
    horizon: float
    alpha: float


@dataclass(frozen=True, kw_only=True)
class GlsOptions(LagOptions):
    perron_qu: bool | None = None


@dataclass(frozen=True, kw_only=True)
class HegyOptions(LagOptions):
    period: int | None = None


@dataclass(frozen=True, kw_only=True)
class AdfOptions(LagOptions):
    lag_search: Literal["once", "each"] | None = None
    outlier: Literal["ao", "io"] | None = None


@dataclass(frozen=True, kw_only=True)
class ResidualOptions(LagOptions):
    lag_search: Literal["once", "each"] | None = None
    lrv: str | LongRunVariance | None = None


@dataclass(frozen=True, kw_only=True)
class BaiPerronOptions(Options):
    statistic: str | None = None
    max_breaks: int | None = None
    terms: str | Sequence[str] | None = None
    cov: Literal["ols", "hac"] | None = None


@dataclass(frozen=True, kw_only=True)
class TermOptions(Options):
    term: str | Sequence[str] | None = None


@dataclass(frozen=True, kw_only=True)
class RestrictionOptions(Options):
    restrictions: str | Sequence[str] | None = None


@dataclass(frozen=True, kw_only=True)
class ArdlOptions(Options):
    order: int | tuple[int, ...] | Literal["aic", "bic"] | None = None
    max_order: int | None = None


@dataclass(frozen=True, kw_only=True)
class BoundsOptions(ArdlOptions):
    statistic: Literal["f", "t"] | None = None
    case: int | None = None


@dataclass(frozen=True, kw_only=True)
class SymmetryOptions(ArdlOptions):
    series: str | Sequence[str] | None = None


@dataclass(frozen=True, kw_only=True)
class ResidualLagOptions(Options):
    lags: int | None = None


@dataclass(frozen=True, kw_only=True)
class BandwidthOptions(Options):
    bandwidth: int | None = None


@dataclass(frozen=True, kw_only=True)
class MemoryOptions(BandwidthOptions):
    d: int | None = None
    alpha: float | None = None
