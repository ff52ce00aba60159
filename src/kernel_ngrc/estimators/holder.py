"""What holds a fit: it checks a caller's rows against that, and saves it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import Ending
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError, unfitted
from kernel_ngrc.estimators.model_file import write_parts
from kernel_ngrc.estimators.parameters import Parameters
from kernel_ngrc.frames.indexes import local_days
from kernel_ngrc.frames.requests import Request, Rows, last_of_panel
from kernel_ngrc.frames.timeline import Spacing
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.running import with_late_values
from kernel_ngrc.storage.archive import Arrays, Tree, pack, unpack
from kernel_ngrc.storage.files import PathLike
from kernel_ngrc.storage.versions import from_version_4, unpickled

Data = Any  # an array of shape (n,) or (n, d), a DataFrame or a Series, in raw units


@dataclass(eq=False, kw_only=True)
class Holder(Parameters):
    takes_gaps: ClassVar[bool] = False  # whether a series may have NaN anywhere

    @property
    def _spread(self) -> Spread | None:
        """What its intervals rest on, if it has any."""
        return None

    def _history(self, history: Data, least: int) -> Rows | None:
        if history is None:
            return None
        return replace(self._request, late=True).history(history, least)

    def _start(
        self, rows: Rows | None, drivers: Data, steps: int, index: Any = None
    ) -> tuple[Trajectory, Array]:
        """Return the past of a free run after those rows, and the drivers of its steps.

        Without rows it follows the training data. `index` has the steps' times, if they are given.
        """
        request = self._request
        if rows is None:
            past, ending = self.fitted_.history, request.trained_until
            ahead = request.drivers(drivers, [], steps, "each step", index)
        else:
            given = request.drivers(drivers, [rows], steps, "each row of history, each step", index)
            past = with_late_values(self.fitted_, request.trajectory(rows, given))
            ending = rows.ending
            ahead = given[len(past) :]
        return self._with_coming_dates(past, ending, steps), ahead

    def _with_coming_dates(self, past: Trajectory, ending: Ending, steps: int) -> Trajectory:
        """Tell a model that follows the calendar on which dates its next steps fall."""
        if not (self.fitted_.dated and past.dates is not None and steps):
            return past
        days = local_days(ending.after(steps))
        return past if days is None else past.before(days)

    def save(self, path: PathLike) -> None:
        """Write the fitted model to `path`, for `kernel_ngrc.load`."""
        self._require_fitted()
        write_parts(path, {"estimator": self} | self._parts())

    def _parts(self) -> dict[str, Any]:
        """Return all that its fit has left."""
        return {"fitted": self.fitted_}

    def restore(self, trees: dict[str, Tree], arrays: Arrays) -> None:
        """Take on the fitted parts of a model file, or of a pickle."""
        self.fitted_: Fitted = unpack(Fitted, trees["fitted"], arrays)

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Pickle a fit as a model file holds it, so that no pickle names our inner modules."""
        state, arrays = dict(vars(self)), Arrays()
        if "fitted_" in state:
            with suppress(InputError):  # it is the user's, and holds what only a pickle can
                trees = {name: pack(part, arrays, name) for name, part in self._parts().items()}
                state = {
                    name: state[name] for name in state if name not in ("fitted_", "_findings")
                }
                state["_archive"] = trees, arrays
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        trees, arrays = state.pop("_archive", None) or (unpickled(state), {})
        vars(self).update(state)
        if trees:
            self.restore(from_version_4(trees, arrays), arrays)

    def _require_fitted(self) -> Fitted:
        if not hasattr(self, "fitted_"):
            raise unfitted(f"This {type(self).__name__} is not fitted yet: call fit first.")
        return self.fitted_

    def _require_feedback(self) -> Fitted:
        if not self._require_fitted().roles.feedback:
            raise InputError("This model maps inputs to targets: call predict(new_inputs).")
        return self.fitted_

    def _for(self, history: Data, drivers: Data) -> tuple[Self, Data, Data]:
        """Reduce a panel to its last trajectory, and return the model that takes its columns."""
        history, drivers = last_of_panel(history, drivers)
        return self._suited(history), history, drivers

    def _suited(self, history: Data) -> Self:
        """Return the model that takes the columns of `history`.

        Most take only those that they fitted.
        """
        return self

    @property
    def _request(self) -> Request:
        fitted = self.fitted_
        return Request(fitted.labels, fitted.history, fitted.timed, self.takes_gaps)

    @property
    def _spacing(self) -> Spacing:
        """The times that it can be fitted to."""
        return "even"
