"""The user's own class as an estimator, which a config names as `module:Class`."""

import pickle
import traceback
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import BLOWN_UP, Envelope, TrainingSet
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.errors import FitError, InputError, suggest
from kernel_ngrc.estimators.base import Cost, Estimator
from kernel_ngrc.estimators.model_file import write_model
from kernel_ngrc.limits import ParameterError
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.models.model import Model, RowModel
from kernel_ngrc.storage.files import PathLike
from kernel_ngrc.storage.user_code import find_callable, keywords, takes

# The user's own fitted object, made to answer as our fits do.
#
# It is called as docs/library.md says that ours are, on arrays in raw units. Whatever it raises,
# and any answer of the wrong shape, becomes a FitError that names the cause.


_LONGEST_MEMORY = 1024  # rows, beyond which its state is too large to perturb


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Turn whatever the user's code raises inside this block into a FitError."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = frames[2:]  # the first two are this function and its block
        where = f" in {Path(theirs[0].filename).name}, line {theirs[0].lineno}" if theirs else ""
        message = " ".join(str(error).split()).rstrip(".")
        raise FitError(f"{culprit} raised {type(error).__name__}{where}: {message}.") from error


def _one_or_list(arrays: list[Array]) -> Array | list[Array]:
    """Copy the arrays of some trajectories, since the user's code may write to them."""
    copies = [array.copy() for array in arrays]
    return copies if len(copies) > 1 else copies[0]


def fit_object(model: Any, data: TrainingSet) -> None:
    if not (data.roles.feedback or hasattr(model, "predict")):
        raise FitError(
            f"{type(model).__name__} has no `predict`, which input/output needs. Add it."
        )
    series = _one_or_list(data.paths)
    drivers = _one_or_list([trajectory.drivers for trajectory in data.trajectories])
    with blaming(f"{type(model).__name__}.fit"):
        if not data.roles.feedback:
            model.fit(drivers, series)
        elif data.roles.drivers:
            model.fit(series, drivers=drivers)
        else:
            model.fit(series)


@dataclass(eq=False)
class UserObject(RowModel):
    """It needs `forecast` or `predict`. Where it lacks one, the other stands in, step by step."""

    model: Any
    training: Trajectory  # the last one
    envelope: Envelope
    context: int = limits.VALUES  # unless its memory is known, it is given all the rows

    @cached_property
    def bare(self) -> "UserObject":
        """Give it only the rows that it heeds. Its forecasts from shorter histories show those."""
        if self.context < limits.VALUES:
            return self
        rows = self.training
        steps = 3
        ends = [len(rows) - steps - earlier for earlier in range(3)]  # one may agree by chance
        tests = [Split(rows[: end + steps], end, True) for end in ends]
        expected = np.array([self.run(test) for test in tests])

        def suffices(memory: int) -> bool:
            try:
                found = [self.forecast(test.past[-memory:], test.rest.drivers) for test in tests]
            except FitError:  # it refuses so short a history
                return False
            # Rounding may part two forecasts.
            return bool((np.abs(found - expected) <= 1e-10 * self.envelope.widths).all())

        longest = min(_LONGEST_MEMORY, ends[-1] - 1)
        memory = bisect_left(range(longest + 1), True, lo=1, key=suffices)
        if memory > longest:
            raise FitError(
                f"The forecasts of {type(self.model).__name__} are random, or depend on over "
                f"{longest} rows of their history, so it has no state that could be followed."
            )
        return replace(self, context=memory)

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        whole = past.extended(drivers)
        if not past.feedback:
            return self.predict(Split(whole, len(past), True))
        if hasattr(self.model, "forecast"):
            path = self._forecast(whole, len(past))
        else:
            path = self._feed_back(whole, len(past))
        path[~np.logical_and.accumulate(self.envelope.holds(path, BLOWN_UP))] = np.nan
        return path

    def predict(self, test: Split) -> Array:
        rows = test.trajectory
        if hasattr(self.model, "predict"):
            return self._predict(rows, test.start)
        each = (self._forecast(rows[: row + 1], row) for row in range(test.start, len(rows)))
        return np.concatenate(list(each))

    def _feed_back(self, rows: Trajectory, start: int) -> Array:
        """Fill in the rows from `start` on, each with the prediction from those before it."""
        for row in range(start, len(rows)):
            rows.series[row] = self._predict(rows[: row + 1], row)[0]
            if not self.envelope.holds(rows.series[row], BLOWN_UP):
                break
        return rows.series[start:]

    def _forecast(self, rows: Trajectory, start: int) -> Array:
        """Call its `forecast` for the rows from `start` on."""
        steps = len(rows) - start
        given = {"history": rows.series[:start].copy()}
        if rows.roles.driven:
            given["drivers"] = rows.drivers.copy()
        return self._call("forecast", steps, steps, given)

    def _predict(self, rows: Trajectory, start: int) -> Array:
        """Call its `predict` for the rows from `start` on."""
        known = rows.series[:-1] if rows.feedback else rows.drivers
        history, inputs = np.split(known.copy(), [start - rows.roles.lag])
        given = {"history": history}
        if rows.roles.driven:
            given["drivers"] = rows.drivers.copy()
        if rows.feedback or "history" in keywords(self.model.predict):
            return self._call("predict", inputs, len(inputs), given)
        # A plain regressor, such as scikit-learn's, has no memory. It may still take `**params`.
        if takes(self.model.predict, "history"):
            with suppress(FitError):
                return self._call("predict", inputs, len(inputs), given)
        return self._call("predict", inputs, len(inputs), {})

    def _call(self, method: str, first: Any, steps: int, given: dict[str, Array]) -> Array:
        name = f"{type(self.model).__name__}.{method}"
        shape = (steps, self.training.roles.series)
        with blaming(name):
            answer = getattr(self.model, method)(first, **given)
        needed = f"It must return an array of shape {shape}, with a row for each step."
        try:
            numbers = np.array(answer, complex)
        except (TypeError, ValueError):
            raise FitError(f"{name} returned a {type(answer).__name__}. {needed}") from None
        if np.nan_to_num(numbers.imag).any():
            raise FitError(f"{name} returned complex numbers. It must return real ones.")
        values = numbers.real.copy()
        if values.shape == (steps,) and self.training.roles.series == 1:
            values = values[:, None]
        if values.shape != shape:
            got = "None" if answer is None else f"shape {values.shape}"
            raise FitError(f"{name} returned {got}. {needed}")
        return values


_SEEDS = ("seed", "random_state")  # the usual names of the argument


def is_user_class(estimator: str) -> bool:
    return ":" in estimator


class UserClass(Estimator):
    """Holds the arguments of the user's class, and fits a new object of it each time.

    `user_estimator` makes the subclass for one such class. Our own arguments mean nothing to it.
    """

    wrapped: ClassVar[Callable[..., Any]]

    def __init__(self, **arguments: Any) -> None:
        self.arguments = arguments

    def __repr__(self) -> str:
        return f"{self.name}({self.arguments})"

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return dict(self.arguments)

    def repeat_seed(self) -> tuple[str, int] | None:
        taken = keywords(type(self).wrapped)
        name = next((name for name in _SEEDS if name in taken), None)
        return (name, self.arguments.get(name, taken[name].default)) if name else None

    @classmethod
    def required(cls) -> list[str]:
        """List the arguments that have no default."""
        return [
            name for name, taken in keywords(cls.wrapped).items() if taken.default is taken.empty
        ]

    def check(self) -> None:
        wrapped = type(self).wrapped
        for name in self.arguments:
            if not takes(wrapped, name):
                hint = suggest(name, keywords(wrapped)) if keywords(wrapped) else "Remove it."
                raise ParameterError(name, f"is no argument of {self.name}. {hint}")

    def _model(self, data: TrainingSet) -> Model:
        with blaming(self.name):
            model = type(self).wrapped(**self.arguments)
        fit_object(model, data)
        return UserObject(model, data.trajectories[-1], data.envelope)

    def _affordable(self, data: TrainingSet) -> Cost:
        if data.roles.uneven:
            raise FitError(f"The times are uneven, and {self.name} is given none.")
        return self._cost(sum(data.extent.lengths), data.roles)

    def completed(self, model: Model, data: TrainingSet) -> Fit:
        return Fit.of(model, data, self._affordable(data).method)

    def save(self, path: PathLike) -> None:
        """Write its name and arguments, and a pickle of the user's object if that has one."""
        core: Any = self.fitted_.model
        try:
            pickled = np.frombuffer(pickle.dumps(core.model), np.uint8)
        except Exception:  # the user's object may raise anything. `reopen` then fits it again
            pickled = None
        write_model(path, {"own": self.name, "parameters": self.arguments}, {"pickle": pickled})

    @classmethod
    def reopen(cls, header: dict[str, Any], arrays: dict[str, Any], data: TrainingSet) -> Self:
        """Rebuild it from what `save` wrote, and its training data. This runs the pickle."""
        model = cls(**header["parameters"])
        if "pickle" not in arrays:
            return model.fit_prepared(data)
        with blaming(f"Unpickling {cls.name}"):
            theirs = pickle.loads(arrays["pickle"].tobytes())
        kept = UserObject(theirs, data.trajectories[-1], data.envelope)
        model.fitted_ = model.completed(kept, data)
        return model


@cache
def user_estimator(reference: str) -> type[UserClass]:
    """Import the class of that `module:Class`, and make its estimator."""
    wrapped = find_callable(reference)
    answers = hasattr(wrapped, "forecast") or hasattr(wrapped, "predict")
    if not (hasattr(wrapped, "fit") and answers):
        raise InputError(f"{reference} must be a class with `fit`, and `forecast` or `predict`.")
    return type("UserClass", (UserClass,), {"name": reference, "wrapped": wrapped})
