"""One system of the config: its task, how models are chosen and judged, and the models."""

from collections.abc import Iterator
from functools import cached_property
from math import ceil
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from kernel_ngrc import limits
from kernel_ngrc.analysis.sweep import unsweepable
from kernel_ngrc.config.model import AnyModel, AutoModel, Model
from kernel_ngrc.config.options import Folds, Metrics, Prior, Selection, Sweep
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.space import Lattice, mixture_note
from kernel_ngrc.data.trajectory import Extent, Roles
from kernel_ngrc.equations.prior import Prior as CheckedPrior
from kernel_ngrc.errors import FitError, InputError, KeyedError, under
from kernel_ngrc.limits import ParameterError
from kernel_ngrc.metrics.evaluation import W1_POINTS
from kernel_ngrc.models.quantities import Quantity, declared_kinds
from kernel_ngrc.readers.recording import Recording, usage_notes
from kernel_ngrc.schema import Name
from kernel_ngrc.selection.defaults import DEFAULTS, Default, defaults
from kernel_ngrc.selection.folds import fold_extent, plan_folds, shortness_note
from kernel_ngrc.sources.function import File, Function
from kernel_ngrc.sources.shape import Shape, summarize
from kernel_ngrc.sources.task import Task

_CORRECTING = [
    entry.estimator.name for entry in DEFAULTS if entry.row != "baseline" or entry.corrects
]
_LABELS = {default.name: default.label for default in DEFAULTS} | {"auto": "Auto"}


class Row(NamedTuple):
    """One row of a system's tables."""

    name: str
    model: Model | AutoModel | Default
    selection: str  # fixed, search or baseline

    @property
    def label(self) -> str:
        return self.model.label or _LABELS.get(self.name, self.name)


class System(Task):
    known_sizes: ClassVar[dict[str, Shape | None]] = {}  # by task. A cluster job is handed these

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
    quantity: Quantity | dict[str, Quantity] | None = None
    """For `auto`, an amount is never negative and a total never falls. Default: only counts are."""
    prior: Prior | None = None
    """Your own imperfect model. It is a baseline, and `auto` and the listed models correct it."""
    folds: Folds = Folds()
    selection: Selection = Selection()
    metrics: Metrics = Metrics()
    models: dict[Name, AnyModel] | None = Field(None, min_length=1)
    """By name, or a list of names for their default searches. Default: the paper's, and auto."""
    baselines: bool | None = None
    """Add all of mean, persistence, seasonal, linear and analogue. Default: those that suit it."""
    vary: dict[str, Any] | None = Field(None, min_length=1)
    """A study of every combination: a list or a range of values for each dotted key."""
    repeats: int | None = Field(None, ge=1, le=limits.STUDY_ROWS)
    """A study of so many draws of the initial state, the noise and the models' seeds."""

    @field_validator("models", mode="before")
    @classmethod
    def _name_estimators(cls, models: Any, info: ValidationInfo) -> Any:
        """Also hand the prior to each of our estimators that learns, unless it sets its own."""
        if isinstance(models, list):
            models = {str(name): {} for name in models}
        if not isinstance(models, dict):
            return models
        named = {k: {"estimator": k} | v if isinstance(v, dict) else v for k, v in models.items()}
        if prior := info.data.get("prior"):
            for model in (model for model in named.values() if isinstance(model, dict)):
                if model["estimator"] in _CORRECTING:
                    model.setdefault("prior", prior.given)
        return named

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
        for key in ("future", "exponents", "bifurcation"):
            if getattr(self, key) and (self.vary or self.repeats):
                raise KeyedError(
                    key, "a study gives only errors. Ask for this in a system that is no study."
                )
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
        if self.known_sizes and self.task in self.known_sizes:
            return self.known_sizes[self.task]
        return self.shape(self.preview) if self.preview else None

    @cached_property
    def task(self) -> str:
        """Its keys that make the data, as JSON."""
        return self.model_dump_json(include=set(Task.model_fields), by_alias=True)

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
        every = self.metrics.w1_every
        size = self.size
        if size is None or not every:
            return W1_POINTS
        rows = sum(min(test, self.metrics.steps or test) for test in size.test_lengths)
        lattice = size.roles.lattice
        sites, width = (lattice.sites, lattice.variables) if lattice else (1, size.roles.series)
        return ceil(rows * sites / every) if width > 1 else 0

    @property
    def verified(self) -> bool:
        """Whether it gets hindcasts. Valid time says more of chaos, which a simulation may have."""
        noisy = isinstance(self.source, File | Function) or self.source.stochastic
        wanted = bool(self.targets or self.metrics.every) or self.lyapunov == 0
        wanted |= noisy and self.lyapunov is None
        return wanted and self.feedback and not self.roles.uneven

    @property
    def horizon(self) -> int | None:
        """The steps ahead that matter, if its selection or its `auto` says."""
        own = (
            model.horizon for model in self.usable_models.values() if isinstance(model, AutoModel)
        )
        return self.selection.horizon or next(filter(None, own), None)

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
            unasked = [] if self.columns or not self.feedback else self.size.series
            yield from usage_notes(
                self.preview, unasked, self.size.series + self.size.drivers, used
            )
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
        return defaults(self.roles, self.prior is not None)

    @property
    def given_prior(self) -> dict[str, Any] | None:
        """Its prior, as an estimator takes one."""
        return self.prior.given if self.prior else None

    @property
    def roles(self) -> Roles:
        """A guess, if the size is not known. A lattice is then taken to be wide."""
        if self.size:
            return self.size.roles
        if self.lattice:
            return Roles(100, 0, True, Lattice(self.lattice, 100))
        return Roles(10, len(self._given()[1]), self.feedback)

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
    def given_models(self) -> dict[str, Model]:
        """Those of them whose hyperparameters, or grids, the config gives."""
        return {
            name: model for name, model in self.usable_models.items() if isinstance(model, Model)
        }

    @property
    def rows(self) -> list[Row]:
        """Its rows, in the order of the tables."""
        rows = [
            Row(name, model, "fixed")
            for name, model in self.given_models.items()
            if model.fixed is not None
        ]
        # On a map, each default row would be just another model of the components.
        if not self.models and not self.gridded:
            usual = (own for own in self.defaults.values() if own.row == "model")
            rows += [Row(default.name, default, "search") for default in usual]
        for name, model in self.usable_models.items():
            if isinstance(model, AutoModel) or model.search or model.fixed is None:
                rows.append(Row(name, model, "search"))
        for name in self._baseline_names():
            # A listed model of the same name takes a baseline's place.
            if name in self.defaults and name not in (self.models or {}):
                rows.append(Row(name, self.defaults[name], "baseline"))
        return rows

    def _baseline_names(self) -> list[str]:
        if self.baselines is not None:
            return [
                own.name
                for own in self.defaults.values()
                if self.baselines and own.row == "baseline"
            ]
        if self.roles.uneven:
            return ["mean", "persistence"]
        if not self.feedback:
            return ["prior", "mean", "linear"]
        if self.verified:  # whose skill is set beside persistence and climatology anyway
            return ["prior", "seasonal", "linear"]
        if self.roles.drivers:
            return ["prior", "persistence", "linear"]
        return ["prior", "persistence", "linear", "analogue"]

    @property
    def may_have_several_tests(self) -> bool:
        return not self.size or len(self.size.test_lengths) > 1

    @property
    def gridded(self) -> bool:
        return bool(self.size and self.size.gridded)

    def mistakes(self) -> Iterator[KeyedError]:
        """Yield an error for each setting that does not fit the data."""
        try:
            size = self.size
            _ = self.fold_sizes
        except KeyedError as error:
            yield error
            return
        for file in (file for file in self.source.files() if {*"{}"} & {*str(file)}):
            problem = (
                f"Snakemake reads the braces in '{file}' as wildcards. Rename it, or link to it."
            )
            yield KeyedError("source", problem)
        if size is None:
            return
        try:
            declared_kinds(self.quantity, size.series)
        except InputError as error:
            yield KeyedError("quantity", str(error))
        if self.prior:
            try:
                CheckedPrior.for_columns(
                    self.given_prior, Labels(size.series, size.drivers), size.roles
                )
            except InputError as error:
                yield KeyedError("prior", str(error))
                return
        tests = size.test_lengths
        for key in ("steps", "horizon", "pointwise_steps"):
            if (getattr(self.metrics, key) or 0) > max(tests):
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
        if not self.usable_models:
            yield KeyedError(
                "models",
                "all of these need even steps, and the times are uneven. Add `continuous`.",
            )
        for name, model in self.given_models.items():
            try:
                for arguments in [model.fixed_arguments, *model.structures]:
                    model.build(arguments).check_columns(
                        Labels(size.series, size.drivers), size.roles
                    )
            except ParameterError as error:
                yield KeyedError(f"models.{name}", str(error))

    def refusals(self) -> Iterator[KeyedError]:
        """Yield an error for each listed row that cannot be fitted. Mend any `mistakes` first."""
        if (size := self.size) is None:
            return
        fits = [size.training, size.whole] if self.future else [size.training]
        for name, model in self.given_models.items():
            if model.fixed is not None and (why := _refusal(model, model.fixed_arguments, fits)):
                yield KeyedError(f"models.{name}.fixed", why)
            extents = [*fits, self.fold_sizes[0]]
            refusals = [_refusal(model, option, extents) for option in model.structures]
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
