"""The small sections of a system: how its models are chosen, judged and swept."""

from typing import Any, Literal, Self

from pydantic import (
    Field,
    PositiveFloat,
    PositiveInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from kernel_ngrc.config.model import Range
from kernel_ngrc.errors import require_among
from kernel_ngrc.metrics.errors import Norm
from kernel_ngrc.metrics.evaluation import ALL_METRICS, RANKING_METRICS
from kernel_ngrc.schema import Section
from kernel_ngrc.selection.folds import Kind
from kernel_ngrc.selection.portfolio import Effort
from kernel_ngrc.selection.scores import Score


class Folds(Section):
    """Cross-validation folds, counted in training pairs. Sizes not given follow from the data."""

    kind: Kind | None = None
    """Default: ends with a parameter, groups for many runs, blocks if short and driven, rolling."""
    window: PositiveInt | None = None
    """The pairs that train, in the first fold."""
    validation: PositiveInt | None = None
    """The pairs that follow them and are scored."""
    shift: PositiveInt | None = None
    """From one fold to the next."""


class Selection(Section):
    """How searches rank their candidates."""

    score: Score | None = None
    """Default: mse for listed models, horizons for the default ones."""
    starts: int = Field(10, ge=1, le=1000)
    """Forecasts in each fold of a listed `search`, for the scores valid_time and horizons."""
    horizon: PositiveInt | None = None
    """The steps of each. Default: half the validation, or less for a default search."""
    effort: Effort = "normal"
    """How far down its table of candidates `auto` goes."""
    repair: bool = True
    """Let `auto` mask spikes, and measure each series in its own size."""
    prune: bool = True
    """Drop a candidate once it cannot win. The winner is the same."""
    job_size: PositiveInt = 1000
    """Candidates in one job."""


class Prior(Section):
    """Your own imperfect model, whose errors the others learn."""

    equations: dict[str, str] = Field(min_length=1)
    """Each column's derivative or, in a map, its next value. They may use the drivers."""
    parameters: dict[str, float | str] = Field(default_factory=dict)
    """Named constants, or expressions in those before."""
    kind: Literal["ode", "map"] = "ode"
    step: PositiveFloat | None = None
    """Its time from one row to the next. Default: that of the data, which is days for dates."""

    @property
    def given(self) -> dict[str, Any]:
        """The form in which an estimator takes it."""
        return self.model_dump(exclude_defaults=True)


class ValidTime(Section):
    threshold: PositiveFloat = 0.2
    """The relative error that ends a valid forecast."""
    norm: Norm = "spread"
    """The error is relative to |y| (state) or to the RMS distance from the mean (spread)."""


class Spectrum(Section):
    segment: int | None = Field(None, ge=2)
    """Points in a segment of Welch's method."""
    bins: PositiveInt | None = None
    """The lowest frequencies, which count in PSDE. Default: all."""
    shown_times: PositiveFloat = 1.0
    """A factor on PSDE in the Markdown and LaTeX tables."""


class Metrics(Section):
    valid_time: ValidTime = ValidTime()
    starts: int = Field(20, ge=1, le=1000)
    """Forecasts from one fit, for the median and range of valid time."""
    horizon: PositiveInt | None = None
    """The steps of each. Default: half the test series, up to 50 Lyapunov times or 20,000 steps."""
    every: PositiveInt | None = None
    """The rows between the starts of the hindcasts. Default: 1, or more if they would be many."""
    tested: list[str] | None = Field(None, min_length=1)
    """The metrics that a study tests and draws, with its headline first. Default: `shown`."""
    shown: list[str] | None = Field(None, min_length=1)
    """The columns of the Markdown and LaTeX tables. Default: those that suit the system."""
    steps: int | None = Field(None, ge=2)
    """The length of the main forecast. Default: the whole test series."""
    pointwise_steps: PositiveInt | None = None
    """The steps in NMSE, MAE, MdAE and MAPE. Default: 10 Lyapunov times, or else all."""
    level: float = Field(0.9, gt=0, lt=1)
    """The share of the true values that the intervals of `auto` should hold."""
    spectrum: Spectrum = Spectrum()
    w1_every: int | None = Field(None, ge=1)
    """W1 takes every so-many-th point. Default: all of one variable, about 1,000 of several."""

    @field_validator("tested", "shown")
    @classmethod
    def _known(cls, names: list[str] | None, info: ValidationInfo) -> list[str] | None:
        known = RANKING_METRICS if info.field_name == "tested" else list(ALL_METRICS)
        require_among(names or (), known, "there is no metric '{}'.")
        return names


class Sweep(Range):
    """The values of a parameter in a bifurcation diagram."""

    count: int | None = Field(200, ge=2, le=10_000)

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.start == self.to:
            raise ValueError("`from` and `to` are the same. Give a range.")
        return self
