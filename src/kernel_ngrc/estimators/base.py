"""What all estimators share: their arguments, the cost of a fit, and the way to a model file."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.lattice import Lattice
from kernel_ngrc.data.patterns import stops
from kernel_ngrc.data.scaling import Normalize, Scaler, TrainingSet
from kernel_ngrc.data.timeline import Spacing
from kernel_ngrc.data.trajectory import Extent, Roles
from kernel_ngrc.data.transform import Transform
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.classes import find_class, name_class
from kernel_ngrc.estimators.fitted import BLOW_UP, Fitted
from kernel_ngrc.estimators.forecaster import Forecaster
from kernel_ngrc.estimators.model_file import pack, unpack
from kernel_ngrc.estimators.parameters import (
    require_choice,
    require_flag,
    require_real,
    require_whole,
)
from kernel_ngrc.estimators.sample_paths import residuals
from kernel_ngrc.recurrences.basis import Basis, Readout
from kernel_ngrc.solvers import Solution, Solutions
from kernel_ngrc.solvers.on_demand import OnDemand


class Cost(NamedTuple):
    """The size of a fit, known before it starts."""

    method: str
    bytes: float
    flops: float
    remedy: str
    ridge_flops: float = 0  # the part of `flops` that each further ridge takes again


class Learned(NamedTuple):
    basis: Basis
    solutions: Solutions  # in raw units, one for each ridge
    increments: bool


@dataclass(eq=False, kw_only=True)
class Estimator(Forecaster[Fitted]):
    """A linear readout of a basis. `Forecaster` has the methods, and these are the arguments.

    Args:
        ridge: The paper's lambda_reg, added to the Gram matrix as it stands.
        relative_ridge: Measure `ridge` in units of the centred Gram matrix's mean diagonal.
        normalize: How inputs are scaled: none, standard, minmax or unit_ball.
        increments: Where the series is fed back, learn the step to the next value, not the value.
        washout: The first rows of a trajectory, which only fill the memory and are not fitted.
        noise: Gaussian noise on the training inputs, in standard deviations of each variable.
        seed: Of that noise, and of the choice of landmarks.
        sqrt: Model the square root of a series that is never negative, such as an intensity.
        difference: Model its change over so many rows, such as a season, and not its level.
        saturate: Hold outputs at any floor or ceiling on which the training series rests.
        parameter_scale: A factor on each parameter, once it is normalised. A parameter is a driver
            that is constant within each trajectory. A small factor makes the ridge hold its higher
            powers back, so that it enters at a low order.
    """

    name: ClassVar[str]
    bases: ClassVar[tuple[type[Basis], ...]]  # those that `_learn` may return
    needs_even_steps: ClassVar[bool] = True
    may_have_law: ClassVar[bool] = False  # whether `equations` can ever answer
    smooths: ClassVar[bool] = False
    shares_features: ClassVar[bool] = True  # between fits that differ only in their ridge

    ridge: float = 1e-7
    relative_ridge: bool = False
    normalize: Normalize = "standard"
    increments: bool = True
    washout: int = 0
    noise: float = 0.0
    seed: int = 0
    sqrt: bool = False
    difference: int = 0
    saturate: bool = False
    parameter_scale: float = 1.0

    @abstractmethod
    def _learn(self, data: TrainingSet, ridges: Sequence[float]) -> Learned:
        """Do the work of `fit_ridges`, once the arguments and the cost have been checked."""

    @abstractmethod
    def _cost(self, rows: int, roles: Roles) -> Cost:
        """Estimate the cost of `_learn`, or raise FitError if the features alone are too many."""

    @property
    def span(self) -> int:
        """The fewest inputs from which a forecast can start."""
        return 1

    @property
    def least_history(self) -> int:
        """The fewest rows of the series from which a forecast can start.

        A `difference` adds some.
        """
        return self.span + self.difference

    @property
    def first_row(self) -> int:
        """The index of the first input of a trajectory that is fitted."""
        return max(self.washout, self.span - 1)

    @classmethod
    def seed_argument(cls) -> str | None:
        """Name the argument that seeds it, if it has one."""
        return "seed"

    @property
    def random(self) -> bool:
        """Whether another seed gives another fit."""
        return bool(self.noise or getattr(self, "landmarks", None))

    @property
    def _spacing(self) -> Spacing:
        return "even" if self.needs_even_steps else "any"

    def lattice(self, roles: Roles) -> Lattice | None:
        """Return the lattice that it takes the columns for, if any."""
        return roles.lattice

    def check(self) -> None:
        """Raise ParameterError if an argument is inadmissible, whatever the data."""
        require_real("ridge", self.ridge, zero=True)
        require_real("noise", self.noise, zero=True)
        require_real("parameter_scale", self.parameter_scale)
        require_whole("washout", self.washout, 0)
        require_whole("difference", self.difference, 0)
        require_whole("seed", self.seed, 0, 2**63)
        for flag in ("increments", "relative_ridge", "sqrt", "saturate"):
            require_flag(flag, getattr(self, flag))
        require_choice("normalize", self.normalize, Normalize)

    def check_columns(self, labels: Labels, roles: Roles) -> None:
        """Raise ParameterError if an argument names a column that is not among these."""

    def cost(self, extent: Extent, available: float = limits.FIT_BYTES) -> Cost:
        """Estimate the cost of a fit, or raise FitError if the rows are too few or too many."""
        if extent.roles.uneven and self.needs_even_steps:
            raise FitError(
                f"The times are uneven, and `{self.name}` needs even steps. Use `continuous`."
            )
        if self.difference and not extent.roles.feedback:
            raise FitError("Only a series that is fed back has a `difference`. Unset it.")
        taken, span = self.first_row + self.difference, self.least_history
        rows = [pairs - taken for pairs in extent.pairs]
        if min(rows) < 1 or sum(rows) < 2:
            raise FitError(
                f"{extent.blame(extent.shortest)}There are {min(extent.pairs)} training pairs, and "
                f"the delays and the washout take up {taken}. Train on more samples, or "
                "shorten those."
            )
        if extent.warmup and span > extent.warmup:
            raise FitError(
                f"The delays span {span} rows, and a held-out trajectory is forecast from its "
                f"first {extent.warmup}. Shorten them, or raise `warmup`."
            )
        cost = self._cost(sum(rows), extent.roles)
        limits.require_memory(cost.bytes, available, f"The fit ({cost.method})", cost.remedy)
        return cost

    def _fit(self, data: TrainingSet) -> Fitted:
        (fitted,) = self.fit_ridges(data, [self.ridge])
        return self.completed(fitted, data)

    def completed(self, fitted: Fitted | FitError, data: TrainingSet) -> Fitted:
        """Turn one item of `fit_ridges` into what `fit` would have kept, or raise its error."""
        if isinstance(fitted, FitError):
            raise fitted
        errors, caution = residuals(fitted, data, self.first_row), self._caution(data)
        return replace(
            fitted, caution=caution, ranges=data.ranges, repair=data.repair, residuals=errors
        )

    def _stops(self, data: TrainingSet) -> Array:
        return stops(data.paths)

    def _caution(self, data: TrainingSet) -> str:
        """Say why a fit to these data should not be trusted, if it should not."""
        return ""

    @property
    def _transform(self) -> Transform:
        return Transform(bool(self.sqrt), self.difference)

    def _as_seen(self, data: TrainingSet) -> TrainingSet:
        """Return the data that `_learn` is given."""
        return data.transformed(self._transform)

    def _scaler(self, data: TrainingSet) -> Scaler:
        """Return the scaler of the basis's inputs."""
        return data.input_scaler(self.normalize, self.parameter_scale)

    def _origin(self, data: TrainingSet, increments: bool) -> Array:
        """Return the value from which the targets are measured. Increments are measured from 0."""
        shift = data.series.scaler(self.normalize).shift
        return np.zeros_like(shift) if increments else shift

    def fit_ridges(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[Fitted | FitError]:
        """Give, for each ridge, bit for bit what `fit` gives or raises.

        Shared features are built once, and a ridge is solved only when its item is read.
        """
        if len(ridges) > 1 and not self.shares_features:
            return [fit for ridge in ridges for fit in self.fit_ridges(data, [ridge])]
        self.check()
        cost = self.cost(data.extent, min(limits.FIT_BYTES, limits.machine_bytes()))
        last = data.trajectories[-1]
        if self.sqrt and (lowest := data.series.low.min()) < 0:
            raise FitError(f"The series falls to {lowest:g}, which has no root. Unset `sqrt`.")
        data = self._as_seen(data)
        out_of_memory = f"The fit ({cost.method}) ran out of memory. {cost.remedy}"
        try:
            basis, solutions, increments = self._learn(data, ridges)
        except MemoryError:
            raise FitError(out_of_memory) from None

        low, high, scaler = data.series.low, data.series.high, self._scaler(data)
        margin = BLOW_UP * np.where(high > low, high - low, 1 + np.abs(high))
        history = deepcopy(replace(last[-basis.context - self.difference :], lattice=None))
        held = [self._stops(data)] if self.saturate else []
        method, transform = cost.method + basis.remark, self._transform

        def solve(index: int) -> Solution | FitError:
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    return solutions[index]
            except MemoryError:
                return FitError(out_of_memory)

        def assemble(solution: Solution | FitError) -> Fitted | FitError:
            if isinstance(solution, FitError):
                return solution
            readout = Readout(*solution, increments, *scaler, low - margin, high + margin, *held)
            return Fitted(basis, readout, history, method, data.labels, transform=transform)

        return OnDemand(assemble, OnDemand(solve, list(range(len(ridges)))))

    def header(self) -> dict[str, Any]:
        """Describe its class and its arguments, for a model file."""
        kind, parameters = name_class(type(self)), self.get_params(deep=False)
        return {"estimator": self.name, "class": kind, "parameters": parameters}

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        header, arrays = pack(self.fitted_)
        return self.header() | header, arrays

    @staticmethod
    def from_header(header: dict[str, Any]) -> "Estimator":
        """Build the estimator that `header` describes, not yet fitted."""
        return find_class(Estimator, header).from_parameters(header["parameters"])  # type: ignore[type-abstract]

    @staticmethod
    def restore(header: dict[str, Any], arrays: dict[str, Any]) -> "Estimator":
        """Rebuild the fitted estimator from what `contents` gave."""
        model = Estimator.from_header(header)
        model.fitted_ = unpack(model.bases, header, arrays)
        return model
