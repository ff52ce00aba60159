"""What holds a fit: it checks a caller's rows against that, and saves it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.labels import Key, Past
from kernel_ngrc.data.marks import marks_of
from kernel_ngrc.errors import InputError, unfitted
from kernel_ngrc.estimators.model_file import write_parts
from kernel_ngrc.estimators.parameters import Parameters, require_whole
from kernel_ngrc.frames.panels import keys_of, parts_beside, trajectories
from kernel_ngrc.frames.requests import Request, Start
from kernel_ngrc.frames.rows import Times
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.running import with_late_values
from kernel_ngrc.storage.archive import Arrays, Tree, pack, unpack
from kernel_ngrc.storage.files import PathLike
from kernel_ngrc.storage.versions import from_version_4, unpickled

Data = Any  # an array of shape (n,) or (n, d), a DataFrame or a Series, in raw units


class Holder(Parameters):
    _panel = {}  # type: ignore[var-annotated]  # noqa: RUF012

    @property
    def _spread(self) -> Spread | None:
        """What its intervals rest on, if it has any."""
        return None

    def _start(
        self, steps: int | Data, history: Data, drivers: Data, name: str = ""
    ) -> tuple[Fitted, Start]:
        """Check the arguments of one free run, and return it with the fit that takes its columns.

        Without a history, it follows the series of that `name` in the panel, or else the last one.
        The model's own forecasts stand in for the values that have not come in.
        """

        suited = self._suited(history)
        fitted = suited._require_feedback()
        if not np.ndim(steps):
            require_whole("steps", steps, 0, limits.VALUES // fitted.roles.series)
        start = suited._request_of(name).start(steps, history, drivers, fitted.span)
        return fitted, start._replace(past=with_late_values(fitted, start.past))

    def _starts(
        self, steps: int | Data, history: Data, drivers: Data
    ) -> tuple[list[Key], list[tuple[Fitted, Start]]]:
        """Do that for each series of the history or of the panel. Return their keys too."""
        if history is None and self._panel:
            parts = dict.fromkeys(self._panel)
            keys = [past.key for past in self._panel.values()]
        else:
            parts = trajectories(history, "history")
            keys = keys_of(history, parts)
        each = zip(parts, parts_beside(drivers, history, list(parts), "drivers"), strict=True)
        return keys, [self._start(steps, parts[name], given, name) for name, given in each]

    def save(self, path: PathLike) -> None:
        """Write the fitted model to `path`, for `kernel_ngrc.load`."""
        self._require_fitted()
        write_parts(path, {"estimator": self} | self._parts())

    def _parts(self) -> dict[str, Any]:
        """Return all that its fit has left."""
        return {"fitted": self.fitted_, "panel": self._panel}

    def restore(self, trees: dict[str, Tree], arrays: Arrays) -> None:
        """Take on the fitted parts of a model file, or of a pickle."""
        self.fitted_: Fitted = unpack(Fitted, trees["fitted"], arrays)
        self._panel = unpack(Past, trees.get("panel", {"dict": {}}), arrays)

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Pickle a fit as a model file holds it, so that no pickle names our inner modules."""
        state = dict(vars(self))
        arrays = Arrays()
        if "fitted_" in state:
            with suppress(InputError):  # it is the user's, and holds what only a pickle can
                trees = {name: pack(part, arrays, name) for name, part in self._parts().items()}
                state = {
                    name: state[name]
                    for name in state
                    if name not in ("fitted_", "_panel", "_findings")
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

    def _suited(self, history: Data) -> Self:
        """Return the model that takes the columns of `history`.

        Most take only those that they fitted.
        """
        return self

    @property
    def _request(self) -> Request:
        fitted = self._require_fitted()
        return Request(fitted.labels, fitted.history, fitted.timed, fitted.dated)

    def _request_of(self, name: str) -> Request:
        """The last series of a panel goes on from the fit's own history, which may be updated."""
        request = self._request
        if name not in self._panel or name == request.last.name:
            return request
        _, rows, ending, late = self._panel[name]
        labels = request.labels._replace(ending=ending, late=late, marks=marks_of([rows]))
        return replace(request, labels=labels, last=rows)

    @property
    def _times(self) -> Times:
        """The times that it can be fitted to."""
        return "even"
