"""A fitted model: immutable, on checked matrices, and silent. `Forecaster` adds the courtesies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.scaling import Scaler
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.estimators import version_1
from kernel_ngrc.recurrences.basis import Basis, Readout


@dataclass(frozen=True, eq=False)
class Fitted:
    basis: Basis
    readout: Readout
    history: Trajectory  # the last training rows, in raw units
    method: str  # in words, for tables
    labels: Labels
    caution: str = ""  # why this fit should not be trusted

    def __post_init__(self) -> None:
        # The compiled loops check no bounds, and these arrays may come from a file.
        if (
            self.readout.weights.shape != (self.roles.series, self.basis.size)
            or len(self.readout.shift) != self.roles.inputs
        ):
            raise ValueError("the arrays' shapes disagree")

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "autonomous" in state:
            basis = state.pop("basis")
            state = version_1.upgrade(type(basis), vars(basis), **state)
        vars(self).update(state)

    @property
    def roles(self) -> Roles:
        return self.history.roles

    def _scale(self, inputs: Array) -> tuple[Array, Array]:
        """Scaled inputs, and each one's norm as a share of the domain's radius."""
        z = Scaler(self.readout.shift, self.readout.scale).transform(inputs)
        return z, np.linalg.norm(z, axis=1, keepdims=True) / self.basis.radius

    def count_outside(self, inputs: Array) -> int:
        return int((self._scale(inputs)[1] > 1).sum())

    def admit(self, inputs: Array) -> Array:
        """Scaled inputs, with those outside the domain pulled back to its edge."""
        z, share = self._scale(inputs)
        return z / np.maximum(share, 1.0)

    def forecast(self, past: Trajectory, drivers: Array) -> Array:
        """The free run after `past`, a step for each of `drivers`. NaN from where it diverges."""
        past = past[-self.basis.context :]
        if not past.feedback or not len(drivers):
            return self.predict(Split(past.extended(drivers), len(past), True))
        fed, inputs = past.roles.fed, self.admit(past.extended(drivers[:1]).inputs)
        scaled = Scaler(self.readout.shift[fed:], self.readout.scale[fed:]).transform(drivers)
        return self.basis.roll(inputs, past.series[-1], scaled, self.readout)

    def run(self, test: Split) -> Array:
        """The free run through a test, which is shown only the drivers of the rows it forecasts."""
        return self.forecast(test.past, test.rest.drivers)

    def predict(self, test: Split) -> Array:
        """Each row of a test from the true rows before it."""
        return predict_together([self], test)[0]


def predict_together(models: Sequence[Fitted], test: Split) -> list[Array]:
    """`predict` for models that differ only in their ridge. The features are computed once."""
    basis, roles = models[0].basis, models[0].roles
    inputs = test.trajectory[max(0, test.start - roles.feedback - basis.context) :].inputs
    first = len(inputs) - test.steps
    outputs = [np.empty((test.steps, roles.series)) for _ in models]
    done = 0
    with np.errstate(over="ignore", invalid="ignore"):
        for rows in basis.rows(models[0].admit(inputs), first):
            for model, output in zip(models, outputs, strict=True):
                output[done : done + len(rows)] = (
                    basis.read(rows, model.readout.weights) + model.readout.bias
                )
            done += len(rows)
    if models[0].readout.increments:
        return [inputs[first:, : roles.fed] + output for output in outputs]
    return outputs
