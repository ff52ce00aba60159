"""A fitted model: immutable, on checked matrices, and silent. `Estimator` adds the courtesies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import Scaler
from kernel_ngrc.recurrences.basis import Basis, Readout


@dataclass(frozen=True, eq=False)
class Fitted:
    basis: Basis
    readout: Readout
    history: Array  # the last training inputs, in raw units
    autonomous: bool  # path continuation, and not input/output
    flat: bool  # the caller's targets had shape (n,)
    method: str  # in words, for tables

    def __post_init__(self) -> None:
        # The compiled loops check no bounds, and these arrays may come from a file.
        outputs = self.dimension if self.autonomous else len(self.readout.bias)
        if (
            self.readout.weights.shape != (outputs, self.basis.size)
            or self.history.shape[1] != self.dimension
        ):
            raise ValueError("the arrays' shapes disagree")

    @property
    def dimension(self) -> int:
        return len(self.readout.shift)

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

    def forecast(self, past: Array, steps: int) -> Array:
        """The closed-loop path after `past`, NaN from where it diverges."""
        scaled = self.admit(past[-self.basis.context :])
        return self.basis.roll(scaled, past[-1], self.readout, steps)

    def predict(self, past: Array, inputs: Array) -> Array:
        """The output at each of `inputs`, which follow `past`."""
        return predict_together([self], past, inputs)[0]


def predict_together(models: Sequence[Fitted], past: Array, inputs: Array) -> list[Array]:
    """`predict` for models that differ only in their ridge. The features are computed once."""
    basis = models[0].basis
    past = past[-basis.context :]
    outputs = [np.empty((len(inputs), len(model.readout.bias))) for model in models]
    done = 0
    with np.errstate(over="ignore", invalid="ignore"):
        for rows in basis.rows(models[0].admit(np.vstack([past, inputs])), len(past)):
            for model, output in zip(models, outputs, strict=True):
                output[done : done + len(rows)] = (
                    rows @ model.readout.weights.T + model.readout.bias
                )
            done += len(rows)
    return [inputs + output for output in outputs] if models[0].readout.increments else outputs
