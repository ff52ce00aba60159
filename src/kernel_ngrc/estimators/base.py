"""What all estimators share: checks, the cost of a fit, and the transforms of the series."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.rows import Times
from kernel_ngrc.data.scaling import TrainingSet, Transform
from kernel_ngrc.data.space import Lattice
from kernel_ngrc.data.trajectory import Extent, Roles, Split, Trajectory
from kernel_ngrc.equations.prior import Given, Prior, check_form
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.forecaster import Forecaster
from kernel_ngrc.estimators.treatments import Treated, Use, less_the_prior, with_covariates
from kernel_ngrc.limits import ParameterError, Whole, blaming_the_prior
from kernel_ngrc.models.corrected import without_problem
from kernel_ngrc.models.covariates import SPANS
from kernel_ngrc.models.fit import Fit, residuals
from kernel_ngrc.models.model import Model, RowModel, Transformed
from kernel_ngrc.models.smoothing import Repetition
from kernel_ngrc.solvers.ridge.folds import FoldRidges, OnDemand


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
        """Fit one for each ridge of a search, if they can share their features."""
        raise NotImplementedError

    @property
    def shares_folds(self) -> bool:
        """Whether the folds of a search can share them too, and so be given as `FoldRidges`."""
        return self.shares_features

    @property
    def _reads_out_corrections(self) -> bool:
        """Whether it fits a `LinearReadout` to whatever the data's `expected` rows miss."""
        return False

    def _fit(self, data: TrainingSet) -> Fit:
        cost = self._affordable(data)
        with _solving(cost):
            seen, restore = self._treated(data)
            model = self._model(seen) if self.pooled else OwnFit(replace(self, pooled=True))
        return self.completed(restore(model, 0), data)

    def completed(self, model: Model, data: TrainingSet) -> Fit:
        """Make the record of a model that was fitted to these data."""
        fit = Fit.of(model, data, self.cost(data.extent).method + model.remark)
        return replace(fit, residuals=residuals(model, data, self.first_row))

    def ridge_path(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[Model]:
        """Give a search the model that `fit` would give at each ridge, and for any folds.

        The features are formed once, and a ridge is solved only when its item is read, which may
        raise FitError. An estimator that shares no features takes only its own ridge.
        """
        cost = self._affordable(data)
        if not self.pooled:
            alone = replace(self, pooled=True)
            changes = [{"ridge": ridge} if self.shares_features else {} for ridge in ridges]
            return [OwnFit(replace(alone).set_params(**change)) for change in changes]
        if isinstance(ridges, FoldRidges) and self.difference:
            kept = np.concatenate(list(map(np.arange, data.extent.lengths))) >= self.difference
            ridges = FoldRidges(ridges, [fold[kept] for fold in ridges.folds])
        with _solving(cost):
            seen, restore = self._treated(data, getattr(ridges, "folds", None))
            models = self._models(seen, ridges) if self.shares_features else [self._model(seen)]

        def solved(place: int) -> Model:
            with _solving(cost):
                return restore(without_problem(models[place]), place // len(ridges))

        return OnDemand(solved, range(len(models)))

    def _treated(self, data: TrainingSet, folds: Sequence[Mask] | None = None) -> Treated:
        """Apply any root, log, difference, covariates or prior to the data."""
        if not self.pooled:  # each fit takes its own
            return data, lambda model, _: model
        if self.prior is not None:
            return less_the_prior(data, self.prior, self._reads_out_corrections)
        transform = Transform.of(data.series, self.sqrt, self.log, self.difference)
        seen = data.transformed(transform)
        if self.covariates:
            seen, add_covariates = with_covariates(seen, self.covariates, folds)

        def restore(model: Model, fold: int) -> Model:
            if self.covariates:
                model = add_covariates(model, fold)
            return Transformed(model, transform) if any(transform) else model

        return seen, restore

    def _cost(self, rows: int, roles: Roles) -> Cost:
        """Estimate the cost of a fit, or raise FitError if it cannot take such columns."""
        return Cost(f"{rows:,} rows", 0, 0, "")

    def _whole_cost(self, rows: int, roles: Roles) -> Cost:
        return self._cost(rows, roles)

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

    def _affordable(self, data: TrainingSet) -> Cost:
        """Check the arguments, and that this machine can fit these data."""
        self.check()
        return self.cost(data.extent, min(limits.FIT_BYTES, limits.machine_bytes()))


@contextmanager
def _solving(cost: Cost) -> Iterator[None]:
    """Name the remedy if memory runs out. The solvers find any overflow themselves."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            yield
    except MemoryError:
        raise FitError(f"The fit ({cost.method}) ran out of memory. {cost.remedy}") from None


@dataclass(eq=False)
class OwnFit(RowModel):
    """Fits its `estimator` to each history that it is given, and to nothing else."""

    estimator: Estimator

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
            return self.estimator.ridge_path(data, [self.estimator.penalty])[0]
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


def changed_arguments(model: Any, parent: type | None = None) -> dict[str, Any]:
    """Return the arguments that differ from its class's defaults, or from those of a parent."""
    usual: dict[str, Any] = {field.name: field.default for field in fields(parent or model)}
    return {
        name: value
        for name, value in model.get_params(deep=False).items()
        if name not in usual or not (value is usual[name] or np.array_equal(value, usual[name]))
    }
