"""What all estimators share: a linear readout of a basis, fitted by ridge regression."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, as_matrix, nest, unnest
from kernel_ngrc.data.scaling import Normalize, TrainingSet
from kernel_ngrc.errors import DivergenceWarning, DomainWarning, FitError, InputError, suggest
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.estimators.model_file import write_model
from kernel_ngrc.estimators.parameters import (
    ParameterError,
    Parameters,
    require_flag,
    require_real,
    require_whole,
)
from kernel_ngrc.recurrences.basis import Basis, Readout
from kernel_ngrc.solvers import Solution, Solutions
from kernel_ngrc.storage.files import PathLike

BLOW_UP = 1e6  # a forecast this many training ranges from the training data has diverged


class Cost(NamedTuple):
    """The size of a fit, known before it starts."""

    method: str
    bytes: float
    flops: float
    remedy: str


@dataclass(eq=False, kw_only=True)
class Estimator(Parameters, ABC):
    """The arguments and methods of every estimator.

    Args:
        ridge: The paper's lambda_reg, added to the Gram matrix as it stands.
        relative_ridge: Measure `ridge` in units of the centred Gram matrix's mean diagonal.
        normalize: How inputs are scaled: none, standard, minmax or unit_ball.
        increments: In path continuation, learn the step to the next value and not the value.
        washout: The first training rows, which only fill the memory and are not fitted.
        noise: Gaussian noise on the training inputs, in standard deviations of each variable.
        seed: Of that noise, and of the choice of landmarks.

    Attributes:
        fitted_: The basis, the readout and the end of the training inputs.
    """

    name: ClassVar[str]
    bases: ClassVar[tuple[type[Basis], ...]]  # those that `_solve` may return

    ridge: float = 1e-7
    relative_ridge: bool = False
    normalize: Normalize = "standard"
    increments: bool = True
    washout: int = 0
    noise: float = 0.0
    seed: int = 0

    @abstractmethod
    def _solve(
        self, inputs: Array, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        """Regress `targets` on the features of the scaled inputs[self.first_row:]."""

    @abstractmethod
    def _cost(self, rows: int, dimension: int) -> Cost:
        """The cost of `_solve`. Raises FitError if the features alone are too many."""

    @property
    def first_row(self) -> int:
        """The index of the first input that is fitted."""
        return self.washout

    def check(self) -> None:
        """Raise ParameterError if an argument is inadmissible, whatever the data."""
        require_real("ridge", self.ridge, zero=True)
        require_real("noise", self.noise, zero=True)
        require_whole("washout", self.washout, 0)
        require_whole("seed", self.seed, 0, 2**63)
        require_flag("increments", self.increments)
        require_flag("relative_ridge", self.relative_ridge)
        if self.normalize not in get_args(Normalize):
            hint = suggest(self.normalize, get_args(Normalize))
            raise ParameterError("normalize", f"cannot be {self.normalize!r}. {hint}")

    def cost(self, pairs: int, dimension: int, available: float = limits.FIT_BYTES) -> Cost:
        """The cost of fitting that many pairs. Raises FitError if they are too few or too many."""
        if pairs < self.first_row + 2:
            raise FitError(
                f"There are {pairs} training pairs, and the delays and the washout take up "
                f"{self.first_row}. Train on more samples, or shorten those."
            )
        cost = self._cost(pairs - self.first_row, dimension)
        limits.require_memory(cost.bytes, available, f"The fit ({cost.method})", cost.remedy)
        return cost

    def fit(self, inputs: ArrayLike, targets: ArrayLike | None = None) -> Self:
        """Learn to continue the series `inputs`, or to map `inputs` to `targets`.

        Each has shape (n,) or (n, d), in raw units. After an error the model is as it was.
        """
        x = as_matrix(inputs, "The series" if targets is None else "inputs")
        y = None if targets is None else as_matrix(targets, "targets")
        if y is not None and len(y) != len(x):
            raise InputError(
                f"inputs has {len(x)} rows and targets {len(y)}. Give one each a step."
            )
        if not len(x):
            raise InputError("There is nothing to fit: give at least three rows.")
        flat = np.ndim(inputs if targets is None else targets) == 1
        return self.fit_prepared(TrainingSet.of(x, y), flat)

    def fit_prepared(self, data: TrainingSet, flat: bool = False) -> Self:
        """`fit`, for data whose statistics are known. `flat` asks for results of shape (n,)."""
        (fitted,) = self.fit_ridges(data, [self.ridge])
        if isinstance(fitted, FitError):
            raise fitted
        self.fitted_: Fitted = replace(fitted, flat=flat)
        return self

    def fit_ridges(self, data: TrainingSet, ridges: Sequence[float]) -> list[Fitted | FitError]:
        """For each ridge, bit for bit what `fit` gives or raises. The features are built once."""
        self.check()
        autonomous = data.targets is None
        clean, targets = (
            (data.inputs[:-1], data.inputs[1:])
            if data.targets is None
            else (data.inputs, data.targets)
        )
        cost = self.cost(len(clean), clean.shape[1], min(limits.FIT_BYTES, limits.machine_bytes()))
        inputs = clean
        if self.noise:
            draws = np.random.default_rng(self.seed).standard_normal(clean.shape)
            inputs = clean + self.noise * data.input_summary.std * draws
        scaler = data.input_summary.scaler(self.normalize)
        increments = bool(autonomous and self.increments)
        # Ridge regression commutes with scaling a target, so only the target's origin matters.
        origin = data.target_summary.scaler(self.normalize).shift * (not increments)
        targets = (targets - (inputs if increments else origin))[self.first_row :]
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                basis, solutions = self._solve(scaler.transform(inputs), targets, ridges)
        except MemoryError:
            raise FitError(f"The fit ({cost.method}) ran out of memory. {cost.remedy}") from None

        low, high = data.target_summary.low, data.target_summary.high
        margin = BLOW_UP * np.where(high > low, high - low, 1 + np.abs(high))
        history = data.inputs[-basis.context :].copy()

        def assemble(solution: Solution) -> Fitted:
            weights, bias = solution.weights, solution.bias + origin
            readout = Readout(weights, bias, increments, *scaler, low - margin, high + margin)
            return Fitted(basis, readout, history, autonomous, False, cost.method)

        models = {id(s): s if isinstance(s, FitError) else assemble(s) for s in solutions}
        return [models[id(solution)] for solution in solutions]

    def forecast(self, steps: int, history: ArrayLike | None = None) -> Array:
        """The `steps` values after the training series, or after `history`, in closed loop.

        If the path diverges it is NaN from there on, with a DivergenceWarning.
        """
        fitted = self._require_fitted()
        if not fitted.autonomous:
            raise InputError("This model maps inputs to targets: call predict(new_inputs).")
        require_whole("steps", steps, 0, limits.VALUES // fitted.dimension)
        past = self._history(history, fitted.basis.span)
        self._warn_of_domain(past)
        path = fitted.forecast(past, steps)
        if (lost := np.isnan(path[:, 0])).any():
            message = (
                f"The forecast blew up or left the kernel's domain at step {lost.argmax()}, and "
                "is NaN from there on. A larger `ridge` or some `noise` may steady it."
            )
            warnings.warn(message, DivergenceWarning, stacklevel=2)
        return path[:, 0] if fitted.flat else path

    def predict(self, inputs: ArrayLike, history: ArrayLike | None = None) -> Array:
        """The target at each of `inputs`, which follow the training inputs, or `history`.

        In path continuation the target is the next value, so these are one-step forecasts.
        """
        fitted = self._require_fitted()
        new = as_matrix(inputs, "inputs", fitted.dimension)
        past = self._history(history, fitted.basis.span - 1)
        self._warn_of_domain(new if history is None else np.vstack([past, new]))
        outputs = fitted.predict(past, new)
        return outputs[:, 0] if fitted.flat else outputs

    def save(self, path: PathLike) -> None:
        """Write the fitted model to `path`, for `kernel_ngrc.load`."""
        fitted = self._require_fitted()
        header = {
            "estimator": self.name,
            "parameters": self.get_params(),
            "basis": type(fitted.basis).__name__,
            "task": {name: getattr(fitted, name) for name in ("autonomous", "flat", "method")},
        }
        arrays = nest("basis", fitted.basis) | nest("readout", fitted.readout)
        write_model(path, header, arrays | {"history": fitted.history})

    @classmethod
    def restore(cls, header: dict[str, Any], arrays: dict[str, Any]) -> Self:
        """The inverse of `save`."""
        model = cls(**header["parameters"])
        basis = {kind.__name__: kind for kind in cls.bases}[header["basis"]]
        model.fitted_ = Fitted(
            basis(**unnest("basis", arrays)),
            Readout(**unnest("readout", arrays)),
            arrays["history"],
            **header["task"],
        )
        return model

    def _require_fitted(self) -> Fitted:
        if not hasattr(self, "fitted_"):
            raise InputError(f"This {type(self).__name__} is not fitted yet: call fit first.")
        return self.fitted_

    def _history(self, history: ArrayLike | None, least: int) -> Array:
        if history is None:
            return self.fitted_.history
        past = as_matrix(history, "history", self.fitted_.dimension)
        if len(past) < least:
            raise InputError(f"history has {len(past)} rows. Give this model at least {least}.")
        return past[-self.fitted_.basis.context :]

    def _warn_of_domain(self, inputs: Array) -> None:
        if count := self.fitted_.count_outside(inputs):
            message = (
                f"{count} of {len(inputs)} inputs lay outside the kernel's domain and were pulled "
                "back to its edge. A smaller `theta` or `memory` widens it."
            )
            warnings.warn(message, DomainWarning, stacklevel=3)
