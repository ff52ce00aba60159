"""What all estimators share: checks, the cost of a fit, and the transforms of the series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.lattice import Lattice
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Extent, Roles, Trajectory
from kernel_ngrc.data.transform import UNCHANGED, Transform
from kernel_ngrc.equations.prior import Given, Prior, check_form
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.effect import adjust
from kernel_ngrc.estimators.forecaster import Forecaster
from kernel_ngrc.estimators.parameters import (
    ParameterError,
    Whole,
    blaming_the_prior,
)
from kernel_ngrc.frames.rows import Times
from kernel_ngrc.models.corrected import Corrected, CorrectedReadout, errors_of
from kernel_ngrc.models.covariates import SPANS, Covariates, Effect, WithCovariates
from kernel_ngrc.models.fitted import Fitted, SingleFit
from kernel_ngrc.models.model import Model, RowModel
from kernel_ngrc.models.repetition import Repetition
from kernel_ngrc.models.sample_paths import residuals
from kernel_ngrc.models.transformed import Transformed
from kernel_ngrc.models.updates import without_problem
from kernel_ngrc.solvers.ridge.folds import FoldRidges
from kernel_ngrc.solvers.ridge.on_demand import OnDemand

Use = Literal["added", "removed"]


class Cost(NamedTuple):
    """The size of a fit, known before it starts."""

    method: str
    bytes: float
    flops: float
    remedy: str


@dataclass(eq=False, kw_only=True)
class Estimator(Forecaster):
    """Fits one `Model`. A subclass gives `_model`, and its fields are its hyperparameters.

    Parameters
    ----------
    sqrt : bool
        Model the square root of a series that is never negative, such as an intensity.
    log : bool
        Model the logarithm of such a series. A tenth of its training mean is added first, as it may
        be 0.
    difference : int
        Model the change over so many time steps, such as a season, and not the level.
    prior : dict or callable, optional
        Your own imperfect model, whose errors are then learned. It is a dict with `equations`, or a
        function from the last values, and any drivers of the next time step, to the next values.
    covariates : {"added", "removed"}, optional
        How to use the calendar, the drivers and their fading means. With "added", they are all
        inputs. With "removed", a kernel regression on them is taken off the series, and the rest is
        modelled. By default the drivers alone are inputs.
    pooled : bool
        Fit one model to all the trajectories. With False, each history gets a fit of its own.
    """

    name: ClassVar[str]
    needs_even_steps: ClassVar[bool] = True
    may_have_law: ClassVar[bool] = False  # whether `equations` can ever answer
    takes_many_columns: ClassVar[bool] = False  # whether it suits a wide lattice
    smooths: ClassVar[bool] = False
    shares_features: ClassVar[bool] = False  # between fits that differ only in their ridge
    shares_folds: ClassVar[bool] = False  # whether `fit_ridges` takes `FoldRidges`
    path_argument: ClassVar[str] = "ridge"  # whose values those are

    sqrt: bool = False
    log: bool = False
    difference: Whole = 0
    prior: Given = None
    covariates: Use | None = None
    pooled: bool = True

    def _model(self, data: TrainingSet) -> Model:
        """Fit a model to data that are checked and transformed, or raise FitError."""
        raise NotImplementedError

    def _models(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[Model]:
        """Fit one for each ridge. An estimator that has no ridge is asked for only one."""
        return [self._model(data)]

    @property
    def _reads_out_corrections(self) -> bool:
        """Whether it fits a `LinearReadout` to whatever the data's `expected` rows miss."""
        return False

    def _corrections(
        self, data: TrainingSet, ridges: Sequence[float], prior: Prior
    ) -> Sequence[Model]:
        """Fit what the prior gets wrong, for each ridge."""
        expected = prior.along_all(data)
        kind: type[Corrected]
        if self._reads_out_corrections:
            kind = CorrectedReadout
            seen = replace(data, expected=expected)
        else:
            errors = list(map(errors_of, data.trajectories, expected))
            kind = Corrected
            seen = TrainingSet.of(errors)
        return OnDemand(lambda model: kind(model, prior), self._models(seen, ridges))

    def _with_covariates(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[Model]:
        folds = [np.ones(sum(data.extent.lengths), bool)]
        if isinstance(ridges, FoldRidges):
            folds = list(ridges.folds)
        effects: Sequence[Effect | None]
        if self.covariates == "removed":
            key = "removed", np.array(folds).tobytes()
            known, effects, seen = data.once(key, lambda: adjust(data, folds))
        else:
            known = Covariates.of(data)
            effects = [None] * len(folds)
            seen = data.with_rows(map(known.added_to, data.trajectories))
        models = self._models(seen, ridges)

        def around(place: int) -> Model:
            effect = effects[place // len(ridges)]
            return WithCovariates(without_problem(models[place]), known, effect)

        return OnDemand(around, list(range(len(models))))

    def _cost(self, rows: int, roles: Roles) -> Cost:
        """Estimate the cost of a fit, or raise FitError if it cannot take such columns."""
        return Cost(f"{rows:,} rows", 0, 0, "")

    def _whole_cost(self, rows: int, roles: Roles) -> Cost:
        return self._cost(rows, roles)

    def _caution(self, fit: SingleFit, data: TrainingSet) -> str:
        """Say why a fit to these data should not be trusted, if it should not."""
        return ""

    @property
    def span(self) -> int:
        """The fewest inputs from which a forecast can start."""
        return 1

    @property
    def remembers(self) -> bool:
        """Whether its forecast depends on the values of more rows than the last."""
        return self.span > 1

    @property
    def is_direct(self) -> bool:
        """Whether it forecasts from an embedded window, and so is no trajectory."""
        return False

    @property
    def least_history(self) -> int:
        """The fewest rows of the series from which a forecast can start."""
        learns_from_errors = self.prior is not None and not self._reads_out_corrections
        return self.span + self.difference + learns_from_errors  # the first error takes two rows

    @property
    def first_row(self) -> int:
        """The index of the first input of a trajectory that is fitted."""
        return self.span - 1

    @property
    def unfitted_rows(self) -> int:
        """The pairs of a trajectory that give no row to a fit."""
        return self.first_row

    @property
    def penalty(self) -> float:
        """Its ridge, if it has one."""
        return 0.0

    def repeat_seed(self) -> tuple[str, int] | None:
        """Return the name and the value of its seed, if another would give another fit."""
        return None

    @property
    def _times(self) -> Times:
        return "even" if self.needs_even_steps else "any"

    def lattice(self, roles: Roles) -> Lattice | None:
        """Return the lattice that it takes the columns for, if any."""
        return roles.lattice

    def check(self) -> None:
        super().check()
        if self.sqrt and self.log:
            raise ParameterError("log", "cannot go with `sqrt`. Unset one of them.")
        if self.prior is not None:
            with blaming_the_prior():
                check_form(self.prior)
            if self.sqrt or self.log or self.difference or self.covariates:
                problem = "is in raw units. Unset `sqrt`, `log`, `difference` and `covariates`."
                raise ParameterError("prior", problem)

    def check_columns(self, labels: Labels, roles: Roles) -> None:
        """Raise ParameterError if an argument names a column that is not among these."""
        if self.prior is not None:
            with blaming_the_prior():
                Prior.for_columns(self.prior, labels, roles)

    def cost(self, extent: Extent, available: float = limits.FIT_BYTES) -> Cost:
        """Estimate the cost of a fit, or raise FitError if the rows are too few or too many."""
        if extent.roles.uneven and self.needs_even_steps:
            raise FitError(
                f"The times are uneven, and `{self.name}` needs even steps. Use `continuous`."
            )
        roles = extent.roles
        if (self.difference or self.covariates or not self.pooled) and not roles.feedback:
            raise FitError(
                "Only a series that is fed back takes `difference`, `covariates` or `pooled`. "
                "Unset it."
            )
        if self.covariates:
            added = max(1, len(SPANS) * roles.drivers) if self.covariates == "added" else 0
            roles = roles._replace(drivers=added, parameters=())
        taken = self.unfitted_rows + self.difference
        span = self.least_history
        rows = [pairs - taken for pairs in extent.pairs]
        if min(rows) < 1 or sum(rows) < 2:
            raise FitError(
                f"{extent.blame(extent.shortest)}There are {min(extent.pairs)} training pairs, and "
                f"the delays, leads and washout take up {taken}. Train on more samples, or "
                "shorten those."
            )
        if extent.warmup and span > extent.warmup:
            raise FitError(
                f"The delays span {span} rows, and a held-out trajectory is forecast from its "
                f"first {extent.warmup}. Shorten them, or raise `warmup`."
            )
        cost = self._whole_cost(sum(rows), roles)
        limits.require_memory(cost.bytes, available, f"The fit ({cost.method})", cost.remedy)
        return cost

    def _fit(self, data: TrainingSet) -> Fitted:
        return self.single_fit(data)

    def single_fit(self, data: TrainingSet, updatable: bool = True) -> SingleFit:
        (fit,) = self.fit_ridges(data, [self.penalty], updatable)
        return self.completed(fit, data)

    def completed(self, fit: SingleFit, data: TrainingSet) -> SingleFit:
        """Add to one item of `fit_ridges` what only a fit that is kept needs."""
        errors = residuals(fit.model, data, self.first_row)
        caution = self._caution(fit, data)
        return replace(fit, caution=caution, residuals=errors)

    def _transform(self, data: TrainingSet) -> Transform:
        if (self.sqrt or self.log) and (lowest := data.series.low.min()) < 0:
            name, what = ("sqrt", "root") if self.sqrt else ("log", "logarithm")
            raise FitError(f"The series falls to {lowest:g}, which has no {what}. Unset `{name}`.")
        offsets = np.where(data.series.mean > 0, data.series.mean / 10, 1.0)
        return Transform(bool(self.sqrt), self.difference, tuple(offsets.tolist()) * self.log)

    def fit_ridges(
        self, data: TrainingSet, ridges: Sequence[float], updatable: bool = False
    ) -> Sequence[SingleFit]:
        """Give, for each ridge, bit for bit the model that `fit` gives.

        Shared features are built once, and a ridge is solved only when its item is read, which
        may raise FitError. Only a fit that is `updatable` keeps what `partial_fit` needs.
        """
        if len(ridges) > 1 and not self.shares_features:
            return [fit for ridge in ridges for fit in self.fit_ridges(data, [ridge])]
        self.check()
        cost = self.cost(data.extent, min(limits.FIT_BYTES, limits.machine_bytes()))
        transform = self._transform(data)
        out_of_memory = f"The fit ({cost.method}) ran out of memory. {cost.remedy}"
        if isinstance(ridges, FoldRidges) and self.difference:
            kept = np.concatenate(list(map(np.arange, data.extent.lengths))) >= self.difference
            ridges = FoldRidges(ridges, [fold[kept] for fold in ridges.folds])
        models: Sequence[Model]
        try:
            if not self.pooled:
                transform = UNCHANGED  # each fit takes its own
                models = [OwnFit(replace(self, pooled=True), ridge) for ridge in ridges]
            elif self.covariates:
                models = self._with_covariates(data.transformed(transform), ridges)
            elif self.prior is None:
                models = self._models(data.transformed(transform), ridges)
            else:
                with blaming_the_prior():
                    prior = Prior.for_data(self.prior, data)
                models = self._corrections(data, ridges, prior)
        except MemoryError:
            raise FitError(out_of_memory) from None

        def assemble(core: Model) -> SingleFit:
            core = core if updatable else without_problem(core)
            model = Transformed(core, transform) if any(transform) else core
            history = data.last_rows(model.context)
            method = cost.method + core.remark
            return SingleFit(model, history, method, data.labels, **data.description)

        def fetch(place: int) -> Model:
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    return models[place]
            except MemoryError:
                raise FitError(out_of_memory) from None

        return OnDemand(assemble, OnDemand(fetch, list(range(len(models)))))


@dataclass(eq=False)
class OwnFit(RowModel):
    """Fits its `estimator` to each history that it is given, and to nothing else."""

    estimator: Estimator
    ridge: float

    context = 5000  # the most rows that are fitted
    remark = ", fitted to each history"

    def __post_init__(self) -> None:
        estimator = self.estimator
        self.span = estimator.unfitted_rows + estimator.difference + limits.LEAST_ROWS
        self.leads = getattr(estimator, "leads", 1)

    def _fit(self, past: Trajectory) -> Model:
        """A history that cannot be fitted, such as one too negative for a root, persists."""
        data = TrainingSet.of([past[-self.context :]])
        try:
            return self.estimator.fit_ridges(data, [self.ridge])[0].model
        except FitError:
            return Repetition(1)

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return self._fit(past).forecast(past, drivers, times)

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        return self._fit(past).kicked(past, drivers, kicks)

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        """All the starts share the fit to the rows before the test."""
        return self._fit(test.past).runs(test, skips, steps)

    def predict(self, test: Split) -> Array:
        return self._fit(test.past).predict(test)
