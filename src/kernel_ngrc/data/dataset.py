"""One system's data in raw units, as `data/<system>.npz` stores them."""

from dataclasses import dataclass
from typing import Self

from kernel_ngrc.data.arrays import Array, Mask, nest, unnest
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.storage.files import PathLike, read_arrays, write_arrays


@dataclass(frozen=True)
class Dataset:
    """In path continuation `inputs` is None, and `targets` is the series.

    `names`, `clock`, `clean` and `filled` describe the targets. The first `train` rows train.
    """

    inputs: Array | None
    targets: Array
    names: list[str]
    clock: Clock
    train: int
    clean: Array | None  # before observation noise, if there is any
    filled: Mask  # the rows with a value that was interpolated

    @property
    def test(self) -> Array:
        return self.targets[self.train :]

    def training_rows(self) -> tuple[Array, Array | None]:
        """The arguments of `fit`."""
        if self.inputs is None:
            return self.targets[: self.train], None
        return self.inputs[: self.train], self.targets[: self.train]

    def save(self, path: PathLike) -> None:
        arrays = vars(self) | nest("clock", self.clock) | {"clock": None}
        if self.inputs is None:
            arrays["series"] = arrays.pop("targets")
        write_arrays(path, arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        arrays = read_arrays(path)
        return cls(
            arrays.get("inputs"),
            arrays["targets" if "inputs" in arrays else "series"],
            arrays["names"].tolist(),
            Clock(**unnest("clock", arrays)),
            arrays["train"],
            arrays.get("clean"),
            arrays["filled"],
        )
