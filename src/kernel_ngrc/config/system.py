"""One system of the config: its task, how models are chosen and judged, and the models."""

from collections.abc import Iterator
from functools import cached_property
from math import ceil
from typing import Any, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from kernel_ngrc import limits
from kernel_ngrc.config.model import AnyModel, AutoModel, Model, Range
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.lattice import Lattice, mixture_note
from kernel_ngrc.data.sections import Name, Section
from kernel_ngrc.data.trajectory import Extent, Roles
from kernel_ngrc.errors import FitError, KeyedError, suggest, under
from kernel_ngrc.estimators.parameters import ParameterError
from kernel_ngrc.estimators.sweeps import unsweepable
from kernel_ngrc.metrics.evaluation import W1_POINTS
from kernel_ngrc.metrics.valid_time import Norm
from kernel_ngrc.readers.recording import Recording, usage_notes
from kernel_ngrc.selection.defaults import defaults
from kernel_ngrc.selection.defaults.entry import Default
from kernel_ngrc.selection.effort import Effort
from kernel_ngrc.selection.folds import Kind, fold_extent, plan_folds, shortness_note
from kernel_ngrc.selection.scores import SCORES
from kernel_ngrc.sources.file import File
from kernel_ngrc.sources.summary import summarize
from kernel_ngrc.sources.task import Shape, Task

_MOST_SWEPT = 10_000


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

    score: str | None = Field(None, json_schema_extra={"enum": [*SCORES, None]})
    """Default: mse for listed models, horizons for the default ones."""
    starts: int = Field(10, ge=1, le=1000)
    """Forecasts in each fold, for the scores valid_time and horizons."""
    horizon: PositiveInt | None = None
    """The steps of each. Default: half the validation."""
    effort: Effort = "normal"
    """The arithmetic that the default searches may spend. A listed `search` is never screened."""
    repair: bool = True
    """Let the default searches put right spikes, shifts of level and series of unlike sizes."""
    prune: bool = True
    """Drop a candidate once it cannot win. The winner is the same."""
    job_size: PositiveInt = 1000
    """Candidates in one job."""

    @field_validator("score")
    @classmethod
    def _known(cls, score: str | None) -> str | None:
        if score is not None and score not in SCORES:
            raise ValueError(f"there is no score '{score}'. {suggest(score, SCORES)}")
        return score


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
    steps: int | None = Field(None, ge=2)
    """The length of the main forecast. Default: the whole test series."""
    pointwise_steps: PositiveInt | None = None
    """The steps in NMSE, MAE, MdAE and MAPE. Default: 10 Lyapunov times, or else all."""
    level: float = Field(0.9, gt=0, lt=1)
    """The share of the true values that the intervals of `auto` should hold."""
    spectrum: Spectrum = Spectrum()
    w1_every: int | None = Field(None, ge=1)
    """W1 takes every so-many-th point. Default: all of one variable, about 1,000 of several."""


class Sweep(Range):
    """The values of a parameter in a bifurcation diagram."""

    count: int | None = Field(200, ge=2, le=_MOST_SWEPT)

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.start == self.to:
            raise ValueError("`from` and `to` are the same. Give a range.")
        return self


class System(Task):
    label: Name | None = None
    """The name in tables and figures."""
    lyapunov: NonNegativeFloat | None = None
    """The largest Lyapunov exponent per time unit, or 0 if not chaotic. Default: estimated."""
    future: PositiveInt | None = None
    """Refit on all the data and forecast this many steps past the end of each trajectory."""
    exponents: bool | int | None = Field(None, ge=0)
    """Tabulate every model's Lyapunov spectrum, or so many exponents. Default: those of `auto`."""
    bifurcation: dict[str, Sweep] | None = Field(None, min_length=1, max_length=1)
    """The values through which the models sweep one parameter."""
    folds: Folds = Folds()
    selection: Selection = Selection()
    metrics: Metrics = Metrics()
    models: dict[Name, AnyModel] | None = Field(None, min_length=1)
    """Default: a search for each estimator that suits the data."""
    baselines: bool = True
    """Add the rows mean, persistence, seasonal, linear and analogue."""

    @field_validator("models", mode="before")
    @classmethod
    def _name_estimators(cls, models: Any) -> Any:
        if not isinstance(models, dict):
            return models
        return {k: {"estimator": k} | v if isinstance(v, dict) else v for k, v in models.items()}

    @model_validator(mode="after")
    def _check_task(self) -> Self:
        if self.future and not self.feedback:
            raise KeyedError(
                "future", "future inputs are unknown. Remove it, or use `columns` and `drivers`."
            )
        forcing = set(self.drivers or []) - set(self.source.varied)
        if self.future and forcing and not isinstance(self.source, File):
            raise KeyedError("future", "only a `file` can give future drivers. Remove it.")
        for key in ("exponents", "bifurcation"):
            if getattr(self, key) and not self.feedback:
                raise KeyedError(key, "only a series that is fed back has a long run. Remove it.")
        if self.selection.score == "valid_time" and not self.feedback:
            raise KeyedError("selection.score", "input/output has no valid time. Use one_step.")
        return self

    @cached_property
    def preview(self) -> list[Recording] | None:
        with under("source"):
            recordings = self.source.preview()
        return recordings and self.spelt_out(recordings)

    @cached_property
    def size(self) -> Shape | None:
        """The shape of its task, or None if that is known only once the source has run."""
        return self.shape(self.preview) if self.preview else None

    @cached_property
    def fold_sizes(self) -> list[Extent]:
        """The size of each fold's training rows."""
        if self.size is None:
            return []
        with under("folds"):
            folds = plan_folds(self.size.training, **self.folds.model_dump())
        return [fold_extent(self.size.training, pieces) for pieces in folds]

    @property
    def w1_points(self) -> int:
        """The most that W1 will match as an assignment problem. One variable is just sorted."""
        every, size = self.metrics.w1_every, self.size
        if size is None or not every:
            return W1_POINTS
        rows = sum(min(test, self.metrics.steps or test) for test in size.test_lengths)
        lattice = size.roles.lattice
        sites, width = (lattice.sites, lattice.variables) if lattice else (1, size.roles.series)
        return ceil(rows * sites / every) if width > 1 else 0

    @property
    def sweep(self) -> tuple[str, list[float]]:
        """The parameter of `bifurcation`, and its values."""
        ((name, values),) = (self.bifurcation or {}).items()
        return name, values.values()

    def summary(self) -> list[str]:
        """Say what was read, if the source is a file."""
        if not (isinstance(self.source, File) and self.preview and self.size):
            return []
        return list(summarize(self.source.files(), self.preview, self.size))

    def notes(self) -> Iterator[str]:
        """Yield what the user should hear of how the data were taken."""
        if self.preview and self.size:
            used = sum(rows.stop - rows.first for rows in self.size.trajectories)
            dropped = sum(len(recording.values) for recording in self.preview) - used
            unasked = [] if self.columns or self.targets else self.size.series
            yield from usage_notes(self.preview, unasked, dropped)
            if not self.future and any(rows.planned for rows in self.size.trajectories):
                yield "the last rows have drivers and no series. To forecast them, set `future`."
            if self.size.roles.lattice and (note := mixture_note(self.size.series)):
                yield note
            if note := shortness_note(self.size.training):
                yield note
            if self.size.roles.uneven:
                listed = [name for name in self.models or {} if name not in self.usable_models]
                named = f": {', '.join(listed)}" if listed else ""
                yield f"the times are uneven, so models that need even steps are left out{named}."

    @property
    def defaults(self) -> dict[str, Default]:
        return defaults(self.roles)

    @property
    def roles(self) -> Roles:
        """A guess, if the size is not known. A lattice is then taken to be wide."""
        if self.size:
            return self.size.roles
        if self.lattice:
            return Roles(100, 0, True, Lattice(self.lattice, 100))
        return Roles(10, 0, True)

    @property
    def usable_models(self) -> dict[str, AnyModel]:
        """The listed models that take its times. If it lists none, that is just `auto`."""
        models = self.models or {"auto": AutoModel()}
        return {
            name: model
            for name, model in models.items()
            if not (self.roles.uneven and isinstance(model, Model) and model.kind.needs_even_steps)
        }

    @property
    def default_models(self) -> list[Default]:
        """The rows that it gets beside `auto`, if it lists no models."""
        return [default for default in self.defaults.values() if default.row == "model"]

    @property
    def baseline_rows(self) -> list[Default]:
        """Its baselines. A listed model of the same name takes a baseline's place."""
        if not self.baselines:
            return []
        baselines = (default for default in self.defaults.values() if default.row == "baseline")
        return [default for default in baselines if default.name not in (self.models or {})]

    def mistakes(self) -> Iterator[KeyedError]:
        """Yield an error for each setting that does not fit the data."""
        try:
            size, folds = self.size, self.fold_sizes
        except KeyedError as error:
            yield error
            return
        if size is None:
            return
        tests, metrics = size.test_lengths, self.metrics
        for key in ("steps", "horizon", "pointwise_steps"):
            if (getattr(metrics, key) or 0) > max(tests):
                problem = f"there are only {max(tests)} test samples. Lower it."
                yield KeyedError(f"metrics.{key}", problem)
        if self.w1_points > limits.W1_POINTS:
            problem = f"W1 would match over {limits.W1_POINTS:,} points. Raise it."
            yield KeyedError("metrics.w1_every", problem)
        if self.future:
            yield from self._future_mistakes(size, self.future)
        if self.bifurcation:
            (name,) = self.bifurcation
            if problem := unsweepable(name, size.drivers, size.roles):
                yield KeyedError(f"bifurcation.{name}", problem)
        fits = [size.training, size.whole] if self.future else [size.training]
        if not self.usable_models:
            yield KeyedError(
                "models",
                "all of these need even steps, and the times are uneven. Add `continuous`.",
            )
        for name, model in self.usable_models.items():
            if not isinstance(model, Model):
                continue
            try:
                for arguments in [model.fixed_arguments, *model.structures]:
                    model.build(arguments).check_columns(
                        Labels(size.series, size.drivers), size.roles
                    )
            except ParameterError as error:
                yield KeyedError(f"models.{name}", str(error))
            if model.fixed is not None and (why := _refusal(model, model.fixed_arguments, fits)):
                yield KeyedError(f"models.{name}.fixed", why)
            refusals = [_refusal(model, option, [*fits, folds[0]]) for option in model.structures]
            if refusals and all(refusals):
                yield KeyedError(f"models.{name}.search", refusals[0])

    def _future_mistakes(self, size: Shape, steps: int) -> Iterator[KeyedError]:
        if steps * size.roles.series * len(size.trajectories) > limits.VALUES:
            yield KeyedError("future", f"that is over {limits.VALUES:,} values. Lower it.")
        fewest = min(size.trajectories, key=lambda rows: rows.planned)
        if size.roles.forced and fewest.planned < steps:
            yield KeyedError(
                "future",
                f"it needs the drivers of {steps} more rows, and {fewest.name or 'the file'} ends "
                f"with {fewest.planned} that have drivers and no series. Add rows, or lower it.",
            )


def _refusal(model: Model, arguments: dict[str, Any], extents: list[Extent]) -> str:
    try:
        for extent in extents:
            model.build(arguments).cost(extent)
    except FitError as error:
        return str(error)
    return ""
